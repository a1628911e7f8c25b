"""How uncertain some results are, term by term."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rangectl.polarization.ellipse import Real
from rangectl.polarization.uncertainty import K95

TERMS = ("noise", "standard", "roll", "drift", "residual", "echoes")
"""Of the uncertainty budget."""
BUDGETED = ("axial_ratio_db", "tilt_deg", "gain_db")
NOISE, STANDARD, ROLL, DRIFT, RESIDUAL, ECHOES = range(len(TERMS))
NEPERS_PER_DB = np.log(10) / 20
_QUANTITIES = ("axial ratio", "tilt", "gain")


@dataclass(frozen=True, eq=False)
class Variances:
    by_term: Real
    """(term, quantity, position, frequency), with the quantities of `Sensitivity`."""
    known: NDArray[np.bool]
    """(term, quantity): false where a term was left out."""
    latitude: Real
    bounds_polarization: bool = True
    bounds_gain: bool = True
    """Each is false where an assumption of unknown size rules out an interval."""

    def total(self) -> Real:
        """NaN for a quantity about which nothing is known."""
        return np.where(np.reshape(self.known.any(0), (3, 1, 1)), self.by_term.sum(0), np.nan)

    def half_widths(self, position: int) -> Real:
        """(term, quantity, frequency): to first order, in dB, degrees and dB."""
        sigma, latitude = np.sqrt(self.by_term[:, :, position]), self.latitude[position]
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = [
                1 / np.abs(np.sin(latitude)) / NEPERS_PER_DB,
                np.degrees(0.5 / np.cos(latitude)),
                np.full_like(latitude, 0.5 / NEPERS_PER_DB),
            ]
            return np.where(self.known[:, :, None], K95 * sigma * scale, np.nan)


def left_out(known: NDArray[np.bool], terms: tuple[int, ...]) -> list[str]:
    """Which of `terms` the budget lacks, wholly or for some quantities."""
    names = []
    for term in terms:
        missing = [name for name, has in zip(_QUANTITIES, known[term], strict=True) if not has]
        if not known[term].any():
            names.append(TERMS[term])
        elif missing and term != ROLL:
            names.append(f"{TERMS[term]} ({', '.join(missing)})")
    return names
