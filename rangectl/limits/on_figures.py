"""Limits on a pattern's figures. A figure that the scan cannot support is never a pass."""

from collections.abc import Sequence

import numpy as np

from rangectl.analysis.figures.quadrature import Quadrature
from rangectl.limits.margins import Margins, decide, room_within, rooms_of_interval
from rangectl.limits.requirements import Requirement
from rangectl.limits.scope import other_side, positions_in
from rangectl.limits.spans import half_width_at_peak_db
from rangectl.model.arrays import Mask, stretches
from rangectl.model.field import Field
from rangectl.model.figures import ONLY_OF_CUTS, FigureRequest, FigureRow, Figures
from rangectl.model.findings import Finding
from rangectl.model.positions import Positions
from rangectl.model.quantities import LIMITED, Needs
from rangectl.model.units import frequency_text
from rangectl.model.verdict import Decision
from rangectl.model.words import amount_text
from rangectl.plan.limits import Region

_NOT_CIRCULAR = "the antenna is not meant to be circular"


def _rows_in(region: Region, positions: Positions) -> Mask:
    """Select a region's positions. The other side of a cut belongs to it."""
    other = other_side(positions) if "roll" in region.spans() else positions
    return positions_in(region, positions) | positions_in(region, other)


def why_never(wanted: Requirement, positions: Positions) -> str:
    """Say why no antenna could give this figure in this scan, if none could."""
    own, needs = positions[_rows_in(wanted.limit.region, positions)], wanted.quantity.needs
    if not len(own):
        return "the far field does not hold in this limit's region"
    if Needs.SPHERE in needs and isinstance(why := Quadrature.of_sphere(own), Finding):
        return f"it needs a whole sphere, and no `region`, but {why}"
    lacks_cut = Needs.CUT in needs and not own.cuts
    if lacks_cut or (Needs.DIRECTIONS in needs and own.is_one_direction):
        return "it needs a cut through the beam, and the scan has none in this limit's region"
    if Needs.BACK in needs and (own.toward @ own.toward.mean(0)).min() > 1e-9:
        return "the scan does not look behind the antenna"
    return ""


def request_for(wanted: Requirement, field: Field) -> FigureRequest | None:
    """Request a requirement's figures. There are none until all of its region is measured."""
    limit = wanted.limit
    own = _rows_in(limit.region, field.positions)
    band = range(len(field.frequencies))[wanted.scope.frequencies]
    if not (band and own.any() and field.measured[own].all()):
        return None
    # The keys of one limit share their rows.
    all_cuts = any(Needs.CUT in LIMITED[key].needs for key in limit.bounds())
    positions = () if own.all() else tuple((each.start, each.stop) for each in stretches(own))
    return FigureRequest(tuple(band), all_cuts, limit.region.cone or None, positions)


def judged_rows(wanted: Requirement, field: Field, figures: Figures) -> list[FigureRow]:
    """Return the rows whose figure a requirement is on."""
    request = request_for(wanted, field)
    groups = figures.get(request, []) if request else []
    wholes = [each[0] for each in groups]
    if wanted.quantity.key not in ONLY_OF_CUTS:
        return wholes[:1] if wanted.key == "axial_ratio_bandwidth" else wholes
    cuts = [row for each in groups for row in each[1:] if row.is_in_beam]
    # At a frequency with no cut through the beam, the whole pattern's row says so.
    return cuts + [each for each in wholes if "beamwidth_deg" in each.reasons]


def _place(row: FigureRow) -> str:
    return f"at {frequency_text(row.frequency_hz)}" + (f", {row.cut}" if row.cut else "")


def _range_text(least: float, most: float, unit: str) -> str:
    ends = {"at least": least, "at most": most}
    known = [f"{n} {amount_text(e, unit, '.2f')}" for n, e in ends.items() if 0 < abs(e) < np.inf]
    return f" (it is {' and '.join(known)})" if known and unit != "Hz" else ""


def check_figure(
    wanted: Requirement, field: Field, figures: Figures, lacking: Sequence[str], decision: Decision
) -> Finding:
    rows, key, remarks = judged_rows(wanted, field, figures), wanted.quantity.key, []
    at = np.searchsorted(field.frequency_hz, [each.frequency_hz for each in rows])
    low, high = wanted.low.at(0, at), wanted.high.at(0, at)
    values = np.array([each.values.get(key, np.nan) for each in rows])
    least, most = np.reshape([e.ranges.get(key, (np.nan, np.nan)) for e in rows], (-1, 2)).T
    is_exact = ~np.isnan(values)
    # A figure with no value is still decided if all of its range is inside the bounds, or outside.
    is_decided = [room_within(low, high, least, most) >= 0, room_within(low, high, most, least) < 0]
    room = np.select(is_decided, [1, -1], np.nan)
    room[is_exact] = room_within(low, high, values, values)[is_exact]
    order = np.lexsort([np.isfinite(room), ~(room < 0)])
    for row in order[~is_exact[order]][:1]:
        known = _range_text(least[row], most[row], wanted.unit)
        remarks.append(f"{_place(rows[row])}: {rows[row].reasons.get(key, _NOT_CIRCULAR)}{known}")

    ends = None
    if Needs.GAIN in wanted.quantity.needs and decision is not Decision.SIMPLE and rows:
        half_db = half_width_at_peak_db(field, _rows_in(wanted.limit.region, field.positions))[at]
        least, most = np.where(is_exact, values, [least, most])
        ends = rooms_of_interval(low, high, least - half_db, most + half_db)

    def describe(index: tuple[int, ...]) -> str:
        value = amount_text(values[index], wanted.unit, f".{max(wanted.quantity.decimals, 2)}f")
        return f"{value} {_place(rows[index[0]])}{wanted.against(0, at[index])}"

    return decide(
        "limit",
        wanted.name,
        wanted.wording,
        wanted.unit,
        field.frequency_hz,
        [Margins(room, describe, at, is_exact=is_exact, ends=ends)],
        remarks=remarks,
        lacking=lacking,
        decision=decision,
    )
