"""Choosing which values go into a page, and packing them for its scripts."""

import base64
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.model.arrays import Indices
from rangectl.model.frequencies import Frequencies

Json = dict[str, Any]

_NAN, _INFINITE = -32768, 32767


def spread(count: int, most: int, keep: Iterable[int] = ()) -> Indices:
    """About `most` evenly spaced indices with both ends, and `keep`. Round steps are preferred."""
    if count <= most:
        return np.arange(count)
    least = math.ceil((count - 1) / max(most - 1, 1))
    step = next((s for s in range(least, 2 * least) if (count - 1) % s == 0), least)
    return np.unique([*range(0, count, step), count - 1, *keep])


def middle(frequency_hz: NDArray[np.float64]) -> int:
    """The frequency nearest to the middle of the band."""
    return Frequencies(frequency_hz).mid_band


def numbered(frequency_hz: NDArray[np.float64]) -> NDArray[np.float64]:
    """Where a file states no frequencies, a page counts its patterns in their place."""
    return np.arange(1.0, len(frequency_hz) + 1) if np.isnan(frequency_hz[0]) else frequency_hz


def gap_ends(values: NDArray[np.float64], gaps: NDArray[np.bool]) -> list[list[float]]:
    """The two ends of each stretch that was not measured, across which nothing is drawn."""
    return [values[at : at + 2].tolist() for at in np.flatnonzero(gaps)]


def _packed(kind: str, values: NDArray[Any]) -> Json:
    return {"packed": kind, "base64": base64.b64encode(values.tobytes()).decode()}


def pack(values: Any) -> Json:
    """Flattened. Floats keep single precision, NaN and infinity; signed integers fit a byte."""
    array = np.asarray(values)
    kind = {"f": "f4", "i": "i1"}.get(array.dtype.kind, "u1")
    if kind == "u1" and array.max(initial=0) > 0xFF:
        kind = "u2"
    return _packed(kind, array.astype(f"<{kind}"))


def pack_coarsely(values: NDArray[Any]) -> Json:
    """As `pack`, with floats to the nearest hundredth in half the room."""
    if values.dtype.kind != "f":
        return pack(values)
    hundredths = np.clip(np.rint(values * 100), -_INFINITE, _INFINITE)
    return _packed("hundredths", np.nan_to_num(hundredths, nan=_NAN).astype("<i2"))
