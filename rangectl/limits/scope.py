"""Which results a limit is about, and whether they cover all of its band and its region."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rangectl.model.arrays import Mask
from rangectl.model.axes import AXES, AZIMUTH, ELEVATION, ROLL
from rangectl.model.cuts import Cut, cuts_along
from rangectl.model.frequencies import Frequencies
from rangectl.model.gaps import scanned_arcs
from rangectl.model.units import frequency_text
from rangectl.plan.limits import Limit, Region
from rangectl.polarization.ellipse import Real
from rangectl.polarization.frames import direction_deg, wrap_deg

BORESIGHT = Region(cone=0)
SLACK_DEG = 1e-6
_REACHED_DEG = 0.1
"""As near as a positioner usually stops, and so as near as a recorded angle may be."""
_MOST_UNJUDGED_DEG = 45.0
"""From a region's edge to the nearest position inside it, however far the scan goes on."""
_MOST_NAMED = 4


@dataclass(frozen=True, eq=False)
class Scope:
    positions: Mask
    frequencies: slice
    lacking: list[str]
    """What the limit asks for and the plan does not measure. With any, it cannot pass."""
    remark: str = ""
    """For a cone: the cuts that cover it."""
    mirrored: Mask | None = None
    """The positions that are in the region as the other side of a cut, if it needs any."""

    @property
    def is_empty(self) -> bool:
        return not self.positions.any() or self.frequencies.start == self.frequencies.stop


def scope_of(limit: Limit, angles_deg: Real, stack: str, frequency_hz: Real) -> Scope:
    scope = _region(limit.region, angles_deg, stack)
    lacking = _band_lacks(limit.band, frequency_hz) if limit.band else []
    return replace(
        scope,
        frequencies=Frequencies(frequency_hz).within(limit.band),
        lacking=scope.lacking + lacking,
    )


def _between(angle_deg: Real, bounds: tuple[float, float]) -> Mask:
    """Angles are directions: 330° lies between −30° and 30°."""
    low, high = bounds[0] - SLACK_DEG, bounds[1] + SLACK_DEG
    return np.asarray((angle_deg - low) % 360 <= high - low)


def _inside(region: Region, angles_deg: Real, but: int | None = None) -> Mask:
    inside = np.ones(len(angles_deg), bool)
    for axis, name in enumerate(AXES):
        if axis != but and (bounds := getattr(region, name)):
            inside &= _between(angles_deg[:, axis], bounds)
    return inside


def positions_in(region: Region, angles_deg: Real, stack: str) -> Mask:
    inside = _inside(region, angles_deg)
    if region.cone is not None:
        inside &= direction_deg(angles_deg, stack)[0] <= region.cone + SLACK_DEG
    return inside


def other_side(angles_deg: Real) -> Real:
    """Half a turn of roll shows the other side of a cut, as in a sphere, whose azimuth is θ."""
    return np.asarray(angles_deg * [-1, -1, 1] + [0, 0, 180])


def _region(region: Region, angles_deg: Real, stack: str) -> Scope:
    positions, every = positions_in(region, angles_deg, stack), slice(None)
    lacking = list(_axes_lack(region, angles_deg))
    if region.azimuth or region.elevation:
        other = other_side(angles_deg)
        rolls_deg = angles_deg[:, ROLL].round(6) % 360
        serves = np.isin(other[:, ROLL].round(6) % 360, rolls_deg) | bool(region.roll)
        if lacking and not list(_axes_lack(region, np.r_[angles_deg, other[serves]])):
            mirrored = serves & positions_in(region, other, stack)
            return Scope(positions | mirrored, every, [], mirrored=mirrored)
    elif region.cone and (own := angles_deg[_inside(region, angles_deg)]).size:
        is_covered, text = _cone(region.cone, own, stack)
        if is_covered:
            return Scope(positions, every, lacking, text)
        lacking.append(text)
    return Scope(positions, every, lacking)


def _arc_text(first: float, last: float) -> str:
    return f"{first + 0.0:g}°" + (f" to {last + 0.0:g}°" if last > first else "")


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


def _wanted(region: Region, axis: int, angles_deg: Real) -> list[tuple[float, float]]:
    """The stretches of an axis, of which the scan must cover one. Empty if it is free."""
    bounds, cone = getattr(region, AXES[axis]), region.cone
    if axis == ROLL or cone is None:
        return [bounds] if bounds else []
    if bounds:
        return [(max(bounds[0], -cone), min(bounds[1], cone)) if bounds[0] < 180 else bounds]
    other = getattr(region, AXES[ELEVATION if axis == AZIMUTH else AZIMUTH])
    if not other or (other[1] > other[0] and not np.ptp(angles_deg[:, axis])):
        return []
    # The cone bounds this axis, and a cut along it must reach the edge on one side.
    held = np.cos(np.radians(np.clip(0, *other)))
    edge = float(np.degrees(np.arccos(np.clip(np.cos(np.radians(cone)) / held, -1, 1))).round(6))
    return [(0, edge), (-edge, 0)]


