"""Results as CSV: one row for each antenna, position and frequency."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from rangectl.formats.numbers import Cells, lines, number_cells, word_cells
from rangectl.formats.tables.table import as_cell
from rangectl.model.arrays import Indices, as_index, blocks
from rangectl.model.columns import COLUMNS, intended_columns
from rangectl.model.field import Field
from rangectl.model.flags import flag_names
from rangectl.model.units import hertz_text
from rangectl.polarization.ellipse import SENSE_NAMES
from rangectl.polarization.variances import TERMS

_WORDS: dict[str, Callable[[int], str]] = {
    "sense": lambda code: SENSE_NAMES.get(code, ""),
    "largest_term": lambda index: TERMS[index] if 0 <= index < len(TERMS) else "",
    "flags": lambda bits: " ".join(flag_names(bits)),
}
_ROWS_AT_ONCE = 4096


def write_csv(far_fields: Sequence[Field], chosen: Indices, path: Path, *, partial: bool) -> None:
    """A value that is not known is an empty cell."""
    columns = [name for name in COLUMNS if any(name in each.columns for each in far_fields)]
    place = ["antenna", "azimuth_deg", "elevation_deg", "roll_deg", "frequency_hz"]
    # Those that follow the intended polarization come last, so that the others keep their places.
    last = [name for name in columns if name in intended_columns(0.0)]
    columns = [name for name in columns if name not in last]
    header = [*place, *columns, "simulated", "partial"]
    if any_assumed := any(each.assumed for each in far_fields):
        header.append("assumed")
    with path.open("wb") as file:
        file.write(f"{','.join(header + last)}\n".encode())
        for far_field in far_fields:
            marks = f"{far_field.simulated},{partial}".lower()
            if any_assumed:
                marks += f",{' '.join(far_field.assumed)}"
            for cells in _cells(far_field, columns + last, chosen):
                cells.insert(len(cells) - len(last), word_cells([marks]))
                file.write(lines(cells, ","))


def _quoted(name: str) -> str:
    cell = as_cell(name)
    return '"' + cell.replace('"', '""') + '"' if set(cell) & set(',;"') else cell


def _place(far_field: Field, position: int) -> str:
    angles = (f"{each + 0.0:.12g}" for each in far_field.angles_deg[position])
    return ",".join([_quoted(far_field.antenna), *angles])


def _cells(far_field: Field, columns: list[str], chosen: Indices) -> Iterator[list[Cells]]:
    frequencies = word_cells(map(hertz_text, far_field.frequency_hz[chosen]))
    index, step = as_index(chosen), max(_ROWS_AT_ONCE // len(chosen), 1)
    for rows in blocks(len(far_field), len(chosen)):
        block = {name: far_field.read(name, rows, index) for name in far_field.columns}
        places = word_cells(_place(far_field, each) for each in range(rows.start, rows.stop))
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
    least = int(values.min())
    codes = values.astype(np.intp) - least
    used = np.bincount(codes.ravel()) > 0
    words = word_cells(_WORDS[name](least + at) if each else "" for at, each in enumerate(used))
    return np.asarray(words[codes])
