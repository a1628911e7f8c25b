"""When a position, or a row in motion, is taken again for a wild sample."""

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from rangectl.acquisition.journal import Journal
from rangectl.conditioning.wild import Screen
from rangectl.model.arrays import Mask
from rangectl.model.findings import note
from rangectl.model.frequencies import Frequencies
from rangectl.polarization.ellipse import Complex, Real

_RETAKES = 2
_MOST_IN_VAIN = 5
"""After so many positions in a row the interference is constant, and retakes only cost time."""


class HasSweeps(Protocol):
    @property
    def sweeps(self) -> Complex: ...


S = TypeVar("S", bound=HasSweeps)


class Retakes:
    def __init__(self, frequency_hz: Real, journal: Journal) -> None:
        self._frequency_hz, self._journal = frequency_hz, journal
        self._screen = Screen(frequency_hz)
        self._lasting = np.zeros(len(frequency_hz), bool)
        """A sample was wild here in every take, as with a steady carrier."""
        self._in_vain = 0

    def _wild(self, acquired: HasSweeps) -> Mask:
        wild = self._screen.wild(acquired.sweeps).reshape(-1, len(self._lasting))
        return np.asarray(wild.any(0) & ~self._lasting)

    def best(self, take: Callable[[], S], what: str) -> S:
        """Return the first take with no wild sample, or else the one with the fewest."""
        takes = [(self._wild(first := take()), first)]
        if not takes[0][0].any():
            self._in_vain = 0
        if self._in_vain >= _MOST_IN_VAIN:
            return first
        while takes[-1][0].any() and len(takes) <= _RETAKES:
            where = Frequencies(self._frequency_hz).bands_text(takes[-1][0])
            words = f"{what} has wild samples at {where}; taken again"
            self._journal.event("retake", note("wild-samples-retaken", words))
            takes.append((self._wild(acquired := take()), acquired))
        if takes[-1][0].any():
            self._lasting |= np.all([wild for wild, _ in takes], axis=0)
            self._in_vain += 1
            if self._in_vain == _MOST_IN_VAIN:
                words = "wild samples keep coming, and are now only flagged"
                self._journal.event("note", note("wild-samples-persist", words))
        return min(takes, key=lambda each: each[0].sum())[1]
