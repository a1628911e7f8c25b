"""The shift and the turn that lay one pattern best on another."""

from collections.abc import Callable

import numpy as np

from rangectl.analysis.figures.phase_center import fit_phase
from rangectl.model.arrays import Mask
from rangectl.polarization.ellipse import Complex, Real, power

_TRIED_TURNS_DEG = np.arange(-175.0, 181, 5)
_AS_GOOD = 0.1
"""Of two turns that fit within this share, as where there is symmetry, the smaller is taken."""
_NO_BETTER = 1e-6
Turned = Callable[[float], tuple[Complex, Complex, Real]]
"""From a turn of B, this gives A and B as (direction, frequency, 2), and the directions in A."""


def overlap(a: Complex, b: Complex) -> Complex:
    """Return the inner product by (direction, frequency), with zero where either is not known."""
    return np.asarray(np.nan_to_num((a * b.conj()).sum(-1)))


def _likeness(a: Complex, b: Complex, product: Real) -> float:
    """Return a share that is 1 for patterns that are alike but for a factor."""
    is_known = np.isfinite(a + b).all(-1)
    sizes = [np.where(is_known, power(each).sum(-1), 0).sum(0) for each in (a, b)]
    return float(np.mean(product / np.maximum(np.sqrt(sizes[0] * sizes[1]), 1e-300)))


def best_turn_deg(turned: Turned, *, shifts: bool) -> float:
    from scipy.optimize import minimize_scalar

    def mismatch(turn_deg: float) -> float:
        a, b, _ = turned(turn_deg)
        # A shift changes only the phase in each direction, so the turn is found without it.
        product = np.abs(overlap(a, b)).sum(0) if shifts else np.abs(overlap(a, b).sum(0))
        return 1 - _likeness(a, b, product)

    tried = np.array([mismatch(each) for each in _TRIED_TURNS_DEG])
    if np.ptp(tried) < _AS_GOOD * tried.min() + _NO_BETTER:
        return 0.0
    dips = np.flatnonzero((tried <= np.roll(tried, 1)) & (tried <= np.roll(tried, -1)))
    minima = [
        minimize_scalar(mismatch, bounds=(near - 5, near + 5), options={"xatol": 1e-4})
        for near in _TRIED_TURNS_DEG[dips[np.argsort(tried[dips])[:8]]]
    ]
    least = min(each.fun for each in minima)
    good = [each for each in minima if each.fun <= (1 + _AS_GOOD) * least + _NO_BETTER]
    best = min(good, key=lambda each: abs(each.x))
    return float(best.x) if best.fun < mismatch(0.0) - _NO_BETTER / 100 else 0.0


def best_shift_m(a: Complex, b: Complex, toward: Real, k: Real) -> tuple[Real, Mask]:
    """Fit a shift to the phase between them, and return which of its coordinates are shown."""
    product = overlap(a, b)
    strength = np.abs(product) / np.maximum(np.abs(product).max(0), 1e-300)
    starts = strength.argmax(0)
    phase = np.angle(product * product[starts, np.arange(len(k))].conj())
    apart = np.arccos(np.clip(toward @ toward[starts].T, -1, 1))
    fit = fit_phase(toward, phase, strength, apart)
    return np.median(fit.shift_rad / k[:, None], axis=0), np.asarray(fit.is_shown.any(0))
