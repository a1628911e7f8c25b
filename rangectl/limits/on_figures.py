"""Limits on a pattern's figures. A figure that the scan cannot support is never a pass."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rangectl.analysis.figures.quadrature import Quadrature
from rangectl.limits.margins import Margins, decide, room_within, rooms_of_interval
from rangectl.limits.requirements import Requirement
from rangectl.limits.scope import other_side, positions_in
from rangectl.limits.spans import half_width_at_peak_db
from rangectl.model.arrays import Mask, stretches
from rangectl.model.field import Field
from rangectl.model.figures import FigureRequest, FigureRow, Figures
from rangectl.model.findings import Finding
from rangectl.model.positions import Positions
from rangectl.model.quantities import LIMITED, Needs
from rangectl.model.units import frequency_text
from rangectl.model.verdict import Decision
from rangectl.model.words import amount_text
from rangectl.plan.limits import Region

_MAY_BE_HIGHER = "the true value may be higher"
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
    if Needs.SPHERE in needs and isinstance(why := Quadrature.of(own), Finding):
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
    if Needs.CUT not in wanted.quantity.needs:
        return wholes[:1] if wanted.key == "axial_ratio_bandwidth" else wholes
    cuts = [row for each in groups for row in each[1:] if row.is_in_beam]
    if wanted.key == "sidelobe":
        # A fan beam has no edge in its wide plane, where the cut is all beam and no sidelobe.
        cuts = [c for c in cuts if c.ranges.get("beamwidth_deg", (0,))[0] < 360] or cuts
        # A cut's own level is against its own peak, which may be a little lower.
        levels = (c.values.get("sidelobe_db", np.nan) - c.below_peak_db for c in cuts)
        cuts = [replace(c, values={"sidelobe_db": e}) for c, e in zip(cuts, levels, strict=True)]
    # At a frequency with no cut through the beam, the whole pattern's row says so.
    return cuts + [each for each in wholes if "beamwidth_deg" in each.reasons]


def _place(row: FigureRow) -> str:
    return f"at {frequency_text(row.frequency_hz)}" + (f", {row.cut}" if row.cut else "")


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
    doubts = [each.doubt_of(key) if wanted.high.stated is not None else None for each in rows]
    is_doubted = np.array([each is not None for each in doubts], bool) & (room >= 0)
    order = np.lexsort([np.isfinite(room) & ~is_doubted, ~(room < 0)])
    for row in order[(~is_exact | is_doubted)[order]][:1]:
        why = doubts[row] if is_exact[row] else rows[row].reasons.get(key, _NOT_CIRCULAR)
        remarks.append(f"{_place(rows[row])}: {why}")

    ends = None
    if Needs.GAIN in wanted.quantity.needs and decision is not Decision.SIMPLE and rows:
        half_db = half_width_at_peak_db(field, _rows_in(wanted.limit.region, field.positions))[at]
        ends = rooms_of_interval(low, high, values - half_db, values + half_db)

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
        lacking=[*lacking, *[_MAY_BE_HIGHER] * int(is_doubted.any())],
        decision=decision,
    )
