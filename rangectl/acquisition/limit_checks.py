"""Checking that a plan's limits can be judged on the results that it will give."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from rangectl.limits.coarse import too_coarse_for_radius
from rangectl.limits.missing_positions import missing_positions
from rangectl.limits.on_figures import why_never
from rangectl.limits.requirements import Requirement, requirements_of
from rangectl.limits.scope import BORESIGHT, positions_in
from rangectl.model.findings import Finding, Severity, warning
from rangectl.model.overruling import refusal_text
from rangectl.model.positions import Positions
from rangectl.model.quantities import LIMITED, Needs
from rangectl.model.withholding import spoilt_keys
from rangectl.plan.document import Document
from rangectl.plan.fields import error_at
from rangectl.plan.limits import Limit
from rangectl.reduction.far_field_plan import FarFieldPlan, result_positions
from rangectl.storage.run import Run
from rangectl.system.errors import InputError

_NO_POLARIZATION = (
    "this is about polarization, but only gain is measured: port B is not read. Leave it out, "
    "or measure both ports"
)
_NO_GAIN = (
    "a limit on gain needs a calibration with a standard of known gain. With "
    "`calibration: none` the probe is taken as ideal, and levels are not gains"
)


def _refusals(wanted: Requirement, run: Run, valid: Positions) -> Iterator[tuple[str, str]]:
    """Yield the limit's key that is at fault, and why."""
    key, line, band, needs = wanted.key, wanted.line, wanted.limit.band, wanted.quantity.needs
    scan = run.stages["measurement"]
    line_hz = line.ends if line and line.over == "frequency" else None
    if not wanted.scope.positions.any():
        if line_hz or not line:
            yield "region", "no position of the scan is in this region"
        yield key, "no position of the scan lies on this line, and in the limit's region"
    if (ends := band or line_hz) and (wanted.scope.is_empty or not scan.frequencies.covers(ends)):
        what = "band" if band else "line; to judge only a part of it, give a `band`"
        yield "band" if band else key, f"the sweep, {scan.frequencies}, does not cover this {what}"
    if Needs.POLARIZATION in needs and not scan.has_both_ports:
        yield key, _NO_POLARIZATION
    if Needs.GAIN in needs and run.plan.has_ideal_probe() and not run.standard:
        yield key, _NO_GAIN
    if Needs.GAIN in needs and run.standard and run.standard.gain_dbi is None:
        yield key, "a limit on gain needs the standard's gain"
    if key == "copolar_level" and len(scan) < 2:
        yield key, "is relative to the peak of the scan, which has only one position"
    if wanted.quantity.is_figure and (why := why_never(wanted, valid)):
        yield key, f"{key} cannot be judged: {why}"


def check_limits_apply(run: Run, document: Document) -> list[Finding]:
    """Refuse a limit with nothing to judge. Return a warning for one that is covered in part."""
    if (config := run.plan.measurement) is None:
        return []
    stage, positions, findings = run.stages["measurement"], result_positions(run), []
    valid_to_deg = FarFieldPlan.of(run).valid_to_deg() if config.far_field else np.inf
    is_valid = positions.theta_deg <= max(valid_to_deg, 0) + 1e-6
    if config.aut.expect:
        refuse = error_at(document, "measurement", "aut", "expect")
        if not stage.has_both_ports:
            raise refuse(_NO_POLARIZATION)
        if not positions_in(BORESIGHT, positions).any():
            raise refuse("the scan does not include boresight")
    for wanted in requirements_of(config.limits, positions, stage.frequencies):
        place, lacking = ("measurement", "limits", wanted.number), [*wanted.scope.lacking]
        for key, why in _refusals(wanted, run, positions[is_valid]):
            raise error_at(document, *place, key)(why)
        lacking += too_coarse_for_radius(wanted, positions, stage.frequency_hz, config.aut.radius)
        if not wanted.quantity.is_figure and not is_valid[wanted.scope.positions].all():
            lacking.append(f"the far field holds only to θ {valid_to_deg:.0f}°; give a `region`")
        if Needs.BACK in wanted.quantity.needs and positions.theta_deg[is_valid].max() < 179:
            lacking.append(f"for a beam on boresight, {wanted.key} needs the opposite direction")
        about = f"{document.place(*place)}: {wanted.label} cannot pass"
        findings += [warning("limit-not-covered", f"{about}: {each}") for each in lacking]
    return [*dict.fromkeys(findings), *missing_positions(config.limits, stage)]


def require_a_chance(run: Run, findings: Sequence[Finding], document: Document) -> None:
    """Refuse a run that is known to fail, or that has a limit on what is known to be spoilt."""
    if failed := [refusal_text(each) for each in findings if each.severity is Severity.FAILED]:
        file = f"{document.path}:"
        raise InputError("\n".join(e if e.startswith(file) else f"{file} {e}" for e in failed))
    config = run.plan.measurement
    everywhere = [each for each in findings if each.binds and not each.is_confined]
    if not (config and everywhere):
        return
    limits: dict[tuple[str, str | int], Limit] = {
        ("limits", at): each for at, each in enumerate(config.limits)
    }
    if config.aut.expect:
        limits["aut", "expect"] = config.aut.expect.as_limit()
    for (place, limit), finding in itertools.product(limits.items(), everywhere):
        spoilt = spoilt_keys(finding, config.aut.copolar)
        for key in (each for each in limit.bounds() if LIMITED[each].key in spoilt):
            raise error_at(document, "measurement", *place, key)(
                f"cannot pass: {refusal_text(finding)}"
            )
