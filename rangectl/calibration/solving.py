"""Solving a run's calibration: each good repeat alone, and then all of them together."""

from dataclasses import dataclass

import numpy as np

from rangectl.calibration.cautions import BEYOND_NOISE, when
from rangectl.calibration.method import Method, is_rolled
from rangectl.calibration.series import (
    mark_deg,
    series_findings,
    with_drift,
)
from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.noise import estimated_noise, known_noise, reading_noise
from rangectl.conditioning.readings import port_readings, port_skew_deg, port_times_s
from rangectl.model.arrays import Mask
from rangectl.model.axes import ROLL
from rangectl.model.findings import Finding, note
from rangectl.polarization import fast_method
from rangectl.polarization.ellipse import Complex, Real, decibels, pair, power
from rangectl.polarization.fast_method import Degenerate
from rangectl.polarization.flex import Flex, find_flex
from rangectl.storage.run import KnownStandard, Run
from rangectl.storage.stage import Stage
from rangectl.system.errors import CalibrationError

_ROUNDING = 1e-12
_SKEW_ROUNDS = 4
"""Each round leaves the skew, in radians, times what the round before it left."""


@dataclass(frozen=True, eq=False)
class SolvedCalibration:
    """This is the probe's response and its errors. Arrays are (frequency,) unless stated."""

    response: Complex
    """The mean of the repeats is (frequency, port, 2), and NaN where it could not be solved."""
    responses: Complex
    """Each good repeat has its response here, with the phase common to both ports taken out."""
    repeat_time_s: Real
    planned_repeats: int
    condition: Real
    """This is the worse of the ports' condition number and the standard's."""
    residual_db: Real
    """This is the worst of any repeat, or NaN with too few orientations."""
    signal_to_noise_db: Real | None
    """Each (repeat, frequency) has this for one sweep on the weaker port, when matched."""
    sweep_noise: Real | None
    noise: Real | None
    """This is the variance of one of `readings`."""
    noise_is_estimated: bool
    """The noise was neither stated nor measured by repeats, so the sweeps' delays gave it."""
    leakage: Complex | None
    """The mean leakage of the repeats is (frequency, port), or None if it was not solved for."""
    wild: Mask
    """A good repeat has a wild sample at these frequencies."""
    standard: KnownStandard
    jones: Complex
    """This is the standard, scaled to its gain."""
    method: Method
    readings: Complex
    rolls_deg: Real
    level: Real
    times_s: Real
    """These four are of the first good repeat. Times are (orientation, port), and the readings
    have no leakage in them, nor the flex that was taken out."""
    flex: Flex | None
    """This is the mean of the repeats', or None if the orientations cannot show any."""
    findings: tuple[Finding, ...]

    def level_db(self) -> Real:
        """Return the level on which every gain rests, or NaN if the standard's gain is unknown."""
        scale = np.nan if self.standard.gain_dbi is None else 1
        return decibels(power(self.response).sum((-1, -2)) * scale)

    def response_for(self, scan: Stage) -> Complex:
        """Return the response. An antenna that is rolled for port B bends its cable for that."""
        if not (self.flex and is_rolled(scan)):
            return self.response
        return np.asarray(self.response * np.exp(pair(0, self.flex.quarter_turn))[..., None])

    def misfit(self) -> Real | None:
        """Return the residual as a power ratio, or None if noise could explain it."""
        residual = np.nan_to_num(10 ** (self.residual_db / 10))
        with np.errstate(divide="ignore"):
            from_noise = 0 if self.noise is None else self.noise / self.level
        return residual if np.median(residual - BEYOND_NOISE * from_noise) > _ROUNDING else None


def without_leakage_or_skew(
    taken: Complex, method: Method, jones: Complex, rolls_deg: Real, skew_deg: Real | None
) -> tuple[Complex, Complex]:
    """Return one repeat's readings as `Method` solves them, and the leakage that was taken out.

    They are as if each orientation's two readings had been taken at the same angles.
    """
    swept = method.swept[:, None]
    readings = taken = np.where(swept, np.broadcast_to(taken, (*taken.shape[:2], 2)), 0)
    if not np.isfinite(readings).all():
        raise Degenerate("its sweeps hold values that are not numbers")
    leakage = method.leakage(readings, jones, rolls_deg)
    if skew_deg is not None:
        shown = fast_method.presented(jones, rolls_deg)
        for _ in range(_SKEW_ROUNDS):
            response = np.nan_to_num(method.solve(readings - leakage, jones, rolls_deg))
            skewed = fast_method.read_with_skew(response, shown, skew_deg)
            readings = taken - swept * (skewed - fast_method.apply(response, shown))
            leakage = method.leakage(readings, jones, rolls_deg)
    return readings - leakage, leakage


