"""How uncertain some results are, term by term."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rangectl.polarization.ellipse import Real
from rangectl.polarization.uncertainty import K95

TERMS = (
    *("noise", "standard", "roll", "drift", "residual", "echoes", "motion"),
    *("distance", "mismatch", "pad", "flex", "probe"),
)
"""These are the terms of the uncertainty budget. Files store their indices, so add at the end."""
BUDGETED = ("axial_ratio_db", "tilt_deg", "gain_db")
NOISE, STANDARD, ROLL, DRIFT, RESIDUAL, ECHOES, MOTION = range(7)
DISTANCE, MISMATCH, PAD, FLEX, PROBE = range(7, len(TERMS))
OF_THE_SCALE = [STANDARD, DISTANCE, MISMATCH, PAD]
"""These terms move the gain at all positions together."""
NEPERS_PER_DB = np.log(10) / 20
_QUANTITIES = ("axial ratio", "tilt", "gain")


@dataclass(frozen=True, eq=False)
class Variances:
    summed: Real
    """The sum of the terms is (quantity, position, frequency), as `Sensitivity` gives it."""
    arcs: dict[int, Real]
    """Each term, in rising order, has its first two quantities summed: (position, frequency)."""
    by_term: Callable[[], Real]
    """This gives (term, quantity, position, frequency). It is slow, so ask for few positions."""
    known: NDArray[np.bool]
    """Each (term, quantity) is false if it was left out."""
    latitude: Real
    bounds_polarization: bool = True
    bounds_gain: bool = True
    """Each is false where an assumption of unknown size rules out an interval."""
    assumed: Mapping[str, str] = field(default_factory=dict)
    """Each error that nobody stated has here, in words, the size that was assumed for it."""

    def total(self) -> Real:
        """Return the summed variances, with NaN for a quantity about which nothing is known."""
        return np.where(np.reshape(self.known.any(0), (3, 1, 1)), self.summed, np.nan)

    def largest_term(self) -> NDArray[np.int8]:
        """Return the term that gives each result its largest error in polarization."""
        largest, most = np.zeros(self.latitude.shape, np.int8), np.zeros(self.latitude.shape)
        for term, arcs in self.arcs.items():
            np.maximum(largest, (arcs > most) * np.int8(term), out=largest)
            np.maximum(most, arcs, out=most)
        return largest

    def half_widths(self, position: int) -> Real:
        """Return a position's (term, quantity, frequency), to first order, in dB or degrees."""
        sigma, latitude = np.sqrt(self.by_term()[:, :, position]), self.latitude[position]
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = [
                1 / np.abs(np.sin(latitude)) / NEPERS_PER_DB,
                np.degrees(0.5 / np.cos(latitude)),
                np.full_like(latitude, 0.5 / NEPERS_PER_DB),
            ]
            return np.where(self.known[:, :, None], K95 * sigma * scale, np.nan)


def log_power_variance(half_width_db: float) -> float:
    """Return the variance of the logarithm of power, from a 95% half-width in dB."""
    return float(2 * NEPERS_PER_DB * half_width_db / K95) ** 2


def left_out(known: NDArray[np.bool], terms: tuple[int, ...]) -> list[str]:
    """Return the names of those `terms` that the budget lacks, wholly or for some quantities."""
    names = []
    for term in terms:
        missing = [name for name, has in zip(_QUANTITIES, known[term], strict=True) if not has]
        if not known[term].any():
            names.append(TERMS[term])
        elif missing and term != ROLL:
            names.append(f"{TERMS[term]} ({', '.join(missing)})")
    return names
