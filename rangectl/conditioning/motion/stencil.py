"""Interpolating in angle, at each frequency, between sweeps whose every point has its own angle.

The weights change smoothly along a sweep. They are worked out at a few moments of it, its knots,
and a polynomial carries them to the points between.
"""

from typing import NamedTuple

import numpy as np

from rangectl.model.arrays import Indices
from rangectl.polarization.ellipse import Complex, Real

KNOTS = np.linspace(0, 1, 5)
"""The knots are shares of the time from a sweep's first point to its last."""
USED, WINDOW = 5, 7
"""The first number of cycles gives a value, and the second shows how far it can be trusted."""


def _barycentric(nodes: Real) -> Real:
    """Return the weights that give the highest divided difference. Nodes are the last axis."""
    apart = nodes[..., :, None] - nodes[..., None, :]
    return np.asarray(1 / (apart + np.eye(nodes.shape[-1])).prod(-1))


def lagrange(nodes: Real, at: Real) -> Real:
    """Return weights, of the shape of `nodes`, that give the polynomial through them at `at`."""
    own = np.eye(nodes.shape[-1], dtype=bool)
    others = np.where(own, 1, (at[..., None] - nodes)[..., None, :]).prod(-1)
    return np.asarray(others * _barycentric(nodes))


class Interpolated(NamedTuple):
    """Each is (target, sweep, frequency), but for `misses`, which has two of those."""

    values: Complex
    slope: Complex
    """The slope is for each degree along the row."""
    misses: Complex
    """The value would change by these if one more cycle were used, from either side."""
    noise_in_miss: Real
    """A miss has this variance, for sweeps of unit variance."""


class Stencil:
    def __init__(self, windows: Indices, nodes_deg: Real, targets_deg: Real) -> None:
        """`windows` is (target, WINDOW), of cycles. `nodes_deg` is (cycle, sweep, knot)."""
        self.span = slice(int(windows.min()), int(windows.max()) + 1)
        """The stencil needs the sweeps of these cycles."""
        self._windows = windows - self.span.start
        window_deg = np.moveaxis(nodes_deg[windows], 1, -1)
        nearest = np.abs(window_deg.mean((1, 2)) - targets_deg[:, None]).argmin(-1)
        first = np.clip(nearest - USED // 2, 0, WINDOW - USED)
        used = first[:, None] + np.arange(USED)
        self.cycles = np.take_along_axis(windows, used, -1)
        self.in_span = self.cycles - self.span.start
        used_deg = np.moveaxis(nodes_deg[self.cycles], 1, -1)
        at_deg = np.broadcast_to(targets_deg[:, None, None], used_deg.shape[:-1])
        self.weights = lagrange(used_deg, at_deg).swapaxes(-1, -2)
        """The weights are (target, sweep, USED, knot)."""
        self._product = (at_deg[..., None] - used_deg).prod(-1)
        middle = len(KNOTS) // 2
        nudge_deg = 1e-3 * np.ptp(used_deg[:, :, middle], axis=-1)
        above, below = (
            lagrange(used_deg[:, :, middle], at_deg[..., middle] + side * nudge_deg / 2)
            for side in (1, -1)
        )
        self._others = np.zeros((*window_deg.shape[:2], 3, WINDOW))
        slope = (above - below) / nudge_deg[..., None]
        np.put_along_axis(self._others[:, :, 0], used[:, None], slope, -1)
        self._others[:, :, 1, :-1] = _barycentric(window_deg[:, :, middle, :-1])
        self._others[:, :, 2, 1:] = _barycentric(window_deg[:, :, middle, 1:])

    def apply(self, sweeps: Complex, basis: Real) -> Interpolated:
        """Interpolate the span's (cycle, sweep, frequency). `basis` is (sweep, knot, frequency)."""
        weights = self.weights @ basis
        values = sweeps[self.in_span[:, 0]] * weights[:, :, 0]
        for node in range(1, USED):
            values += sweeps[self.in_span[:, node]] * weights[:, :, node]
        # These need no precision. One matrix then serves all the targets of a sweep.
        by_cycle = np.zeros((*self._others.shape[:3], len(sweeps)), np.float32)
        np.put_along_axis(by_cycle, self._windows[:, None, None], self._others, -1)
        single = sweeps.astype(np.complex64).view(np.float32).swapaxes(0, 1)
        others = (by_cycle.transpose(2, 1, 0, 3) @ single).view(np.complex64).swapaxes(1, 2)
        product = (self._product[:, :, None] @ basis)[:, :, 0].astype(np.float32)
        noise = (self._others[:, :, 1:] ** 2).sum(-1).mean(-1, keepdims=True) * product**2
        return Interpolated(values, others[0], others[1:] * product, noise)
