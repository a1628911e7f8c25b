"""What taking a scan in motion adds: a term of the budget, a flag, and its findings."""

import math
from collections.abc import Iterator

import numpy as np

from rangectl.conditioning.motion.aliasing import widest_step_deg
from rangectl.conditioning.motion.lag import UNKNOWN
from rangectl.conditioning.motion.on_grid import GriddedSweeps, MotionErrors
from rangectl.conditioning.motion.sampling import misses_too_much
from rangectl.model.arrays import Indices, Mask
from rangectl.model.findings import EVERYTHING, Finding, failure, note, warning
from rangectl.model.flags import Flag
from rangectl.polarization.ellipse import Complex, Real, decibels, pair, power
from rangectl.polarization.fast_method import apply
from rangectl.polarization.uncertainty import K95, Sensitivity
from rangectl.storage.outcome import MotionOutcome
from rangectl.storage.run import Run

_MOST_AT_REST = 1e-3
_LEAST_FAST_POSITIONS = 3
"""A field that goes on to alias is too fast at this many positions of its row, or more."""


def is_undersampled(errors: MotionErrors, level: Real, noise: Real | None) -> Mask:
    """Return where the step is too coarse. `level` is both ports' power, `noise` a reading's."""
    change = power(errors.slope).sum(1) * errors.step_deg[:, None] ** 2
    of_noise = 0.0 if noise is None else noise * errors.noise_in_miss.sum(1)
    return misses_too_much(errors.miss.sum(1), level + change, of_noise)


def motion_variances(errors: MotionErrors, inverse: Complex, sensitivity: Sensitivity) -> Real:
    """Return the budget's term for motion, as `Sensitivity` gives variances."""
    ports = errors.slope.shape[1]
    slope = pair(errors.slope[:, 0], errors.slope[:, 1] if ports == 2 else 0)
    variances = sensitivity.of_change(apply(inverse, slope)) * errors.common_deg2[:, None]
    # An angle's error has one phase, where noise has any. Twice its size covers the worst.
    by_port = errors.miss + 2 * power(errors.slope) * errors.apart_deg2[:, None, None]
    for port in range(ports):
        variances += sensitivity.of_noise(inverse[..., [port]], by_port[:, port])
    if errors.misfit > _MOST_AT_REST:
        variances += 2 * errors.misfit * (errors.step_deg[:, None] > 0)
    return variances


def motion_outcome(sweeps: GriddedSweeps) -> MotionOutcome:
    stepped, figures = int((sweeps.done & ~sweeps.moved.any(1)).sum()), {}
    if sweeps.rows:
        angle_sigma_deg = np.sqrt(np.median(sweeps.common_deg2[sweeps.step_deg > 0]))
        figures = {
            "speed_deg_per_s": np.median([np.nanmedian(each.placed.speed) for each in sweeps.rows]),
            "lag_s": sweeps.lag.timing.lag_s,
            "lag_uncertainty_s": K95 * sweeps.lag.sigma.lag_s,
            "angle_uncertainty_deg": K95 * angle_sigma_deg,
        }
    rows = len(sweeps.rows)
    return MotionOutcome.of(axis=sweeps.axis, stepped_positions=stepped, rows=rows, **figures)


def motion_findings(run: Run, sweeps: GriddedSweeps, too_fast: Indices) -> Iterator[Finding]:
    """Yield what the motion cost. `too_fast` counts each position's `undersampled` results."""
    assert run.plan.measurement
    scan, radius_m = run.stages["measurement"], run.plan.measurement.aut.radius
    if sweeps.rows and sweeps.lag is UNKNOWN:
        message = (
            "no sweep at rest shows how late the angle readings are, so the angles are unknown"
        )
        moved = sweeps.in_rows(too_fast > 0, 0, 0)
        yield warning("lag-unknown", message, *EVERYTHING).at_positions(moved)
    if (lost := sweeps.lost).any():
        where = scan.positions.numbered_text(lost)
        message = f"the sweeps taken in motion leave a gap at {where}. There is no result there"
        yield failure("motion-gap", "motion", message, *EVERYTHING).at_positions(lost)
    if too_fast.any():
        message = (
            f"at {too_fast.sum():,} results the field changes too fast with {sweeps.axis} for a "
            "scan in motion. Use a finer step, or step the scan"
        )
        yield warning("motion-too-fast", message, *EVERYTHING).where_flagged(Flag.undersampled)
    widest_deg = widest_step_deg(radius_m, scan.frequency_hz) if radius_m else math.inf
    if (may_alias := sweeps.in_rows(too_fast > 0, _LEAST_FAST_POSITIONS, widest_deg)).any():
        message = (
            f"where the field changes too fast with {sweeps.axis}, the rest of the row may be "
            "aliased, and only look smooth"
        )
        yield warning("row-may-be-aliased", message, *EVERYTHING).at_positions(may_alias)
    if differing := sum(each.differs_at_rest for each in sweeps.rows):
        message = (
            f"in {differing:,} of {len(sweeps.rows):,} rows a position swept at rest is nothing "
            "like the same in motion, so the whole row is flagged"
        )
        yield warning("row-differs-at-rest", message, *EVERYTHING).where_flagged(Flag.undersampled)
    if sweeps.lag.misfit > _MOST_AT_REST and not too_fast.any():
        message = (
            f"a position that was taken both in motion and at rest differs by "
            f"{decibels(sweeps.lag.misfit):.0f} dB of its field, which is added to the intervals. "
            "Look for sway, a flexing cable or drift"
        )
        yield note("differs-at-rest", message)
