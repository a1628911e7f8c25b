"""Where the antenna stands, from the phase across its beam at a few positions and frequencies."""

import math
from typing import NamedTuple

import numpy as np

from rangectl.analysis.figures.phase_center import WIDEST_CONE_DEG, fit_phase
from rangectl.model.arrays import Indices
from rangectl.model.axes import ROLL
from rangectl.nearfield.sampling import wavenumber
from rangectl.polarization.ellipse import Complex, Real, circular, decibels, power
from rangectl.reduction.correction import Correction
from rangectl.reduction.offset.rays import angle_between, carried, frames, nearer_m, true_angles_deg
from rangectl.storage.stage import Stage

_FREQUENCIES, _BEARINGS = 7, 8
_SAME_DIRECTION_RAD = 1e-3
_LEAST_SAMPLES, _FEW_SPARE = 5, 4
_POWER_AT_THE_EDGE = 0.1
_GOOD_RESIDUAL_RAD, _MOST_RESIDUAL_RAD = math.radians(2), math.radians(30)
_ROUNDS, _MOST_ALIASES = 4, 4
_FAR_IN_RAYLEIGHS = 3.5
"""For an evenly lit aperture, 2D²/λ is so many Rayleigh lengths of a Gaussian beam as wide."""
_OVER_ROUGH, _SURE_OVER_ROUGH = 2.0, 5.0
"""A coordinate is an error, or is corrected, from so many times what rough phase explains."""


class Offset(NamedTuple):
    place_m: Real
    """The antenna's phase centre stands here, in its own frame."""
    doubt_m: Real
    """The place may be wrong by these three vectors at each frequency: (frequency, 3, 3)."""
    half_width_rad: float
    """The beam falls by 3 dB within this angle of its peak."""
    far_m: float
    """The far field of so narrow a beam begins at about this distance."""
    blur_m: float
    """The range's shortness for so narrow a beam moves its apparent centre this far back."""


class _Beam(NamedTuple):
    """These samples of the beam are (sample, 3) for directions, or else (sample, frequency)."""

    ahead: Real
    reference: Real
    """A sample's phase is against that in this direction."""
    phase: Real
    weights: Real
    k: Real

    def at(self, columns: Indices) -> "_Beam":
        phase, weights = self.phase[:, columns], self.weights[:, columns]
        return self._replace(phase=phase, weights=weights, k=self.k[columns])

    def fit(self, places_m: Real, distance_m: float, rounds: int = _ROUNDS) -> tuple[Real, Real]:
        """Return the best place near each of these, and its rms residual in radians."""
        apart = angle_between(self.ahead, self.reference)[:, None] * np.ones(len(self.k))
        for _ in range(rounds):
            own, reference = (nearer_m(each[:, None], places_m, distance_m) for each in self[:2])
            left = self.phase - self.k * (own - reference)
            found = fit_phase(self.ahead - self.reference, left, self.weights, apart)
            places_m = places_m + found.shift_rad / self.k[:, None]
            if np.abs(found.shift_rad).max() < _GOOD_RESIDUAL_RAD:
                break
        return places_m, np.radians(found.residual_deg)


def _rows_about(peak: int, ahead: Real, axes: Complex, among: Indices) -> Indices:
    """Return a row at each of a few bearings, in rings that grow outward from the peak's."""
    apart = angle_between(ahead[among], ahead[peak])
    is_near = (apart > _SAME_DIRECTION_RAD) & (apart < math.radians(WIDEST_CONE_DEG + 0.1))
    among, apart = among[is_near], apart[is_near]
    ring = np.floor(2.5 * np.log2(apart / apart.min(initial=np.inf)) + 0.1)
    bearing = np.round(np.angle(ahead[among] @ axes[peak]) / (2 * np.pi) * _BEARINGS) % _BEARINGS
    return np.append(peak, among[np.unique(ring * _BEARINGS + bearing, return_index=True)[1]])


def _references(scan: Stage, rows: Indices, ahead: Real, among: Indices) -> Indices:
    """Return, for each row, the one nearest the peak at the same roll."""
    rolls_deg, nearness = scan.positions.values[:, ROLL], ahead[among] @ ahead[rows[0]]
    is_alike = (rolls_deg[among] == rolls_deg[each] for each in rows)
    return among[[np.where(each, nearness, -np.inf).argmax() for each in is_alike]]


def _sampled(scan: Stage, correction: Correction, peak: int, band: Indices) -> tuple[_Beam, Real]:
    """Return the beam down to −10 dB, and its half-width by frequency."""
    ahead, axes = frames(true_angles_deg(scan), correction.stack)
    rows = _rows_about(peak, ahead, axes, done := np.flatnonzero(scan.done))
    # With one polarization, the phase also changes with roll.
    references = (
        _references(scan, rows, ahead, done) if correction.gain_only else rows[0] + 0 * rows
    )
    read = {at: correction.position(scan, at)[0][band] for at in {*rows, *references}}
    own, other = (np.nan_to_num([read[at] for at in each]) for each in (rows, references))
    turn, (right, left) = carried(axes[rows], axes[references])[:, None], circular(own)
    product = right * turn * circular(other)[0].conj() + left * (turn * circular(other)[1]).conj()
    of_reference = power(other).sum(-1)
    strength = np.nan_to_num(power(product) / of_reference)
    counts = (of_reference > _POWER_AT_THE_EDGE * strength.max(0)) & own.any(-1)
    apart = angle_between(ahead[rows], ahead[references])[:, None]
    is_weak = counts & (strength < _POWER_AT_THE_EDGE * strength.max(0))
    weights = counts & (apart < np.where(is_weak, apart, np.inf).min(0) - 1e-6)
    fall_db = np.minimum(decibels(of_reference / strength), 12)
    widths = np.where(counts & (fall_db > 2), apart * np.sqrt(3 / fall_db), np.pi / 2)
    k = wavenumber(scan.frequency_hz[band])
    return _Beam(ahead[rows], ahead[references], np.angle(product), 1.0 * weights, k), widths.min(0)


