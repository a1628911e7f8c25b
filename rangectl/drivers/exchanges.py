"""Carrying out a model file's exchanges on a link."""

import math
import re
from collections.abc import Iterable, Mapping

from rangectl.drivers.link import Link
from rangectl.plan.models import NUMBER_FORMAT, Exchange, stated_decimals
from rangectl.system.errors import DataFault

NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)")
_FIELD = re.compile(r"\{([a-z_]+)\}")

Values = Mapping[str, str]


class Refused(DataFault):
    """An instrument that answers every command gave another answer than success."""

    def __init__(self, message: str, answer: str = "") -> None:
        super().__init__(message)
        self.answer = answer


class NumberText(str):
    """A number's usual text. A format such as {angle:03.0f} gives it a sign, width or decimals."""

    def __format__(self, spec: str) -> str:
        parts = NUMBER_FORMAT.fullmatch(spec)
        if not (spec and parts):
            return str(self)
        decimals = stated_decimals(spec)
        decimals = len(self.partition(".")[2]) if decimals is None else decimals
        return f"{float(self):{parts['sign']}z{parts['width']}.{decimals}f}"


def number_text(value: float) -> NumberText:
    return NumberText(f"{value:.15g}")


def number_in(answer: str, link: Link, question: str, pattern: str | None = None) -> float:
    """With no pattern the answer must begin with its number, so that 'ERROR 3' is no angle."""
    match = re.search(pattern, answer) if pattern else NUMBER.match(answer)
    try:
        number = float(match[1]) if match else math.nan
    except (ValueError, IndexError, TypeError):
        number = math.nan
    if not math.isfinite(number):
        raise link.bad_answer(f"answered {question!r} with {answer[:200]!r}")
    return number


def carry_out(link: Link, exchanges: Iterable[Exchange], values: Values) -> None:
    for exchange in exchanges:
        if exchange.send:
            send(link, exchange.send.format_map(values))
        if exchange.ask:
            answer = link.query(exchange.ask.format_map(values), exchange.wait)
            verify(link, exchange, answer, values)


def send(link: Link, command: str) -> None:
    if link.model.acknowledge is None:
        link.write(command)
    elif not re.fullmatch(link.model.acknowledge, answer := link.query(command)):
        raise Refused(str(link.fault(f"answered {command!r} with {answer[:200]!r}")), answer)


def ask_if_known(link: Link, question: str) -> str | None:
    """Of a SCPI unit that may be too old for the question, and would then answer nothing."""
    message = f"*OPC?;:{question}"
    done, _, answer = link.query(message).partition(";")
    if number_in(done, link, message) != 1:
        raise link.bad_answer(f"answered {message!r} with {done[:200]!r}")
    if not answer.strip():
        link.write("*CLS")
    return answer.strip() or None


def verify(link: Link, exchange: Exchange, answer: str, values: Values) -> None:
    question = str(exchange.ask).format_map(values)
    if exchange.equals:
        wanted = float(values[exchange.equals])
        # Receivers round power to 0.01 dB, and may hold a frequency in 32 bits.
        if not math.isclose(number_in(answer, link, question), wanted, rel_tol=1e-7, abs_tol=0.011):
            raise link.bad_answer(
                f"has {exchange.equals} at {answer}, not the {wanted:.12g} that was set. "
                "If it cannot do that value, change the plan"
            )
    if exchange.expect:
        pattern = _FIELD.sub(lambda m: re.escape(values.get(m[1], m[0])), exchange.expect)
        if not re.fullmatch(pattern, answer):
            after = f" after {exchange.send.format_map(values)!r}" if exchange.send else ""
            raise link.bad_answer(f"answered {question!r} with {answer[:200]!r}{after}")
