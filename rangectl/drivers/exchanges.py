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


class CommandRefused(DataFault):
    """An instrument that answers every command did not answer with success."""

    def __init__(self, link: Link, command: str, answer: str) -> None:
        super().__init__(str(link.wrong_answer(command, answer)))
        self.answer = answer


class NumberText(str):
    """This is a number's text, to which a format such as {angle:03.0f} can still be applied."""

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
    """Return the number that `pattern` finds, or that begins the answer: 'ERROR 3' is no angle."""
    match = re.search(pattern, answer) if pattern else NUMBER.match(answer)
    try:
        number = float(match[1]) if match else math.nan
    except (ValueError, IndexError, TypeError):
        number = math.nan
    if not math.isfinite(number):
        raise link.wrong_answer(question, answer)
    return number


def ask_number(link: Link, question: str) -> float:
    return number_in(link.query(question), link, question)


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
        raise CommandRefused(link, command, answer)


def ask_if_known(link: Link, question: str) -> str | None:
    """Return a SCPI unit's answer, or None if it is too old to know the question."""
    message = f"*OPC?;:{question}"
    done, _, answer = link.query(message).partition(";")
    if number_in(done, link, message) != 1:
        raise link.wrong_answer(message, done)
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
            sent = exchange.send and exchange.send.format_map(values)
            raise link.wrong_answer(question, answer, sent)
