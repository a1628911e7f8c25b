"""The range: which instruments there are, where they are, and how far the axes may go."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from rangectl.model import units
from rangectl.model.probe import PORT_B_DEG, Probe, ProbeKind
from rangectl.plan.axis_keys import LinearAcceleration, LinearSpeed, Travel, linear_axes_as
from rangectl.plan.fields import (
    Acceleration,
    Angle,
    Distance,
    Duration,
    FilePath,
    Flag,
    Interval,
    Length,
    Problem,
    RangeAxisName,
    Section,
    Speed,
    Spread,
    Stack,
    Word,
    ascending,
    choice,
    listed,
    matching,
    resolve_path,
    scalar,
    whole,
    within,
)
from rangectl.plan.simulation import PhaseSign, Simulation

MANUAL = "manual"
_TERMINATORS = {"lf": "\n", "cr": "\r", "crlf": "\r\n", "nul": "\0"}


def _model(value: Any) -> Any:
    if not isinstance(value, str):
        raise ValueError("needs a model's name, or the path of a model file")
    return str(resolve_path(value)) if value.lower().endswith((".yaml", ".yml")) else value.lower()


def _resource(value: Any) -> str:
    from pyvisa import rname

    text = scalar(value).strip()
    # A vendor's VISA also takes aliases, which are single words.
    try:
        if "::" in text or not text.isidentifier():
            rname.parse_resource_name(text)
    except (rname.InvalidResourceName, ValueError):
        is_port = text.startswith("/dev/")
        example = f"ASRL{text}::INSTR" if is_port else "TCPIP::pna.example::5025::SOCKET"
        raise ValueError(f"{text!r} is not a VISA address; write it like {example}") from None
    return text


def _parameters(value: Any) -> Any:
    if isinstance(value, dict):
        ports = {key.lower(): each for key, each in value.items()}
        if sorted(ports) != ["a", "b"]:
            raise ValueError("needs one parameter for each port, as in {a: A/R1, b: B/R1}")
        return [ports["a"], ports["b"]]
    return listed(value)


ModelName = Annotated[str, BeforeValidator(_model)]
Resource = Annotated[str, BeforeValidator(_resource)]
ControllerChannel = Annotated[
    str,
    matching(r"[A-Za-z0-9]{1,8}", "a channel: letters and digits only"),
    AfterValidator(str.upper),
]
Parameter = Annotated[
    str,
    matching(r"[A-Za-z0-9]{1,8}(/[A-Za-z0-9]{1,8})?", "a parameter such as S21 or A/R1"),
    # In a ratio, a1 and A1 can be different receivers.
    AfterValidator(lambda text: text.upper() if re.fullmatch(r"s\d+", text) else text),
]
Terminator = Annotated[str, matching("(?i:lf|cr|crlf|nul)", "LF, CR, CRLF or NUL")]


class Connection(Section):
    model: ModelName | None = None
    """The name of a built-in model, or the path of a model file."""
    resource: Resource | None = None
    """The VISA address."""
    timeout: Annotated[float, within(units.DURATION, 0.01, 600, "s")] = 5.0
    """For an answer that should come at once. Sweeps and moves get deadlines of their own."""
    identity: Word | None = None
    """Text that the instrument's identity must contain, in place of the model's own test."""
    baud_rate: Annotated[int, whole(50, 10_000_000)] | None = None
    terminator: Terminator | None = None
    """Both ways, in place of the model's."""
    write_terminator: Terminator | None = None
    """For commands, where they end otherwise than replies."""

    def terminators(self) -> tuple[str | None, str | None]:
        """Of commands and of replies. None leaves it to the model."""
        write, read = (self.write_terminator or self.terminator or ""), self.terminator or ""
        return _TERMINATORS.get(write.lower()), _TERMINATORS.get(read.lower())


class ReceiverConfig(Connection):
    model: ModelName
    resource: Resource
    parameter: Annotated[
        tuple[Parameter, ...],
        Field(min_length=1, max_length=2),
        BeforeValidator(_parameters, json_schema_input_type=str | list[str] | dict[str, str]),
    ] = ("S21",)
    """What to measure. Two, as {a: ..., b: ...}, take both ports in one sweep with no switch."""
    source_port: Annotated[int, whole(0, 16)] = 1
    """Which port drives, where a receiver ratio needs it said."""
    phase_sign: PhaseSign = "normal"
    """`reversed` for a receiver on which delay makes phase rise with frequency."""
    sweep_overhead: Duration = 0.0
    """What a sweep takes beyond points / IF bandwidth. Used only for estimates."""

    def source_ports(self) -> list[int]:
        """That drives each parameter."""
        return [
            int(each[-1]) if re.fullmatch(r"S\d\d", each) else self.source_port
            for each in self.parameter
        ]

    def has_two_sources(self) -> bool:
        """As with S31 and S32. Each port then takes a sweep's time of its own."""
        return len(set(self.source_ports())) == 2