def aligned(responses: Complex) -> Complex:
    """Turn each response in phase to match the last, which is nearest to what is measured next."""
    common = (responses * responses[-1].conj()).sum((-1, -2), keepdims=True)
    return np.asarray(responses * np.exp(-1j * np.angle(common)))


def method_for(run: Run, standard: KnownStandard) -> tuple[Method, Complex]:
    """Return how the run's calibration is solved, and the standard scaled to its gain."""
    jones = standard.jones
    if standard.gain_dbi is not None:
        jones = jones * 10 ** (standard.gain_dbi[:, None] / 20)
    try:
        return Method.of(run, jones), jones
    except Degenerate as error:
        raise CalibrationError(f"the calibration cannot be used: {error}") from None


def _flex(
    run: Run, method: Method, readings: Complex, rolls_deg: Real, wild: Mask, noise: Real | None
) -> Flex | None:
    """Return the flex that one repeat shows on the ports that were swept at every orientation."""
    stage, ports = run.stages["calibration"], method.swept.all(0)
    if not (ports.any() and method.has_spare_sweeps):
        return None
    flex = find_flex(
        readings[..., ports],
        rolls_deg,
        stage.frequency_hz,
        ~wild,
        noise,
        mark_deg=mark_deg(run, stage),
        take_out=method.takes_flex_out,
    )
    if flex and method.ratio:
        flex = flex._replace(sigma=0 * flex.sigma)
    return with_drift(flex, stage)


def calibrate(run: Run, standard: KnownStandard, gate: TimeGate | None = None) -> SolvedCalibration:
    """Solve a run's calibration. Raise CalibrationError if none of its repeats can be used."""
    stage, (method, jones) = run.stages["calibration"], method_for(run, standard)
    good, findings, cause = [], [], "no repeat of the calibration was finished"
    known = known_noise(stage, run.plan.uncertainty)
    one_sweep = estimated_noise(stage) if known is None else known
    noise = reading_noise(stage, one_sweep, gate)
    for rows in (each for each in stage.whole_series() if not stage.abandoned[each].any()):
        taken, wild, *_ = port_readings(stage, rows, gate)
        rolls_deg, skew_deg = stage.read_back_deg[rows, ROLL], port_skew_deg(stage, rows)
        try:
            clean, leakage = without_leakage_or_skew(taken, method, jones, rolls_deg, skew_deg)
            fit = method.fit(clean, jones, rolls_deg)
            unusable = np.asarray(wild.any(0) | np.isnan(fit[0]).any((1, 2)))
            flex = _flex(run, method, clean, rolls_deg, unusable, noise)
            if flex and flex.taken_out.any():
                clean = clean * np.exp(-flex.taken_out)[..., None]
                fit = method.fit(clean, jones, rolls_deg)
            good.append((rows, clean, leakage, wild.any(0), flex, *fit))
        except Degenerate as error:
            cause = str(error)
            message = f"the repeat at {when(stage.time_s[rows.start])} was left out: {error}"
            findings.append(note("repeat-left-out", message))
    if not good:
        raise CalibrationError(f"the calibration cannot be used: {cause}")
    series, readings, leakages, wilds, flexes, solved, misfits_db, levels = zip(*good, strict=True)
    if len(method.swept) > 1:
        cancels = bool((method.ratio or method.takes_flex_out) and method.swept.all())
        findings += series_findings(run, "calibration", series, flexes, cancels=cancels)
    responses = aligned(np.array(solved))
    response, rolls_deg = responses.mean(0), stage.read_back_deg[series[0], ROLL]
    condition = method.standard_condition(jones, rolls_deg)
    leakage = np.mean(leakages, axis=0)[:, [0, 0 if method.b_from_a else 1]]
    with np.errstate(divide="ignore", invalid="ignore"):
        matched_db = None if one_sweep is None else decibels(2 * np.array(levels) / one_sweep)
    return SolvedCalibration(
        response=response,
        responses=responses,
        repeat_time_s=stage.time_s[[each.start for each in series]],
        planned_repeats=len(stage.series_rows()),
        condition=np.maximum(fast_method.port_condition(response), condition),
        residual_db=np.max(misfits_db, axis=0),
        signal_to_noise_db=matched_db,
        sweep_noise=one_sweep,
        noise=noise,
        noise_is_estimated=known is None and one_sweep is not None,
        leakage=leakage if method.solves_leakage else None,
        wild=np.any(wilds, axis=0),
        standard=standard,
        jones=jones,
        method=method,
        readings=readings[0],
        rolls_deg=rolls_deg,
        level=levels[0],
        times_s=port_times_s(stage, series[0]),
        flex=Flex(*(np.mean(e, 0) for e in zip(*flexes, strict=True))) if all(flexes) else None,
        findings=tuple(findings),
    )
