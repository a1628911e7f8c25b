"""Judging a calibration: its figures, against the limits of `calibration.accept`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rangectl.calibration import unexplained
from rangectl.calibration.cautions import lost_repeats, noisy_standard, when
from rangectl.calibration.solving import SolvedCalibration, calibrate
from rangectl.calibration.standard import standard_of
from rangectl.limits.margins import Margins, decide
from rangectl.model.findings import EVERYTHING, Finding, Severity, check, failure, note
from rangectl.model.flags import LOW_SIGNAL
from rangectl.model.overruling import overruled
from rangectl.model.units import frequency_text
from rangectl.model.words import amount_text
from rangectl.plan.calibration import Accept
from rangectl.polarization.ellipse import Complex, Real, decibels, power
from rangectl.polarization.fast_method import disagreement_db
from rangectl.storage.findings import CalibrationFigures
from rangectl.storage.run import Run
from rangectl.system.errors import CalibrationError

_AGAINST_THE_LAST = (
    ", against the last accepted calibration "
    "(after a deliberate change to the probe or cables, set `change: off` once)"
)


@dataclass(frozen=True, eq=False)
class Stability:
    """The repeats of a calibration differ by these polarization errors, in dB."""

    drift_db: Real
    """This is the worst difference between any two repeats, by frequency."""
    worst_pair: tuple[int, int]
    repeatability_db: Real
    """This is one repeat's rms error by frequency, from differences between neighbours."""
    drift_by_repeat_db: Real
    """Each (repeat, frequency) differs this much from the first repeat."""
    gain_by_repeat_db: Real
    """Each (repeat, frequency) has changed this much in level since the first repeat."""


@dataclass(frozen=True, eq=False)
class Assessment:
    findings: tuple[Finding, ...]
    figures: CalibrationFigures
    calibrated: SolvedCalibration | None = None
    """It is None if the calibration could not be solved."""
    stability: Stability | None = None
    is_noise: bool = False
    """The standard's sweeps are only noise, so nothing may be measured with them."""

    @property
    def failed(self) -> list[Finding]:
        return [each for each in self.findings if each.is_check and not each.passed]

    @property
    def accepted(self) -> bool:
        return not self.failed

    def reason(self) -> str:
        return "; ".join(map(str, self.failed))


def stability_of(responses: Complex) -> Stability | None:
    """Compare the repeats' responses, (repeat, frequency, port, 2). One alone gives None."""
    if len(responses) < 2:
        return None
    drift_db, worst = np.full(responses.shape[1], -np.inf), (-np.inf, 0, 1)
    for first in range(len(responses) - 1):
        apart = disagreement_db(responses[first], responses[first + 1 :])
        drift_db = np.maximum(drift_db, apart.max(0))
        by_repeat = np.nan_to_num(apart, nan=-1e3).max(1)
        worst = max(worst, (by_repeat.max(), first, first + 1 + int(by_repeat.argmax())))
    neighbours = 10 ** (disagreement_db(responses[:-1], responses[1:]) / 10)
    level_db = decibels(power(responses).sum((-1, -2)))
    return Stability(
        drift_db,
        worst[1:],
        decibels(neighbours.mean(0) / 2),
        disagreement_db(responses[0], responses),
        level_db - level_db[0],
    )


def limit_check(name: str, values: Real, limit: float, frequency_hz: Real, at: str) -> Finding:
    """Judge one figure across the band. A frequency with no value fails."""
    is_least, unit = name == "signal_to_noise", "" if name == "condition" else "dB"
    room = values - limit if is_least else limit - values
    room = np.where(np.isnan(room), -np.inf, room)

    def describe(index: tuple[int, ...]) -> str:
        value = amount_text(values[index], unit, ".1f") if room[index] > -np.inf else "no solution"
        return f"{value} at {frequency_text(frequency_hz[index])}"

    wording = f"at {'least' if is_least else 'most'} {amount_text(limit, unit, 'g')}"
    parts = [Margins(room, describe, np.arange(len(room)))]
    return decide(
        "calibration-limit", f"calibration {name}", wording, unit, frequency_hz, parts, remarks=[at]
    )


def _not_judged(name: str, why: str) -> Finding:
    return Finding("calibration-limit", why, Severity.UNDECIDED, name=f"calibration {name}")


