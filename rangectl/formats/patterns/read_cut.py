"""TICRA spherical cuts: a line of text, `V_INI V_INC V_NUM C ICOMP ICUT NCOMP`, and the points."""

import contextlib
import math
import re

import numpy as np

from rangectl.formats.patterns.collected import NEAR_FIELD, Collected, complex_pairs
from rangectl.formats.patterns.marks import names_a_near_field, scale_named, take_marks
from rangectl.formats.tables.lines import Lines
from rangectl.formats.tables.numbers import numbers_in
from rangectl.model import units
from rangectl.model.field import GainScale
from rangectl.model.findings import note
from rangectl.plan.measurement import MAX_POSITIONS
from rangectl.polarization.ellipse import Complex, Real, from_circular, rotate

THETA_PHI, CIRCULAR, LUDWIG_3 = 1, 2, 3
POLAR, CONICAL = 1, 2
_FREQUENCY = re.compile(r"(?<![\w.,])\d+\.?\d*(?:e[+-]?\d+)? *[kMG]?Hz\b", re.I)
_BAND = re.compile(r"\d *(?:[-–/]|to|\.\.) *[\d.]+ *[kMG]?Hz", re.I)
_NO_RADIAL_FIELD = 1e-5
_HEADER = "V_INI V_INC V_NUM C ICOMP ICUT NCOMP"


def _header(line: str) -> list[float] | None:
    with contextlib.suppress(ValueError):
        values = numbers_in(line, len(line.split()))
        is_usual = len(values) in (6, 7) and all(map(math.isfinite, values))
        if is_usual and all(each.is_integer() for each in (values[2], *values[4:])):
            return [*values, 2.0][:7] if values[2] else None
    return None


def _frequency_hz(text: str) -> float:
    """Return the frequency in a cut's line of text, but not one in rangectl's antenna name."""
    is_own = text.startswith("Field data in cuts")
    title = text.partition(": ")[0] if is_own else text
    named = [] if _BAND.search(title) else _FREQUENCY.findall(title)
    value = units.parse_quantity(named[0], units.FREQUENCY) if len(named) == 1 else 0
    return value if value >= 1e3 else math.nan


def _on_ludwig_axes(fields: Complex, kind: float, theta_deg: Real, phi_deg: Real) -> Complex:
    if kind == CIRCULAR:
        return from_circular(fields[:, 0], fields[:, 1])
    if kind == LUDWIG_3:
        return fields
    if not (theta_deg % 180).any() and (fields == fields[0]).all():
        # On a conical cut at a pole, GRASP keeps the axes of φ = 0 all the way round.
        return rotate(fields, 2 * phi_deg * (theta_deg % 360 != 0))
    return rotate(fields, phi_deg)


def read_cut(lines: Lines, collected: Collected) -> None:
    """Read a .cut file. It states no frequency, so the next begins when a cut comes again."""
    seen: set[tuple[float, ...]] = set()
    named, scales = list[float](), set[GainScale | None]()
    while lines.peek():
        text = "" if _header(lines.peek()) and not _header(lines.peek(1)) else lines.take()
        if (header := _header(line := lines.take(f"the line {_HEADER}"))) is None:
            raise lines.error(f"expected the line {_HEADER}, and found {line[:60]!r}")
        start, step, points, constant, kind, way, components = header
        if kind not in (THETA_PHI, CIRCULAR, LUDWIG_3):
            raise lines.error(
                f"ICOMP {kind:g} does not give the field's two components in the cut's own frame; "
                "save it with polarization theta_phi, circular or linear"
            )
        lines.count(way, "ICUT", CONICAL)
        count = collected.require_room(lines.count(points, "V_NUM", MAX_POSITIONS))
        lines.count(components, "NCOMP", 3, 2)
        if not take_marks(text, collected):
            if names_a_near_field(text):
                raise lines.error(NEAR_FIELD, lines.number - 1)
            scales.add(scale_named(text))
        frequency_hz, key = _frequency_hz(text), (way, constant, start)
        is_another = bool(named) and abs(frequency_hz - named[-1]) > 0
        if not named or key in seen or is_another:
            # A frequency that names two sets is only a title.
            collected.begin(math.nan if frequency_hz in named and key in seen else frequency_hz)
            named.append(frequency_hz)
            seen.clear()
        seen.add(key)
        swept, held = start + step * np.arange(count), np.full(count, constant)
        theta_deg, phi_deg = (swept, held) if way == POLAR else (held, swept)
        header_line, table = lines.number, lines.table(count, 2 * int(components))
        if np.abs(table[:, 4:]).max(initial=0) > _NO_RADIAL_FIELD * np.abs(table).max():
            raise lines.error(f"the field has a radial part, so {NEAR_FIELD}", header_line)
        fields = _on_ludwig_axes(complex_pairs(table), kind, theta_deg, phi_deg)
        collected.add(theta_deg, phi_deg, fields)
    if scales and collected.has_peak(1):
        collected.scale = GainScale.UNKNOWN
    elif stated := scales - {None}:
        collected.scale = (len(stated) == 1 and stated.pop()) or GainScale.UNKNOWN
    elif scales:
        words = "its text names no scale, so the fields are taken as TICRA scales them, as gain"
        collected.findings.append(note("assumed-power", words))
