"""Model files: what to say to one model of instrument. docs/own-instrument.md describes them."""

import re
import string
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar, cast

from pydantic import AfterValidator, BeforeValidator, model_validator

from rangectl import bundled
from rangectl.config.fields import (
    Duration,
    Flag,
    Interval,
    Problem,
    Section,
    listed,
    suggestion,
    validate,
    whole,
    within,
)
from rangectl.errors import InputError
from rangectl.parsing import units
from rangectl.parsing.document import Document, fold, read_document

_SWEEP_FIELDS = ("start", "stop", "points", "if_bandwidth", "power", "averages")
_ROLE_FIELDS = {
    "receiver": (*_SWEEP_FIELDS, "traces", "source_port"),
    "switch": ("channel",),
    "positioner": ("channel", "speed"),
}
_KEY_FIELDS = (
    dict.fromkeys(("define", "define_ratio"), ("trace", "parameter"))
    | dict.fromkeys(("move", "move_down"), ("angle",))
    | {"segment": ("segment",)}
)
TEMPLATE_FIELDS = {name for each in (_ROLE_FIELDS | _KEY_FIELDS).values() for name in each}


def _template(text: str) -> str:
    for _, name, spec, conversion in string.Formatter().parse(text):
        if name is not None and (name not in TEMPLATE_FIELDS or spec or conversion):
            raise ValueError(f"{{{name}}} cannot be filled in; {suggestion(name, TEMPLATE_FIELDS)}")
    return text


def _pattern(text: str) -> str:
    try:
        re.compile(text)
    except re.error as error:
        raise ValueError(f"is not a regular expression: {error}") from None
    return text


Template = Annotated[str, AfterValidator(_template)]
Pattern = Annotated[str, AfterValidator(_pattern)]
Bit = Annotated[int, whole(0, 31)]


class Exchange(Section):
    """A command, a question, or a command and the question that reads it back."""

    send: Template | None = None
    ask: Template | None = None
    expect: Pattern | None = None
    """What the whole answer must match."""
    equals: Literal["start", "stop", "points", "if_bandwidth", "power", "averages"] | None = None
    """The value that a numeric answer must equal."""
    watch: Flag = False
    """Ask again after every position, to catch a setting changed at the front panel."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"send": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not (self.ask or (self.send and not (self.expect or self.equals or self.watch))):
            raise Problem("needs `send`, or an `ask` for what is expected")
        return self


Exchanges = Annotated[tuple[Exchange, ...], BeforeValidator(listed)]


def _fields_in(value: object) -> Iterator[str]:
    """The names that the exchanges or the reading under one key need values for."""
    for each in listed(value):
        for text in filter(None, (getattr(each, "send", None), getattr(each, "ask", None))):
            yield from (name for _, name, _, _ in string.Formatter().parse(text) if name)
        if equals := getattr(each, "equals", None):
            yield equals


class Identity(Section):
    ask: str
    expect: Pattern
    """Found anywhere in the answer."""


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
    """A built-in model, which supplies every key that this file leaves out."""
    driver: str = "table"
    """The driver class, for a protocol that needs logic."""
    identity: Identity | None = None
    terminators: Terminators = Terminators()
    serial: Serial = Serial()
    acknowledge: Pattern | None = None
    """For an instrument that answers every command: the answer that means success."""
    pause: Duration = 0.0
    """After each command that gets no answer, for a unit that would lose the next one."""
    setup: Exchanges = ()
    """After every connection."""
    sources: tuple[str, ...] = ()
    """What the commands rest on."""

    @model_validator(mode="after")
    def _fields_have_values(self) -> Self:
        for key, value in self:
            known = (*_ROLE_FIELDS[self.role], *_KEY_FIELDS.get(key, ()))
            for name in _fields_in(value):
                if name not in known:
                    advice = ", ".join(f"{{{each}}}" for each in known)
                    raise Problem(f"{{{name}}} has no value here; there are only {advice}", key)
        return self


class ReceiverModel(Model):
    """What any receiver can do. A driver that needs more keys has a subclass."""

    points: Interval[Annotated[int, whole(1, 10**7)]]
    parameters: Pattern
    """The parameters that it can be asked for."""
    two_channels: Flag = False

    def takes_segments(self) -> bool:
        return False

    def takes_source_port(self) -> bool:
        return False


class TableReceiverModel(ReceiverModel):
    define: Exchanges
    """Once for each trace."""
    define_ratio: Exchanges = ()
    """In place of `define`, where a receiver ratio is spelled differently."""
    stimulus: Exchanges
    linear: Exchanges
    segments_begin: Exchanges = ()
    segment: Exchanges = ()
    segments_end: Exchanges = ()
    averaging: Exchanges = ()
    """Left out: rangectl averages whole sweeps."""
    frequency_axis: Template | None = None
    sweep_time: Template | None = None
    trigger: Template
    complete: Template = "*OPC?"
    fetch: Template
    binary: Flag = True
    """Little-endian 64-bit floats in a block; otherwise numbers between commas."""
    error: Template | None = None
    compound: Flag = True
    """Several questions may share one message, as in SCPI."""
    rf_on: Exchanges
    rf_off: Exchanges
    halt: Exchanges = ()

    @model_validator(mode="after")
    def _reports_frequencies(self) -> Self:
        if self.driver == "table" and self.frequency_axis is None:
            raise Problem("is missing", "frequency_axis")
        return self

    def takes_segments(self) -> bool:
        return bool(self.segment)

    def takes_source_port(self) -> bool:
        return "source_port" in _fields_in(self.define_ratio)


class SwitchModel(Model):
    channels: Pattern = ".*"
    shares_receiver: Pattern | None = None
    """For lines on the receiver itself: the receiver models that have them."""
    port_a: Exchanges
    port_b: Exchanges

    @model_validator(mode="after")
    def _answered(self) -> Self:
        """With no answer to wait for, a sweep could start before the command had arrived."""
        for key, exchanges in (("port_a", self.port_a), ("port_b", self.port_b)):
            if not (exchanges and (self.acknowledge or exchanges[-1].ask)):
                raise Problem("must end in an `ask`, unless the model has `acknowledge`", key)
        return self


class Reading(Section):
    ask: Template
    pattern: Pattern | None = None
    """Its first group is the number. Left out: the answer begins with the number."""


class Motion(Reading):
    """The axis is moving while the number is not `idle`, or while `bit` of it is set."""

    idle: Annotated[int, whole(-(2**31), 2**31)] = 0
    bit: Bit | None = None


class Faults(Reading):
    """A number other than zero is a fault; or, with `bits`, one that has any of them set."""

    bits: dict[Bit, str] = {}  # noqa: RUF012 (pydantic copies it)
    queue: Flag = False
    """Each answer takes one entry from a queue, so ask until it is empty."""


class PositionerModel(Model):
    channels: Pattern = ".*"
    decimals: Annotated[int, whole(0, 6)] = 2
    travel: Interval[Annotated[float, within(units.ANGLE, -1e9, 1e9)]] = (-1e9, 1e9)
    """The angles that the controller can be given."""
    select: Exchanges = ()
    """Before anything else is said to another axis of the same controller."""
    move: Exchanges
    move_down: Exchanges = ()
    """In place of `move` toward smaller angles, where the direction must be said."""
    position: Reading
    moving: Motion
    faults: Faults | None = None
    refusal: Pattern | None = None
    """From a controller that answers a command only to refuse it: what it then says."""
    stop: Exchanges
    stop_halts_all: Flag = False
    """So it is sent without `select`, which could fail."""
    one_at_a_time: Flag = False
    """An axis starts only when the controller's other axes have arrived."""
    poll: Duration = 0.0005
    """The least time between looks."""
    start_within: Duration = 2.0
    """How long an axis may read idle after a move was ordered."""
    shows_busy: Flag = False
    """Every move reads busy at first, so idle counts only after that."""


