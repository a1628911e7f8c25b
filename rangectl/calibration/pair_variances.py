"""The uncertainty of three antennas' results, from each error of their pairs' readings."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from rangectl.calibration.pairs import Pairs, misfits
from rangectl.calibration.series import (
    flex_changes,
)
from rangectl.conditioning.ripple import Ripple
from rangectl.model.arrays import Mask
from rangectl.plan.plan import Plan
from rangectl.plan.uncertainty import Assumed, Uncertainty
from rangectl.polarization.ellipse import Complex, Real, decibels, power, stokes
from rangectl.polarization.flex import quarter_turns
from rangectl.polarization.free_space import SPEED_OF_LIGHT
from rangectl.polarization.uncertainty import K95, variance_between
from rangectl.polarization.variances import (
    DISTANCE,
    ECHOES,
    FLEX,
    NOISE,
    PAD,
    RESIDUAL,
    ROLL,
    TERMS,
    Variances,
    log_power_variance,
)

_STEP = 1e-3
"""Each error is tried at this share of its size, where its effect is linear."""
_ROUNDING = 1e-12
_DEPTH = 1 / 8
"""Two phase centres lie behind their apertures by up to this, times the gain and the wavelength."""


def _with_errors(
    pairs: Pairs, noise: Real | None, stated: Uncertainty, gate_errors: list[Real]
) -> Iterator[tuple[int, Pairs]]:
    """Yield a term of the budget and the readings with a little of it, for each error in turn."""
    readings, each_row = pairs.readings, np.eye(len(pairs.readings))[..., None]
    is_rolled = pairs.nominal_tilts_deg is not None

    def added(rows: Real, sigma: Complex) -> Pairs:
        return replace(pairs, readings=readings + _STEP * rows * sigma)

    for rows, size in zip(pairs.rows, gate_errors if noise is not None else (), strict=False):
        yield ECHOES, added(each_row[rows].sum(0), readings * size)
    if noise is not None and pairs.through is not None:
        step = _STEP * np.sqrt(noise / 2) / pairs.through
        yield NOISE, replace(pairs, cables=pairs.cables * (1 + step))
    for rows, flex, misfit in zip(pairs.rows, pairs.flexes, misfits(pairs, noise), strict=True):
        count, scatter = rows.stop - rows.start, {} if noise is None else {NOISE: noise}
        if count > 2 and misfit > _ROUNDING:
            scatter[RESIDUAL] = misfit * power(readings[rows]).sum(0) / (count - 2)
        for chosen, term, part in itertools.product(each_row[rows], scatter, (1 + 0j, 1j)):
            yield term, added(chosen, part * np.sqrt(scatter[term] / 2))
        turns = np.tensordot(quarter_turns(pairs.rolls_deg[rows]), each_row[rows], 1)
        for change in flex_changes(flex, stated, pairs.frequency_hz)[0] if is_rolled else ():
            yield FLEX, added(turns, readings * change)
    if is_rolled and stated.roll:
        for step_deg in each_row[..., 0] * _STEP * stated.roll / K95:
            yield ROLL, replace(pairs, rolls_deg=pairs.rolls_deg + step_deg)


def _gain_errors(
    pairs: Pairs, gains: Real, stated: Uncertainty
) -> Iterator[tuple[int, Real | float, Mapping[str, str]]]:
    """Yield a term, its half-width in dB in each gain, and what is assumed for it.

    An error that all three paths share gives each gain half of it. Each antenna has its own
    mismatch and phase centre.
    """
    assert pairs.distance_m
    sizes = stated.path_errors(pairs.distance_m, has_pad=pairs.has_pad)
    distance = sizes.pop(DISTANCE)
    if distance.assumed:
        depth_m = _DEPTH * np.nan_to_num(gains) * SPEED_OF_LIGHT / pairs.frequency_hz
        each_db = np.maximum(decibels(1 + depth_m / pairs.distance_m), distance.value)
        yield DISTANCE, each_db, dict.fromkeys(distance.assumed, f"±{each_db.max():.2g} dB")
    else:
        is_length = bool(stated.distance and stated.distance.length)
        yield DISTANCE, distance.value * (np.sqrt(0.5) if is_length else 1), {}
    for term, size in (*sizes.items(), (PAD, Assumed.THROUGH.unless(stated.through))):
        yield term, size.value / (2 if term == PAD else 1), size.assumed


def _filled(jones: Complex, sound: Mask) -> Complex:
    """Return each antenna as `Ripple` takes it, with the nearest sound value in place of others."""
    kept = np.flatnonzero(sound) if sound.any() else np.zeros(1, int)
    nearest = kept[np.searchsorted((kept[1:] + kept[:-1]) / 2, np.arange(len(sound)))]
    return np.asarray(jones[:, None, nearest].mT)


def _echoes(fields: Complex, ripples: list[Ripple], of_noise: Real) -> Real:
    """Return the variances from the ripple in each antenna's results, beyond those of noise."""
    level = power(fields).sum(2)
    noise = np.nan_to_num([of_noise[2] / 2, (of_noise[0] + of_noise[1]) / 4] * level[:, 0])
    errors = [each.errors(fields[at], noise[:, [at]]) for at, each in enumerate(ripples)]
    return np.asarray(np.concatenate(errors, 1)[[1, 1, 0]] * 2 / level[:, 0])


