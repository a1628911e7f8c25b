"""Taking a scan's rows in motion: at what speed, when again, and when to step them instead."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rangectl.acquisition.fast_axis import EARLY_STEPS_AT_FIRST, FastAxis, RowPath
from rangectl.acquisition.instruments import Instruments
from rangectl.acquisition.journal import Journal
from rangectl.acquisition.port_sweeps import cycle_seconds
from rangectl.acquisition.rows import rests_in_row
from rangectl.acquisition.run_through import Pace, RunThrough, SweptRow
from rangectl.acquisition.steps import MeasurePosition, MeasureRow
from rangectl.conditioning.motion.lag import Lag, combined, measured_lag, where_to_rest
from rangectl.conditioning.motion.row import TO_ACCEPT, MovingRow, Placed
from rangectl.conditioning.motion.sampling import is_too_fast
from rangectl.conditioning.motion.track import TooFewReadings, load_splines, middle_speed
from rangectl.drivers.moving_axis import IF_IT_STOPS, Stalled
from rangectl.model.findings import note
from rangectl.polarization.ellipse import Real
from rangectl.storage.run import Run
from rangectl.system.errors import MotionFault, TransientFault

Visits = Sequence[MeasurePosition]
_MOST_TRIES = 3
"""A row is tried this often. After this many such rows together, the rest is stepped."""
_SAFE_STEP_S = 0.1
"""After each gap a step gets twice the least time, up to this."""
_OVER_SPEED, _NEARLY = 1.1, 1.03
_EARLY_STEPS = 0.25
_EVEN_STEPS = 0.05


class _Unusable(Exception):
    """This run through the row gives nothing to store. The cause has been logged."""


@dataclass
class _Tries:
    """These count what has gone wrong in the present row."""

    number: int = -1
    failed: int = 0
    stalled: int = 0
    why: str = f"failed {_MOST_TRIES} times in motion"
    rows_failed: int = 0
    """So many rows have been given up since one was last stored."""


class _SpeedControl:
    """This slows the axis for each row, unless its controller turns out to refuse that."""

    def __init__(self, axis: FastAxis, instruments: Instruments, journal: Journal) -> None:
        self._axis, self._journal = axis, journal
        self.setting = instruments.station.positioner.speeds[axis.name]
        self.setting.on_change = journal.store_speed
        journal.store_speed(self.setting.to_put_back)
        self.is_confirmed = False
        self._tries_left = 2 if axis.model.takes_speed else 0

    def slow_to(self, fastest: float) -> float | None:
        """Return the speed that was set, or None if the axis keeps its own."""
        name, stated = self._axis.name, self._axis.config.speed
        if not self._tries_left:
            return None
        try:
            speed = self.setting.slow_to(fastest)
        except TransientFault as fault:
            if not self.is_confirmed:
                self._tries_left -= 1
            if not self._tries_left:
                words = f"the {name} axis's speed cannot be set, so it keeps its own: {fault}"
                self._journal.event("note", note("speed-not-set", words))
            raise
        if not self.is_confirmed and (own := self.setting.to_put_back or math.inf) < stated / 2:
            words = (
                f"the {name} axis is set to {own:g}°/s, though the range file says "
                f"{stated:g}°/s. If a killed run left it so, set it again at the controller"
            )
            self._journal.event("note", note("axis-left-slow", words))
        self.is_confirmed = True
        return speed


class InMotion:
    def __init__(self, run: Run, instruments: Instruments, journal: Journal) -> None:
        assert run.motion
        load_splines()
        self._run, self._plan, self._motion = run, run.plan, run.motion
        self._instruments, self._journal = instruments, journal
        driver = instruments.station.positioner.axes[name := run.motion.axis]
        self._axis = FastAxis.of(run.plan, name, driver.model, bool(driver.wraps()))
        self._through = RunThrough(self._axis, instruments, run.motion.most_readings)
        self._speed = _SpeedControl(self._axis, instruments, journal)
        self._pace, self._tries = Pace(), _Tries()
        self._lags, self._uneven_rows = list[Lag](), 0
        self._noise: Real | None = None
        self._rest_steps: list[float] = []
        """Each stored row has one. It is infinite unless the row showed the lag."""

    def _angles_deg(self, visits: Visits) -> Real:
        return np.array([each.goals[self._axis.name] for each in visits])

    def _fastest(self, visits: Visits) -> float:
        cycle_s = self._pace.cycle_s or cycle_seconds(self._plan, visits[0].channels)
        return self._axis.fastest(self._angles_deg(visits), cycle_s, self._pace.least_step_s)

    def path(self, row: MeasureRow, visits: Visits) -> RowPath | None:
        """Return the path through the visits that are left, or None if they are to be stepped."""
        if self._tries.number != row.number:
            self._tries = _Tries(row.number, rows_failed=self._tries.rows_failed)
        tries, fastest = self._tries, self._fastest(visits)
        if tries.failed >= _MOST_TRIES:
            tries.rows_failed += 1
            rest = ", and so is the rest of the scan" if tries.rows_failed == _MOST_TRIES else ""
            words = f"row {row.number + 1} {tries.why}. It is stepped"
            self._journal.event("note", note("row-stepped", words + rest))
            return None
        if tries.rows_failed >= _MOST_TRIES or self._pace.own_speed > fastest:
            return None
        return self._axis.path(self._angles_deg(visits), fastest, self._pace.blind_s)

    def measure(self, row: MeasureRow, visits: Visits, path: RowPath) -> bool:
        """Take and store these visits. Return False if `path` must be asked again."""
        what = f"row {row.number + 1}"
        try:
            taken = self._instruments.best_of(partial(self._attempt, what, visits, path), what)
        except _Unusable:
            return False
        # The file has a cycle for each planned position, stepped or not.
        first, end = self._motion.positions[row.number].tolist()
        durations_s = np.full((end - first + 2, len(visits[0].channels)), np.nan)
        own = [0, *(each.visit.row - first + 1 for each in visits), -1]
        durations_s[own] = taken.record.sweep_duration_s
        record = self._motion.padded(replace(taken.record, sweep_duration_s=durations_s))
        self._journal.store(visits, taken.acquired(), (row.number, record))
        self._lags += [taken.lag] if taken.lag else []
        self._rest_steps.append(taken.rest_steps if taken.lag else math.inf)
        self._uneven_rows += taken.is_uneven
        self._tries.rows_failed = 0
        return True

    def _attempt(self, what: str, visits: Visits, path: RowPath) -> SweptRow:
        tries = self._tries
        if tries.failed >= _MOST_TRIES:
            raise _Unusable
        tries.failed += 1  # It counts as failed until it is known to be good.
        try:
            taken, set_to = self._run_through(visits, path)
        except Stalled as stall:
            tries.stalled += 1
            if tries.stalled == 1:
                raise
            raise MotionFault(f"{stall}, for the second time in this row", IF_IT_STOPS) from None
        if not (taken.is_whole and (usable := self._with_lag(taken, visits))):
            self._learn_from_failure(what, self._angles_deg(visits), taken, set_to)
            raise _Unusable
        # The intervals allow for a hesitation, so one that is always there is not worth a retake.
        if usable.is_uneven and tries.failed == 1 and self._uneven_rows < _MOST_TRIES:
            self._journal.event("retake", note("axis-hesitated", f"{what}: the axis hesitated"))
            raise _Unusable
        if usable.is_too_fast or not (self._lags or usable.lag):
            tries.failed, tries.why = _MOST_TRIES, "changes too fast with angle to take in motion"
            raise _Unusable
        tries.failed -= 1
        return usable

    def _run_through(self, visits: Visits, path: RowPath) -> tuple[SweptRow, float | None]:
        """Return what one run through the row gave, and the speed that was set for it."""
        first, pace, through = visits[0], self._pace, self._through
        start = replace(first, goals={**first.goals, self._axis.name: path.from_deg})
        self._instruments.set_off(start)
        if not pace.cycle_s:
            expected_s = cycle_seconds(self._plan, first.channels)
            pace.cycle_s = through.time_cycles(first.channels, expected_s)
        read_back, fastest = self._instruments.arrive(start), self._fastest(visits)
        read_back[list(start.goals).index(self._axis.name)] = math.nan
        try:
            set_to = self._speed.slow_to(fastest)
        except TransientFault:
            if not self._speed.is_confirmed:  # A refused speed is no fault of this row.
                self._tries.failed -= 1
            raise
        speed = set_to or min(fastest, self._axis.config.speed)
        early_steps = _EARLY_STEPS if self._lags else EARLY_STEPS_AT_FIRST
        taken = through.take(
            first.channels, self._angles_deg(visits), path, read_back, speed, pace, early_steps
        )
        if set_to:
            self._speed.setting.put_back()
        if taken.is_whole:
            cycle, steps = where_to_rest(taken.sweeps, self._motion.frequency_hz)
            taken = replace(taken, rest_steps=steps)
            best_steps = min(self._rest_steps, default=math.inf)
            if rests_in_row(self._run, len(self._rest_steps)) or steps < best_steps / 2:
                taken = through.with_cycle_at_rest(taken, visits[cycle - 1])
        return taken, set_to

    def _with_lag(self, taken: SweptRow, visits: Visits) -> SweptRow | None:
        """Add the row's lag. Return None unless the reduction will find every position covered."""
        sweeps, times_s = taken.sweeps[1:-1], taken.times_s[1:-1]
        row = MovingRow(taken.record, self._angles_deg(visits), times_s, lambda e: sweeps[e].copy())
        try:
            lag = measured_lag(row)
            timing = combined([*self._lags, *filter(None, [lag])]).timing
            self._pace.lag_s = timing.lag_s
            placed = Placed(row, row.track(timing.lag_s, timing.lag_s), timing, TO_ACCEPT)
        except TooFewReadings:
            return None
        if len(placed.stretches) != 1 or not placed.windows(row.targets_deg)[0].all():
            return None
        hesitation_deg = placed.track.hesitation_deg(*placed.middles_s[[1, -2], 0])
        too_fast = not (lag is None or lag.is_sound) or self._is_too_fast(placed, visits)
        is_uneven = hesitation_deg > _EVEN_STEPS * row.step_deg
        return replace(taken, lag=lag, is_uneven=is_uneven, is_too_fast=too_fast)

    def _is_too_fast(self, placed: Placed, visits: Visits) -> bool:
        """Judge a row's step. Noise looks the same, so it is measured once a row raises a doubt."""
        frequency_hz = self._motion.frequency_hz
        if self._noise is None:
            if not is_too_fast(placed, frequency_hz, 0.0):
                return False
            self._noise = self._through.noise_at_rest(visits[0].channels, len(frequency_hz))
        return is_too_fast(placed, frequency_hz, self._noise)

    def _learn_from_failure(
        self, what: str, angles_deg: Real, taken: SweptRow, set_to: float | None
    ) -> None:
        cycle_s = self._pace.cycle_s
        speed, fastest = middle_speed(taken.record), self._axis.fastest(angles_deg, cycle_s)
        is_its_own = set_to is None or speed > _OVER_SPEED * set_to
        if is_its_own and speed > fastest * (_NEARLY if taken.is_whole else 1):
            self._pace.own_speed = speed
            why = self._axis.too_fast_text(speed, angles_deg, cycle_s)
            self._journal.event("note", note("axis-too-fast", f"the scan is stepped: {why}"))
            return
        if set_to:
            self._pace.least_step_s = min(2 * self._pace.least_step_s, _SAFE_STEP_S)
        why = "the sweeps did not keep step with the axis, which leaves a gap"
        self._journal.event("retake", note("gap-in-row", f"{what}: {why}"))
