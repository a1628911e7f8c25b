"""An axis of a GRBL 1.1 board, which sends messages unasked and loses its zero on a restart."""

import contextlib
import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass

from rangectl.drivers.axes.table import Selection, TableAxis
from rangectl.drivers.exchanges import NumberText, number_in
from rangectl.drivers.link import Link
from rangectl.drivers.protocols import Axis
from rangectl.plan.positioner_models import PositionerModel
from rangectl.plan.range import AxisConfig
from rangectl.system.errors import LinkFault, MotionFault

log = logging.getLogger(__name__)

_BANNER = r"Grbl .*"
_REPORT = r"<[A-Za-z]+(:\d)?\|.*>"
_OUTCOME = r"ok|error:\d+"
_MOVING = ("Run", "Jog", "Home", "Hold:1", "Door:2", "Door:3")
_MOST_LINES = 20
_ALARMS = {"ALARM:1": "a limit switch was hit", "ALARM:2": "a soft limit was passed"}
_RESTARTED = "the board has restarted and lost its zero, so every axis must be zeroed again"


@dataclass
class Board:
    restarts: int = 0


class GrblAxis(TableAxis):
    @classmethod
    def on_controller(
        cls, link: Link, model: PositionerModel, configs: Sequence[AxisConfig]
    ) -> Sequence[Axis]:
        board = Board()
        return [cls(link, model, each, board) for each in configs]

    def __init__(
        self, link: Link, model: PositionerModel, config: AxisConfig, board: Board
    ) -> None:
        super().__init__(link, model, config, Selection())
        self._board = board
        self._index = "XYZABC".index(str(config.channel))  # Forks of GRBL add A, B and C.

    def connect(self) -> None:
        # Opening the port again would restart most boards, so that is the last resort.
        if self.link.reuse_connection():
            with contextlib.suppress(LinkFault):
                self._skip_late_replies()
                return
        self.link.connect(self._identify)

    def restarts(self) -> int:
        return self._board.restarts

    def _skip_late_replies(self) -> None:
        """Read up to an answer that only this question can get; error 8 is 'not idle'."""
        self.link.write("$I")
        lines = self._lines_until(r".*(\[VER:.*|error:8)", alert=False)
        if "[VER:" in lines[-1]:
            lines += self._lines_until(_OUTCOME, alert=False)
        if any(re.fullmatch(_BANNER, line) for line in lines):
            self._note_restart()

    def _identify(self, link: Link) -> str:
        # A board that is starting loses this question, and sends its banner instead.
        link.write_bytes(self.model.position.ask.encode("latin-1"))
        first = self._lines_until(f"{_REPORT}|{_BANNER}", alert=False)[-1]
        if re.fullmatch(_BANNER, first):
            self._note_restart()
        elif link.identity or not first.startswith(("<Idle", "<Alarm")):
            # $I is refused in motion, which is when a connection is needed most.
            return link.identity or "Grbl"
        link.write("$I")
        lines = self._lines_until(_OUTCOME, alert=False)
        if any(re.fullmatch(_BANNER, line) for line in lines):
            self._note_restart()
        version = next((line[5:].strip(":]") for line in lines if line.startswith("[VER:")), "")
        return link.identity or f"Grbl {version}".strip()

    def _note_restart(self) -> None:
        self._board.restarts += 1
        if not self.link.identity:
            log.warning(
                "%s restarted when its port was opened: where its axes stand now reads as zero",
                self.link,
            )

    def _lines_until(self, last: str, *, alert: bool = True) -> list[str]:
        """With `alert`, a banner or an alarm among them is a fault."""
        lines = []
        for _ in range(_MOST_LINES):
            lines.append(line := self.link.read())
            if re.fullmatch(last, line):
                return lines
            if alert and re.fullmatch(_BANNER, line):
                self._board.restarts += 1
                raise MotionFault(str(self.link.fault(f"reports: {_RESTARTED}")))
            if alert and line.startswith("ALARM:"):
                cause = _ALARMS.get(line, "it has stopped")
                raise MotionFault(str(self.link.fault(f"reports {line}: {cause}. Home it again")))
        raise self.link.fault(f"answers {lines[0][:200]!r}, which is not a {self.model.title}")

    def move(self, angle_deg: float, *, upward: bool) -> None:
        values = self._values | {
            "angle": self._angle_text(angle_deg),
            "speed": NumberText(f"{60 * float(self._values['speed']):.2f}"),  # Per minute.
        }
        for exchange in self.model.move:
            self.link.write(command := str(exchange.send).format_map(values))
            if (outcome := self._lines_until(_OUTCOME)[-1]) != "ok":
                raise MotionFault(
                    f"the move was refused: {self.link} answered {command!r} with {outcome!r}"
                )

    def _report(self) -> tuple[str, float]:
        """The board's state, and this axis's angle."""
        self.link.write_bytes(self.model.position.ask.encode("latin-1"))
        report = self._lines_until(_REPORT)[-1]
        state, *fields = report[1:-1].split("|")
        angles = next((each[5:].split(",") for each in fields if each.startswith("MPos:")), [])
        if len(angles) <= self._index:
            raise MotionFault(f"{self.link} reports {report!r}, with no MPos. Set $10=1 on it")
        return state, number_in(angles[self._index], self.link, self.model.position.ask)

    def position(self) -> float:
        return self._report()[1]

    def look(self) -> tuple[bool, float]:
        state, angle_deg = self._report()
        return state in _MOVING, angle_deg

    def stop(self) -> None:
        for exchange in self.model.stop:
            self.link.write_bytes(str(exchange.send).encode("latin-1"))

    def fault(self, *, stall_counts: bool = True) -> str | None:
        state = self._report()[0]
        return None if state == "Idle" or state in _MOVING else f"it is in the state {state}"
