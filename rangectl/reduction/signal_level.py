"""Checking the level of a scan's strongest position: against the noise, and the standard's."""

from collections.abc import Iterator

import numpy as np

from rangectl.calibration.method import CROSS_POLAR_DB
from rangectl.conditioning.likeness import CERTAIN_POINTS, has_no_pattern, noise_ceiling, noise_only
from rangectl.model.findings import EVERYTHING, GAIN, Finding, failure
from rangectl.plan.limit_line import values_of
from rangectl.plan.measurement import Measurement
from rangectl.polarization.ellipse import Real, decibels, power
from rangectl.reduction.correction import Correction
from rangectl.storage.stage import Stage

_ABOVE_EXPECTED_DB = 10.0
_LIKE_THE_STANDARD_DB = -25.0
"""A few ragged frequencies are an antenna's if they are at least this strong."""


def _over_standard_db(correction: Correction, powers: Real) -> float:
    if (solved := correction.calibration) is None:
        return np.nan
    return float(decibels(np.nanmax(powers) / np.nansum(power(solved.readings), axis=1).max()))


def only_noise(
    scan: Stage, correction: Correction, noise: Real | None, powers: Real
) -> Iterator[Finding]:
    """Fail a scan whose strongest position is noise. `powers` is by (position, port)."""
    strongest = int(np.nan_to_num(powers).max(1).argmax())
    found, why = noise_only(scan, [strongest]), ""
    is_open = noise is None and not _over_standard_db(correction, powers) > _LIKE_THE_STANDARD_DB
    if found and len(found.ports) == len(set(scan.ports)):
        why = found.why if found.certain or is_open else ""
    elif is_open and len(scan.frequency_hz) < CERTAIN_POINTS and has_no_pattern(scan, powers):
        why = "are unrelated to those at the next"
    if noise is not None and np.nanmax(powers) < noise_ceiling(noise, powers.size):
        why = why or "are no stronger than the noise"
    if why:
        message = (
            f"even at the strongest position the antenna's sweeps {why}, so they are only noise. "
            "Check that it is connected and faces the probe; raise the power, or narrow the IF "
            "bandwidth"
        )
        yield failure("only-noise", "signal", message, *EVERYTHING)


def _highest_gain_db(config: Measurement, standard_dbi: float) -> float:
    """Return how far above the standard the plan lets the antenna read."""
    if config.aut.gain is not None:
        return config.aut.gain - standard_dbi + _ABOVE_EXPECTED_DB
    bounds = (limit.bounds().get(key) for limit in config.limits for key in ("gain", "peak_gain"))
    least = [max(values_of(each.min)) for each in bounds if each and each.min is not None]
    return max(CROSS_POLAR_DB, max(least, default=-np.inf) - standard_dbi + _ABOVE_EXPECTED_DB)


def weak_standard(config: Measurement, correction: Correction, powers: Real) -> Iterator[Finding]:
    """Fail if a standard with only co-polar sweeps reads far below the antenna's peak."""
    if not ((solved := correction.calibration) and solved.method.copolar_axes):
        return
    gain_dbi = solved.standard.gain_dbi
    standard_dbi = 0.0 if gain_dbi is None else float(np.nanmean(gain_dbi))
    if (above_db := _over_standard_db(correction, powers)) > _highest_gain_db(config, standard_dbi):
        message = (
            f"the antenna reads {above_db:.0f} dB above the standard, so the standard was probably "
            "swept cross-polar. Sweep it again; or, if the antenna has that much gain, state it "
            "as `aut.gain`"
        )
        spoils = [GAIN] if len(solved.method.copolar_axes) == 1 else EVERYTHING
        yield failure("weak-standard", "standard", message, *spoils)
