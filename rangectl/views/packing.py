"""Choosing which values go into a page, and packing them for its scripts."""

import base64
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from rangectl.model.arrays import Indices, Mask
from rangectl.model.frequencies import Frequencies
from rangectl.polarization.ellipse import Real

Json = dict[str, Any]
MOST_FREQUENCIES = 2001
_NAN, _INFINITE = -32768, 32767


def every_nth(count: int, most: int, keep: Iterable[int] = ()) -> Indices:
    """Return about `most` indices with both ends, and `keep`. Round steps are preferred."""
    if count <= most:
        return np.arange(count)
    least = math.ceil((count - 1) / max(most - 1, 1))
    step = next((s for s in range(least, 2 * least) if (count - 1) % s == 0), least)
    return np.unique([*range(0, count, step), count - 1, *keep])


class Thinned(list[str]):
    """This lists what a page has no room for, in a line for each part that was thinned."""

    def record(self, part: str, kept: int, count: int, noun: str) -> None:
        if kept < count and (line := f"{part}: {kept:,} of {count:,} {noun}") not in self:
            self.append(line)

    def choose(
        self, part: str, count: int, noun: str, most: int, keep: Iterable[int] = ()
    ) -> Indices:
        self.record(part, len(kept := every_nth(count, most, keep)), count, noun)
        return kept

    def frequencies(self, part: str, every: Frequencies, most: int, *keep: int) -> Indices:
        """Return about `most` frequencies. Both ends, mid-band and `keep` are always kept."""
        kept = np.union1d(every.spread(max(most, 2)), [every.mid_band, *keep])
        self.record(part, len(kept), len(every), "frequencies")
        return kept


def numbered(frequencies: Frequencies) -> Real:
    """Return the frequencies; or, where a file states none, the numbers of its patterns."""
    return frequencies.hz if frequencies.are_stated else np.arange(1.0, len(frequencies) + 1)


def gap_ends(values: Real, gaps: Mask) -> list[list[float]]:
    """Return the two ends of each stretch that was not measured, where nothing is drawn."""
    return [values[at : at + 2].tolist() for at in np.flatnonzero(gaps)]


def pack(values: Any, *, coarsely: bool = False) -> Json:
    """Flatten an array. Floats keep NaN, infinity, and single precision or only hundredths."""
    array = np.asarray(values)
    kind = {"f": "f4", "i": "i1"}.get(array.dtype.kind) or ("u2" if (array > 255).any() else "u1")
    if coarsely and kind == "f4":
        hundredths = np.clip(np.rint(array * 100), -_INFINITE, _INFINITE)
        kind, array = "i2", np.nan_to_num(hundredths, nan=_NAN)
    text = base64.b64encode(array.astype(f"<{kind}").tobytes()).decode()
    return {"packed": "hundredths" if kind == "i2" else kind, "base64": text}


def pack_each(arrays: Mapping[str, Any], *, coarsely: bool = False) -> Json:
    return {name: pack(values, coarsely=coarsely) for name, values in arrays.items()}


def chart(key: str, title: str, unit: str, traces: Mapping[str, Any], **more: Any) -> Json:
    """Return a line chart for `drawCharts` in band.js, which lists what `more` may hold."""
    return {"key": key, "title": title, "unit": unit, "traces": pack_each(traces)} | more
