"""What all model files share, and a switch's keys. docs/own-instrument.md describes them."""

import re
import string
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from rangectl.plan.fields import (
    Duration,
    Flag,
    Problem,
    Section,
    listed,
    matching,
    suggestion,
    whole,
)

_SWEEP_FIELDS = ("start", "stop", "points", "if_bandwidth", "power", "averages")
_ROLE_FIELDS = {
    "receiver": (*_SWEEP_FIELDS, "traces", "source_port"),
    "switch": ("channel",),
    "positioner": ("channel", "address", "speed"),
}
_KEY_FIELDS = (
    dict.fromkeys(("define", "define_ratio", "fetch"), ("trace", "parameter"))
    | dict.fromkeys(("move", "move_down"), ("angle",))
    | {"segment": ("segment",)}
)
TEMPLATE_FIELDS = {name for each in (_ROLE_FIELDS | _KEY_FIELDS).values() for name in each}
_TEXT_FIELDS = ("channel", "address", "parameter")
NUMBER_FORMAT = re.compile(
    r"(?P<sign>\+?)(?P<width>0?\d{0,2})(\.(?P<decimals>[0-6]))?(?P<kind>[fd]?)"
)


def stated_decimals(spec: str) -> int | None:
    parts = NUMBER_FORMAT.fullmatch(spec)
    assert parts
    if parts["kind"] == "d":
        return 0
    return None if parts["decimals"] is None else int(parts["decimals"])


class _Checked(str):
    """This marks a template among a model's other text."""


def _template(text: str) -> str:
    for _, name, spec, conversion in string.Formatter().parse(text):
        if name is not None and name not in TEMPLATE_FIELDS:
            raise ValueError(f"{{{name}}} cannot be filled in; {suggestion(name, TEMPLATE_FIELDS)}")
        if spec and name in _TEXT_FIELDS:
            raise ValueError(f"{{{name}}} is text, and takes no format; pad it in the range file")
        if conversion or not NUMBER_FORMAT.fullmatch(spec or ""):
            raise ValueError(
                f"{{{name}}} takes only a sign, a width and decimals, as in {{{name}:03.0f}} or "
                f"{{{name}:+07.2f}}"
            )
    return _Checked(text)


def _pattern(text: str) -> str:
    try:
        re.compile(text)
    except re.error as error:
        raise ValueError(f"is not a regular expression: {error}") from None
    return text


Template = Annotated[str, AfterValidator(_template)]
Pattern = Annotated[str, AfterValidator(_pattern)]


class Exchange(Section):
    """An exchange is a command, a question, or a command and the question that reads it back."""

    send: Template | None = None
    ask: Template | None = None
    expect: Pattern | None = None
    equals: Literal["start", "stop", "points", "if_bandwidth", "power", "averages"] | None = None
    wait: Duration = 0.0
    watch: Flag = False
    """Ask again after every position, to catch a setting changed at the front panel."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"send": value} if isinstance(value, str) else value

    def check(self) -> None:
        if not (self.ask or (self.send and not (self.expect or self.equals or self.watch))):
            raise Problem("needs `send`, or an `ask` for what is expected")


Exchanges = Annotated[tuple[Exchange, ...], BeforeValidator(listed)]


def formats_in(value: object) -> Iterator[tuple[str, str]]:
    """Yield each name that the templates under one key need, with its format."""
    for each in listed(value):
        texts = (each, getattr(each, "send", None), getattr(each, "ask", None))
        for text in (text for text in texts if isinstance(text, _Checked)):
            fields = string.Formatter().parse(text)
            yield from ((name, spec or "") for _, name, spec, _ in fields if name)
        if equals := getattr(each, "equals", None):
            yield equals, ""


class Identity(Section):
    ask: str
    expect: Pattern


class Terminators(Section):
    write: str = "\n"
    read: str = "\n"


class Serial(Section):
    baud_rate: Annotated[int, whole(50, 10_000_000)] = 9600
    rts_cts: Flag = False
    terminators: Terminators | None = None


class Model(Section):
    role: Literal["receiver", "switch", "positioner"]
    title: str
    like: str | None = None
    driver: str = "table"
    identity: Identity | None = None
    terminators: Terminators = Terminators()
    serial: Serial = Serial()
    prompt: Annotated[str, matching(r"\S.*", "a prompt")] | None = None
    acknowledge: Pattern | None = None
    pause: Duration = 0.0
    """Wait this long after a command that gets no answer, or the unit would lose the next one."""
    setup: Exchanges = ()
    sources: tuple[str, ...] = ()

    def check(self) -> None:
        for key, value in self:
            known = (*_ROLE_FIELDS[self.role], *_KEY_FIELDS.get(key, ()))
            for name, _ in formats_in(value):
                if name not in known:
                    advice = ", ".join(f"{{{each}}}" for each in known)
                    raise Problem(f"{{{name}}} has no value here; there are only {advice}", key)


class SwitchModel(Model):
    channels: Pattern = ".*"
    shares_receiver: Pattern | None = None
    """If the lines are on the receiver itself, this matches the receiver models that have them."""


class TableSwitchModel(SwitchModel):
    port_a: Exchanges
    port_b: Exchanges

    def check(self) -> None:
        super().check()
        # With no answer to wait for, a sweep could start before the command had arrived.
        for key, exchanges in (("port_a", self.port_a), ("port_b", self.port_b)):
            if not (exchanges and (self.acknowledge or self.prompt or exchanges[-1].ask)):
                raise Problem("must end in an `ask`, unless the model has `acknowledge`", key)
