"""Solving a run's calibration: each good repeat alone, and then all of them together."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rangectl.calibration.cautions import BEYOND_NOISE, joined_series, slow_series, when
from rangectl.calibration.method import Method
from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.noise import estimated_noise, known_noise, reading_noise
from rangectl.conditioning.readings import port_readings, port_skew_deg, port_times_s
from rangectl.model.arrays import Mask
from rangectl.model.findings import Finding, warning
from rangectl.polarization import fast_method
from rangectl.polarization.ellipse import Complex, Real, decibels, power
from rangectl.polarization.fast_method import Degenerate
from rangectl.storage.run import KnownStandard, Run
from rangectl.storage.stage import Stage
from rangectl.system.errors import CalibrationError

_ROUNDING = 1e-12
_SKEW_ROUNDS = 4
"""Each round leaves the skew, in radians, times what the round before it left."""


@dataclass(frozen=True, eq=False)
class SolvedCalibration:
    response: Complex
    """(frequency, port, 2): the mean of the repeats. NaN where it could not be solved."""
    responses: Complex
    """By good repeat, each with the phase common to both ports taken out."""
    repeat_time_s: Real
    planned_repeats: int
    condition: Real
    """(frequency,): the worse of the ports' and the standard's."""
    residual_db: Real
    """(frequency,): the worst of any repeat. NaN with too few orientations for one."""
    signal_to_noise_db: Real | None
    """(repeat, frequency): of one sweep on the weaker port, when matched to the standard."""
    sweep_noise: Real | None
    noise: Real | None
    """The variance of one of `readings`."""
    noise_is_estimated: bool
    """From the sweeps' delays, where it was neither stated nor measured by repeats."""
    leakage: Complex | None
    """(frequency, port): the mean of the repeats. None unless it was solved for."""
    wild: Mask
    """(frequency,): where a good repeat has a wild sample."""
    standard: KnownStandard
    jones: Complex
    """The standard, scaled to its gain."""
    method: Method
    readings: Complex
    rolls_deg: Real
    times_s: Real
    """These three are of the first good repeat. Times are (orientation, port)."""
    findings: tuple[Finding, ...]

    def level_db(self) -> Real:
        """(frequency,): on which every gain rests. NaN if the standard's gain is not known."""
        scale = np.nan if self.standard.gain_dbi is None else 1
        return decibels(power(self.response).sum((-1, -2)) * scale)

    def misfit(self) -> Real | None:
        """The residual as a power ratio, (frequency,). None where noise could explain it."""
        residual = np.nan_to_num(10 ** (self.residual_db / 10))
        level = _level(self.method, self.readings, self.jones, self.rolls_deg)
        with np.errstate(divide="ignore"):
            from_noise = 0 if self.noise is None else self.noise / level
        return residual if np.median(residual - BEYOND_NOISE * from_noise) > _ROUNDING else None


class _Repeat(NamedTuple):
    rows: slice
    readings: Complex
    """As `Method` takes them, and as if each orientation's two readings had had the same angles."""
    leakage: Complex
    wild: Mask


def _repeat(
    stage: Stage, rows: slice, gate: TimeGate | None, method: Method, jones: Complex
) -> _Repeat:
    taken, wild, *_ = port_readings(stage, rows, gate)
    swept, rolls_deg = method.swept[:, None], stage.read_back_deg[rows, 2]
    readings = taken = np.where(swept, np.broadcast_to(taken, (*taken.shape[:2], 2)), 0)
    if not np.isfinite(readings).all():
        raise Degenerate("its sweeps hold values that are not numbers")
    leakage = method.leakage(readings, jones, rolls_deg)
    if (skew_deg := port_skew_deg(stage, rows)) is not None:
        shown = fast_method.presented(jones, rolls_deg)
        for _ in range(_SKEW_ROUNDS):
            response = np.nan_to_num(method.solve(readings - leakage, jones, rolls_deg))
            skewed = fast_method.read_with_skew(response, shown, skew_deg)
            readings = taken - swept * (skewed - fast_method.apply(response, shown))
            leakage = method.leakage(readings, jones, rolls_deg)
    return _Repeat(rows, readings - leakage, leakage, np.asarray(wild.any(0)))


