"""Moving the axes together, and knowing when they are there. Angles are the range's."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from rangectl.drivers.link import NoAnswer
from rangectl.drivers.protocols import AxisDriver, GarbledMove
from rangectl.drivers.speeds import SpeedSetting
from rangectl.drivers.tracked_axes import TrackedAxes
from rangectl.drivers.tracking import IF_IT_WRAPS
from rangectl.system.clock import Clock
from rangectl.system.errors import LinkFault, MotionFault, TransientFault

_LONGEST_PAUSE_S = 0.2
_TRAVEL_ALLOWANCE = 3.0
_RAMP_ALLOWANCE_S = 10.0
_STALE_IDLE_S = 0.5
"""For this long after a move is ordered, an idle reading does not show that a stop has worked."""
LONGEST_LEG_DEG = 170.0
"""An axis that wraps moves in legs under half a turn, so the shortest way round is the right
one."""
_WRONG_WAY_DEG = 10.0
_FRESH_S = 1.0
"""A controller could restart unnoticed in a longer time than this."""
_MOST_SENDINGS = 3
IF_IT_STOPS = "Check for an obstruction or a limit switch, and its tolerance and speed"


class Stalled(TransientFault):
    """An axis stopped in a row in motion, and its controller reports nothing worse."""


class Sample(NamedTuple):
    time_s: float
    """The reading is dated midway between the question and its answer, on the monotonic clock."""
    angle_deg: float
    reply_s: float


@dataclass(slots=True)
class _Move:
    legs: list[float]
    """These targets are still to be reached, the present one first."""
    ordered: bool = False
    """This is false while the move waits for its controller to finish with another axis."""
    distance_deg: float = 0.0
    started: float = 0.0
    deadline: float = 0.0
    looked: float = 0.0
    next_look: float = 0.0
    seen_busy: bool = False
    active: float = 0.0
    """This is when the move was ordered, or the axis last read busy."""
    near: float = math.inf
    """This is when the axis was first seen within tolerance."""
    least_left_deg: float = math.inf
    advances_deg: tuple[float, float] = (math.inf, math.inf)
    """These are the last two changes of angle that `follow` saw."""


class Positioner(TrackedAxes):
    def __init__(
        self, axes: Mapping[str, AxisDriver], clock: Clock, sleep: Callable[[float], None]
    ) -> None:
        super().__init__(axes, clock)
        self.on_retry: Callable[[str], None] = lambda what: None
        self.speeds = {name: SpeedSetting(axis) for name, axis in axes.items()}
        self._sleep = sleep
        self._target: dict[str, float] = {}
        self._moves: dict[str, _Move] = {}
        self._unfinished: dict[str, tuple[float, float]] = {}
        """This holds the time of order and the goal of each move that has not been seen to end."""

    def read(self, name: str) -> float:
        tracker, reading_deg = self._trackers[name], self.axes[name].position()
        to_angle = tracker.angle_of if name in self._unfinished else tracker.at_rest
        return self._note(name, to_angle(reading_deg))

    def require_no_fault(self, name: str) -> None:
        if fault := self.axes[name].fault():
            raise MotionFault(f"the {name} axis reports: {fault}. Check it before going on")

    def start(self, target_deg: Mapping[str, float], approach: str | None = None) -> None:
        """Order every axis that is not already there or on its way, and return at once."""
        names = [n for n in self.axes if n in target_deg and self._target.get(n) != target_deg[n]]
        for name in names:
            is_old = self._clock.monotonic() - self._read_s[name] > _FRESH_S
            if is_old or self.axes[name].model.forgets_zero:
                self.read(name)
        self._require_no_doubt()
        legs = {name: self._approach(name, target_deg[name], approach) for name in names}
        # Sent somewhere else in mid-move: the way to turn depends on where it comes to rest.
        for name in [each for each in names if each in self._moves]:
            self._stop_for_another_move(name)
        self._moves |= {name: _Move(each) for name, each in legs.items()}
        self._target |= {name: each[-1] for name, each in legs.items()}
        self._order_waiting()

    def _approach(self, name: str, target_deg: float, approach: str | None) -> list[float]:
        config, side = self.axes[name].config, {"below": -1, "above": 1, None: 0}[approach]
        # An axis whose last move is unknown must travel far enough to take up its slack.
        slack = 0 if name in self._target else config.overshoot
        legs = [target_deg]
        if side and (name in self._moves or side * (self.angle_deg[name] - target_deg) <= slack):
            legs.insert(0, target_deg + side * config.overshoot)
        low, high = config.limits
        for leg in legs:
            if not low - 1e-9 <= leg <= high + 1e-9:
                raise MotionFault(f"{name} {leg:g}° is outside its limits, {low:g}° to {high:g}°")
        return legs

    def _stop_for_another_move(self, name: str) -> None:
        axis = self.axes[name]
        axis.stop()
        self._trackers[name].stopped()
        for other, move in self._moves.items():
            if other == name or (axis.model.stop_halts_all and self.axes[other].link is axis.link):
                self.wait_until_still(other)
                move.ordered = False

    def _order_waiting(self) -> None:
        for name, move in self._moves.items():
            axis = self.axes[name]
            busy = (self.axes[n].link is axis.link for n, m in self._moves.items() if m.ordered)
            if not move.ordered and not (axis.model.one_at_a_time and any(busy)):
                self._order(name)

    def _next_goal_deg(self, name: str) -> float:
        """Return the end of the present leg, or a stop on the way there."""
        axis, tracker = self.axes[name], self._trackers[name]
        here, goal = self.angle_deg[name], self._moves[name].legs[0]
        if axis.wraps() and abs(goal - here) > LONGEST_LEG_DEG:
            return round(here + (goal - here) / math.ceil(abs(goal - here) / LONGEST_LEG_DEG))
        # Seen just short of zero, it cannot have got there by a restart.
        zero = goal - math.remainder(goal - axis.config.from_controller(0.0), 360)
        is_zero = tracker.is_near_zero(goal) and abs(goal - zero) <= tracker.near_deg + 1e-9
        if axis.model.forgets_zero and is_zero and not tracker.is_near_zero(here):
            return zero + math.copysign(tracker.short_of_zero_deg, here - zero)
        return goal

    def _order(self, name: str) -> None:
        axis, move = self.axes[name], self._moves[name]
        if (goal_deg := self._next_goal_deg(name)) != move.legs[0]:
            move.legs.insert(0, goal_deg)
        for sendings in itertools.count(1):
            self._require_no_doubt()
            try:
                self._send(name, move)
                break
            except GarbledMove as fault:
                if sendings == _MOST_SENDINGS:
                    raise MotionFault(f"the move was refused {sendings} times: {fault}") from None
                self.on_retry(f"{fault}; the move is sent again once the axis is still")
            axis.connect()
            self._stop_for_another_move(name)
            self.require_no_fault(name)
        move.ordered, move.near = True, math.inf
        move.started = move.looked = move.next_look = move.active = self._clock.monotonic()
        move.deadline = move.started + self._allowed_s(name, move.distance_deg)

    def _allowed_s(self, name: str, distance_deg: float) -> float:
        return _TRAVEL_ALLOWANCE * distance_deg / self.axes[name].config.speed + _RAMP_ALLOWANCE_S

    def _send(self, name: str, move: _Move) -> None:
        axis, tracker, here_deg = self.axes[name], self._trackers[name], self.angle_deg[name]
        goal = round(axis.config.to_controller(move.legs[0]), axis.model.decimals)
        travel = goal - axis.config.to_controller(here_deg)
        move.distance_deg = abs(travel)
        # Told to seek its own position one way round, a turntable might make a whole turn.
        least_deg = axis.config.tolerance / 2
        least_deg = least_deg if axis.wraps() else min(least_deg, axis.model.step_deg / 2)
        move.seen_busy = bool(axis.model.move_down) and abs(travel) < least_deg
        if not move.seen_busy:
            self._unfinished[name] = self._clock.monotonic(), move.legs[0]
            tracker.sending(here_deg, move.legs[0])
            try:
                axis.move(goal % 360 if axis.wraps() else goal, upward=travel > 0)
            except LinkFault as fault:
                if not isinstance(fault, NoAnswer):
                    tracker.cut_off()
                raise
            tracker.sent()

    def sample(self, name: str) -> Sample:
        """Return one reading with its time, without judging it."""
        asked_s = self._clock.monotonic()
        angle_deg = self._note(name, self._trackers[name].angle_of(self.axes[name].position()))
        reply_s = self._read_s[name] - asked_s
        return Sample(asked_s + reply_s / 2, angle_deg, reply_s)

    def follow(self, name: str, patience_s: float) -> Sample:
        """Sample a moving axis, and raise if it goes the wrong way or stalls beyond
        `patience_s`."""
        sample, axis, move = self.sample(name), self.axes[name], self._moves[name]
        left = abs(move.legs[0] - sample.angle_deg)
        if left > move.distance_deg + _WRONG_WAY_DEG:
            raise self._failure(name, "has gone the wrong way, and is")
        if left < move.least_left_deg:
            move.seen_busy |= move.least_left_deg < math.inf
            move.advances_deg = move.advances_deg[1], move.least_left_deg - left
            move.least_left_deg, move.active = left, sample.time_s
            move.deadline = sample.time_s + self._allowed_s(name, left) + patience_s
            self._trackers[name].seen_on_its_way(axis.config.to_controller(sample.angle_deg))
        is_quiet = sample.time_s - move.active > axis.model.start_within + patience_s
        if is_quiet and not self.is_at_goal(name):
            if fault := axis.fault(stall_counts=False):
                raise self._failure(name, "stopped", fault)
            # Only a reading that leapt to where it stands can be that of a restart.
            before, last = move.advances_deg
            if not last <= 2 * before + self._tolerance(name) < math.inf:
                self._trackers[name].went_wrong()
            raise Stalled(self._on_its_way(name, "stopped"))
        return sample

    def is_at_goal(self, name: str) -> bool:
        """Return whether the last reading was within tolerance. The axis may still be moving."""
        return abs(self._moves[name].legs[0] - self.angle_deg[name]) <= self._tolerance(name)

    def wait(self, *, settle: bool = True) -> None:
        """Wait until every axis is idle, within tolerance and settled."""
        for name in [each for each in self._target if each not in self._moves]:
            if abs(self.read(name) - self._target[name]) > self._tolerance(name):
                raise MotionFault(
                    f"the {name} axis has slipped from {self._target[name]:g}° "
                    f"to {self.angle_deg[name]:g}° with no move ordered"
                )
        self._require_no_doubt()
        settled = 0.0
        while self._moves:
            self._order_waiting()
            ordered = (name for name, move in self._moves.items() if move.ordered)
            name = min(ordered, key=lambda each: self._moves[each].next_look)
            self._sleep(self._moves[name].next_look - self._clock.monotonic())
            if self._has_arrived(name):
                del self._moves[name]
                settled = max(settled, self._clock.monotonic() + self.axes[name].config.settle)
        self._require_no_doubt()
        if settle:
            self._sleep(settled - self._clock.monotonic())

    def _has_arrived(self, name: str) -> bool:
        axis, move, before = self.axes[name], self._moves[name], self.angle_deg[name]
        moving, reading = axis.look()
        tracker, now = self._trackers[name], self._clock.monotonic()
        angle = self._note(name, tracker.angle_of(reading))
        left, gone = abs(move.legs[0] - angle), abs(angle - before)
        if moving or gone > self._tolerance(name):
            move.active = now
        move.seen_busy |= moving
        quiet = now - move.active > axis.model.start_within
        trusted = move.seen_busy or quiet or not axis.model.shows_busy
        is_near = left <= self._tolerance(name)
        if not moving and trusted and is_near:
            self._unfinished.pop(name, None)
            tracker.arrived(angle, move.legs.pop(0))
            if move.legs:
                self._order(name)
            return not move.legs
        if left > move.distance_deg + _WRONG_WAY_DEG:
            raise self._failure(name, "has gone the wrong way, and is")
        if quiet or now > move.deadline:
            raise self._failure(name, "stopped" if quiet else "is overdue")
        tracker.seen_on_its_way(reading)
        # Look again a little before the axis should arrive at its present pace, but never wait
        # longer than it has travelled, since it may still be gathering speed. Once it is within
        # tolerance it may be idle at any moment, however long it has travelled.
        move.near = min(move.near, now) if is_near else math.inf
        elapsed = now - (move.near if is_near else move.started)
        pause_s = min(0.8 * left * (now - move.looked) / gone, elapsed) if gone else elapsed / 20
        move.looked = now
        move.next_look = now + max(min(pause_s, _LONGEST_PAUSE_S), axis.model.poll)
        return False

    def _on_its_way(self, name: str, what: str) -> str:
        angle, goal = self.angle_deg[name], self._moves[name].legs[0]
        return f"the {name} axis {what} at {angle:zg}° on its way to {goal:g}°"

    def _failure(self, name: str, what: str, fault: str | None = None) -> MotionFault:
        """Return the fault of a failed move. `fault` is the controller's report, if already
        read."""
        tracker, angle, goal = self._trackers[name], self.angle_deg[name], self._moves[name].legs[0]
        tracker.went_wrong()
        if tracker.is_a_turn_off(angle):
            return MotionFault(
                f"the {name} axis reads {angle:g}°, a whole turn from its way to {goal:g}°",
                f"{IF_IT_WRAPS}, and resume with --range",
            )
        fault = fault or self.axes[name].fault()
        advice = IF_IT_STOPS
        if self.axes[name].model.forgets_zero and tracker.is_near_zero(angle):
            advice = f"Its controller may have restarted. {advice}"
        return MotionFault(
            self._on_its_way(name, what) + (f"; the controller reports: {fault}" if fault else ""),
            advice,
        )

    def stop(self, name: str) -> None:
        self._target.pop(name, None)
        self._moves.pop(name, None)
        self.axes[name].stop()
        self._trackers[name].stopped()

    def wait_until_still(self, name: str) -> None:
        """Wait for a stopped axis to rest. This ignores Ctrl-C, as it makes the range safe."""
        axis, deadline = self.axes[name], self._clock.monotonic() + _RAMP_ALLOWANCE_S
        ordered, goal = self._unfinished.get(name, (-math.inf, math.nan))
        # A reading that comes late may still change after the busy flag has cleared.
        before = self.angle_deg[name] if name in self._unfinished else None
        while True:
            late_enough = self._clock.monotonic() >= ordered + _STALE_IDLE_S
            moving, reading = axis.look()
            angle = self._trackers[name].angle_of(reading)
            is_steady = before is None or abs(angle - before) <= self._tolerance(name)
            is_there, before = abs(angle - goal) <= self._tolerance(name), angle
            if not moving and ((late_enough and is_steady) or is_there):
                break
            if self._clock.monotonic() > deadline:
                raise MotionFault(f"the {name} axis is still moving after being told to stop")
            self._clock.sleep(max(axis.model.poll, 0.05))
        self._unfinished.pop(name, None)
        self._note(name, self._trackers[name].at_rest(reading))
