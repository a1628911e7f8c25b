"""Telling from its readings alone that an axis is at rest, where there is no busy flag."""

from rangectl.plan.positioner_models import PositionerModel
from rangectl.plan.range import AxisConfig
from rangectl.polarization.frames import wrap_deg
from rangectl.system.clock import Clock

_LONGEST_S = 5.0


class Steadiness:
    """A reading that flickers between values already seen is steady. One that creeps is not."""

    def __init__(self, model: PositionerModel, config: AxisConfig, clock: Clock) -> None:
        self._clock = clock
        self._widest_deg = 2 * max(config.tolerance, model.step_deg)
        # A slow axis shows the same coarse reading for a while.
        self._needed_s = max(model.steady_for, min(2 * model.step_deg / config.speed, _LONGEST_S))
        self._first_deg: float | None = None
        self._low_deg = self._high_deg = self._since_s = 0.0

    def begin(self) -> None:
        self._first_deg = None

    def is_steady(self, reading_deg: float) -> bool:
        now_s, first_deg = self._clock.monotonic(), self._first_deg
        # 359.99 lies beside 0.
        off_deg = 0.0 if first_deg is None else wrap_deg(reading_deg - first_deg)
        low_deg, high_deg = min(self._low_deg, off_deg), max(self._high_deg, off_deg)
        if first_deg is None or high_deg - low_deg > self._widest_deg:
            self._first_deg, self._since_s = reading_deg, now_s
            self._low_deg = self._high_deg = 0.0
        elif (low_deg, high_deg) != (self._low_deg, self._high_deg):
            self._low_deg, self._high_deg, self._since_s = low_deg, high_deg, now_s
        return now_s - self._since_s >= self._needed_s
