"""Simulated HP 8753 and 8720 analyzers, which are older than SCPI."""

import re

import numpy as np

from rangectl.simulator.fields import Real
from rangectl.simulator.receiver import ReceiverTwin
from rangectl.simulator.twin import Reply

_WITH_VALUE = re.compile(r"(STAR|STOP|POIN|IFBW|POWE|AVERO|CORR|SOUP) ?([-+.\dE]+)(?: HZ)?")


class HpTwin(ReceiverTwin):
    keeps_calibration = True
    _answers_next = False

    def preset(self) -> None:
        super().preset()
        self._is_binary = False

    def _commands(self, message: str) -> list[str]:
        commands = filter(None, (each.strip().upper() for each in message.split(";")))
        return [_WITH_VALUE.sub(r"\1 \2", each) for each in commands]

    def _carry_out(self, command: str) -> Reply:
        answers, self._answers_next = self._answers_next, False
        reply = super()._carry_out(command)
        return self.do_complete() if answers else reply

    def ended(self, reply: bytes, end: bytes) -> bytes:
        return reply if reply.startswith(b"#A") else reply + end

    def encode(self, numbers: Real) -> Reply:
        if not self._is_binary:
            return "\n".join(f"{re:+.15E},{im:+.15E}" for re, im in numbers.reshape(-1, 2))
        data = numbers.astype(">f8").tobytes()
        return b"#A" + np.array(len(data), ">u2").tobytes() + data

    def do_answer_next(self) -> None:
        """OPC? is answered when the command after it has been carried out."""
        self._answers_next = True

    def do_binary(self) -> None:
        self._is_binary = True

    def do_choose(self, parameter: str) -> Reply:
        return self.do_define("default", parameter)

    def do_is_chosen(self, parameter: str) -> Reply:
        return str(int(self.traces["default"] == parameter))

    def do_is_linear(self) -> Reply:
        return "1"

    def do_is_holding(self) -> Reply:
        return str(int(self.holding))
