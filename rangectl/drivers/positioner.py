"""Moving the axes together, and knowing when they are there. Angles are the range's."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from rangectl.clock import Clock
from rangectl.drivers.protocols import Axis
from rangectl.errors import MotionFault

_LONGEST_PAUSE_S = 0.2
_TRAVEL_ALLOWANCE = 3.0
_RAMP_ALLOWANCE_S = 10.0
_STALE_IDLE_S = 0.5
"""How long after a move is ordered an idle reading does not show that a stop has worked."""


@dataclass(slots=True)
class _Move:
    legs: list[float]
    """Targets still to reach, the present one first."""
    ordered: bool = False
    """False while it waits for its controller to finish with another axis."""
    started: float = 0.0
    deadline: float = 0.0
    looked: float = 0.0
    next_look: float = 0.0
    seen_busy: bool = False
    active: float = 0.0
    """When the move was ordered, or the axis last read busy."""


class Positioner:
    def __init__(
        self, axes: Mapping[str, Axis], clock: Clock, sleep: Callable[[float], None]
    ) -> None:
        self.axes = axes
        self.angle_deg: dict[str, float] = {}
        """Where each axis last read."""
        self._clock = clock
        self._sleep = sleep
        self._target: dict[str, float] = {}
        self._moves: dict[str, _Move] = {}
        self._unfinished: dict[str, tuple[float, float]] = {}
        """When each move not yet seen to end was ordered, and its goal by the controller."""

    def read(self, name: str) -> float:
        axis = self.axes[name]
        self.angle_deg[name] = axis.config.from_controller(axis.position())
        return self.angle_deg[name]

    def zeroed_on_connect(self) -> list[str]:
        """Axes whose zero is wherever they stood on connecting, and not an earlier run's zero."""
        return [name for name, axis in self.axes.items() if axis.lost_zero_on_connect()]

    def require_no_fault(self, name: str) -> None:
        if fault := self.axes[name].fault():
            raise MotionFault(f"the {name} axis reports: {fault}. Check it before going on")

    def start(self, target_deg: Mapping[str, float], approach: str | None = None) -> None:
        """Order every axis that is not already there or on its way, and return at once."""
        moves = {}
        for name, axis in self.axes.items():
            target = target_deg[name]
            if self._target.get(name) == target:
                continue
            side = {"below": -1, "above": 1, None: 0}[approach]
            # An axis whose last move is unknown must travel far enough to take up its slack.
            slack = 0 if name in self._target else axis.config.overshoot
            legs = [target]
            if side and (name in self._moves or side * (self.angle_deg[name] - target) <= slack):
                legs.insert(0, target + side * axis.config.overshoot)
            low, high = axis.config.limits
            for leg in legs:
                if not low - 1e-9 <= leg <= high + 1e-9:
                    raise MotionFault(
                        f"{name} {leg:g}° is outside its limits, {low:g}° to {high:g}°"
                    )
            moves[name] = _Move(legs)
        for name in moves.keys() & self._moves.keys():
            # Sent somewhere else in mid-move: the way to turn depends on where it comes to rest.
            self.stop(name)
            self.wait_until_still(name)
        self._moves |= moves
        self._target |= {name: move.legs[-1] for name, move in moves.items()}
        self._order_waiting()

    def _order_waiting(self) -> None:
        for name, move in self._moves.items():
            axis = self.axes[name]
            busy = (self.axes[n].link is axis.link for n, m in self._moves.items() if m.ordered)
            if not move.ordered and not (axis.model.one_at_a_time and any(busy)):
                self._order(name)

    def _order(self, name: str) -> None:
        axis, move = self.axes[name], self._moves[name]
        move.ordered = True
        goal = round(axis.config.to_controller(move.legs[0]), axis.model.decimals)
        travel = goal - axis.config.to_controller(self.angle_deg[name])
        # Told to seek its own position one way round, a turntable might make a whole turn.
        move.seen_busy = bool(axis.model.move_down) and abs(travel) < min(
            0.5 * 10**-axis.model.decimals, axis.config.tolerance / 2
        )
        if not move.seen_busy:
            self._unfinished[name] = self._clock.monotonic(), goal
            axis.move(goal, upward=travel > 0)
        move.started = move.looked = move.next_look = move.active = self._clock.monotonic()
        travel_s = abs(travel) / axis.config.speed
        move.deadline = move.started + _TRAVEL_ALLOWANCE * travel_s + _RAMP_ALLOWANCE_S

    def wait(self) -> None:
        """Until every axis is idle, within tolerance and settled."""
        for name in [each for each in self._target if each not in self._moves]:
            if abs(self.read(name) - self._target[name]) > self._tolerance(name):
                raise MotionFault(
                    f"the {name} axis has slipped from {self._target[name]:g}° "
                    f"to {self.angle_deg[name]:g}° with no move ordered"
                )
        settled = 0.0
        while self._moves:
            self._order_waiting()
            ordered = (name for name, move in self._moves.items() if move.ordered)
            name = min(ordered, key=lambda each: self._moves[each].next_look)
            self._sleep(self._moves[name].next_look - self._clock.monotonic())
            if self._has_arrived(name):
                del self._moves[name]
                self._unfinished.pop(name, None)
                settled = max(settled, self._clock.monotonic() + self.axes[name].config.settle)
        self._sleep(settled - self._clock.monotonic())

    def _tolerance(self, name: str) -> float:
        return self.axes[name].config.tolerance + 1e-9

    def _has_arrived(self, name: str) -> bool:
        axis, move, before = self.axes[name], self._moves[name], self.angle_deg[name]
        moving, reading = axis.look()
        now = self._clock.monotonic()
        angle = self.angle_deg[name] = axis.config.from_controller(reading)
        left, gone = abs(move.legs[0] - angle), abs(angle - before)
        if moving or gone > self._tolerance(name):
            move.active = now
        move.seen_busy |= moving
        quiet = now - move.active > axis.model.start_within
        trusted = move.seen_busy or quiet or not axis.model.shows_busy
        if not moving and trusted and left <= self._tolerance(name):
            del move.legs[0]
            if move.legs:
                self._order(name)
            return not move.legs
        if quiet or now > move.deadline:
            fault = axis.fault()
            raise MotionFault(
                f"the {name} axis {'stopped' if quiet else 'is overdue'} at {angle:g}° on its way "
                f"to {move.legs[0]:g}°"
                + (f"; the controller reports: {fault}" if fault else "")
                + ". Check for an obstruction or a limit switch, and its tolerance and speed"
            )
        # Look again a little before the axis should arrive at its present pace, but never wait
        # longer than it has travelled, since it may still be gathering speed.
        elapsed = now - move.started
        pause_s = min(0.8 * left * (now - move.looked) / gone, elapsed) if gone else elapsed / 20
        move.looked, move.next_look = (
            now,
            now + max(min(pause_s, _LONGEST_PAUSE_S), axis.model.poll),
        )
        return False

    def stop(self, name: str) -> None:
        self._target.pop(name, None)
        self._moves.pop(name, None)
        self.axes[name].stop()

    def wait_until_still(self, name: str) -> None:
        """After `stop`. It ignores Ctrl-C, since it is part of making the range safe."""
        axis, deadline = self.axes[name], self._clock.monotonic() + _RAMP_ALLOWANCE_S
        ordered, goal = self._unfinished.get(name, (-math.inf, math.nan))
        while True:
            late_enough = self._clock.monotonic() >= ordered + _STALE_IDLE_S
            moving, reading = axis.look()
            if not moving and (late_enough or abs(reading - goal) <= self._tolerance(name)):
                break
            if self._clock.monotonic() > deadline:
                raise MotionFault(f"the {name} axis is still moving after being told to stop")
            self._clock.sleep(max(axis.model.poll, 0.05))
        self._unfinished.pop(name, None)
        self.angle_deg[name] = axis.config.from_controller(reading)
