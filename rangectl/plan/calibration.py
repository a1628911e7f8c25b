"""The `calibration` section."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from rangectl.model import units
from rangectl.plan.document import fold
from rangectl.plan.ellipse import StatedEllipse
from rangectl.plan.fields import (
    Angle,
    Choice,
    Distance,
    Duration,
    FilePath,
    Flag,
    Gain,
    Level,
    Margin,
    Name,
    OrOff,
    Problem,
    Section,
    Spread,
    is_off,
    resolve_path,
    whole,
    within,
)
from rangectl.plan.recorded import Facing, RecordedSet, list_or_set

MAX_REPEATS = 500
LATEST = "latest"
USUAL_ORIENTATIONS = (0.0, 90.0)
LEAKAGE_ORIENTATIONS = {"direct": 3, "ratio": 5}
"""Each method needs this many orientations to solve for leakage."""
_FILE_NAME = re.compile(r"\.(csv|tsv|txt|dat|xlsx|h5)$", re.I)

Orientations = Annotated[tuple[Angle, ...], Field(max_length=360)]


def distinct_orientations(rolls_deg: Any) -> int:
    """Count the orientations. Two that are half a turn apart show the probe one polarization."""
    return len({round(roll % 180, 3) % 180 for roll in rolls_deg})


class Swept(NamedTuple):
    """This says which ports have a sweep at an orientation."""

    roll_deg: float
    a: bool
    b: bool


class StandardUncertainty(Section):
    """Each value is a 95% half-width."""

    axial_ratio: Margin | None = None
    ellipticity: Spread | None = None
    """For a nearly linear standard, state the error of the ellipticity angle."""
    tilt: Spread | None = None
    gain: Margin | None = None

    def check(self) -> None:
        if len(self.given("axial_ratio", "ellipticity")) == 2:
            raise Problem("give axial_ratio or ellipticity, not both")


class Standard(StatedEllipse):
    """The file gives what the keys do not. With neither, this plan's three_antenna measures it."""

    name: Name
    gain: Gain | None = None
    file: FilePath | None = None
    """This names a table, or a three-antenna run."""
    column: Name | None = None
    """Give the title of the table's column of gain, where it has several or an unusual one."""
    offset: Distance | None = None
    """Its phase centre stands this far ahead of the axes' crossing."""
    uncertainty: StandardUncertainty = StandardUncertainty()

    @classmethod
    def expand(cls, value: Any) -> Any:
        gain = value.get("gain") if isinstance(value, dict) else None
        if isinstance(gain, str) and _FILE_NAME.search(gain) and "file" not in value:
            return value | {"gain": None, "file": gain}
        return value

    def check(self) -> None:
        if self.states_polarization():
            self.require_complete()

    def states_polarization(self) -> bool:
        return bool(self.given("axial_ratio", "tilt", "sense"))


class RecordedOrientation(Section):
    roll: Angle
    a: FilePath | None = None
    b: FilePath | None = None

    def check(self) -> None:
        if not self.given("a", "b"):
            raise Problem("is missing; give a file for port a, port b or both", "a")


def _clock_time(value: Any) -> str:
    parts = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::00)?\s*([ap]m)?", str(value).lower())
    if not parts or (parts[3] and not 1 <= int(parts[1]) <= 12):
        raise ValueError(f"{str(value)!r} is not a time of day; write it like 06:00")
    hour = int(parts[1]) % 12 + 12 * (parts[3] == "pm") if parts[3] else int(parts[1])
    return f"{hour:02}:{parts[2]}"


class Repeat(Section):
    every: Annotated[float, within(units.DURATION, 1, 604800, "s")]
    count: Annotated[int, whole(2, MAX_REPEATS)] | None = None
    until: Annotated[str, BeforeValidator(_clock_time)] | None = None
    """Repeats end when the local clock next shows this time."""
    warm_up: Duration = 0.0
    """RF is on for this long before the first repeat."""
    keep_rf_on: Flag = False

    def check(self) -> None:
        if len(self.given("count", "until")) != 1:
            raise Problem("give count or until")


class Accept(Section):
    """Each limit may be `off`."""

    drift: OrOff[Level] = -40.0
    """This limits the polarization error from using one repeat's calibration for another's."""
    signal_to_noise: OrOff[Margin] = 40.0
    condition: OrOff[Annotated[float, within(units.COUNT, 1, 1e6)]] = 10.0
    min_repeats: Annotated[int, whole(1, MAX_REPEATS)] | None = None
    """The default is more than half of the planned repeats."""
    change: OrOff[Level] = -30.0
    """This limits the same error as `drift`, against the last accepted calibration that fits."""
    level: OrOff[Margin] = 1.0
    """The level may move this much between repeats, or since that calibration."""
    residual: OrOff[Level] = -30.0
    """This limits the misfit. It needs 3 roll angles, or 4 with the ratio method."""


