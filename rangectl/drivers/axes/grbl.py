"""An axis of a GRBL 1.1 board, which sends messages unasked and loses its zero on a restart."""

import contextlib
import re

from rangectl.drivers.axes.table import TableAxis
from rangectl.drivers.exchanges import NumberText, number_in
from rangectl.drivers.link import Link
from rangectl.model.findings import warn
from rangectl.system.errors import LinkFault, MotionFault

_BANNER = r"Grbl .*"
_REPORT = r"<[A-Za-z]+(:\d)?\|.*>"
_OUTCOME = r"ok|error:\d+"
_MOVING = ("Run", "Jog", "Home", "Hold:1", "Door:2", "Door:3")
_MOST_LINES = 20
_ALARMS = {"ALARM:1": "a limit switch was hit", "ALARM:2": "a soft limit was passed"}
_RESTARTED = "the board has restarted and lost its zero, so every axis must be zeroed again"


class GrblAxis(TableAxis):
    def connect(self) -> None:
        # Opening the port again would restart most boards, so that is the last resort.
        if self.link.reuse_connection():
            with contextlib.suppress(LinkFault):
                self._skip_late_replies()
                return
        super().connect()

    def _skip_late_replies(self) -> None:
        """Read up to an answer that only this question can get; error 8 is 'not idle'."""
        self.link.write("$I")
        lines = self._lines_until(r".*(\[VER:.*|error:8)", alert=False)
        if "[VER:" in lines[-1]:
            lines += self._lines_until(_OUTCOME, alert=False)
        self._note_restart(lines)

    def identify(self, link: Link) -> str:
        # A board that is starting loses this question, and sends its banner instead.
        link.write_bytes(self.model.position.ask.encode("latin-1"))
        first = self._lines_until(f"{_REPORT}|{_BANNER}", alert=False)[-1]
        if re.fullmatch(_BANNER, first):
            self._note_restart([first])
        elif link.identity or not first.startswith(("<Idle", "<Alarm")):
            # $I is refused in motion, which is when a connection is needed most.
            return link.identity or "Grbl"
        link.write("$I")
        lines = self._lines_until(_OUTCOME, alert=False)
        self._note_restart(lines)
        version = next((line[5:].strip(":]") for line in lines if line.startswith("[VER:")), "")
        return link.identity or f"Grbl {version}".strip()

    def _note_restart(self, lines: list[str]) -> None:
        """Count a restart if the board's banner is among these lines."""
        if any(re.fullmatch(_BANNER, line) for line in lines):
            self._controller.restarts += 1
            if not self.link.identity:
                what = f"{self.link} restarted when its port was opened"
                warn("controller-restarted", f"{what}: where its axes stand now reads as zero")

    def _lines_until(self, last: str, *, alert: bool = True) -> list[str]:
        """Return the lines up to one that matches `last`. `alert` raises on a banner or alarm."""
        lines = []
        for _ in range(_MOST_LINES):
            lines.append(line := self.link.read())
            if re.fullmatch(last, line):
                return lines
            if alert and re.fullmatch(_BANNER, line):
                self._controller.restarts += 1
                raise MotionFault(str(self.link.fault(f"reports: {_RESTARTED}")))
            if alert and line.startswith("ALARM:"):
                cause = _ALARMS.get(line, "it has stopped")
                raise MotionFault(str(self.link.fault(f"reports {line}: {cause}. Home it again")))
        raise self.link.not_this_model(f"answers {lines[0][:200]!r}")

    def move(self, goal: float, *, upward: bool) -> None:
        values = self._values | {
            "angle": self._goal_text(goal),
            "speed": NumberText(f"{60 * float(self._values['speed']):.2f}"),  # Per minute.
        }
        for exchange in self.model.move:
            self.link.write(command := str(exchange.send).format_map(values))
            if (outcome := self._lines_until(_OUTCOME)[-1]) != "ok":
                raise MotionFault(
                    f"the move was refused: {self.link} answered {command!r} with {outcome!r}"
                )

    def _report(self) -> tuple[str, float]:
        """Return the board's state, and this axis's reading."""
        self.link.write_bytes(self.model.position.ask.encode("latin-1"))
        report = self._lines_until(_REPORT)[-1]
        state, *fields = report[1:-1].split("|")
        readings = next((each[5:].split(",") for each in fields if each.startswith("MPos:")), [])
        index = "XYZABC".index(str(self.config.channel))  # Forks of GRBL add A, B and C.
        if len(readings) <= index:
            raise MotionFault(f"{self.link} reports {report!r}, with no MPos. Set $10=1 on it")
        return state, number_in(readings[index], self.link, self.model.position.ask)

    def position(self) -> float:
        return self._report()[1]

    def look(self) -> tuple[bool, float]:
        state, reading = self._report()
        return state in _MOVING, reading

    def stop(self) -> None:
        for exchange in self.model.stop:
            self.link.write_bytes(str(exchange.send).encode("latin-1"))

    def fault(self, *, stall_counts: bool = True) -> str | None:
        state = self._report()[0]
        return None if state == "Idle" or state in _MOVING else f"it is in the state {state}"
