"""An HFSS far-field data file: rE_θ and rE_φ on an even grid, φ moving fastest."""

import math
import re

import numpy as np

from rangectl.formats.patterns.collected import (
    MAX_VALUES,
    Collected,
    complex_pairs,
    root_gain_per_volt,
)
from rangectl.formats.tables.lines import Lines
from rangectl.model import units
from rangectl.model.field import GainScale
from rangectl.model.findings import note
from rangectl.plan.measurement import MAX_POSITIONS
from rangectl.polarization.ellipse import Real, rotate


def _angles(lines: Lines, name: str) -> Real:
    start, stop, count = lines.values(3, f"the start, stop and count of {name}")
    return np.linspace(start, stop, lines.count(count, f"the count of {name}", MAX_POSITIONS))


def _keyed(lines: Lines, key: str, dimension: units.Dimension) -> float:
    line = lines.take(f"the line `{key}`")
    if not (parts := re.fullmatch(rf"{key}[\s,;:=]+(.*?)[\s,;]*", line, re.I)):
        raise lines.error(f"expected `{key}` and a number, and found {line[:60]!r}")
    try:
        return units.parse_quantity(parts[1], dimension)
    except ValueError as error:
        raise lines.error(error) from None


def read_ffd(lines: Lines, collected: Collected) -> None:
    thetas, phis = _angles(lines, "θ"), _angles(lines, "φ")
    count = 1
    if lines.peek().lower().startswith("frequencies"):
        stated = _keyed(lines, "Frequencies", units.COUNT)
        count = lines.count(stated, "the count of frequencies", MAX_VALUES)
    rows = collected.require_room(len(thetas) * len(phis), count)
    theta_deg, phi_deg = np.repeat(thetas, len(phis)), np.tile(phis, len(thetas))
    for _ in range(count):
        is_named = count > 1 or lines.peek().lower().startswith("frequency")
        collected.begin(_keyed(lines, "Frequency", units.FREQUENCY) if is_named else math.nan)
        volts = complex_pairs(lines.table(rows, 4))
        collected.add(theta_deg, phi_deg, rotate(volts, phi_deg) * root_gain_per_volt(1))
    if lines.peek():
        raise lines.error("there is more than the first lines announce", lines.next_number())
    if collected.has_peak(root_gain_per_volt(1)):
        collected.scale = GainScale.UNKNOWN
        return
    words = "an .ffd file does not state its power, so the gain is for 1 W incident"
    collected.findings.append(note("assumed-power", words))
