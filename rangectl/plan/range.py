"""The range: which instruments there are, where they are, and how far the axes may go."""

import re
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from rangectl.model import units
from rangectl.model.probe import PORT_B_DEG, Probe, ProbeKind
from rangectl.plan.axis_keys import LinearAcceleration, LinearSpeed, Travel, linear_axes_as
from rangectl.plan.fields import (
    Acceleration,
    Angle,
    Ascending,
    Choice,
    Distance,
    Duration,
    FilePath,
    Flag,
    Length,
    Problem,
    RangeAxisName,
    Section,
    Speed,
    Spread,
    Stack,
    Word,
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
    """Give the name of a built-in model, or the path of a model file."""
    resource: Resource | None = None
    """This is the VISA address."""
    timeout: Annotated[float, within(units.DURATION, 0.01, 600, "s")] = 5.0
    """This is for an answer that should come at once. Sweeps and moves get their own deadlines."""
    identity: Word | None = None
    """The instrument's identity must contain this text. It replaces the model's own test."""
    baud_rate: Annotated[int, whole(50, 10_000_000)] | None = None
    terminator: Terminator | None = None
    """This ends commands and replies, in place of the model's terminators."""
    write_terminator: Terminator | None = None
    """This ends commands, where they end otherwise than replies."""

    def terminators(self) -> tuple[str | None, str | None]:
        """Return the terminators of commands and of replies. None leaves one to the model."""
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
    """Say what to measure. Two, as {a: ..., b: ...}, take both ports at once, with no switch."""
    source_port: Annotated[int, whole(0, 16)] = 1
    """This port transmits, for a receiver ratio such as A/R1."""
    phase_sign: PhaseSign | None = None
    """Write `reversed` for a receiver on which delay makes phase rise with frequency. Unless it is
    stated, it is taken as `normal`, and checked against the sweeps."""
    sweep_overhead: Duration = 0.0
    """A sweep takes this long beyond points / IF bandwidth. It is used only for estimates."""

    def source_ports(self) -> list[int]:
        """Return the port that transmits for each parameter."""
        return [
            int(each[-1]) if re.fullmatch(r"S\d\d", each) else self.source_port
            for each in self.parameter
        ]

    def has_two_sources(self) -> bool:
        """Tell whether two ports transmit, as with S31 and S32, so each takes a sweep's time."""
        return len(set(self.source_ports())) == 2


class SwitchConfig(Connection):
    model: ModelName
    """Give a built-in model, the path of a model file, or `manual` if a person throws it."""
    channel: ControllerChannel | None = None
    settle: Duration = 1e-3
    swapped: Flag = False
    """Write true if the state that the model calls A reaches the probe's port B."""
    read_back: Choice[Literal["CTS", "DSR"]] | None = None
    """A serial port's line is also wired to this input."""

    def check(self) -> None:
        if not self.is_manual and self.channel is None:
            raise Problem("is missing", "channel")
        if self.is_manual and self.resource:
            raise Problem(
                "a switch that a person throws has no address; leave this out", "resource"
            )
        if self.is_manual and self.swapped:
            raise Problem("a person is asked for each port by name; leave this out", "swapped")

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

    scale: ClassVar[float] = 1
    """The controller counts this many of its own units in one of the axis's."""

    channel: ControllerChannel | None = None
    limits: Ascending[Angle]
    tolerance: Annotated[float, within(units.ANGLE, 1e-4, 10, "degrees")] = 0.1
    settle: Duration = 0.0
    speed: Speed = 5.0
    """The usual speed sets deadlines and estimates, and is the most for a scan in motion."""
    acceleration: Acceleration | None = None
    """This is used for estimates, and for the run-up of a scan in motion."""
    move_overhead: Duration = 0.0
    """Each move takes this much longer, for a late start or for ramps that are not stated."""
    reversed: Flag = False
    offset: Angle = 0.0
    """The controller reads this when the angle is zero."""
    overshoot: Spread = 2.0
    """A one-sided approach first goes this far past its target."""
    wraps: Flag = False
    """The controller reads 0 to 360, so that 10° below its zero is 350."""

    def parked_deg(self) -> float:
        """Return where the axis parks: at zero, or as near to it as the limits allow."""
        low, high = self.limits
        return min(max(0.0, low), high)

    def to_controller(self, angle_deg: Any) -> Any:
        return ((-angle_deg if self.reversed else angle_deg) + self.offset) * self.scale

    def from_controller(self, reading: float) -> float:
        reading /= self.scale
        return self.offset - reading if self.reversed else reading - self.offset


class LinearAxisConfig(AxisConfig):
    """This axis slides, so its keys are in metres. Its controller counts in millimetres."""

    scale = 1000

    limits: Ascending[Distance]
    tolerance: Annotated[float, within(units.LENGTH, 1e-7, 0.1, "m")] = 1e-4
    speed: LinearSpeed = 0.02
    acceleration: LinearAcceleration | None = None
    offset: Distance = 0.0
    overshoot: Travel = 2e-3
    wraps: Literal[False] = False


class PositionerConfig(Connection):
    stack: Stack = "azimuth-over-elevation"
    axes: Annotated[dict[RangeAxisName, AxisConfig], linear_axes_as(LinearAxisConfig)]

    def check(self) -> None:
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

    def controller(self, name: RangeAxisName) -> Connection:
        """Return the link that drives an axis."""
        axis = self.axes[name]
        if axis.model:
            return axis
        return axis.model_copy(update={"model": self.model}) if axis.resource else self

    def is_manual(self, name: RangeAxisName) -> bool:
        return self.controller(name).model == MANUAL


class Retries(Section):
    count: Annotated[int, whole(0, 1000)] = 12
    pause: Duration = 0.5
    """This is the pause before the first retry. It doubles each time, up to a minute."""


class Range(Section):
    shorthand_types = ("string",)

    receiver: ReceiverConfig
    switch: SwitchConfig | None = None
    positioner: PositionerConfig = PositionerConfig(axes={})
    visa: str = "@py"
    """`@py` is pyvisa-py; `@ivi`, or the path of a library, selects a vendor's VISA."""
    calibrations: FilePath | None = None
    """Calibrations are filed in this folder."""
    distance: Length | None = None
    """The probe is this far from the axes' crossing. `check` says if that is too near."""
    retries: Retries = Retries()
    simulation: Simulation | None = None

    def check(self) -> None:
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

    def distance_m(self) -> float | None:
        """Return its length as stated, or else as simulated."""
        return self.distance or (self.simulation.distance if self.simulation else None)

    def probe(self) -> Probe:
        if self.switch:
            return Probe(ProbeKind.SWITCHED, by_hand=self.switch.is_manual)
        if len(self.receiver.parameter) == 2:
            return Probe(ProbeKind.TWO_CHANNELS)
        if "probe" in self.positioner.axes:
            return Probe(ProbeKind.TURNED, by_hand=self.positioner.is_manual("probe"))
        return Probe(ProbeKind.FIXED)

    def connections(self) -> dict[str, Connection]:
        """Return each address once, with the first instrument that has it."""
        controllers = [self.positioner.controller(name) for name in self.positioner.axes]
        by_address: dict[str, Connection] = {}
        for each in (self.receiver, self.switch, *controllers):
            if each and each.resource:
                by_address.setdefault(each.resource, each)
        return by_address
