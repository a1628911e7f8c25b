"""The angles of all the axes, and the doubts about them that a person must clear."""

import math
from collections.abc import Callable, Mapping

from rangectl.drivers.protocols import AxisDriver
from rangectl.drivers.tracking import AngleDoubt, AngleTracker, LastKnown
from rangectl.system.clock import Clock
from rangectl.system.errors import MotionFault


class TrackedAxes:
    def __init__(self, axes: Mapping[str, AxisDriver], clock: Clock) -> None:
        self.axes = axes
        self.angle_deg: dict[str, float] = {}
        """This holds each axis's last reading."""
        self.on_change: Callable[[bool], None] = lambda urgent: None
        """This is called when `last_known` changes. If that is urgent, nothing moves meanwhile."""
        self._trackers = {
            name: AngleTracker(name, axis, lambda urgent: self.on_change(urgent))
            for name, axis in axes.items()
        }
        self._read_s: dict[str, float] = {}
        self._clock = clock

    def last_known(self) -> dict[str, LastKnown]:
        return {name: each.known for name, each in self._trackers.items() if each.known}

    def expect(self, left: Mapping[str, LastKnown]) -> None:
        """Note where an earlier process left the axes. Call this before connecting."""
        for name, tracker in self._trackers.items():
            tracker.known = left.get(name)

    def doubts(self) -> dict[str, AngleDoubt]:
        """Return the axes whose reading may not be their true angle. Nothing moves until none
        is."""
        doubts = {name: each.doubt for name, each in self._trackers.items() if each.doubt}
        links = [self.axes[name].link for name in doubts if doubts[name].angle_deg is not None]
        for name, angle_deg in self.angle_deg.items():
            is_beside = name not in doubts and self.axes[name].link in links
            if is_beside and (doubt := self._trackers[name].doubt_from_controller(angle_deg)):
                doubts[name] = doubt
        return doubts

    def to_confirm(self) -> dict[str, float]:
        """Return the angles that a person can confirm, to end a doubt."""
        return {
            n: each.angle_deg for n, each in self.doubts().items() if each.angle_deg is not None
        }

    def covered_by(self, confirmed_deg: Mapping[str, float]) -> dict[str, bool]:
        """Return, for each axis to confirm, whether it still reads the angle that was confirmed."""
        return {
            name: abs(at - confirmed_deg.get(name, math.inf)) <= self._tolerance(name)
            for name, at in self.to_confirm().items()
        }

    def confirm_angles(self, confirmed_deg: Mapping[str, float] | None = None) -> None:
        """Accept a person's word that the axes rest at these angles, or by default as they read.

        A doubt that has arisen since the person was asked remains.
        """
        angles_deg = self.to_confirm()
        covered = self.covered_by(angles_deg if confirmed_deg is None else confirmed_deg)
        for name in filter(covered.get, covered):
            reading_deg = self.axes[name].position()
            self._note(name, self._trackers[name].confirm_angle(reading_deg, angles_deg[name]))

    def safe_ends(self) -> dict[str, float]:
        """Return the angles at which neither a restart nor wrapping can mislead the next run."""
        return {name: self._trackers[name].safe_end_deg(at) for name, at in self.angle_deg.items()}

    def _note(self, name: str, angle_deg: float) -> float:
        self.angle_deg[name], self._read_s[name] = angle_deg, self._clock.monotonic()
        return angle_deg

    def _require_no_doubt(self) -> None:
        if any(each.doubt for each in self._trackers.values()):
            causes = "; ".join(each.cause for each in self.doubts().values())
            raise MotionFault(causes, "Nothing more is moved or measured until a person has looked")

    def _tolerance(self, name: str) -> float:
        return self.axes[name].config.tolerance + 1e-9
