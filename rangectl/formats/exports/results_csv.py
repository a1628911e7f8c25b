"""Results as CSV: one row for each antenna, position and frequency."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from rangectl.formats.numbers import Cells, lines, number_cells, word_cells
from rangectl.formats.tables.table import as_cell
from rangectl.model.arrays import Indices, as_index, blocks
from rangectl.model.field import Field
from rangectl.model.quantities import COLUMNS
from rangectl.model.units import hertz_text

_ROWS_AT_ONCE = 4096


def write_csv(fields: Sequence[Field], chosen: Indices, path: Path, *, partial: bool) -> None:
    """Write the chosen frequencies. A value that is not known is an empty cell."""
    columns = [name for name in COLUMNS if any(name in each.columns for each in fields)]
    axes = fields[-1].positions.axes
    header = [
        "antenna",
        *(e.column for e in axes),
        "frequency_hz",
        *columns,
        "simulated",
        "partial",
    ]
    if any_assumed := any(each.assumed for each in fields):
        header.append("assumed")
    with path.open("wb") as file:
        file.write(f"{','.join(header)}\n".encode())
        for field in fields:
            marks = f"{field.simulated},{partial}".lower()
            marks += f",{' '.join(field.assumed)}" if any_assumed else ""
            for cells in _cells(field, len(axes), columns, chosen):
                file.write(lines([*cells, word_cells([marks])], ","))


def _quoted(name: str) -> str:
    cell = as_cell(name)
    return '"' + cell.replace('"', '""') + '"' if set(cell) & set(',;"') else cell


def _place(field: Field, row: int, axes: int) -> str:
    values = [f"{each + 0.0:.12g}" for each in field.positions.values[row]]
    return ",".join([_quoted(field.antenna), *values, *["0"] * (axes - len(values))])


def _cells(field: Field, axes: int, columns: list[str], chosen: Indices) -> Iterator[list[Cells]]:
    frequencies = word_cells(map(hertz_text, field.frequency_hz[chosen]))
    index, step = as_index(chosen), max(_ROWS_AT_ONCE // len(chosen), 1)
    for rows in blocks(len(field), len(chosen)):
        block = {name: field.read(name, rows, index) for name in field.columns}
        places = word_cells(_place(field, each, axes) for each in range(rows.start, rows.stop))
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
    if (meaning := COLUMNS[name].words) is None:
        return number_cells(values)
    least = int(values.min())
    codes = values.astype(np.intp) - least
    used = np.bincount(codes.ravel()) > 0
    words = word_cells(meaning(least + at) if each else "" for at, each in enumerate(used))
    return np.asarray(words[codes])
