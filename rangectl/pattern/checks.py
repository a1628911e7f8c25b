"""One limit and how it came out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rangectl.parsing.units import frequency_text
from rangectl.polarization.ellipse import Real

_SHOWN_BANDS = 4


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    message: str
    margin: float | None = None
    """The least room left, in `unit`; negative where the limit was broken."""
    unit: str = ""
    undecided: bool = False
    """It has not passed only because results are missing."""
    of_antenna: bool = False
    """It is a limit on the antenna, or what is expected of it, and not a check of the range."""


def bands_text(frequency_hz: Real, where: NDArray[np.bool]) -> str:
    """The stretches of the band in which `where` holds."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], where, [0]]))).reshape(-1, 2)
    bands = [
        frequency_text(frequency_hz[first])
        + (f" to {frequency_text(frequency_hz[end - 1])}" if end - first > 1 else "")
        for first, end in edges[:_SHOWN_BANDS]
    ]
    more = ", and others" if len(edges) > _SHOWN_BANDS else ""
    return f"{where.sum()} of {len(where)} frequencies ({', '.join(bands)}{more})"
