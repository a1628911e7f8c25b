"""The printed output of NEC-2 and its descendants."""

import math
import re

import numpy as np

from rangectl.formats.patterns.collected import (
    NO_MISMATCH,
    SEVERAL_PATTERNS,
    Collected,
    root_gain_per_volt,
    scaled_to_level,
)
from rangectl.formats.tables.lines import Lines
from rangectl.model.units import scaled
from rangectl.polarization.ellipse import Complex, Real, decibels, pair, power, rotate

_NUMBER = r"[+-]?\d*\.\d+(?:E[+-]?\d{1,3})?"
_FREQUENCY = re.compile(rf"FREQUENCY\s*[:=]\s*({_NUMBER})\s*MHZ")
_POWER = re.compile(rf"(INPUT|RADIATED) POWER\s*=\s*({_NUMBER})")
_TITLE = re.compile(r"[- ]+RADIATION PATTERNS[- ]+")
_ROW_NUMBERS, _MOST_HEADING_LINES = 11, 8
_AGREES_DB = 0.05


def _is_row(line: str) -> bool:
    return bool(re.match(_NUMBER, line))


def _rows(lines: Lines, collected: Collected) -> Real:
    """Take a pattern's rows. Fixed columns may touch, and the word for the sense may be missing."""
    rows = []
    while _is_row(lines.peek()):
        line = lines.take().upper()
        cells = re.findall(_NUMBER, line)
        if len(cells) != _ROW_NUMBERS:
            raise lines.error(f"expected a row of {_ROW_NUMBERS} numbers, and found {len(cells)}")
        rows.append([float(each) for each in cells])
        collected.require_room(len(rows))
    if not rows or not np.isfinite(rows).all():
        raise lines.error("the table of radiation patterns has no rows that can be read")
    return np.array(rows)


def _root_gain(volts: Complex, total_db: Real, watts: dict[str, float], heading: str) -> Complex:
    """Scale fields by the power budget, since the column of gain has only two decimals.

    With a range on the RP card the fields are not rE, and then the column is used.
    """
    if "DIRECTIVE" in heading:
        total_db = total_db + decibels(max(watts.get("RADIATED", math.inf), 0) / watts["INPUT"])
    fields = volts * root_gain_per_volt(watts["INPUT"])
    if abs(decibels(power(fields).sum(-1).max()) - total_db.max()) < _AGREES_DB:
        return fields
    return scaled_to_level(volts, total_db)


def read_nec(lines: Lines, collected: Collected) -> None:
    frequency_hz, watts = math.nan, dict[str, float]()
    feeds, feeds_by_frequency = list[str](), dict[float, list[str]]()
    while lines.peek():
        line = lines.take().upper()
        if named := _FREQUENCY.match(line):
            frequency_hz, watts = scaled(float(named[1]), 1e6), {}
        elif "ANTENNA INPUT PARAMETERS" in line:
            feeds = []
            while lines.peek() and "---" not in lines.peek().replace(" ", ""):
                feeds.append(lines.take())
        elif named := _POWER.match(line):
            watts[named[1]] = float(named[2])
        elif _TITLE.fullmatch(line):
            if not (0 < watts.get("INPUT", 0) < math.inf and "RADIATED" in watts):
                raise lines.error("no power budget comes before this pattern, so nothing is fed")
            if feeds_by_frequency.setdefault(frequency_hz, feeds) != feeds:
                raise lines.error(f"the antenna is fed otherwise here, so {SEVERAL_PATTERNS}")
            heading = ""
            for _ in range(_MOST_HEADING_LINES):
                heading += "" if _is_row(lines.peek()) else lines.take("the pattern").upper()
            collected.begin(frequency_hz)
            table = _rows(lines, collected)
            volts = pair(*(table[:, [7, 9]] * np.exp(1j * np.radians(table[:, [8, 10]]))).T)
            fields = _root_gain(rotate(volts, table[:, 1]), table[:, 4], watts, heading)
            collected.add(table[:, 0], table[:, 1], fields)
            collected.require_grid()
    collected.findings.append(NO_MISMATCH)
