"""The `calibration` and `three_antenna` sections."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from rangectl.config.ellipse import StatedEllipse
from rangectl.config.fields import (
    Angle,
    Duration,
    FilePath,
    Flag,
    Gain,
    Length,
    Level,
    Margin,
    Name,
    OrOff,
    Problem,
    Section,
    Spread,
    choice,
    is_on,
    resolve_path,
    suggestion,
    whole,
    within,
)
from rangectl.config.measurement import Expectation
from rangectl.parsing import units
from rangectl.parsing.document import fold

MAX_REPEATS = 500
LATEST = "latest"
PAIRS = ((0, 1), (0, 2), (1, 2))
"""The three-antenna method's (source, receiving) antennas, by their place in the plan."""

Orientations = Annotated[tuple[Angle, ...], Field(max_length=360)]


def distinct_orientations(rolls_deg: Any) -> int:
    """Half a turn shows the probe the same polarization again."""
    return len({round(roll % 180, 3) % 180 for roll in rolls_deg})


class StandardUncertainty(Section):
    """95% half-widths."""

    axial_ratio: Margin | None = None
    ellipticity: Spread | None = None
    """Of the ellipticity angle: the way to state it for a nearly linear standard."""
    tilt: Spread | None = None
    gain: Margin | None = None

    @model_validator(mode="after")
    def _once(self) -> Self:
        if len(self.given("axial_ratio", "ellipticity")) == 2:
            raise Problem("give axial_ratio or ellipticity, not both")
        return self


class Standard(StatedEllipse):
    """Give its polarization, or a file; or neither, if this plan's three_antenna measures it."""

    name: Name
    gain: Gain | None = None
    file: FilePath | None = None
    """A table, or a three-antenna run."""
    uncertainty: StandardUncertainty = StandardUncertainty()

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.given("axial_ratio", "tilt", "sense"):
            if self.file:
                raise Problem("give a file or a polarization, not both", "file")
            self.require_complete()
        return self

    def is_from_three_antenna(self) -> bool:
        return not self.given("axial_ratio", "sense", "file")


class RecordedOrientation(Section):
    roll: Angle
    a: FilePath
    b: FilePath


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
    """The next time that the local clock shows this."""
    warm_up: Duration = 0.0
    """With RF on, before the first repeat."""
    keep_rf_on: Flag = False

    @model_validator(mode="after")
    def _one_end(self) -> Self:
        if len(self.given("count", "until")) != 1:
            raise Problem("give count or until")
        return self


class Accept(Section):
    """Each limit may be `off`."""

    drift: OrOff[Level] = -40.0
    """The worst polarization error from using one repeat's calibration for another's."""
    signal_to_noise: OrOff[Margin] = 40.0
    condition: OrOff[Annotated[float, within(units.COUNT, 1, 1e6)]] = 10.0
    min_repeats: Annotated[int, whole(1, MAX_REPEATS)] | None = None
    """Left out: more than half of those planned."""
    change: OrOff[Level] = -30.0
    """As drift, against the last accepted calibration that fits."""
    level: OrOff[Margin] = 1.0
    """The most that the level may move between repeats, or since that calibration."""
    residual: OrOff[Level] = -30.0
    """What the fit leaves unexplained, where there is an orientation to spare."""


def _use(value: Any) -> str:
    return LATEST if fold(str(value)) == LATEST else str(resolve_path(value))


class Calibration(Section):
    use: Annotated[str, BeforeValidator(_use)] | None = None
    """An earlier run, or `latest` for the newest accepted calibration that fits."""
    max_age: Duration | None = None
    standard: Standard | None = None
    orientations: Orientations = (0.0, 90.0)
    method: Annotated[Literal["direct", "ratio"], choice("direct", "ratio")] = "direct"
    recorded: tuple[RecordedOrientation, ...] = ()
    repeat: Repeat | None = None
    accept: Accept | None = None

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.use:
            fields = type(self).model_fields
            for key in ("standard", "orientations", "method", "recorded", "repeat", "accept"):
                if getattr(self, key) != fields[key].default:
                    raise Problem("belongs to a new calibration, not to `use`", key)
            return self
        if self.standard is None:
            raise Problem("give a standard, or `use` an earlier calibration")
        if self.max_age is not None:
            raise Problem("goes with `use`", "max_age")
        if self.recorded and self.repeat:
            raise Problem("recorded sweeps cannot be repeated", "repeat")
        needed = 3 if self.method == "ratio" else 2
        if distinct_orientations(self.rolls_deg()) < needed:
            raise Problem(
                f"the {self.method} method needs {needed} or more orientations that differ by "
                f"other than 180°, such as {'[0, 45, 90, 135]' if needed == 3 else '[0, 90]'}",
                "recorded" if self.recorded else "orientations",
            )
        return self

    def rolls_deg(self) -> tuple[float, ...]:
        return tuple(each.roll for each in self.recorded) or self.orientations


class UnknownAntenna(Section):
    name: Name
    nominal_tilt: Angle | None = None
    """Within 30 degrees or so. One antenna that is far from circular needs it."""
    expect: Expectation | None = None


class RecordedPair(Section):
    source: Name
    receive: Name
    roll: Angle
    file: FilePath


class Through(Section):
    """`true` sweeps the joined cables; a path gives a recorded sweep of them."""

    shorthand_types = ("boolean", "string")

    file: FilePath | None = None
    attenuation: Margin = 0.0
    """Of a pad that is in the path only for this sweep."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {} if is_on(value) else {"file": value} if isinstance(value, str) else value


class ThreeAntenna(Section):
    antennas: tuple[UnknownAntenna, ...]
    """The second is used both ways, so it must be reciprocal."""
    distance: Length | None = None
    orientations: Orientations = (0.0, 90.0)
    through: OrOff[Through] = None
    recorded: tuple[RecordedPair, ...] = ()

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        names = self.names()
        if len(names) != 3 or len(set(names)) != 3:
            raise Problem("needs three antennas with different names", "antennas")
        if all(each.nominal_tilt is None for each in self.antennas):
            raise Problem(
                "give one antenna a nominal_tilt, or every tilt could be wrong by 90°", "antennas"
            )
        if self.through and bool(self.through.file) != bool(self.recorded):
            raise Problem("is a file for recorded pairs, and `true` for live ones", "through")
        for index, entry in enumerate(self.recorded):
            for key in ("source", "receive"):
                if (name := getattr(entry, key)) not in names:
                    advice = suggestion(name, names)
                    raise Problem(f"{name!r} is not an antenna; {advice}", "recorded", index, key)
            if self.pair_of(entry) is None:
                raise Problem(
                    "the source must come before the receiving antenna in `antennas`",
                    "recorded",
                    index,
                )
        for pair, (source, receive) in enumerate(PAIRS):
            rolls = [each.roll for each in self.recorded if self.pair_of(each) == pair]
            if distinct_orientations(rolls if self.recorded else self.orientations) < 2:
                raise Problem(
                    f"{names[source]} to {names[receive]} needs two orientations, such as 0 and 90",
                    "recorded" if self.recorded else "orientations",
                )
        return self

    def names(self) -> list[str]:
        return [each.name for each in self.antennas]

    def pair_of(self, entry: RecordedPair) -> int | None:
        pair = (self.names().index(entry.source), self.names().index(entry.receive))
        return PAIRS.index(pair) if pair in PAIRS else None
