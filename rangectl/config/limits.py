"""A measurement's limits: on its results, and on the figures of its pattern."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from rangectl.config.fields import (
    AXES,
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
from rangectl.parsing import units

OF_POLARIZATION = ("axial_ratio", "sense", "tilt", "xpd")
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


class Bounds(Section):
    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is None and self.max is None:
            raise Problem("give min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise Problem("min is above max")
        return self


class DecibelBounds(Bounds):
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


class TiltBounds(Bounds):
    """Tilt wraps, so 85 to 95 takes in -88."""

    min: Angle
    max: Angle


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


class EfficiencyBounds(Bounds):
    """In dB, or in percent with its sign."""

    min: (
        Annotated[float, BeforeValidator(_efficiency_db, json_schema_input_type=float | str)] | None
    ) = None
    max: (
        Annotated[float, BeforeValidator(_efficiency_db, json_schema_input_type=float | str)] | None
    ) = None


class PeakBounds(DecibelBounds):
    @classmethod
    def expand(cls, value: Any) -> Any:
        for key, each in value.items() if isinstance(value, dict) else ():
            if str(each).strip().lower().endswith("dbic"):
                raise Problem("is on both polarizations together, in dBi; `gain` takes dBic", key)
        return value


class RatioBounds(Bounds):
    min: Decibels | None = None
    max: Decibels | None = None


class SidelobeBounds(RatioBounds):
    @model_validator(mode="after")
    def _below_the_peak(self) -> Self:
        for key in self.given("min", "max"):
            if (level := getattr(self, key)) > 0:
                raise Problem(f"is the level against the peak; write {-level:g} dB", key)
        return self


class WidthBounds(Bounds):
    min: Annotated[float, within(units.ANGLE, 0, 360, "degrees")] | None = None
    max: Annotated[float, within(units.ANGLE, 0, 360, "degrees")] | None = None


class DistanceBounds(Bounds):
    min: Distance | None = None
    max: Distance | None = None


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
    peak_gain: PeakBounds | None = None
    directivity: PeakBounds | None = None
    efficiency: EfficiencyBounds | None = None
    beamwidth: WidthBounds | None = None
    """At half power, in each cut through the peak."""
    sidelobe: SidelobeBounds | None = None
    front_to_back: RatioBounds | None = None
    phase_center_x: DistanceBounds | None = None
    phase_center_y: DistanceBounds | None = None
    phase_center_z: DistanceBounds | None = None
    phase_center_residual: WidthBounds | None = None
    axial_ratio_beamwidth: WidthBounds | None = None
    axial_ratio_bandwidth: BandwidthBounds | None = None
    band: Interval[Frequency] | None = None
    region: Region = Region()

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.given("gain", *OF_POLARIZATION, *FIGURE_KEYS):
            raise Problem(
                "give axial_ratio, sense, tilt, gain or xpd; or a figure, such as beamwidth"
            )
        if self.sense == "linear":
            raise Problem("no real antenna is exactly linear; limit its axial ratio", "sense")
        ascending(self.band, "band")
        return self
