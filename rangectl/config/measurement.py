"""The `measurement` section: the antenna, where to point it, and what it must achieve."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from rangectl.config.ellipse import StatedEllipse
from rangectl.config.fields import (
    AXES,
    SENSES,
    Angle,
    AxisName,
    FilePath,
    Flag,
    Frequency,
    Gain,
    Interval,
    Margin,
    Name,
    OrOff,
    Problem,
    Section,
    Sense,
    Spread,
    Stack,
    ascending,
    choice,
    is_on,
    listed,
    whole,
    within,
)
from rangectl.config.recorded import RecordedSet, list_or_set
from rangectl.parsing import units
from rangectl.parsing.document import fold

MAX_POSITIONS = 2_000_000


class Position(Section):
    azimuth: Angle = 0.0
    elevation: Angle = 0.0
    roll: Angle = 0.0

    def angles_deg(self) -> tuple[float, float, float]:
        return self.azimuth, self.elevation, self.roll


class RecordedPosition(Position):
    a: FilePath
    b: FilePath | None = None
    """Left out for a probe with one port, where the antenna was rolled."""


class AxisScan(Section):
    """One angle, a list of angles, or start, stop and step."""

    shorthand_types = ("array", "number", "string")

    start: Angle | None = None
    stop: Angle | None = None
    step: Angle | None = None
    angles: tuple[Angle, ...] = ()

    @classmethod
    def expand(cls, value: Any) -> Any:
        if isinstance(value, str) and "," in value:
            raise Problem(
                f"{str(value)!r} could be one angle or several; "
                "put a list in brackets, and write decimals with a point"
            )
        return value if isinstance(value, dict) else {"angles": listed(value)}

    @model_validator(mode="after")
    def _whole_steps(self) -> Self:
        if self.angles and not self.given("start", "stop", "step"):
            return self
        if self.angles or self.start is None or self.stop is None or self.step is None:
            raise Problem("give start, stop and step, or a list of angles")
        span = abs(self.stop - self.start)
        if self.step == 0:
            raise Problem("cannot be 0", "step")
        if span / abs(self.step) > MAX_POSITIONS:
            raise Problem(f"gives more than the limit of {MAX_POSITIONS:,} positions", "step")
        steps = span / abs(self.step)
        if abs(steps - round(steps)) > 1e-6:
            reached = self.start + math.copysign(int(steps) * self.step, self.stop - self.start)
            raise Problem(
                f"steps of {self.step:g}° do not land on {self.stop:g}°; "
                f"stop at {reached:g}°, or change the step",
                "stop",
            )
        return self

    def count(self) -> int:
        if self.start is None or self.stop is None or self.step is None:
            return len(self.angles)
        return round(abs((self.stop - self.start) / self.step)) + 1


class Scan(Section):
    """Axes to step, of which the first named moves fastest; or a sphere; or a file."""

    azimuth: AxisScan | None = None
    elevation: AxisScan | None = None
    roll: AxisScan | None = None
    order: tuple[AxisName, ...] = ()
    """The axes from fastest to slowest, where not as written."""
    sphere: Annotated[float, within(units.ANGLE, 0.2, 90, "degrees")] | None = None
    """The step of a full sphere: azimuth from 0 to 180, and a whole turn of roll."""
    file: FilePath | None = None
    """A table of positions, taken in its own order."""
    serpentine: Flag = True
    approach: Annotated[Literal["below", "above"], choice("below", "above")] | None = None
    """Reach every position from this side, against backlash."""
    change_port: Annotated[
        Literal["cut", "position", "scan"], choice("cut", "position", "scan")
    ] = "cut"
    """How often a probe is turned, or a manual switch thrown: once for each of these."""
    continuous: Flag = False
    """The fastest axis runs through each row, and does not stop for the sweeps."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        if isinstance(value, dict) and "order" not in value:
            return value | {
                "order": [key for key in value if key in AXES and value[key] is not None]
            }
        return value

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        axes = self.given(*AXES)
        if bool(axes) + len(self.given("sphere", "file")) > 1:
            raise Problem("give axes, or sphere, or file, not several")
        if sorted(self.order) != sorted(axes):
            raise Problem("must name each scanned axis once", "order")
        if self.sphere and abs(180 / self.sphere - round(180 / self.sphere)) > 1e-6:
            raise Problem("the step must divide 180°", "sphere")
        count = math.prod(getattr(self, name).count() for name in axes)
        if count > MAX_POSITIONS:
            raise Problem(f"{count:,} positions is above the limit of {MAX_POSITIONS:,}")
        return self


