"""All the axes together: moving them, and the doubts about them that a person must clear."""

import itertools
import math
from collections.abc import Callable, Mapping

from rangectl.drivers.moving_axis import Move, MovingAxis, Sample
from rangectl.drivers.protocols import AxisDriver, GarbledMove
from rangectl.drivers.speeds import SpeedSetting
from rangectl.drivers.tracking import LastKnown, PlaceDoubt
from rangectl.system.clock import Clock
from rangectl.system.errors import MotionFault

_FRESH_S = 1.0
"""A controller could restart unnoticed in a longer time than this."""
_MOST_SENDINGS = 3


class Positioner:
    def __init__(
        self, axes: Mapping[str, AxisDriver], clock: Clock, sleep: Callable[[float], None]
    ) -> None:
        self.axes = axes
        self.on_change: Callable[[bool], None] = lambda urgent: None
        """This is called when `last_known` changes. If that is urgent, nothing moves meanwhile."""
        self.on_retry: Callable[[str], None] = lambda what: None
        self.speeds = {name: SpeedSetting(driver) for name, driver in axes.items()}
        self.tracked = {
            name: MovingAxis(name, driver, lambda urgent: self.on_change(urgent))
            for name, driver in axes.items()
        }
        self._now, self._sleep = clock.monotonic, sleep
        self._moves: dict[MovingAxis, Move] = {}

    @property
    def angle_deg(self) -> dict[str, float]:
        """Return the last place of each axis that has been read."""
        return {n: axis.place for n, axis in self.tracked.items() if not math.isnan(axis.place)}

    def last_known(self) -> dict[str, LastKnown]:
        return {name: axis.known for name, axis in self.tracked.items() if axis.known}

    def expect(self, left: Mapping[str, LastKnown]) -> None:
        """Note where an earlier process left the axes. Call this before connecting."""
        for name, axis in self.tracked.items():
            axis.known = left.get(name)

    def doubts(self) -> dict[str, PlaceDoubt]:
        """Return the axes whose reading may be untrue. Nothing moves while there is one."""
        doubts = {name: axis.doubt for name, axis in self.tracked.items() if axis.doubt}
        links = [self.axes[name].link for name in doubts if doubts[name].place is not None]
        for name, axis in self.tracked.items():
            is_beside = name not in doubts and axis.driver.link in links
            if is_beside and (doubt := axis.doubt_from_controller()):
                doubts[name] = doubt
        return doubts

    def _require_no_doubt(self) -> None:
        if any(axis.doubt for axis in self.tracked.values()):
            causes = "; ".join(each.cause for each in self.doubts().values())
            raise MotionFault(causes, "Nothing more is moved or measured until a person has looked")

    def to_confirm(self) -> dict[str, float]:
        """Return the places that a person can confirm, to end a doubt."""
        return {name: each.place for name, each in self.doubts().items() if each.place is not None}

    def covered_by(self, confirmed: Mapping[str, float]) -> dict[str, bool]:
        """Return, for each axis to confirm, whether it still reads the place that was confirmed."""
        return {
            name: abs(place - confirmed.get(name, math.inf)) <= self.tracked[name].tolerance
            for name, place in self.to_confirm().items()
        }

    def confirm_angles(self, confirmed: Mapping[str, float] | None = None) -> None:
        """Accept a person's word that the axes rest at these places, or by default as they read.

        A doubt that has arisen since the person was asked remains.
        """
        places = self.to_confirm()
        covered = self.covered_by(places if confirmed is None else confirmed)
        for name in filter(covered.get, covered):
            self.tracked[name].confirm(places[name])

    def safe_ends(self) -> dict[str, float]:
        return {name: self.tracked[name].safe_end() for name in self.angle_deg}

    def read(self, name: str) -> float:
        return self.tracked[name].read()

    def require_no_fault(self, name: str) -> None:
        if fault := self.axes[name].fault():
            raise MotionFault(f"the {name} axis reports: {fault}. Check it before going on")

    def start(self, targets: Mapping[str, float], approach: str | None = None) -> None:
        """Order every axis that is not already there or on its way, and return at once."""
        axes = [a for n, a in self.tracked.items() if n in targets and a.target != targets[n]]
        for axis in axes:
            if self._now() - axis.read_s > _FRESH_S or axis.driver.model.forgets_zero:
                axis.read()
        self._require_no_doubt()
        moves = {a: a.plan(targets[a.name], approach, is_moving=a in self._moves) for a in axes}
        # Sent somewhere else in mid-move: the way to turn depends on where it comes to rest.
        for axis in [each for each in axes if each in self._moves]:
            self._stop_for_another_move(axis)
        for axis, move in moves.items():
            self._moves[axis], axis.target = move, move.legs[-1]
        self._order_waiting()

    def _stop_for_another_move(self, axis: MovingAxis) -> None:
        axis.stop()
        halts_all, link = axis.driver.model.stop_halts_all, axis.driver.link
        for other, move in self._moves.items():
            if other is axis or (halts_all and other.driver.link is link):
                other.wait_until_still()
                move.ordered = False

    def _order_waiting(self) -> None:
        for axis, move in self._moves.items():
            busy = (each.driver.link for each, its in self._moves.items() if its.ordered)
            if not (move.ordered or (axis.driver.model.one_at_a_time and axis.driver.link in busy)):
                self._order(axis, move)

    def _order(self, axis: MovingAxis, move: Move) -> None:
        if (stop := axis.next_stop(move.legs[0])) != move.legs[0]:
            move.legs.insert(0, stop)
        for sendings in itertools.count(1):
            self._require_no_doubt()
            try:
                axis.send(move)
                return
            except GarbledMove as fault:
                if sendings == _MOST_SENDINGS:
                    raise MotionFault(f"the move was refused {sendings} times: {fault}") from None
                self.on_retry(f"{fault}; the move is sent again once the axis is still")
            axis.driver.connect()
            self._stop_for_another_move(axis)
            self.require_no_fault(axis.name)

    def sample(self, name: str) -> Sample:
        return self.tracked[name].sample()

    def follow(self, name: str, patience_s: float) -> Sample:
        return self.tracked[name].follow(self._moves[self.tracked[name]], patience_s)

    def is_at_goal(self, name: str) -> bool:
        """Return whether the last reading was within tolerance. The axis may still be moving."""
        axis = self.tracked[name]
        return abs(self._moves[axis].legs[0] - axis.place) <= axis.tolerance

    def wait(self, *, settle: bool = True) -> None:
        """Wait until every axis is idle, within tolerance and settled."""
        for axis in self.tracked.values():
            target = None if axis in self._moves else axis.target
            if target is not None and abs(axis.read() - target) > axis.tolerance:
                slip = f"from {axis.text(target)} to {axis.text(axis.place)}"
                raise MotionFault(f"the {axis.name} axis has slipped {slip} with no move ordered")
        self._require_no_doubt()
        settled_s = 0.0
        while self._moves:
            self._order_waiting()
            ordered = (each for each in self._moves.items() if each[1].ordered)
            axis, move = min(ordered, key=lambda each: each[1].next_look_s)
            self._sleep(move.next_look_s - self._now())
            if axis.has_arrived(move) and move.legs:
                self._order(axis, move)
            elif not move.legs:
                del self._moves[axis]
                settled_s = max(settled_s, self._now() + axis.config.settle)
        self._require_no_doubt()
        if settle:
            self._sleep(settled_s - self._now())

    def stop(self, name: str) -> None:
        axis = self.tracked[name]
        axis.target = None
        self._moves.pop(axis, None)
        axis.stop()
