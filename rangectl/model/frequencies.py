"""The frequencies of a sweep: matching two sets, selecting a band, even stretches and gaps."""

from dataclasses import dataclass

import numpy as np

from rangectl.model.arrays import Indices, Mask, stretches
from rangectl.model.gaps import frequency_gaps
from rangectl.model.units import frequency_text
from rangectl.polarization.ellipse import Real

FREQUENCY_RTOL = 1e-7
"""Two frequencies are the same within this, which allows for a 32-bit float."""
ROUNDED_RTOL = 1e-5
"""This allows for an analyzer that rounds its frequencies, or writes them with six digits."""
_MOST_ROUNDING_IN_STEPS = 0.1
_SHORT_LIST = 7
_SHOWN_BANDS = 4
Band = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Frequencies:
    hz: Real
    """The frequencies ascend; or are all NaN, from a file that does not state them."""

    def __len__(self) -> int:
        return len(self.hz)

    def __str__(self) -> str:
        first, last = frequency_text(self.hz[0]), frequency_text(self.hz[-1])
        return first if len(self) == 1 else f"{len(self)} points, {first} to {last}"

    @property
    def are_stated(self) -> bool:
        return not np.isnan(self.hz[0])

    @property
    def mid_band(self) -> int:
        """Return the index of the frequency nearest to mid-band; of two, the higher."""
        middle_hz = (self.hz[0] + self.hz[-1]) / 2 * (1 + FREQUENCY_RTOL / 100)
        return int(self.nearest(middle_hz)) if self.are_stated else len(self) // 2

    @property
    def step_hz(self) -> float:
        """Return the mean step."""
        return float((self.hz[-1] - self.hz[0]) / (len(self) - 1))

    def spread(self, count: int) -> Indices:
        """Return up to `count` indices, spread evenly from the first frequency to the last."""
        return np.unique(np.linspace(0, len(self) - 1, count).round().astype(np.intp))

    def nearest(self, wanted_hz: Real | float) -> Indices:
        return np.asarray(np.searchsorted((self.hz[1:] + self.hz[:-1]) / 2, wanted_hz))

    def match(self, wanted_hz: Real, rtol: float = FREQUENCY_RTOL) -> tuple[Indices, Mask]:
        """Return the nearest frequency to each wanted one, and whether it is the same."""
        nearest = self.nearest(wanted_hz)
        return nearest, np.isclose(self.hz[nearest], wanted_hz, rtol=rtol, atol=1.0)

    def difference(self, wanted_hz: Real) -> str | None:
        """Say how these differ from the wanted ones, as "these, not those"; None if they agree."""
        if len(self) != len(wanted_hz):
            return f"{self}, not {Frequencies(wanted_hz)}"
        same = np.isclose(self.hz, wanted_hz, rtol=FREQUENCY_RTOL, atol=1.0)
        if same.all():
            return None
        own, other = (frequency_text(each[same.argmin()]) for each in (self.hz, wanted_hz))
        return f"{own} at point {same.argmin() + 1}, not {other}"

    def rounding_hz(self, at_hz: Real) -> Real:
        """Return what an analyzer may round these frequencies by, but never half a step."""
        least_step_hz = float(np.diff(self.hz).min(initial=np.inf))
        return np.minimum(ROUNDED_RTOL * at_hz, least_step_hz / 2)

    def within(self, band: Band | None) -> slice:
        if band is None:
            return slice(0, len(self))
        ends_hz = band + self.rounding_hz(np.array(band)) * [-1, 1]
        return slice(*map(int, np.searchsorted(self.hz, ends_hz)))

    def covers(self, band: Band) -> bool:
        low, high = _inner_hz(band)
        return not (low < self.hz[0] or high > self.hz[-1])

    @property
    def gaps(self) -> Mask:
        """Mark each step that is a gap: between two segments, or before a spot frequency."""
        return frequency_gaps(self.hz)

    def gaps_in(self, band: Band) -> Indices:
        """Return the steps that leave a gap in a band. A list like low, middle, high has none."""
        (low, high), gaps = _inner_hz(band), self.gaps
        if 0 < len(gaps) < _SHORT_LIST:
            gaps[[0, -1]] = False
        return np.flatnonzero(gaps & (self.hz[:-1] < high) & (self.hz[1:] > low))

    @property
    def is_even(self) -> bool:
        """Return whether the frequencies are evenly spaced, apart from rounding."""
        if len(self) < 3:
            return False
        even_hz = np.linspace(self.hz[0], self.hz[-1], len(self))
        return bool((np.abs(self.hz - even_hz) <= _slack_hz(self.hz[-1:], self.step_hz)).all())

    def even_stretches(self, least: int) -> list[slice]:
        """Return the evenly spaced stretches of `least` points or more. They do not overlap."""
        if self.is_even:
            return [slice(0, len(self))] if len(self) >= least else []
        steps, found = np.diff(self.hz), list[slice]()
        for alike in stretches(np.abs(np.diff(steps)) <= 2 * _slack_hz(self.hz[2:], steps[1:])):
            part = slice(max(alike.start, found[-1].stop if found else 0), alike.stop + 2)
            if part.stop - part.start >= least and Frequencies(self.hz[part]).is_even:
                found.append(part)
        return found

    def bands_text(self, where: Mask) -> str:
        """Count the frequencies `where` something holds, and name their stretches."""
        parts = stretches(where)
        bands = [
            " to ".join(dict.fromkeys(map(frequency_text, self.hz[each][[0, -1]])))
            for each in parts[:_SHOWN_BANDS]
        ]
        more = ", and others" if len(parts) > _SHOWN_BANDS else ""
        return f"{where.sum()} of {len(where)} frequencies ({', '.join(bands)}{more})"


def _inner_hz(band: Band) -> Band:
    return band[0] * (1 + ROUNDED_RTOL), band[1] * (1 - ROUNDED_RTOL)


def _slack_hz(frequency_hz: Real, steps_hz: Real | float) -> Real:
    return np.minimum(ROUNDED_RTOL * frequency_hz + 1, _MOST_ROUNDING_IN_STEPS * steps_hz)
