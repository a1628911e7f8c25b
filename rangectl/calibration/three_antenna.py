"""A run's three-antenna stage, solved, with its uncertainty."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rangectl.calibration.cautions import BEYOND_NOISE, joined_series, slow_series
from rangectl.calibration.pairs import pair_echoes, pair_effects, require_signals
from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.noise import reading_noise, sweep_noise
from rangectl.conditioning.readings import gate_for, port_readings
from rangectl.model.findings import EVERYTHING, GAIN, Finding, failure, warning
from rangectl.model.flags import LOW_SIGNAL, Flag, Flags, flag_where
from rangectl.plan.plan import Gate
from rangectl.plan.three_antenna import PAIRS
from rangectl.polarization import three_antenna
from rangectl.polarization.ellipse import Complex, Real, decibels, pair, power, stokes
from rangectl.polarization.fast_method import POOR_CONDITION, Degenerate
from rangectl.polarization.uncertainty import K95, variance_between
from rangectl.polarization.variances import ECHOES, NOISE, ROLL, TERMS, Variances
from rangectl.storage.run import Run
from rangectl.system.errors import CalibrationError

_STEP = 1e-3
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
    """(antenna, frequency, 2), scaled to the gains if `has_gain`."""
    has_gain: bool
    has_polarization: bool
    """If not, only the power of `jones` means anything."""
    variances: Variances
    flags: Flags
    """(frequency,)."""
    gate: TimeGate | None
    findings: tuple[Finding, ...]
    """Among them is a failed check, `gate`, if the gate cuts a pair's own signal."""


def is_measured(run: Run) -> bool:
    stages = [each for name, each in run.stages.items() if name in ("three_antenna", "through")]
    return "three_antenna" in run.stages and all(each.done.all() for each in stages)


