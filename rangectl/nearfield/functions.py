"""The functions of θ in a spherical wave, as tables that serve every frequency.

With P the Legendre function of degree n and order m (∫P² sin θ dθ = 1, no Condon-Shortley sign),
G = (dP/dθ + mP/sin θ) / √(n(n+1)). That is Wigner's d of orders m and 1, scaled so that
∫G² sin θ dθ = 1. It is all that is needed: its other forms are mirror images.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.polarization.ellipse import Real

_VALUES_AT_ONCE = 1_000_000
_KEPT_BYTES = 150_000_000
_NEGLIGIBLE = 1e-25
"""Smaller numbers would soon be subnormal in single precision, and slow every product."""


def wave_functions(orders: range, degree: int, theta: Real) -> Real:
    """Return G by (order, degree, θ), with zero where n < max(m, 1). `theta` is in radians."""
    m, cos = np.array(orders, float)[:, None], np.cos(theta)
    table = np.zeros((len(orders), degree + 1, len(theta)))
    for at, order in enumerate(orders):
        table[at, max(order, 1)] = _lowest(order, theta)

    def coupling(n: int) -> Real:
        squared = np.maximum(n * n - m * m, 0) * (n * n - 1) / (4 * n * n - 1)
        return np.asarray(np.sqrt(squared) / n)

    for n in range(max(orders[0], 1), degree):
        begun = slice(0, n - orders[0] + 1)
        ahead = (cos - m[begun] / (n * (n + 1))) * table[begun, n]
        ahead -= coupling(n)[begun] * table[begun, n - 1]
        table[begun, n + 1] = ahead / coupling(n + 1)[begun]
    return table


def _lowest(m: int, theta: Real) -> Real:
    if m == 0:
        return np.asarray(-math.sqrt(0.75) * np.sin(theta))
    log_size = math.lgamma(2 * m + 1) - math.lgamma(m + 2) - math.lgamma(m) - (m - 1) * math.log(4)
    size = math.sqrt((m + 0.5) * math.exp(log_size))
    return np.asarray(size * np.cos(theta / 2) ** 2 * np.sin(theta) ** (m - 1))


def series_terms(theta: Real, intervals: int, *, is_cosine: bool) -> Real:
    """Return, as (θ, term), the cosines or sines that even samples from pole to pole determine."""
    if is_cosine:
        return np.asarray(np.cos(np.outer(theta, np.arange(intervals + 1))))
    return np.asarray(np.sin(np.outer(theta, np.arange(1, intervals))))


def resampling(intervals: int, theta: Real, *, is_cosine: bool) -> Real:
    """Return the matrix from a series' even samples, pole to pole, to its values at `theta`."""
    even = series_terms(np.linspace(0, np.pi, intervals + 1), intervals, is_cosine=is_cosine)
    weights = np.r_[0.5, np.ones(intervals - 1), 0.5]
    analysis = (even.T * weights) / (weights @ even**2)[:, None]
    return np.asarray(series_terms(theta, intervals, is_cosine=is_cosine) @ analysis)


class Tables:
    """Each order m from 0 up has a matrix (degree from m up, θ). Small ones are kept."""

    def __init__(
        self, degree: int, order: int, theta: Real, finish: Callable[[int, Real], Real], dtype: Any
    ) -> None:
        self._degree, self._order, self._theta = degree, order, theta
        self._finish, self._dtype = finish, np.dtype(dtype)
        size = (order + 1) * (degree + 1 - order / 2) * len(theta) * self._dtype.itemsize
        self._kept = list(self._made()) if size <= _KEPT_BYTES else None

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return self._made() if self._kept is None else iter(self._kept)

    def _made(self) -> Iterator[NDArray[Any]]:
        step = max(_VALUES_AT_ONCE // ((self._degree + 1) * len(self._theta)), 8)
        for first in range(0, self._order + 1, step):
            orders = range(first, min(first + step, self._order + 1))
            block = wave_functions(orders, self._degree, self._theta)
            for m, table in zip(orders, block, strict=True):
                finished = self._finish(m, table[m:])
                yield np.where(np.abs(finished) < _NEGLIGIBLE, 0, finished).astype(self._dtype)


def analysis_tables(degree: int, order: int, intervals: int, dtype: Any) -> Tables:
    """Return tables that take even samples in θ to the coefficients of each order.

    Each order is a cosine or a sine series in θ, so it can be moved exactly onto the nodes of
    Gauss-Legendre quadrature. The tables do that and the integral in one.
    """
    cos, weights = np.polynomial.legendre.leggauss(intervals + 1)
    nodes = np.arccos(cos)
    by_parity = [resampling(intervals, nodes, is_cosine=odd) for odd in (False, True)]

    def finish(m: int, table: Real) -> Real:
        projection = (table * weights) @ by_parity[m % 2]
        # At a pole only one sign of order 1 has a field. The rest is noise.
        projection[:, [-1] if m == 1 else [0, -1]] = 0
        return np.asarray(projection)

    return Tables(degree, order, nodes, finish, dtype)
