"""Judge whether an axis's reading is where it truly is, by where it was last known to be.

A *place* is the range's, in degrees or metres. A *reading* is the controller's, in degrees or
millimetres. docs/hardware.md gives the rules.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from rangectl.drivers.protocols import AxisDriver
from rangectl.model.axes import axis_named

_OVERRUN = 2.0
"""A move may end this far past its goal, by its reading, without casting doubt on the zero."""
_NUDGE_DEG = 5.0
"""A wrapping axis may have been pushed this far from zero, or past a limit, between runs."""
IF_IT_WRAPS = "If its controller reads 0 to 360, write `wraps: true` for the axis"


@dataclass(frozen=True, slots=True)
class LastKnown:
    """The axis is between these two places."""

    from_deg: float
    to_deg: float
    zero_in_doubt: bool = False


@dataclass(frozen=True, slots=True)
class PlaceDoubt:
    cause: str
    instruction: str
    """This tells a person what to do, and includes the cause."""
    place: float | None = None
    """A person ends the doubt by confirming this. With None, only another reading ends it."""


class TrackedAxis:
    def __init__(self, name: str, driver: AxisDriver, on_change: Callable[[bool], None]) -> None:
        """`on_change` is told whether the change must reach the disk before the axis moves."""
        self.name, self.driver, self.config = name, driver, driver.config
        self.text, self.now = axis_named(name).text, driver.link.clock.monotonic
        self.tolerance = self.config.tolerance + 1e-9
        self.known: LastKnown | None = None
        self.doubt: PlaceDoubt | None = None
        self.place, self.read_s = math.nan, -math.inf
        """The last reading gave this place, at this time."""
        self._on_change, self._restarts = on_change, 0
        self._step = driver.model.step_deg / self.config.scale
        self._near = max(self.config.tolerance, self._step)
        self._watched_since: tuple[int, int] | None = None
        """The link had these counts of connections and faults at the last trusted reading."""
        self._set_off_s: float | None = -math.inf
        """This is when the controller took the last move, or None if it may not have."""
        self._moved_for_s = math.inf
        self._was_cut_off = False
        """The connection was found closed when the last move was sent."""

    def _link_counts(self) -> tuple[int, int]:
        return self.driver.link.connections, self.driver.link.faults

    def _set(self, known: LastKnown, urgent: bool = False) -> None:
        if known != self.known:
            self.known = known
            self._on_change(urgent)

    def _shown(self, place: float) -> str:
        return self.text(round(place, 6)).replace("-", "−")

    def _place_of(self, reading: float) -> float:
        place = self.config.from_controller(reading)
        if not self.driver.wraps():
            return place
        if self.known:
            middle_deg = (self.known.from_deg + self.known.to_deg) / 2
            return round(place + 360 * round((middle_deg - place) / 360), 9)
        return self._likeliest_turn(place, 0.0)

    def _note(self, reading: float) -> float:
        """Keep the place that a reading gives, without judging it, and return it."""
        self.place, self.read_s = self._place_of(reading), self.now()
        return self.place

    def _likeliest_turn(self, angle_deg: float, expected_deg: float) -> float:
        def rank(each: float) -> tuple[float, float]:
            return max(self._outside(each), _NUDGE_DEG), abs(each - expected_deg)

        return min(self._turns(angle_deg), key=rank)

    def _turns(self, angle_deg: float) -> list[float]:
        """Return the angles that give the same reading, on each turn in or beside the limits."""
        low, high = ((each - angle_deg) / 360 for each in self.config.limits)
        return [round(angle_deg + 360 * n, 9) for n in range(math.floor(low), math.ceil(high) + 1)]

    def _outside(self, place: float) -> float:
        low, high = self.config.limits
        return max(low - self.tolerance - place, place - high - self.tolerance, 0)

    def _is_ambiguous(self) -> bool:
        """Return whether a new run, finding the axis here, could not tell which turn it is on."""
        if sum(self._outside(each) <= _NUDGE_DEG for each in self._turns(self.place)) < 2:
            return False
        if self.driver.wraps() is None and self.driver.model.move_down:
            # If it does wrap, it is just below zero, and would be sent a whole turn downward.
            return bool(0 < 360 - self.config.to_controller(self.place) <= _NUDGE_DEG)
        return bool(self.driver.wraps()) and abs(self.place) > _NUDGE_DEG

    def safe_end(self) -> float:
        """Return the place at which neither a restart nor wrapping can mislead the next run."""
        (low, high), zero = self.config.limits, self.config.from_controller(0.0)
        if self.driver.model.forgets_zero and low <= zero <= high:
            return zero
        return self.config.parked_deg() if self._is_ambiguous() else self.place

    def _seen_on_its_way(self) -> None:
        """Note that the axis has left zero, so that a later reading of zero shows a restart."""
        known = self.known
        has_left = known and self._is_zero(known.from_deg) and not self._is_zero(self.place)
        if known and has_left and self._fits(known, self.place):
            self._set(replace(known, from_deg=self.place))

    def _judge(self, reading: float) -> float:
        """Judge the reading of an axis at rest, and return its place."""
        place, known = self._note(reading), self.known
        self.doubt = self._doubt(reading)
        if self.doubt is None:
            self._watched_since = self._link_counts()
            if known is None or self._is_a_move(known):
                self._set(LastKnown(place, place))
        elif known and self.doubt.place is not None:
            self._set(replace(known, zero_in_doubt=True), urgent=True)
        return place

    def confirm(self, place: float) -> None:
        """Accept a person's word that the axis stands at `place`, and judge its reading anew."""
        reading = self.driver.position()
        has_turn = self.driver.wraps() and self._outside(place) <= _NUDGE_DEG
        self.known = LastKnown(place, place) if has_turn else None
        self._restarts = self.driver.restarts()
        self._judge(reading)

    def _is_a_move(self, known: LastKnown) -> bool:
        return abs(known.to_deg - known.from_deg) > self.tolerance

    def _fits(self, known: LastKnown, place: float) -> bool:
        overrun = math.copysign(_OVERRUN / self.config.scale, known.to_deg - known.from_deg)
        low, high = sorted((known.from_deg, known.to_deg + overrun * self._is_a_move(known)))
        return low - self.tolerance <= place <= high + self.tolerance

    def _from_zero(self, place: float) -> float:
        """Return how far a place is from the nearest one that reads zero, with its sign."""
        apart = place - self.config.from_controller(0.0)
        return math.remainder(apart, 360) if self.driver.wraps() else apart

    def _is_zero(self, place: float) -> bool:
        """Return whether a place is too near zero for a restart there to be noticed."""
        return abs(self._from_zero(place)) <= 2 * self._near + self._step + 1e-9

    def _zero_is_suspect(self, known: LastKnown) -> bool:
        """Return whether a reading of exactly zero, on the axis's way, may come from a restart."""
        if self._watched_since == self._link_counts():
            return False
        from_zero, to_zero = self._is_zero(known.from_deg), self._is_zero(known.to_deg)
        if not self.driver.model.forgets_zero:
            return not from_zero and (self._was_cut_off or not to_zero)
        could_go = self._moved_for_s * self.config.speed
        has_left = self._set_off_s is not None and could_go > self._near
        return not from_zero or (has_left and not to_zero)

    def _doubt(self, reading: float) -> PlaceDoubt | None:
        axis, known = f"the {self.name} axis", self.known
        if self.driver.restarts() != self._restarts:
            return self._lost_zero(f"{axis}'s controller has restarted, and has lost its zero")
        if known is None:
            return self._doubt_at_first_reading(reading)
        fits = self._fits(known, self.place)
        if fits and not known.zero_in_doubt and (reading or not self._zero_is_suspect(known)):
            return None
        reads, left = f"{axis} reads {self._shown(self._to_confirm())}", self._shown(known.from_deg)
        if not fits and self._is_a_turn_off():
            cause = f"{reads}, a whole turn from where it was left. {IF_IT_WRAPS}"
            return PlaceDoubt(cause, f"Look at the cable: {cause}")
        if self._is_a_move(known):
            left += f" on its way to {self._shown(known.to_deg)}"
        return self._lost_zero(f"{reads} and was left at {left}, so it may have lost its zero")

    def doubt_from_controller(self) -> PlaceDoubt | None:
        """Return the doubt, if any, that follows from a lost zero of another axis on this link."""
        cause = f"the {self.name} axis is on the same controller"
        return self._lost_zero(cause) if self._is_zero(self.place) else None

    def _to_confirm(self) -> float:
        """Return the place to show to a person, on a turn that the limits allow."""
        if self.driver.wraps() and self.known:
            return self._likeliest_turn(self.place, self.known.from_deg)
        return self.place

    def _lost_zero(self, cause: str) -> PlaceDoubt:
        place = self._to_confirm()
        turns = ", counting the cable's turns" if self.driver.wraps() else ""
        by_hand = f"Turn {self.name} by hand to {self._shown(place)} with its motor's power cut"
        instruction = f"{by_hand}, or home it, unless it truly stands there{turns}: {cause}"
        return PlaceDoubt(cause, instruction, place)

    def _is_a_turn_off(self) -> bool:
        """Return whether the place fits an axis that wraps, though nobody has said that it does."""
        if self.known is None or self.driver.wraps() is not None:
            return False
        return any(self._fits(self.known, self.place + turn) for turn in (-360, 360))

    def _doubt_at_first_reading(self, reading: float) -> PlaceDoubt | None:
        wraps, outside = self.driver.wraps(), self._outside(self.place)
        nearer = any(self._outside(each) < outside for each in self._turns(self.place))
        if outside and (wraps or (wraps is None and nearer and -180 <= reading <= 360)):
            low, high = map(self._shown, self.config.limits)
            why = f"outside its limits of {low} to {high}, and the way back could wind its cable"
        elif self._is_ambiguous():
            why = "which it could do on more than one turn"
        else:
            return None
        cause = f"the {self.name} axis reads {self._shown(self.place)}, {why}"
        cause += "" if wraps else f". {IF_IT_WRAPS}"
        back = f"Look at the cable, and turn {self.name} back to 0° the way that unwinds it"
        return PlaceDoubt(cause, f"{back}: {cause}")
