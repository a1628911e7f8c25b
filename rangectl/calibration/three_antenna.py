"""A run's three-antenna stage, solved, with its uncertainty."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rangectl.calibration.cautions import BEYOND_NOISE, slow_series
from rangectl.config.calibration import PAIRS
from rangectl.config.plan import Gate
from rangectl.errors import CalibrationError
from rangectl.pattern.flags import LOW_SIGNAL, Flag
from rangectl.polarization import three_antenna
from rangectl.polarization.ellipse import Complex, Real, decibels, power, stokes
from rangectl.polarization.fast_method import POOR_CONDITION, Degenerate
from rangectl.polarization.uncertainty import K95, variance_between
from rangectl.polarization.variances import NOISE, ROLL, TERMS, Variances
from rangectl.storage.run import Run
from rangectl.sweeps.gate import TimeGate
from rangectl.sweeps.readings import gate_for, port_readings, reading_noise, sweep_noise

_STEP = 1e-3
_POOR_FIT = 1e-4
NO_THROUGH = (
    "the three-antenna gains were found with no through sweep, so they are right only if the "
    "receiver's readings are referred to the antennas' ports"
)


@dataclass(frozen=True, eq=False)
class ThreeAntennaResult:
    names: list[str]
    jones: Complex
    """(antenna, frequency, 2), scaled to the gains if `has_gain`."""
    has_gain: bool
    variances: Variances
    flags: NDArray[np.uint16]
    """(frequency,)."""
    caution: str
    gate: TimeGate | None


def is_measured(run: Run) -> bool:
    stages = [run.stages[name] for name in ("three_antenna", "through") if name in run.stages]
    return "three_antenna" in run.stages and all(each.done.all() for each in stages)


def solve_three_antennas(run: Run, gate: Gate | None = None) -> ThreeAntennaResult:
    if not is_measured(run):
        raise CalibrationError(f"{run.name()}: holds no finished three-antenna measurement")
    config, stage = run.plan.three_antenna, run.stages["three_antenna"]
    assert config
    time_gate, pairs = gate_for(stage, gate), stage.series_rows()
    readings, rolls = (
        port_readings(stage, slice(None), time_gate)[..., 0],
        stage.read_back_deg[:, 2],
    )
    nominal = np.array([each.nominal_tilt for each in config.antennas], float)
    cables = np.ones(len(stage.frequency_hz))
    if config.through:
        through = port_readings(run.stages["through"], slice(None))[0, :, 0]
        cables = np.abs(through) * 10 ** (config.through.attenuation / 20)

    def solve(
        readings: Complex, rolls: Real, cables: Real
    ) -> tuple[three_antenna.ThreeAntennaSolution, Complex]:
        trio = three_antenna.solve([readings[p] for p in pairs], [rolls[p] for p in pairs], nominal)
        if config.distance is None:
            return trio, trio.jones
        gain = three_antenna.gain(trio.coupling / cables, stage.frequency_hz, config.distance)
        return trio, trio.jones * np.sqrt(gain)[..., None]

    noise = reading_noise(stage, sweep_noise(stage, run.plan.uncertainty), time_gate)
    roll_deg = run.plan.uncertainty.roll

    def errors() -> Iterator[tuple[int, Complex]]:
        for row, chosen in enumerate(np.eye(len(stage))):
            if noise is not None:
                step = _STEP * np.sqrt(noise / 2)
                yield NOISE, solve(readings + chosen[:, None] * step, rolls, cables)[1]
                yield NOISE, solve(readings + chosen[:, None] * step * 1j, rolls, cables)[1]
                if row == 0 and config.through:
                    yield NOISE, solve(readings, rolls, cables * (1 + step / np.abs(through)))[1]
            if roll_deg is not None:
                yield ROLL, solve(readings, rolls + chosen * _STEP * roll_deg / K95, cables)[1]

    with np.errstate(divide="ignore", invalid="ignore"):
        trio, jones = solve(readings, rolls, cables)
        try:
            usable = three_antenna.usable_frequencies(trio, config.names())
        except Degenerate as error:
            raise CalibrationError(f"the three-antenna method fails: {error}") from None
        by_term = np.zeros((len(TERMS), 3, *jones.shape[:2]))
        for term, changed in errors():
            by_term[term] += variance_between(jones, changed) / _STEP**2
        jones = jones * usable[:, None]
        latitude = np.arcsin(np.clip(stokes(jones)[..., 2], -1, 1))
    known = np.zeros((len(TERMS), 3), bool)
    known[NOISE], known[ROLL, :2] = noise is not None, roll_deg is not None
    flags = (trio.condition > POOR_CONDITION) * np.uint16(Flag.poor_conditioning)
    if noise is not None:
        weakest = np.min([power(readings[pairs[p]]).max(0) for p in range(len(PAIRS))], axis=0)
        flags |= (weakest < LOW_SIGNAL * noise) * np.uint16(Flag.low_signal)
    if time_gate:
        flags |= time_gate.edge * np.uint16(Flag.gate_edge)
    has_gain = config.distance is not None
    cautions = [NO_THROUGH] * (has_gain and not config.through)
    if slow := slow_series(stage):
        cautions.append(f"the three antennas' {slow}")
    allowed = 0 if noise is None else BEYOND_NOISE * noise
    residuals = np.array([three_antenna.residual(readings[p], rolls[p]) for p in pairs])
    levels = np.array([power(readings[p]).mean(0) for p in pairs])
    misfit = np.median(residuals - allowed / levels, axis=1).max()
    if misfit > _POOR_FIT:
        cautions.append(
            f"the three antennas' orientations fit only to {decibels(misfit):.0f} dB, an error "
            "that the intervals leave out; look for a flexing cable"
        )
    caution = "; ".join(cautions)
    variances = Variances(by_term, known, latitude)
    return ThreeAntennaResult(config.names(), jones, has_gain, variances, flags, caution, time_gate)
