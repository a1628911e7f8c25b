"""Whether a calibration can be trusted: its figures, and the limits of `calibration.accept`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from rangectl.calibration.cautions import lost_repeats, noisy_standard, when
from rangectl.calibration.solving import SolvedCalibration, calibrate
from rangectl.calibration.standard import standard_of
from rangectl.limits.margins import Margins, decide
from rangectl.model.findings import EVERYTHING, GAIN, Finding, check, failure, note, warning
from rangectl.model.units import frequency_text
from rangectl.model.words import amount_text
from rangectl.plan.calibration import Accept
from rangectl.polarization.ellipse import Complex, Real, decibels, power
from rangectl.polarization.fast_method import disagreement_db
from rangectl.storage.findings import CalibrationFigures
from rangectl.storage.run import Run
from rangectl.system.errors import CalibrationError


@dataclass(frozen=True, eq=False)
class Stability:
    """How far the repeats of a calibration differ, as polarization errors in dB."""

    drift_db: Real
    """(frequency,): the worst between any two repeats."""
    worst_pair: tuple[int, int]
    repeatability_db: Real
    """(frequency,): the rms of one repeat, from differences between neighbours."""
    drift_by_repeat_db: Real
    """(repeat, frequency): against the first repeat."""
    gain_by_repeat_db: Real
    """(repeat, frequency): the change of level since the first repeat."""


@dataclass(frozen=True, eq=False)
class Assessment:
    findings: tuple[Finding, ...]
    figures: CalibrationFigures
    calibrated: SolvedCalibration | None = None
    """It is None if the calibration could not be solved."""
    stability: Stability | None = None
    is_doubtful: bool = False
    """The calibration broke a limit that does not bind it."""
    is_noise: bool = False
    """The standard's sweeps are only noise, so nothing may be measured with them."""

    @property
    def failed(self) -> list[Finding]:
        return [each for each in self.findings if each.is_check and not each.passed]

    @property
    def accepted(self) -> bool:
        return not self.failed

    def word(self) -> Literal["accepted", "doubtful", "rejected"]:
        return "rejected" if self.failed else "doubtful" if self.is_doubtful else "accepted"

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
    found = decide(
        "calibration-limit", f"calibration {name}", wording, unit, frequency_hz, parts, remarks=[at]
    )
    spoils = (GAIN,) if name.startswith("level") else EVERYTHING
    return found if found.passed else replace(found, spoils=spoils)


def _signal_check(c: SolvedCalibration, accept: Accept, frequency_hz: Real) -> Iterator[Finding]:
    if c.signal_to_noise_db is not None and accept.signal_to_noise is not None:
        at = f"taken at {when(c.repeat_time_s[c.signal_to_noise_db.min(1).argmin()])}"
        if c.noise_is_estimated:
            at = "the noise is estimated from the sweeps"
        weakest_db = c.signal_to_noise_db.min(0)
        yield limit_check("signal_to_noise", weakest_db, accept.signal_to_noise, frequency_hz, at)


def _fit_checks(c: SolvedCalibration, accept: Accept, frequency_hz: Real) -> Iterator[Finding]:
    at = f"taken at {when(c.repeat_time_s[-1])}"
    if accept.condition is not None:
        yield limit_check("condition", c.condition, accept.condition, frequency_hz, at)
    if accept.residual is not None and c.misfit() is not None:
        if c.method.name == "direct" and not c.method.b_from_a:
            at += " (if a cable flexes with roll, use `method: ratio`)"
        yield limit_check("residual", c.residual_db, accept.residual, frequency_hz, at)


def drift_checks(
    stability: Stability, times_s: Real, accept: Accept, frequency_hz: Real, *, has_gain: bool
) -> Iterator[Finding]:
    """Judge how far the polarization and the level moved between the repeats at `times_s`."""

    def between(*repeats: int | np.intp) -> str:
        return "between " + " and ".join(when(times_s[each]) for each in sorted(map(int, repeats)))

    if accept.drift is not None:
        at = between(*stability.worst_pair)
        yield limit_check("drift", stability.drift_db, accept.drift, frequency_hz, at)
    if accept.level is not None and has_gain:
        by_repeat_db = np.nanmean(stability.gain_by_repeat_db, axis=1)
        at = between(by_repeat_db.argmax(), by_repeat_db.argmin())
        moved_db = np.ptp(stability.gain_by_repeat_db, axis=0)
        yield limit_check("level drift", moved_db, accept.level, frequency_hz, at)


