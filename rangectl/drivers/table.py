"""Carrying out a model file's exchanges on a link."""

import math
import re
from collections.abc import Iterable, Mapping

from rangectl.config.models import Exchange
from rangectl.drivers.link import Link
from rangectl.errors import DataFault

NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)")
_FIELD = re.compile(r"\{([a-z_]+)\}")

Values = Mapping[str, str]


class Refused(DataFault):
    """An instrument that answers every command gave another answer than success."""


def number_text(value: float) -> str:
    return f"{value:.15g}"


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
            verify(link, exchange, link.query(exchange.ask.format_map(values)), values)


def send(link: Link, command: str) -> None:
    if link.model.acknowledge is None:
        link.write(command)
    elif not re.fullmatch(link.model.acknowledge, answer := link.query(command)):
        raise Refused(str(link.fault(f"answered {command!r} with {answer[:200]!r}")))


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
