"""What an operator had better know before a run than after it."""

from collections.abc import Iterator

import numpy as np

from rangectl.calibration import three_antenna
from rangectl.calibration.cautions import input_findings
from rangectl.calibration.method import Method
from rangectl.model.assumptions import Assumption
from rangectl.model.axes import AXES
from rangectl.model.findings import POLARIZATION, Finding, warning
from rangectl.reduction.correction import assumptions
from rangectl.reduction.far_field_plan import far_field_cautions
from rangectl.storage.run import Run


def _assumptions(run: Run) -> Iterator[Assumption]:
    """As far as they are known before anything is measured."""
    if run.plan.three_antenna and run.plan.three_antenna.is_gain_only():
        yield Assumption.POLARIZATION_MATCHED
    method = Method.of(run, run.standard.jones) if run.standard else None
    if (scan := run.stages.get("measurement")) and (method or run.plan.has_ideal_probe()):
        yield from assumptions(scan, method)
    elif method:
        yield from method.assumed


def cautions(run: Run) -> Iterator[Finding]:
    plan, scan = run.plan, run.stages.get("measurement")
    yield from input_findings(run)
    if run.standard:
        yield from run.standard.findings
    if plan.three_antenna and plan.three_antenna.distance and not plan.three_antenna.through:
        yield three_antenna.NO_THROUGH
    yield from (each.finding for each in dict.fromkeys(_assumptions(run)))
    yield from far_field_cautions(run)
    if not (scan and plan.measurement and plan.range):
        return
    if not scan.is_in_passes():
        return
    if plan.measurement.reference is None:
        message = (
            "the two readings of a position are taken in separate passes, so drift in that time "
            "is an error. `reference: true` in the measurement measures it"
        )
        yield warning("pass-drift-unmeasured", message, POLARIZATION)
    moved = np.diff(scan.commanded_deg, axis=0)[np.diff(scan.series) == 0].any(0)
    manual = [
        n
        for n, moves in zip(AXES, moved, strict=True)
        if moves and plan.range.positioner.is_manual(n)
    ]
    if manual:
        message = (
            f"{' and '.join(manual)} must be set by hand in both passes, and any difference is an "
            "error. With `change_port: position` in the scan, each angle is set once"
        )
        yield warning("set-twice-by-hand", message, POLARIZATION)
