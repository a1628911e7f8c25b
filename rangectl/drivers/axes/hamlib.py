"""An axis of a rotator behind Hamlib's rotctld, which takes and gives both angles together."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from rangectl.drivers.axes.table import Selection, TableAxis
from rangectl.drivers.exchanges import number_in
from rangectl.drivers.link import Link
from rangectl.drivers.protocols import Axis
from rangectl.plan.positioner_models import PositionerModel
from rangectl.plan.range import AxisConfig
from rangectl.system.errors import Fault, MotionFault

_CHANNELS = ("az", "el")
_MOST_LINES = 40
_DONE = "RPRT 0"
_MAY_PASS = {"RPRT -5": "a timeout", "RPRT -6": "an I/O error", "RPRT -8": "a protocol error"}
"""Between the daemon and the rotator."""


@dataclass
class Rotator:
    axes: list["HamlibAxis"] = field(default_factory=list)
    travel_deg: dict[str, float] = field(default_factory=dict)
    """By the daemon's own names, such as min_az."""
    goal_deg: list[float] | None = None
    """What it was last told. None after a stop."""

    def travel(self, channel: str) -> tuple[float, float]:
        get = self.travel_deg.get
        return get(f"min_{channel}", -1e9), get(f"max_{channel}", 1e9)


class HamlibAxis(TableAxis):
    @classmethod
    def on_controller(
        cls, link: Link, model: PositionerModel, configs: Sequence[AxisConfig]
    ) -> Sequence[Axis]:
        rotator = Rotator()
        rotator.axes = [cls(link, model, each, rotator) for each in configs]
        return rotator.axes

    def __init__(
        self, link: Link, model: PositionerModel, config: AxisConfig, rotator: Rotator
    ) -> None:
        super().__init__(link, model, config, Selection())
        self._rotator = rotator
        self._channel = str(config.channel).lower()

    def connect(self) -> None:
        self.link.connect(self._identify)

    def _identify(self, link: Link) -> str:
        # Only the extended form of a command is sure to mark the end of its answer.
        lines = [link.query("\\dump_state\n+p")]
        while not lines[-1].startswith("RPRT") and len(lines) < _MOST_LINES:
            lines.append(link.read())
        if not lines[-1].startswith("RPRT"):
            raise link.fault(f"answers {lines[0][:200]!r}, which is not a {self.model.title}")
        if lines[-1] != _DONE:
            raise self._refusal("+p", lines[-1])
        for line in lines:
            if limit := re.fullmatch(r"(m(?:in|ax)_(?:az|el))=(-?[.\d]+)", line):
                self._rotator.travel_deg[limit[1]] = number_in(limit[2], link, "\\dump_state")
        for axis in self._rotator.axes:
            axis.model = axis.model.model_copy(
                update={"travel": self._rotator.travel(axis._channel)}
            )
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
        return self._angles_deg()[_CHANNELS.index(self._channel)]

    def move(self, angle_deg: float, *, upward: bool) -> None:
        rotator = self._rotator
        if rotator.goal_deg is None:
            # The other axis stays where it is. At an end stop it may read just past its travel.
            rotator.goal_deg = [
                min(max(reading_deg, low), high)
                for reading_deg, (low, high) in zip(
                    self._angles_deg(), map(rotator.travel, _CHANNELS), strict=True
                )
            ]
        rotator.goal_deg[_CHANNELS.index(self._channel)] = angle_deg
        self._steadiness.begin()
        angles = " ".join(self._angle_text(each) for each in rotator.goal_deg)
        for exchange in self.model.move:
            self._order(str(exchange.send).format(angle=angles))

    def stop(self) -> None:
        self._rotator.goal_deg = None
        self._steadiness.begin()
        for exchange in self.model.stop:
            self._order(str(exchange.send))
