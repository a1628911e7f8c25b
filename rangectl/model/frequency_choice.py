"""The frequencies that a user asks for, as `--frequency` gives them."""

import re
from collections.abc import Iterable

import numpy as np

from rangectl.model import units
from rangectl.model.arrays import Indices
from rangectl.model.findings import warn
from rangectl.model.frequencies import FREQUENCY_RTOL, Frequencies
from rangectl.polarization.ellipse import Real
from rangectl.system.errors import InputError

Wanted = str | float | Iterable[str | float] | None


def _wishes(wanted: Wanted) -> list[tuple[str, list[float]]]:
    """Return each wish as it was written, and its one frequency or the two ends of its band."""
    given = wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    # Only a comma after a unit separates: any other may be a decimal mark.
    parts = (re.split(r"(?<=[zZ])\s*,", str(each)) for each in given if each is not None)
    return [(text.strip(), _ends_hz(text)) for part in parts for text in part]


def _ends_hz(text: str) -> list[float]:
    ends = sorted(units.parse_option(e, units.FREQUENCY, "--frequency") for e in text.split(":", 1))
    if ends[0] < units.LEAST_HZ:
        raise InputError(
            f"--frequency: {text!r} needs a unit on each frequency, as in 15GHz or 14GHz:15GHz"
        )
    return ends


def named(unstated: Frequencies, wanted: Wanted) -> Real:
    """Return the frequencies of a file that states none, if the user says what they are."""
    wishes, count = [ends for _, ends in _wishes(wanted)], len(unstated)
    if not wishes:
        return unstated.hz
    named_hz = np.concatenate(wishes)
    if not len(named_hz) == len(wishes) == count or (np.diff(named_hz) <= 0).any():
        which = f"its {count:,} patterns, in rising order" if count > 1 else "its one pattern"
        raise InputError(f"states no frequency, so --frequency must name that of {which}")
    return named_hz


def choose(frequencies: Frequencies, wanted: Wanted, owner: str = "run") -> Indices:
    """Return what is wanted: the nearest to each frequency, and all in each band `LOW:HIGH`."""
    hz, wishes = frequencies.hz, _wishes(wanted)
    chosen = np.full(len(hz), not wishes)
    for text, ends_hz in wishes:
        low, high = ends_hz[0] * (1 - FREQUENCY_RTOL), ends_hz[-1] * (1 + FREQUENCY_RTOL)
        inside = (hz >= low) & (hz <= high)
        if high < hz[0] or low > hz[-1]:
            raise InputError(f"--frequency: {text} is outside the {owner}'s {frequencies}")
        if len(ends_hz) == 2 and not inside.any():
            raise InputError(f"--frequency: none of the {owner}'s {frequencies} is in {text}")
        nearest = int(frequencies.nearest(ends_hz[0]))
        chosen[inside if len(ends_hz) == 2 else nearest] = True
        if not inside.any():
            taken = units.frequency_text(hz[nearest])
            warn("nearest-frequency", f"{text} was not measured; the nearest, {taken}, is taken")
    return np.flatnonzero(chosen)
