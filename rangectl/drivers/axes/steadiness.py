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
        self._widest = 2 * max(config.tolerance * config.scale, model.step_deg)
        # A slow axis shows the same coarse reading for a while.
        step_s = model.step_deg / config.scale / config.speed
        self._needed_s = max(model.steady_for, min(2 * step_s, _LONGEST_S))
        self._first: float | None = None
        self._low = self._high = self._since_s = 0.0

    def begin(self) -> None:
        self._first = None

    def is_steady(self, reading: float) -> bool:
        now_s, first = self._clock.monotonic(), self._first
        off = 0.0 if first is None else wrap_deg(reading - first)  # 359.99 lies beside 0.
        low, high = min(self._low, off), max(self._high, off)
        if first is None or high - low > self._widest:
            self._first, self._low, self._high, self._since_s = reading, 0.0, 0.0, now_s
        elif (low, high) != (self._low, self._high):
            self._low, self._high, self._since_s = low, high, now_s
        return now_s - self._since_s >= self._needed_s
