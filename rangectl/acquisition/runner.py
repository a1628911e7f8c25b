"""The one runner. However it ends, the range is made safe and the run file says why."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rangectl.acquisition import spares
from rangectl.acquisition.connection import RangeConnection
from rangectl.acquisition.in_motion import InMotion
from rangectl.acquisition.instruments import Instruments
from rangectl.acquisition.journal import Journal, not_safe
from rangectl.acquisition.mounting import Mounting
from rangectl.acquisition.person import Person
from rangectl.acquisition.steps import (
    MeasurePosition,
    MeasureRow,
    MeasureSeries,
    Mount,
    Step,
    ValidateStage,
    steps,
)
from rangectl.acquisition.timetable import Timetable
from rangectl.storage.run import Run, State
from rangectl.storage.runfile import open_run
from rangectl.storage.stage import Acquired, StageName
from rangectl.system.clock import duration_text, local_time
from rangectl.system.errors import (
    CalibrationError,
    DataFault,
    DiskFault,
    Interrupted,
    MotionFault,
    NeedsPerson,
    RangectlError,
    TransientFault,
)

_SAFETY_PAUSE_S = 30.0
_MOST_FRESH_STARTS = 3


@dataclass(frozen=True)
class Ending:
    state: State
    reason: str = ""
    unsafe: tuple[str, ...] = ()
    """This could not be confirmed when the range was made safe."""
    halts: bool = False
    """No other plan may follow: the range needs inspection, or the user stopped it."""
    was_finished: bool = False
    """The run was finished before this command, which had nothing to measure."""
    rf_stays_on: str = ""
    """This says why RF could not be turned off, on a receiver that is known not to allow it."""


def _times_begun_again(run: Run) -> int:
    """Count the earlier resumes that have begun the unfinished series again."""
    stages = (each for name, each in run.stages.items() if name in ("three_antenna", "calibration"))
    finished_s = [each.time_s[rows].max() for each in stages for rows in each.whole_series()]
    return sum(
        (resumed.kind, then.kind) == ("resumed", "retake")
        and not np.any(np.greater(finished_s, then.time_s))
        for resumed, then in itertools.pairwise(run.events)
    )


def _is_of_scan(step: Step | None) -> bool:
    is_position = isinstance(step, MeasurePosition) and step.visit.stage == "measurement"
    return is_position or isinstance(step, MeasureRow)


class Runner:
    def __init__(
        self,
        run: Run,
        connection: RangeConnection,
        journal: Journal,
        person: Person,
        validate: Callable[[StageName], None],
    ) -> None:
        """`validate` raises CalibrationError if a stage's sweeps must not be used."""
        self._run, self._journal, self._person, self._validate = run, journal, person, validate
        self._station, self._clock = connection.station, connection.clock
        self._instruments = instruments = Instruments(run.plan, connection, journal)
        self._sleep, self._interrupts = instruments.sleep, connection.interrupts
        self._mounting = Mounting(run, connection, instruments, journal, person)
        self._in_motion = InMotion(run, instruments, journal) if run.motion else None
        self._repeat = run.plan.calibration.repeat if run.plan.calibration else None
        self._timetable: Timetable | None = None
        self._retries, self._unsafe = connection.config.retries.count, False

    def _make_safe(self, *, again: bool = False) -> tuple[str, ...]:
        """Make the range safe. Return what is not confirmed, and log it unless trying `again`."""
        dangers = tuple(self._station.make_safe(rounds=1) if again else self._station.make_safe())
        for danger in () if again else dangers:
            self._journal.event("unsafe", not_safe(danger))
        if self._journal.is_unsafe and not dangers:
            rf = "" if self._station.receiver.rf_stays_on else ", and RF off"
            self._journal.event("safe", f"the axes are now confirmed at rest{rf}")
        return dangers

    def carry_out(self, *, parks: bool) -> Ending:
        """Do all that is left. Even a bug leaves the range safe and the run resumable.

        With `parks`, it ends parked, so that nothing has to move while a person changes antennas.
        """
        ending = Ending("stopped", "an internal error")
        try:
            self._journal.set_state("running")
            try:
                self._steps()
            except CalibrationError:
                self._instruments.unwind()
                raise
            if parks and not self._station.positioner.doubts():
                self._instruments.park()
            self._instruments.unwind()
            ending = Ending("complete")
        except NeedsPerson as error:
            ending = Ending("waiting", str(error))
        except CalibrationError as error:
            ending = Ending("rejected", str(error))
        except RangectlError as error:
            halts = isinstance(error, MotionFault | Interrupted)
            ending = Ending("stopped", str(error), halts=halts)
        except BaseException as error:
            ending = Ending("stopped", f"an internal error: {error!r}")
            raise
        finally:
            ending = self._end(ending)
        return ending

    def _end(self, ending: Ending) -> Ending:
        state, reason = ending.state, ending.reason
        if unsafe := self._make_safe():
            state = "stopped"
            reason = "; ".join(filter(None, [reason, "the range could not be confirmed safe"]))
        self._journal.event(state, reason or "all positions are stored")
        try:
            self._journal.set_state(state, reason)
        except DiskFault as fault:
            state, reason = "stopped", reason or str(fault)
        rf_stays_on = self._station.receiver.rf_stays_on
        return Ending(state, reason, unsafe, ending.halts or bool(unsafe), rf_stays_on=rf_stays_on)

    def _steps(self) -> None:
        for step, following in itertools.pairwise(itertools.chain(steps(self._run), [None])):
            match step:
                case Mount():
                    self._mounting.mount = step
                    if _is_of_scan(following):
                        self._take_spares(spares.for_drift(self._run)[0])
                case MeasurePosition():
                    ahead = following if isinstance(following, MeasurePosition) else None
                    self._journal.store([step], [self._measure(step, ahead)])
                case MeasureRow():
                    self._measure_row(step)
                case MeasureSeries(stage="calibration") if self._repeat:
                    self._night_repeat(step)
                case MeasureSeries():
                    self._measure_series(step, self._visits_left(step))
                case ValidateStage():
                    self._instruments.try_rf_off()
                    self._validate(step.stage)
        self._settle_doubts()

    def _settle_doubts(self) -> None:
        """Take the spare sweeps that the stored scan calls for."""
        if not (self._run.spares and self._run.path):
            return
        with open_run(self._run.path, checked=True) as stored:
            run = replace(stored, plan=self._run.plan)
            due = list(spares.after_the_scan(run, self._station.axis_models()))
        self._take_spares(due)

    def _take_spares(self, due: Iterable[spares.Due]) -> None:
        for mount, visits, why in due:
            if why:
                self._journal.event("note", why)
            self._mounting.mount = mount
            self._step_through(visits)

    def _measure(self, step: MeasurePosition, following: MeasurePosition | None) -> Acquired:
        self._interrupts.check()
        self._mounting.arrange(step)
        # Nothing moves by itself while a person goes to a manual axis or switch.
        if following and self._mounting.by_hand and not self._mounting.is_ready_for(following):
            following = None
        return self._instruments.measure(step, following)

    def _step_through(self, visits: Sequence[MeasurePosition]) -> None:
        for step, following in itertools.zip_longest(visits, visits[1:]):
            self._journal.store([step], [self._measure(step, following)])

    def _measure_row(self, row: MeasureRow) -> None:
        """Take a row in motion. Step its ends if they lack room, and all if it keeps failing."""
        assert self._in_motion
        left = row.visits
        while path := self._in_motion.path(row, left):
            self._step_through(left[: path.moving.start])
            left, count = left[path.moving.start :], path.moving.stop - path.moving.start
            self._interrupts.check()
            self._mounting.arrange(left[0])
            if self._in_motion.measure(row, left[:count], path):
                left = left[count:]
                break
        self._step_through(left)

    def _visits_left(self, series: MeasureSeries) -> tuple[MeasurePosition, ...]:
        """Return all of a series' visits again, since a resume sets the receiver up anew.

        Where each turn by hand takes a resume of its own, the series could never be finished in
        one go. It then goes on where it was, and the results say so.
        """
        piecemeal = not self._person.ask or _times_begun_again(self._run) >= _MOST_FRESH_STARTS
        if self._mounting.by_hand and self._run.stopped_at_question() and piecemeal:
            self._mounting.in_mid_series = series.stored > 0
            return series.visits[series.stored :]
        if series.stored:
            self._mounting.in_mid_series = True
            why = "its sweeps are compared in phase and the receiver has been set up anew"
            self._journal.begin_again(series, why)
        return series.visits

    def _measure_series(self, series: MeasureSeries, visits: tuple[MeasurePosition, ...]) -> None:
        """Take a series in one go, since a fault may change the phase that its positions share."""
        for _ in range(self._retries + 1):
            for step, following in itertools.zip_longest(visits, visits[1:]):
                before = self._instruments.recoveries
                acquired = self._measure(step, following)
                if step is not series.visits[0] and self._instruments.recoveries != before:
                    break
                self._journal.store([step], [acquired])
            else:
                return
            self._journal.begin_again(series, "a fault broke it")
            visits = series.visits
        raise DataFault(f"faults broke the {series.stage} series {self._retries + 1} times")

    def _night_repeat(self, series: MeasureSeries) -> None:
        repeat, stage = self._repeat, self._run.stages["calibration"]
        assert repeat
        visits, end_s = self._visits_left(series), self._run.night_end_s
        try:
            if self._timetable is None:
                self._timetable = Timetable(repeat, stage, end_s)
                if end_s is None or self._clock.now() + repeat.warm_up < end_s:
                    self._mounting.arrange(visits[0])
                    self._warm_up(repeat.warm_up, self._timetable.planned_s(series.number))
            due_s = self._timetable.due_s(series.number, self._clock.now())
            if due_s is None:
                self._journal.abandon(series, "its time had passed")
                return
            if due_s > self._clock.now():
                self._journal.event("wait", f"repeat {series.number + 1} is at {local_time(due_s)}")
                self._wait_until(due_s)
            self._measure_series(series, visits)
            self._unsafe = not (repeat.keep_rf_on or self._instruments.try_rf_off())
        except TransientFault as fault:
            self._journal.abandon(series, str(fault))
            self._instruments.require_setup()
            self._unsafe = bool(self._make_safe())

    def _wait_until(self, due_s: float) -> None:
        while self._unsafe and due_s - self._clock.now() > _SAFETY_PAUSE_S:
            self._sleep(_SAFETY_PAUSE_S)
            self._unsafe = bool(self._make_safe(again=True))
        self._sleep(due_s - self._clock.now())

    def _warm_up(self, seconds: float, until_s: float | None) -> None:
        if seconds:
            if until_s is not None:
                self._wait_until(until_s - seconds)
            self._journal.event("wait", f"warming up for {duration_text(seconds)} with RF on")
            self._instruments.rf(on=True)
            self._sleep(seconds)
