"""Judge whether an axis's reading is its true angle, by where the axis was last known to be.

Angles are the range's, and readings the controller's. docs/hardware.md gives the rules.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from rangectl.drivers.protocols import AxisDriver

_OVERRUN_DEG = 2.0
"""A move may end this far past its goal without casting doubt on the zero."""
_NUDGE_DEG = 5.0
"""A wrapping axis may have been pushed this far from zero, or past a limit, between runs."""
IF_IT_WRAPS = "If its controller reads 0 to 360, write `wraps: true` for the axis"


@dataclass(frozen=True, slots=True)
class LastKnown:
    """The axis is between these two angles."""

    from_deg: float
    to_deg: float
    zero_in_doubt: bool = False


@dataclass(frozen=True, slots=True)
class AngleDoubt:
    cause: str
    instruction: str
    """This tells a person what to do, and includes the cause."""
    angle_deg: float | None = None
    """The doubt ends when a person confirms this angle. If it is None, only another reading or
    another range file ends the doubt."""


def _degrees(angle_deg: float) -> str:
    return f"{round(angle_deg, 6):zg}°".replace("-", "−")


class AngleTracker:
    def __init__(self, name: str, axis: AxisDriver, on_change: Callable[[bool], None]) -> None:
        """`on_change` is told whether the change must reach the disk before the axis moves."""
        self.known: LastKnown | None = None
        self.doubt: AngleDoubt | None = None
        self._name, self._axis, self._on_change = name, axis, on_change
        self._restarts = 0
        self._watched_since: tuple[int, int] | None = None
        """The link had these counts of connections and faults at the last trusted reading."""
        self._set_off_s: float | None = -math.inf
        """This is when the controller took the last move, or None if it may not have."""
        self._moved_for_s = math.inf
        self._was_cut_off = False
        """The connection was found closed when the last move was sent."""

    @property
    def near_deg(self) -> float:
        return max(self._axis.config.tolerance, self._axis.model.step_deg)

    @property
    def short_of_zero_deg(self) -> float:
        """Return the nearest angle to zero at which a reading of zero is not taken for arrival."""
        return self.near_deg + self._axis.model.step_deg

    def _link_counts(self) -> tuple[int, int]:
        return self._axis.link.connections, self._axis.link.faults

    def _set(self, known: LastKnown, urgent: bool = False) -> None:
        if known != self.known:
            self.known = known
            self._on_change(urgent)

    def angle_of(self, reading_deg: float) -> float:
        angle_deg = self._axis.config.from_controller(reading_deg)
        if not self._axis.wraps():
            return angle_deg
        if self.known:
            middle_deg = (self.known.from_deg + self.known.to_deg) / 2
            return round(angle_deg + 360 * round((middle_deg - angle_deg) / 360), 9)
        return self._likeliest_turn(angle_deg, 0.0)

    def _likeliest_turn(self, angle_deg: float, expected_deg: float) -> float:
        def rank(each: float) -> tuple[float, float]:
            return max(self._outside_deg(each), _NUDGE_DEG), abs(each - expected_deg)

        return min(self._turns(angle_deg), key=rank)

    def _turns(self, angle_deg: float) -> list[float]:
        """Return the angles that give the same reading, on each turn in or beside the limits."""
        low, high = ((each - angle_deg) / 360 for each in self._axis.config.limits)
        return [round(angle_deg + 360 * n, 9) for n in range(math.floor(low), math.ceil(high) + 1)]

    def _outside_deg(self, angle_deg: float) -> float:
        (low, high), tolerance = self._axis.config.limits, self._axis.config.tolerance
        return max(low - tolerance - 1e-9 - angle_deg, angle_deg - high - tolerance - 1e-9, 0)

    def is_ambiguous(self, angle_deg: float) -> bool:
        """Return whether a new run, finding the axis there, could not tell which turn it is on."""
        turns = [each for each in self._turns(angle_deg) if self._outside_deg(each) <= _NUDGE_DEG]
        if self._axis.wraps() is None and self._axis.model.move_down:
            # If it does wrap, it is just below zero, and would be sent a whole turn downward.
            return (
                len(turns) > 1
                and 0 < 360 - self._axis.config.to_controller(angle_deg) <= _NUDGE_DEG
            )
        return bool(self._axis.wraps()) and len(turns) > 1 and abs(angle_deg) > _NUDGE_DEG

    def safe_end_deg(self, angle_deg: float) -> float:
        """Return where a finished run should leave an axis that is now at this angle."""
        low, high = self._axis.config.limits
        zero_deg = self._axis.config.from_controller(0.0)
        if self._axis.model.forgets_zero and low <= zero_deg <= high:
            return zero_deg
        return self._axis.config.parked_deg() if self.is_ambiguous(angle_deg) else angle_deg

    def sending(self, from_deg: float, to_deg: float) -> None:
        self._set_off_s, self._moved_for_s, self._was_cut_off = None, math.inf, False
        urgent = self._axis.model.forgets_zero and self.is_near_zero(from_deg)
        self._set(LastKnown(from_deg, to_deg), urgent)

    def sent(self) -> None:
        self._set_off_s = self._axis.link.clock.monotonic()

    def cut_off(self) -> None:
        self._was_cut_off = True

    def stopped(self) -> None:
        if self._set_off_s is not None:
            since_s = self._axis.link.clock.monotonic() - self._set_off_s
            self._moved_for_s = min(self._moved_for_s, since_s)

    def seen_on_its_way(self, reading_deg: float) -> None:
        """Note that the axis has left zero, so that a later reading of zero shows a restart."""
        known, angle_deg = self.known, self.angle_of(reading_deg)
        has_left = known and self.is_near_zero(known.from_deg) and not self.is_near_zero(angle_deg)
        if known and has_left and self._fits(known, angle_deg):
            self._set(replace(known, from_deg=angle_deg))

    def went_wrong(self) -> None:
        self._watched_since = None

    def arrived(self, angle_deg: float, goal_deg: float) -> None:
        self._watched_since = self._link_counts()
        self._set(LastKnown(angle_deg, goal_deg))

    def at_rest(self, reading_deg: float) -> float:
        """Judge the reading of an axis at rest, and return its angle."""
        angle_deg, known = self.angle_of(reading_deg), self.known
        self.doubt = self._doubt(reading_deg, angle_deg)
        if self.doubt is None:
            self._watched_since = self._link_counts()
            if known is None or self._is_a_move(known):
                self._set(LastKnown(angle_deg, angle_deg))
        elif known and self.doubt.angle_deg is not None:
            self._set(replace(known, zero_in_doubt=True), urgent=True)
        return angle_deg

    def confirm_angle(self, reading_deg: float, angle_deg: float) -> float:
        """Accept a person's word that the axis stands at `angle_deg`, and judge the reading
        anew."""
        has_turn = self._axis.wraps() and self._outside_deg(angle_deg) <= _NUDGE_DEG
        self.known = LastKnown(angle_deg, angle_deg) if has_turn else None
        self._restarts = self._axis.restarts()
        return self.at_rest(reading_deg)

    def _is_a_move(self, known: LastKnown) -> bool:
        return abs(known.to_deg - known.from_deg) > self._axis.config.tolerance + 1e-9

    def _fits(self, known: LastKnown, angle_deg: float) -> bool:
        travel_deg = known.to_deg - known.from_deg
        end_deg = known.to_deg + math.copysign(_OVERRUN_DEG, travel_deg) * self._is_a_move(known)
        low, high = sorted((known.from_deg, end_deg))
        tolerance = self._axis.config.tolerance + 1e-9
        return low - tolerance <= angle_deg <= high + tolerance

    def is_near_zero(self, angle_deg: float) -> bool:
        reading_deg: float = self._axis.config.to_controller(angle_deg)
        if self._axis.wraps():
            reading_deg = math.remainder(reading_deg, 360)
        return abs(reading_deg) <= self.short_of_zero_deg + self.near_deg + 1e-9

    def _zero_is_suspect(self, known: LastKnown) -> bool:
        """Return whether a reading of exactly zero, on the axis's way, may come from a restart."""
        if self._watched_since == self._link_counts():
            return False
        from_zero, to_zero = self.is_near_zero(known.from_deg), self.is_near_zero(known.to_deg)
        if not self._axis.model.forgets_zero:
            return not from_zero and (self._was_cut_off or not to_zero)
        could_go_deg = self._moved_for_s * self._axis.config.speed
        has_left = self._set_off_s is not None and could_go_deg > self.near_deg
        return not from_zero or (has_left and not to_zero)

    def _doubt(self, reading_deg: float, angle_deg: float) -> AngleDoubt | None:
        name, known = self._name, self.known
        if self._axis.restarts() != self._restarts:
            cause = f"the {name} axis's controller has restarted, and has lost its zero"
            return self._lost_zero(angle_deg, cause)
        if known is None:
            return self._doubt_at_first_reading(reading_deg, angle_deg)
        fits = self._fits(known, angle_deg)
        if fits and not known.zero_in_doubt and (reading_deg or not self._zero_is_suspect(known)):
            return None
        at, left = _degrees(self._to_confirm_deg(angle_deg)), _degrees(known.from_deg)
        if not fits and self.is_a_turn_off(angle_deg):
            cause = f"the {name} axis reads {at}, a whole turn from where it was left"
            cause += f". {IF_IT_WRAPS}"
            return AngleDoubt(cause, f"Look at the cable: {cause}")
        if self._is_a_move(known):
            left += f" on its way to {_degrees(known.to_deg)}"
        cause = f"the {name} axis reads {at} and was left at {left}, so it may have lost its zero"
        return self._lost_zero(angle_deg, cause)

    def doubt_from_controller(self, angle_deg: float) -> AngleDoubt | None:
        """Return the doubt, if any, that follows from a lost zero of another axis on this link."""
        if not self.is_near_zero(angle_deg):
            return None
        return self._lost_zero(angle_deg, f"the {self._name} axis is on the same controller")

    def _to_confirm_deg(self, angle_deg: float) -> float:
        """Return the angle to show to a person, on a turn that the limits allow."""
        if self._axis.wraps() and self.known:
            return self._likeliest_turn(angle_deg, self.known.from_deg)
        return angle_deg

    def _lost_zero(self, angle_deg: float, cause: str) -> AngleDoubt:
        angle_deg = self._to_confirm_deg(angle_deg)
        turns = ", counting the cable's turns" if self._axis.wraps() else ""
        by_hand = f"Turn {self._name} by hand to {_degrees(angle_deg)} with its motor's power cut"
        instruction = f"{by_hand}, or home it, unless it truly stands there{turns}: {cause}"
        return AngleDoubt(cause, instruction, angle_deg)

    def is_a_turn_off(self, angle_deg: float) -> bool:
        """Return whether the angle fits an axis that wraps, though nobody has said that it does."""
        if self.known is None or self._axis.wraps() is not None:
            return False
        return any(self._fits(self.known, angle_deg + turn) for turn in (-360, 360))

    def _doubt_at_first_reading(self, reading_deg: float, angle_deg: float) -> AngleDoubt | None:
        name, wraps, at = self._name, self._axis.wraps(), _degrees(angle_deg)
        outside_deg = self._outside_deg(angle_deg)
        nearer = any(self._outside_deg(each) < outside_deg for each in self._turns(angle_deg))
        if outside_deg and (wraps or (wraps is None and nearer and -180 <= reading_deg <= 360)):
            low, high = map(_degrees, self._axis.config.limits)
            cause = (
                f"the {name} axis reads {at}, outside its limits of {low} to {high}, and the way "
                "back could wind its cable" + ("" if wraps else f". {IF_IT_WRAPS}")
            )
        elif self.is_ambiguous(angle_deg):
            cause = f"the {name} axis reads {at}, which it could do on more than one turn"
            cause += "" if wraps else f". {IF_IT_WRAPS}"
        else:
            return None
        back = f"Look at the cable, and turn {name} back to 0° the way that unwinds it"
        return AngleDoubt(cause, f"{back}: {cause}")
