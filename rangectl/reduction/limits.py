"""Limits on a measurement, and the check antenna. A missing result is never a pass."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.config.fields import AXES
from rangectl.config.measurement import Expectation, Limit, Region
from rangectl.config.sweep import FREQUENCY_RTOL
from rangectl.config.units import frequency_text
from rangectl.polarization.ellipse import SENSE_CODES, SENSE_NAMES, Real, wrap_tilt
from rangectl.polarization.frames import direction_deg
from rangectl.reduction.checks import Check
from rangectl.storage.results import NO_VALUE, WEAK, Flag, Pattern, blocks

BORESIGHT = Region(cone=0)
_SLACK_DEG = 1e-6
_DOUBTFUL = WEAK | Flag.gate_edge
MIRRORED = (
    ". The result looks mirrored. The usual causes are the roll direction (the roll axis's "
    "`reversed`) and the receiver's phase sign (`phase_sign`); "
    "also check the standard's stated sense"
)


@dataclass(frozen=True)
class _Rule:
    name: str
    column: str
    wording: str
    unit: str
    margin: Callable[[Any], Any]
    unresolved: int = 0
    """Flags under which the value says nothing."""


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

    return _Rule(name, column, " and ".join(words), unit, margin)


def _tilt(low: float, high: float) -> _Rule:
    def margin(values: Any) -> Any:
        return (high - low) / 2 - np.abs(wrap_tilt(values - (low + high) / 2))

    return _Rule("tilt", "tilt_deg", f"{low:g}° to {high:g}°", "deg", margin, Flag.tilt_unresolved)


def _sense(sense: str) -> _Rule:
    def margin(values: Any) -> Any:
        return np.where(values == SENSE_CODES[sense], 1.0, -1.0)

    return _Rule("sense", "sense", sense, "", margin, Flag.sense_unresolved)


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


def _apply(rule: _Rule, label: str, found: Pattern, inside: NDArray[np.bool], band: slice) -> Check:
    name, frequency_hz = f"{label} {rule.name}", found.frequency_hz[band]
    total = int(inside.sum()) * len(frequency_hz)
    if not total or rule.column not in found.columns:
        message = f"must be {rule.wording}, but there is no result to judge"
        return Check(name, False, message, undecided=True)
    broken = missing = doubtful = 0
    least, place = np.nan, ""
    for rows in blocks(len(found), len(frequency_hz)):
        if not (chosen := np.flatnonzero(inside[rows])).size:
            continue
        values, flags = (found.read(each, rows, band)[chosen] for each in (rule.column, "flags"))
        margins = rule.margin(values.astype(float))
        margins[(flags & np.uint8(NO_VALUE | rule.unresolved) != 0) | np.isnan(values)] = np.nan
        missing += int(np.isnan(margins).sum())
        broken += int((margins < 0).sum())
        doubtful += int(np.count_nonzero(flags & np.uint8(_DOUBTFUL)))
        if not np.isnan(margins).all() and not np.nanmin(margins) >= least:
            row, column = np.argwhere(margins == (least := np.nanmin(margins)))[0]
            value = values[row, column]
            shown = SENSE_NAMES[int(value)] if rule.name == "sense" else f"{value:.2f} {rule.unit}"
            angles = found.angles_deg[rows.start + chosen[row]]
            at = "".join(f", {n} {a:g}°" for n, a in zip(AXES, angles, strict=True) if a)
            place = f"{shown} at {frequency_text(frequency_hz[column])}{at}"
    unit, parts = rule.unit.replace("dBi", "dB"), [f"must be {rule.wording}"]
    if place and unit:
        parts.append(f"worst {place}, margin {least:.2f} {unit}")
    elif broken:
        parts.append(f"found {place}")
    parts += [f"{broken:,} of {total:,} results fail"] * bool(broken)
    parts += [f"{missing:,} of {total:,} results are missing or unresolved"] * bool(missing)
    parts += [f"{doubtful:,} of {total:,} results are flagged"] * bool(doubtful)
    margin = float(least) if place and unit else None
    undecided = bool(missing and not broken)
    return Check(name, not (broken or missing), "; ".join(parts), margin, unit, undecided)


def check_limits(limits: tuple[Limit, ...], found: Pattern) -> Iterator[Check]:
    for number, limit in enumerate(limits, 1):
        inside = positions_in(limit.region, found.angles_deg, found.stack)
        band = frequencies_in(limit.band, found.frequency_hz)
        for rule in _rules(limit):
            yield _apply(rule, limit.name or f"limit {number}", found, inside, band)


def check_antenna(expect: Expectation, found: Pattern, name: str) -> Iterator[Check]:
    inside = positions_in(BORESIGHT, found.angles_deg, found.stack)
    if len(found.antennas) > 1:
        inside &= np.array(found.antennas) == name

    def judged(rule: _Rule, mirror_image: _Rule | None = None) -> Check:
        label, band = f"check antenna {name}", frequencies_in(None, found.frequency_hz)
        check = _apply(rule, label, found, inside, band)
        if check.passed or mirror_image is None:
            return check
        # One wrong sense is enough for the hint; a tilt must fit its mirror image throughout.
        wrong_hand = "; found " in check.message
        if wrong_hand or _apply(mirror_image, label, found, inside, band).passed:
            return replace(check, message=check.message + MIRRORED)
        return check

    if expect.sense:
        yield judged(_sense(expect.sense), _sense("left" if expect.sense == "right" else "right"))
    if bounds := expect.axial_ratio_bounds():
        yield judged(_between("axial_ratio", "axial_ratio_db", "dB", *bounds))
    if bounds := expect.tilt_bounds():
        low, high = bounds
        yield judged(_tilt(low, high), _tilt(-high, -low))
