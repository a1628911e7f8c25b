"""The point from which a beam seems to come: the best fit of its phase to k r̂·d + a constant."""

from typing import NamedTuple

import numpy as np

from rangectl.analysis.figures.reasons import FEW_IN_BEAM
from rangectl.model.arrays import Indices, Mask
from rangectl.model.field import Field
from rangectl.model.findings import Finding, note
from rangectl.nearfield.sampling import wavenumber
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.polarization.frames import unit_vectors

WIDEST_CONE_DEG = 60.0
_EDGE_OF_THE_CONE = 0.1
"""Of the peak's power."""
_ON_BORESIGHT_DEG = 5.0
_LEAST_SAMPLES = 5
_LARGEST_RESIDUAL_DEG = 30.0
_LARGEST_DEVIATION_RAD = 2 * np.pi / 10
"""A coordinate that is less certain than a tenth of a wavelength is not given."""
_SAME_DIRECTION_RAD = 1e-3
_NOT_SPHERICAL = note(
    "phase-not-spherical", "the phase is far from spherical, or turns too fast for the step"
)


class PlaneFit(NamedTuple):
    shift_rad: Real
    """(frequency, 3): k·d, with no part along what the directions cannot show."""
    is_shown: Mask
    residual_deg: Real


class PhaseCenters(NamedTuple):
    position_m: Real
    """(frequency, 3), with NaN for a coordinate that the scan does not show."""
    residual_deg: Real
    cone_deg: Real
    why_not: list[Finding | None]


def fit_phase(toward: Real, phase: Real, weights: Real, apart_rad: Real) -> PlaneFit:
    """`toward` is (sample, 3), and the others (sample, frequency).

    The fit grows outward from where `apart_rad` and the phase are zero, and each stage unwraps
    the next. So the phase may turn many times, if less than half a turn in the first step.
    """
    design = np.c_[toward - toward.mean(0), np.ones(len(toward))]
    products = (design[:, :, None] * design[:, None, :]).reshape(-1, 16)
    beside = np.where((apart_rad > _SAME_DIRECTION_RAD) & (weights > 0), apart_rad, np.pi)
    reach, farthest = 1.1 * beside.min(0), np.where(weights > 0, apart_rad, 0).max(0)
    solution = np.zeros((phase.shape[1], 4))
    while True:
        used = weights * (apart_rad <= reach)
        misses = (phase - design @ solution.T + np.pi) % (2 * np.pi) - np.pi
        sizes, ways = np.linalg.eigh((used.T @ products).reshape(-1, 4, 4))
        is_seen = sizes > 1e-13 * sizes[:, -1:]
        inverse = np.divide(1, sizes, out=np.zeros_like(sizes), where=is_seen)
        along = np.einsum("fij,fi->fj", ways, (used * misses).T @ design) * inverse
        solution += np.einsum("fij,fj->fi", ways, along)
        if (reach >= farthest).all():
            break
        reach = 2 * reach
    misses = (phase - design @ solution.T + np.pi) % (2 * np.pi) - np.pi
    residual = np.sqrt((weights * misses**2).sum(0) / np.maximum(weights.sum(0), 1e-300))
    deviation = np.sqrt(np.einsum("fij,fj->fi", ways**2, inverse)) * (residual[:, None] + 1e-4)
    unseen = np.einsum("fij,fj->fi", ways**2, 1.0 - is_seen)
    is_shown = (deviation < _LARGEST_DEVIATION_RAD) & (unseen < 1e-6)
    return PlaneFit(solution[:, :3], is_shown[:, :3], np.degrees(residual))


def _copolar(jones: Complex, vectors: list[Real], axes: Indices) -> Complex:
    """The part in the polarization of the beam's axis, carried outward as Ludwig's third is."""
    toward, x, y = vectors
    own = jones[axes, np.arange(len(axes))]
    reference, axis = (own[:, :1] * x[axes] + own[:, 1:] * y[axes]).conj().T, toward[axes].T
    bend = toward @ reference / np.maximum(1 + toward @ axis, 1e-9)
    along_x, along_y = (each @ reference - bend * (each @ axis) for each in (x, y))
    return np.asarray(jones[..., 0] * along_x + jones[..., 1] * along_y)


def phase_centers(
    far_field: Field, rows: Indices, gain_db: Real, cone_deg: float | None
) -> PhaseCenters:
    """From these ascending positions. `gain_db` is theirs, with NaN where it is not to be used.

    The cone lies about boresight if that is in the beam, and otherwise about the peak. Unless it
    is given, it ends where the level first falls by 10 dB.
    """
    theta_deg, phi_deg = (each[rows] for each in far_field.positions.direction_deg)
    vectors, level_db = unit_vectors(theta_deg, phi_deg), np.nan_to_num(gain_db, nan=-np.inf)
    ahead = int(theta_deg.argmin())
    in_beam = (level_db[ahead] > level_db.max(0) - 3) & (theta_deg[ahead] < _ON_BORESIGHT_DEG)
    axes = np.where(in_beam, ahead, level_db.argmax(0))
    apart = np.arccos(np.clip(vectors[0] @ vectors[0][axes].T, -1, 1))
    widest = np.radians(cone_deg or WIDEST_CONE_DEG) + 1e-6
    near = np.flatnonzero((apart <= widest).any(1))
    apart, axes, nearby = apart[near], np.searchsorted(near, axes), [v[near] for v in vectors]
    with np.errstate(invalid="ignore"):
        field = _copolar(np.nan_to_num(far_field.jones(rows[near])), nearby, axes)
    is_used, strength = (apart <= widest) & np.isfinite(gain_db[near]), power(field)
    if cone_deg is None:
        is_weak = strength < _EDGE_OF_THE_CONE * np.where(is_used, strength, 0).max(0)
        is_weak &= ~np.isnan(gain_db[near])
        is_used &= apart < np.where(is_weak, apart, np.inf).min(0) - 1e-6
    inside = is_used.any(1)
    count = (is_used & (apart > _SAME_DIRECTION_RAD)).sum(0) + 1
    if not inside.any():
        inside[0] = True
    fit = fit_phase(
        nearby[0][inside], np.angle(field[inside]), 1.0 * is_used[inside], apart[inside]
    )
    why_not = [
        FEW_IN_BEAM
        if samples < _LEAST_SAMPLES
        else _NOT_SPHERICAL
        if residual > _LARGEST_RESIDUAL_DEG
        else None
        for samples, residual in zip(count, fit.residual_deg, strict=True)
    ]
    is_given = fit.is_shown * np.array([not each for each in why_not])[:, None]
    enough = np.where(count >= _LEAST_SAMPLES, 1, np.nan)
    return PhaseCenters(
        np.where(is_given, fit.shift_rad / wavenumber(far_field.frequency_hz)[:, None], np.nan),
        fit.residual_deg * enough,
        np.degrees(np.where(is_used, apart, 0).max(0)).round(4) * enough,
        why_not,
    )
