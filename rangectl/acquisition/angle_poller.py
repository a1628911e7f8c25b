"""Reading an axis while it runs through a row, in time that the receiver does not need."""

import math
import random
from collections.abc import Callable

import numpy as np

from rangectl.drivers.moving_axis import Sample
from rangectl.polarization.ellipse import Real
from rangectl.storage.motion import READINGS_PER_CYCLE
from rangectl.system.clock import Clock

_LEAST_PAUSE_S, _LONGEST_PAUSE_S = 0.002, 0.1
_SPARE_S = 0.002
"""This time is left before a sweep can end, so that its end is seen on time."""
_RECENT = 3


class AnglePoller:
    def __init__(
        self,
        read: Callable[[], Sample],
        clock: Clock,
        sleep: Callable[[float], None],
        step_s: float,
        least_pause_s: float,
    ) -> None:
        """`step_s` is about how long a step will take."""
        self.samples: list[Sample] = []
        self._read, self._now, self._sleep = read, clock.monotonic, sleep
        self._longest_s, self._least_pause_s = step_s / 3, least_pause_s
        self._pause_s = min(max(step_s / READINGS_PER_CYCLE, _LEAST_PAUSE_S), _LONGEST_PAUSE_S)
        self._random = random.Random(0)
        self._due_s = self._last_s = -math.inf
        self._reply_s = 0.0
        self._changes: list[tuple[float, float]] = []
        """Each change of the reading has its time, and the angle midway between old and new."""

    def note(self, sample: Sample) -> None:
        if self.samples and (last := self.samples[-1]).angle_deg != sample.angle_deg:
            self._changes.append(
                ((last.time_s + sample.time_s) / 2, (last.angle_deg + sample.angle_deg) / 2)
            )
        self.samples.append(sample)
        # Uneven pauses keep the readings from falling in step with their own rounding.
        pause_s = (
            max(self._pause_s / 2, self._least_pause_s) + self._pause_s * self._random.random()
        )
        self._last_s = sample.time_s - sample.reply_s / 2
        self._due_s = self._last_s + pause_s
        self._reply_s = sorted(each.reply_s for each in self.samples[-3:])[len(self.samples) > 2]

    def poll(self) -> None:
        """Wait until a reading is due, and take it."""
        self._sleep(self._due_s - self._now())
        self.note(self._read())

    def _has_time_before(self, end_s: float) -> bool:
        return max(self._due_s, self._now()) + 1.5 * self._reply_s + _SPARE_S <= end_s

    def meanwhile(self, busy_s: float) -> None:
        """Read while the receiver is busy; or between sweeps, if they are too short for that."""
        end_s = self._now() + busy_s
        while self._has_time_before(end_s):
            self.poll()
        if not busy_s and self._now() >= max(self._last_s + self._longest_s, self._due_s):
            self.poll()

    def due_at_s(self, angle_deg: float) -> float:
        """Return when the axis reads this at its present pace; infinity until it is under way."""
        if len(recent := self._changes[-_RECENT - 1 :]) < 2:
            return math.inf
        (first_s, first_deg), (last_s, last_deg) = recent[0], recent[-1]
        gone_deg = last_deg - first_deg
        if gone_deg * (self.samples[-1].angle_deg - self.samples[0].angle_deg) <= 0:
            return math.inf
        return last_s + (angle_deg - last_deg) * (last_s - first_s) / gone_deg

    def wait_for(self, angle_deg: float, ahead_s: float, has_ended: Callable[[], bool]) -> float:
        """Wait until `ahead_s` before the axis reads this. Return by how much that has passed."""
        while not has_ended() and self._has_time_before(self.due_at_s(angle_deg) - ahead_s):
            self.poll()
        late_s = self._now() - self.due_at_s(angle_deg) + ahead_s
        self._sleep(0.0 if has_ended() else -late_s)
        return late_s

    def standstill_s(self) -> float:
        """Return how long the reading usually stood still."""
        times_s = [each[0] for each in self._changes]
        return float(np.median(np.diff(times_s))) if len(times_s) > 1 else 0.0

    def readings(self, most: int) -> Real:
        """Return the fields of `Sample` by reading. Those that tell least are left out first."""
        table = np.array(self.samples).T
        if table.shape[1] > most:
            changed = np.diff(table[1], prepend=np.nan, append=np.nan) != 0
            table = table[:, changed[:-1] | changed[1:]]
        return table[:, np.linspace(0, table.shape[1] - 1, min(most, table.shape[1])).astype(int)]
