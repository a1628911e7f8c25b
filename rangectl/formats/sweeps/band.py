"""The one list of frequencies that all of a plan's recorded sweeps are held to."""

from pathlib import Path

import numpy as np

from rangectl.model.arrays import Indices
from rangectl.model.frequencies import ROUNDED_RTOL, Frequencies
from rangectl.model.units import frequency_text
from rangectl.plan.sweep import Sweep
from rangectl.polarization.ellipse import Real
from rangectl.system.errors import InputError


class Band:
    """The plan's sweep; or else the first file's frequencies, within the plan's start and stop."""

    def __init__(self, sweep: Sweep | None = None) -> None:
        self._sweep, self._first = sweep, ""
        self._is_listed = sweep is not None and sweep.missing_key() is None
        self._chosen_hz = sweep.frequency_hz() if sweep and self._is_listed else None
        self._last: tuple[Real, Indices] | None = None
        self._widest_hz: Real = np.zeros(0)
        self._may_be_wider = False

    @property
    def frequency_hz(self) -> Real:
        assert self._chosen_hz is not None
        return self._chosen_hz

    def allow_wider(self) -> None:
        """From now on a file may have more frequencies than those chosen."""
        self._may_be_wider = True

    def single_hz(self) -> float | None:
        """The plan's frequency, if it names only one."""
        sweep = self._sweep
        if sweep and self._is_listed:
            return float(self.frequency_hz[0]) if len(self.frequency_hz) == 1 else None
        return sweep.start if sweep and sweep.start == sweep.stop else None

    def choose(self, recorded_hz: Real, path: Path) -> Indices:
        """Which of a file's rising frequencies are used."""
        if self._last is None or not np.array_equal(recorded_hz, self._last[0]):
            chosen = (
                self._listed(recorded_hz, path)
                if self._is_listed
                else self._within(recorded_hz, path)
            )
            self._last = recorded_hz, chosen
            self._widest_hz = max(self._widest_hz, recorded_hz, key=len)
        return self._last[1]

    def text(self) -> str:
        if len(self._widest_hz) == len(self.frequency_hz):
            return f"the band is all that was recorded, {Frequencies(self.frequency_hz)}"
        return (
            f"the band is {Frequencies(self.frequency_hz)}, of the recorded "
            f"{Frequencies(self._widest_hz)}"
        )

    def _listed(self, recorded_hz: Real, path: Path) -> Indices:
        nearest, matched = Frequencies(recorded_hz).match(self.frequency_hz)
        if not matched.all():
            raise InputError(
                f"the frequency grid of {path}, {Frequencies(recorded_hz)}, has no point at "
                f"{frequency_text(self.frequency_hz[matched.argmin()])}, as the plan's sweep has. "
                "With no live section, `sweep` may have only start and stop, which takes every "
                "recorded frequency between them"
            )
        return nearest

    def _within(self, recorded_hz: Real, path: Path) -> Indices:
        start, stop = (self._sweep.start, self._sweep.stop) if self._sweep else (None, None)
        low, high = (start or 0) * (1 - ROUNDED_RTOL), (stop or np.inf) * (1 + ROUNDED_RTOL)
        inside = np.flatnonzero((recorded_hz >= low) & (recorded_hz <= high))
        if not inside.size:
            raise InputError(
                f"{path} has {Frequencies(recorded_hz)}, none of it in the plan's sweep"
            )
        if self._chosen_hz is None:
            self._chosen_hz, self._first = recorded_hz[inside], path.name
        if self._may_be_wider:
            nearest, matched = Frequencies(recorded_hz).match(self._chosen_hz)
            if matched.all():
                return nearest
        if difference := Frequencies(recorded_hz[inside]).difference(self._chosen_hz):
            raise InputError(
                f"the frequency grid of {path} has {difference} as in {self._first}"
                + _shared_advice(recorded_hz[inside], self._chosen_hz)
            )
        return inside


def _shared_advice(recorded_hz: Real, first_hz: Real) -> str:
    """Sweeps are never interpolated: their phase turns too fast."""
    shared_hz = first_hz[Frequencies(recorded_hz).match(first_hz)[1]]
    if not shared_hz.size:
        return ". They share no frequency, and sweeps are never interpolated"
    start, stop = (frequency_text(each, 12) for each in shared_hz[[0, -1]])
    even_hz = np.linspace(shared_hz[0], shared_hz[-1], len(shared_hz))
    if Frequencies(shared_hz).difference(even_hz):
        return (
            f". They share {Frequencies(shared_hz)}; list those under `sweep: {{frequencies: …}}`"
        )
    return (
        ". If neither file was cut short, use the frequencies that they share: "
        f"`sweep: {{start: {start}, stop: {stop}, points: {len(shared_hz)}}}`"
    )