M = TypeVar("M", bound=Model)
_VALIDATED: dict[str, Model] = {}
"""The built-in models that have been loaded."""


@cache
def _built_in(name: str, role: str) -> Document | None:
    folder = bundled.folder("instruments")
    if name not in (path.stem for path in folder.glob("*.yaml")):
        return None
    document = read_document(folder / f"{name}.yaml")
    return document if document.data["role"] == role else None


def built_in_models(role: str) -> list[str]:
    names = sorted(path.stem for path in bundled.folder("instruments").glob("*.yaml"))
    return [name for name in names if _built_in(name, role)]


def load_model(name: str, role: str, schemas: Mapping[str, type[M]]) -> M:
    """`schemas` gives the keys that each driver's files take.

    Raises LookupError for an unknown model or driver, and InputError for a bad file.
    """
    built_in = not name.lower().endswith((".yaml", ".yml"))
    if built_in:
        if (document := _built_in(name, role)) is None:
            advice = suggestion(name, built_in_models(role))
            raise LookupError(f"{name!r} is not a {role} model; {advice}")
    else:
        if not Path(name).is_file():
            raise LookupError(f"the model file {name} does not exist")
        document = read_document(Path(name))
        if not isinstance(document.data, dict) or document.data.get("role") != role:
            raise InputError(f"{name}:1: a {role}'s model file needs `role: {role}`")
    document = _with_base(document, role)
    driver = str({fold(key): each for key, each in document.data.items()}.get("driver", "table"))
    if driver not in schemas:
        raise LookupError(f"{name} names the driver {driver!r}; {suggestion(driver, schemas)}")
    if not built_in:
        return validate(schemas[driver], document)
    if name not in _VALIDATED:
        _VALIDATED[name] = validate(schemas[driver], document)
    return cast(M, _VALIDATED[name])


def _with_base(document: Document, role: str) -> Document:
    if document.data.get("like") is None:
        return document
    like = str(document.data["like"])
    if (base := _built_in(like, role)) is None:
        raise InputError(
            f"{document.place('like')}: like: {like!r} is not a built-in {role} model; "
            + suggestion(like, built_in_models(role))
        )
    own = {fold(key) for key in document.data}
    inherited = {k: value for k, value in _with_base(base, role).data.items() if k not in own}
    return Document(document.path, inherited | document.data)
