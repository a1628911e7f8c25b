"""One axis of a positioner controller, driven from its model file."""

import re
from dataclasses import dataclass, field
from typing import Any

from rangectl.drivers.axes.steadiness import Steadiness
from rangectl.drivers.exchanges import CommandRefused, NumberText, carry_out, number_in, number_text
from rangectl.drivers.link import Link
from rangectl.drivers.protocols import AxisDriver, GarbledMove
from rangectl.plan.models import Exchange
from rangectl.plan.positioner_models import PositionerModel, Reading
from rangectl.plan.range import AxisConfig
from rangectl.system.errors import MotionFault

_LONGEST_QUEUE = 20


@dataclass
class Controller:
    """The axes of one controller share this state."""

    axes: list[Any] = field(default_factory=list)
    selected: tuple[str | None, int] | None = None
    """This is the channel that it is addressing, and the connection on which it was told."""
    restarts: int = 0
    goal_deg: list[float] | None = None
    """A controller that takes all its angles together was last sent these. A stop clears them."""


class TableAxis(AxisDriver):
    def __init__(
        self, link: Link, model: PositionerModel, config: AxisConfig, controller: Controller
    ) -> None:
        controller.axes.append(self)
        self._controller = controller
        self.link, self.model, self.config = link, model, config
        self._values = dict.fromkeys(("channel", "address"), str(config.channel))
        self._values["speed"] = number_text(config.speed * config.scale)
        self._steadiness = Steadiness(model, config, link.clock)

    def configure(self) -> None:
        self._say(self.model.setup)

    def restarts(self) -> int:
        return self._controller.restarts

    def wraps(self) -> bool | None:
        return self.config.wraps or (False if self.model.never_wraps else None)

    def move(self, goal: float, *, upward: bool) -> None:
        exchanges = self.model.move if upward else self.model.move_down or self.model.move
        self._steadiness.begin()
        try:
            self._say(exchanges, angle=self._goal_text(goal))
        except CommandRefused as refusal:
            if self.model.garbled and re.fullmatch(self.model.garbled, refusal.answer):
                raise GarbledMove(str(refusal)) from None
            raise MotionFault(f"the move was refused: {refusal}") from None

    def _goal_text(self, goal: float) -> str:
        return NumberText(f"{goal:z.{self.model.decimals}f}")

    def position(self) -> float:
        return self._ask(self.model.position)[1]

    def look(self) -> tuple[bool, float]:
        motion = self.model.moving
        if motion is None:
            reading = self.position()
            return not self._steadiness.is_steady(reading), reading
        number = round(self._ask(motion)[1])
        moving = number != motion.idle if motion.bit is None else bool(number >> motion.bit & 1)
        return moving, self.position()

    def stop(self) -> None:
        self._steadiness.begin()
        if not self.model.stop_halts_all:
            self._address()
        carry_out(self.link, self.model.stop, self._values)

    def speed(self) -> float:
        if (reading := self.model.read_speed) is None:
            return self.config.speed
        answer, speed = self._ask(reading)
        if speed <= 0:
            raise self.link.bad_answer(f"gives its speed as {answer[:200]!r}")
        return speed / self.config.scale

    def set_speed(self, speed: float) -> None:
        self._values["speed"] = number_text(speed * self.config.scale)
        self._say(self.model.set_speed)

    def fault(self, *, stall_counts: bool = True) -> str | None:
        faults, reported = self.model.faults, list[str]()
        if faults is None:
            return None
        for _ in range(_LONGEST_QUEUE if faults.queue else 1):
            answer, number = self._ask(faults)
            if not number:
                break
            bits = [bit for bit in faults.bits if stall_counts or bit not in faults.stall_bits]
            named = [faults.bits[bit] for bit in bits if round(number) >> bit & 1]
            reported += named if faults.bits else [f"error {answer[:200]}"]
        return ", ".join(reported) or None

    def _address(self) -> None:
        wanted = self.config.channel, self.link.connections
        if self.model.select and self._controller.selected != wanted:
            carry_out(self.link, self.model.select, self._values)
            self._controller.selected = wanted

    def _say(self, exchanges: tuple[Exchange, ...], **more: str) -> None:
        self._address()
        carry_out(self.link, exchanges, self._values | more)

    def _ask(self, reading: Reading) -> tuple[str, float]:
        self._address()
        question = reading.ask.format_map(self._values)
        answer = self.link.query(question)
        if self.model.refusal and re.fullmatch(self.model.refusal, answer):
            # The true answer may still follow, so this also ends the connection.
            refusal = self.link.fault(f"refused a command with {answer!r}")
            raise MotionFault(str(refusal), "Check the channel and the controller's own limits")
        return answer, number_in(answer, self.link, question, reading.pattern)
