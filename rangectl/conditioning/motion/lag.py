"""How late the readings are, from a position that a row has passed in motion and seen at rest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rangectl.conditioning.motion.aliasing import AliasTest
from rangectl.conditioning.motion.fitting import Fit, fit, smooth_power
from rangectl.conditioning.motion.row import MovingRow, Placed, Timing
from rangectl.conditioning.motion.sampling import NOISE_IN_FOURTH, roughness
from rangectl.conditioning.motion.stencil import USED
from rangectl.conditioning.motion.track import Track, changes
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.storage.motion import AT_REST

_EXPECTED = np.array([0.25, 0.1])
"""A lag and a stretch have these sigmas before any sweep has shown them."""
_DRIFT = 0.002
"""The path may drift this much, in nepers and radians, before the sweep at rest."""
_LONGEST_LAG_S = 2.0
_MOST_STARTS = 12
_MOST_MISFIT = 0.05
_GOOD_ENOUGH_STEPS = 0.02
_BESIDE, _NOISE_IN_MISFIT = 10, 30.0
"""So many cycles on each side show the noise. By chance, a misfit stays within this multiple."""
_MISS_IN_FOURTH = 0.03
"""Interpolating misses by this share of a fourth difference."""


class Lag(NamedTuple):
    timing: Timing
    sigma: Timing
    misfit: float = 0.0
    """The sweeps at rest still differ beyond noise by this share of their power."""

    @property
    def is_sound(self) -> bool:
        """Return whether the moving sweeps are enough like those at rest to show the lag."""
        return self.misfit < _MOST_MISFIT


UNKNOWN = Lag(Timing(), Timing(*_EXPECTED))


def _fitted_timing(row: MovingRow, track: Track, lag_s: float) -> tuple[Placed, Fit, int] | None:
    """Fit the timing by Gauss-Newton steps. Also return the cycle nearest the position at rest."""
    at_rest, timing = row.extra_sweeps[AT_REST], Timing(lag_s)
    target_deg, level = row.direction * row.record.at_rest_deg[None], float(power(at_rest).mean())
    asked_deg = row.targets_deg[[np.abs(row.targets_deg - target_deg).argmin()]]
    if abs(asked_deg - target_deg) <= track.quantum_deg / 2:  # The reading is that, rounded.
        target_deg = asked_deg
    best, expected = None, np.array([*_EXPECTED, _DRIFT, _DRIFT])
    for _ in range(8):
        placed = Placed(row, track, timing)
        covered, windows = placed.windows(target_deg)
        if not covered[0]:
            break
        apart_deg = np.abs(placed.nodes_deg[windows[0]].mean((1, 2)) - target_deg)
        nearest = int(windows[0, apart_deg.argmin()])
        made = placed.interpolate(windows, target_deg)
        values, slope = made.values[0], made.slope[0]
        of_lag = -slope.astype(complex) * placed.speed[nearest]
        effects = np.array([of_lag, of_lag * row.from_middle_s, values, 1j * values])
        difference = at_rest - values + np.tensordot(timing, effects[:2], 1)
        fitted = fit(difference, effects, expected, level, smooth_power(made.misses))
        change_s, timing = abs(fitted.values[0] - timing.lag_s), Timing(*fitted.values[:2].tolist())
        best = Placed(row, track, timing), fitted, nearest
        if change_s * placed.speed[nearest] < 1e-4 * row.step_deg:
            return best
    if best is None:
        return None
    # It has not settled, so its last step explains nothing.
    *_, misfit, smooth = fit(at_rest - values, effects, np.zeros(len(effects)), level)
    return best[0], fitted._replace(misfit=misfit, smooth_misfit=smooth), nearest


def measured_lag(row: MovingRow) -> Lag | None:
    """Return a row's lag, or None if it has no sweeps at rest or does not cover their position."""
    if np.isnan(row.record.at_rest_deg):
        return None
    # No reading can be later than the first sign of the move.
    most_s = min(changes(row.record)[0][1] - row.record.time_s[0], _LONGEST_LAG_S)
    step_s = float(np.median(np.diff(row.times_s[row.taken, 0])))
    starts_s = np.arange(0, most_s + step_s / 2, max(step_s, most_s / _MOST_STARTS))
    track = row.track(0.0, most_s)
    tries = [each for start_s in starts_s if (each := _fitted_timing(row, track, start_s))]
    if not tries:
        return None
    # The other side of a lobe may fit as well, so the least lag that fits is taken.
    least = min(each[1].misfit for each in tries)
    fitting = (each for each in tries if each[1].misfit <= 2 * least + 1e-6)
    best = min(fitting, key=lambda each: abs(each[0].timing.lag_s))
    if not (lag := _lag(*best)).is_sound:
        return lag
    lag_s = lag.timing.lag_s
    better = _fitted_timing(row, row.track(lag_s, lag_s), lag_s)
    return _lag(*better) if better else lag