def _use(value: Any) -> str:
    return LATEST if fold(str(value)) == LATEST else str(resolve_path(value))


class Calibration(Section):
    shorthand_types = ("string",)

    ideal: Flag = False
    """`calibration: none` is short for true here, and takes the probe as ideal."""
    use: Annotated[str, BeforeValidator(_use)] | None = None
    """Name an earlier run, or `latest` for the newest accepted calibration that fits."""
    max_age: Duration | None = None
    standard: Standard | None = None
    orientations: Orientations | None = None
    """The default is 0 and 90, with a third that checks them and takes out the cable's flex."""
    method: Choice[Literal["direct", "ratio", "copolar"]] = "direct"
    leakage: Flag = False
    """Solve for what reaches the receiver past the antennas, and take it out."""
    recorded: Annotated[
        tuple[RecordedOrientation, ...] | RecordedSet, list_or_set(RecordedOrientation)
    ] = ()
    at: Facing | None = None
    """Say where a recorded standard faces the probe, if its files hold other positions too."""
    repeat: Repeat | None = None
    accept: Accept | None = None

    @classmethod
    def expand(cls, value: Any) -> Any:
        if isinstance(value, str) and fold(value) == "none":
            return {"ideal": True}
        if value is not None and is_off(value):
            raise ValueError("to measure with no calibration, write `calibration: none`")
        return value

    def check(self) -> None:
        fields = type(self).model_fields
        changed = [key for key, each in fields.items() if getattr(self, key) != each.default]
        if self.ideal:
            if len(changed) > 1:
                raise Problem("does not go with an ideal probe", changed[1])
            return
        if self.use:
            if others := [key for key in changed if key not in ("use", "max_age")]:
                raise Problem("belongs to a new calibration, not to `use`", others[0])
            return
        if self.standard is None:
            raise Problem(
                "give a standard, or `use` an earlier calibration; "
                "or write `calibration: none` to take the probe as ideal"
            )
        if self.max_age is not None:
            raise Problem("goes with `use`", "max_age")
        if self.at and not isinstance(self.recorded, RecordedSet):
            raise Problem(
                "is for a recorded table or pattern of names. A list names the sweeps that face "
                "the probe; and on a live range, the axis's `offset` makes angle 0 face it",
                "at",
            )
        if self.recorded and self.repeat:
            raise Problem("recorded sweeps cannot be repeated", "repeat")
        if not self.recorded:
            if self.orientations is not None or self.leakage:
                self.check_sweeps([Swept(each, a=True, b=True) for each in self.orientations or ()])
        elif not isinstance(self.recorded, RecordedSet):
            self.check_sweeps([Swept(e.roll, bool(e.a), bool(e.b)) for e in self.recorded])

    def check_sweeps(self, swept: Sequence[Swept]) -> None:
        """Raise Problem unless the method can use these sweeps."""
        if self.leakage:
            self._check_leakage(swept)
        one_port = [at for at, each in enumerate(swept) if not (each.a and each.b)]
        if one_port and self.method == "ratio":
            raise Problem("the ratio method needs both ports at each roll", "recorded", one_port[0])
        if self.method == "copolar" and self.recorded and len(one_port) < len(swept):
            raise Problem("with `copolar`, give only the co-polar port at each roll", "recorded")
        if swept and not any(each.a for each in swept):
            raise Problem("give the sweeps of a probe's only port as `a`", "recorded", 0, "b")
        needed = 3 if self.method == "ratio" else 2
        if one_port or (self.method == "copolar" and swept):
            return
        if distinct_orientations(each.roll_deg for each in swept) < needed:
            raise Problem(
                f"the {self.method} method needs {needed} or more orientations that differ by "
                f"other than 180°, such as {'[0, 45, 90, 135]' if needed == 3 else '[0, 90]'}",
                "recorded" if self.recorded else "orientations",
            )

    def _check_leakage(self, swept: Sequence[Swept]) -> None:
        if self.method == "copolar" or len({(each.a, each.b) for each in swept}) > 1:
            raise Problem("needs every port swept at every orientation", "leakage")
        needed = LEAKAGE_ORIENTATIONS[self.method]
        if len({round(each.roll_deg % 360, 3) % 360 for each in swept}) < needed:
            raise Problem(
                f"with the {self.method} method it needs {needed} or more orientations round a "
                "whole turn, such as [-135, -90, -45, 0, 45, 90, 135, 180]",
                "leakage",
            )
