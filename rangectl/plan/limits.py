"""A measurement's limits: on its results, and on the figures of its pattern."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, create_model, model_validator

from rangectl.model import units
from rangectl.model.axes import AXES
from rangectl.model.quantities import LIMITED
from rangectl.plan.fields import (
    Angle,
    Decibels,
    Distance,
    Frequency,
    Gain,
    Interval,
    Name,
    Problem,
    Section,
    Sense,
    Spread,
    ascending,
    choice,
    scalar,
    within,
)
from rangectl.plan.limit_line import BoundLine, crosses, or_line, values_of, written_values

_NOT_OVER_ANGLE = (
    "a figure has one value for a whole cut, so its line must be over frequency. For an envelope "
    "over angle, limit `copolar_level` in dB against the peak, or `gain` in dBi"
)


_GainBound = Annotated[float | BoundLine, or_line(Gain)]
_AngleBound = Annotated[float | BoundLine, or_line(Angle)]
_RatioBound = Annotated[float | BoundLine, or_line(Decibels)]
_DistanceBound = Annotated[float | BoundLine, or_line(Distance)]
_WidthBound = Annotated[
    float | BoundLine, or_line(Annotated[float, within(units.ANGLE, 0, 360, "degrees")])
]


class Bounds(Section):
    min: float | BoundLine | None = None
    max: float | BoundLine | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is None and self.max is None:
            raise Problem("give min, max or both")
        if self.min is not None and self.max is not None and crosses(self.min, self.max):
            raise Problem("min is above max")
        return self

    def lines(self) -> dict[str, BoundLine]:
        """Those of `min` and `max` that are lines."""
        both = {"min": self.min, "max": self.max}
        return {side: each for side, each in both.items() if isinstance(each, BoundLine)}


class DecibelBounds(Bounds):
    min: _GainBound | None = None
    max: _GainBound | None = None


def _is_in_dbic(bounds: dict[str, Any], side: str) -> bool:
    written = written_values(bounds.get(side))
    in_dbic = any(each.endswith("dbic") for each in written)
    if in_dbic and any(each.endswith(("dbi", "dbd")) for each in written):
        raise Problem("a line is either in dBic or in dBi, not in both", side)
    return in_dbic


class GainBounds(DecibelBounds):
    dbic: tuple[Annotated[Literal["min", "max"], choice("min", "max")], ...] = ()
    """The bounds that are on the intended hand's gain. Writing one in dBic puts it here."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        if not isinstance(value, dict) or "dbic" in value:
            return value
        return value | {"dbic": [side for side in ("min", "max") if _is_in_dbic(value, side)]}


class TiltBounds(Bounds):
    """Tilt wraps, so 85 to 95 takes in -88."""

    min: _AngleBound
    max: _AngleBound

    @model_validator(mode="after")
    def _judged_together(self) -> Self:
        if len({(each.over, each.ends) for each in self.lines().values()}) > 1:
            raise Problem("the two lines of a tilt must have the same ends")
        return self


def _efficiency_db(value: Any) -> float:
    text = scalar(value).strip()
    if text.endswith("%"):
        if not 0 < (share := units.parse_quantity(text, units.SHARE)) <= 10:
            raise ValueError(f"{text} is impossible; write it like 60% or -2 dB")
        return 10 * math.log10(share)
    decibels = units.parse_quantity(text, units.RATIO)
    if not -300 <= decibels <= (10 if text.lower().endswith("db") else 0):
        raise ValueError(f"{text} is not an efficiency; write it like 60% or -2 dB")
    return decibels


_EfficiencyBound = Annotated[
    float | BoundLine, or_line(Annotated[float, BeforeValidator(_efficiency_db)])
]


class EfficiencyBounds(Bounds):
    """In dB, or in percent with its sign."""

    min: _EfficiencyBound | None = None
    max: _EfficiencyBound | None = None


class PeakBounds(DecibelBounds):
    @classmethod
    def expand(cls, value: Any) -> Any:
        for side in value if isinstance(value, dict) else ():
            if _is_in_dbic(value, side):
                raise Problem("is on both polarizations together, in dBi; `gain` takes dBic", side)
        return value


class RatioBounds(Bounds):
    min: _RatioBound | None = None
    max: _RatioBound | None = None


class BelowPeakBounds(RatioBounds):
    @model_validator(mode="after")
    def _below_the_peak(self) -> Self:
        for side in self.given("min", "max"):
            if (level := max(values_of(getattr(self, side)))) > 0:
                raise Problem(f"is the level against the peak; write {-level:g} dB", side)
        return self


class WidthBounds(Bounds):
    min: _WidthBound | None = None
    max: _WidthBound | None = None


class DistanceBounds(Bounds):
    min: _DistanceBound | None = None
    max: _DistanceBound | None = None


class BandwidthBounds(Bounds):
    min: Frequency | None = None
    max: Frequency | None = None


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


BOUNDS: dict[str, Any] = {
    "decibels": DecibelBounds,
    "gain": GainBounds,
    "sense": Sense,
    "tilt": TiltBounds,
    "efficiency": EfficiencyBounds,
    "peak": PeakBounds,
    "ratio": RatioBounds,
    "below_peak": BelowPeakBounds,
    "width": WidthBounds,
    "distance": DistanceBounds,
    "bandwidth": BandwidthBounds,
}
"""How a limit is written, by the `bounds` of its quantity."""

if TYPE_CHECKING:
    _QuantityKeys = Section
else:
    _QuantityKeys = create_model(
        "QuantityKeys",
        __base__=Section,
        **{key: (BOUNDS[each.bounds] | None, None) for key, each in LIMITED.items()},
    )


class Limit(_QuantityKeys):
    """Bounds on some quantities, in a band and a region."""

    name: Name | None = None
    band: Interval[Frequency] | None = None
    region: Region = Region()

    def bounds(self) -> dict[str, Bounds]:
        """By key, for all that it limits. The sense has neither min nor max."""
        keys = self.given(*LIMITED)
        return {k: Bounds.model_construct() if k == "sense" else getattr(self, k) for k in keys}

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.bounds():
            raise Problem(
                "give axial_ratio, sense, tilt, gain or xpd; or a figure, such as beamwidth"
            )
        if getattr(self, "sense", None) == "linear":
            raise Problem("no real antenna is exactly linear; limit its axial ratio", "sense")
        ascending(self.band, "band")
        return self

    @model_validator(mode="after")
    def _lines_fit(self) -> Self:
        for key, bounds in self.bounds().items():
            for side, line in bounds.lines().items():
                if LIMITED[key].is_figure and line.over != "frequency":
                    raise Problem(_NOT_OVER_ANGLE, key, side)
                band = self.band if line.over == "frequency" else None
                if band and not (line.ends[0] <= band[0] and band[1] <= line.ends[1]):
                    raise Problem("the line must reach both ends of the `band`", key, side)
        return self


class _OrFilesSchema:
    @staticmethod
    def __get_pydantic_json_schema__(core_schema: Any, handler: Any) -> Any:
        listed, path = handler(core_schema), {"type": "string"}
        return {"anyOf": [listed | {"items": {"anyOf": [listed["items"], path]}}, path]}


Limits = Annotated[tuple[Limit, ...], _OrFilesSchema]
"""`load_plan` has put a file's list in the place of its name."""
