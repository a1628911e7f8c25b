"""Reading parts of a pattern, with no more than a block of it in memory."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.polarization.ellipse import NO_SENSE, Real
from rangectl.report.packing import Indices
from rangectl.storage.results import NO_VALUE, Flag, Pattern, blocks

Columns = dict[str, NDArray[Any]]

_BLOCK_VALUES = 1_000_000
_BLANK = {"flags": np.uint8(Flag.not_measured), "sense": np.int8(NO_SENSE)}


def _column(found: Pattern, name: str) -> str:
    """`co_db` and `cross_db` are stored as Ludwig-3, which a circular antenna has no use for."""
    hands = {"right": ("right_db", "left_db"), "left": ("left_db", "right_db")}
    co, cross = hands.get(str(found.copolar), ("co_db", "cross_db"))
    return {"co_db": co, "cross_db": cross, "gain_db": found.gain_column}.get(name, name)


def sample(found: Pattern, names: Iterable[str], rows: Indices, frequencies: Indices) -> Columns:
    """(row, frequency) of each column that the pattern has. A row of −1 reads as not measured."""
    shape = len(rows), len(frequencies)
    columns: Columns = {
        name: np.full(shape, _BLANK.get(name, np.float32("nan")))
        for name in names
        if _column(found, name) in found.columns
    }
    for block in blocks(len(found), len(found.frequency_hz), _BLOCK_VALUES):
        if (wanted := np.flatnonzero((rows >= block.start) & (rows < block.stop))).size:
            first, last = int(rows[wanted].min()), int(rows[wanted].max())
            for name, values in columns.items():
                read = found.read(_column(found, name), slice(first, last + 1))
                values[wanted] = read[np.ix_(rows[wanted] - first, frequencies)]
    return columns


def trusted(values: NDArray[Any], flags: NDArray[np.uint8]) -> Real:
    return np.where(flags & np.uint8(NO_VALUE), np.nan, values.astype(float))


def peaks(found: Pattern) -> tuple[Real, Indices]:
    """At each frequency the highest total gain, NaN if there is none; and its position."""
    best, where = np.full(len(found.frequency_hz), -np.inf), np.zeros(len(found.frequency_hz), int)
    for block in blocks(len(found), len(found.frequency_hz), _BLOCK_VALUES):
        if found.measured[block].any():
            gain = trusted(found.read(found.gain_column, block), found.read("flags", block))
            gain[np.isnan(gain)] = -np.inf
            higher = gain.max(0) > best
            best[higher], where[higher] = gain.max(0)[higher], block.start + gain.argmax(0)[higher]
    return np.where(np.isfinite(best), best, np.nan), where
