"""A run's three-antenna stage, solved, with its uncertainty."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from rangectl.calibration.cautions import BEYOND_NOISE
from rangectl.calibration.pairs import Pairs, no_through, noisy_pairs, pair_effects
from rangectl.calibration.series import (
    flex_changes,
    mark_deg,
    series_findings,
    with_drift,
)
from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.noise import reading_noise, sweep_noise
from rangectl.conditioning.readings import gate_for, port_readings
from rangectl.conditioning.ripple import Ripple
from rangectl.model import axes
from rangectl.model.arrays import Mask
from rangectl.model.findings import EVERYTHING, Finding, failure
from rangectl.model.flags import LOW_SIGNAL, Flag, Flags, flag_where
from rangectl.plan.plan import Gate, Plan
from rangectl.plan.uncertainty import Assumed, Uncertainty
from rangectl.polarization import three_antenna
from rangectl.polarization.ellipse import Complex, Real, decibels, power, stokes
from rangectl.polarization.fast_method import POOR_CONDITION, Degenerate
from rangectl.polarization.flex import find_flex, quarter_turns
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
from rangectl.storage.run import Run
from rangectl.system.errors import CalibrationError

_STEP = 1e-3
"""Each error is tried at this share of its size, where its effect is linear."""
_ROUNDING = 1e-12
_POOR_FIT_DB = -25.0
"""An orientation that is 10° from where it should be fits this badly."""
_DEPTH = 1 / 8
"""Two phase centres lie behind their apertures by up to this, times the gain and the wavelength."""


@dataclass(frozen=True, eq=False)
class ThreeAntennaResult:
    names: list[str]
    jones: Complex
    """The Jones vectors are (antenna, frequency, 2), and scaled to the gains if `has_gain`."""
    has_gain: bool
    has_polarization: bool
    """If it is false, only the power of `jones` means anything."""
    flags: Flags
    """The flags go by frequency."""
    gate: TimeGate | None
    findings: tuple[Finding, ...]
    """The findings include a failed check, `gate`, if the gate cuts a pair's own signal."""
    variances: Callable[[], Variances]
    """These take dozens of solutions, so they are worked out only when asked for."""


def is_measured(run: Run) -> bool:
    stages = [each for name, each in run.stages.items() if name in ("three_antenna", "through")]
    return "three_antenna" in run.stages and all(each.done.all() for each in stages)


def _misfits(pairs: Pairs, noise: Real | None) -> Real:
    """Return the share of each pair's power that neither two antennas nor noise explain."""
    allowed = 0 if noise is None else BEYOND_NOISE * noise
    each = zip(*pairs.by_pair(), strict=True)
    excess = [three_antenna.residual(v, rolls) - allowed / power(v).mean(0) for v, rolls in each]
    return np.asarray(np.median(np.nan_to_num(excess), axis=1).clip(0))


def poor_fit(pairs: Pairs, noise: Real | None) -> Iterator[Finding]:
    """Fail a pair whose readings are far from turning with roll as any two antennas' would."""
    if (misfit_db := decibels(_misfits(pairs, noise).max())) > _POOR_FIT_DB:
        message = (
            f"the readings fit their roll angles only to {misfit_db:.0f} dB. Check that each angle "
            "was set as asked, and look for leakage or a loose connector"
        )
        yield failure("three-antenna-misfit", "three antennas", message, *EVERYTHING)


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
    for rows, flex, misfit in zip(pairs.rows, pairs.flexes, _misfits(pairs, noise), strict=True):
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


def _without_flex(run: Run, pairs: Pairs, wild: Mask, noise: Real | None) -> Pairs:
    stage, readings, flexes = run.stages["three_antenna"], pairs.readings.copy(), []
    for rows, own, rolls_deg in zip(pairs.rows, *pairs.by_pair(), strict=True):
        mark = mark_deg(run, stage)
        flex = find_flex(own[..., None], rolls_deg, pairs.frequency_hz, ~wild, noise, mark_deg=mark)
        readings[rows] = own * np.exp(-flex.taken_out) if flex else own
        flexes.append(with_drift(flex, stage))
    return replace(pairs, readings=readings, flexes=flexes)


