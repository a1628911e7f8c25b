"""A large scan cut down to a coarser one, so that the live view costs little to reduce."""

from dataclasses import replace

import numpy as np

from rangectl.conditioning.motion.on_grid import on_grid
from rangectl.model.arrays import Indices
from rangectl.model.findings import Finding, Severity, note
from rangectl.polarization.ellipse import Real
from rangectl.storage.outcome import Outcome
from rangectl.storage.run import Run
from rangectl.views.packing import every_nth

MOST_RESULTS = 1_500_000
_FEW_ANGLES = 8
_MOST_STEP = 90


def coarser_rows(values: Real, most: int) -> Indices:
    """Keep every nth value of each axis, from the one nearest zero, so a grid stays a grid."""
    ranks = []
    for column in values.T:
        angles, rank = np.unique(column, return_inverse=True)
        if len(angles) > _FEW_ANGLES:
            ranks.append(rank - np.abs(angles).argmin())
    common = np.gcd.reduce([np.zeros(len(values), int), *ranks])
    for step in range(1, _MOST_STEP):
        if len(rows := np.flatnonzero(common % step == 0)) <= most:
            break
    if most / 8 <= len(rows) <= most:
        return rows
    return every_nth(len(values), most, [np.abs(values).sum(1).argmin()])


def preview(run: Run) -> tuple[Run, list[Finding]]:
    """Return the run or a part of it, and what to tell the reader. What is kept is exact."""
    scan = run.stages.get("measurement")
    if scan is None or len(scan) * len(scan.frequency_hz) <= MOST_RESULTS:
        return run, []
    rows = coarser_rows(scan.positions.values, max(MOST_RESULTS // len(scan.frequency_hz), 2))
    if run.motion:
        run = on_grid(run)
        part = run.stages["measurement"].part(rows, run.stages["measurement"].sweeps.part(rows))
    else:
        part = scan.in_memory(rows)
    caution = (
        f"until the run ends, no limit is decided, and figures use {len(rows):,} of its "
        f"{len(scan):,} positions, to keep the computer free for it"
    )
    return replace(run, stages=run.stages | {"measurement": part}), [note("preview", caution)]


def undecided(outcome: Outcome) -> Outcome:
    """Return a preview's outcome. Its coarser grid can neither pass the antenna nor fail it."""
    findings = [
        replace(each, severity=Severity.UNDECIDED, conditional=False) if each.of_antenna else each
        for each in outcome.findings
    ]
    return outcome.model_copy(update={"findings": findings, "partial": True})
