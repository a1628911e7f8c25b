"""Results as CSV: one row for each antenna, position and frequency."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from rangectl.config.table import as_cell
from rangectl.polarization.ellipse import SENSE_NAMES
from rangectl.storage.exports.frequencies import Chosen, as_index, hertz_text
from rangectl.storage.exports.numbers import Cells, lines, number_cells, word_cells
from rangectl.storage.results import COLUMNS, TERMS, Pattern, blocks, flag_names

_WORDS = {
    "sense": [SENSE_NAMES.get(n - 256 * (n > 127), "") for n in range(256)],
    "largest_term": [*TERMS, *[""] * (256 - len(TERMS))],
    "flags": [" ".join(flag_names(bits)) for bits in range(256)],
}
"""By the stored byte."""
_ROWS_AT_ONCE = 4096


def write_csv(
    patterns: Sequence[Pattern], chosen: Chosen, path: Path, *, simulated: bool, partial: bool
) -> None:
    """A value that is not known is an empty cell."""
    columns = [name for name in COLUMNS if any(name in each.columns for each in patterns)]
    place = "antenna,azimuth_deg,elevation_deg,roll_deg,frequency_hz"
    marks = word_cells([f"{simulated},{partial}".lower()])
    with path.open("wb") as file:
        file.write(f"{place},{','.join(columns)},simulated,partial\n".encode())
        for pattern in patterns:
            for cells in _cells(pattern, columns, chosen):
                file.write(lines([*cells, marks], ","))


def _quoted(name: str) -> str:
    cell = as_cell(name)
    return '"' + cell.replace('"', '""') + '"' if set(cell) & set(',;"') else cell


def _place(pattern: Pattern, position: int) -> str:
    angles = (f"{each + 0.0:.12g}" for each in pattern.angles_deg[position])
    return ",".join([_quoted(pattern.antenna(position)), *angles])


def _cells(pattern: Pattern, columns: list[str], chosen: Chosen) -> Iterator[list[Cells]]:
    frequencies = word_cells(map(hertz_text, pattern.frequency_hz[chosen]))
    index, step = as_index(chosen), max(_ROWS_AT_ONCE // len(chosen), 1)
    for rows in blocks(len(pattern), len(chosen)):
        block = {name: pattern.read(name, rows, index) for name in pattern.columns}
        places = word_cells(_place(pattern, each) for each in range(rows.start, rows.stop))
        for at in range(0, len(places), step):
            part = slice(at, at + step)
            yield [
                places[part, None],
                frequencies,
                *(_column(name, block[name][part] if name in block else None) for name in columns),
            ]


def _column(name: str, values: np.ndarray | None) -> Cells:
    if values is None:
        return np.zeros(0, np.uint8)
    if name not in _WORDS:
        return number_cells(values)
    codes = values.view(np.uint8)
    used = np.bincount(codes.ravel(), minlength=256) > 0
    words = word_cells(word if used[code] else "" for code, word in enumerate(_WORDS[name]))
    return np.asarray(words[codes])
