"""What is left of a calibration's errors once noise and echoes, which the intervals have, are out.

Those two change quickly with frequency and a fault of the range does not, so averaging parts them.
"""

import contextlib

import numpy as np

from rangectl.calibration.cautions import BEYOND_NOISE
from rangectl.calibration.solving import SolvedCalibration, calibrate
from rangectl.conditioning.gate import GateMisses
from rangectl.conditioning.readings import gate_for
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.polarization.fast_method import Degenerate, disagreement_db, invert
from rangectl.storage.run import Run
from rangectl.system.errors import CalibrationError

MOST_FROM_NOISE = 25.0
"""Noise alone seldom makes two calibrations differ by so many times their shares of noise."""
_ROUNDING = 1e-12
_AVERAGED_HZ, _AVERAGED_SHARE, _AVERAGED_POINTS = 200e6, 0.25, 9
"""Values are averaged over the widest of these. Over 200 MHz, echoes from 10 ns on cancel."""


def noise_share(c: SolvedCalibration) -> Real:
    """Return a reading's noise over the weaker port's power, by frequency; or 0 if unknown."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.zeros(len(c.level)) if c.noise is None else c.noise / c.level


def _averaged(values: Complex, frequency_hz: Real) -> Complex:
    """Return a running sum of (row, frequency, column), under a Hann window."""
    from scipy.signal import fftconvolve

    points = len(frequency_hz)
    wanted = max(_AVERAGED_HZ / np.median(np.diff(frequency_hz)), _AVERAGED_SHARE * points)
    width = min(max(int(wanted), _AVERAGED_POINTS), points)
    sums = fftconvolve(values, np.hanning(width + 2)[None, 1:-1, None], "valid", axes=1)
    return np.pad(sums, ((0, 0), (width // 2, (width - 1) // 2), (0, 0)), "edge")


def residual_db(run: Run, c: SolvedCalibration, limit_db: float) -> Real:
    """Return the misfit that neither noise nor echoes explain, as far as the limit needs that."""
    stage = run.stages["calibration"]
    is_more = 10 ** (c.residual_db / 10) > BEYOND_NOISE * noise_share(c) + _ROUNDING
    left_db = np.where(is_more, c.residual_db, -np.inf)
    if (left_db > limit_db).any() and run.plan.gate:
        with contextlib.suppress(GateMisses, CalibrationError):
            c = calibrate(run, c.standard, gate_for(stage, run.plan.gate))
            left_db = np.fmin(left_db, c.residual_db)
    if (left_db > limit_db).any() and len(left_db) >= _AVERAGED_POINTS:
        # Each port loses its delay, alike at every orientation, so readings that fit still do.
        readings = np.where(c.wild[:, None], 0, c.readings)
        strongest = readings[power(readings).sum(1).argmax(0), :, [0, 1]].T
        averaged = _averaged(readings * np.exp(-1j * np.angle(strongest)), stage.frequency_hz)
        with contextlib.suppress(Degenerate):
            left_db = np.fmin(left_db, c.method.fit(averaged, c.jones, c.rolls_deg)[1])
    return left_db


@np.errstate(divide="ignore", invalid="ignore")
def apart_db(
    c: SolvedCalibration,
    responses: Complex,
    worst_db: Real,
    limit_db: float | None,
    frequency_hz: Real,
) -> Real:
    """Return the worst difference between responses, averaged where noise could explain it."""
    may_be_noise = 10 ** (worst_db / 10) < MOST_FROM_NOISE * 2 * noise_share(c)
    is_needed = limit_db is not None and (may_be_noise & (worst_db > limit_db)).any()
    if not is_needed or len(frequency_hz) < _AVERAGED_POINTS:
        return worst_db
    changes = invert(c.response) @ responses
    changes = changes / np.trace(changes, axis1=-2, axis2=-1)[..., None, None]
    changes = np.where(c.wild[:, None], 0, np.nan_to_num(changes.reshape(len(responses), -1, 4)))
    changes = _averaged(changes, frequency_hz).reshape(responses.shape)
    pairs = (disagreement_db(changes[at], changes[:at]).max(0) for at in range(1, len(changes)))
    return np.where(may_be_noise, np.fmin(worst_db, np.max([*pairs], axis=0)), worst_db)
