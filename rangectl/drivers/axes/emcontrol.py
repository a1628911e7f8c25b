"""An axis of an ETS-Lindgren EMCenter. Units differ in their line ends and their addresses."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from rangectl.drivers.axes.table import Selection, TableAxis
from rangectl.drivers.exchanges import NUMBER
from rangectl.drivers.link import Link, NoAnswer
from rangectl.drivers.protocols import Axis
from rangectl.plan.positioner_models import PositionerModel
from rangectl.plan.range import AxisConfig

log = logging.getLogger(__name__)

_SEPARATORS = (":", "")
"""Between the channel and the command. The manual has the colon."""
_TRIES = 2
"""Of a question that is refused, since a damaged byte gets the same answer as a wrong command."""


@dataclass
class Chassis:
    axes: list["EmControlAxis"] = field(default_factory=list)
    is_known: bool = False
    """Its dialect has been found."""


class EmControlAxis(TableAxis):
    @classmethod
    def on_controller(
        cls, link: Link, model: PositionerModel, configs: Sequence[AxisConfig]
    ) -> Sequence[Axis]:
        chassis, selection = Chassis(), Selection()
        chassis.axes = [cls(link, model, each, selection, chassis) for each in configs]
        return chassis.axes

    def __init__(
        self,
        link: Link,
        model: PositionerModel,
        config: AxisConfig,
        selection: Selection,
        chassis: Chassis,
    ) -> None:
        super().__init__(link, model, config, selection)
        self._chassis = chassis
        self._is_continuous: bool | None = None

    def wraps(self) -> bool | None:
        return super().wraps() if self._is_continuous is None else self._is_continuous

    def connect(self) -> None:
        self.link.connect(None if self._chassis.is_known else self._find_dialect)

    def _find_dialect(self, link: Link) -> str:
        identity, knows_modes = self._find_line_ends(), True
        # A model file that is `like` this one may have commands with no address.
        axes = self._chassis.axes if "{" in self.model.position.ask else []
        separator = self._find_separator() if axes else ""
        for axis in axes:
            axis._values["address"] = f"{axis.config.channel}{separator}"
            knows_modes = knows_modes and axis._ask_mode()
        self._chassis.is_known = True
        return identity

    def _find_line_ends(self) -> str:
        """Returns the identity."""
        link, test = self.link, self.model.identity
        if test is None:
            return link.ask_identity()
        ends = (link.is_serial and self.model.serial.terminators) or self.model.terminators
        first = link.connection.terminators()[0] or ends.write
        try:
            if link.is_its_identity(answer := link.try_terminator(test.ask, first)):
                return answer
        except NoAnswer:
            link.try_terminator(test.ask, "\n" if first == "\r" else "\r")
        # The unit may have taken what was left of an earlier message for part of this one.
        link.discard_input()
        return link.ask_identity()

    def _try(self, question: str) -> str | None:
        try:
            return self.link.query(question)
        except NoAnswer:
            self.link.connect()
            return None

    def _find_separator(self) -> str:
        refusals = {}
        for axis in self._chassis.axes * _TRIES:
            for separator in _SEPARATORS:
                question = f"{axis.config.channel}{separator}CP?"
                if NUMBER.match(answer := self._try(question) or "nothing"):
                    return separator
                refusals[question] = answer
        said = ", ".join(f"{question} with {answer[:40]}" for question, answer in refusals.items())
        raise self.link.fault(
            f"has no axis that gives its angle: it answered {said}",
            "Check each axis's channel, and that the positioner is on",
        )

    def _ask_mode(self) -> bool:
        """False if the question went unanswered. Older firmware does not know it."""
        for _ in range(_TRIES):
            if (answer := self._try(f"{self._values['address']}TYP?")) is None:
                return False
            if mode := re.match(r"TT\b.*?\b(NON)?CONT\b", answer):
                self._is_continuous = not mode[1]
                break
        if self.config.wraps and self._is_continuous is False:
            log.warning(
                "%s says that its table %s is not continuous, so `wraps` is passed over",
                self.link,
                self.config.channel,
            )
        return True