def calibrate(run: Run, standard: KnownStandard, gate: TimeGate | None = None) -> SolvedCalibration:
    stage, jones = run.stages["calibration"], standard.jones
    if standard.gain_dbi is not None:
        jones = jones * 10 ** (standard.gain_dbi[:, None] / 20)
    try:
        method = Method.of(run, jones)
    except Degenerate as error:
        raise CalibrationError(f"the calibration cannot be used: {error}") from None
    good, responses, residuals, levels, findings = [], [], [], [], []
    cause = "no repeat of the calibration was finished"
    for rows in stage.series_rows():
        if not stage.done[rows].all() or stage.abandoned[rows].any():
            continue
        rolls_deg = stage.read_back_deg[rows, 2]
        try:
            repeat = _repeat(stage, rows, gate, method, jones)
            readings = repeat.readings
            usable = method.usable_frequencies(readings, jones, rolls_deg)
        except Degenerate as error:
            cause = str(error)
            message = f"the repeat at {when(stage.time_s[rows.start])} was left out: {error}"
            findings.append(warning("repeat-left-out", message))
            continue
        good.append(repeat)
        response = method.solve(readings, jones, rolls_deg)
        responses.append(np.where(usable[:, None, None], response, np.nan))
        residuals.append(method.residual_db(readings, jones, rolls_deg))
        levels.append(_level(method, readings, jones, rolls_deg) * 2)
    if not good:
        raise CalibrationError(f"the calibration cannot be used: {cause}")
    if not method.ratio:
        advice = "" if stage.probe.reads_apart else "; `method: ratio` cancels it"
        findings += slow_series(stage, "the calibration's", advice)
    aligned = _aligned(np.array(responses))
    response, rolls_deg = aligned.mean(0), stage.read_back_deg[good[0].rows, 2]
    known = known_noise(stage, run.plan.uncertainty)
    one_sweep = estimated_noise(stage) if known is None else known
    leakage = np.mean([each.leakage for each in good], axis=0)[:, [0, 0 if method.b_from_a else 1]]
    with np.errstate(divide="ignore", invalid="ignore"):
        signal_to_noise_db = None if one_sweep is None else decibels(np.array(levels) / one_sweep)
    return SolvedCalibration(
        response=response,
        responses=aligned,
        repeat_time_s=stage.time_s[[each.rows.start for each in good]],
        planned_repeats=len(stage.series_rows()),
        condition=np.maximum(
            fast_method.port_condition(response), method.standard_condition(jones, rolls_deg)
        ),
        residual_db=np.max(residuals, axis=0),
        signal_to_noise_db=signal_to_noise_db,
        sweep_noise=one_sweep,
        noise=reading_noise(stage, one_sweep, gate),
        noise_is_estimated=known is None and one_sweep is not None,
        leakage=leakage if method.solves_leakage else None,
        wild=np.any([each.wild for each in good], axis=0),
        standard=standard,
        jones=jones,
        method=method,
        readings=good[0].readings,
        rolls_deg=rolls_deg,
        times_s=port_times_s(stage, good[0].rows),
        findings=(*findings, *joined_series(run, "calibration")),
    )


def _level(method: Method, readings: Complex, jones: Complex, rolls_deg: Real) -> Real:
    """(frequency,): the weaker port's power, averaged over the orientations."""
    return np.asarray(power(method.both_ports(readings, jones, rolls_deg)[0]).mean(0).min(-1))


def _aligned(responses: Complex) -> Complex:
    """Turned in phase to match the latest, which is nearest in time to what is measured next."""
    common = (responses * responses[-1].conj()).sum((-1, -2), keepdims=True)
    return np.asarray(responses * np.exp(-1j * np.angle(common)))
