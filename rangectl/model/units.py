"""Quantities with units, read from text and written for people."""

import math
import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rangectl.system.errors import InputError
from rangectl.system.text import parse_number, plain_signs


@dataclass(frozen=True, eq=False)
class Dimension:
    name: str
    example: str
    scales: dict[str, float]
    """Each unit, in lower case, has this size in the unit of a bare number."""
    offsets: dict[str, float] = field(default_factory=dict)
    """This is added to a value in that unit."""

    def convert(self, values: NDArray[np.float64], unit: str) -> NDArray[np.float64]:
        """Return values in the unit of a bare number, rounded as `scaled` rounds one."""
        if (scale := self.scales.get(unit, 1)) != 1:
            with np.errstate(all="ignore"):
                values = values * scale
                shift = 10.0 ** np.clip(14 - np.floor(np.log10(np.abs(values))), 0, 22)
                values = np.where(np.isfinite(values), np.rint(values * shift) / shift, values)
        return values + self.offsets.get(unit, 0.0)


FREQUENCY = Dimension("a frequency", "14 GHz", {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9})
LEAST_HZ, MOST_HZ = 1e3, 1e13
"""A frequency outside these is taken for a mistake."""
POWER = Dimension("a power", "0 dBm", {"dbm": 1})
RATIO = Dimension("a ratio in dB", "3 dB", {"db": 1})
GAIN = Dimension("a gain", "15 dBi", dict.fromkeys(("dbi", "dbic", "db", "dbd"), 1), {"dbd": 2.15})
ANGLE = Dimension(
    "an angle",
    "90 deg",
    {"deg": 1, "degree": 1, "degrees": 1, "°": 1}
    | dict.fromkeys(("rad", "radian", "radians"), 180 / math.pi),
)
SPEED = Dimension("a speed", "10 deg/s", {"deg/s": 1, "°/s": 1, "rpm": 6})
ACCELERATION = Dimension(
    "an acceleration",
    "60 deg/s2",
    {f"{angle}/s{square}": 1 for angle in ("deg", "°") for square in ("2", "^2", "²", "/s")},
)
SHARE = Dimension("a share", "1%", {"%": 0.01})
DURATION = Dimension(
    "a time",
    "30 min",
    {"ps": 1e-12, "ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3}
    | dict.fromkeys(("s", "sec", "second", "seconds"), 1)
    | dict.fromkeys(("min", "minute", "minutes"), 60)
    | dict.fromkeys(("h", "hr", "hour", "hours"), 3600)
    | dict.fromkeys(("d", "day", "days"), 86400),
)
LENGTH = Dimension(
    "a length", "3 m", {"m": 1, "cm": 1e-2, "mm": 1e-3, "km": 1e3, "ft": 0.3048, "in": 0.0254}
)
COUNT = Dimension("a plain number", "3", {})

_LONGEST = 200
_SPLIT = re.compile(r"([+-]?(?:\.?inf(?:inity)?|∞|[\d.,][\d.,'_ ]*(?:[ed][+-]?\d+)?))\s*(.*)", re.I)


def parse_quantity(
    text: str, dimension: Dimension, *, bare: str = "", decimal: str | None = None
) -> float:
    """Return the value in the dimension's base unit. A number with no unit is in `bare`."""
    if len(text) > _LONGEST:
        raise ValueError(f"{text[:20]!r}… is not {dimension.name}: it is far too long")
    parts = _SPLIT.fullmatch(plain_signs(text).strip())
    if parts is None or not re.match(r"$|[^\W\d]|[°%]", parts[2]):
        raise ValueError(f"{text!r} is not {dimension.name}; write it like {dimension.example}")
    unit = parts[2].lower()
    if unit and unit not in dimension.scales:
        raise ValueError(
            f"{parts[2]!r} is not a unit for {dimension.name}; write it like {dimension.example}"
        )
    unit = unit or bare
    value = parse_number(parts[1], decimal, thousands=dimension is FREQUENCY and unit != "ghz")
    return scaled(value, dimension.scales.get(unit, 1)) + dimension.offsets.get(unit, -0.0)


def parse_option(value: object, dimension: Dimension, option: str) -> float:
    """Return the quantity that a command's option gives. A refusal names the option."""
    try:
        return parse_quantity(str(value), dimension)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


def scaled(value: float, scale: float) -> float:
    """Return the product, rounded so that 14.2 GHz is the same float as 14200000000."""
    return value if scale == 1 else float(f"{value * scale:.15g}")


def frequency_text(frequency_hz: float | None, digits: int = 10) -> str:
    if frequency_hz is None or math.isnan(frequency_hz):
        return "an unstated frequency"
    for unit, scale in (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)):
        if frequency_hz >= scale:
            return f"{frequency_hz / scale:.{digits}g} {unit}"
    return f"{frequency_hz:.{digits}g} Hz"


def delay_text(delay_s: float, digits: int = 4) -> str:
    return f"{float(f'{delay_s * 1e9:.{digits}g}'):g} ns"


def hertz_text(frequency_hz: float) -> str:
    """Write every digit, with no exponent; or nothing, for a frequency that is not stated."""
    return "" if np.isnan(frequency_hz) else np.format_float_positional(frequency_hz, trim="-")
