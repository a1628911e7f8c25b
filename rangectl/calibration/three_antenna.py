"""A run's three-antenna stage, solved, with its uncertainty."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from rangectl.calibration.cautions import BEYOND_NOISE, joined_series, slow_series
from rangectl.calibration.pairs import Pairs, noisy_pairs, pair_echoes, pair_effects
from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.noise import reading_noise, sweep_noise
from rangectl.conditioning.readings import gate_for, port_readings
from rangectl.model import axes
from rangectl.model.arrays import Mask
from rangectl.model.findings import EVERYTHING, GAIN, Finding, failure, warning
from rangectl.model.flags import LOW_SIGNAL, Flag, Flags, flag_where
from rangectl.plan.plan import Gate
from rangectl.polarization import three_antenna
from rangectl.polarization.ellipse import Complex, Real, decibels, power, stokes
from rangectl.polarization.fast_method import POOR_CONDITION, Degenerate
from rangectl.polarization.uncertainty import K95, variance_between
from rangectl.polarization.variances import ECHOES, NOISE, ROLL, TERMS, Variances
from rangectl.storage.run import Run
from rangectl.system.errors import CalibrationError

_STEP = 1e-3
"""Each error is tried at this share of its size, where its effect is linear."""
_POOR_FIT = 1e-4
NO_THROUGH = warning(
    "no-through",
    "there is no through sweep, so the three-antenna gains are right only if the "
    "receiver's readings are referred to the antennas' ports",
    GAIN,
)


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


def _with_errors(
    pairs: Pairs, noise: Real | None, roll_deg: float | None, gate_errors: list[Real]
) -> Iterator[tuple[int, Pairs]]:
    """Yield a term of the budget and the readings with a little of it, for each error in turn."""
    readings, each_row = pairs.readings, np.eye(len(pairs.readings))
    for rows, size in zip(pairs.rows, gate_errors if noise is not None else (), strict=False):
        factor = 1 + _STEP * size * each_row[rows].sum(0)[:, None]
        yield ECHOES, replace(pairs, readings=readings * factor)
    for row, chosen in enumerate(each_row):
        if noise is not None:
            step = _STEP * np.sqrt(noise / 2)
            yield NOISE, replace(pairs, readings=readings + chosen[:, None] * step)
            yield NOISE, replace(pairs, readings=readings + chosen[:, None] * step * 1j)
            if row == 0 and pairs.through is not None:
                yield NOISE, replace(pairs, cables=pairs.cables * (1 + step / pairs.through))
        if roll_deg is not None:
            yield ROLL, replace(pairs, rolls_deg=pairs.rolls_deg + chosen * _STEP * roll_deg / K95)


@np.errstate(divide="ignore", invalid="ignore")
def variances_of(
    pairs: Pairs,
    usable: Real,
    wild: Mask,
    noise: Real | None,
    roll_deg: float | None,
    gate: TimeGate | None,
    gate_errors: list[Real],
) -> Variances:
    """Carry a reading's noise, the rolls' uncertainty and the echoes through the solution."""
    jones, solution = pairs.solve()
    by_term = np.zeros((len(TERMS), 3, *jones.shape[:2]))
    for term, changed in _with_errors(pairs, noise, roll_deg, gate_errors):
        by_term[term] += variance_between(jones, changed.solve()[0]) / _STEP**2
    known = np.zeros((len(TERMS), 3), bool)
    known[NOISE], known[ROLL, :2] = noise is not None, roll_deg is not None
    for part, waves in () if noise is None else pair_echoes(pairs, wild, noise, gate):
        echoed, _ = replace(pairs, readings=pairs.readings + _STEP * waves).solve()
        sound = np.where(wild, np.nan, variance_between(jones, echoed) * usable)[..., part]
        by_term[ECHOES, ..., part] = np.nansum(sound, -1, keepdims=True) / _STEP**2
        known[ECHOES] = True
    latitude = np.arcsin(np.clip(stokes(jones * usable[:, None])[..., 2], -1, 1))
    arcs = dict(enumerate(by_term[:, :2].sum(1)))
    return Variances(by_term.sum(0), arcs, lambda: by_term, known, latitude, solution is not None)


def poor_fit(pairs: Pairs, noise: Real | None) -> Iterator[Finding]:
    """Warn if a pair's readings do not turn with roll as any two antennas' would."""
    allowed = 0 if noise is None else BEYOND_NOISE * noise
    each = zip(*pairs.by_pair(), strict=True)
    excess = [three_antenna.residual(v, rolls) - allowed / power(v).mean(0) for v, rolls in each]
    if (misfit := np.median(excess, axis=1).max()) > _POOR_FIT:
        message = (
            f"the three antennas' orientations fit only to {decibels(misfit):.0f} dB, an error "
            "that the intervals leave out; look for a flexing cable"
        )
        yield warning("three-antenna-misfit", message, *EVERYTHING)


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
    return replace(pairs, cables=cables, through=through), wild | swept.wild[0]


def solve_three_antennas(
    run: Run, gate: Gate | None = None, *, mend: bool = False
) -> ThreeAntennaResult:
    """Solve the stage. With `mend`, wild samples are filled in even with no gate."""
    if not (run.plan.three_antenna and is_measured(run)):
        raise CalibrationError(f"{run.name()}: holds no finished three-antenna measurement")
    stage, names = run.stages["three_antenna"], run.plan.three_antenna.names()
    time_gate, findings = gate_for(stage, gate), list(noisy_pairs(run))
    pairs, wild = _read_pairs(run, time_gate, mend=mend)
    noise = reading_noise(stage, sweep_noise(stage, run.plan.uncertainty), time_gate)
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
    has_gain, roll_deg = pairs.distance_m is not None, None
    if has_gain and pairs.through is None:
        findings.insert(0, NO_THROUGH)
    if solution:
        roll_deg = run.plan.uncertainty.roll
        findings += joined_series(run, "three_antenna")
        findings += slow_series(stage, "the three antennas'")
    findings += poor_fit(pairs, noise)
    if gate_cut:
        findings.append(failure("gate", "gate", gate_cut, *EVERYTHING))
    sizes = [size for _, size in effects]
    variances = cache(partial(variances_of, pairs, usable, wild, noise, roll_deg, time_gate, sizes))
    return ThreeAntennaResult(
        names, jones, has_gain, bool(solution), flags, time_gate, tuple(findings), variances
    )
