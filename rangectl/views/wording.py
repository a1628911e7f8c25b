"""Numbers as a report writes them. What is not known is never written as a number."""

import math
from typing import Any

from rangectl.analysis.widths import Span
from rangectl.model.axes import AXES
from rangectl.model.units import frequency_text
from rangectl.polarization.ellipse import Real

UNKNOWN = "unknown"


def number(value: Any, decimals: int = 2, unit: str = "") -> str:
    if value is None or math.isnan(value := float(value)):
        return UNKNOWN
    size = "∞" if math.isinf(value) else f"{abs(value):.{decimals}f}"
    sign = "−" if round(value, decimals) < 0 else ""
    return sign + size + (f" {unit}" if unit.strip("°") else unit)


def degrees(angle_deg: float) -> str:
    return f"{angle_deg + 0.0:g}°".replace("-", "−")


def place(angles_deg: Real | list[float]) -> str:
    named = [f"{n} {degrees(a)}" for n, a in zip(AXES, angles_deg, strict=False) if a]
    return ", ".join(named) or "boresight"


def copolar_names(copolar: str | float) -> tuple[str, str]:
    if isinstance(copolar, str):
        return ("RHCP", "LHCP") if copolar == "right" else ("LHCP", "RHCP")
    return f"Ludwig-3, {degrees(copolar)}", f"Ludwig-3, {degrees((copolar + 90) % 180)}"


def beam_text(span: Span | None, otherwise: str = UNKNOWN) -> tuple[str, str]:
    """The width, and a remark on it."""
    if span is None:
        return otherwise, ""
    between = f"{number(span.low, 1, '°')} to {number(span.high, 1, '°')}"
    if span.is_open:
        least = f"at least {number(span.extent, 1, '°')}, {between}"
        return "not reached within the scan", least if span.extent else ""
    if math.isnan(span.width):
        return "not resolved", "too few positions lie in the beam; scan in finer steps"
    return number(span.width, 1, "°"), between


def band_text(span: Span | None) -> tuple[str, str]:
    if span is None:
        return "none", "the axial ratio is above 3 dB throughout"
    between = f"{frequency_text(span.low, 5)} to {frequency_text(span.high, 5)}"
    width = frequency_text(float(f"{span.extent:.3g}"))
    if span.is_open:
        both = span.low_open and span.high_open
        edge = "edges" if both else "lower edge" if span.low_open else "upper edge"
        remark = f"{between}; {edge} not reached within the sweep"
        return f"at least {width}" if span.extent else UNKNOWN, remark
    if math.isnan(span.width):
        return "not resolved", "only one frequency lies in the band"
    return width, f"{between}, {200 * span.extent / (span.low + span.high):.1f}%"
