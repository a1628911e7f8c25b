"""The kinds of array that pass between modules, and working on large ones in blocks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool]
Indices = NDArray[np.intp]
BLOCK_VALUES = 32_768
"""So many results are worked on at once: few enough to stay in the processor's cache."""
READ_VALUES = 1_000_000
"""So many results of one column are read at once, where little is done with them."""


def blocks(positions: int, frequencies: int, values: int = BLOCK_VALUES) -> Iterator[slice]:
    """Yield runs of positions that each hold about `values` results."""
    step = max(values // frequencies, 1)
    return (slice(at, min(at + step, positions)) for at in range(0, positions, step))


def stretches(where: Mask) -> list[slice]:
    """Return each unbroken run of true values."""
    edges = np.flatnonzero(np.diff(where, prepend=False, append=False))
    return [slice(*each) for each in edges.reshape(-1, 2).tolist()]


def as_index(chosen: Indices) -> Any:
    """Return ascending indices as a slice where that will do, which HDF5 reads much faster."""
    unbroken = chosen[-1] - chosen[0] == len(chosen) - 1
    return slice(int(chosen[0]), int(chosen[-1]) + 1) if unbroken else chosen
