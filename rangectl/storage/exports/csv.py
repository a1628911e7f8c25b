"""Results as CSV: one row for each antenna, position and frequency."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.config.table import as_cell
from rangectl.polarization.ellipse import SENSE_NAMES
from rangectl.storage.results import COLUMNS, TERMS, Pattern, blocks, flag_names

_WORDS = {
    "sense": np.array([SENSE_NAMES.get(n - 256 * (n > 127), "") for n in range(256)], object),
    "largest_term": np.array([*TERMS, *[""] * (256 - len(TERMS))], object),
    "flags": np.array([" ".join(flag_names(bits)) for bits in range(256)], object),
}
"""By the stored byte."""


def write_csv(patterns: Sequence[Pattern], chosen: Any, path: Path, *, simulated: bool) -> None:
    """`chosen` indexes the frequencies. A value that is not known is an empty cell."""
    columns = [name for name in COLUMNS if any(name in each.columns for each in patterns)]
    with path.open("w", encoding="utf-8", newline="") as file:
        place = "antenna,azimuth_deg,elevation_deg,roll_deg,frequency_hz"
        file.write(f"{place},{','.join(columns)},simulated\n")
        for pattern in patterns:
            file.writelines(_lines(pattern, columns, chosen, str(simulated).lower()))


def _quoted(name: str) -> str:
    cell = as_cell(name)
    return '"' + cell.replace('"', '""') + '"' if set(cell) & set(',;"') else cell


def _lines(pattern: Pattern, columns: list[str], chosen: Any, simulated: str) -> Iterator[str]:
    frequencies = [np.format_float_positional(f, trim="-") for f in pattern.frequency_hz[chosen]]
    present = [name for name in columns if name in pattern.columns]
    cells = ["" if name not in present else "%s" if name in _WORDS else "%.8g" for name in columns]
    form = f"%s,{','.join(cells)},{simulated}\n"
    for rows in blocks(len(pattern), len(pattern.frequency_hz)):
        block = [pattern.read(name, rows)[:, chosen] for name in present]
        block = [
            _WORDS[name][values.view(np.uint8)] if name in _WORDS else values
            for name, values in zip(present, block, strict=True)
        ]
        for row, angles in enumerate(pattern.angles_deg[rows]):
            start = _quoted(pattern.antenna(rows.start + row)) + "".join(
                f",{a:.12g}" for a in angles
            )
            values = zip(frequencies, *(each[row].tolist() for each in block), strict=True)
            yield "".join([f"{start},{(form % each).replace('nan', '')}" for each in values])
