"""Drift, as returns to the reference position show it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.readings import port_readings, port_times_s
from rangectl.model.arrays import Mask, blocks
from rangectl.model.findings import POLARIZATION, Finding, note, warning
from rangectl.polarization import ellipse, uncertainty
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.polarization.variances import NEPERS_PER_DB
from rangectl.reduction.correction import Correction
from rangectl.storage.outcome import PassOutcome
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage, read_rows


@dataclass(frozen=True, eq=False)
class ReferenceDrift:
    """Each return to the reference position against the first: (return, frequency)."""

    time_s: Real
    polarization_error_db: NDArray[np.float32]
    gain_db: NDArray[np.float32]

    def covariance(self) -> Real:
        error = (10 ** (self.polarization_error_db[1:] / 10)).mean(0)
        log_power = ((self.gain_db[1:] * np.log(10) / 10) ** 2).mean(0)
        return uncertainty.shapeless_covariance(error, log_power)


def _returns(run: Run) -> Stage | None:
    stage = run.stages.get("reference")
    return stage if stage is not None and stage.done.sum() >= 2 else None


def reference_drift(run: Run, correction: Correction) -> ReferenceDrift | None:
    if (stage := _returns(run)) is None:
        return None

    def field(rows: slice) -> Complex:
        readings = correction.readings(stage, rows, run.plan.stack(), mend=True)
        return correction.field(readings.values[stage.done[rows]])

    start = int(stage.done.argmax())
    first, errors, gains = field(slice(start, start + 1)), [], []
    for rows in blocks(len(stage), len(stage.frequency_hz)):
        jones = field(rows)
        errors.append(ellipse.polarization_error_db(jones, first).astype(np.float32))
        gains.append(ellipse.decibels(power(jones).sum(-1) / power(first).sum(-1)).astype("f4"))
    return ReferenceDrift(stage.time_s[stage.done], np.concatenate(errors), np.concatenate(gains))


class PassTimes:
    """When each sweep of a scan was taken, where its ports are read at different times."""

    def __init__(self, run: Run) -> None:
        self.stage = stage = run.stages["measurement"]
        self.sweep_s: Real = np.where(
            stage.done[:, None], read_rows(stage.sweep_time_s, slice(None)), np.nan
        )
        """(position, sweep). NaN at a position that is not done."""
        self._first_s, self._last_s = self.sweep_s.min(1), self.sweep_s.max(1)
        self.restarts_s = np.sort([e.time_s for e in run.events if e.kind in ("resumed", "fault")])
        """When the instruments were set up anew."""

    def longest_gap_s(self) -> float:
        return float(np.nanmax(self._last_s - self._first_s))

    def restarts_within(self, rows: slice) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """For each position, the range of `restarts_s` that lies between its readings."""
        begin = np.searchsorted(self.restarts_s, self._first_s[rows], "right")
        return begin, np.searchsorted(self.restarts_s, self._last_s[rows], "right")

    def interrupted(self) -> Mask:
        begin, end = self.restarts_within(slice(None))
        return end > begin


class PassDrift:
    """The change of the whole path's gain and phase between the two readings of each position.

    Each port's readings of the reference give that change against time, as the logarithm of a
    complex ratio: nepers and radians. The two ports are weighted by their power, since one of
    them may be in the antenna's null.
    """

    def __init__(self, times: PassTimes, reference: Stage, gate: TimeGate | None) -> None:
        self._times, done = times, reference.done
        readings = np.concatenate(
            [
                port_readings(reference, rows, gate, mend=True).values[done[rows]].astype("c8")
                for rows in blocks(len(reference), len(reference.frequency_hz))
            ]
        )
        self._return_s = port_times_s(reference, slice(None))[done]
        self._steps = np.log(readings[1:] / readings[:-1])
        """(interval, frequency, port)."""
        self._change = np.concatenate([0 * self._steps[:1], self._steps.cumsum(0)])
        level = power(readings.astype(complex)).mean(0)
        self._weight = level / level.sum(-1, keepdims=True)

    @classmethod
    def of(cls, run: Run, times: PassTimes, gate: TimeGate | None) -> "PassDrift | None":
        reference = _returns(run)
        return None if reference is None else cls(times, reference, gate)

    def _interval(self, time_s: Real, port: int) -> NDArray[np.intp]:
        """A time outside the returns belongs to the nearest interval."""
        after = np.searchsorted(self._return_s[:, port], time_s, "right")
        return np.asarray(np.clip(after - 1, 0, len(self._steps) - 1))

    def _change_at(self, time_s: Real) -> Complex:
        change = np.zeros((len(time_s), len(self._weight)), complex)
        for port, return_s in enumerate(self._return_s.T):
            at = self._interval(time_s, port)
            share = (time_s - return_s[at]) / np.maximum(return_s[at + 1] - return_s[at], 1e-6)
            own = self._change[at, :, port] + share[:, None] * self._steps[at, :, port]
            change += self._weight[:, port] * own
        return change

    def _step_at(self, time_s: Real) -> Complex:
        """The whole change over the interval that holds each time."""
        each = (self._steps[self._interval(time_s, p), :, p] * self._weight[:, p] for p in (0, 1))
        return np.asarray(sum(each))

    def between_ports(self, rows: slice) -> tuple[Real, Real]:
        """(position, frequency): its size, in nepers and in radians."""
        sweep_s = self._times.sweep_s[rows]
        a, b = (
            np.mean([self._change_at(sweep_s[:, index]) for index in port], axis=0)
            for port in self._times.stage.sweeps_of_ports()
        )
        nepers, radians = np.abs((b - a).real), np.abs((b - a).imag)
        begin, end = self._times.restarts_within(rows)
        # At a restart the change may have come all at once.
        for row in np.flatnonzero(end > begin):
            steps = self._step_at(self._times.restarts_s[begin[row] : end[row]])
            nepers[row] = np.maximum(nepers[row], np.abs(steps.real).max(0))
            radians[row] = np.maximum(radians[row], np.abs(steps.imag).max(0))
        return nepers, radians

    def rates(self) -> tuple[Real, Real]:
        """(frequency,): the rms, in nepers and in radians a second."""
        span_s2 = np.maximum((np.diff(self._return_s, axis=0) ** 2).sum(0), 1e-12)
        nepers, radians = (
            np.sqrt((self._weight * (part**2).sum(0) / span_s2).sum(-1))
            for part in (self._steps.real, self._steps.imag)
        )
        return nepers, radians


def interrupted_passes(times: PassTimes, drift: PassDrift | None) -> Iterator[Finding]:
    if not (where := times.interrupted()).any():
        return
    text = (
        f"at {where.sum():,} of {len(where):,} positions the instruments were set up again "
        "between the two readings, after a stop or a fault"
    )
    if drift:
        found = note(
            "passes-joined", f"{text}. Any step of gain or phase then is in the drift term"
        )
    else:
        text += ". If the gain or phase of the path changed then, their polarization is wrong"
        found = warning("passes-joined", text, POLARIZATION)
    yield found.at_positions(where)


def pass_outcome(times: PassTimes, drift: PassDrift | None) -> PassOutcome:
    worst = np.full(2, np.nan)
    if drift:
        for rows in blocks(len(times.stage), len(times.stage.frequency_hz)):
            sizes = np.reshape(drift.between_ports(rows), (2, -1))
            worst = np.fmax(worst, np.fmax.reduce(sizes, axis=1))
    return PassOutcome.of(
        longest_gap_s=times.longest_gap_s(),
        gain_drift_db=worst[0] / NEPERS_PER_DB,
        phase_drift_deg=np.degrees(worst[1]),
    )
