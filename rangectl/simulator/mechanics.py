"""The parts of the simulated range that take time: axes and the switch."""

import itertools
import math
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from rangectl.plan.simulation import SimulatedAxis, SimulatedSwitch
from rangectl.simulator.fields import Real

_REMEMBERED = 16
"""A trace is worked out when it is read, so recent history must still be known then."""


@dataclass(frozen=True, slots=True)
class _Travel:
    """A travel is a ramp up, a run at `speed`, and a ramp down. Any of them may take no time."""

    start_s: float
    end_s: float
    origin_deg: float
    target_deg: float
    error_deg: float
    """The true angle differs from the encoder's by this much."""
    speed: float = 0.0
    up_s: float = 0.0
    down_s: float = 0.0
    ripple: float = 0.0
    ripples: int = 0
    """The speed ripples a whole number of times, so that the travel ends on its target."""

    def at(self, time_s: Any) -> Any:
        """Return the angle at one time, or at an array of times."""
        since_s = np.clip(time_s, self.start_s, self.end_s) - self.start_s
        left_s = self.end_s - self.start_s - since_s
        gone = since_s - self.up_s / 2
        if self.up_s:
            gone = gone + np.maximum(self.up_s - since_s, 0) ** 2 / (2 * self.up_s)
        if self.down_s:
            gone = gone - np.maximum(self.down_s - left_s, 0) ** 2 / (2 * self.down_s)
        share = gone * self.speed / abs(self.target_deg - self.origin_deg)
        if waves := 2 * math.pi * self.ripples:
            share = share + self.ripple * np.sin(waves * share) / waves
        return self.origin_deg + share * (self.target_deg - self.origin_deg)

    def position(self, time_s: float) -> float:
        return self.target_deg if time_s >= self.end_s else float(self.at(time_s))

    def speed_at(self, time_s: float) -> float:
        """Return the speed without its ripple."""
        ramps = ((time_s - self.start_s, self.up_s), (self.end_s - time_s, self.down_s))
        return self.speed * min(1, *(part / whole if whole else 1 for part, whole in ramps))


