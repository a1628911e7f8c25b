"""Drift, as returns to the reference position show it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.readings import port_readings, port_times_s
from rangectl.model.arrays import Indices, blocks
from rangectl.model.components import Single
from rangectl.model.findings import POLARIZATION, Finding, note, warning
from rangectl.polarization.ellipse import Complex, Real, decibels, polarization_error_db, power
from rangectl.polarization.variances import DRIFT, NEPERS_PER_DB
from rangectl.reduction.correction import Correction
from rangectl.reduction.fixed_errors import FixedError
from rangectl.storage.outcome import PassOutcome
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage, read_rows


class ReferenceDrift(NamedTuple):
    """This holds each return against the first, by (return, frequency)."""

    time_s: Real
    polarization_error_db: Single
    gain_db: Single

    def error(self) -> FixedError:
        polarization = (10 ** (self.polarization_error_db[1:] / 10)).mean(0)
        log_power = ((self.gain_db[1:] * np.log(10) / 10) ** 2).mean(0)
        return FixedError.shapeless(DRIFT, polarization, log_power)


def reference_drift(reference: Stage, correction: Correction) -> ReferenceDrift:
    def field(rows: slice) -> Complex:
        readings = correction.readings(reference, rows, mend=True)
        return correction.field(readings.values[reference.done[rows]])

    start = int(reference.done.argmax())
    first, errors, gains = field(slice(start, start + 1)), [], []
    for jones in map(field, blocks(len(reference), len(reference.frequency_hz))):
        errors.append(polarization_error_db(jones, first).astype(np.float32))
        gains.append(decibels(power(jones).sum(-1) / power(first).sum(-1)).astype(np.float32))
    return ReferenceDrift(reference.time_s[reference.done], *map(np.concatenate, (errors, gains)))


class PathDrift:
    """This is the change of the whole path's gain and phase with time, as nepers + j·radians.

    Each port's readings of the reference give that change. The two ports are weighted by their
    power, since one of them may be in the antenna's null.
    """

    def __init__(self, reference: Stage, gate: TimeGate | None) -> None:
        done, every = reference.done, blocks(len(reference), len(reference.frequency_hz))
        parts = (port_readings(reference, e, gate, mend=True).values[done[e]] for e in every)
        readings = np.concatenate([each.astype(np.complex64) for each in parts])
        self._return_s = port_times_s(reference, slice(None))[done]
        self._steps = np.log(readings[1:] / readings[:-1])
        """The steps are (interval, frequency, port)."""
        self._change = np.concatenate([0 * self._steps[:1], self._steps.cumsum(0)])
        level = power(readings.astype(complex)).mean(0)
        self._weight = level / level.sum(-1, keepdims=True)

    def _interval(self, time_s: Real, port: int) -> Indices:
        """Return the interval that holds each time, or else the nearest."""
        after = np.searchsorted(self._return_s[:, port], time_s, "right")
        return np.asarray(np.clip(after - 1, 0, len(self._steps) - 1))

    def change_at(self, time_s: Real) -> Complex:
        """Return the change since the first return, (time, frequency)."""
        change = np.zeros((len(time_s), len(self._weight)), complex)
        for port, return_s in enumerate(self._return_s.T):
            at = self._interval(time_s, port)
            share = (time_s - return_s[at]) / np.maximum(return_s[at + 1] - return_s[at], 1e-6)
            own = self._change[at, :, port] + share[:, None] * self._steps[at, :, port]
            change += self._weight[:, port] * own
        return change

    def step_at(self, time_s: Real) -> Complex:
        """Return the whole change over the interval that holds each time."""
        each = (self._steps[self._interval(time_s, p), :, p] * self._weight[:, p] for p in (0, 1))
        return np.asarray(sum(each))

    def rates(self) -> tuple[Complex, Complex]:
        """Return the rms change per second of the gain, and of the phase, by frequency."""
        span_s2 = np.maximum((np.diff(self._return_s, axis=0) ** 2).sum(0), 1e-12)
        nepers, radians = (
            np.sqrt((self._weight * (part**2).sum(0) / span_s2).sum(-1))
            for part in (self._steps.real, self._steps.imag)
        )
        return nepers + 0j, 1j * radians


class Passes:
    """This finds the time and drift between a position's two readings, where they are apart."""

    def __init__(self, run: Run, drift: PathDrift | None) -> None:
        self._scan, self.drift = (scan := run.stages["measurement"]), drift
        times_s = read_rows(scan.sweep_time_s, slice(None))
        self._sweep_s: Real = np.where(scan.done[:, None], times_s, np.nan)
        self._restarts_s = np.sort([e.time_s for e in run.events if e.kind in ("resumed", "fault")])
        ends_s = np.c_[self._sweep_s.min(1), self._sweep_s.max(1)]
        self._restarts = np.asarray(np.searchsorted(self._restarts_s, ends_s, "right"))
        """Each position has the range of the restarts that lie between its readings."""

    def drift_between_ports(self, rows: slice) -> tuple[Real, Real]:
        """Return its size by (position, frequency), in nepers and in radians."""
        assert self.drift
        a, b = (
            np.mean([self.drift.change_at(self._sweep_s[rows, index]) for index in port], axis=0)
            for port in self._scan.sweeps_of_ports()
        )
        nepers, radians = np.abs((b - a).real), np.abs((b - a).imag)
        begin, end = self._restarts[rows].T
        # At a restart the change may have come all at once.
        for row in np.flatnonzero(end > begin):
            steps = self.drift.step_at(self._restarts_s[begin[row] : end[row]])
            nepers[row] = np.maximum(nepers[row], np.abs(steps.real).max(0))
            radians[row] = np.maximum(radians[row], np.abs(steps.imag).max(0))
        return nepers, radians

    def findings(self) -> Iterator[Finding]:
        if not (where := self._restarts[:, 1] > self._restarts[:, 0]).any():
            return
        text = (
            f"at {where.sum():,} of {len(where):,} positions the instruments were set up again "
            "between the two readings, after a stop or a fault"
        )
        if self.drift:
            text += ". Any step of gain or phase then is in the drift term"
            yield note("passes-joined", text).at_positions(where)
        else:
            text += ". If the gain or phase of the path changed then, their polarization is wrong"
            yield warning("passes-joined", text, POLARIZATION).at_positions(where)

    def outcome(self) -> PassOutcome:
        worst = np.full(2, np.nan)
        for rows in blocks(len(self._scan), len(self._scan.frequency_hz)) if self.drift else ():
            sizes = np.reshape(self.drift_between_ports(rows), (2, -1))
            worst = np.fmax(worst, np.fmax.reduce(sizes, axis=1))
        return PassOutcome.of(
            longest_gap_s=float(np.nanmax(np.ptp(self._sweep_s, axis=1))),
            gain_drift_db=worst[0] / NEPERS_PER_DB,
            phase_drift_deg=np.degrees(worst[1]),
        )
