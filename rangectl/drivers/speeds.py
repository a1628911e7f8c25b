"""Slowing an axis for a row in motion, and giving it back the speed that it had."""

import math
from collections.abc import Callable

from rangectl.drivers.protocols import AxisDriver


class SpeedSetting:
    def __init__(self, axis: AxisDriver) -> None:
        self.to_put_back: float | None = None
        """This holds the axis's own speed, for as long as the controller may have another."""
        self.on_change: Callable[[float | None], None] = lambda to_put_back: None
        """This is called before a speed is sent, so that a killed run's resume knows the old."""
        self._axis = axis

    def slow_to(self, most: float) -> float:
        """Set a speed of at most `most`, and never above the axis's own. Return that speed."""
        if self.to_put_back is None:
            self.to_put_back = self._axis.speed()
            self.on_change(self.to_put_back)
        scale = 10**self._axis.model.speed_decimals * self._axis.config.scale
        speed = min(max(math.floor(most * scale + 1e-9), 1) / scale, self.to_put_back)
        self._axis.set_speed(speed)
        return float(speed)

    def put_back(self) -> None:
        """Restore the axis's own speed. The axis must be at rest."""
        if self.to_put_back is not None:
            self._axis.set_speed(self.to_put_back)
            self.to_put_back = None
            self.on_change(None)