def solve_three_antennas(
    run: Run, gate: Gate | None = None, *, mend: bool = False
) -> ThreeAntennaResult:
    """With `mend`, wild samples are filled in even with no gate, as a standard needs."""
    if not is_measured(run):
        raise CalibrationError(f"{run.name()}: holds no finished three-antenna measurement")
    config, stage = run.plan.three_antenna, run.stages["three_antenna"]
    assert config
    time_gate, pairs = gate_for(stage, gate), stage.series_rows()
    doubts = require_signals(run)
    values, by_sweep, *_ = port_readings(stage, slice(None), time_gate, mend=mend)
    readings, rolls, wild = values[..., 0], stage.read_back_deg[:, 2], np.asarray(by_sweep.any(0))
    nominal = np.array([each.nominal_tilt for each in config.antennas], float)
    cables = np.ones(len(stage.frequency_hz))
    if config.through:
        values, wild_through, *_ = port_readings(
            run.stages["through"], slice(None), mend=mend or bool(gate)
        )
        through, wild = values[0, :, 0], wild | wild_through[0]
        cables = np.abs(through) * 10 ** (config.through.attenuation / 20)

    gain_only = config.is_gain_only()

    def polarizations(readings: Complex, rolls: Real) -> three_antenna.ThreeAntennaSolution:
        return three_antenna.solve([readings[p] for p in pairs], [rolls[p] for p in pairs], nominal)

    def solve(readings: Complex, rolls: Real, cables: Real) -> Complex:
        if gain_only:
            coupling = three_antenna.coupling_of(np.abs(readings))
            jones = pair(np.ones(coupling.shape), 0)
        else:
            jones, coupling, *_ = polarizations(readings, rolls)
        if config.distance is None:
            return jones
        gain = three_antenna.gain(coupling / cables, stage.frequency_hz, config.distance)
        return np.asarray(jones * np.sqrt(gain)[..., None])

    noise = reading_noise(stage, sweep_noise(stage, run.plan.uncertainty), time_gate)
    roll_deg = None if gain_only else run.plan.uncertainty.roll

    effects = pair_effects(run, time_gate) if time_gate else []

    def errors() -> Iterator[tuple[int, Complex]]:
        for number, (_, size) in enumerate(effects if noise is not None else ()):
            changed = readings * (1 + _STEP * size * (stage.series == number)[:, None])
            yield ECHOES, solve(changed, rolls, cables)
        for row, chosen in enumerate(np.eye(len(stage))):
            if noise is not None:
                step = _STEP * np.sqrt(noise / 2)
                yield NOISE, solve(readings + chosen[:, None] * step, rolls, cables)
                yield NOISE, solve(readings + chosen[:, None] * step * 1j, rolls, cables)
                if row == 0 and config.through:
                    yield NOISE, solve(readings, rolls, cables * (1 + step / np.abs(through)))
            if roll_deg is not None:
                yield ROLL, solve(readings, rolls + chosen * _STEP * roll_deg / K95, cables)

    with np.errstate(divide="ignore", invalid="ignore"):
        jones, condition = solve(readings, rolls, cables), np.ones(len(cables))
        if gain_only:
            usable = np.where(np.abs(readings).all(0), 1.0, np.nan)
        else:
            solution = polarizations(readings, rolls)
            condition = solution.condition
            try:
                usable = three_antenna.usable_frequencies(solution, config.names())
            except Degenerate as error:
                raise CalibrationError(f"the three-antenna method fails: {error}") from None
        by_term = np.zeros((len(TERMS), 3, *jones.shape[:2]))
        for term, changed in errors():
            by_term[term] += variance_between(jones, changed) / _STEP**2
        echoes = [] if noise is None else list(pair_echoes(stage, readings, wild, noise, time_gate))
        for part, waves in echoes:
            each = variance_between(jones, solve(readings + _STEP * waves, rolls, cables))
            sound = np.where(wild, np.nan, each * usable)[..., part]
            by_term[ECHOES, ..., part] = np.nansum(sound, -1, keepdims=True) / _STEP**2
        jones = jones * usable[:, None]
        latitude = np.arcsin(np.clip(stokes(jones)[..., 2], -1, 1))
    known = np.zeros((len(TERMS), 3), bool)
    known[NOISE], known[ROLL, :2] = noise is not None, roll_deg is not None
    known[ECHOES] = bool(echoes)
    flags = flag_where(condition > POOR_CONDITION, Flag.poor_conditioning) | flag_where(
        wild, Flag.wild_sample
    )
    if noise is not None:
        weakest = np.min([power(readings[pairs[p]]).max(0) for p in range(len(PAIRS))], axis=0)
        flags |= flag_where(weakest < LOW_SIGNAL * noise, Flag.low_signal)
    if time_gate:
        flags |= flag_where(time_gate.edge, Flag.gate_edge)
    if gate_cut := next((text for text, _ in effects if text), ""):
        flags |= np.uint16(Flag.gate_cut)
    has_gain = config.distance is not None
    findings = [NO_THROUGH] if has_gain and not config.through else []
    findings += doubts
    if not gain_only:
        findings += joined_series(run, "three_antenna")
        findings += slow_series(stage, "the three antennas'")
    allowed = 0 if noise is None else BEYOND_NOISE * noise
    residuals = np.array([three_antenna.residual(readings[p], rolls[p]) for p in pairs])
    levels = np.array([power(readings[p]).mean(0) for p in pairs])
    misfit = np.median(residuals - allowed / levels, axis=1).max()
    if misfit > _POOR_FIT:
        message = (
            f"the three antennas' orientations fit only to {decibels(misfit):.0f} dB, an error "
            "that the intervals leave out; look for a flexing cable"
        )
        findings.append(warning("three-antenna-misfit", message, *EVERYTHING))
    if gate_cut:
        findings.append(failure("gate", "gate", gate_cut, *EVERYTHING))
    arcs = dict(enumerate(by_term[:, :2].sum(1)))
    variances = Variances(
        by_term.sum(0), arcs, lambda: by_term, known, latitude, bounds_polarization=not gain_only
    )
    return ThreeAntennaResult(
        config.names(),
        jones,
        has_gain,
        not gain_only,
        variances,
        flags,
        time_gate,
        tuple(findings),
    )
