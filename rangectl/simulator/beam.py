"""The shape of a simple antenna's beam, which never radiates more than it is fed."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from rangectl.plan.simulation import SimulatedAntenna

_BACK_LOBE = 0.02
_MOST_EFFICIENCY, _MOST_IN_THE_BACK_LOBE = 0.99, 0.25
_NARROWEST_DEG = 1e-4


class BeamShape(NamedTuple):
    width_deg: float
    back_lobe: float

    def amplitude(self, off_axis_deg: Any) -> Any:
        main = 2 ** (-2 * (off_axis_deg / self.width_deg) ** 2)
        return self.back_lobe + (1 - self.back_lobe) * main


def _efficiency(beam: BeamShape, gain: float, imbalance: float) -> float:
    """Return the mean gain over the sphere, which is the same for every polarization."""
    theta = np.unique([np.linspace(0, end, 300) for end in (min(4 * beam.width_deg, 180), 180)])
    cos, electric, magnetic = np.cos(np.radians(theta)), (1 + imbalance) / 2, (1 - imbalance) / 2
    planes = ((electric * cos + magnetic) ** 2 + (electric + magnetic * cos) ** 2) / 2
    density = planes * beam.amplitude(theta) ** 2 * np.sin(np.radians(theta)) / 2
    return float(gain * np.trapezoid(density, np.radians(theta)))


@lru_cache(64)
def _conserving(gain_db: float, width_deg: float, imbalance: float) -> BeamShape:
    gain = 10 ** (gain_db / 10)
    back_lobe = min(_BACK_LOBE, (_MOST_IN_THE_BACK_LOBE / gain) ** 0.5)

    def excess(width_deg: float) -> float:
        return _efficiency(BeamShape(width_deg, back_lobe), gain, imbalance) - _MOST_EFFICIENCY

    if excess(width_deg) > 0:
        width_deg = brentq(excess, _NARROWEST_DEG, width_deg)
    return BeamShape(width_deg, back_lobe)


def beam_of(antenna: SimulatedAntenna) -> BeamShape:
    """Return the antenna's beam, narrowed if its gain is too high for its beamwidth."""
    if not antenna.conserve_power:
        return BeamShape(antenna.beamwidth, _BACK_LOBE)
    return _conserving(antenna.gain, antenna.beamwidth, antenna.imbalance)
