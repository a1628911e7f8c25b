"""The `simulation` section of a range: what is really there, for the instruments to measure."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import model_validator

from rangectl.model import units
from rangectl.plan.axis_keys import LinearAcceleration, LinearSpeed, Travel, linear_axes_as
from rangectl.plan.ellipse import StatedEllipse
from rangectl.plan.fields import (
    Acceleration,
    Angle,
    Decibels,
    Delay,
    Distance,
    Duration,
    FilePath,
    Flag,
    Frequency,
    Gain,
    Interval,
    Length,
    Level,
    Name,
    OrOff,
    Power,
    Problem,
    RangeAxisName,
    Section,
    Speed,
    Spread,
    ascending,
    choice,
    suggestion,
    whole,
    within,
)
from rangectl.system.errors import InputError

FaultKind = Literal[
    "timeout",
    "late_reply",
    "cut_block",
    "link_dropped",
    "link_refused",
    "reboot",
    "preset",
    "error_queue",
    "nan_trace",
    "overflow_trace",
    "zero_trace",
    "glitch",
    "overload",
    "garbled_move",
    "split_reply",
    "zero_lost",
    "stalled_axis",
    "limit_switch",
    "disk_write",
]
Quirk = Literal["colon_dialect", "old_firmware", "no_auto_reset", "saved_settings", "global_source"]
Role = Literal["receiver", "switch", "positioner"]
Component = Annotated[float, within(units.COUNT, -1e9, 1e9)]
MAX_DIPOLES = 1000
_OF_A_BEAM = ("axial_ratio", "tilt", "sense", "table", "gain", "beamwidth", "imbalance")
PhaseSign = Annotated[
    Literal["normal", "reversed"],
    choice("normal", "reversed", spellings={"1": "normal", "+1": "normal", "_1": "reversed"}),
]


class _Polarized(StatedEllipse):
    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not any(getattr(self, each, None) for each in ("table", "dipoles", "pattern")):
            self.require_complete()
        return self


class TableRow(_Polarized):
    frequency: Frequency


class Resonance(Section):
    """It makes the antenna ring, and lowers its gain away from `frequency`."""

    frequency: Frequency
    q: Annotated[float, within(units.COUNT, 0.1, 1e5)]
    split: Annotated[float, within(units.FREQUENCY, -1e12, 1e12, "Hz")] = 0.0
    """How far the mode along y lies above the mode along x, as in a circular patch."""


class Dipole(Section):
    """A short one, in the antenna's own x, y and z."""

    position: tuple[Distance, Distance, Distance] = (0.0, 0.0, 0.0)
    direction: tuple[Component, Component, Component]
    amplitude: Decibels = 0.0
    phase: Angle = 0.0
    magnetic: Flag = False

    @model_validator(mode="after")
    def _points_somewhere(self) -> Self:
        if max(map(abs, self.direction)) < 1e-9:
            raise Problem("cannot be all zeros", "direction")
        return self


class SimulatedAntenna(_Polarized):
    # A run that is resumed must meet the antenna that it began with.
    before_the_key = {"conserve_power": False}  # noqa: RUF012 (a ClassVar of Section)

    name: Name
    table: tuple[TableRow, ...] = ()
    """Boresight polarization against frequency, in place of one fixed ellipse."""
    gain: Gain = 15.0
    beamwidth: Annotated[float, within(units.ANGLE, 1, 3600, "degrees")] = 60.0
    imbalance: Annotated[float, within(units.COUNT, -1, 1)] = 0.3
    """0 keeps the boresight polarization everywhere; 1 depolarizes like a plain dipole."""
    conserve_power: Flag = True
    """Narrow a beam that would radiate more than it is fed."""
    slip: Angle = 0.0
    """How far it turns in its mount each hour."""
    resonance: Resonance | None = None
    delay: Delay = 0.0
    """Of its own feed."""
    offset: tuple[Distance, Distance, Distance] = (0.0, 0.0, 0.0)
    """From where the axes cross, along its own x, y and z."""
    dipoles: tuple[Dipole, ...] = ()
    """In place of a beam: an antenna with exact near fields, which radiates all it is fed."""
    pattern: FilePath | None = None
    """In place of a beam: another program's far field."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if len(self.dipoles) > MAX_DIPOLES:
            raise Problem(f"has more than the limit of {MAX_DIPOLES:,}", "dipoles")
        if kinds := self.given("dipoles", "pattern"):
            for key in (
                *kinds[1:],
                *(each for each in _OF_A_BEAM if each in self.model_fields_set),
            ):
                raise Problem(f"follows from `{kinds[0]}`, so leave it out", key)
        return self


class ProbePort(_Polarized):
    loss: Decibels = 0.0
    delay: Delay = 0.0


class SimulatedProbe(Section):
    gain: Gain = 15.0
    a: ProbePort = ProbePort(axial_ratio=28, tilt=2.5, sense="right", loss=3, delay=12e-9)
    b: ProbePort = ProbePort(axial_ratio=24, tilt=86, sense="left", loss=4.5, delay=12.7e-9)


class SimulatedSwitch(Section):
    leakage: OrOff[Level] = -50.0
    settle: Duration = 0.5e-3
    stuck: Annotated[Literal["a", "b"], choice("a", "b")] | None = None


class SimulatedAxis(Section):
    """How an axis really behaves, whatever the range file believes."""

    reversed: Flag = False
    offset: Angle = 0.0
    backlash: Spread = 0.0
    speed: Speed | None = None
    acceleration: Acceleration | None = None
    """Left out: as the range's axis says; or none, so that it starts and stops at once."""
    ripple: Annotated[float, within(units.SHARE, 0, 0.9)] = 0.0
    """How far its speed swings to either side."""
    ripple_period: Annotated[float, within(units.ANGLE, 0.01, 3600, "degrees")] = 10.0
    resolution: Spread = 0.0
    """Its readings are multiples of this."""
    lag: Duration = 0.0
    """How old a reading is."""
    refresh: Duration = 0.0
    """How long the controller keeps a reading before it takes the next."""
    wraps: Flag | None = None
    """Left out: as the range's axis says."""
    start: Angle = 0.0
    """Where it stands at first, by the controller."""


