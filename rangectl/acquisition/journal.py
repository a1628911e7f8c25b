"""What the runner records: positions, events and status."""

import contextlib
import logging
import platform
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from rangectl.acquisition.steps import MeasurePosition, MeasureSeries
from rangectl.drivers.tracking import LastKnown
from rangectl.model.findings import Finding, Severity, note, warning
from rangectl.storage.motion import RowRecord
from rangectl.storage.recorder import Recorder
from rangectl.storage.run import Event, EventKind, Previous, Run, State
from rangectl.storage.stage import Acquired, Stage
from rangectl.system.clock import Clock
from rangectl.system.errors import DiskFault

log = logging.getLogger("rangectl.events")

_DISK_PAUSES_S = (0.5, 2.0, 5.0)


@dataclass(frozen=True, slots=True)
class Progress:
    """This is how far one stage has come."""

    stage: str
    done: int
    total: int
    left_s: float | None
    """It is None until the pace is known."""
    unit: str = "positions"
    """It is `readings` where each position is visited once for each port."""


def _total(stage: Stage) -> tuple[int, str]:
    visits = int((~stage.skipped[:, [each.start for each in stage.visits()]]).sum())
    return visits, "positions" if visits == len(stage) else "readings"


def announced(time_s: float, kind: EventKind, what: str | Finding) -> Event:
    """Pass an event on to the terminal and the log file, and return it for the run file."""
    if isinstance(what, str):
        log.info("%s", what, extra={"kind": kind})
        return Event(time_s, kind, what)
    event = Event(time_s, kind, str(what), what.code)
    level = logging.INFO if what.severity is Severity.NOTE else logging.WARNING
    level = logging.ERROR if kind == "unsafe" else level
    log.log(level, "%s", event.text, extra={"kind": kind, "finding": what})
    return event


def not_safe(danger: str) -> Finding:
    return warning("not-confirmed-safe", danger)


class Journal:
    def __init__(
        self, run: Run, recorder: Recorder, clock: Clock, report: Callable[[Progress], None] | None
    ) -> None:
        self.status = replace(run.status, host=platform.node())
        self.is_unsafe = False
        """This is true while the last attempt to make the range safe has failed."""
        self._recorder, self._clock, self._report = recorder, clock, report
        self._totals = {name: _total(each) for name, each in run.stages.items()}
        self._began: dict[str, tuple[float, int]] = {}

    def event(self, kind: EventKind, what: str | Finding) -> None:
        """Log an event. A failing disk is ignored, as it must not keep the range unsafe."""
        if kind in ("safe", "unsafe"):
            self.is_unsafe = kind == "unsafe"
        event = announced(self._clock.now(), kind, what)
        with contextlib.suppress(OSError):
            self._recorder.log(event)

    def _with_retries(self, write: Callable[[], None]) -> None:
        for pause_s in (*_DISK_PAUSES_S, None):
            try:
                write()
                return
            except OSError as error:
                words = f"the run file could not be written: {error.strerror or error}"
                if pause_s is None:
                    raise DiskFault(words) from None
                words += f"; trying again in {pause_s:g} s"
                self.event("fault", warning("disk-fault", words))
                self._clock.sleep(pause_s)

    def set_state(self, state: State, reason: str = "", question: str | None = None) -> None:
        question = self.status.question if question is None else question
        self.status = replace(self.status, state=state, reason=reason, question=question)
        self._with_retries(partial(self._recorder.set_status, self.status))

    def store(
        self,
        steps: Sequence[MeasurePosition],
        acquired: Sequence[Acquired],
        row: tuple[int, RowRecord] | None = None,
    ) -> None:
        """Store one visit, or those of a row in motion with its number and record."""
        taken = [(step.visit, each) for step, each in zip(steps, acquired, strict=True)]
        self._with_retries(partial(self._recorder.store, taken, row))
        stage, done = steps[-1].visit.stage, steps[-1].number
        if self._report and stage != "reference" and stage in self._totals:
            now_s, (total, unit) = self._clock.monotonic(), self._totals[stage]
            began_s, first = self._began.setdefault(stage, (now_s, done))
            left_s = (now_s - began_s) / (done - first) * (total - done) if done > first else None
            with contextlib.suppress(OSError):  # A terminal that has gone must not end the run.
                self._report(Progress(stage, done, total, left_s, unit))

    def store_axes(self, known: Mapping[str, LastKnown], *, sync: bool) -> None:
        """Record where the axes are. If that fails, a resume asks about the zero."""
        left = {name: (at.from_deg, at.to_deg, at.zero_in_doubt) for name, at in known.items()}
        with contextlib.suppress(OSError):
            self._recorder.store_axes(left, sync=sync)

    def store_speed(self, to_put_back: float | None) -> None:
        """Record an axis's own speed. It never raises, as it is part of making the range safe."""
        with contextlib.suppress(OSError):
            self._recorder.store_speed(to_put_back)

    def store_previous(self, previous: Previous) -> None:
        self._with_retries(partial(self._recorder.store_previous, previous))

    def begin_again(self, series: MeasureSeries, why: str) -> None:
        words = f"the {series.stage} series is begun again, as {why}"
        self.event("retake", note("series-retaken", words))
        self._with_retries(partial(self._recorder.reopen, series.stage, series.rows))

    def abandon(self, series: MeasureSeries, why: str) -> None:
        self._with_retries(partial(self._recorder.abandon, series.stage, series.rows))
        words = f"repeat {series.number + 1} was given up: {why}"
        self.event("gap", warning("repeat-abandoned", words))