def _checks(
    run: Run, accept: Accept, c: SolvedCalibration, moved: Stability | None, change_db: Real | None
) -> Iterator[Finding]:
    frequency_hz, times_s = run.stages["calibration"].frequency_hz, c.repeat_time_s
    taken = f"taken at {when(times_s[-1])}"

    def limit(name: str, values: Real, most: float | None, at: str) -> list[Finding]:
        # Results at a wild sample are flagged, and it says nothing of the other frequencies.
        kept = ~c.wild | c.wild.all()
        if most is None:
            return []
        return [limit_check(name, values[kept], most, frequency_hz[kept], at)]

    def between(*repeats: int | np.intp) -> str:
        return "between " + " and ".join(map(when, sorted(times_s[np.array(repeats)])))

    if moved:
        drift_db = unexplained.apart_db(c, c.responses, moved.drift_db, accept.drift, frequency_hz)
        yield from limit("drift", drift_db, accept.drift, between(*moved.worst_pair))
    elif c.planned_repeats > 1 and accept.drift not in (None, Accept().drift):
        yield _not_judged("drift", "it needs two or more good repeats")
    least_db = accept.signal_to_noise
    is_stated = least_db not in (None, Accept().signal_to_noise)
    if (signal_db := c.signal_to_noise_db) is not None:
        at = f"taken at {when(times_s[signal_db.min(1).argmin()])}"
        if c.noise_is_estimated:  # An estimate takes in any dense echoes too.
            at = "the noise is estimated from the sweeps"
            least_db = least_db if is_stated else least_db and float(decibels(LOW_SIGNAL))
        yield from limit("signal_to_noise", signal_db.min(0), least_db, at)
    elif is_stated:
        yield _not_judged("signal_to_noise", "the noise is unknown; state `uncertainty.noise`")
    yield from limit("condition", c.condition, accept.condition, taken)
    if c.planned_repeats > 1:
        yield repeats_check(times_s, c.planned_repeats, accept.min_repeats)
    if run.previous and change_db is not None and accept.change is not None:
        both = np.array([run.previous.response, c.response])
        change_db = unexplained.apart_db(c, both, change_db, accept.change, frequency_hz)
        yield from limit("change", change_db, accept.change, taken + _AGAINST_THE_LAST)
        if np.isfinite(moved_db := np.abs(c.level_db() - run.previous.level_db)).any():
            yield from limit("level change", moved_db, accept.level, taken + _AGAINST_THE_LAST)
    if moved and c.standard.gain_dbi is not None:
        mean_db = np.nanmean(moved.gain_by_repeat_db, axis=1)
        at = between(mean_db.argmax(), mean_db.argmin())
        yield from limit("level drift", np.ptp(moved.gain_by_repeat_db, axis=0), accept.level, at)
    if accept.residual is None:
        return
    if np.isfinite(residual_db := unexplained.residual_db(run, c, accept.residual)).any():
        if c.method.name == "direct" and not c.method.b_from_a:
            taken += " (if a cable flexes with roll, use `method: ratio`)"
        yield from limit("residual", residual_db, accept.residual, taken)


def repeats_check(times_s: Real, planned: int, fewest: int | None) -> Finding:
    """Judge whether the good repeats, taken at `times_s`, are enough. By default most must be."""
    good, fewest = len(times_s), fewest or planned // 2 + 1
    message = f"{good} of {planned} repeats are good, the last at {when(times_s[-1])}"
    message += f"; the limit is {fewest}"
    found = check("calibration-min-repeats", "calibration min_repeats", good >= fewest, message)
    return replace(found, margin=good - fewest)


def _worst(values: Real | None, of: np.ufunc = np.fmax) -> float | None:
    return None if values is None else float(of.reduce(values, axis=None))


def _asks_for_checks(run: Run) -> bool:
    """Return whether the limits that are met are listed too. Those that are not always are."""
    assert run.calibration
    is_own = not run.calibration_source
    return is_own and bool(run.calibration.accept or run.calibration.repeat or run.plan.library())


def assess(run: Run) -> Assessment:
    """Solve and judge a run's calibration. The solution is not gated."""
    assert run.calibration
    stage, accept = run.stages["calibration"], run.calibration.accept or Accept()
    noise, on_both_ports = noisy_standard(stage)
    is_noise, lost = bool(noise and noise.code == "calibration-signal"), lost_repeats(run)
    try:
        c = calibrate(run, standard_of(run))
    except CalibrationError as error:
        failed = failure("calibration-unsolved", "calibration", str(error), *EVERYTHING)
        # Noise on one port is already named, as a dead port.
        cause = noise if noise and is_noise and on_both_ports else failed
        return Assessment((cause, *lost), CalibrationFigures())
    stability, change_db = stability_of(c.responses), None
    if run.previous and np.isfinite(run.previous.response).any():
        change_db = disagreement_db(run.previous.response, c.response)
    checks = () if is_noise else _checks(run, accept, c, stability, change_db)
    findings = [*lost, *c.findings, *(e for e in checks if not e.passed or _asks_for_checks(run))]
    findings += [noise] if noise else []
    if c.planned_repeats == 1 and accept.drift not in (None, Accept().drift):
        findings.append(note("drift-not-judged", "with no `repeat` there is no drift to judge"))
    answered = (each.code for each in stage.findings if each.severity is Severity.OVERRULED)
    figures = CalibrationFigures.of(
        repeats=len(c.responses),
        planned_repeats=c.planned_repeats,
        signal_to_noise_db=_worst(c.signal_to_noise_db, np.fmin),
        condition=_worst(c.condition),
        residual_db=_worst(c.residual_db),
        drift_db=_worst(stability.drift_db if stability else None),
        repeatability_db=_worst(stability.repeatability_db if stability else None),
        change_db=_worst(change_db),
    )
    settled = overruled(findings, {*run.plan.overrule, *answered})
    return Assessment(settled, figures, c, stability, is_noise)
