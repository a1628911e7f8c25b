"""A scan as a list of positions, in the order to visit them."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from rangectl.config.fields import AXES, RangeAxisName
from rangectl.config.measurement import MAX_POSITIONS, AxisScan, Scan
from rangectl.config.range import AxisConfig
from rangectl.parsing import units
from rangectl.parsing.table import Column, Row, Table
from rangectl.polarization.ellipse import Real

_COLUMNS = {
    "azimuth": Column(("azimuth", "az", "azimuth_angle"), units.ANGLE),
    "elevation": Column(("elevation", "el", "elevation_angle"), units.ANGLE),
    "roll": Column(("roll", "roll_angle"), units.ANGLE),
    "note": Column(
        ("note", "notes", "comment", "name", "label", "index", "position", "no"), repeatable=True
    ),
}
_KNOWN = "the columns are azimuth, elevation, roll and note"
_ANGLE_LIKE = re.compile(r"\W*\d[\d.,e+-]*\s*(\W|º|deg\w*|rad)?", re.I)


def scan_positions(scan: Scan, axes: Mapping[RangeAxisName, AxisConfig]) -> tuple[Real, list[int]]:
    """(position, 3); and for a scan from a file, the line of each."""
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
    return _grid(values, serpentine=scan.serpentine and not scan.approach), []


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


def _from_file(path: Path) -> tuple[Real, list[int]]:
    table = Table(path, _COLUMNS, "azimuth_deg,elevation_deg,roll_deg")
    named = [name for name in AXES if name in table.places]
    if not named:
        raise table.refuse(f"no axis is named; {_KNOWN}")
    if table.most_rows() > MAX_POSITIONS:
        raise table.refuse(f"there are more than the limit of {MAX_POSITIONS:,} positions")
    positions: list[list[float]] = []
    lines: list[int] = []
    for row in table:
        for index, title in table.unknown.items() if len(named) < len(AXES) else ():
            # A misspelled axis would otherwise stay at zero.
            if title != "#" and _ANGLE_LIKE.fullmatch("".join(row.cells[index : index + 1])):
                raise table.refuse(f"the column {title!r} is not known; {_KNOWN}")
        positions.append([_angle(row, name) if name in named else 0.0 for name in AXES])
        lines.append(row.line)
    if not positions:
        raise table.refuse("there are no positions below the header")
    return np.array(positions) + 0.0, lines


def _angle(row: Row, name: str) -> float:
    angle = row.number(name)
    if angle is None:
        raise row.refuse(f"{name} is missing")
    if abs(angle) > 3600:
        raise row.refuse(f"{name}: {row.text(name)} is impossible: it is beyond ten turns")
    return angle
