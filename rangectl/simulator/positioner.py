"""What simulated positioner controllers share, and the EMControl."""

import math

from rangectl.config.range import Range
from rangectl.simulator.mechanics import AxisMechanism
from rangectl.simulator.twin import Reply, Twin

_STALE_S = 0.3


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
        fault = self.world.faults.inject(self.role, "stalled_axis", "limit_switch")
        axis.move(target_deg, self.now() + delay_s, fault)
        self._stale_until_s[axis] = self.now() + _STALE_S

    def stop_all(self) -> None:
        for axis in self.axes.values():
            axis.stop(self.now())

    def restart(self) -> None:
        super().restart()
        self.stop_all()

    def seen_direction(self, axis: AxisMechanism) -> int:
        """The first look just after a move is ordered finds the old answer."""
        stale = self.now() < self._stale_until_s.pop(axis, -math.inf)
        return 0 if stale else axis.direction(self.now())

    def fault_of(self, axis: AxisMechanism) -> str | None:
        """A fault shows once the axis has come to a halt."""
        return None if self.now() < axis.rests_at_s else axis.fault


class EmControlTwin(PositionerTwin):
    _BITS = {None: 0, "stalled_axis": 1 << 2, "limit_switch": 1 << 5}  # noqa: RUF012

    def do_axis(self, channel: str, command: str, argument: str | None) -> Reply:
        axis, now = self.axes.get(channel.upper()), self.now()
        if axis is None:
            return "ERROR 20"
        match command.upper(), argument:
            case "*IDN?", None:
                return "ETS-Lindgren, EMControl 7006-001, 1.5.0"
            case "CP?", None:
                return f"{axis.position(now):.2f} DEGREES"
            case "DIR?", None:
                direction = self.seen_direction(axis)
                return f"{direction:+}" if direction else "0"
            case "ERR?", None:
                fault = self.fault_of(axis)
                axis.fault = None if fault else axis.fault
                return str(self._BITS[fault])
            case "ST", None:
                axis.stop(now)
                return "OK"
            case "SK" | "SKP" | "SKN" as seek, str(angle):
                return self._seek(axis, seek, round(float(angle), 1))
        return self.unknown(command)

    def _seek(self, axis: AxisMechanism, seek: str, target_deg: float) -> Reply:
        if axis.fault:
            return "ERROR 8"
        travel = target_deg - axis.position(self.now())
        if seek == "SK":
            self.start(axis, target_deg - travel + (travel + 180) % 360 - 180)
        elif (travel > 0) == (seek == "SKP"):
            self.start(axis, target_deg)
        return "OK"
