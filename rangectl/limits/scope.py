"""Which results a limit is about, and whether they cover all of its band and its region."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rangectl.model.arrays import Mask
from rangectl.model.axes import AXES, AZIMUTH, ELEVATION, ROLL, SCAN_AXES
from rangectl.model.cuts import Cut, cuts_along
from rangectl.model.frequencies import Band, Frequencies
from rangectl.model.gaps import scanned_arcs, step_gaps
from rangectl.model.positions import Positions
from rangectl.model.snapping import SAME_ANGLE_DEG, SLACK_DEG
from rangectl.model.units import frequency_text
from rangectl.model.words import and_more
from rangectl.plan.limits import Limit, Region
from rangectl.polarization.ellipse import Real
from rangectl.polarization.frames import wrap_deg

BORESIGHT = Region(cone=0)
_REACHED_DEG = SAME_ANGLE_DEG / 2
"""A recorded angle may be this far from the one that was meant."""
_MOST_UNJUDGED_DEG = 45.0
"""A region's edge must be this near to a position inside it, however far the scan goes on."""
_MOST_NAMED = 4


@dataclass(frozen=True, eq=False)
class Scope:
    positions: Mask
    frequencies: slice
    lacking: list[str]
    """The limit asks for these things, which the plan does not measure. Any prevents a pass."""
    remark: str = ""
    """This names the cuts that cover a cone."""
    mirrored: Mask | None = None
    """These positions are in the region as the other side of a cut, if it needs any."""

    @property
    def is_empty(self) -> bool:
        return not self.positions.any() or self.frequencies.start == self.frequencies.stop


def scope_of(limit: Limit, positions: Positions, frequencies: Frequencies) -> Scope:
    region, band = limit.region, frequencies.within(limit.band)
    inside, lacking = positions_in(region, positions), list(_axes_lack(region, positions))
    scope = Scope(inside, band, list(_band_lacks(limit.band, frequencies)) if limit.band else [])
    if region.given("azimuth", "elevation"):
        other = other_side(positions)
        opposite, rolls = (each.values[:, ROLL].round(6) % 360 for each in (other, positions))
        serves = np.isin(opposite, rolls) | ("roll" in region.spans())
        both = replace(positions, values=np.r_[positions.values, other.values[serves]])
        if lacking and not list(_axes_lack(region, both)):
            mirrored = serves & positions_in(region, other)
            return replace(scope, positions=inside | mirrored, mirrored=mirrored)
    elif region.cone and (own := _inside(region, positions)).any():
        is_covered, text = _cone(region.cone, positions[own])
        scope = replace(scope, remark=text * is_covered)
        lacking += [] if is_covered else [text]
    return replace(scope, lacking=lacking + scope.lacking)


def _inside(region: Region, positions: Positions, but: str = "") -> Mask:
    """Mark the positions within the region's spans. 330° lies between −30° and 30°."""
    inside = np.ones(len(positions), bool)
    for name, (low, high) in region.spans().items():
        beyond = positions.along(name) - low + SLACK_DEG
        beyond = beyond % 360 if name in AXES else beyond
        inside &= (name == but) | ((beyond >= 0) & (beyond <= high - low + 2 * SLACK_DEG))
    return inside


def positions_in(region: Region, positions: Positions) -> Mask:
    cone_deg = 180 if region.cone is None else region.cone
    return _inside(region, positions) & (positions.theta_deg <= cone_deg + SLACK_DEG)


def other_side(positions: Positions) -> Positions:
    """Return the same directions at half a turn more of roll, as the other side of a cut."""
    angles_deg = positions.angles_deg * [-1, -1, 1] + [0, 0, 180]
    return replace(positions, values=np.c_[angles_deg, positions.offsets])


def _span_text(name: str, first: float, last: float) -> str:
    return " to ".join(dict.fromkeys(map(SCAN_AXES[name].text, (first, last))))


def covers(scanned_deg: Real, low: float, high: float) -> bool:
    if not any(
        last - first >= 360 - _REACHED_DEG
        or (low - first + _REACHED_DEG) % 360 + high - low <= last - first + 2 * _REACHED_DEG
        for first, last in scanned_arcs(scanned_deg)
    ):
        return False
    inside = (scanned_deg - low + _REACHED_DEG) % 360 - _REACHED_DEG
    inside = np.unique(inside[inside <= high - low + _REACHED_DEG])
    margin = max(inside[0], min(high - low, 360) - inside[-1]) if inside.size else np.inf
    return bool(margin <= np.diff(inside).max(initial=_MOST_UNJUDGED_DEG) + _REACHED_DEG)


def _covers_length(ascending_m: Real, low: float, high: float) -> bool:
    parts = np.split(ascending_m, np.flatnonzero(step_gaps(np.diff(ascending_m))) + 1)
    return any(each[0] <= low + 1e-9 and high - 1e-9 <= each[-1] for each in parts)


