"""The drift of the path between a position's two readings, as returns to one place show it."""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.noise import reading_noise, sweep_noise
from rangectl.conditioning.readings import port_readings, port_times_s, port_traces, strongest_rows
from rangectl.model.arrays import Indices, Mask, blocks
from rangectl.model.components import BORESIGHT_NULL
from rangectl.model.findings import POLARIZATION, Finding, note, warning
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.polarization.variances import NEPERS_PER_DB
from rangectl.storage.outcome import PassOutcome
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage, read_rows

_NOISE_SIGMAS = 4.0
"""A change between returns is noise unless it stands so far out of that, over the band."""
_MOST_WITH_NO_INTERVAL = 0.05
"""A drift between the ports of so many nepers or radians is 0.4 dB of axial ratio."""
_SHORTEST_S = 1.0
"""A change in less time than this is scatter, and gives no rate that holds for longer."""


class PathDrift:
    """This is the change of the whole path's gain and phase with time, as nepers + j·radians.

    Each port's readings of the reference give that change. The two ports are weighted by their
    power, since one of them may be in the antenna's null, and by the time that they span.
    """

    def __init__(
        self, parts: Sequence[tuple[Stage, slice]], gate: TimeGate | None, run: Run
    ) -> None:
        """Take the returns from these rows of stages, which are in the order of time."""
        values = (port_readings(s, e, gate, mend=True).values[s.done[e]] for s, e in parts)
        readings = np.concatenate([each.astype(np.complex64) for each in values])
        self._return_s = np.concatenate([port_times_s(s, e)[s.done[e]] for s, e in parts])
        self._steps = np.log(readings[1:] / readings[:-1])
        """The steps are (interval, frequency, port)."""
        one_sweep = sweep_noise(parts[-1][0], run.plan.uncertainty, run.stages.get("calibration"))
        if (noise := reading_noise(parts[-1][0], one_sweep, gate)) is not None:
            over_noise = (power(np.diff(readings, axis=0)) / (2 * noise[:, None])).mean(1)
            self._steps *= over_noise[:, None] > 1 + _NOISE_SIGMAS / np.sqrt(len(noise))
        self._change = np.concatenate([0 * self._steps[:1], self._steps.cumsum(0)])
        level = power(readings.astype(complex)).mean(0) * np.ptp(self._return_s, axis=0) ** 2
        self._weight = level / level.sum(-1, keepdims=True)

    @classmethod
    def of(cls, run: Run, gate: TimeGate | None) -> Self | None:
        """Return the drift by the reference; or else by the position that was read again.

        A position in a null shows only the error of pointing.
        """
        if (returns := run.stages.get("reference")) and returns.done.sum() >= 2:
            every = blocks(len(returns), len(returns.frequency_hz))
            return cls([(returns, each) for each in every], gate, run)
        scan, repeat = run.stages["measurement"], run.spares.get("repeat")
        if not (repeat and repeat.done[1]):
            return None
        peak = power(port_traces(scan, strongest_rows(scan)[:1])).sum()
        if power(port_traces(repeat, [1])).sum() < BORESIGHT_NULL * peak:
            return None
        if repeat.done[0]:
            return cls([(repeat, slice(0, 2))], gate, run)
        same = scan.done & (scan.positions.values == repeat.positions.values[1]).all(1)
        parts = [(scan, slice(at := int(same.argmax()), at + 1)), (repeat, slice(1, 2))]
        return cls(parts, gate, run) if same.any() else None

    def spans(self, time_s: Real) -> Mask:
        """Tell for each (time, port) whether it lies between that port's returns."""
        first_s, last_s = self._return_s[[0, -1]]
        return np.asarray((first_s < time_s[:, None]) & (time_s[:, None] < last_s))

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
        spans = self.spans(time_s)
        weight = self._weight * (spans | ~spans.any(1, keepdims=True))[:, None]
        steps = np.stack([self._steps[self._interval(time_s, p), :, p] for p in (0, 1)], -1)
        return np.asarray((steps * weight).sum(-1) / weight.sum(-1))

    def rates(self) -> tuple[Complex, Complex]:
        """Return the rms change per second of the gain, and of the phase, by frequency."""
        span_s2 = np.maximum((np.diff(self._return_s, axis=0) ** 2).sum(0), _SHORTEST_S**2)
        nepers, radians = (
            np.sqrt((self._weight * (part**2).sum(0) / span_s2).sum(-1))
            for part in (self._steps.real, self._steps.imag)
        )
        return nepers + 0j, 1j * radians


def _sweep_times_s(scan: Stage) -> Real:
    return np.where(scan.done[:, None], read_rows(scan.sweep_time_s, slice(None)), np.nan)


def _restarts(run: Run, sweep_s: Real) -> tuple[Real, Indices]:
    """Return when the instruments were set up again, and the range of those within each row."""
    restarts_s = np.sort([e.time_s for e in run.events if e.kind in ("resumed", "fault")])
    ends_s = np.c_[sweep_s.min(1), sweep_s.max(1)]
    return restarts_s, np.asarray(np.searchsorted(restarts_s, ends_s, "right"))


def restarts_between(run: Run) -> Mask:
    """Return the positions between whose readings the instruments were set up again."""
    begin, end = _restarts(run, _sweep_times_s(run.stages["measurement"]))[1].T
    return np.asarray(end > begin)


class Passes:
    """This finds the time and drift between a position's two readings, where they are apart."""

    def __init__(self, run: Run, drift: PathDrift | None) -> None:
        self._run, self._scan, self.drift = run, run.stages["measurement"], drift
        self._sweep_s = _sweep_times_s(self._scan)
        self._restarts_s, self._restarts = _restarts(run, self._sweep_s)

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

    def _drifted(self) -> Iterator[Finding]:
        every = blocks(len(self._scan), len(self._scan.frequency_hz))
        sizes = np.concatenate(
            [np.median(np.hypot(*self.drift_between_ports(e)), 1) for e in every]
        )
        if (where := sizes > _MOST_WITH_NO_INTERVAL).any():
            text = (
                f"at {where.sum():,} of {len(where):,} positions the path drifted by up to "
                f"{np.nanmax(sizes):.0%} between the two readings, and no interval holds that. "
                "Let the range warm up, or write `change_port: position` in the scan"
            )
            yield warning("passes-drift", text, POLARIZATION).at_positions(where)

    def findings(self, *, has_intervals: bool) -> Iterator[Finding]:
        yield from self._drifted() if self.drift and not has_intervals else ()
        if not (where := restarts_between(self._run)).any():
            return
        text = (
            f"at {where.sum():,} of {len(where):,} positions the instruments were set up again "
            "between the two readings, after a stop or a fault"
        )
        if self.drift and self.drift.spans(self._restarts_s).any():
            text += ". Any step of gain or phase then is in the drift term"
        elif self._run.plan.uncertainty.drift:
            text += ". `uncertainty.drift` is taken to cover that"
        elif not (self._run.spares or "reference" in self._run.stages):
            text += ". The release that made this run did not check the path's phase then"
        else:
            text += ", and nothing shows that the path's gain and phase stayed as they were"
            yield warning("passes-joined", text, POLARIZATION).at_positions(where)
            return
        yield note("passes-joined", text).at_positions(where)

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
