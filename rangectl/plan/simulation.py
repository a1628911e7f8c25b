"""The `simulation` section of a range: what is really there, for the instruments to measure."""

from typing import Annotated, Literal

from rangectl.model import units
from rangectl.plan.axis_keys import LinearAcceleration, LinearSpeed, Travel, linear_axes_as
from rangectl.plan.ellipse import StatedEllipse
from rangectl.plan.fields import (
    Acceleration,
    Angle,
    Ascending,
    Choice,
    Decibels,
    Delay,
    Distance,
    Duration,
    FilePath,
    Flag,
    Frequency,
    Gain,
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
    def check(self) -> None:
        if not any(getattr(self, each, None) for each in ("table", "dipoles", "pattern")):
            self.require_complete()


class TableRow(_Polarized):
    frequency: Frequency


class Resonance(Section):
    """A resonance makes the antenna ring, and lowers its gain away from `frequency`."""

    frequency: Frequency
    q: Annotated[float, within(units.COUNT, 0.1, 1e5)]
    split: Annotated[float, within(units.FREQUENCY, -1e12, 1e12, "Hz")] = 0.0
    """The mode along y lies this far above the mode along x, as in a circular patch."""


class Dipole(Section):
    """This is a short dipole, in the antenna's own x, y and z."""

    position: tuple[Distance, Distance, Distance] = (0.0, 0.0, 0.0)
    direction: tuple[Component, Component, Component]
    amplitude: Decibels = 0.0
    phase: Angle = 0.0
    magnetic: Flag = False

    def check(self) -> None:
        if max(map(abs, self.direction)) < 1e-9:
            raise Problem("cannot be all zeros", "direction")


class SimulatedAntenna(_Polarized):
    name: Name
    table: tuple[TableRow, ...] = ()
    """List the boresight polarization against frequency, in place of one fixed ellipse."""
    gain: Gain = 15.0
    beamwidth: Annotated[float, within(units.ANGLE, 1, 3600, "degrees")] = 60.0
    imbalance: Annotated[float, within(units.COUNT, -1, 1)] = 0.3
    """0 keeps the boresight polarization everywhere; 1 depolarizes like a plain dipole."""
    conserve_power: Flag = True
    """Narrow a beam that would radiate more than it is fed."""
    slip: Angle = 0.0
    """The antenna turns this far in its mount each hour."""
    resonance: Resonance | None = None
    delay: Delay = 0.0
    """This is the delay of the antenna's own feed."""
    offset: tuple[Distance, Distance, Distance] = (0.0, 0.0, 0.0)
    """The antenna is this far from where the axes cross, along its own x, y and z."""
    dipoles: tuple[Dipole, ...] = ()
    """Dipoles take the place of a beam. They have exact near fields, and no loss."""
    pattern: FilePath | None = None
    """Another program's far field takes the place of a beam."""

    def check(self) -> None:
        super().check()
        if len(self.dipoles) > MAX_DIPOLES:
            raise Problem(f"has more than the limit of {MAX_DIPOLES:,}", "dipoles")
        kinds = self.given("dipoles", "pattern")
        others = kinds[1:] + [each for each in _OF_A_BEAM if each in self.model_fields_set]
        if kinds and others:
            raise Problem(f"follows from `{kinds[0]}`, so leave it out", others[0])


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
    stuck: Choice[Literal["a", "b"]] | None = None


class SimulatedAxis(Section):
    """This is how an axis really behaves, whatever the range file believes."""

    reversed: Flag = False
    offset: Angle = 0.0
    backlash: Spread = 0.0
    speed: Speed | None = None
    acceleration: Acceleration | None = None
    """The default is the range's. If that has none, the axis starts and stops at once."""
    ripple: Annotated[float, within(units.SHARE, 0, 0.9)] = 0.0
    """The speed swings by this share to either side."""
    ripple_period: Annotated[float, within(units.ANGLE, 0.01, 3600, "degrees")] = 10.0
    resolution: Spread = 0.0
    """Its readings are multiples of this."""
    lag: Duration = 0.0
    """Each reading is this old."""
    refresh: Duration = 0.0
    """The controller keeps a reading this long before it takes the next."""
    wraps: Flag | None = None
    """The default is what the range's axis says."""
    start: Angle = 0.0
    """The controller reads this at first."""


class SimulatedLinearAxis(SimulatedAxis):
    """This axis slides, so its keys are in metres."""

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
    """These changes happen each hour."""

    common: Change = Change()
    port_b: Change = Change()


class Echo(Section):
    level: Level
    delay: Delay
    """The echo comes this long after the direct wave."""
    turn: Angle = 60.0
    """The reflection turns the field by this angle."""


class Chamber(Section):
    """Each random echo leaves the antenna in its own direction, so it changes as that turns."""

    echoes: Annotated[int, whole(1, 1000)]
    level: Level
    """Each echo has this level when the beam points at its scatterer."""
    delay: Ascending[Delay] = (15e-9, 100e-9)
    """Give the earliest and the latest delay after the direct wave."""
    spread: Spread = 60.0
    """This is the largest angle between a scatterer and the probe, seen from the antenna."""
    seed: Annotated[int, whole(0, 2**53)] | None = None
    """The default is the simulation's seed."""


class Leakage(Section):
    """Leakage reaches each port past the antennas, whatever is mounted."""

    level: Level
    """The level is on the scale of the readings."""
    delay: Delay = 20e-9


class InjectedFault(Section):
    kind: Choice[FaultKind]
    instrument: Choice[Role] = "receiver"
    sweep: Annotated[int, whole(0, 10**9)] = 0
    after: Duration = 0.0
    """The fault occurs at its first chance after this much time and `sweep` sweeps."""
    lasting: Duration = 0.0
    """A refused link, a rebooting instrument or a disk stays down this long."""


class Simulation(Section):
    misplaced = dict.fromkeys(["noise"], "write `noise_floor: off`, or a level in dBm")

    seed: Annotated[int, whole(0, 2**53)] = 0
    real_time: Flag = False
    mounts: Choice[Literal["automatic", "ask"]] = "automatic"
    served_at: str | None = None
    """`rangectl serve` writes here where to ask the served range for a mount."""
    distance: Length = 3.0
    noise_floor: OrOff[Power] = -145.0
    """This is the noise at the receiver, in 1 Hz."""
    phase_sign: PhaseSign = "normal"
    probe: SimulatedProbe = SimulatedProbe()
    switch: SimulatedSwitch = SimulatedSwitch()
    axes: Annotated[dict[RangeAxisName, SimulatedAxis], linear_axes_as(SimulatedLinearAxis)] = {}  # noqa: RUF012
    antennas: tuple[SimulatedAntenna, ...] = ()
    flex: Change = Change()
    """The antenna's cable changes this much for each 90 degrees of roll."""
    drift: SimulatedDrift = SimulatedDrift()
    roll_error: Spread = 0.0
    """The true roll has this standard deviation about its reading. Each move draws it anew."""
    echoes: tuple[Echo, ...] = ()
    chamber: Chamber | None = None
    leakage: OrOff[Leakage] = None
    glitch_rate: Annotated[float, within(units.COUNT, 0, 1)] = 0.0
    """This is the chance that a sweep has one to three wild samples."""
    quirks: tuple[Choice[Quirk], ...] = ()
    """List the ways in which some units of a model differ from others."""
    faults: tuple[InjectedFault, ...] = ()
    fault_rate: Annotated[float, within(units.COUNT, 0, 1)] = 0.0
    """This is the chance of a random link or data fault at each sweep."""

    def antenna(self, name: str) -> SimulatedAntenna:
        for each in self.antennas:
            if each.name == name:
                return each
        known = [each.name for each in self.antennas]
        advice = f"; {suggestion(name, known)}" if known else ""
        raise InputError(
            f"the simulated range has no antenna {name!r} in simulation.antennas{advice}"
        )