def _wanted(region: Region, name: str, positions: Positions) -> list[tuple[float, float]]:
    """Return the stretches of an axis, of which the scan must cover one; none if it is free."""
    spans, cone = region.spans(), region.cone
    bounds, across = spans.get(name), {"azimuth": "elevation", "elevation": "azimuth"}.get(name)
    if across is None or cone is None:
        return [bounds] if bounds else []
    if bounds:
        return [(max(bounds[0], -cone), min(bounds[1], cone)) if bounds[0] < 180 else bounds]
    other = spans.get(across)
    if not other or (other[1] > other[0] and not np.ptp(positions.along(name))):
        return []
    # The cone bounds this axis, and a cut along it must reach the edge on one side.
    held = np.cos(np.radians(np.clip(0, *other)))
    edge = float(np.degrees(np.arccos(np.clip(np.cos(np.radians(cone)) / held, -1, 1))).round(6))
    return [(0, edge), (-edge, 0)]


def _axes_lack(region: Region, positions: Positions) -> Iterator[str]:
    for name in SCAN_AXES:
        if not (wanted := _wanted(region, name, positions)):
            continue
        text = f"the scan does not cover the region's {name}, {_span_text(name, *wanted[0])}"
        if not (scanned := np.unique(positions.along(name)[_inside(region, positions, name)])).size:
            yield text
        elif not any((covers if name in AXES else _covers_length)(scanned, *e) for e in wanted):
            arcs = scanned_arcs(scanned) if len(scanned) > _MOST_NAMED else np.c_[scanned, scanned]
            yield f"{text}, only {' and '.join(_span_text(name, *a) for a in arcs[:_MOST_NAMED])}"


def _reach(cut: Cut, theta_deg: Real, cone_deg: float) -> tuple[float, str] | None:
    """Return how far from boresight a cut gets with no gap, and its name; None if it misses it."""
    parts = np.split(np.arange(len(cut.rows)), np.flatnonzero(cut.gaps) + 1)
    own = min(parts, key=lambda each: theta_deg[cut.rows[each]].min())
    theta, angle = theta_deg[cut.rows[own]], cut.angle_deg[own]
    if (nearest := theta.min()) > _REACHED_DEG:
        at = int(theta.argmin())
        step = np.diff(angle)[max(at - 1, 0) : at + 1].max(initial=0)
        straddles = wrap_deg(angle[0]) < 0 < wrap_deg(angle[-1])
        if nearest > 0.75 * step or not (straddles or nearest <= cone_deg / 4):
            return None
    held = [f"{axis} {each:g}°" for axis, each in zip(AXES, cut.held_deg, strict=True) if each]
    span = f"{AXES[cut.axis]} {_span_text(AXES[cut.axis], angle[0], angle[-1])}"
    name = " at ".join(filter(None, [span, *held, cut.offset]))
    inside = theta[theta <= cone_deg + SLACK_DEG]
    judged = np.unique(inside) if nearest <= cone_deg else theta[:1]
    if cone_deg - judged[-1] > np.diff(judged).max(initial=_MOST_UNJUDGED_DEG) + _REACHED_DEG:
        return float(judged[-1]), name
    return 180.0 if cut.closed and len(parts) == 1 else float(theta.max()), name


def _cone(cone_deg: float, positions: Positions) -> tuple[bool, str]:
    """Tell whether, and how, a cone is covered. Any cut from boresight to its edge will do."""
    theta_deg = positions.theta_deg
    cuts = [each for axis in (AZIMUTH, ELEVATION) for each in cuts_along(axis, positions)]
    reaches = list(filter(None, (_reach(each, theta_deg, cone_deg) for each in cuts)))
    if covering := [name for reach, name in reaches if reach >= cone_deg - _REACHED_DEG]:
        short = and_more((name for _, name in reaches if name not in covering), _MOST_NAMED)
        text = f"judged on the cut{'s' * (len(covering) > 1)} of {and_more(covering, _MOST_NAMED)}"
        return True, f"{text} (short of the cone's edge: {short})" if short else text
    rings = np.unique([0, *np.minimum(theta_deg, cone_deg)])
    is_filled = np.diff(rings).max(initial=0) <= cone_deg / 2 + _REACHED_DEG
    if rings[-1] >= cone_deg - _REACHED_DEG and is_filled and all(len(c.rows) < 3 for c in cuts):
        return True, "judged on positions that lie on no cut"
    text = f"the scan does not cover the region's cone of {cone_deg:g}°"
    if reaches or theta_deg.min() <= _REACHED_DEG:
        reach = max((each[0] for each in reaches), default=0.0)
        return False, f"{text}: from boresight it reaches only {reach:.4g}°"
    return False, f"{text}: no cut passes through boresight"


def _band_lacks(band: Band, frequencies: Frequencies) -> Iterator[str]:
    if not frequencies.covers(band):
        yield f"the sweep, {frequencies}, does not cover the band"
        return
    for at in frequencies.gaps_in(band)[:_MOST_NAMED]:
        first, last = map(frequency_text, frequencies.hz[at : at + 2])
        yield f"the sweep does not cover the band: it has a gap from {first} to {last}"
