"""Solving a run's calibration: each good repeat alone, and then all of them together."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rangectl.calibration.cautions import BEYOND_NOISE, slow_series
from rangectl.clock import local_time
from rangectl.errors import CalibrationError
from rangectl.polarization import fast_method
from rangectl.polarization.ellipse import Complex, Real, decibels, power
from rangectl.storage.run import KnownStandard, Run
from rangectl.sweeps.gate import TimeGate
from rangectl.sweeps.readings import port_readings, reading_noise, sweep_noise

_ROUNDING = 1e-12

Solver = Callable[[Complex, Complex, Real], Complex]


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
    """(frequency,): the worst of any repeat. NaN with no orientation to spare."""
    signal_to_noise_db: Real | None
    """(repeat, frequency): of one sweep on the weaker port, when matched to the standard."""
    sweep_noise: Real | None
    noise: Real | None
    """The variance of one of `readings`."""
    standard: KnownStandard
    jones: Complex
    """The standard, scaled to its gain."""
    solve: Solver
    readings: Complex
    rolls_deg: Real
    """These two are of the first good repeat."""
    notes: tuple[str, ...]

    def level_db(self) -> Real:
        """(frequency,): on which every gain rests. NaN if the standard's gain is not known."""
        scale = np.nan if self.standard.gain_dbi is None else 1
        return decibels(power(self.response).sum((-1, -2)) * scale)

    def misfit(self) -> Real | None:
        """The residual as a power ratio, (frequency,). None where noise could explain it."""
        residual = np.nan_to_num(10 ** (self.residual_db / 10))
        level = power(self.readings).mean(0).min(-1)
        from_noise = 0 if self.noise is None else self.noise / level
        return residual if np.median(residual - BEYOND_NOISE * from_noise) > _ROUNDING else None


def calibrate(run: Run, standard: KnownStandard, gate: TimeGate | None = None) -> SolvedCalibration:
    assert run.calibration
    stage, method = run.stages["calibration"], run.calibration.method
    solve = fast_method.solve_ratio if method == "ratio" else fast_method.solve_direct
    jones = standard.jones
    if standard.gain_dbi is not None:
        jones = jones * 10 ** (standard.gain_dbi[:, None] / 20)
    good, responses, residuals, levels, notes = [], [], [], [], []
    cause = "no repeat of the calibration was finished"
    for rows in stage.series_rows():
        if not stage.done[rows].all() or stage.abandoned[rows].any():
            continue
        readings, rolls_deg = port_readings(stage, rows, gate), stage.read_back_deg[rows, 2]
        try:
            if not np.isfinite(readings).all():
                raise fast_method.Degenerate("its sweeps hold values that are not numbers")
            usable = fast_method.usable_frequencies(readings, jones, rolls_deg)
        except fast_method.Degenerate as error:
            cause = str(error)
            notes.append(f"the repeat at {when(stage.time_s[rows.start])} was left out: {error}")
            continue
        response = solve(readings, jones, rolls_deg)
        good.append(rows)
        responses.append(np.where(usable[:, None, None], response, np.nan))
        residuals.append(fast_method.residual_db(response, readings, jones, rolls_deg, method))
        levels.append(power(readings).mean(0).min(-1) * 2)
    if not good:
        raise CalibrationError(f"the calibration cannot be used: {cause}")
    if method == "direct" and (slow := slow_series(stage)):
        notes.append(f"the calibration's {slow}; `method: ratio` cancels it")
    aligned = _aligned(np.array(responses))
    response, rolls_deg = aligned.mean(0), stage.read_back_deg[good[0], 2]
    one_sweep = sweep_noise(stage, run.plan.uncertainty)
    with np.errstate(divide="ignore", invalid="ignore"):
        signal_to_noise_db = None if one_sweep is None else decibels(np.array(levels) / one_sweep)
    return SolvedCalibration(
        response=response,
        responses=aligned,
        repeat_time_s=stage.time_s[[rows.start for rows in good]],
        planned_repeats=len(stage.series_rows()),
        condition=np.maximum(
            fast_method.port_condition(response), fast_method.standard_condition(jones, rolls_deg)
        ),
        residual_db=np.max(residuals, axis=0),
        signal_to_noise_db=signal_to_noise_db,
        sweep_noise=one_sweep,
        noise=reading_noise(stage, one_sweep, gate),
        standard=standard,
        jones=jones,
        solve=solve,
        readings=port_readings(stage, good[0], gate),
        rolls_deg=rolls_deg,
        notes=tuple(notes),
    )


def _aligned(responses: Complex) -> Complex:
    """Turned in phase to match the latest, which is nearest in time to what is measured next."""
    common = (responses * responses[-1].conj()).sum((-1, -2), keepdims=True)
    return np.asarray(responses * np.exp(-1j * np.angle(common)))


def when(time_s: float) -> str:
    return local_time(time_s) if np.isfinite(time_s) else "an unrecorded time"
