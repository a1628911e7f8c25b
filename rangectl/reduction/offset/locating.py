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
_POWER_AT_THE_EDGE, _ON_BORESIGHT = 0.1, math.cos(math.radians(1))
_GOOD_RESIDUAL_RAD, _MOST_RESIDUAL_RAD = math.radians(2), math.radians(30)
_LEAST_ROUGH_RAD = math.radians(0.4)
"""Echoes, drift and cables bend the phase this much so smoothly that no residual shows it."""
_ROUNDS, _MOST_ALIASES, _ALIAS_ODDS = 4, 4, 300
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


def _fitted(beam: _Beam, starts_m: Real, distance_m: float) -> tuple[Real, Real]:
    """Return the place near each start at the first frequency, and its misfit over the band.

    An alias moves across the beam with frequency, and that counts as misfit too.
    """
    count, moves = len(beam.k), beam.ahead - beam.reference
    first_m = beam.at(np.zeros(len(starts_m), int)).fit(starts_m, distance_m)[0]
    columns = np.tile(np.arange(count), len(starts_m))
    places_m, residuals = beam.at(columns).fit(np.repeat(first_m, count, 0), distance_m)
    moved_m = (places_m := places_m.reshape(-1, count, 3)) - np.median(places_m, 1, keepdims=True)
    across = moves - np.outer(moves @ beam.ahead[0], beam.ahead[0])
    moved = (beam.k * (across @ moved_m.mT)) ** 2 * beam.weights / beam.weights.sum(0)
    return first_m, np.sqrt((residuals.reshape(-1, count) ** 2 + moved.sum(1)).mean(1))


def _start(beam: _Beam, distance_m: float) -> tuple[Real, float]:
    """Return a place to start from, and its misfit. The phase may turn several times in a step."""
    places_m, misfits = _fitted(beam, np.zeros((1, 3)), distance_m)
    if misfits[0] < _GOOD_RESIDUAL_RAD:
        return places_m[0], misfits[0]
    apart = angle_between(beam.ahead, beam.reference)
    step_rad = apart[apart > _SAME_DIRECTION_RAD].min()
    ways = np.pi / beam.k[0] / step_rad * np.linalg.svd(beam.ahead[:1]).Vh
    steps = np.mgrid[-2:3, -_MOST_ALIASES : _MOST_ALIASES + 1, -_MOST_ALIASES : _MOST_ALIASES + 1]
    starts_m = steps.reshape(3, -1).T @ (ways / [[step_rad], [1], [1]])
    starts_m = starts_m[np.linalg.norm(starts_m, axis=1) < distance_m / 4]
    places_m, misfits = _fitted(beam, starts_m, distance_m)
    # Among few samples, some alias often fits well by chance.
    spare = np.median((apart > _SAME_DIRECTION_RAD) @ beam.weights) - 2
    is_good = misfits <= max(2, _ALIAS_ODDS ** (1 / spare)) * (misfits.min() + _LEAST_ROUGH_RAD)
    nearest = np.where(is_good, np.linalg.norm(places_m, axis=1), np.inf).argmin()
    return places_m[nearest], misfits[nearest]


def _shows_its_top(beam: _Beam) -> bool:
    """Return whether the peak is on boresight, or has samples on both of its sides."""
    moves = (beam.ahead - beam.ahead[0])[beam.weights.any(1)]
    return bool(beam.ahead[0, 2] > _ON_BORESIGHT or (moves @ moves.T).min() < -1e-9)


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
    start_m, misfit = _start(beam, distance_m)
    places_m, residuals = beam.fit(np.tile(start_m, (len(usable), 1)), distance_m)
    if misfit > _MOST_RESIDUAL_RAD:
        return None
    moves = beam.ahead - beam.reference
    ways = np.linalg.eigh(np.cov(moves.T, aweights=beam.weights.mean(1))).eigenvectors.T
    spreads = [np.diag(np.cov(ways @ moves.T, aweights=each)) for each in beam.weights.T]
    seen_m = (places_m - expected_m) @ ways.T
    # Among few samples, a residual is often small by chance.
    rough = residuals * (1 + (_FEW_SPARE / (is_apart @ beam.weights - 2)) ** 2)
    rough = np.maximum(rough, _LEAST_ROUGH_RAD)
    rough_m = (rough / beam.k)[:, None] / np.sqrt(np.maximum(spreads, 1e-12))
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
    # On a flank, the level falls far faster than the beam's width would say.
    shows_top = _shows_its_top(beam)
    return Offset(
        expected_m + middle_m * is_sure @ ways,
        sizes_m[..., None] * ways,
        float(half_widths[usable].min()),
        float(np.median(far_m)) * shows_top,
        float(np.median(blur_m)) * shows_top,
    )
