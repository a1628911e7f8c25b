"""The one list of frequencies that all of a plan's recorded sweeps are held to."""

from pathlib import Path

import numpy as np

from rangectl.model.arrays import Indices
from rangectl.model.frequencies import ROUNDED_RTOL, Frequencies
from rangectl.model.units import frequency_text
from rangectl.plan.sweep import Sweep
from rangectl.polarization.ellipse import Real
from rangectl.system.errors import InputError


class FrequencyGrid:
    """The plan's sweep; or else the first file's frequencies, within the plan's start and stop."""

    def __init__(self, sweep: Sweep | None = None) -> None:
        self._is_listed = sweep is not None and sweep.missing_key() is None
        self.hz: Real = sweep.frequency_hz() if sweep and self._is_listed else np.zeros(0)
        self.may_be_wider = False
        """Once this is set, a file may have more frequencies than those chosen."""
        self._start_hz, self._stop_hz = (sweep.start, sweep.stop) if sweep else (None, None)
        self._first = ""
        self._widest_hz: Real = np.zeros(0)
        self._last: tuple[Real, Indices] | None = None

    def choose(self, recorded_hz: Real, path: Path) -> Indices:
        """Return which of a file's rising frequencies are used."""
        if self._last is None or not np.array_equal(recorded_hz, self._last[0]):
            self._last = recorded_hz, self._choose(Frequencies(recorded_hz), path)
            self._widest_hz = max(self._widest_hz, recorded_hz, key=len)
        return self._last[1]

    def text(self) -> str:
        if len(self._widest_hz) == len(self.hz):
            return f"the band is all that was recorded, {Frequencies(self.hz)}"
        return f"the band is {Frequencies(self.hz)}, of the recorded {Frequencies(self._widest_hz)}"

    def _choose(self, recorded: Frequencies, path: Path) -> Indices:
        nearest, matched = recorded.match(self.hz)
        if len(self.hz) and matched.all() and (self._is_listed or self.may_be_wider):
            return nearest
        if self._is_listed:
            raise InputError(
                f"the frequency grid of {path}, {recorded}, has no point at "
                f"{frequency_text(self.hz[matched.argmin()])}, as the plan's sweep has. With no "
                "live section, `sweep` may have only start and stop, which takes every recorded "
                "frequency between them"
            )
        low = (self._start_hz or 0) * (1 - ROUNDED_RTOL)
        high = (self._stop_hz or np.inf) * (1 + ROUNDED_RTOL)
        if not (inside := np.flatnonzero((recorded.hz >= low) & (recorded.hz <= high))).size:
            raise InputError(f"{path} has {recorded}, none of it in the plan's sweep")
        if not len(self.hz):
            self.hz, self._first = recorded.hz[inside], path.name
        elif difference := Frequencies(recorded.hz[inside]).difference(self.hz):
            why = f"the frequency grid of {path} has {difference} as in {self._first}"
            raise InputError(f"{why}. {_shared_advice(self.hz[matched])}")
        return inside


def _shared_advice(shared_hz: Real) -> str:
    if not shared_hz.size:
        return "They share no frequency, and sweeps are never interpolated"
    if Frequencies(shared_hz).difference(np.linspace(shared_hz[0], shared_hz[-1], len(shared_hz))):
        return f"They share {Frequencies(shared_hz)}; list those under `sweep: {{frequencies: …}}`"
    start, stop = (frequency_text(each, 12) for each in shared_hz[[0, -1]])
    return (
        "If neither file was cut short, use the frequencies that they share: "
        f"`sweep: {{start: {start}, stop: {stop}, points: {len(shared_hz)}}}`"
    )
