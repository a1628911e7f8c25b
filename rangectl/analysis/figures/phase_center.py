"""The point from which a beam seems to come: the best fit of its phase to k r̂·d + a constant."""

from typing import NamedTuple

import numpy as np

from rangectl.analysis.figures.reasons import FEW_IN_BEAM, MISSING
from rangectl.model.arrays import Indices, Mask
from rangectl.model.field import Field
from rangectl.model.figures import FigureRow
from rangectl.model.findings import note
from rangectl.model.quantities import PHASE_CENTER
from rangectl.nearfield.sampling import wavenumber
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.polarization.frames import unit_vectors

WIDEST_CONE_DEG = 60.0
_POWER_AT_THE_EDGE = 0.1
_ON_BORESIGHT_DEG = 5.0
_LEAST_SAMPLES = 5
_LARGEST_RESIDUAL_DEG = 30.0
_LARGEST_DEVIATION_RAD = 2 * np.pi / 10
"""A coordinate that is less certain than a tenth of a wavelength is not given."""
_SAME_DIRECTION_RAD = 1e-3
_UNSEEN = note("phase-center-unseen", "these directions do not show it")
_NOT_SPHERICAL = note(
    "phase-not-spherical", "the phase is far from spherical, or turns too fast for the step"
)


class PlaneFit(NamedTuple):
    shift_rad: Real
    """The shift k·d is (frequency, 3), with no part along what the directions cannot show."""
    is_shown: Mask
    residual_deg: Real


def fit_phase(toward: Real, phase: Real, weights: Real, apart_rad: Real) -> PlaneFit:
    """Fit a shift to the phase. `toward` is (sample, 3), and the others (sample, frequency).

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
    """Return the part in the beam axis's polarization, carried outward as Ludwig's third is."""
    toward, x, y = vectors
    own = jones[axes, np.arange(len(axes))]
    reference, axis = (own[:, :1] * x[axes] + own[:, 1:] * y[axes]).conj().T, toward[axes].T
    bend = toward @ reference / np.maximum(1 + toward @ axis, 1e-9)
    along_x, along_y = (each @ reference - bend * (each @ axis) for each in (x, y))
    return np.asarray(jones[..., 0] * along_x + jones[..., 1] * along_y)


def add_phase_centers(
    found: list[FigureRow], far_field: Field, rows: Indices, gain_db: Real, cone_deg: float | None
) -> None:
    """Fit these ascending positions. `gain_db` is theirs, with NaN where it is not to be used.

    The cone lies about boresight if that is in the beam, and otherwise about the peak. Unless it
    is given, it ends where the level first falls by 10 dB.
    """
    theta_deg, phi_deg = (each[rows] for each in far_field.positions.direction_deg)
    vectors, level_db = unit_vectors(theta_deg, phi_deg), np.fmax(gain_db, -np.inf)
    ahead = int(theta_deg.argmin())
    in_beam = (level_db[ahead] > level_db.max(0) - 3) & (theta_deg[ahead] < _ON_BORESIGHT_DEG)
    axes = np.where(in_beam, ahead, level_db.argmax(0))
    apart = np.arccos(np.clip(vectors[0] @ vectors[0][axes].T, -1, 1))
    widest = np.radians(cone_deg or WIDEST_CONE_DEG) + 1e-6
    near = np.flatnonzero((apart <= widest).any(1))
    apart, axes, nearby = apart[near], np.searchsorted(near, axes), [v[near] for v in vectors]
    with np.errstate(invalid="ignore"):
        jones = far_field.jones(rows[near])
        field = _copolar(np.nan_to_num(jones), nearby, axes)
    is_withheld = (np.isnan(jones).any(-1) & np.isfinite(gain_db[near]) & (apart <= widest)).any(0)
    is_used, strength = (apart <= widest) & np.isfinite(gain_db[near]), power(field)
    if cone_deg is None:
        is_weak = strength < _POWER_AT_THE_EDGE * np.where(is_used, strength, 0).max(0)
        is_weak &= ~np.isnan(gain_db[near])
        is_used &= apart < np.where(is_weak, apart, np.inf).min(0) - 1e-6
    counts = (is_used & (apart > _SAME_DIRECTION_RAD)).sum(0) + 1
    inside = np.flatnonzero(is_used.any(1)) if is_used.any() else [0]
    phase, weights = np.angle(field[inside]), 1.0 * is_used[inside]
    fit = fit_phase(nearby[0][inside], phase, weights, apart[inside])
    k = wavenumber(far_field.frequency_hz)[:, None]
    centers_m = np.where(fit.is_shown, fit.shift_rad / k, np.nan).tolist()
    cones_deg = np.degrees(np.where(is_used, apart, 0).max(0)).round(4)
    for at, row in ((at, row) for at, row in enumerate(found) if "peak_level_db" in row.values):
        if is_withheld[at] or counts[at] < _LEAST_SAMPLES:
            row.lacks(MISSING if is_withheld[at] else FEW_IN_BEAM, *PHASE_CENTER)
            continue
        row.give("phase_center_residual_deg", fit.residual_deg[at], None)
        row.give("phase_center_cone_deg", cones_deg[at], None)
        why_not = _NOT_SPHERICAL if fit.residual_deg[at] > _LARGEST_RESIDUAL_DEG else None
        for key, value in zip(PHASE_CENTER, centers_m[at], strict=True):
            row.give(key, np.nan if why_not else value, why_not or _UNSEEN)