class SwitchConfig(Connection):
    model: ModelName
    """A built-in model, the path of a model file, or `manual` for one that a person throws."""
    channel: ControllerChannel | None = None
    settle: Duration = 1e-3
    swapped: Flag = False
    """True where the state that the model calls A reaches the probe's port B."""
    read_back: Annotated[Literal["CTS", "DSR"], choice("CTS", "DSR")] | None = None
    """For a serial port's line: the input that it is also wired to."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.is_manual and self.channel is None:
            raise Problem("is missing", "channel")
        if self.is_manual and self.resource:
            raise Problem(
                "a switch that a person throws has no address; leave this out", "resource"
            )
        if self.is_manual and self.swapped:
            raise Problem("a person is asked for each port by name; leave this out", "swapped")
        return self

    @property
    def is_manual(self) -> bool:
        return self.model == MANUAL

    def wiring(self) -> str:
        if self.is_manual:
            return MANUAL
        wiring = f"{self.model} channel {self.channel}"
        return f"{wiring}, swapped" if self.swapped else wiring


class AxisConfig(Connection):
    """`model`, `resource` and the other link keys are for an axis on a controller of its own."""

    channel: ControllerChannel | None = None
    limits: Interval[Angle]
    tolerance: Annotated[float, within(units.ANGLE, 1e-4, 10, "degrees")] = 0.1
    settle: Duration = 0.0
    speed: Speed = 5.0
    """Its usual one. For deadlines and estimates, and the most that a scan in motion may use."""
    acceleration: Acceleration | None = None
    """For estimates, and the run-up of a scan in motion."""
    move_overhead: Duration = 0.0
    """What else a move takes: a late start, or ramps that are not stated. For the same uses."""
    reversed: Flag = False
    offset: Angle = 0.0
    """What the controller reads when the angle is zero."""
    overshoot: Spread = 2.0
    """How far a one-sided approach goes past its target first."""
    wraps: Flag = False
    """The controller reads 0 to 360, so that 10° below its zero is 350."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        ascending(self.limits, "limits")
        return self

    def parked_deg(self) -> float:
        """Zero, or as near to it as the limits allow."""
        low, high = self.limits
        return min(max(0.0, low), high)

    def to_controller(self, angle_deg: Any) -> Any:
        return (-angle_deg if self.reversed else angle_deg) + self.offset

    def from_controller(self, reading_deg: float) -> float:
        return self.offset - reading_deg if self.reversed else reading_deg - self.offset


class LinearAxisConfig(AxisConfig):
    """An axis that slides. Its keys are in metres."""

    limits: Interval[Distance]
    tolerance: Annotated[float, within(units.LENGTH, 1e-7, 0.1, "m")] = 1e-4
    speed: LinearSpeed = 0.02
    acceleration: LinearAcceleration | None = None
    offset: Distance = 0.0
    overshoot: Travel = 2e-3
    wraps: Literal[False] = False


class PositionerConfig(Connection):
    stack: Stack = "azimuth-over-elevation"
    axes: Annotated[dict[RangeAxisName, AxisConfig], linear_axes_as(LinearAxisConfig)]

    @model_validator(mode="after")
    def _controllers(self) -> Self:
        used: dict[tuple[str | None, str | None], str] = {}
        for name, axis in self.axes.items():
            controller = self.controller(name)
            if controller.model is None:
                raise Problem("is missing", "model")
            if controller.model == MANUAL:
                continue
            if controller.resource is None:
                raise Problem("is missing", *(("axes", name) if axis.model else ()), "resource")
            if axis.channel is None:
                raise Problem("is missing", "axes", name, "channel")
            other = used.setdefault((controller.resource, axis.channel), name)
            if other != name:
                raise Problem(f"{other} is already on this channel", "axes", name, "channel")
        return self

    def controller(self, name: RangeAxisName) -> Connection:
        """The link that drives an axis."""
        axis = self.axes[name]
        if axis.model:
            return axis
        return axis.model_copy(update={"model": self.model}) if axis.resource else self

    def is_manual(self, name: RangeAxisName) -> bool:
        return self.controller(name).model == MANUAL


class Retries(Section):
    count: Annotated[int, whole(0, 1000)] = 12
    pause: Duration = 0.5
    """Before the first retry. It doubles each time, up to a minute."""


class Range(Section):
    shorthand_types = ("string",)

    receiver: ReceiverConfig
    switch: SwitchConfig | None = None
    positioner: PositionerConfig = PositionerConfig(axes={})
    visa: str = "@py"
    """`@py` is pyvisa-py; `@ivi`, or the path of a library, selects a vendor's VISA."""
    calibrations: FilePath | None = None
    """The folder in which calibrations are filed."""
    distance: Length | None = None
    """From the axes' crossing to the probe, so that `check` can say if it is too short."""
    retries: Retries = Retries()
    simulation: Simulation | None = None

    @model_validator(mode="after")
    def _two_ports(self) -> Self:
        parameters = self.receiver.parameter
        if len(parameters) == 2 and self.switch:
            raise Problem("a receiver that measures both ports needs no switch", "switch")
        if len(parameters) > len({each.upper() for each in parameters}):
            raise Problem("the two ports need different parameters", "receiver", "parameter")
        if axis := self.positioner.axes.get("probe"):
            key = ("positioner", "axes", "probe")
            if self.switch or len(parameters) == 2:
                other = "a switch" if self.switch else "a receiver parameter for each port"
                raise Problem(f"is for a probe with one port, but this range has {other}", *key)
            if axis.limits[0] > 0 or axis.limits[1] < PORT_B_DEG:
                raise Problem("must take in 0° (port A) and 90° (port B)", *key, "limits")
        return self

    def probe(self) -> Probe:
        if self.switch:
            return Probe(ProbeKind.SWITCHED, by_hand=self.switch.is_manual)
        if len(self.receiver.parameter) == 2:
            return Probe(ProbeKind.TWO_CHANNELS)
        if "probe" in self.positioner.axes:
            return Probe(ProbeKind.TURNED, by_hand=self.positioner.is_manual("probe"))
        return Probe(ProbeKind.FIXED)

    def connections(self) -> dict[str, Connection]:
        """Each address once, with the first instrument that has it."""
        controllers = [self.positioner.controller(name) for name in self.positioner.axes]
        by_address: dict[str, Connection] = {}
        for each in (self.receiver, self.switch, *controllers):
            if each and each.resource:
                by_address.setdefault(each.resource, each)
        return by_address
