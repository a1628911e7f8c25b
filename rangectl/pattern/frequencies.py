"""Which of a pattern's frequencies are wanted."""

import logging
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.config.sweep import FREQUENCY_RTOL, grid_text
from rangectl.errors import InputError
from rangectl.parsing import units
from rangectl.pattern.far_field import FarField
from rangectl.polarization.ellipse import Real

Wanted = str | float | Iterable[str | float] | None
Chosen = NDArray[np.intp]
"""Ascending indexes into the frequency axis."""

log = logging.getLogger(__name__)


def _wishes(wanted: Wanted) -> list[str]:
    wishes = wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    # Only a comma after a unit separates: any other may be a decimal mark.
    return [
        text
        for wish in wishes
        if wish is not None
        for text in re.split(r"(?<=[zZ])\s*,", str(wish))
    ]


def with_named_frequencies(far_field: FarField, wanted: Wanted) -> FarField:
    """For a file that states none: the wishes, if there are any, say what they are."""
    texts, count = _wishes(wanted), len(far_field.frequency_hz)
    if not texts:
        return far_field
    try:
        named = np.array([_ends_hz(each) for each in texts if ":" not in each]).ravel()
    except ValueError as error:
        raise InputError(f"--frequency: {error}") from None
    if not len(named) == len(texts) == count or (np.diff(named) <= 0).any():
        which = f"its {count:,} patterns, in rising order" if count > 1 else "its one pattern"
        raise InputError(f"states no frequency, so --frequency must name that of {which}")
    return replace(far_field, frequency_hz=named)


def choose(frequency_hz: Real, wanted: Wanted, owner: str = "run") -> Chosen:
    """Each wish is a frequency, for the nearest one measured, or a band as `LOW:HIGH`."""
    texts = _wishes(wanted)
    chosen = np.full(len(frequency_hz), not texts)
    for text in texts:
        try:
            chosen[_matches(frequency_hz, text, owner)] = True
        except ValueError as error:
            raise InputError(f"--frequency: {error}") from None
    return np.flatnonzero(chosen)


def _ends_hz(text: str) -> list[float]:
    ends = sorted(units.parse_quantity(each, units.FREQUENCY) for each in text.split(":", 1))
    if ends[0] < 1e3:
        raise ValueError(f"{text!r} needs a unit on each frequency, as in 15GHz or 14GHz:15GHz")
    return ends


def _matches(frequency_hz: Real, text: str, owner: str) -> Any:
    ends = _ends_hz(text)
    low, high = ends[0] * (1 - FREQUENCY_RTOL), ends[-1] * (1 + FREQUENCY_RTOL)
    if high < frequency_hz[0] or low > frequency_hz[-1]:
        raise ValueError(f"{text.strip()} is outside the {owner}'s {grid_text(frequency_hz)}")
    inside = (frequency_hz >= low) & (frequency_hz <= high)
    if len(ends) == 2:
        if not inside.any():
            raise ValueError(
                f"none of the {owner}'s {grid_text(frequency_hz)} is in {text.strip()}"
            )
        return inside
    nearest = np.abs(frequency_hz - ends[0]).argmin()
    if not inside[nearest]:
        nearest_text = units.frequency_text(frequency_hz[nearest])
        log.warning("%s was not measured; the nearest, %s, is taken", text.strip(), nearest_text)
    return nearest


def as_index(chosen: Chosen) -> Any:
    """A slice where that will do, since HDF5 reads one much faster than a list."""
    unbroken = chosen[-1] - chosen[0] == len(chosen) - 1
    return slice(int(chosen[0]), int(chosen[-1]) + 1) if unbroken else chosen


def hertz_text(frequency_hz: float) -> str:
    """Every digit, and no exponent. Empty for one that is not stated."""
    return "" if np.isnan(frequency_hz) else np.format_float_positional(frequency_hz, trim="-")
