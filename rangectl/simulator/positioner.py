"""What simulated positioner controllers share."""

import math
from typing import Any

from rangectl.simulator.mechanics import AxisMechanism
from rangectl.simulator.twin import Reply, Twin

_STALE_S = 0.3
_FASTEST = 1000.0
"""An axis that moves at once reports this speed."""


class PositionerTwin(Twin):
    role = "positioner"
    position_format = ".2f"

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        positioner = self.config.positioner
        self.axes = {
            str(axis.channel).upper(): self.world.axes[name]
            for name, axis in positioner.axes.items()
            if positioner.controller(name).resource == self.resource
        }
        self.selected = next(iter(self.axes))
        """A command that names no channel acts on this one."""
        self._stale_until_s: dict[AxisMechanism, float] = {}

    def start(self, axis: AxisMechanism, target_deg: float, delay_s: float = 0.0) -> None:
        """Start a move, by the shortest way round on an axis that wraps."""
        if axis.wraps:
            target_deg += 360 * round((axis.position(self.now()) - target_deg) / 360)
        self.set_off(axis, target_deg, delay_s)

    def set_off(self, axis: AxisMechanism, target_deg: float, delay_s: float = 0.0) -> None:
        fault = self.world.faults.inject(self.role, "stalled_axis", "limit_switch")
        axis.move(target_deg, self.now() + delay_s, fault)
        self._stale_until_s[axis] = self.now() + _STALE_S

    def do_position(self, channel: str = "") -> Reply:
        return format(self.axes[channel or self.selected].reading(self.now()), self.position_format)

    def do_unit(self, channel: str) -> Reply:
        return self.definition["unit"] if channel in self.axes else self.unknown(channel)

    def do_stop(self, channel: str = "") -> None:
        self.axes[channel or self.selected].stop(self.now())

    def do_stop_all(self) -> None:
        for axis in self.axes.values():
            axis.stop(self.now())

    def restart(self) -> None:
        super().restart()
        for axis in self.axes.values():
            axis.stop(self.now(), at_once=True)
            axis.speed = axis.usual_speed

    def do_set_speed(self, channel: str, speed: str) -> None:
        if not float(speed) > 0:
            raise ValueError(speed)
        self.axes[channel].set_speed(float(speed))

    def do_speed(self, channel: str) -> Reply:
        return f"{min(self.axes[channel].speed, _FASTEST):g}"

    def lose_zero(self) -> None:
        """Forget the angles, as after a power cut that no connection noticed."""
        self.restart()
        for axis in self.axes.values():
            axis.zero_here(self.now())

    def seen_direction(self, axis: AxisMechanism) -> int:
        """Return the direction of motion. The first look just after an order still finds 0."""
        stale = self.now() < self._stale_until_s.pop(axis, -math.inf)
        return 0 if stale else axis.direction(self.now())

    def fault_of(self, axis: AxisMechanism) -> str | None:
        """Return the axis's fault, once it has come to a halt."""
        return None if self.now() < axis.rests_at_s else axis.fault
