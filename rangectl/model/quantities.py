"""The one table of result columns and pattern figures.

Limits, results files, exports, xarray, the terminal and the report all read it. A new column is a
row here. A new figure is a row here, and its value in analysis/figures.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Flag, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.model.components import Components, Copolar, intended_parts
from rangectl.model.flags import Flag as ResultFlag
from rangectl.model.flags import flag_names
from rangectl.polarization.ellipse import NO_SENSE, SENSE_NAMES
from rangectl.polarization.variances import TERMS

Columns = dict[str, NDArray[Any]]
"""Each column is an array (position, frequency), under its name."""
LEVEL = "level"
"""This stands for the unit of gain: dBi, or dB where the gain is only relative."""


class Needs(Flag):
    """A quantity has a value only if these things were measured."""

    NOTHING = 0
    POLARIZATION = auto()
    GAIN = auto()
    """It needs a calibration with a standard of known gain."""
    RELATIVE_GAIN = auto()
    """It needs a level that is not a gain."""
    POLARIZATION_INTERVAL = auto()
    GAIN_INTERVAL = auto()
    DIRECTIONS = auto()
    """It needs more than one direction."""
    CUT = auto()
    """It needs a cut through the beam. Each cut has its own value."""
    BACK = auto()
    """It needs the direction opposite to the peak."""
    SPHERE = auto()


@dataclass(frozen=True)
class Quantity:
    key: str
    label: str
    unit: str
    needs: Needs = Needs.NOTHING
    bounds: str = ""
    """This key of `BOUNDS` in plan/limits.py says how a limit is written. Empty allows none."""
    compute: Callable[[Components], NDArray[Any]] | None = None
    """This gives a column. It is None for a figure, and for a column that repeats another."""
    decimals: int = 2
    words: Callable[[int], str] | None = None
    """For a column of codes, this gives each code's meaning."""

    @property
    def is_figure(self) -> bool:
        return self.key in FIGURES

    @property
    def limit(self) -> str:
        """Return the key that puts a limit on it in a plan: its own, less the unit."""
        return self.key.rsplit("_", 1)[0] + ("_level" if self.unit == LEVEL else "")


_POLAR, _GAIN, _BEAM = Needs.POLARIZATION, Needs.GAIN, Needs.DIRECTIONS
_INTERVAL, _RELATIVE = Needs.POLARIZATION_INTERVAL, Needs.RELATIVE_GAIN


def _level_and_phase(part: str, label: str) -> Iterator[Quantity]:
    yield Quantity(f"{part}_db", f"{label} level", LEVEL, _POLAR, "", lambda c: c.level_db[part])
    key = f"{part}_phase_deg"
    yield Quantity(key, f"{label} phase", "deg", _POLAR, "", lambda c: c.phase_deg(part))


def _interval(key: str, label: str, unit: str, at: int, needs: Needs = _INTERVAL) -> Quantity:
    return Quantity(key, label, unit, needs, compute=lambda c: c.intervals[at])


def _by_key(*quantities: Quantity) -> dict[str, Quantity]:
    return {each.key: each for each in quantities}


