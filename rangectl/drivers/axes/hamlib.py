"""An axis of a rotator behind Hamlib's rotctld, which takes and gives both angles together."""

import re

from rangectl.drivers.axes.table import TableAxis
from rangectl.drivers.exchanges import number_in
from rangectl.drivers.link import Link
from rangectl.system.errors import Fault, MotionFault

_CHANNELS = ("az", "el")
_MOST_LINES = 40
_DONE = "RPRT 0"
_MAY_PASS = {"RPRT -5": "a timeout", "RPRT -6": "an I/O error", "RPRT -8": "a protocol error"}
"""These faults lie between the daemon and the rotator, and are worth a retry."""


class HamlibAxis(TableAxis):
    _travel_deg = ((-1e9, 1e9),) * len(_CHANNELS)
    """The daemon takes these least and greatest angles, on each channel."""

    @property
    def _index(self) -> int:
        return _CHANNELS.index(str(self.config.channel).lower())

    def identify(self, link: Link) -> str:
        # Only the extended form of a command is sure to mark the end of its answer.
        lines = [link.query("\\dump_state\n+p")]
        while not lines[-1].startswith("RPRT") and len(lines) < _MOST_LINES:
            lines.append(link.read())
        if not lines[-1].startswith("RPRT"):
            raise link.not_this_model(f"answers {lines[0][:200]!r}")
        if lines[-1] != _DONE:
            raise self._refusal("+p", lines[-1])
        limits = (re.fullmatch(r"(m(?:in|ax)_(?:az|el))=(-?[.\d]+)", line) for line in lines)
        said = {each[1]: number_in(each[2], link, "\\dump_state") for each in limits if each}
        travel = [(said.get(f"min_{n}", -1e9), said.get(f"max_{n}", 1e9)) for n in _CHANNELS]
        for axis in self._controller.axes:
            axis._travel_deg = travel
            axis.model = axis.model.model_copy(update={"travel": travel[axis._index]})
        name = link.query("_")
        return self.model.title if name.startswith("RPRT") else f"{self.model.title}: {name}"

    def _refusal(self, command: str, answer: str) -> Fault:
        what = f"answered {command!r} with {answer[:200]!r}"
        if cause := _MAY_PASS.get(answer):
            return self.link.fault(f"{what}, {cause}", "Check the rotator's power and cable")
        if command.startswith("P") and answer.startswith("RPRT"):
            return MotionFault(f"the move was refused: {self.link} {what}")
        return self.link.fault(what)

    def _order(self, command: str) -> None:
        if (answer := self.link.query(command)) != _DONE:
            raise self._refusal(command, answer)

    def _angles_deg(self) -> list[float]:
        question = self.model.position.ask
        if (first := self.link.query(question)).startswith("RPRT"):
            raise self._refusal(question, first)
        return [number_in(each, self.link, question) for each in (first, self.link.read())]

    def position(self) -> float:
        return self._angles_deg()[self._index]

    def move(self, goal: float, *, upward: bool) -> None:
        rotator = self._controller
        if rotator.goal_deg is None:
            # The other axis stays where it is. At an end stop it may read just past its travel.
            readings = zip(self._angles_deg(), self._travel_deg, strict=True)
            rotator.goal_deg = [min(max(at, low), high) for at, (low, high) in readings]
        rotator.goal_deg[self._index] = goal
        self._steadiness.begin()
        angles = " ".join(self._goal_text(each) for each in rotator.goal_deg)
        for exchange in self.model.move:
            self._order(str(exchange.send).format(angle=angles))

    def stop(self) -> None:
        self._controller.goal_deg = None
        self._steadiness.begin()
        for exchange in self.model.stop:
            self._order(str(exchange.send))
