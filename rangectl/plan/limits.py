"""A measurement's limits: on its results, and on the figures of its pattern."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, create_model

from rangectl.model import units
from rangectl.model.axes import SCAN_AXES
from rangectl.model.quantities import LIMITED
from rangectl.plan import fields
from rangectl.plan.axis_keys import axis_keys, coordinate
from rangectl.plan.fields import Frequency, Interval, Problem, Section, ascending, choice
from rangectl.plan.limit_line import BoundLine, crosses, or_line, values_of, written_values

DecisionRule = fields.Choice[Literal["guarded", "simple", "four-outcomes"]]
_NOT_OVER_ANGLE = (
    "a figure has one value for a whole cut, so its line must be over frequency. For an envelope "
    "over angle, limit `copolar_level` in dB against the peak, or `gain` in dBi"
)


class Bounds(Section):
    min: float | BoundLine | None = None
    max: float | BoundLine | None = None

    def check(self) -> None:
        if self.min is None and self.max is None:
            raise Problem("give min, max or both")
        if self.min is not None and self.max is not None and crosses(self.min, self.max):
            raise Problem("min is above max")

    def lines(self) -> dict[str, BoundLine]:
        """Return those of `min` and `max` that are lines."""
        return {side: each for side, each in self if isinstance(each, BoundLine)}


def _is_in_dbic(bounds: dict[str, Any], side: str) -> bool:
    written = written_values(bounds.get(side))
    in_dbic = any(each.endswith("dbic") for each in written)
    if in_dbic and any(each.endswith(("dbi", "dbd")) for each in written):
        raise Problem("a line is either in dBic or in dBi, not in both", side)
    return in_dbic


class _OnGain(Bounds):
    dbic: tuple[Annotated[Literal["min", "max"], choice("min", "max")], ...] = ()
    """The bounds that are on the intended hand's gain. Writing one in dBic puts it here."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        if not isinstance(value, dict) or "dbic" in value:
            return value
        return value | {"dbic": [side for side in ("min", "max") if _is_in_dbic(value, side)]}


class _OnTilt(Bounds):
    """Tilt wraps, so 85 to 95 takes in -88."""

    def check(self) -> None:
        super().check()
        if len({(each.over, each.ends) for each in self.lines().values()}) > 1:
            raise Problem("the two lines of a tilt must have the same ends")


class _OnPeak(Bounds):
    @classmethod
    def expand(cls, value: Any) -> Any:
        for side in value if isinstance(value, dict) else ():
            if _is_in_dbic(value, side):
                raise Problem("is on both polarizations together, in dBi; `gain` takes dBic", side)
        return value


class _BelowPeak(Bounds):
    def check(self) -> None:
        super().check()
        for side in self.given("min", "max"):
            if (level := max(values_of(getattr(self, side)))) > 0:
                raise Problem(f"is the level against the peak; write {-level:g} dB", side)


def _efficiency_db(value: Any) -> float:
    text = fields.scalar(value).strip()
    if text.endswith("%"):
        if not 0 < (share := units.parse_quantity(text, units.SHARE)) <= 10:
            raise ValueError(f"{text} is impossible; write it like 60% or -2 dB")
        return 10 * math.log10(share)
    decibels = units.parse_quantity(text, units.RATIO)
    if not -300 <= decibels <= (10 if text.lower().endswith("db") else 0):
        raise ValueError(f"{text} is not an efficiency; write it like 60% or -2 dB")
    return decibels


def _bounds(name: str, kind: Any, base: type[Bounds] = Bounds) -> type[Bounds]:
    """Return a section whose `min` and `max` are values of one kind, or lines of them."""
    bound: Any = kind if kind is Frequency else Annotated[float | BoundLine, or_line(kind)]
    key: Any = (bound, ...) if base is _OnTilt else (bound | None, None)
    return create_model(f"{name}Bounds", __base__=base, __doc__=base.__doc__, min=key, max=key)


BOUNDS: dict[str, Any] = {
    "decibels": (DecibelBounds := _bounds("Decibel", fields.Gain)),
    "gain": _bounds("Gain", fields.Gain, _OnGain),
    "sense": fields.Sense,
    "tilt": (TiltBounds := _bounds("Tilt", fields.Angle, _OnTilt)),
    "efficiency": _bounds("Efficiency", Annotated[float, BeforeValidator(_efficiency_db)]),
    "peak": _bounds("Peak", fields.Gain, _OnPeak),
    "ratio": _bounds("Ratio", fields.Decibels),
    "below_peak": _bounds("BelowPeak", fields.Decibels, _BelowPeak),
    "width": _bounds("Width", Annotated[float, fields.within(units.ANGLE, 0, 360, "degrees")]),
    "distance": _bounds("Distance", fields.Distance),
    "bandwidth": _bounds("Bandwidth", Frequency),
}
"""A quantity's `bounds` chooses one of these ways to write a limit."""


@axis_keys(lambda axis: (fields.Ascending[coordinate(axis)] | None, None))  # type: ignore[misc]
class Region(Section):
    cone: fields.Spread | None = None
    """The largest angle from boresight."""

    def spans(self) -> dict[str, tuple[float, float]]:
        """Return the two ends of each axis that it names."""
        return {name: getattr(self, name) for name in self.given(*SCAN_AXES)}


if TYPE_CHECKING:

    class _QuantityKeys(Section):
        sense: str | None = None
else:
    _keys = {key: (BOUNDS[each.bounds] | None, None) for key, each in LIMITED.items()}
    _QuantityKeys = create_model("QuantityKeys", __base__=Section, **_keys)


class Limit(_QuantityKeys):
    """Bounds on some quantities, in a band and a region."""

    name: fields.Name | None = None
    band: Interval[Frequency] | None = None
    region: Region = Region()

    def bounds(self) -> dict[str, Bounds]:
        """Return the bounds by key. The sense has neither min nor max."""
        keys = self.given(*LIMITED)
        return {k: Bounds.model_construct() if k == "sense" else getattr(self, k) for k in keys}

    def check(self) -> None:
        if not self.bounds():
            raise Problem(
                "give axial_ratio, sense, tilt, gain or xpd; or a figure, such as beamwidth"
            )
        if self.sense == "linear":
            raise Problem("no real antenna is exactly linear; limit its axial ratio", "sense")
        ascending(self.band, "band")
        for key, bounds in self.bounds().items():
            for side, line in bounds.lines().items():
                if LIMITED[key].is_figure and line.over != "frequency":
                    raise Problem(_NOT_OVER_ANGLE, key, side)
                band = self.band if line.over == "frequency" else None
                if band and not (line.ends[0] <= band[0] and band[1] <= line.ends[1]):
                    raise Problem("the line must reach both ends of the `band`", key, side)


class _OrFilesSchema:
    @staticmethod
    def __get_pydantic_json_schema__(core_schema: Any, handler: Any) -> Any:
        listed, path = handler(core_schema), {"type": "string"}
        return {"anyOf": [listed | {"items": {"anyOf": [listed["items"], path]}}, path]}


Limits = Annotated[tuple[Limit, ...], _OrFilesSchema]
"""`load_plan` has put a file's list in the place of its name."""
