"""Cutting a sweep into pieces that a small analyzer can take."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rangectl.plan.sweep import Sweep

_COST_OF_A_PIECE = 100
"""Setting up a piece takes about as long as sweeping this many points."""


@dataclass(frozen=True, eq=False)
class Piece:
    """A piece is one sweep of the unit."""

    frequency_hz: NDArray[np.float64]
    skipped: int
    """This many of its first points are discarded."""
    place: slice
    """The remaining points have this place in the whole sweep."""


def equal_size(points: int, most: int) -> int:
    return math.ceil(points / math.ceil(points / most))


def quickest_size(points: int, sizes: Iterable[int]) -> int:
    """Return the quickest size that is no longer than the sweep, and so stays inside its band."""
    fitting = (size for size in sizes if size <= points)
    return min(fitting, key=lambda size: math.ceil(points / size) * (size + _COST_OF_A_PIECE))


def cut(sweep: Sweep, size_for: Callable[[NDArray[np.float64]], int]) -> list[Piece]:
    """Cut each segment into pieces of the size that `size_for` gives for its frequencies.

    So a segment's last piece may begin among the points of the one before.
    """
    whole_hz, pieces, begins = sweep.frequency_hz(), [], 0
    for segment in sweep.as_segments():
        ends = begins + segment.points
        size = size_for(whole_hz[begins:ends])
        for first in range(begins, ends, size):
            last = min(first + size, ends)
            pieces.append(
                Piece(whole_hz[last - size : last], size - last + first, slice(first, last))
            )
        begins = ends
    return pieces
