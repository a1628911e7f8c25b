"""One axis's move: sending it, watching it, and knowing when it has ended."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from rangectl.drivers.link import NoAnswer
from rangectl.drivers.tracking import IF_IT_WRAPS, LastKnown, TrackedAxis
from rangectl.system.errors import LinkFault, MotionFault, TransientFault

_LONGEST_PAUSE_S = 0.2
_TRAVEL_ALLOWANCE, _RAMP_ALLOWANCE_S = 3.0, 10.0
_STALE_IDLE_S = 0.5
"""For this long after a move is ordered, an idle reading does not show that a stop has worked."""
LONGEST_LEG_DEG = 170.0
"""An axis that wraps moves in legs under half a turn, so that the shortest way round is right."""
_WRONG_WAY = 10.0
"""An axis that is this much further from its goal, by its reading, has gone the wrong way."""
IF_IT_STOPS = "Check for an obstruction or a limit switch, and its tolerance and speed"


class Stalled(TransientFault):
    """An axis stopped in a row in motion, and its controller reports nothing worse."""


class Sample(NamedTuple):
    time_s: float
    """The reading is dated midway between the question and its answer, on the monotonic clock."""
    angle_deg: float
    reply_s: float


@dataclass(slots=True)
class Move:
    legs: list[float]
    """These goals are still to be reached, the present one first."""
    ordered: bool = False
    """This is false while the move waits for its controller to finish with another axis."""
    seen_busy: bool = False
    distance: float = 0.0
    started_s: float = 0.0
    deadline_s: float = 0.0
    looked_s: float = 0.0
    next_look_s: float = 0.0
    active_s: float = 0.0
    """This is when the move was ordered, or the axis last read busy."""
    near_s: float = math.inf
    """This is when the axis was first seen within tolerance."""
    least_left: float = math.inf
    advances: tuple[float, float] = (math.inf, math.inf)
    """These are the last two changes of place that `follow` saw."""


class MovingAxis(TrackedAxis):
    target: float | None = None
    _unfinished: tuple[float, float] | None = None
    """This holds the time of order and the goal of a move that has not been seen to end."""

    def read(self) -> float:
        return (self._note if self._unfinished else self._judge)(self.driver.position())

    def plan(self, target: float, approach: str | None, *, is_moving: bool) -> Move:
        """Return the move to a target, with a leg past it if it must be reached from one side."""
        config, side = self.config, {"below": -1, "above": 1, None: 0}[approach]
        # An axis whose last move is unknown must travel far enough to take up its slack.
        slack = config.overshoot if self.target is None else 0
        legs = [target]
        if side and (is_moving or side * (self.place - target) <= slack):
            legs.insert(0, target + side * config.overshoot)
        for leg in legs:
            if not config.limits[0] - 1e-9 <= leg <= config.limits[1] + 1e-9:
                limits = " to ".join(map(self.text, config.limits))
                raise MotionFault(f"{self.name} {self.text(leg)} is outside its limits, {limits}")
        return Move(legs)

    def next_stop(self, goal: float) -> float:
        """Return the goal, or a stop on the way there."""
        here = self.place
        if self.driver.wraps() and abs(goal - here) > LONGEST_LEG_DEG:
            return round(here + (goal - here) / math.ceil(abs(goal - here) / LONGEST_LEG_DEG))
        is_zero = abs(self._from_zero(goal)) <= self._near + 1e-9
        if self.driver.model.forgets_zero and is_zero and not self._is_zero(here):
            # Seen just short of zero, it cannot have got there by a restart.
            zero = goal - self._from_zero(goal)
            return zero + math.copysign(self._near + self._step, here - zero)
        return goal

    def send(self, move: Move) -> None:
        """Order the move's present leg."""
        driver, config, here = self.driver, self.config, self.place
        goal = round(config.to_controller(move.legs[0]), driver.model.decimals)
        travel = goal - config.to_controller(here)
        move.distance = abs(travel) / config.scale
        # Told to seek its own position one way round, a turntable might make a whole turn.
        least = config.tolerance if driver.wraps() else min(config.tolerance, self._step)
        move.seen_busy = bool(driver.model.move_down) and move.distance < least / 2
        if not move.seen_busy:
            self._unfinished = self.now(), move.legs[0]
            self._set_off_s, self._moved_for_s, self._was_cut_off = None, math.inf, False
            urgent = driver.model.forgets_zero and self._is_zero(here)
            self._set(LastKnown(here, move.legs[0]), urgent)
            try:
                driver.move(goal % 360 if driver.wraps() else goal, upward=travel > 0)
            except LinkFault as fault:
                self._was_cut_off = not isinstance(fault, NoAnswer)
                raise
            self._set_off_s = self.now()
        move.ordered, move.near_s = True, math.inf
        move.started_s = move.looked_s = move.next_look_s = move.active_s = self.now()
        move.deadline_s = move.started_s + self._allowed_s(move.distance)

    def _allowed_s(self, distance: float) -> float:
        return _TRAVEL_ALLOWANCE * distance / self.config.speed + _RAMP_ALLOWANCE_S

    def _left(self, move: Move) -> float:
        """Return the distance to the leg's goal, and raise if the axis has gone the wrong way."""
        left = abs(move.legs[0] - self.place)
        if left > move.distance + _WRONG_WAY / self.config.scale:
            raise self._failure(move, "has gone the wrong way, and is")
        return left

    def sample(self) -> Sample:
        """Return one reading with its time, without judging it."""
        asked_s, place = self.now(), self._note(self.driver.position())
        reply_s = self.read_s - asked_s
        return Sample(asked_s + reply_s / 2, place, reply_s)

    def follow(self, move: Move, patience_s: float) -> Sample:
        """Sample a moving axis. Raise if it goes the wrong way, or stalls beyond `patience_s`."""
        sample, left = self.sample(), self._left(move)
        if left < move.least_left:
            move.seen_busy |= move.least_left < math.inf
            move.advances = move.advances[1], move.least_left - left
            move.least_left, move.active_s = left, sample.time_s
            move.deadline_s = sample.time_s + self._allowed_s(left) + patience_s
            self._seen_on_its_way()
        is_quiet = sample.time_s - move.active_s > self.driver.model.start_within + patience_s
        if is_quiet and left > self.tolerance:
            if fault := self.driver.fault(stall_counts=False):
                raise self._failure(move, "stopped", fault)
            # Only a reading that leapt to where it stands can be that of a restart.
            before, last = move.advances
            if not last <= 2 * before + self.tolerance < math.inf:
                self._watched_since = None
            raise Stalled(self._on_its_way(move, "stopped"))
        return sample

    def has_arrived(self, move: Move) -> bool:
        """Look once. Take the present leg off the move if it has ended, or plan the next look."""
        model, before, (moving, reading) = self.driver.model, self.place, self.driver.look()
        gone, left, now = abs(self._note(reading) - before), self._left(move), self.read_s
        if moving or gone > self.tolerance:
            move.active_s = now
        move.seen_busy |= moving
        quiet, is_near = now - move.active_s > model.start_within, left <= self.tolerance
        if not moving and is_near and (move.seen_busy or quiet or not model.shows_busy):
            self._unfinished, self._watched_since = None, self._link_counts()
            self._set(LastKnown(self.place, move.legs.pop(0)))
            return True
        if quiet or now > move.deadline_s:
            raise self._failure(move, "stopped" if quiet else "is overdue")
        self._seen_on_its_way()
        # Look again a little before the axis should arrive at its present pace, but never wait
        # longer than it has travelled, since it may still be gathering speed. Once it is within
        # tolerance it may be idle at any moment, however long it has travelled.
        move.near_s = min(move.near_s, now) if is_near else math.inf
        elapsed = now - (move.near_s if is_near else move.started_s)
        pause_s = min(0.8 * left * (now - move.looked_s) / gone, elapsed) if gone else elapsed / 20
        move.looked_s, move.next_look_s = now, now + max(min(pause_s, _LONGEST_PAUSE_S), model.poll)
        return False

    def _on_its_way(self, move: Move, what: str) -> str:
        place, goal = self.text(self.place), self.text(move.legs[0])
        return f"the {self.name} axis {what} at {place} on its way to {goal}"

    def _failure(self, move: Move, what: str, fault: str | None = None) -> MotionFault:
        """Return a failed move's fault. `fault` is the controller's report, if already read."""
        self._watched_since = None
        if self._is_a_turn_off():
            reads = f"the {self.name} axis reads {self.text(self.place)}"
            cause = f"{reads}, a whole turn from its way to {self.text(move.legs[0])}"
            return MotionFault(cause, f"{IF_IT_WRAPS}, and resume with --range")
        cause, advice = self._on_its_way(move, what), IF_IT_STOPS
        if fault := fault or self.driver.fault():
            cause += f"; the controller reports: {fault}"
        if self.driver.model.forgets_zero and self._is_zero(self.place):
            advice = f"Its controller may have restarted. {advice}"
        return MotionFault(cause, advice)

    def stop(self) -> None:
        self.driver.stop()
        if self._set_off_s is not None:
            self._moved_for_s = min(self._moved_for_s, self.now() - self._set_off_s)

    def wait_until_still(self) -> None:
        """Wait for a stopped axis to rest. This ignores Ctrl-C, as it makes the range safe."""
        deadline_s = self.now() + _RAMP_ALLOWANCE_S
        ordered_s, goal = self._unfinished or (-math.inf, math.nan)
        # A reading that comes late may still change after the busy flag has cleared.
        before = self.place if self._unfinished else None
        while True:
            late_enough = self.now() >= ordered_s + _STALE_IDLE_S
            moving, reading = self.driver.look()
            place = self._place_of(reading)
            is_steady = before is None or abs(place - before) <= self.tolerance
            is_there, before = abs(place - goal) <= self.tolerance, place
            if not moving and ((late_enough and is_steady) or is_there):
                break
            if self.now() > deadline_s:
                raise MotionFault(f"the {self.name} axis is still moving after being told to stop")
            self.driver.link.clock.sleep(max(self.driver.model.poll, 0.05))
        self._unfinished = None
        self._judge(reading)