class Reference(Position):
    """A position to come back to, to measure drift over a long scan."""

    shorthand_types = ("boolean", "string")

    every: Annotated[int, whole(1, MAX_POSITIONS)] | None = None
    """Positions between returns. Left out: at the start, the end, and between passes."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {} if is_on(value) else value


class Expectation(StatedEllipse):
    """What a check antenna is known to be on boresight."""

    axial_ratio_tolerance: Margin = 1.0
    tilt_tolerance: Spread = 5.0

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.given("sense", "axial_ratio", "tilt"):
            raise Problem("give a sense, an axial_ratio or a tilt")
        if self.sense == "linear" or self.axial_ratio == math.inf:
            raise Problem("no real antenna is exactly linear; put a limit on its axial ratio")
        return self

    def axial_ratio_bounds(self) -> tuple[float, float] | None:
        value, room = self.axial_ratio, self.axial_ratio_tolerance
        return None if value is None else (max(value - room, 0), value + room)

    def tilt_bounds(self) -> tuple[float, float] | None:
        value, room = self.tilt, self.tilt_tolerance
        return None if value is None else (value - room, value + room)


def _copolar(value: Any) -> Any:
    word = fold(str(value))
    if SENSES.get(word) in ("right", "left"):
        return SENSES[word]
    named = {"x": 0.0, "horizontal": 0.0, "y": 90.0, "vertical": 90.0}
    try:
        angle = named[word] if word in named else units.parse_quantity(str(value), units.ANGLE)
    except ValueError:
        angle = math.inf
    if abs(angle) > 360:
        raise ValueError(f"{str(value)!r} is not x, y, right, left or an angle")
    return angle


Copolar = Annotated[
    Literal["right", "left"] | float, BeforeValidator(_copolar, json_schema_input_type=str | float)
]


class Aut(Section):
    name: Name
    copolar: Copolar | None = None
    """The intended polarization: x, y, an angle, right or left. Left out: the nearest to what
    is measured on boresight."""
    expect: Expectation | None = None


class _Bounds(Section):
    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is None and self.max is None:
            raise Problem("give min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise Problem("min is above max")
        return self


class DecibelBounds(_Bounds):
    min: Gain | None = None
    max: Gain | None = None


class GainBounds(DecibelBounds):
    dbic: tuple[Annotated[Literal["min", "max"], choice("min", "max")], ...] = ()
    """The bounds that are on the intended hand's gain. Writing one in dBic puts it here."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        if not isinstance(value, dict) or "dbic" in value:
            return value
        units_of = {key: str(value.get(key)).strip().lower() for key in ("min", "max")}
        return value | {"dbic": [key for key, text in units_of.items() if text.endswith("dbic")]}


class TiltBounds(_Bounds):
    """Tilt wraps, so 85 to 95 takes in -88."""

    min: Angle
    max: Angle


class Region(Section):
    azimuth: Interval[Angle] | None = None
    elevation: Interval[Angle] | None = None
    roll: Interval[Angle] | None = None
    cone: Spread | None = None
    """The largest angle from boresight."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for name in AXES:
            ascending(getattr(self, name), name)
        return self


class Limit(Section):
    name: Name | None = None
    axial_ratio: DecibelBounds | None = None
    sense: Sense | None = None
    tilt: TiltBounds | None = None
    gain: GainBounds | None = None
    xpd: DecibelBounds | None = None
    """Cross-polar discrimination."""
    band: Interval[Frequency] | None = None
    region: Region = Region()

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.given("axial_ratio", "sense", "tilt", "gain", "xpd"):
            raise Problem("give axial_ratio, sense, tilt, gain or xpd")
        if self.sense == "linear":
            raise Problem("no real antenna is exactly linear; limit its axial ratio", "sense")
        ascending(self.band, "band")
        return self


class Measurement(Section):
    aut: Aut
    scan: Scan = Scan()
    gain_only: Flag = False
    """Read port A alone, which gives the gain in its polarization and nothing else."""
    reference: OrOff[Reference] = None
    attenuation: Margin = 0.0
    """Of a pad that is in the path for this antenna, and was not for the standard."""
    recorded: Annotated[
        tuple[RecordedPosition, ...] | RecordedSet, list_or_set(RecordedPosition)
    ] = ()
    stack: Stack | None = None
    """For recorded sweeps. A live range states its own."""
    limits: tuple[Limit, ...] = ()

    @model_validator(mode="after")
    def _live_or_recorded(self) -> Self:
        if self.recorded and (self.reference or self.scan != Scan()):
            raise Problem("recorded sweeps bring their own positions; leave out scan and reference")
        if isinstance(self.recorded, RecordedSet):
            return self
        with_b = [each.b is not None for each in self.recorded]
        if any(with_b) and self.gain_only:
            raise Problem("gain_only reads port a alone", "recorded", with_b.index(True), "b")
        if any(with_b) and not all(with_b):
            raise Problem("is missing", "recorded", with_b.index(False), "b")
        return self
