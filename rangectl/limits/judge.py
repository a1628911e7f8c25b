"""Limits on a measurement, and the check antenna. A missing result is never a pass."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rangectl.limits.on_figures import check_figures
from rangectl.limits.requirements import Requirement, labelled, requirements_of
from rangectl.limits.rules import HANDS, Rule, rule_for
from rangectl.model.assumptions import Assumption
from rangectl.model.axes import AXES
from rangectl.model.columns import Copolar
from rangectl.model.field import Field
from rangectl.model.findings import Finding, Severity
from rangectl.model.flags import WEAK, Flag, has_flag
from rangectl.model.units import frequency_text
from rangectl.plan.limits import FIGURE_KEYS
from rangectl.plan.measurement import Expectation, Measurement
from rangectl.polarization.ellipse import SENSE_NAMES

_DOUBTFUL = WEAK | Flag.gate_edge | Flag.wild_sample
_NO_PEAK = "the scan is unfinished, so its peak is not known"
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


def _worst_text(rule: Rule, position: int, at: int, value: float) -> str:
    wanted, far_field = rule.requirement, rule.far_field
    shown = f"{value:.2f} {wanted.unit}" if wanted.unit else SENSE_NAMES[int(value)]
    angles = zip(AXES, far_field.angles_deg[position], strict=True)
    where = "".join(f", {name} {angle:g}°" for name, angle in angles if angle)
    lines = (each.at(position, at) for each in (wanted.low, wanted.high) if each.line)
    against = "".join(f", against {each:.2f}" for each in lines)
    return f"{shown} at {frequency_text(far_field.frequency_hz[at])}{where}{against}"


def _tally(rule: Rule) -> _Tally:
    tally, first = _Tally(0), rule.requirement.scope.frequencies.start
    for rows, values, margins, flags in rule.blocks():
        tally.total += margins.size
        tally.missing += int(np.isnan(margins).sum())
        tally.broken += int((margins < 0).sum())
        tally.doubtful += int(has_flag(flags, _DOUBTFUL).sum())
        if not np.isnan(margins).all() and not np.nanmin(margins) >= tally.least_margin:
            tally.least_margin = float(np.nanmin(margins))
            row, column = np.argwhere(margins == tally.least_margin)[0]
            tally.worst = _worst_text(rule, rows[row], first + column, values[row, column])
    return tally


def _check(rule: Rule, tally: _Tally) -> Finding:
    name, unit = rule.requirement.name, rule.requirement.margin_unit
    if not tally.total:
        message = f"must be {rule.wording}, but there is no result to judge"
        return Finding("limit", message, Severity.UNDECIDED, name=name)
    if rule.peak_db is not None and not rule.far_field.measured.all():
        message = f"must be {rule.wording}, but {_NO_PEAK}"
        return Finding("limit", message, Severity.UNDECIDED, name=name)
    parts, margin = [f"must be {rule.wording}"], None
    if tally.worst and unit:
        margin = tally.least_margin
        parts.append(f"worst {tally.worst}, margin {margin:.2f} {unit}")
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
    return Finding(
        "limit",
        "; ".join(parts),
        Severity.PASSED if tally.passed else Severity.UNDECIDED if undecided else Severity.FAILED,
        name=name,
        margin=margin,
        unit=unit,
    )


def _within(check: Finding, remarks: list[str], lacking: list[str]) -> Finding:
    message = "; ".join(filter(None, [check.message, *remarks, *lacking]))
    if lacking and check.passed:
        return replace(check, severity=Severity.UNDECIDED, message=message)
    return replace(check, message=message)


def _check_results(
    wanted: Requirement, config: Measurement, far_field: Field, measured: Copolar | None
) -> Finding:
    remarks, lacking = [wanted.scope.remark], list(wanted.scope.lacking)
    is_hand = measured in HANDS and config.aut.copolar in (None, measured)
    if wanted.in_dbic and not far_field.has_polarization and not is_hand:
        lacking.append(_NOT_THE_HAND)
    gain = wanted.limit.gain if wanted.key == "gain" else None
    if gain and "dbic" not in gain.model_fields_set and far_field.copolar in HANDS:
        remarks.append(_UNIT_LOST)
    rule = rule_for(wanted, far_field, config.aut)
    return _within(_check(rule, _tally(rule)), remarks, lacking)


def check_limits(
    config: Measurement, far_field: Field, measured: Copolar | None = None
) -> Iterator[Finding]:
    """`measured` is the polarization whose gain it has, where it has no other."""
    for label, limit in labelled(config.limits):
        every = requirements_of(limit, label, far_field)
        on_figures = [each for each in every if each.key in FIGURE_KEYS]
        for wanted in every:
            if wanted.key not in FIGURE_KEYS:
                yield _check_results(wanted, config, far_field, measured)
        for wanted, check in zip(on_figures, check_figures(on_figures, far_field), strict=True):
            yield _within(check, [], wanted.scope.lacking)


def mirrored_advice(*, is_live: bool, uncalibrated: bool = False) -> str:
    """`is_live` is of the sweeps whose rolls decide the sense."""
    if is_live:
        return _MIRRORED_PORT_B if uncalibrated else _MIRRORED
    return _MIRRORED_RECORDED_PORT_B if uncalibrated else _MIRRORED_RECORDED


def expected_of(expect: Expectation, far_field: Field) -> list[Requirement]:
    """The sense comes first."""
    every = requirements_of(expect.as_limit(), f"check antenna {far_field.antenna}", far_field)
    return sorted(every, key=lambda each: each.key != "sense")


def check_antenna(
    expect: Expectation, far_field: Field, *, is_live: bool = True
) -> Iterator[Finding]:
    uncalibrated = Assumption.IDEAL_PROBE in far_field.assumed
    advice = mirrored_advice(is_live=is_live, uncalibrated=uncalibrated)
    for wanted in expected_of(expect, far_field):
        tally = _tally(rule := rule_for(wanted, far_field))
        # One wrong sense is enough for the advice; a tilt must fit its mirror image throughout.
        mirrored = wanted.key == "sense" and tally.broken > 0
        if wanted.key == "tilt" and expect.tilt is not None and not tally.passed:
            image = expected_of(expect.model_copy(update={"tilt": -expect.tilt}), far_field)[-1]
            mirrored = _tally(rule_for(image, far_field)).passed
        check = _check(rule, tally)
        yield replace(check, message=check.message + advice) if mirrored else check
