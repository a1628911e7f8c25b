"""A measurement's limits: on its results, and on the figures of its pattern."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from rangectl.model import units
from rangectl.model.axes import AXES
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

RESULT_KEYS = ("axial_ratio", "gain", "xpd", "sense", "tilt", "copolar_level", "crosspolar_level")
"""The limits on the result at each position and frequency."""
OF_POLARIZATION = ("axial_ratio", "sense", "tilt", "xpd", "crosspolar_level")
FIGURE_KEYS = {
    "peak_gain": "peak_gain_dbi",
    "directivity": "directivity_dbi",
    "efficiency": "efficiency_db",
    "beamwidth": "beamwidth_deg",
    "sidelobe": "sidelobe_db",
    "front_to_back": "front_to_back_db",
    "phase_center_x": "phase_center_x_m",
    "phase_center_y": "phase_center_y_m",
    "phase_center_z": "phase_center_z_m",
    "phase_center_residual": "phase_center_residual_deg",
    "axial_ratio_beamwidth": "axial_ratio_beamwidth_deg",
    "axial_ratio_bandwidth": "axial_ratio_bandwidth_hz",
}
"""The limits on figures, and the column of `metrics` that each is on."""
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


class Limit(Section):
    name: Name | None = None
    axial_ratio: DecibelBounds | None = None
    sense: Sense | None = None
    tilt: TiltBounds | None = None
    gain: GainBounds | None = None
    xpd: DecibelBounds | None = None
    """Cross-polar discrimination."""
    copolar_level: BelowPeakBounds | None = None
    """Against the scan's co-polar peak at the same frequency."""
    crosspolar_level: BelowPeakBounds | None = None
    """Against that same peak."""
    peak_gain: PeakBounds | None = None
    directivity: PeakBounds | None = None
    efficiency: EfficiencyBounds | None = None
    beamwidth: WidthBounds | None = None
    """At half power, in each cut through the peak."""
    sidelobe: BelowPeakBounds | None = None
    front_to_back: RatioBounds | None = None
    phase_center_x: DistanceBounds | None = None
    phase_center_y: DistanceBounds | None = None
    phase_center_z: DistanceBounds | None = None
    phase_center_residual: WidthBounds | None = None
    axial_ratio_beamwidth: WidthBounds | None = None
    axial_ratio_bandwidth: BandwidthBounds | None = None
    band: Interval[Frequency] | None = None
    region: Region = Region()

    def bounds(self) -> dict[str, Bounds]:
        """By key, for all that it limits. The sense has neither min nor max."""
        keys = self.given(*RESULT_KEYS, *FIGURE_KEYS)
        return {k: Bounds.model_construct() if k == "sense" else getattr(self, k) for k in keys}

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.bounds():
            raise Problem(
                "give axial_ratio, sense, tilt, gain or xpd; or a figure, such as beamwidth"
            )
        if self.sense == "linear":
            raise Problem("no real antenna is exactly linear; limit its axial ratio", "sense")
        ascending(self.band, "band")
        return self

    @model_validator(mode="after")
    def _lines_fit(self) -> Self:
        for key, bounds in self.bounds().items():
            for side, line in bounds.lines().items():
                if key in FIGURE_KEYS and line.over != "frequency":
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