COLUMNS = _by_key(
    Quantity(
        "axial_ratio_db",
        "axial ratio; infinite if linear",
        "dB",
        _POLAR,
        "decibels",
        lambda c: c.shape.axial_ratio_db,
    ),
    Quantity(
        "tilt_deg",
        "tilt from the antenna's Ludwig-3 x axis; NaN if circular",
        "deg",
        _POLAR,
        "tilt",
        lambda c: c.tilt_deg,
    ),
    Quantity(
        "sense",
        "1 right, 0 linear, -1 left, -128 no result",
        "",
        _POLAR,
        "sense",
        lambda c: c.shape.sense,
        words=lambda code: SENSE_NAMES.get(code, ""),
    ),
    Quantity("gain_dbi", "total realized gain", "dBi", _GAIN, "gain", lambda c: c.total_db),
    Quantity("relative_gain_db", "total level", LEVEL, _RELATIVE, "", lambda c: c.total_db),
    *_level_and_phase("right", "right-hand"),
    *_level_and_phase("left", "left-hand"),
    *_level_and_phase("co", "Ludwig-3 co-polar"),
    *_level_and_phase("cross", "Ludwig-3 cross-polar"),
    Quantity("xpd_db", "cross-polar discrimination", "dB", _POLAR, "decibels", lambda c: c.xpd_db),
    _interval("axial_ratio_low_db", "95% interval, lower end", "dB", 0),
    _interval("axial_ratio_high_db", "95% interval, upper end", "dB", 1),
    _interval("tilt_uncertainty_deg", "95% half-width", "deg", 2),
    _interval("gain_uncertainty_db", "95% half-width", "dB", 3, Needs.GAIN_INTERVAL),
    Quantity(
        "largest_term",
        "the budget's largest term in polarization, as an index into term",
        "",
        _INTERVAL,
        compute=lambda c: c.largest_term,
        words=lambda index: TERMS[index] if 0 <= index < len(TERMS) else "",
    ),
    Quantity(
        "flags",
        "reasons for doubt, as bits",
        "",
        compute=lambda c: c.flags,
        words=lambda bits: " ".join(flag_names(bits)),
    ),
    Quantity("copolar_db", "level of the intended polarization", LEVEL, bounds="below_peak"),
    Quantity("copolar_phase_deg", "phase of the intended polarization", "deg", _POLAR),
    Quantity("crosspolar_db", "level of the orthogonal polarization", LEVEL, _POLAR, "below_peak"),
    Quantity("crosspolar_phase_deg", "phase of the orthogonal polarization", "deg", _POLAR),
)
"""A field has those of these columns that apply to it. Exports keep this order."""
BLANK = {
    "flags": np.uint16(ResultFlag.not_measured),
    "sense": np.int8(NO_SENSE),
    "largest_term": np.int8(-1),
}
"""These columns have this where there is no value. The others have NaN."""
HANDS = ("right_db", "right_phase_deg", "left_db", "left_phase_deg")
"""These columns hold the complex field."""
_CENTER, _WHOLE, _CUT = _POLAR | _BEAM, _POLAR | _BEAM | Needs.SPHERE, _BEAM | Needs.CUT
FIGURES = _by_key(
    Quantity("peak_gain_dbi", "peak gain", "dBi", _GAIN, "peak"),
    Quantity("directivity_dbi", "directivity", "dBi", _WHOLE, "peak"),
    Quantity("efficiency_db", "efficiency", "dB", _WHOLE | _GAIN, "efficiency"),
    Quantity("phase_center_x_m", "phase centre x", "m", _CENTER, "distance", decimals=4),
    Quantity("phase_center_y_m", "phase centre y", "m", _CENTER, "distance", decimals=4),
    Quantity("phase_center_z_m", "phase centre z", "m", _CENTER, "distance", decimals=4),
    Quantity("beamwidth_deg", "beamwidth", "deg", _CUT, "width", decimals=1),
    Quantity("sidelobe_db", "sidelobe level", "dB", _CUT, "below_peak", decimals=1),
    Quantity("front_to_back_db", "front-to-back", "dB", _BEAM | Needs.BACK, "ratio", decimals=1),
    Quantity("peak_theta_deg", "peak θ", "deg", Needs.NOTHING, decimals=1),
    Quantity("peak_phi_deg", "peak φ", "deg", Needs.NOTHING, decimals=1),
    Quantity("peak_level_db", "peak level", "dB", Needs.NOTHING),
    Quantity("efficiency_percent", "efficiency", "%", _WHOLE | _GAIN, decimals=1),
    Quantity("beam_efficiency_percent", "beam efficiency", "%", _WHOLE, decimals=1),
    Quantity("phase_center_residual_deg", "phase residual", "deg", _CENTER, "width"),
    Quantity("phase_center_cone_deg", "cone of the phase centre", "deg", _CENTER, decimals=1),
    Quantity(
        "axial_ratio_beamwidth_deg",
        "axial-ratio beamwidth",
        "deg",
        _CUT | _POLAR,
        "width",
        decimals=1,
    ),
    Quantity(
        "axial_ratio_bandwidth_hz", "axial-ratio bandwidth", "Hz", _POLAR, "bandwidth", decimals=0
    ),
)
"""The figures are in the order of the columns of `metrics`."""
PHASE_CENTER = tuple(f"phase_center_{axis}_m" for axis in "xyz")
LIMITED = {each.limit: each for each in (*COLUMNS.values(), *FIGURES.values()) if each.bounds}
"""Each key of a limit is on one of these quantities."""


def repeated_columns(copolar: Copolar) -> dict[str, str]:
    """Map each column that follows the intended polarization to the one that it repeats."""
    parts = zip(("copolar", "crosspolar"), intended_parts(copolar), strict=True)
    return {f"{new}_{end}": f"{old}_{end}" for new, old in parts for end in ("db", "phase_deg")}


def columns_of(components: Components, level: Needs) -> Columns:
    """Compute each column that applies. `level` is GAIN, RELATIVE_GAIN or NOTHING."""
    has, variances = level, components.variances
    if components.has_polarization:
        has |= Needs.POLARIZATION
    if variances and components.has_intervals:
        if variances.bounds_polarization and components.has_polarization:
            has |= Needs.POLARIZATION_INTERVAL
        if variances.bounds_gain and level:
            has |= Needs.GAIN_INTERVAL
    columns = {k: q.compute(components) for k, q in COLUMNS.items() if q.compute and q.needs in has}
    return {k: v.astype(np.float32) if v.dtype == float else v for k, v in columns.items()}