class SimulatedLinearAxis(SimulatedAxis):
    """An axis that slides. Its keys are in metres."""

    offset: Distance = 0.0
    backlash: Travel = 0.0
    speed: LinearSpeed | None = None
    acceleration: LinearAcceleration | None = None
    ripple_period: Length = 0.01
    resolution: Travel = 0.0
    start: Distance = 0.0


class Change(Section):
    gain: Decibels = 0.0
    phase: Angle = 0.0


class SimulatedDrift(Section):
    """Per hour."""

    common: Change = Change()
    port_b: Change = Change()


class Echo(Section):
    level: Level
    delay: Delay
    """After the direct wave."""
    turn: Angle = 60.0
    """How far the reflection turns the field."""


class Chamber(Section):
    """Echoes drawn from the seed. Each leaves the antenna in a direction of its own, and so
    changes as the antenna turns."""

    echoes: Annotated[int, whole(1, 1000)]
    level: Level
    """Of each, for an antenna whose beam points at the scatterer."""
    delay: Interval[Delay] = (15e-9, 100e-9)
    """The earliest and the latest, after the direct wave."""
    spread: Spread = 60.0
    """The largest angle between a scatterer and the probe, seen from the antenna."""
    seed: Annotated[int, whole(0, 2**53)] | None = None
    """Left out: the simulation's."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        ascending(self.delay, "delay")
        return self


class Leakage(Section):
    """What reaches each port past the antennas, whatever is mounted."""

    level: Level
    """On the scale of the readings."""
    delay: Delay = 20e-9


class InjectedFault(Section):
    kind: Annotated[FaultKind, choice(*get_args(FaultKind))]
    instrument: Annotated[Role, choice(*get_args(Role))] = "receiver"
    sweep: Annotated[int, whole(0, 10**9)] = 0
    """It strikes at its first chance once this many sweeps have started..."""
    after: Duration = 0.0
    """...and this much time has passed."""
    lasting: Duration = 0.0
    """For a refused link, a reboot or a disk: how long it stays down."""


class Simulation(Section):
    seed: Annotated[int, whole(0, 2**53)] = 0
    real_time: Flag = False
    mounts: Annotated[Literal["automatic", "ask"], choice("automatic", "ask")] = "automatic"
    served_at: str | None = None
    """Written by `rangectl serve`: where to ask the served range for a mount."""
    distance: Length = 3.0
    noise_floor: OrOff[Power] = -145.0
    """At the receiver, in 1 Hz."""
    phase_sign: PhaseSign = "normal"
    probe: SimulatedProbe = SimulatedProbe()
    switch: SimulatedSwitch = SimulatedSwitch()
    axes: Annotated[dict[RangeAxisName, SimulatedAxis], linear_axes_as(SimulatedLinearAxis)] = {}  # noqa: RUF012
    antennas: tuple[SimulatedAntenna, ...] = ()
    flex: Change = Change()
    """Of the antenna's cable, per 90 degrees of roll."""
    drift: SimulatedDrift = SimulatedDrift()
    roll_error: Spread = 0.0
    """Standard deviation of the true roll about its reading, drawn anew for each move."""
    echoes: tuple[Echo, ...] = ()
    chamber: Chamber | None = None
    leakage: OrOff[Leakage] = None
    glitch_rate: Annotated[float, within(units.COUNT, 0, 1)] = 0.0
    """The chance that a sweep has one to three wild samples."""
    quirks: tuple[Annotated[Quirk, choice(*get_args(Quirk))], ...] = ()
    """Ways in which some units of a model differ from others."""
    faults: tuple[InjectedFault, ...] = ()
    fault_rate: Annotated[float, within(units.COUNT, 0, 1)] = 0.0
    """The chance of a random link or data fault at each sweep."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        if isinstance(value, dict) and "noise" in value:
            raise Problem("unknown key; write `noise_floor: off`, or a level in dBm", "noise")
        return value

    def antenna(self, name: str) -> SimulatedAntenna:
        for each in self.antennas:
            if each.name == name:
                return each
        known = [each.name for each in self.antennas]
        advice = f"; {suggestion(name, known)}" if known else ""
        raise InputError(
            f"the simulated range has no antenna {name!r} in simulation.antennas{advice}"
        )
