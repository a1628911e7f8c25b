"""A scan as a list of positions, in the order to visit them."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rangectl.formats.tables.angles import axis_places, read_angles
from rangectl.formats.tables.headings import AXIS_COLUMNS, Column, by_names
from rangectl.formats.tables.rows import Rows
from rangectl.formats.tables.table import Table, read_pages
from rangectl.model.axes import AXES
from rangectl.plan.fields import RangeAxisName
from rangectl.plan.measurement import MAX_POSITIONS, AxisScan, Scan
from rangectl.plan.range import AxisConfig
from rangectl.polarization.ellipse import Real

_NOTE = Column(("note", "notes", "comment", "name", "label", "index", "position", "no"))
_understand = by_names(AXIS_COLUMNS | {"note": _NOTE})
_KNOWN = "the columns are azimuth, elevation, roll and note"
_ANGLE_LIKE = re.compile(r"\W*\d[\d.,e+-]*\s*(\W|º|deg\w*|rad)?", re.I)


class ListedPositions(NamedTuple):
    angles_deg: Real
    """(position, 3). The rest is of a scan from a file."""
    lines: Sequence[int] = ()
    understood: str = ""
    doubts: Sequence[str] = ()


def scan_positions(scan: Scan, axes: Mapping[RangeAxisName, AxisConfig]) -> ListedPositions:
    if scan.file:
        return _from_file(scan.file)
    if scan.sphere:
        steps, roll = round(180 / scan.sphere), axes.get("roll")
        start = _turn_start(roll.limits, scan.sphere) if roll else 0.0
        values = {
            "roll": start + np.arange(2 * steps) * scan.sphere,
            "azimuth": np.linspace(0, 180, steps + 1),
        }
        if scan.approach == "above":
            values = {name: each[::-1] for name, each in values.items()}
    else:
        values = {name: _angles(getattr(scan, name), scan.approach) for name in scan.order}
    return ListedPositions(_grid(values, serpentine=scan.serpentine and not scan.approach))


def _turn_start(limits: tuple[float, float], step: float) -> float:
    """Where a whole turn of roll begins, so as to stay inside the limits if it can."""
    starts = (0.0, -180.0, math.ceil(limits[0] / step) * step)
    return next((s for s in starts if limits[0] <= s and s + 360 - step <= limits[1]), 0.0)


def _angles(axis: AxisScan, approach: str | None) -> Real:
    if axis.start is None or axis.stop is None:
        return np.array(axis.angles)
    angles = np.linspace(axis.start, axis.stop, axis.count())
    # Stepping along the way of approach spares an overshoot at each position.
    return angles if approach is None else np.sort(angles)[:: 1 if approach == "below" else -1]


def _grid(values: Mapping[str, Real], *, serpentine: bool) -> Real:
    """The first axis moves fastest. In a serpentine only one axis moves between positions."""
    positions = np.zeros((math.prod(len(each) for each in values.values()), 3))
    count = np.arange(len(positions))
    for name, angles in values.items():
        count, index = np.divmod(count, len(angles))
        if serpentine:
            index = np.where(count % 2, len(angles) - 1 - index, index)
        positions[:, AXES.index(name)] = angles.round(9)[index] + 0.0
    return positions


def _from_file(path: Path) -> ListedPositions:
    table = Table.of(path, read_pages(path), _understand, "azimuth_deg,elevation_deg,roll_deg")
    if not (places := axis_places(table)):
        raise table.refuse(f"no axis is named; {_KNOWN}")
    # A misspelled axis would otherwise stay at zero.
    unknown = [at for at, title in enumerate(table.titles) if title not in ("", "#")]
    unknown = [at for at in unknown if at not in table.headings and len(places) < len(AXES)]
    rows = Rows(table, [*places.values(), *unknown], MAX_POSITIONS, "positions")
    for at in unknown:
        if any(map(_ANGLE_LIKE.fullmatch, rows.words(at).distinct)):
            raise table.refuse(f"the column {table.titles[at]!r} is not known; {_KNOWN}")
    if not len(rows):
        raise table.refuse("there are no positions below the header")
    understood = f"{path}: {len(rows):,} positions; {table.describe(places)}"
    return ListedPositions(
        read_angles(rows, places), rows.lines.tolist(), understood, [*map(str, rows.doubts())]
    )