def _read_pairs(run: Run, gate: TimeGate | None, *, mend: bool) -> tuple[Pairs, Mask]:
    """Return the run's pairs, and the frequencies at which any of their sweeps is wild."""
    config, stage = run.plan.three_antenna, run.stages["three_antenna"]
    assert config
    values, by_sweep, *_ = port_readings(stage, slice(None), gate, mend=mend)
    tilts = [each.nominal_tilt for each in config.antennas]
    tilts_deg = None if config.is_gain_only() else np.array(tilts, float)
    rolls_deg, wild = stage.read_back_deg[:, axes.ROLL], np.asarray(by_sweep.any(0))
    rows, cables = stage.series_rows(), np.ones(len(wild))
    pairs = Pairs(
        stage.frequency_hz, values[..., 0], rolls_deg, rows, tilts_deg, config.distance, cables
    )
    if config.through is None:
        return pairs, wild
    swept = port_readings(run.stages["through"], slice(None), mend=mend or bool(gate))
    through = np.abs(swept.values[0, :, 0])
    cables = through * 10 ** (config.through.attenuation / 20)
    has_pad = bool(config.through.attenuation)
    return replace(pairs, cables=cables, through=through, has_pad=has_pad), wild | swept.wild[0]


def solve_three_antennas(
    run: Run, gate: Gate | None = None, *, mend: bool = False
) -> ThreeAntennaResult:
    """Solve the stage. With `mend`, wild samples are filled in even with no gate."""
    if not (run.plan.three_antenna and is_measured(run)):
        raise CalibrationError(f"{run.name()}: holds no finished three-antenna measurement")
    stage, names = run.stages["three_antenna"], run.plan.three_antenna.names()
    time_gate, findings = gate_for(stage, gate), [*no_through(run), *noisy_pairs(run)]
    pairs, wild = _read_pairs(run, time_gate, mend=mend)
    noise = reading_noise(stage, sweep_noise(stage, run.plan.uncertainty), time_gate)
    pairs = _without_flex(run, pairs, wild, noise)
    effects = pair_effects(run, time_gate) if time_gate else []
    with np.errstate(divide="ignore", invalid="ignore"):
        jones, solution = pairs.solve()
        usable, condition = np.where(np.abs(pairs.readings).all(0), 1.0, np.nan), np.ones(len(wild))
        if solution:
            try:
                usable = three_antenna.usable_frequencies(solution, names)
            except Degenerate as error:
                raise CalibrationError(f"the three-antenna method fails: {error}") from None
            condition = solution.condition
        jones = jones * usable[:, None]
    flags = flag_where(condition > POOR_CONDITION, Flag.poor_conditioning)
    flags |= flag_where(wild, Flag.wild_sample)
    if noise is not None:
        weakest = np.min([power(each).max(0) for each in pairs.by_pair()[0]], axis=0)
        flags |= flag_where(weakest < LOW_SIGNAL * noise, Flag.low_signal)
    if time_gate:
        flags |= flag_where(time_gate.edge, Flag.gate_edge)
    if gate_cut := next((text for text, _ in effects if text), ""):
        flags |= np.uint16(Flag.gate_cut)
    if solution:
        findings += series_findings(run, "three_antenna", pairs.rows, pairs.flexes, cancels=False)
    findings += poor_fit(pairs, noise)
    if gate_cut:
        findings.append(failure("gate", "gate", gate_cut, *EVERYTHING))
    sizes = [size for _, size in effects]
    has_gain = pairs.distance_m is not None
    variances = cache(partial(variances_of, pairs, usable, wild, noise, run.plan, sizes))
    return ThreeAntennaResult(
        names, jones, has_gain, bool(solution), flags, time_gate, tuple(findings), variances
    )