class AxisMechanism:
    """An axis counts as its encoder does, except in `true_deg`: a linear one, in millimetres."""

    def __init__(self, spec: SimulatedAxis, error_deg: float, random: np.random.Generator) -> None:
        self.speed = self.usual_speed = spec.speed or math.inf
        self._acceleration = spec.acceleration or math.inf
        self.wraps = bool(spec.wraps)
        self.fault: str | None = None
        """This holds `stalled_axis` or `limit_switch`, until the controller clears it."""
        self.moves = 0
        self._spec, self._error_deg, self._random = spec, error_deg, random
        self._zero_deg = 0.0
        """A restart of the controller has moved the encoder's zero to this angle."""
        self._history = deque[_Travel]([], _REMEMBERED)
        self.place(spec.start)

    def place(self, angle_deg: float) -> None:
        """Put the axis at an angle, as if it had always stood there."""
        self._history.clear()
        self._history.append(_Travel(-math.inf, -math.inf, angle_deg, angle_deg, 0))
        self.travelled_deg = [angle_deg, angle_deg]
        """These are the least and the greatest angle that the axis has been sent to."""

    def set_speed(self, speed: float) -> None:
        """Set the speed of the next moves, unless the axis moves at once."""
        if self.usual_speed < math.inf:
            self.speed = speed

    @property
    def rests_at_s(self) -> float:
        return self._history[-1].end_s

    def _travel(self, time_s: float) -> _Travel:
        earlier = (each for each in reversed(self._history) if each.start_s <= time_s)
        return next(earlier, self._history[0])

    def position(self, time_s: float) -> float:
        return self._travel(time_s).position(time_s)

    def reading(self, time_s: float) -> float:
        """Return the angle as the controller gives it: late, and coarse."""
        spec = self._spec
        time_s -= spec.lag + (time_s % spec.refresh if spec.refresh and time_s < math.inf else 0)
        angle_deg = self.position(time_s)
        if spec.resolution:
            angle_deg = round(angle_deg / spec.resolution) * spec.resolution
        return angle_deg % 360 if self.wraps else angle_deg

    def direction(self, time_s: float) -> int:
        """Return +1 or −1 in motion, and 0 at rest."""
        travel = self._travel(time_s)
        if time_s >= travel.end_s:
            return 0
        return 1 if travel.target_deg > travel.origin_deg else -1

    def true_deg(self, time_s: float) -> float:
        travel = self._travel(time_s)
        return float(self._true(travel.position(time_s) + travel.error_deg))

    def true_path_deg(self, times_s: Real) -> Real:
        """Return the true angle at each of these times, which are in rising order."""
        angles = np.full(len(times_s), self._history[0].origin_deg)
        for travel, following in itertools.zip_longest(self._history, list(self._history)[1:]):
            if following is None or following.start_s > times_s[0]:
                own = times_s >= travel.start_s
                moved = travel.at(times_s[own]) if travel.end_s > travel.start_s else None
                angles[own] = (travel.target_deg if moved is None else moved) + travel.error_deg
        return np.asarray(self._true(angles))

    def _true(self, angle_deg: Any) -> Any:
        return (angle_deg - self._spec.offset) * (-1 if self._spec.reversed else 1)

    def move(self, target_deg: float, time_s: float, fault: str | None = None) -> None:
        origin = self.position(time_s)
        if fault:
            self.fault, target_deg = fault, (origin + target_deg) / 2
        if target_deg == origin:
            self.stop(time_s, at_once=True)
            return
        error = self._zero_deg - math.copysign(self._spec.backlash / 2, target_deg - origin)
        if self._error_deg:
            error += self._random.normal(0, self._error_deg)
        distance = abs(target_deg - origin)
        speed = min(self.speed, math.sqrt(distance * self._acceleration))
        ramp_s = speed / self._acceleration if speed < math.inf else 0.0
        ripple = self._spec.ripple, round(distance / self._spec.ripple_period)
        end_s = time_s + distance / speed + ramp_s
        self._history.append(
            _Travel(time_s, end_s, origin, target_deg, error, speed, ramp_s, ramp_s, *ripple)
        )
        self.moves += 1
        least, greatest = self.travelled_deg
        self.travelled_deg = [min(least, target_deg), max(greatest, target_deg)]

    def zero_here(self, time_s: float) -> None:
        self.stop(time_s, at_once=True)
        here = self.position(time_s)
        self._zero_deg += here
        self._history.append(_Travel(time_s, time_s, 0, 0, self._history[-1].error_deg + here))

    def restore_zero(self, time_s: float) -> None:
        """Turn the axis to the angle that it reads, as a person would."""
        here, self._zero_deg = self.position(time_s), 0.0
        self._history.append(_Travel(time_s, time_s, here, here, 0))

    def stop(self, time_s: float, *, at_once: bool = False) -> None:
        while self._history[-1].start_s > time_s:
            self._history.pop()
        if direction := self.direction(time_s):
            travel, here = self._history[-1], self.position(time_s)
            speed = travel.speed_at(time_s)
            ramp_s = 0.0 if at_once else speed / self._acceleration
            rest = here + direction * speed * ramp_s / 2
            self._history.append(
                _Travel(time_s, time_s + ramp_s, here, rest, travel.error_deg, speed, 0.0, ramp_s)
            )


class SwitchMechanism:
    def __init__(self, spec: SimulatedSwitch, settle_s: float) -> None:
        self._stuck = spec.stuck
        self._settle_s = settle_s
        self._history = deque([(-math.inf, False)], _REMEMBERED)

    @property
    def driven_to_b(self) -> bool:
        return self._history[-1][1]

    def drive(self, to_b: bool, time_s: float) -> None:
        if to_b != self.driven_to_b:
            self._history.append((time_s, to_b))

    def share_of_b(self, time_s: float) -> float:
        """Return 0 on port A, 1 on port B, and a value between them while the switch settles."""
        if self._stuck:
            return float(self._stuck == "b")
        earlier = (each for each in reversed(self._history) if each[0] <= time_s)
        changed_s, to_b = next(earlier, self._history[0])
        done = min((time_s - changed_s) / self._settle_s, 1.0) if self._settle_s else 1.0
        return done if to_b else 1 - done
