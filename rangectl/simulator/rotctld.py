"""A simulated rotator behind Hamlib's rotctld."""

import math

from rangectl.simulator.positioner import PositionerTwin
from rangectl.simulator.twin import Reply

_TRAVEL_DEG = {"AZ": (-360, 450), "EL": (-200, 200)}


class RotctldTwin(PositionerTwin):
    """The daemon has no busy flag, and gives no answer to a command that it does not know."""

    def _angles(self) -> list[str]:
        now_s = self.now()
        return [f"{self.axes[n].reading(now_s) if n in self.axes else 0:.2f}" for n in _TRAVEL_DEG]

    def do_dump_state(self) -> Reply:
        limits = [
            f"{end}_{name.lower()}={angle:f}"
            for name, ends in _TRAVEL_DEG.items()
            for end, angle in zip(("min", "max"), ends, strict=True)
        ]
        return "\n".join(["1", "1", *limits, "south_zero=0", "rot_type=AzEl", "done"])

    def do_both_angles(self) -> Reply:
        return "\n".join(self._angles())

    def do_position_in_full(self) -> Reply:
        return "get_pos:\nAzimuth: {}\nElevation: {}\nRPRT 0".format(*self._angles())

    def do_move(self, *angles: str) -> Reply:
        goals = dict(zip(_TRAVEL_DEG, map(float, angles), strict=True))
        if not all(low <= goals[name] <= high for name, (low, high) in _TRAVEL_DEG.items()):
            return "RPRT -1"
        for name, axis in self.axes.items():
            if abs(goals[name] - axis.reading(math.inf)) > 0.005:
                self.start(axis, goals[name])
        return None
