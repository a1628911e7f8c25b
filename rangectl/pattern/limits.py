"""Limits on a measurement, and the check antenna. A missing result is never a pass."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.config.fields import AXES
from rangectl.config.limits import GainBounds, Limit
from rangectl.config.measurement import Expectation, Measurement
from rangectl.parsing.units import frequency_text
from rangectl.pattern.assumptions import Assumption
from rangectl.pattern.checks import Check
from rangectl.pattern.columns import Copolar
from rangectl.pattern.far_field import FarField, blocks
from rangectl.pattern.flags import NO_PASS, NO_VALUE, WEAK, Flag, has_flag
from rangectl.pattern.metrics.limits import check_figures
from rangectl.pattern.scope import BORESIGHT, Scope, positions_in, scope_of
from rangectl.polarization.ellipse import LEFT, RIGHT, SENSE_CODES, SENSE_NAMES, wrap_tilt

_DOUBTFUL = WEAK | Flag.gate_edge | Flag.wild_sample
_HANDS = ("right", "left")
_UNIT_LOST = "gain is the total, even if the plan said dBic: its release did not store the unit"
_NOT_THE_HAND = (
    "dBic is the intended hand's gain, and only that in the probe's polarization was measured"
)
_MIRRORED = (
    ". The result looks mirrored. The usual causes are the roll direction (the roll axis's "
    "`reversed`) and the receiver's phase sign (`phase_sign`); "
    "also check the standard's stated sense"
)
_MIRRORED_PORT_B = (
    ". The result looks mirrored. The usual causes are a port B that points along −y (the probe "
    "or the antenna turns the other way: see that axis's `reversed`) and the receiver's phase "
    "sign (`phase_sign`)"
)
_MIRRORED_RECORDED = (
    ". The result looks mirrored. If the recorded rolls run the other way, change their sign, or "
    "write `roll_sign: reversed` in the plan that lists them. If the sweeps' phase rises with "
    "delay, write `phase_sign: reversed` there. Also check the standard's stated sense"
)
_MIRRORED_RECORDED_PORT_B = (
    ". The result looks mirrored. If port b points along −y, write `probe_sign: reversed` in the "
    "plan; or `roll_sign: reversed`, if the antenna was rolled the other way in its place. If the "
    "sweeps' phase rises with delay, write `phase_sign: reversed`"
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


def intended_hand(config: Measurement, limit: Limit, far_field: FarField) -> str:
    """As the plan states it, or else the stronger on boresight."""
    expected = config.aut.expect.sense if config.aut.expect else None
    for each in (config.aut.copolar, limit.sense, expected, far_field.copolar):
        if each in _HANDS:
            return str(each)
    senses = far_field.read("sense", far_field.boresight())
    return "right" if (senses == RIGHT).sum() >= (senses == LEFT).sum() else "left"


def gain_bounds(
    config: Measurement, limit: Limit, bounds: GainBounds, far_field: FarField
) -> Iterator[tuple[str, float | None, float | None]]:
    """A column with its bounds: the total gain's in dBi, and the intended hand's in dBic.

    Where only gain is measured, it is that of the probe's polarization, and there is no other.
    """
    dbic = bounds.dbic if far_field.has_polarization and "gain_dbi" in far_field.columns else ()
    for in_dbic in (False, True):
        low, high = (getattr(bounds, n) if (n in dbic) == in_dbic else None for n in ("min", "max"))
        if low is not None or high is not None:
            yield (
                f"{intended_hand(config, limit, far_field)}_db" if in_dbic else "gain_dbi",
                low,
                high,
            )


def _gain(column: str, low: float | None, high: float | None) -> _Rule:
    if column == "gain_dbi":
        return _between("gain", column, "dBi", low, high)
    rule = _between("gain", column, "dBic", low, high)
    return replace(rule, wording=f"{rule.wording}, {column.removesuffix('_db')}-hand")


def _rules(config: Measurement, limit: Limit, far_field: FarField) -> Iterator[_Rule]:
    if ratio := limit.axial_ratio:
        yield _between("axial_ratio", "axial_ratio_db", "dB", ratio.min, ratio.max)
    if limit.gain:
        yield from (_gain(*each) for each in gain_bounds(config, limit, limit.gain, far_field))
    if limit.xpd:
        yield _between("xpd", "xpd_db", "dB", limit.xpd.min, limit.xpd.max)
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
        unusable = has_flag(flags, NO_VALUE | NO_PASS | rule.unresolved) | np.isnan(values)
        # A wild sample is only suspected. It counts beside sound ones, but carries no pass alone.
        unusable |= has_flag(flags, Flag.wild_sample).all(1, keepdims=True) & (margins >= 0)
        margins[unusable] = np.nan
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


def _within(check: Check, scope: Scope) -> Check:
    message = "; ".join(filter(None, [check.message, scope.remark, *scope.lacking]))
    if scope.lacking and check.passed:
        return replace(check, passed=False, message=message, undecided=True)
    return replace(check, message=message)


def limit_name(limit: Limit, number: int) -> str:
    """`number` counts from 1."""
    return limit.name or f"limit {number}"


def check_limits(
    config: Measurement, far_field: FarField, measured: Copolar | None = None
) -> Iterator[Check]:
    """`measured` is the polarization whose gain it has, where it has no other."""
    for number, limit in enumerate(config.limits, 1):
        scope = scope_of(limit, far_field.angles_deg, far_field.stack, far_field.frequency_hz)
        in_dbic = bool(limit.gain and limit.gain.dbic)
        is_hand = measured in _HANDS and config.aut.copolar in (None, measured)
        if in_dbic and not far_field.has_polarization and not is_hand:
            scope.lacking.append(_NOT_THE_HAND)
        if limit.gain and "dbic" not in limit.gain.model_fields_set and far_field.copolar in _HANDS:
            scope = replace(scope, remark="; ".join(filter(None, [scope.remark, _UNIT_LOST])))
        for rule in _rules(config, limit, far_field):
            tally = _tally(rule, far_field, scope.positions, scope.frequencies)
            yield _within(_check(rule, limit_name(limit, number), tally), scope)
        for check in check_figures(limit, limit_name(limit, number), far_field, scope):
            yield _within(check, replace(scope, remark=""))


def mirrored_advice(*, is_live: bool, uncalibrated: bool = False) -> str:
    """`is_live` is of the sweeps whose rolls decide the sense."""
    if is_live:
        return _MIRRORED_PORT_B if uncalibrated else _MIRRORED
    return _MIRRORED_RECORDED_PORT_B if uncalibrated else _MIRRORED_RECORDED


def check_antenna(
    expect: Expectation, far_field: FarField, *, is_live: bool = True
) -> Iterator[Check]:
    inside = positions_in(BORESIGHT, far_field.angles_deg, far_field.stack)
    label = f"check antenna {far_field.antenna}"
    uncalibrated = Assumption.IDEAL_PROBE in far_field.assumed
    advice = mirrored_advice(is_live=is_live, uncalibrated=uncalibrated)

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
