"""Positions, polarizations and levels as a report names them."""

import re

from rangectl.model.components import Copolar
from rangectl.model.field import GainScale
from rangectl.model.positions import Positions

LEVEL_UNITS = {
    GainScale.ISOTROPIC: "dBi",
    GainScale.STANDARD: "dB re standard",
    GainScale.RECEIVER: "dB, uncalibrated",
    GainScale.DIRECTIVITY: "dBi of directivity",
    GainScale.PEAK: "dB re peak",
    GainScale.UNKNOWN: "dB, no known scale",
}


def with_minus_signs(text: str) -> str:
    return re.sub(r"-(?=[\d∞])", "−", text)


def place(positions: Positions, row: int) -> str:
    return with_minus_signs(positions.text(row)) if positions.values[row].any() else "boresight"


def copolar_names(copolar: Copolar) -> tuple[str, str]:
    """Name the intended polarization, and the orthogonal one."""
    if isinstance(copolar, str):
        return ("RHCP", "LHCP") if copolar == "right" else ("LHCP", "RHCP")
    return f"Ludwig-3, {copolar + 0.0:g}°", f"Ludwig-3, {(copolar + 90) % 180:g}°"
