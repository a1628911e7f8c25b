"""Telling radians from degrees, in angles that were written with no unit."""

from collections.abc import Mapping

import numpy as np

from rangectl.polarization.ellipse import Real
from rangectl.polarization.free_space import SPEED_OF_LIGHT

_PLAIN, _SUSPECT = 1e-3, 0.02
"""Degrees would fit round angles so well, when taken as radians, with these chances."""
_HELD_DEG = 0.4
"""An axis that stands at zero may read back this much."""
_LARGE_M = 2.0


def _slack_deg(radians: Real) -> float:
    """Return how far the rounding of their last digit may have moved angles."""
    digits = next((n for n in range(5) if np.allclose(radians, radians.round(n), 0, 3e-7)), 5)
    return float(np.degrees(0.55 * 10.0**-digits))


def from_radians(radians: Real) -> Real:
    """Return degrees, which are round where only the rounding of the radians kept them from it."""
    angles_deg, slack_deg = np.degrees(radians), _slack_deg(radians)
    whole_deg = (2 * angles_deg).round() / 2 if slack_deg < 0.05 else angles_deg.round()
    is_whole = np.abs(angles_deg - whole_deg) <= slack_deg
    is_meant = is_whole & (slack_deg < 0.05 or (slack_deg < 0.5 and is_whole.all()))
    return np.asarray(np.where(is_meant, whole_deg, angles_deg.round(9)) + 0.0)


def _chance_of_degrees(values: Real) -> float:
    """Return the chance that degrees would look as much like radians as an axis's values do."""
    sizes = np.unique(np.abs(values[values != 0]))
    if not len(sizes) or (reach := sizes[-1]) > 2 * np.pi + 0.01:
        return 1.0
    sizes_deg, slack_deg, chances = np.degrees(sizes), _slack_deg(sizes), [1.0]
    step = np.median(np.diff(sizes)) if len(sizes) > 3 else 0.0
    # All are round degrees; or the scan ends at a round angle, or one step short of a whole turn.
    fits = [(sizes_deg, 1), (sizes_deg, 0.5), (sizes_deg[-1:], 5), (sizes_deg[-1:], 90)]
    for each_deg, round_deg in [*fits, (np.degrees([reach + step]), 360)]:
        nearest_deg = (each_deg / round_deg).round().clip(1) * round_deg
        room_deg = slack_deg * (3 if round_deg == 360 else 1)
        if np.abs(each_deg - nearest_deg).max() <= room_deg:
            chances.append(min(2 * room_deg / round_deg, 1) ** len(each_deg))
    is_round = abs(reach - round(2 * reach) / 2) < 0.04
    if not is_round and any(-0.01 < end - reach < step + 0.01 for end in (np.pi, 2 * np.pi)):
        chances.append(_SUSPECT)
    # Small readings may be those of an axis that is held, and a round end that of a narrow scan.
    is_held = reach < _HELD_DEG
    if (is_held and len(sizes) < 3) or ((is_held or is_round) and min(chances) > _PLAIN):
        return 1.0
    return min(chances)


def _is_too_narrow(values: Real, frequency_hz: float) -> bool:
    """Tell whether a scan in fine steps, as degrees, would suit only a very large antenna."""
    if len(values := np.unique(values)) < 10 or (reach := np.abs(values).max()) > 2 * np.pi + 0.01:
        return False
    # An aperture of size D has a beam 70° × λ / D wide, which may fill half of a scan.
    size_m = 140 * SPEED_OF_LIGHT / frequency_hz / np.ptp(values)
    return bool(reach > _HELD_DEG and np.median(np.diff(values)) < 0.21 and size_m > _LARGE_M)


def find_radians(
    angles: Mapping[str, Real], frequency_hz: float = np.inf
) -> tuple[list[str], list[str]]:
    """Return the axes that are plainly in radians, and those that could be in either unit."""
    chances = {name: _chance_of_degrees(each) for name, each in angles.items()}
    suspects = [name for name, each in chances.items() if each <= _SUSPECT]
    if min(chances.values(), default=1) > _PLAIN:
        if not suspects and all(np.abs(each).max() < 7 for each in angles.values()):
            suspects = [name for name, e in angles.items() if _is_too_narrow(e, frequency_hz)]
        return [], suspects
    # One program wrote them all.
    small = [name for name, each in angles.items() if 0 < np.abs(each).max() <= 2 * np.pi + 0.01]
    whole = [name for name in small if (angles[name] == angles[name].round()).all()]
    return [name for name in small if name not in whole], whole
