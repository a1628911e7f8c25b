"""Taking a scan's rows in motion: at what speed, when again, and when to step them instead."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rangectl.acquisition.acquisition import Acquisition
from rangectl.acquisition.fast_axis import (
    EARLY_STEPS_AT_FIRST,
    LEAST_STEP_S,
    RESTS_IN_ROWS,
    FastAxis,
    Way,
)
from rangectl.acquisition.journal import Journal
from rangectl.acquisition.port_sweeps import cycle_seconds
from rangectl.acquisition.run_through import RunThrough, SweptRow
from rangectl.acquisition.steps import MeasurePosition, MeasureRow
from rangectl.conditioning.motion.lag import Lag, combined, measured_lag, where_to_rest
from rangectl.conditioning.motion.row import TO_ACCEPT, MovingRow, Placed
from rangectl.conditioning.motion.track import TooFewReadings, load_splines, middle_speed
from rangectl.drivers.positioner import IF_IT_STOPS, Stalled
from rangectl.polarization.ellipse import Complex, Real
from rangectl.storage.motion import RowRecord
from rangectl.storage.run import Run
from rangectl.system.clock import Clock
from rangectl.system.errors import MotionFault, TransientFault

_MOST_TRIES = 3
"""Of one row; and rows that fail so, one after another, before the rest of the scan is stepped."""
_SAFE_STEP_S = 0.1
"""After each gap a step gets twice the least time, up to this."""
_OVER_SPEED, _NEARLY = 1.1, 1.03
_EARLY_STEPS = 0.25
_EVEN_STEPS = 0.05


class Unusable(Exception):
    """This run through the row gives nothing to store. The cause has been logged."""


@dataclass
class _Tries:
    """Of the present row."""

    number: int = -1
    failed: int = 0
    stalled: int = 0


class InMotion:
    def __init__(
        self,
        run: Run,
        acquisition: Acquisition,
        journal: Journal,
        clock: Clock,
        sleep: Callable[[float], None],
    ) -> None:
        assert run.motion
        load_splines()
        self._plan, self._motion, station = run.plan, run.motion, acquisition.station
        self._acquisition, self._journal = acquisition, journal
        driver = station.positioner.axes[name := run.motion.axis]
        self._axis = FastAxis.of(run.plan, name, driver.model, bool(driver.wraps()))
        self._through = RunThrough(
            self._axis, station, acquisition.sweeps, clock, sleep, run.motion.most_readings
        )
        self._setting = station.positioner.speeds[name]
        self._setting.on_change = journal.store_speed
        self._setting.on_change(self._setting.to_put_back)
        self._refusals_left: float = 2 if driver.model.takes_speed else 0
        """Of the speed command, until it has worked once. With none left it is not sent."""
        self._own_speed: float | None = None
        """As measured, of an axis that has proved too fast and cannot be slowed."""
        self._cycle_s: float | None = None
        self._least_step_s, self._lag_s = LEAST_STEP_S, 0.0
        self._blind_s: float | None = None
        """How long the readings may show nothing of a move. None until a row has shown it."""
        self._lags: list[Lag] = []
        self._best_rest_steps = math.inf
        self._tries = _Tries()
        self._rows_stored = self._rows_failed = self._rows_uneven = 0

    def _angles_deg(self, visits: Sequence[MeasurePosition]) -> Real:
        return np.array([each.angles_deg[self._axis.name] for each in visits])

    def _speeds(self, visits: Sequence[MeasurePosition]) -> tuple[float, float]:
        """The fastest that would do, and the one to expect."""
        cycle_s = self._cycle_s or cycle_seconds(self._plan, visits[0].ports)
        row = self._angles_deg(visits), cycle_s, self._least_step_s
        return self._axis.fastest(*row), self._axis.expected_speed(*row)

    def way(self, row: MeasureRow, visits: Sequence[MeasurePosition]) -> Way | None:
        """For those of the row's visits that are left. None if they are all to be stepped."""
        if self._tries.number != row.number:
            self._tries = _Tries(row.number)
        if self._tries.failed >= _MOST_TRIES:
            self._rows_failed += 1
            rest = ", and so is the rest of the scan" if self._rows_failed == _MOST_TRIES else ""
            text = f"row {row.number + 1} failed {_MOST_TRIES} times in motion. It is stepped{rest}"
            self._journal.event("note", text)
            return None
        fastest, expected = self._speeds(visits)
        if self._rows_failed >= _MOST_TRIES or (self._own_speed or 0) > fastest:
            return None
        return self._axis.way(self._angles_deg(visits), expected, self._blind_s)

    def measure(self, row: MeasureRow, visits: Sequence[MeasurePosition], way: Way) -> bool:
        """Takes and stores these visits. False if `way` must be asked again."""
        what, attempt = f"row {row.number + 1}", partial(self._attempt, row, visits, way)
        try:
            taken = self._acquisition.best_of(attempt, what)
        except Unusable:
            return False
        self._journal.store_row(
            row.number, visits, taken.acquired(), self._record(row, visits, taken)
        )
        if taken.lag and taken.lag.is_sound:
            self._lags.append(taken.lag)
            self._best_rest_steps = min(self._best_rest_steps, taken.rest_steps)
        self._rows_stored, self._rows_failed = self._rows_stored + 1, 0
        return True

    def _record(
        self, row: MeasureRow, visits: Sequence[MeasurePosition], taken: SweptRow
    ) -> RowRecord:
        """With a cycle for each planned position, stepped or not."""
        durations_s = np.full(
            (row.positions.stop - row.positions.start + 2, len(visits[0].ports)), np.nan
        )
        own = [0, *(each.visit.row - row.positions.start + 1 for each in visits), -1]
        durations_s[own] = taken.record.sweep_duration_s
        return self._motion.padded(replace(taken.record, sweep_duration_s=durations_s))

    def _attempt(self, row: MeasureRow, visits: Sequence[MeasurePosition], way: Way) -> SweptRow:
        if self._tries.failed >= _MOST_TRIES:
            raise Unusable
        self._tries.failed += 1
        try:
            taken, speed = self._run_through(visits, way)
        except Stalled as stall:
            self._tries.stalled += 1
            if self._tries.stalled > 1:
                raise MotionFault(
                    f"{stall}, for the second time in this row", IF_IT_STOPS
                ) from None
            raise
        if not (taken.is_whole and (usable := self._with_lag(taken, visits))):
            self._learn_from_failure(row, visits, taken, speed)
            raise Unusable
        # The intervals allow for a hesitation, so one that is always there is not worth a retake.
        if usable.is_uneven and self._tries.failed == 1 and self._rows_uneven < _MOST_TRIES:
            self._journal.event("retake", f"row {row.number + 1}: the axis hesitated")
            raise Unusable
        self._rows_uneven += usable.is_uneven
        self._tries.failed -= 1
        return usable

    def _run_through(
        self, visits: Sequence[MeasurePosition], way: Way
    ) -> tuple[SweptRow, float | None]:
        """It also gives the speed that was set."""
        first, name, angles_deg = visits[0], self._axis.name, self._angles_deg(visits)
        start = replace(first, angles_deg={**first.angles_deg, name: way.from_deg})
        self._acquisition.set_off(start)
        if self._cycle_s is None:
            expected_s = cycle_seconds(self._plan, first.ports)
            self._cycle_s = self._through.time_cycles(first.ports, expected_s)
        others_deg = self._acquisition.arrive(start)
        fastest, expected = self._speeds(visits)
        speed = self._slow_to(fastest)
        taken = self._through.take(
            first.ports,
            angles_deg,
            way,
            others_deg,
            speed=speed or expected,
            cycle_s=self._cycle_s,
            lag_s=self._lag_s,
            early_steps=_EARLY_STEPS if self._lags else EARLY_STEPS_AT_FIRST,
        )
        if speed:
            self._setting.put_back()
        self._cycle_s, self._blind_s = taken.cycle_s, taken.blind_s + max(self._lag_s, 0)
        if taken.is_whole:
            cycle, steps = where_to_rest(taken.sweeps, self._motion.frequency_hz)
            taken = replace(taken, rest_steps=steps)
            if self._rows_stored in RESTS_IN_ROWS or steps < self._best_rest_steps / 2:
                at = visits[cycle - 1].angles_deg
                taken = self._through.with_cycle_at_rest(taken, first.ports, at)
        return taken, speed

    def _slow_to(self, fastest: float) -> float | None:
        if not self._refusals_left:
            return None
        try:
            speed = self._setting.slow_to(fastest)
        except TransientFault as fault:
            self._tries.failed -= self._refusals_left < math.inf
            self._refusals_left -= 1
            if not self._refusals_left:
                text = f"the {self._axis.name} axis's speed cannot be set, so it keeps its own"
                self._journal.event("note", f"{text}: {fault}")
            raise
        own, stated = self._setting.to_put_back or math.inf, self._axis.config.speed
        if self._refusals_left < math.inf and own < stated / 2:
            self._journal.event(
                "note",
                f"the {self._axis.name} axis is set to {own:g}°/s, though the range file says "
                f"{stated:g}°/s. If a killed run left it so, set it again at the controller",
            )
        self._refusals_left = math.inf
        return speed

    def _with_lag(self, taken: SweptRow, visits: Sequence[MeasurePosition]) -> SweptRow | None:
        """None unless it covers every position, as the reduction will see it."""

        def read(own: slice) -> Complex:
            return taken.sweeps[1:-1][own].copy()

        row = MovingRow(taken.record, self._angles_deg(visits), taken.times_s[1:-1], read)
        try:
            lag = measured_lag(row)
            timing = combined([*self._lags, *filter(None, [lag])]).timing
            self._lag_s, self._blind_s = timing.lag_s, taken.blind_s + max(timing.lag_s, 0)
            placed = Placed(row, row.track(timing.lag_s, timing.lag_s), timing, TO_ACCEPT)
        except TooFewReadings:
            return None
        if len(placed.stretches) != 1 or not placed.windows(row.targets_deg)[0].all():
            return None
        hesitation_deg = placed.track.hesitation_deg(*placed.middles_s[[1, -2], 0])
        return replace(taken, lag=lag, is_uneven=hesitation_deg > _EVEN_STEPS * row.step_deg)

    def _learn_from_failure(
        self,
        row: MeasureRow,
        visits: Sequence[MeasurePosition],
        taken: SweptRow,
        set_to: float | None,
    ) -> None:
        speed, angles_deg = middle_speed(taken.record), self._angles_deg(visits)
        is_its_own = set_to is None or speed > _OVER_SPEED * set_to
        fastest = self._axis.fastest(angles_deg, taken.cycle_s)
        if is_its_own and speed > fastest * (_NEARLY if taken.is_whole else 1):
            self._own_speed = speed
            text = self._axis.too_fast_text(speed, angles_deg, taken.cycle_s)
            self._journal.event("note", f"the scan is stepped: {text}")
        else:
            if set_to:
                self._least_step_s = min(2 * self._least_step_s, _SAFE_STEP_S)
            why = "the sweeps did not keep step with the axis, which leaves a gap"
            self._journal.event("retake", f"row {row.number + 1}: {why}")
