"""One axis of a positioner controller, driven from its model file. Angles are the controller's."""

from rangectl.config.models import Exchange, PositionerModel, Reading
from rangectl.config.range import Axis
from rangectl.drivers.link import Link
from rangectl.drivers.table import Refused, carry_out, number_in, number_text
from rangectl.errors import MotionFault


class TableAxis:
    def __init__(self, link: Link, model: PositionerModel, config: Axis) -> None:
        self.link = link
        self.model = model
        self.config = config
        self._values = {"channel": str(config.channel), "speed": number_text(config.speed)}

    def connect(self) -> None:
        self.link.connect()

    def configure(self) -> None:
        self._say(self.model.setup)

    def move(self, angle_deg: float, *, upward: bool) -> None:
        exchanges = self.model.move if upward else self.model.move_down or self.model.move
        try:
            self._say(exchanges, angle=f"{angle_deg + 0.0:.{self.model.decimals}f}")
        except Refused as refusal:
            raise MotionFault(f"the move was refused: {refusal}") from None

    def position(self) -> float:
        return self._read(self.model.position)

    def look(self) -> tuple[bool, float]:
        """Whether it is moving, and then where it is: so an idle axis's angle is its last."""
        motion = self.model.moving
        number = round(self._read(motion))
        moving = number != motion.idle if motion.bit is None else bool(number >> motion.bit & 1)
        return moving, self.position()

    def stop(self) -> None:
        self._say(self.model.stop)

    def fault(self) -> str | None:
        """What the controller says is wrong. Asking may clear it."""
        faults = self.model.faults
        number = round(self._read(faults)) if faults else 0
        if faults and faults.bits:
            return ", ".join(text for bit, text in faults.bits.items() if number >> bit & 1) or None
        return f"error {number}" if number else None

    def _address(self) -> None:
        if self.model.select and self.link.selected != self.config.channel:
            carry_out(self.link, self.model.select, self._values)
            self.link.selected = self.config.channel

    def _say(self, exchanges: tuple[Exchange, ...], **more: str) -> None:
        self._address()
        carry_out(self.link, exchanges, self._values | more)

    def _read(self, reading: Reading) -> float:
        self._address()
        question = reading.ask.format_map(self._values)
        return number_in(self.link.query(question), self.link, question, reading.pattern)