@np.errstate(divide="ignore", invalid="ignore")
def variances_of(
    pairs: Pairs,
    usable: Real,
    wild: Mask,
    noise: Real | None,
    plan: Plan,
    gate_errors: list[Real],
) -> Variances:
    """Carry each error of the readings, the rolls and the paths through the solution."""
    jones, solution = pairs.solve()
    by_term = np.zeros((len(TERMS), 3, *jones.shape[:2]))
    known = np.zeros((len(TERMS), 3), bool)
    is_live = bool(plan.three_antenna and not plan.three_antenna.recorded)
    stated, assumed = plan.uncertainty.by_hand(
        roll=bool(solution) and is_live and plan.rolls_by_hand()
    )
    fields = _filled(jones, np.isfinite(usable) & ~wild)
    ripples = [Ripple(each, pairs.frequency_hz) for each in fields]
    if noise is None and (unknown := ~ripples[0].is_measured).any():
        size = Assumed.NOISE.unless(None)
        noise = power(pairs.readings).max(0) * 10 ** (-size.value / 10) * unknown
        assumed |= size.assumed
    for term, changed in _with_errors(pairs, noise, stated, gate_errors):
        by_term[term] += variance_between(jones, changed.solve()[0]) / _STEP**2
        known[term] |= term not in (ECHOES, ROLL)
    known[ROLL, :2] = solution is not None and stated.roll is not None
    for flex in pairs.flexes if solution else ():
        assumed |= flex_changes(flex, stated, pairs.frequency_hz)[1]
    if pairs.distance_m:
        for term, size_db, words in _gain_errors(pairs, power(jones).sum(-1) * usable, stated):
            by_term[term, 2] += log_power_variance(1) * size_db**2
            known[term, 2], assumed = True, assumed | dict(words)
    by_term[ECHOES] += _echoes(fields, ripples, by_term[NOISE])
    if (unseen := ~np.all([each.shows_echoes for each in ripples], axis=0)).any():
        size = Assumed.ECHOES.unless(stated.echoes)
        by_term[ECHOES] += log_power_variance(size.value) * unseen
        assumed |= size.assumed
    known[ECHOES] = True
    latitude = np.arcsin(np.clip(stokes(jones * usable[:, None])[..., 2], -1, 1))
    arcs, total = dict(enumerate(by_term[:, :2].sum(1))), by_term.sum(0)
    return Variances(total, arcs, lambda: by_term, known, latitude, bool(solution), assumed=assumed)
