"""The `measurement` section: the antenna, where to point it, and what it must achieve."""

import math
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator

from rangectl.model import units
from rangectl.model.axes import POINTING, SCAN_AXES, Axis
from rangectl.plan.axis_keys import axis_keys, coordinate
from rangectl.plan.document import fold
from rangectl.plan.ellipse import StatedEllipse
from rangectl.plan.fields import (
    SENSES,
    Angle,
    AxisName,
    Choice,
    Distance,
    FilePath,
    Flag,
    Gain,
    Length,
    Margin,
    Name,
    OrOff,
    Problem,
    Section,
    Spread,
    Stack,
    listed,
    resolve_path,
    whole,
    within,
)
from rangectl.plan.limits import DecibelBounds, Limit, Limits, Region, TiltBounds
from rangectl.plan.recorded import RecordedSet, list_or_set

MAX_POSITIONS = 2_000_000


def _dividing(step_deg: float) -> float:
    if abs(180 / step_deg - round(180 / step_deg)) > 1e-6:
        raise ValueError("the step must divide 180°")
    return step_deg


SphereStep = Annotated[float, within(units.ANGLE, 0.2, 90, "degrees"), AfterValidator(_dividing)]


def _position_key(axis: Axis) -> tuple[Any, float | None]:
    return (coordinate(axis), 0.0) if axis in POINTING else (coordinate(axis) | None, None)


@axis_keys(_position_key)
class Position(Section):
    def coordinates(self) -> dict[str, float]:
        """Return each axis's value by name. An axis beyond `POINTING` is there only if given."""
        return {name: getattr(self, name) for name in self.given(*SCAN_AXES)}


class RecordedPosition(Position):
    a: FilePath
    b: FilePath | None = None
    """Leave it out for a probe with one port, where the antenna was rolled."""


class Steps(Section):
    """These are the values that a scan gives one axis. Each unit has a subclass."""

    shorthand_types = ("array", "number", "string")
    kind: ClassVar[Axis]
    """This gives the unit, and the word for a value. The list's key is the plural of that word."""

    start: float | None = None
    stop: float | None = None
    step: float | None = None

    @classmethod
    def expand(cls, value: Any) -> Any:
        if isinstance(value, str) and "," in value:
            raise Problem(
                f"{str(value)!r} could be one {cls.kind.name} or several; "
                "put a list in brackets, and write decimals with a point"
            )
        return value if isinstance(value, dict) else {f"{cls.kind.name}s": listed(value)}

    def check(self) -> None:
        if self.listed and not self.given("start", "stop", "step"):
            return
        if self.listed or self.start is None or self.stop is None or self.step is None:
            raise Problem(f"give start, stop and step, or a list of {self.kind.name}s")
        if self.step == 0:
            raise Problem("cannot be 0", "step")
        steps, text = abs((self.stop - self.start) / self.step), self.kind.text
        if steps > MAX_POSITIONS:
            raise Problem(f"gives more than the limit of {MAX_POSITIONS:,} positions", "step")
        if abs(steps - round(steps)) > 1e-6:
            reached = self.start + math.copysign(int(steps) * self.step, self.stop - self.start)
            raise Problem(
                f"steps of {text(self.step)} do not land on {text(self.stop)}; "
                f"stop at {text(reached)}, or change the step",
                "stop",
            )

    @property
    def listed(self) -> tuple[float, ...]:
        """Return the values that the plan lists, which are none if it gives steps."""
        return tuple(getattr(self, f"{self.kind.name}s"))

    def count(self) -> int:
        if self.start is None or self.stop is None or self.step is None:
            return len(self.listed)
        return round(abs((self.stop - self.start) / self.step)) + 1


class AxisScan(Steps):
    """Give one angle, a list of angles, or start, stop and step."""

    kind = Axis("angle", "deg")

    start: Angle | None = None
    stop: Angle | None = None
    step: Angle | None = None
    angles: tuple[Angle, ...] = ()


class LinearScan(Steps):
    """Give one distance, a list of distances, or start, stop and step."""

    kind = Axis("distance", "m")

    start: Distance | None = None
    stop: Distance | None = None
    step: Distance | None = None
    distances: tuple[Distance, ...] = ()