def change_checks(
    change_db: Real, moved_db: Real, time_s: float, accept: Accept, frequency_hz: Real
) -> Iterator[Finding]:
    """Judge how far the polarization and the level are from the last accepted calibration's."""
    if accept.change is None:
        return
    at = (
        f"taken at {when(time_s)}, against the last accepted calibration "
        "(after a deliberate change to the probe or cables, set `change: off` once)"
    )
    yield limit_check("change", change_db, accept.change, frequency_hz, at)
    if accept.level is not None and np.isfinite(moved_db).any():
        yield limit_check("level change", moved_db, accept.level, frequency_hz, at)


def repeats_check(times_s: Real, planned: int, accept: Accept) -> Finding:
    """Judge whether the good repeats, taken at `times_s`, are enough."""
    fewest = accept.min_repeats or planned // 2 + 1
    message = (
        f"{len(times_s)} of {planned} repeats are good, the last at {when(times_s[-1])}; "
        f"the limit is {fewest}"
    )
    margin = len(times_s) - fewest
    found = check("calibration-min-repeats", "calibration min_repeats", margin >= 0, message)
    return replace(found, margin=margin)


def _as_warnings(checks: list[Finding]) -> list[Finding]:
    return [
        replace(warning("calibration-past-limit", str(each), *each.spoils), bands_hz=each.bands_hz)
        for each in checks
        if not each.passed
    ]


def _worst(values: Real | None, of: np.ufunc = np.fmax) -> float | None:
    return None if values is None else float(of.reduce(values, axis=None))


def limits_bind(run: Run) -> bool:
    """Return whether a broken limit rejects the run's calibration, and does not merely warn.

    Limits bind one that repeats, states `accept` or goes into a library, unless it is reused.
    """
    config = run.calibration
    if config is None or run.calibration_source:
        return False
    return bool(config.accept or config.repeat or run.plan.library())


def assess(run: Run) -> Assessment:
    """Solve and judge a run's calibration, ungated: a gate is chosen later, and spoils no sweep."""
    assert run.calibration
    stage, accept = run.stages["calibration"], run.calibration.accept or Accept()
    noise, on_both_ports = noisy_standard(stage)
    is_noise, lost = bool(noise and noise.is_check), lost_repeats(run)
    try:
        c = calibrate(run, standard_of(run))
    except CalibrationError as error:
        failed = failure("calibration-unsolved", "calibration", str(error), *EVERYTHING)
        # Noise on one port is already named, as a dead port.
        cause = noise if noise and is_noise and on_both_ports else failed
        return Assessment((cause, *lost), CalibrationFigures())
    frequency_hz, times_s, binds = stage.frequency_hz, c.repeat_time_s, limits_bind(run)
    checks, change_db, notes = list[Finding](), None, [*lost, *c.findings]
    if stability := stability_of(c.responses):
        has_gain = c.standard.gain_dbi is not None
        checks += drift_checks(stability, times_s, accept, frequency_hz, has_gain=has_gain)
    elif accept.drift not in (None, Accept().drift):
        message = "drift was not judged: that needs two or more good repeats"
        notes.append(note("drift-not-judged", message))
    # An estimate of the noise takes in any dense echoes too, so it only ever warns.
    advisory = list[Finding]()
    (advisory if c.noise_is_estimated else checks).extend(_signal_check(c, accept, frequency_hz))
    if binds and c.signal_to_noise_db is None:
        message = "signal-to-noise was not judged: the noise is unknown; state uncertainty.noise"
        notes.append(note("signal-to-noise-not-judged", message))
    checks += _fit_checks(c, accept, frequency_hz)
    if c.planned_repeats > 1:
        checks.append(repeats_check(times_s, c.planned_repeats, accept))
    if run.previous and np.isfinite(run.previous.response).any():
        change_db = disagreement_db(run.previous.response, c.response)
        moved_db = np.abs(c.level_db() - run.previous.level_db)
        checks += change_checks(change_db, moved_db, times_s[-1], accept, frequency_hz)
    judged = checks + _as_warnings(advisory) if binds else _as_warnings(checks + advisory)
    if noise:
        judged = [noise] if is_noise else [*judged, noise]
    figures = CalibrationFigures.of(
        repeats=len(times_s),
        planned_repeats=c.planned_repeats,
        signal_to_noise_db=_worst(c.signal_to_noise_db, np.fmin),
        condition=_worst(c.condition),
        residual_db=_worst(c.residual_db),
        drift_db=_worst(stability.drift_db if stability else None),
        repeatability_db=_worst(stability.repeatability_db if stability else None),
        change_db=_worst(change_db),
    )
    is_doubtful = bool(judged) and not binds
    return Assessment((*notes, *judged), figures, c, stability, is_doubtful, is_noise)
