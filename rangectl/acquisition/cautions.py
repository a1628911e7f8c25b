"""What an operator had better know before a run than after it."""

from collections.abc import Iterator

import numpy as np

from rangectl.calibration.cautions import input_findings
from rangectl.calibration.method import Method
from rangectl.calibration.pairs import no_through
from rangectl.model.assumptions import Assumption
from rangectl.model.findings import Finding, note
from rangectl.reduction.boresight import mirrored_rolls
from rangectl.reduction.correction import Correction, assumptions, uncalibrated_ports
from rangectl.reduction.far_field_plan import far_field_cautions
from rangectl.reduction.phase_sign import rising_phase
from rangectl.storage.run import Run


def _signs(run: Run) -> Iterator[Finding]:
    """Yield what the sweeps at hand show of wrong signs. A check antenna settles the phase's."""
    config, three = run.plan.measurement, run.plan.three_antenna
    antennas = [*([config.aut] if config else ()), *(three.antennas if three else ())]
    if not any(each.expect and each.expect.sense for each in antennas):
        yield from rising_phase(run)
    if (
        config
        and config.recorded
        and run.plan.has_ideal_probe()
        and not any(uncalibrated_ports(run))
    ):
        yield from mirrored_rolls(run.stages["measurement"], Correction.of(run, None))


def cautions(run: Run) -> Iterator[Finding]:
    plan, scan, three = run.plan, run.stages.get("measurement"), run.plan.three_antenna
    yield from (*input_findings(run), *(run.standard.findings if run.standard else ()))
    standard = plan.calibration.standard if plan.calibration else None
    if not scan or (standard and standard.gain is None and plan.measures_its_standard()):
        yield from no_through(run)
    method = Method.of(run, run.standard.jones) if run.standard else None
    assumed = [Assumption.POLARIZATION_MATCHED] if three and three.is_gain_only() else []
    if scan and (method or plan.has_ideal_probe()):
        assumed += assumptions(scan, method)
    elif method:
        assumed += method.assumed
    yield from (each.finding for each in dict.fromkeys(assumed))
    yield from (*far_field_cautions(run), *uncalibrated_ports(run), *_signs(run))
    if not (scan and plan.measurement and plan.range and scan.is_in_passes()):
        return
    moves = np.diff(scan.positions.values, axis=0)[np.diff(scan.series) == 0].any(0)
    moved = (scan.positions.axes[each].name for each in np.flatnonzero(moves))
    if manual := " and ".join(filter(plan.range.positioner.is_manual, moved)):
        message = (
            f"{manual} must be set by hand in both passes, and any difference is an error. With "
            "`change_port: position` in the scan, each is set once"
        )
        yield note("set-twice-by-hand", message)