@axis_keys(lambda axis: ((AxisScan if axis.unit == "deg" else LinearScan) | None, None))
class Scan(Section):
    """Give axes to step, of which the first moves fastest; or a sphere; or a file."""

    order: tuple[AxisName, ...] = ()
    """List the axes from fastest to slowest. The default is the order as written."""
    sphere: SphereStep | None = None
    """This is the step of a full sphere: azimuth from 0 to 180, and a whole turn of roll."""
    file: FilePath | None = None
    """This names a table of positions, which are taken in its order."""
    serpentine: Flag = True
    approach: Choice[Literal["below", "above"]] | None = None
    """Reach every position from this side, against backlash."""
    change_port: Choice[Literal["cut", "position", "scan"]] = "cut"
    """A probe is turned, or a manual switch thrown, once for each of these."""
    continuous: Flag = False
    """The fastest axis runs through each row, and does not stop for the sweeps."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        if isinstance(value, dict) and "order" not in value:
            named = [key for key in value if key in SCAN_AXES and value[key] is not None]
            return value | {"order": named}
        return value

    def check(self) -> None:
        axes = self.given(*SCAN_AXES)
        if bool(axes) + len(self.given("sphere", "file")) > 1:
            raise Problem("give axes, or sphere, or file, not several")
        if sorted(self.order) != sorted(axes):
            raise Problem("must name each scanned axis once", "order")
        count = math.prod(getattr(self, name).count() for name in axes)
        if count > MAX_POSITIONS:
            raise Problem(f"{count:,} positions is above the limit of {MAX_POSITIONS:,}")


class Reference(Position):
    """A long scan returns to this position, to measure drift."""

    shorthand_types = ("boolean", "string")

    every: Annotated[int, whole(1, MAX_POSITIONS)] | None = None
    """Return after this many positions. The default is at both ends, and between passes."""


class Expectation(StatedEllipse):
    """This is the known polarization of a check antenna, on boresight."""

    axial_ratio_tolerance: Margin = 1.0
    tilt_tolerance: Spread = 5.0

    def check(self) -> None:
        if not self.given("sense", "axial_ratio", "tilt"):
            raise Problem("give a sense, an axial_ratio or a tilt")
        if self.sense == "linear" or self.axial_ratio == math.inf:
            raise Problem("no real antenna is exactly linear; put a limit on its axial ratio")

    def as_limit(self) -> Limit:
        ratio = tilt = None
        if (value := self.axial_ratio) is not None:
            room = self.axial_ratio_tolerance
            ratio = DecibelBounds.model_construct(min=max(value - room, 0), max=value + room)
        if (value := self.tilt) is not None:
            room = self.tilt_tolerance
            tilt = TiltBounds.model_construct(min=value - room, max=value + room)
        return Limit.model_construct(
            sense=self.sense, axial_ratio=ratio, tilt=tilt, region=Region(cone=0)
        )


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


_COPOLAR = BeforeValidator(_copolar, json_schema_input_type=str | float)


class Aut(Section):
    name: Name
    serial: Name | None = None
    """`--serial` overrides this serial number."""
    copolar: Annotated[Literal["right", "left"] | float, _COPOLAR] | None = None
    """Give the intended polarization: x, y, an angle, right or left. The default is the nearest to
    what is measured on boresight, or at the peak if boresight is a null."""
    expect: Expectation | None = None
    gain: Gain | None = None
    """This is roughly the peak gain. It shows up a standard that was swept cross-polar."""
    radius: Length | None = None
    """A sphere of this radius, about the axes' crossing, holds the antenna."""

    def check(self) -> None:
        sense = self.expect.sense if self.expect else None
        if sense and isinstance(self.copolar, str) and sense != self.copolar:
            raise Problem(f"is {self.copolar}, but `expect` says that it is {sense}", "copolar")


def _probe(value: Any) -> Any:
    if value is None:
        return None
    return "dipole" if fold(str(value)) == "dipole" else resolve_path(value)


class FarFieldGrid(Section):
    """Results are the far field on a sphere, by way of spherical waves."""

    shorthand_types = ("boolean", "string")

    distance: Length | None = None
    """The probe is this far from the axes' crossing. Without it, the scan is only resampled."""
    step: SphereStep | None = None
    """The results have this step in θ and φ. The default is the scan's step."""
    probe: Annotated[
        Literal["dipole"] | Path | None,
        BeforeValidator(_probe, json_schema_input_type=str | None),
    ] = None
    """Name the file of a first-order probe's pattern, or `dipole`, which is the default."""

    def check(self) -> None:
        if self.probe and self.distance is None:
            raise Problem("needs a `distance`: in the far field its pattern has no effect", "probe")


class Measurement(Section):
    aut: Aut
    scan: Scan = Scan()
    gain_only: Flag = False
    """Read port A alone, which gives the gain in its polarization and nothing else."""
    reference: OrOff[Reference] = None
    attenuation: Margin = 0.0
    """This is the loss of a pad that is in the path for this antenna, but not for the standard."""
    recorded: Annotated[
        tuple[RecordedPosition, ...] | RecordedSet, list_or_set(RecordedPosition)
    ] = ()
    stack: Stack | None = None
    """This is for recorded sweeps. A live range states its own stack."""
    distance: Length | None = None
    """Recorded sweeps were taken with the probe this far from the axes' crossing."""
    far_field: OrOff[FarFieldGrid] = None
    limits: Limits = ()
    """Give a list of limits, or the path of a file that holds one."""

    def check(self) -> None:
        if wanted := self.far_field:
            if self.gain_only:
                raise Problem("needs both polarizations, so leave out `gain_only`", "far_field")
            if isinstance(wanted.probe, Path) and self.aut.radius is None:
                raise Problem("correcting for a probe needs `aut.radius`", "far_field", "probe")
            if wanted.distance and self.aut.radius and wanted.distance <= self.aut.radius:
                raise Problem("must be larger than `aut.radius`", "far_field", "distance")
        if self.recorded and (self.reference or self.scan != Scan()):
            raise Problem("recorded sweeps bring their own positions; leave out scan and reference")
        if isinstance(self.recorded, RecordedSet):
            return
        with_b = [each.b is not None for each in self.recorded]
        if any(with_b) and self.gain_only:
            raise Problem("gain_only reads port a alone", "recorded", with_b.index(True), "b")
        if any(with_b) and not all(with_b):
            raise Problem("is missing", "recorded", with_b.index(False), "b")