def _axes_lack(region: Region, angles_deg: Real) -> Iterator[str]:
    for axis, name in enumerate(AXES):
        if not (wanted := _wanted(region, axis, angles_deg)):
            continue
        text = f"the scan does not cover the region's {name}, {_arc_text(*wanted[0])}"
        if not (scanned := angles_deg[_inside(region, angles_deg, axis), axis]).size:
            yield text
        elif not any(covers(scanned, *each) for each in wanted):
            arcs = scanned_arcs(scanned)[:_MOST_NAMED]
            few = np.unique(scanned)
            have = (
                [f"{a + 0.0:g}°" for a in few] if len(few) <= 4 else [_arc_text(*a) for a in arcs]
            )
            yield f"{text}, only {' and '.join(have)}"


def _reach(cut: Cut, theta_deg: Real, cone_deg: float) -> tuple[float, str] | None:
    """How far from boresight a cut gets with no gap, and its name. None if it misses it."""
    parts = np.split(np.arange(len(cut.rows)), np.flatnonzero(cut.gaps) + 1)
    own = min(parts, key=lambda each: theta_deg[cut.rows[each]].min())
    theta, angle = theta_deg[cut.rows[own]], cut.angle_deg[own]
    if (nearest := theta.min()) > _REACHED_DEG:
        at = int(theta.argmin())
        step = np.diff(angle)[max(at - 1, 0) : at + 1].max(initial=0)
        straddles = wrap_deg(angle[0]) < 0 < wrap_deg(angle[-1])
        if nearest > 0.75 * step or not (straddles or nearest <= cone_deg / 4):
            return None
    held = [each for each in range(3) if each != cut.axis and cut.held_deg[each]]
    at_text = "".join(f" at {AXES[each]} {cut.held_deg[each]:g}°" for each in held)
    name = f"{AXES[cut.axis]} {_arc_text(angle[0], angle[-1])}{at_text}"
    judged = np.unique(theta[theta <= cone_deg + SLACK_DEG]) if nearest <= cone_deg else theta[:1]
    if cone_deg - judged[-1] > np.diff(judged).max(initial=_MOST_UNJUDGED_DEG) + _REACHED_DEG:
        return float(judged[-1]), name
    return 180.0 if cut.closed and len(parts) == 1 else float(theta.max()), name


def _named(cuts: list[str]) -> str:
    more = f", and {len(cuts) - _MOST_NAMED:,} more" if len(cuts) > _MOST_NAMED else ""
    return ", ".join(cuts[:_MOST_NAMED]) + more


def _cone(cone_deg: float, angles_deg: Real, stack: str) -> tuple[bool, str]:
    """A cone is covered by any cut that runs from boresight to its edge."""
    theta_deg = direction_deg(angles_deg, stack)[0]
    cuts = [each for axis in (AZIMUTH, ELEVATION) for each in cuts_along(axis, angles_deg)]
    reaches = list(filter(None, (_reach(each, theta_deg, cone_deg) for each in cuts)))
    covering = [name for reach, name in reaches if reach >= cone_deg - _REACHED_DEG]
    if covering:
        short = [name for _, name in reaches if name not in covering]
        text = f"judged on the {'cuts' if len(covering) > 1 else 'cut'} of {_named(covering)}"
        return True, f"{text} (short of the cone's edge: {_named(short)})" if short else text
    rings = np.unique([0, *np.minimum(theta_deg, cone_deg)])
    is_filled = np.diff(rings).max(initial=0) <= cone_deg / 2 + _REACHED_DEG
    if rings[-1] >= cone_deg - _REACHED_DEG and is_filled and all(len(c.rows) < 3 for c in cuts):
        return True, "judged on positions that lie on no cut"
    text = f"the scan does not cover the region's cone of {cone_deg:g}°"
    if reaches or theta_deg.min() <= _REACHED_DEG:
        reach = max((each[0] for each in reaches), default=0.0)
        return False, f"{text}: from boresight it reaches only {reach:.4g}°"
    return False, f"{text}: no cut passes through boresight"


def _band_lacks(band: tuple[float, float], frequency_hz: Real) -> list[str]:
    if not Frequencies(frequency_hz).covers(band):
        return [f"the sweep, {Frequencies(frequency_hz)}, does not cover the band"]
    return [
        f"the sweep does not cover the band: it has a gap from {frequency_text(frequency_hz[at])} "
        f"to {frequency_text(frequency_hz[at + 1])}"
        for at in Frequencies(frequency_hz).gaps_in(band)[:_MOST_NAMED]
    ]
