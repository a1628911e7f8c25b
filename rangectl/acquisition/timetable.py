"""When each repeat of a calibration is due."""

import numpy as np

from rangectl.plan.calibration import Repeat
from rangectl.storage.stage import Stage


class Timetable:
    """With `count`, a late repeat puts the rest back. With `until`, it is skipped."""

    def __init__(self, repeat: Repeat, stage: Stage, end_s: float | None) -> None:
        self._every_s, self._end_s = repeat.every, end_s
        self._origin_s: float | None = None
        for number, rows in enumerate(stage.series_rows()):
            if stage.done[rows].all() and np.isfinite(stage.time_s[rows.start]):
                self._origin_s = float(stage.time_s[rows.start]) - number * repeat.every

    def planned_s(self, number: int) -> float | None:
        """Return a repeat's planned time, or None until a first repeat has set the times."""
        return None if self._origin_s is None else self._origin_s + number * self._every_s

    def due_s(self, number: int, now_s: float) -> float | None:
        """Return when a repeat is to start, or None if its time has passed."""
        if self._origin_s is None:
            self._origin_s = now_s - number * self._every_s
        due_s = self._origin_s + number * self._every_s
        if self._end_s is None:
            self._origin_s += max(now_s - due_s, 0)
            return max(due_s, now_s)
        # The first repeat starts a little after the night was planned, so the last may too.
        late = max(due_s, now_s) > self._end_s + min(self._every_s / 2, 60)
        return None if late or now_s >= due_s + self._every_s else max(due_s, now_s)
