"""An axis of an ETS-Lindgren EMCenter. Units differ in their line ends and their addresses."""

import re

from rangectl.drivers.axes.table import TableAxis
from rangectl.drivers.exchanges import NUMBER
from rangectl.drivers.link import Link, NoAnswer
from rangectl.model.findings import warn

_SEPARATORS = (":", "")
"""One of these stands between the channel and the command. The manual has the colon."""
_TRIES = 2
"""A refused question is asked again, since a damaged byte is answered like a wrong command."""


class EmControlAxis(TableAxis):
    _knows_dialect = False
    _is_continuous: bool | None = None

    def wraps(self) -> bool | None:
        return super().wraps() if self._is_continuous is None else self._is_continuous

    def identify(self, link: Link) -> str:
        if self._knows_dialect:
            return link.ask_identity()
        identity, knows_modes = self._find_line_ends(), True
        # A model file that is `like` this one may have commands with no address.
        axes = self._controller.axes if "{" in self.model.position.ask else []
        separator = self._find_separator() if axes else ""
        for axis in axes:
            axis._values["address"] = f"{axis.config.channel}{separator}"
            knows_modes = knows_modes and axis._ask_mode()
        for axis in self._controller.axes:
            axis._knows_dialect = True
        return identity

    def _find_line_ends(self) -> str:
        """Find the terminator that the unit takes, and return its identity."""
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
        for axis in self._controller.axes * _TRIES:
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
        """Ask whether the table is continuous. Return False on no answer, as from old firmware."""
        for _ in range(_TRIES):
            if (answer := self._try(f"{self._values['address']}TYP?")) is None:
                return False
            if mode := re.match(r"TT\b.*?\b(NON)?CONT\b", answer):
                self._is_continuous = not mode[1]
                break
        if self.config.wraps and self._is_continuous is False:
            said = f"{self.link} says that its table {self.config.channel} is not continuous"
            warn("wraps-ignored", f"{said}, so `wraps` is passed over")
        return True
