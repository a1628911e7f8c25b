"""A field's figures in the results file: a group `figures_N` for each request."""

import json
import math
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
from pydantic import BaseModel, TypeAdapter

from rangectl.model.figures import FigureRequest, FigureRow, Figures
from rangectl.model.findings import Finding
from rangectl.model.quantities import FIGURES
from rangectl.storage import hdf
from rangectl.storage.tables import Array, write_table

_BY_FIGURE = ["row", "figure"]
_ARRAYS = ("value", "least", "most", "begins", "ends")


class _Label(BaseModel, defer_build=True):
    """A label is what a row has besides numbers. Most rows share theirs with many others."""

    cut: str
    reasons: dict[str, Finding]
    notes: list[Finding]


def groups_in(file: Any) -> list[str]:
    return [name for name in file if name.startswith("figures_")]


def write_figures(file: Any, figures: Figures) -> None:
    """Write the figures in the place of any that the file has."""
    for name in groups_in(file):
        del file[name]
    for number, (request, by_frequency) in enumerate(figures.items()):
        group = file.create_group(f"figures_{number}")
        group.attrs["request"] = json.dumps(request._asdict())
        _write_rows(group, [row for each in by_frequency for row in each])


def _write_rows(group: Any, rows: list[FigureRow]) -> None:
    keys = [(row.cut, tuple(row.reasons.items()), tuple(row.notes)) for row in rows]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    labels = (_Label(cut=cut, reasons=dict(why), notes=list(notes)) for cut, why, notes in numbers)
    group.attrs["labels"] = json.dumps([each.model_dump(mode="json") for each in labels])
    table, column = np.full((5, len(rows), len(FIGURES)), np.nan), dict(zip(FIGURES, count()))
    for at, row in enumerate(rows):
        table[0, at, [column[key] for key in row.values]] = list(row.values.values())
        for pair, by_key in ((table[1:3], row.ranges), (table[3:], row.edges)):
            for key, ends in by_key.items():
                pair[:, at, column[key]] = ends
    arrays = {
        "row": Array(len(rows)),
        "figure": Array(list(FIGURES)),
        "frequency_hz": Array([each.frequency_hz for each in rows], "Hz", ["row"], "frequency"),
        "label": Array([numbers[each] for each in keys], "", ["row"], "an index into labels"),
        "below_peak_db": Array([e.below_peak_db for e in rows], "dB", ["row"], "of a cut's peak"),
        "value": Array(table[0], "", _BY_FIGURE, "NaN if the scan cannot support it"),
        "least": Array(table[1], "", _BY_FIGURE, "a lower bound, where there is no value"),
        "most": Array(table[2], "", _BY_FIGURE, "an upper bound, where there is no value"),
        "begins": Array(table[3], "", _BY_FIGURE, "the lower edge of a beam or a band"),
        "ends": Array(table[4], "", _BY_FIGURE, "the upper edge of a beam or a band"),
    }
    write_table(group, arrays)


def read_figures(file: Any) -> Figures:
    figures: Figures = {}
    for group in map(file.get, groups_in(file)):
        request = TypeAdapter(FigureRequest).validate_json(group.attrs["request"])
        by_frequency = figures[request] = []
        for row in _read_rows(group):
            if not row.cut:
                by_frequency.append([])
            by_frequency[-1].append(row)
    return figures


def _read_rows(group: Any) -> Iterator[FigureRow]:
    labels = [_Label.model_validate(each) for each in json.loads(group.attrs["labels"])]
    keys = [each.decode() for each in hdf.whole(group["figure"])]
    names = ("frequency_hz", "label", "below_peak_db", *_ARRAYS)
    columns = (hdf.whole(group[name]).tolist() for name in names)
    for frequency_hz, at, below_peak_db, values, *pairs in zip(*columns, strict=True):
        ranges, edges = (
            {k: (a, b) for k, a, b in zip(keys, *pair, strict=True) if not math.isnan(a)}
            for pair in (pairs[:2], pairs[2:])
        )
        yield FigureRow(
            frequency_hz,
            labels[at].cut,
            {key: each for key, each in zip(keys, values, strict=True) if not math.isnan(each)},
            dict(labels[at].reasons),
            ranges,
            list(labels[at].notes),
            below_peak_db,
            edges,
        )
