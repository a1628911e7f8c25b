"""A field on a sphere as a sum of spherical waves, and the sum as a field.

Under exp(+jωt), with u = mP/sin θ and v = dP/dθ, both over √(n(n+1)), the field is
Σ exp(jmφ) [te·(ju θ̂ − v φ̂) + tm·(v θ̂ + ju φ̂)]. Then Eθ − jEφ has the coefficients tm + j·te of
v + u, and Eθ + jEφ has tm − j·te of v − u: two scalar transforms.

A field is given as *hands*, (2, φ, θ, frequency): its right- and left-hand parts on the Ludwig-3
axes, with θ in even steps from pole to pole, and φ in even steps round a whole turn. The work is
done in the precision of the input.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.nearfield.functions import Tables, analysis_tables
from rangectl.polarization.ellipse import Real, power

Hands = NDArray[Any]

MAX_DEGREE = 1000
_SAMPLES_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Waves:
    te: NDArray[Any]
    tm: NDArray[Any]
    """Each is (order from −M to M, degree from 0, frequency)."""

    @property
    def degree(self) -> int:
        return int(self.te.shape[1] - 1)

    @property
    def order(self) -> int:
        return len(self.te) // 2

    def power(self) -> Real:
        """Return the power by order and degree. Its sum is the mean of |field|² over the sphere."""
        return (power(self.te) + power(self.tm)) / 2

    def up_to(self, degree: int, order: int) -> "Waves":
        order = min(degree, order)
        kept = slice(self.order - order, self.order + order + 1), slice(degree + 1)
        return Waves(self.te[kept], self.tm[kept])

    def scaled(self, te: NDArray[Any], tm: NDArray[Any]) -> "Waves":
        """Return the waves times a factor for each (degree, frequency)."""
        return Waves(self.te * te.astype(self.te.dtype), self.tm * tm.astype(self.tm.dtype))


def frequencies_at_once(samples: int) -> int:
    """Return a count that is enough for fast matrix products, and keeps memory small."""
    return max(_SAMPLES_AT_ONCE // samples, 1)


def _mirror_signs(degree: int, order: int, dtype: Any) -> NDArray[Any]:
    """Return the signs, (order, degree, 1), that turn v + u at 180° − θ into v − u at θ."""
    sums = np.arange(order + 1)[:, None] + np.arange(degree + 1)
    return np.where(sums % 2, 1, -1).astype(dtype)[..., None]


class Analysis:
    """An analysis finds every wave that one grid of samples can tell apart."""

    def __init__(self, thetas: int, phis: int, first_phi_deg: float = 0.0, dtype: Any = "f4"):
        self.degree = min(thetas - 2, MAX_DEGREE)
        self.order = min((phis - 1) // 2, self.degree)
        self._real, self._first_phi = np.dtype(dtype), math.radians(first_phi_deg)
        self._tables = analysis_tables(self.degree, self.order, thetas - 1, dtype)

    def __call__(self, hands: Hands) -> Waves:
        from scipy import fft

        kind = np.result_type(self._real, np.complex64)
        _, phis, thetas, count = hands.shape
        right, left = fft.fft(hands.astype(kind, copy=False), axis=1, norm="forward")
        sums = np.zeros((self.order + 1, self.degree + 1, 4, count), kind)
        parts = np.empty((thetas, 4, count), kind)
        for m, table in enumerate(self._tables):
            # The right hand's order in φ is one above the wave's, and the left's one below.
            orders = m - 1, 1 - m, m + 1, -m - 1
            for at, (hand, k) in enumerate(zip((left, right, right, left), orders, strict=True)):
                turn = np.exp(-1j * k * self._first_phi) * math.sqrt(0.5)
                np.multiply(hand[k % phis, :: 1 if at < 2 else -1], kind.type(turn), parts[:, at])
            flat = sums[m, m:].reshape(-1, 4 * count).view(self._real)
            np.matmul(table, parts.reshape(thetas, -1).view(self._real), flat)
        sums[:, :, 2:] *= _mirror_signs(self.degree, self.order, self._real)[..., None]
        plus = np.concatenate([sums[:0:-1, :, 3], sums[:, :, 0]])
        minus = np.concatenate([sums[:0:-1, :, 1], sums[:, :, 2]])
        return Waves((minus - plus) * 1j, plus + minus)


class Synthesis:
    """A synthesis sums waves up to one degree and order, on one grid that begins at φ = 0."""

    def __init__(self, degree: int, order: int, thetas: int, phis: int, dtype: Any = "f4") -> None:
        self._shape, self._real = (2, phis, thetas), np.dtype(dtype)
        self._tables = Tables(degree, order, np.linspace(0, np.pi, thetas), lambda _, g: g, dtype)

    def __call__(self, waves: Waves) -> Hands:
        from scipy import fft

        kind, order = np.result_type(self._real, np.complex64), waves.order
        (_, phis, thetas), count = self._shape, waves.te.shape[-1]
        te, tm = waves.te * (1j * math.sqrt(0.5)), waves.tm * math.sqrt(0.5)
        up, down = slice(order, None), slice(order, None, -1)
        sums = np.empty((order + 1, waves.degree + 1, 4, count), kind)
        np.add(tm[up], te[up], sums[:, :, 0])
        np.subtract(tm[down], te[down], sums[:, :, 1])
        np.subtract(tm[up], te[up], sums[:, :, 2])
        np.add(tm[down], te[down], sums[:, :, 3])
        sums[:, :, 2:] *= _mirror_signs(waves.degree, order, self._real)[..., None]
        spectrum = np.zeros((*self._shape, count), kind)
        right, left = spectrum
        for m, table in enumerate(self._tables):
            flat = sums[m, m:].reshape(-1, 4 * count).view(self._real)
            parts = (table.T @ flat).view(kind).reshape(thetas, 4, count)
            # On a grid that is coarse in φ, several orders fall on one.
            left[(m - 1) % phis] += parts[:, 0]
            right[(1 - m) % phis] += parts[:, 1]
            if m:
                right[(m + 1) % phis] += parts[::-1, 2]
                left[(-m - 1) % phis] += parts[::-1, 3]
        return np.asarray(fft.ifft(spectrum, axis=1, norm="forward", overwrite_x=True))
