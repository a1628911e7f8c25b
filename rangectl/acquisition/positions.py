"""A scan as a list of positions, in the order to visit them."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rangectl.formats.tables.coordinates import axis_places, read_coordinates
from rangectl.formats.tables.headings import AXIS_COLUMNS, Column, by_names
from rangectl.formats.tables.radians import find_radians
from rangectl.formats.tables.rows import Rows
from rangectl.formats.tables.table import Table, read_pages
from rangectl.model.axes import AXES, POINTING, SCAN_AXES, STACKS, Axis
from rangectl.model.findings import Finding
from rangectl.model.positions import Layout, Positions
from rangectl.plan.measurement import MAX_POSITIONS, Measurement, Scan, Steps
from rangectl.plan.range import AxisConfig
from rangectl.polarization.ellipse import Real

_NOTE = Column(("note", "notes", "comment", "name", "label", "index", "position", "no"))
_understand = by_names(AXIS_COLUMNS | {"note": _NOTE})
_KNOWN = f"the columns are {', '.join(SCAN_AXES)} and note"
_ANGLE_LIKE = re.compile(r"\W*\d[\d.,e+-]*\s*(\W|º|deg\w*|rad)?", re.I)


class ListedPositions(NamedTuple):
    """Only a scan from a file has lines, an account of how it was read, and findings."""

    positions: Positions
    lines: Sequence[int] = ()
    understood: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()


def run_axes(measurement: Measurement | None) -> tuple[Axis, ...]:
    """Return the axes that point the antenna, and any others that the plan names."""
    named = [*measurement.scan.order] if measurement else []
    if measurement and measurement.reference:
        named += measurement.reference.coordinates()
    return tuple(each for each in SCAN_AXES.values() if each in POINTING or each.name in named)


def by_axis(axes: tuple[Axis, ...], values: Mapping[str, Any], count: int) -> Real:
    """Return (position, axis) from values by name. An axis that is not named stays at zero."""
    columns = [np.broadcast_to(values.get(each.name, 0.0), count) for each in axes]
    return np.column_stack(columns).astype(float)


def scan_positions(
    scan: Scan, roll: AxisConfig | None, stack: str = STACKS[0], axes: tuple[Axis, ...] = POINTING
) -> ListedPositions:
    if scan.file:
        return _from_file(scan.file, stack, axes)
    if scan.sphere:
        steps = round(180 / scan.sphere)
        start = _turn_start(roll.limits, scan.sphere) if roll else 0.0
        values = {
            "roll": start + np.arange(2 * steps) * scan.sphere,
            "azimuth": np.linspace(0, 180, steps + 1),
        }
        if scan.approach == "above":
            values = {name: each[::-1] for name, each in values.items()}
    else:
        values = {name: _values(getattr(scan, name), scan.approach) for name in scan.order}
    # The first axis moves fastest. In a serpentine only one axis moves between positions.
    total = math.prod(map(len, values.values()))
    count = np.arange(total)
    for name, each in values.items():
        count, index = np.divmod(count, len(each))
        if scan.serpentine and not scan.approach:
            index = np.where(count % 2, len(each) - 1 - index, index)
        values[name] = each.round(9)[index] + 0.0
    return ListedPositions(Positions(by_axis(axes, values, total), Layout.RASTER, stack, axes))


def _turn_start(limits: tuple[float, float], step: float) -> float:
    """Return where a whole turn of roll begins, so as to stay inside the limits if it can."""
    starts = (0.0, -180.0, math.ceil(limits[0] / step) * step)
    return next((s for s in starts if limits[0] <= s and s + 360 - step <= limits[1]), 0.0)


def _values(axis: Steps, approach: str | None) -> Real:
    if axis.start is None or axis.stop is None:
        return np.array(axis.listed)
    values = np.linspace(axis.start, axis.stop, axis.count())
    # Stepping along the way of approach spares an overshoot at each position.
    return values if approach is None else np.sort(values)[:: 1 if approach == "below" else -1]


def _from_file(path: Path, stack: str, axes: tuple[Axis, ...]) -> ListedPositions:
    table = Table.of(path, read_pages(path), _understand, "azimuth_deg,elevation_deg,roll_deg")
    if not (places := axis_places(table)):
        raise table.refuse(f"no axis is named; {_KNOWN}")
    # A misspelled axis would otherwise stay at zero.
    unknown = [at for at, title in enumerate(table.titles) if title not in ("", "#")]
    unknown = [at for at in unknown if at not in table.headings and len(places) < len(SCAN_AXES)]
    rows = Rows(table, [*places.values(), *unknown], MAX_POSITIONS, "positions")
    for at in unknown:
        if any(map(_ANGLE_LIKE.fullmatch, rows.words(at).distinct)):
            raise table.refuse(f"the column {table.titles[at]!r} is not known; {_KNOWN}")
    understood = f"{path}: {len(rows):,} positions; {table.describe(places)}"
    axes = tuple(each for each in SCAN_AXES.values() if each in axes or each.name in places)
    columns = read_coordinates(rows, places)
    bare = [each for each in AXES if each in places and not rows.states_unit(places[each])]
    # Nothing is moved to angles that were guessed.
    for name in itertools.chain(*find_radians({each: columns[each] for each in bare})):
        title = table.titles[places[name]]
        raise table.refuse(f"{title!r} may be in radians; title it {title} (rad) or {title} (deg)")
    values = by_axis(axes, columns, len(rows))
    positions = Positions.listed(values, stack, axes)
    return ListedPositions(positions, rows.lines.tolist(), (understood,), tuple(rows.findings()))
