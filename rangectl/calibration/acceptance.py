"""Whether a calibration can be trusted: its figures, and the limits of `calibration.accept`."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rangectl.calibration.cautions import noisy_standard
from rangectl.calibration.solving import SolvedCalibration, calibrate, when
from rangectl.calibration.standard import standard_of
from rangectl.model.findings import Finding, Severity, failure
from rangectl.model.frequencies import Frequencies
from rangectl.model.units import frequency_text
from rangectl.plan.calibration import Accept
from rangectl.polarization.ellipse import Real, decibels, power
from rangectl.polarization.fast_method import disagreement_db
from rangectl.storage.findings import CalibrationFigures
from rangectl.storage.run import Run
from rangectl.system.errors import CalibrationError


@dataclass(frozen=True, eq=False)
class Stability:
    """Polarization errors in dB, by frequency unless said."""

    drift_db: Real
    """The worst between any two repeats."""
    worst_pair: tuple[int, int]
    repeatability_db: Real
    """The rms of one repeat, from differences between neighbours."""
    drift_by_repeat_db: Real
    """(repeat, frequency): against the first."""
    gain_by_repeat_db: Real


@dataclass(frozen=True, eq=False)
class Verdict:
    accepted: bool
    checks: tuple[Finding, ...]
    notes: tuple[str, ...]
    figures: CalibrationFigures
    calibrated: SolvedCalibration | None = None
    stability: Stability | None = None
    warned: bool = False
    """It broke a limit that does not bind it."""
    is_noise: bool = False
    """Then nothing is measured with it."""

    def word(self) -> Literal["accepted", "doubtful", "rejected"]:
        return "doubtful" if self.warned else "accepted" if self.accepted else "rejected"

    def reason(self) -> str:
        return "; ".join(f"{each.name}: {each.message}" for each in self.checks if not each.passed)


def _stability(calibrated: SolvedCalibration) -> Stability | None:
    responses = calibrated.responses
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


def _limit(
    name: str,
    values: Real,
    limit: float,
    frequency_hz: Real,
    at: str,
    *,
    least: bool = False,
    unit: str = " dB",
) -> Finding:
    """A frequency with no value fails."""
    margins = np.nan_to_num(
        values - limit if least else limit - values, nan=-np.inf, posinf=np.inf, neginf=-np.inf
    )
    worst = int(margins.argmin())
    value = (
        f"{values[worst]:.1f}{unit}"
        if np.isfinite(margins[worst]) or margins[worst] > 0
        else "no solution"
    )
    message = f"{value} at {frequency_text(frequency_hz[worst])}, {at}"
    bound = f"{limit:g}{unit}"
    if margins[worst] >= 0:
        message = f"worst {message}; the limit is {bound}"
    else:
        side = "below" if least else "above"
        bands = Frequencies(frequency_hz).bands_text(margins < 0)
        message = f"{side} {bound} at {bands}; worst {message}"
    return Finding(
        "calibration-limit",
        message,
        Severity.PASSED if bool(margins[worst] >= 0) else Severity.FAILED,
        name=f"calibration {name}",
        margin=margins[worst],
        unit=unit.strip(),
    )


def _signal_to_noise(accept: Accept, c: SolvedCalibration, frequency_hz: Real) -> list[Finding]:
    if c.signal_to_noise_db is None or accept.signal_to_noise is None:
        return []
    weakest = f"taken at {when(c.repeat_time_s[c.signal_to_noise_db.min(1).argmin()])}"
    if c.noise_is_estimated:
        weakest = "with the noise estimated from the sweeps"
    values, limit = c.signal_to_noise_db.min(0), accept.signal_to_noise
    return [_limit("signal_to_noise", values, limit, frequency_hz, weakest, least=True)]


def _checks(
    run: Run,
    accept: Accept,
    c: SolvedCalibration,
    stability: Stability | None,
    change_db: Real | None,
) -> list[Finding]:
    frequency_hz, times = run.stages["calibration"].frequency_hz, c.repeat_time_s
    taken, checks = f"taken at {when(times[-1])}", []
    if stability and accept.drift is not None:
        first, second = (when(times[each]) for each in stability.worst_pair)
        between = f"between {first} and {second}"
        checks.append(_limit("drift", stability.drift_db, accept.drift, frequency_hz, between))
    if not c.noise_is_estimated:
        checks += _signal_to_noise(accept, c, frequency_hz)
    if accept.condition is not None:
        checks.append(
            _limit("condition", c.condition, accept.condition, frequency_hz, taken, unit="")
        )
    if c.planned_repeats > 1:
        fewest = accept.min_repeats or c.planned_repeats // 2 + 1
        message = (
            f"{len(times)} of {c.planned_repeats} repeats are good, the last at "
            f"{when(times[-1])}; the limit is {fewest}"
        )
        margin = len(times) - fewest
        checks.append(
            Finding(
                "calibration-min-repeats",
                message,
                Severity.PASSED if margin >= 0 else Severity.FAILED,
                name="calibration min_repeats",
                margin=margin,
            )
        )
    if change_db is not None and accept.change is not None:
        since = (
            f"{taken}, against the last accepted calibration "
            "(after a deliberate change to the probe or cables, set `change: off` once)"
        )
        checks.append(_limit("change", change_db, accept.change, frequency_hz, since))
        if run.previous and accept.level is not None:
            moved_db = np.abs(c.level_db() - run.previous.level_db)
            if np.isfinite(moved_db).any():
                checks.append(_limit("level change", moved_db, accept.level, frequency_hz, since))
    if stability and accept.level is not None and c.standard.gain_dbi is not None:
        by_repeat = np.nanmean(stability.gain_by_repeat_db, axis=1)
        first_s, last_s = sorted(times[[by_repeat.argmax(), by_repeat.argmin()]])
        between = f"between {when(first_s)} and {when(last_s)}"
        moved_db = np.ptp(stability.gain_by_repeat_db, axis=0)
        checks.append(_limit("level drift", moved_db, accept.level, frequency_hz, between))
    if accept.residual is not None and c.misfit() is not None:
        at = taken
        if c.method.name == "direct" and not c.method.b_from_a:
            at += " (if a cable flexes with roll, use `method: ratio`)"
        checks.append(_limit("residual", c.residual_db, accept.residual, frequency_hz, at))
    return checks


def _gaps(run: Run) -> list[str]:
    stage, notes = run.stages["calibration"], []
    series = stage.series_rows()
    given_up = stage.abandoned & ~run.damaged.get("calibration", np.False_)
    lost = np.array([given_up[rows].any() for rows in series])
    for first, end in np.flatnonzero(np.diff([0, *lost, 0])).reshape(-1, 2):
        which = f"repeat {end} was" if end - first == 1 else f"repeats {first + 1} to {end} were"
        after = f" after {when(stage.time_s[series[first - 1].start])}" if first else ""
        before = f" before {when(stage.time_s[series[end].start])}" if end < len(lost) else ""
        joined = f"{after} and{before}" if after and before else after + before
        notes.append(f"there is a gap{joined}: {which} lost; the event log says why")
    return notes


def _worst(values: Real | None, *, least: bool = False) -> float | None:
    if values is None or np.isnan(values).all():
        return None
    return float(np.nanmin(values) if least else np.nanmax(values))


def limits_bind(run: Run) -> bool:
    """For a calibration that repeats, states `accept` or goes into a library. On any other, and
    on one that is reused, they are only warnings."""
    config = run.calibration
    if config is None or run.calibration_source:
        return False
    return bool(config.accept or config.repeat or run.plan.library())


def judge(run: Run) -> Verdict:
    """Never gated: a gate is a choice made afterwards, and cannot spoil the sweeps."""
    config, stage = run.calibration, run.stages["calibration"]
    assert config
    signal, noise = noisy_standard(stage) or (None, None)
    try:
        c = calibrate(run, standard_of(run))
    except CalibrationError as error:
        failed = failure("calibration", "calibration", str(error))
        # Noise on one port is already named, as a dead port.
        if noise and noise.certain and noise.ports == "AB":
            failed = signal or failed
        return Verdict(
            False,
            (failed,),
            tuple(_gaps(run)),
            CalibrationFigures(),
        )
    stability, change_db = _stability(c), None
    if run.previous and np.isfinite(run.previous.response).any():
        change_db = disagreement_db(run.previous.response, c.response)
    accept = config.accept or Accept()
    checks = _checks(run, accept, c, stability, change_db)
    # An estimate of the noise takes in any dense echoes too, so it only ever warns.
    warnings = _signal_to_noise(accept, c, stage.frequency_hz) if c.noise_is_estimated else []
    if not limits_bind(run):
        checks, warnings = [], checks + warnings
    is_noise = bool(noise and noise.certain)
    if signal and is_noise:
        checks, warnings = [signal], []
    elif signal:
        warnings.append(signal)
    broken = [f"{each.name}: {each.message}" for each in warnings if not each.passed]
    notes = [*_gaps(run), *c.notes, *broken]
    if limits_bind(run) and c.signal_to_noise_db is None:
        notes.append(
            "signal-to-noise was not judged: the noise is unknown; state uncertainty.noise"
        )
    if stability is None and config.accept and config.accept.drift not in (None, Accept().drift):
        notes.append("drift was not judged: that needs two or more good repeats")
    figures = CalibrationFigures.of(
        repeats=len(c.responses),
        planned_repeats=c.planned_repeats,
        signal_to_noise_db=_worst(c.signal_to_noise_db, least=True),
        condition=_worst(c.condition),
        residual_db=_worst(c.residual_db),
        drift_db=_worst(stability.drift_db if stability else None),
        repeatability_db=_worst(stability.repeatability_db if stability else None),
        change_db=_worst(change_db),
    )
    accepted = all(each.passed for each in checks)
    warned = accepted and bool(broken) and not limits_bind(run)
    return Verdict(accepted, tuple(checks), tuple(notes), figures, c, stability, warned, is_noise)
