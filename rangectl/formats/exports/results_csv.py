"""Results as CSV: one row for each antenna, position and frequency."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from rangectl.formats.numbers import Cells, lines, number_cells, word_cells
from rangectl.formats.tables.table import as_cell
from rangectl.model.arrays import Indices, Mask, as_index, blocks
from rangectl.model.field import Field
from rangectl.model.quantities import COLUMNS
from rangectl.model.units import hertz_text
from rangectl.model.withholding import spoilt_places

_ROWS_AT_ONCE = 4096


def write_csv(fields: Sequence[Field], chosen: Indices, path: Path, *, partial: bool) -> None:
    """Write the chosen frequencies. A value that is not known is an empty cell."""
    columns = [name for name in COLUMNS if any(name in each.columns for each in fields)]
    axes = list(fields[-1].positions.columns())
    marks = [_marks(each, partial=partial) for each in fields]
    shown = [key for key in marks[0] if any(each[key] for each in marks)]
    with_reasons = any(each.emptied_by for each in fields)
    header = ["antenna", *axes, "frequency_hz", *columns, *["emptied_by"] * with_reasons, *shown]
    with path.open("wb") as file:
        file.write(f"{','.join(header)}\n".encode())
        for field, own in zip(fields, marks, strict=True):
            ending = word_cells([",".join(own[key] for key in shown)])
            parts = _cells(field, axes, columns, chosen, with_reasons)
            file.writelines(lines([*each, ending], ",") for each in parts)


def _marks(field: Field, *, partial: bool) -> dict[str, str]:
    marks = {"simulated": str(field.simulated).lower(), "partial": str(partial).lower()}
    return marks | {"assumed": " ".join(field.assumed), "overruled": " ".join(field.overruled)}


def _cells(
    field: Field, axes: list[str], columns: list[str], chosen: Indices, with_reasons: bool
) -> Iterator[list[Cells]]:
    if set(name := as_cell(field.antenna)) & set(',;"'):
        name = '"' + name.replace('"', '""') + '"'
    frequencies = word_cells(map(hertz_text, field.frequency_hz[chosen]))
    values = np.zeros((len(field), len(axes)))  # Only the scan may have all of the axes.
    values[:, : len(field.positions.axes)] += field.positions.values
    for rows in blocks(len(field), len(chosen)):
        block = {key: field.read(key, rows, as_index(chosen)) for key in field.columns}
        places = word_cells(",".join([name, *(f"{e:.12g}" for e in row)]) for row in values[rows])
        spoilt = spoilt_places(field, rows, chosen) if with_reasons else {}
        for part in blocks(len(places), len(chosen), _ROWS_AT_ONCE):
            own = (_column(e, block[e][part]) if e in block else np.zeros(0, "u1") for e in columns)
            reasons = [_reasons({k: v[part] for k, v in spoilt.items()})] if with_reasons else []
            yield [places[part, None], frequencies, *own, *reasons]


def _reasons(spoilt: dict[str, Mask]) -> Cells:
    """Return for each result the codes of the findings that have emptied a part of it."""
    bits = np.asarray(sum(where * (1 << at) for at, where in enumerate(spoilt.values())))
    kinds, kind_at = np.unique(bits, return_inverse=True)
    words = (" ".join(c for at, c in enumerate(spoilt) if kind >> at & 1) for kind in kinds)
    return np.asarray(word_cells(words)[kind_at.reshape(bits.shape)])


def _column(key: str, values: np.ndarray) -> Cells:
    if (meaning := COLUMNS[key].words) is None:
        return number_cells(values)
    least = int(values.min())
    codes = values.astype(np.intp) - least
    used = np.bincount(codes.ravel()) > 0
    words = word_cells(meaning(least + at) if each else "" for at, each in enumerate(used))
    return np.asarray(words[codes])