def _start_m(beam: _Beam, distance_m: float) -> Real:
    """Return a place to start from, where the phase may turn by over half a turn in a step."""
    first = beam.at(np.zeros(1, int))
    place_m, residual = first.fit(np.zeros((1, 3)), distance_m)
    if residual[0] < _GOOD_RESIDUAL_RAD:
        return np.asarray(place_m[0])
    apart = angle_between(beam.ahead, beam.reference)
    alias_m = np.pi / first.k[0] / apart[apart > _SAME_DIRECTION_RAD].min()
    across = np.linalg.svd(beam.ahead[:1]).Vh[1:]
    steps = np.mgrid[2 * (slice(-_MOST_ALIASES, _MOST_ALIASES + 1),)].reshape(2, -1).T
    starts_m = alias_m * steps @ across
    starts_m = starts_m[np.linalg.norm(starts_m, axis=1) < distance_m / 4]
    places_m, residuals = beam.at(np.zeros(len(starts_m), int)).fit(starts_m, distance_m)
    is_good = residuals <= 2 * residuals.min() + _GOOD_RESIDUAL_RAD / 2
    return np.asarray(
        places_m[np.where(is_good, np.linalg.norm(places_m, axis=1), np.inf).argmin()]
    )


@np.errstate(divide="ignore", invalid="ignore")
def locate(
    scan: Stage, correction: Correction, peak: int, distance_m: float, expected_m: Real
) -> Offset | None:
    """Return the antenna's offset, or None if its beam shows no centre.

    `peak` is a strong row. What the scan leaves in doubt is taken to be as expected.
    """
    if scan.done.sum() < _LEAST_SAMPLES or not scan.positions.is_one_place:
        return None
    count = len(scan.frequency_hz)
    band = np.unique(((np.arange(_FREQUENCIES) + 0.5) * count / _FREQUENCIES).astype(int))
    beam, half_widths = _sampled(scan, correction, peak, band)
    is_apart = angle_between(beam.ahead, beam.reference) > _SAME_DIRECTION_RAD
    if not (usable := np.flatnonzero(is_apart @ beam.weights + 1 >= _LEAST_SAMPLES)).size:
        return None
    beam = beam.at(usable)
    start_m = np.tile(_start_m(beam, distance_m), (len(usable), 1))
    places_m, residuals = beam.fit(start_m, distance_m)
    if np.median(residuals) > _MOST_RESIDUAL_RAD:
        return None
    moves = beam.ahead - beam.reference
    ways = np.linalg.eigh(np.cov(moves.T, aweights=beam.weights.mean(1))).eigenvectors.T
    spreads = [np.diag(np.cov(ways @ moves.T, aweights=each)) for each in beam.weights.T]
    seen_m = (places_m - expected_m) @ ways.T
    rough_m = ((residuals + 1e-4) / beam.k)[:, None] / np.sqrt(np.maximum(spreads, 1e-12))
    # Among few samples, a residual is often small by chance.
    rough_m *= 1 + (_FEW_SPARE / (is_apart @ beam.weights - 2))[:, None] ** 2
    # From a finite distance, a beam's centre seems to lie behind it, by up to a Gaussian beam's.
    rayleigh_m = math.log(2) / (beam.k * half_widths[usable] ** 2)
    far_m = _FAR_IN_RAYLEIGHS * rayleigh_m
    behind_m = rayleigh_m**2 / (distance_m if math.isfinite(distance_m) else far_m)
    defocus_m = np.outer(behind_m, ways @ beam.ahead[0])
    least_m = np.median([seen_m, seen_m + defocus_m, 0 * seen_m], axis=0)
    middle_m = np.median(least_m, axis=0)
    is_sure = np.abs(middle_m) > np.median(
        _SURE_OVER_ROUGH * rough_m + abs(least_m - middle_m), axis=0
    )
    left_m = np.abs(least_m - middle_m * is_sure)
    left_m = np.where(
        is_sure, left_m + rough_m + abs(defocus_m) / 2, left_m * (left_m > _OVER_ROUGH * rough_m)
    )
    known_hz = scan.frequency_hz[band[usable]]
    sizes_m = np.transpose([np.interp(scan.frequency_hz, known_hz, each) for each in left_m.T])
    blur_m = np.linalg.norm((seen_m - least_m) * (abs(seen_m) > _OVER_ROUGH * rough_m), axis=1)
    return Offset(
        expected_m + middle_m * is_sure @ ways,
        sizes_m[..., None] * ways,
        float(half_widths[usable].min()),
        float(np.median(far_m)),
        float(np.median(blur_m)),
    )
