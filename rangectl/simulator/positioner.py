"""What simulated positioner controllers share."""

import math

from rangectl.plan.range import Range
from rangectl.simulator.mechanics import AxisMechanism
from rangectl.simulator.twin import Reply, Twin

_STALE_S = 0.3
_FASTEST = 1000.0
"""What an axis that moves at once gives as its speed."""


class PositionerTwin(Twin):
    role = "positioner"

    def wire(self, config: Range, resource: str) -> None:
        self.axes = {
            str(axis.channel).upper(): self.world.axes[name]
            for name, axis in config.positioner.axes.items()
            if config.positioner.controller(name).resource == resource
        }
        self._stale_until_s: dict[AxisMechanism, float] = {}

    def start(self, axis: AxisMechanism, target_deg: float, delay_s: float = 0.0) -> None:
        """An axis that wraps takes the shortest way round."""
        if axis.wraps:
            target_deg += 360 * round((axis.position(self.now()) - target_deg) / 360)
        self.set_off(axis, target_deg, delay_s)

    def set_off(self, axis: AxisMechanism, target_deg: float, delay_s: float = 0.0) -> None:
        fault = self.world.faults.inject(self.role, "stalled_axis", "limit_switch")
        axis.move(target_deg, self.now() + delay_s, fault)
        self._stale_until_s[axis] = self.now() + _STALE_S

    def stop_all(self) -> None:
        for axis in self.axes.values():
            axis.stop(self.now())

    def restart(self) -> None:
        super().restart()
        for axis in self.axes.values():
            axis.stop(self.now(), at_once=True)
            axis.speed = axis.usual_speed

    def do_set_speed(self, channel: str, speed: str) -> Reply:
        if not float(speed) > 0:
            raise ValueError(speed)
        self.axes[channel].set_speed(float(speed))
        return None

    def do_speed(self, channel: str) -> Reply:
        return f"{min(self.axes[channel].speed, _FASTEST):g}"

    def lose_zero(self) -> None:
        """Its power has been off, with nobody listening, and it has forgotten where it was."""
        self.restart()
        for axis in self.axes.values():
            axis.zero_here(self.now())

    def seen_direction(self, axis: AxisMechanism) -> int:
        """The first look just after a move is ordered finds the old answer."""
        stale = self.now() < self._stale_until_s.pop(axis, -math.inf)
        return 0 if stale else axis.direction(self.now())

    def fault_of(self, axis: AxisMechanism) -> str | None:
        """A fault shows once the axis has come to a halt."""
        return None if self.now() < axis.rests_at_s else axis.fault
