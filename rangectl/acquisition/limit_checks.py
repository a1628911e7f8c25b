"""Whether a plan's limits can be judged on the results that it will give."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rangectl.limits.on_figures import why_never
from rangectl.limits.requirements import Requirement, requirements_of
from rangectl.limits.scope import BORESIGHT, positions_in
from rangectl.model.arrays import Mask
from rangectl.model.findings import Finding, warning
from rangectl.model.frequencies import Frequencies
from rangectl.model.positions import Positions
from rangectl.model.quantities import Needs
from rangectl.plan.document import Document
from rangectl.plan.fields import error_at
from rangectl.reduction.far_field_plan import FarFieldPlan, result_positions
from rangectl.storage.run import Run

_NO_POLARIZATION = (
    "this is about polarization, but only gain is measured: port B is not read. Leave it out, "
    "or measure both ports"
)


class _Planned(NamedTuple):
    positions: Positions
    frequencies: Frequencies
    valid_to_deg: float
    """A transformed far field holds to this θ."""

    def valid(self) -> Mask:
        return self.positions.theta_deg <= max(self.valid_to_deg, 0) + 1e-6


def _refusals(wanted: Requirement, run: Run, planned: _Planned) -> Iterator[tuple[str, str]]:
    """Yield the limit's key that is at fault, and why."""
    key, line, band, needs = wanted.key, wanted.line, wanted.limit.band, wanted.quantity.needs
    over = line.over if line else None
    if not wanted.scope.positions.any():
        if over in (None, "frequency"):
            yield "region", "no position of the scan is in this region"
        yield key, "no position of the scan lies on this line, and in the limit's region"
    sweep = f"the sweep, {planned.frequencies},"
    if band and (wanted.scope.is_empty or not planned.frequencies.covers(band)):
        yield "band", f"{sweep} does not cover this band"
    line_hz = line.ends if line and over == "frequency" and not band else None
    if line_hz and (wanted.scope.is_empty or not planned.frequencies.covers(line_hz)):
        yield key, f"{sweep} does not cover this line; to judge only a part of it, give a `band`"
    if Needs.POLARIZATION in needs and not run.stages["measurement"].has_both_ports:
        yield key, _NO_POLARIZATION
    if Needs.GAIN in needs and run.plan.has_ideal_probe() and not run.standard:
        yield (
            key,
            "a limit on gain needs a calibration with a standard of known gain. With "
            "`calibration: none` the probe is taken as ideal, and levels are not gains",
        )
    if Needs.GAIN in needs and run.standard and run.standard.gain_dbi is None:
        yield key, "a limit on gain needs the standard's gain"
    if key == "copolar_level" and len(planned.positions) < 2:
        yield key, "is relative to the peak of the scan, which has only one position"
    if wanted.quantity.is_figure and (why := why_never(wanted, planned.positions[planned.valid()])):
        yield key, f"{key} cannot be judged: {why}"


def _cautions(wanted: Requirement, planned: _Planned) -> Iterator[str]:
    yield from (f"cannot pass: {each}" for each in wanted.scope.lacking)
    if not wanted.quantity.is_figure and not planned.valid()[wanted.scope.positions].all():
        holds = f"the far field holds only to θ {planned.valid_to_deg:.0f}°"
        yield f"cannot pass: {holds}; give a `region`"
    if (
        Needs.BACK in wanted.quantity.needs
        and planned.positions.theta_deg[planned.valid()].max() < 179
    ):
        yield (
            f"cannot pass for a beam on boresight: {wanted.key} needs the direction opposite "
            "to the peak"
        )


def check_limits_apply(run: Run, document: Document) -> list[Finding]:
    """Refuse a limit with nothing to judge. Return a warning for one that is covered in part."""
    if (config := run.plan.measurement) is None:
        return []
    stage, positions, findings = run.stages["measurement"], result_positions(run), []
    valid_to_deg = FarFieldPlan.of(run).valid_to_deg() if config.far_field else np.inf
    planned = _Planned(positions, stage.frequencies, valid_to_deg)
    refuse = error_at(document, "measurement", "aut", "expect")
    if config.aut.expect and not stage.has_both_ports:
        raise refuse(_NO_POLARIZATION)
    if config.aut.expect and not positions_in(BORESIGHT, positions).any():
        raise refuse("the scan does not include boresight")
    for wanted in requirements_of(config.limits, positions, stage.frequencies):
        place = ("measurement", "limits", wanted.number)
        for key, why in _refusals(wanted, run, planned):
            raise error_at(document, *place, key)(why)
        for each in _cautions(wanted, planned):
            found = warning("limit-not-covered", f"{wanted.label} {each}")
            findings.append(found.about(document.place(*place)))
    return list(dict.fromkeys(findings))
