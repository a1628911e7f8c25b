"""Limits on a measurement, and the check antenna. A missing result is never a pass."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.config.fields import AXES
from rangectl.config.measurement import Expectation, Limit, Region
from rangectl.config.sweep import FREQUENCY_RTOL
from rangectl.parsing.units import frequency_text
from rangectl.pattern.assumptions import Assumption
from rangectl.pattern.checks import Check
from rangectl.pattern.far_field import FarField, blocks
from rangectl.pattern.flags import NO_VALUE, WEAK, Flag, has_flag
from rangectl.polarization.ellipse import SENSE_CODES, SENSE_NAMES, Real, wrap_tilt
from rangectl.polarization.frames import direction_deg

BORESIGHT = Region(cone=0)
_SLACK_DEG = 1e-6
_DOUBTFUL = WEAK | Flag.gate_edge
MIRRORED = (
    ". The result looks mirrored. The usual causes are the roll direction (the roll axis's "
    "`reversed`) and the receiver's phase sign (`phase_sign`); "
    "also check the standard's stated sense"
)
_MIRRORED_PORT_B = (
    ". The result looks mirrored. The usual causes are a port B that points along −y (the probe "
    "or the antenna turns the other way: see that axis's `reversed`) and the receiver's phase "
    "sign (`phase_sign`)"
)


@dataclass(frozen=True)
class _Rule:
    name: str
    column: str
    wording: str
    margin: Callable[[Any], Any]
    unit: str = ""
    margin_unit: str = ""
    """Empty for the sense, which has no margin to report."""
    unresolved: int = 0
    """Flags under which the value says nothing."""


@dataclass
class _Tally:
    total: int
    broken: int = 0
    missing: int = 0
    doubtful: int = 0
    least_margin: float = np.nan
    worst: str = ""
    """The value with the least margin, and where it lies."""

    @property
    def passed(self) -> bool:
        return bool(self.total) and not (self.broken or self.missing)


def positions_in(region: Region, angles_deg: Real, stack: str) -> NDArray[np.bool]:
    inside = np.ones(len(angles_deg), bool)
    for name, angles in zip(AXES, angles_deg.T, strict=True):
        if bounds := getattr(region, name):
            inside &= (angles >= bounds[0] - _SLACK_DEG) & (angles <= bounds[1] + _SLACK_DEG)
    if region.cone is not None:
        inside &= direction_deg(angles_deg, stack)[0] <= region.cone + _SLACK_DEG
    return inside


def frequencies_in(band: tuple[float, float] | None, frequency_hz: Real) -> slice:
    if band is None:
        return slice(0, len(frequency_hz))
    ends = np.searchsorted(frequency_hz, np.array(band) * (1 + FREQUENCY_RTOL * np.array([-1, 1])))
    return slice(int(ends[0]), int(ends[1]))


def _between(name: str, column: str, unit: str, low: float | None, high: float | None) -> _Rule:
    words = [f"at {w} {v:g} {unit}" for w, v in (("least", low), ("most", high)) if v is not None]

    def margin(values: Any) -> Any:
        above = np.inf if low is None else values - low
        return np.minimum(above, np.inf if high is None else high - values)

    return _Rule(name, column, " and ".join(words), margin, unit, "dB")


def _tilt(low: float, high: float) -> _Rule:
    def margin(values: Any) -> Any:
        return (high - low) / 2 - np.abs(wrap_tilt(values - (low + high) / 2))

    wording = f"{low:g}° to {high:g}°"
    return _Rule("tilt", "tilt_deg", wording, margin, "deg", "deg", Flag.tilt_unresolved)


def _sense(sense: str) -> _Rule:
    def margin(values: Any) -> Any:
        return np.where(values == SENSE_CODES[sense], 1.0, -1.0)

    return _Rule("sense", "sense", sense, margin, unresolved=Flag.sense_unresolved)


def _rules(limit: Limit) -> Iterator[_Rule]:
    for name, column, unit in (
        ("axial_ratio", "axial_ratio_db", "dB"),
        ("gain", "gain_dbi", "dBi"),
        ("xpd", "xpd_db", "dB"),
    ):
        if bounds := getattr(limit, name):
            yield _between(name, column, unit, bounds.min, bounds.max)
    if limit.sense:
        yield _sense(limit.sense)
    if limit.tilt:
        yield _tilt(limit.tilt.min, limit.tilt.max)


def _tally(rule: _Rule, far_field: FarField, inside: NDArray[np.bool], band: slice) -> _Tally:
    frequency_hz = far_field.frequency_hz[band]
    if rule.column not in far_field.columns or not frequency_hz.size:
        return _Tally(0)
    tally = _Tally(int(inside.sum()) * len(frequency_hz))
    for rows in blocks(len(far_field), len(frequency_hz)):
        if not (chosen := np.flatnonzero(inside[rows])).size:
            continue
        values, flags = (far_field.read(n, rows, band)[chosen] for n in (rule.column, "flags"))
        margins = rule.margin(values.astype(float))
        margins[has_flag(flags, NO_VALUE | rule.unresolved) | np.isnan(values)] = np.nan
        tally.missing += int(np.isnan(margins).sum())
        tally.broken += int((margins < 0).sum())
        tally.doubtful += int(has_flag(flags, _DOUBTFUL).sum())
        if not np.isnan(margins).all() and not np.nanmin(margins) >= tally.least_margin:
            tally.least_margin = float(np.nanmin(margins))
            row, column = np.argwhere(margins == tally.least_margin)[0]
            value = values[row, column]
            shown = f"{value:.2f} {rule.unit}" if rule.unit else SENSE_NAMES[int(value)]
            angles = far_field.angles_deg[rows.start + chosen[row]]
            at = "".join(f", {n} {a:g}°" for n, a in zip(AXES, angles, strict=True) if a)
            tally.worst = f"{shown} at {frequency_text(frequency_hz[column])}{at}"
    return tally


def _check(rule: _Rule, label: str, tally: _Tally) -> Check:
    name = f"{label} {rule.name}"
    if not tally.total:
        message = f"must be {rule.wording}, but there is no result to judge"
        return Check(name, False, message, undecided=True)
    parts, margin = [f"must be {rule.wording}"], None
    if tally.worst and rule.margin_unit:
        margin = tally.least_margin
        parts.append(f"worst {tally.worst}, margin {margin:.2f} {rule.margin_unit}")
    elif tally.broken:
        parts.append(f"found {tally.worst}")
    for count, state in (
        (tally.broken, "fail"),
        (tally.missing, "are missing or unresolved"),
        (tally.doubtful, "are flagged"),
    ):
        if count:
            parts.append(f"{count:,} of {tally.total:,} results {state}")
    undecided = bool(tally.missing and not tally.broken)
    return Check(name, tally.passed, "; ".join(parts), margin, rule.margin_unit, undecided)


def check_limits(limits: tuple[Limit, ...], far_field: FarField) -> Iterator[Check]:
    for number, limit in enumerate(limits, 1):
        inside = positions_in(limit.region, far_field.angles_deg, far_field.stack)
        band = frequencies_in(limit.band, far_field.frequency_hz)
        for rule in _rules(limit):
            tally = _tally(rule, far_field, inside, band)
            yield _check(rule, limit.name or f"limit {number}", tally)


def check_antenna(expect: Expectation, far_field: FarField) -> Iterator[Check]:
    inside = positions_in(BORESIGHT, far_field.angles_deg, far_field.stack)
    label = f"check antenna {far_field.antenna}"
    uncalibrated = Assumption.IDEAL_PROBE in far_field.assumed
    advice = _MIRRORED_PORT_B if uncalibrated else MIRRORED

    def tally(rule: _Rule) -> _Tally:
        return _tally(rule, far_field, inside, slice(None))

    def with_advice(check: Check, mirrored: bool) -> Check:
        return replace(check, message=check.message + advice) if mirrored else check

    # One wrong sense is enough for the advice; a tilt must fit its mirror image throughout.
    if expect.sense:
        senses = tally(rule := _sense(expect.sense))
        yield with_advice(_check(rule, label, senses), senses.broken > 0)
    if bounds := expect.axial_ratio_bounds():
        rule = _between("axial_ratio", "axial_ratio_db", "dB", *bounds)
        yield _check(rule, label, tally(rule))
    if bounds := expect.tilt_bounds():
        tilts = tally(rule := _tilt(*bounds))
        mirrored = not tilts.passed and tally(_tilt(-bounds[1], -bounds[0])).passed
        yield with_advice(_check(rule, label, tilts), mirrored)