def _lag(placed: Placed, fitted: Fit, nearest: int) -> Lag:
    of_angles = placed.track.variance(placed.middles_s[nearest, :1], 0.0)[0][0]
    of_angles += placed.track.quantum_deg**2 / 12  # The reading at rest is rounded too.
    variance = np.diag(fitted.covariance)[:2] + np.r_[of_angles / placed.speed[nearest] ** 2, 0]
    # A few frequencies cannot tell a misfit from noise, but the cycles beside it can.
    sweeps = placed.row.read(
        slice(max(nearest - _BESIDE, 0), min(nearest + _BESIDE + 1, len(placed.row.times_s)))
    )
    level = power(placed.row.extra_sweeps[AT_REST]).mean() + np.finfo(float).tiny
    beyond_noise = fitted.misfit - _NOISE_IN_MISFIT * float(roughness(sweeps).mean() / level)
    misfit = max(fitted.smooth_misfit, beyond_noise) + float((fitted.values[2:] ** 2).sum())
    return Lag(placed.timing, Timing(*np.sqrt(variance).tolist()), misfit)


def combined(lags: Sequence[Lag]) -> Lag:
    """Return the weighted mean of the lags. Its uncertainty is widened if they disagree."""
    if not (lags := [each for each in lags if each.is_sound]):
        return UNKNOWN
    values, weights = np.array([e.timing for e in lags]), np.array([e.sigma for e in lags]) ** -2.0
    mean = (weights * values).sum(0) / weights.sum(0)
    excess = (weights * (values - mean) ** 2).sum(0) / max(len(lags) - 1, 1)
    # Each already holds what was expected beforehand, which counts only once.
    known = np.maximum(weights.sum(0) - (len(lags) - 1) / _EXPECTED**2, weights.max(0))
    sigma = np.sqrt(np.maximum(excess, 1) / known)
    misfit = lags[int(weights[:, 0].argmax())].misfit
    return Lag(Timing(*mean.tolist()), Timing(*sigma.tolist()), misfit)


def where_to_rest(sweeps: Complex, frequency_hz: Real) -> tuple[int, float]:
    """Return the last of a row's cycles that shows the lag well, and how well, in steps.

    There the field changes fast against its noise and drift, but is still well sampled. The last
    such cycle is the nearest to go back to.
    """
    flat = sweeps.reshape(len(sweeps), -1)
    level, fourth = power(flat[2:-2]).mean(1), power(np.diff(flat, 4, axis=0)).mean(1)
    noise = np.quantile(fourth, 0.1) / NOISE_IN_FOURTH
    change = power(flat[3:-1] - flat[1:-3]).mean(1) / 4 - noise / 2
    miss = _MISS_IN_FOURTH**2 * np.maximum(fourth - 2 * NOISE_IN_FOURTH * noise, 0)
    doubt = _DRIFT**2 * level + noise / flat.shape[1] + miss
    cycles = np.arange(len(level))[:, None] + np.arange(USED)
    change[AliasTest(frequency_hz).aliased(sweeps, cycles).any(1)] = 0
    sigma = np.sqrt(doubt / np.maximum(change, 1e-6 * doubt + np.finfo(float).tiny))
    last = int(np.flatnonzero(sigma <= max(2 * sigma.min(), _GOOD_ENOUGH_STEPS))[-1])
    return last + USED // 2, max(float(sigma[last]), _GOOD_ENOUGH_STEPS)
