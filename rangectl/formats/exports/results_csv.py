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
    axes = list(fields[-1].positions.columns())
    last = ["simulated", "partial", *["assumed"] * any(each.assumed for each in fields)]
    with path.open("wb") as file:
        file.write(f"{','.join(['antenna', *axes, 'frequency_hz', *columns, *last])}\n".encode())
        for field in fields:
            marks = str(field.simulated).lower(), str(partial).lower(), " ".join(field.assumed)
            ending = word_cells([",".join(marks[: len(last)])])
            file.writelines(lines([*e, ending], ",") for e in _cells(field, axes, columns, chosen))


def _cells(
    field: Field, axes: list[str], columns: list[str], chosen: Indices
) -> Iterator[list[Cells]]:
    if set(name := as_cell(field.antenna)) & set(',;"'):
        name = '"' + name.replace('"', '""') + '"'
    frequencies = word_cells(map(hertz_text, field.frequency_hz[chosen]))
    values = np.zeros((len(field), len(axes)))  # Only the scan may have all of the axes.
    values[:, : len(field.positions.axes)] += field.positions.values
    for rows in blocks(len(field), len(chosen)):
        block = {key: field.read(key, rows, as_index(chosen)) for key in field.columns}
        places = word_cells(",".join([name, *(f"{e:.12g}" for e in row)]) for row in values[rows])
        for part in blocks(len(places), len(chosen), _ROWS_AT_ONCE):
            own = (_column(e, block[e][part]) if e in block else np.zeros(0, "u1") for e in columns)
            yield [places[part, None], frequencies, *own]


def _column(key: str, values: np.ndarray) -> Cells:
    if (meaning := COLUMNS[key].words) is None:
        return number_cells(values)
    least = int(values.min())
    codes = values.astype(np.intp) - least
    used = np.bincount(codes.ravel()) > 0
    words = word_cells(meaning(least + at) if each else "" for at, each in enumerate(used))
    return np.asarray(words[codes])
