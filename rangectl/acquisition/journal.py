"""What the runner records: positions, events and status."""

import contextlib
import logging
import platform
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from rangectl.acquisition.steps import MeasurePosition, MeasureSeries
from rangectl.polarization.ellipse import Real
from rangectl.storage.motion import RowRecord
from rangectl.storage.recorder import Recorder
from rangectl.storage.run import Event, EventKind, Previous, Run, State
from rangectl.storage.stage import Acquired, Stage
from rangectl.system.clock import Clock
from rangectl.system.errors import DiskFault

log = logging.getLogger("rangectl.events")

_DISK_PAUSES_S = (0.5, 2.0, 5.0)
_LEVELS = {"fault": logging.WARNING, "gap": logging.WARNING, "unsafe": logging.ERROR}


@dataclass(frozen=True, slots=True)
class Progress:
    stage: str
    done: int
    total: int
    """Of this stage."""
    left_s: float | None
    """Of this stage, once its pace is known."""
    unit: str = "positions"
    """Or `readings`, where each position is visited once for each port."""


def _total(stage: Stage) -> tuple[int, str]:
    visits = int((~stage.skipped[:, [each.start for each in stage.visits()]]).sum())
    return visits, "positions" if visits == len(stage) else "readings"


class Journal:
    def __init__(
        self, run: Run, recorder: Recorder, clock: Clock, report: Callable[[Progress], None] | None
    ) -> None:
        self.status = replace(run.status, host=platform.node())
        self.is_unsafe = False
        """Whether the last attempt to make the range safe failed."""
        self._recorder, self._clock, self._report = recorder, clock, report
        self._totals = {name: _total(each) for name, each in run.stages.items()}
        self._began: dict[str, tuple[float, int]] = {}

    def event(self, kind: EventKind, text: str) -> None:
        """Never raises: a failing disk must not keep the range from being made safe."""
        if kind in ("safe", "unsafe"):
            self.is_unsafe = kind == "unsafe"
        log.log(_LEVELS.get(kind, logging.INFO), "%s", text, extra={"kind": kind})
        with contextlib.suppress(OSError):
            self._recorder.log(Event(self._clock.now(), kind, text))

    def _write_with_retries(self, write: Callable[[], None]) -> None:
        for pause_s in (*_DISK_PAUSES_S, None):
            try:
                write()
                return
            except OSError as error:
                message = f"the run file could not be written: {error.strerror or error}"
                if pause_s is None:
                    raise DiskFault(message) from None
                self.event("fault", f"{message}; trying again in {pause_s:g} s")
                self._clock.sleep(pause_s)

    def set_state(self, state: State, reason: str = "", question: str | None = None) -> None:
        question = self.status.question if question is None else question
        self.status = replace(self.status, state=state, reason=reason, question=question)
        self._write_with_retries(partial(self._recorder.set_status, self.status))

    def store(self, step: MeasurePosition, acquired: Acquired) -> None:
        self._write_with_retries(partial(self._recorder.store, step.visit, acquired))
        self._report_progress(step)

    def store_row(
        self,
        number: int,
        steps: Sequence[MeasurePosition],
        acquired: Sequence[Acquired],
        record: RowRecord,
    ) -> None:
        taken = [(step.visit, each) for step, each in zip(steps, acquired, strict=True)]
        self._write_with_retries(partial(self._recorder.store_row, number, taken, record))
        self._report_progress(steps[-1])

    def _report_progress(self, step: MeasurePosition) -> None:
        stage, done = step.visit.stage, step.number
        if self._report and stage != "reference":
            now_s, (total, unit) = self._clock.monotonic(), self._totals[stage]
            began_s, first = self._began.setdefault(stage, (now_s, done))
            left_s = (now_s - began_s) / (done - first) * (total - done) if done > first else None
            with contextlib.suppress(OSError):  # A terminal that has gone must not end the run.
                self._report(Progress(stage, done, total, left_s, unit))

    def store_axes(self, record: Real, *, sync: bool) -> None:
        """Never raises. A record that is out of date makes a resume ask about the zero."""
        with contextlib.suppress(OSError):
            self._recorder.store_axes(record, sync=sync)

    def store_speed(self, to_put_back: float | None) -> None:
        """Never raises, since it is part of making the range safe."""
        with contextlib.suppress(OSError):
            self._recorder.store_speed(to_put_back)

    def store_previous(self, previous: Previous) -> None:
        self._write_with_retries(partial(self._recorder.store_previous, previous))

    def reopen(self, series: MeasureSeries) -> None:
        self._write_with_retries(partial(self._recorder.reopen, series.stage, series.rows))

    def abandon(self, series: MeasureSeries, why: str) -> None:
        self._write_with_retries(partial(self._recorder.abandon, series.stage, series.rows))
        self.event("gap", f"repeat {series.number + 1} was given up: {why}")
