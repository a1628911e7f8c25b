"""A run's three-antenna stage, solved."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from rangectl.calibration.pair_variances import variances_of
from rangectl.calibration.pairs import Pairs, no_through, noisy_pairs, pair_effects, poor_fit
from rangectl.calibration.series import (
    mark_deg,
    series_findings,
    with_drift,
)
from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.noise import reading_noise, sweep_noise
from rangectl.conditioning.readings import gate_for, port_readings
from rangectl.model import axes
from rangectl.model.arrays import Mask
from rangectl.model.findings import EVERYTHING, Finding, failure
from rangectl.model.flags import LOW_SIGNAL, Flag, Flags, flag_where
from rangectl.plan.plan import Gate
from rangectl.polarization import three_antenna
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.polarization.fast_method import POOR_CONDITION, Degenerate
from rangectl.polarization.flex import find_flex
from rangectl.polarization.variances import (
    Variances,
)
from rangectl.storage.run import Run
from rangectl.system.errors import CalibrationError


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
