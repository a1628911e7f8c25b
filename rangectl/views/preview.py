"""A large scan cut down to a coarser one, so that the live view costs little to reduce."""

from dataclasses import replace

import numpy as np

from rangectl.conditioning.motion.on_grid import on_grid
from rangectl.model.arrays import Indices
from rangectl.model.findings import Finding, note
from rangectl.polarization.ellipse import Real
from rangectl.storage.run import Run
from rangectl.views.packing import spread

MOST_RESULTS = 1_500_000
_FEW_ANGLES = 8
_MOST_STEP = 90


def coarser_rows(angles_deg: Real, most: int) -> Indices:
    """Every nth angle of each axis, counted from the one nearest zero, so a grid stays a grid."""
    ranks = []
    for column in angles_deg.T:
        angles, rank = np.unique(column, return_inverse=True)
        if len(angles) > _FEW_ANGLES:
            ranks.append(rank - np.abs(angles).argmin())
    common = np.gcd.reduce([np.zeros(len(angles_deg), int), *ranks])
    for step in range(1, _MOST_STEP):
        if len(rows := np.flatnonzero(common % step == 0)) <= most:
            break
    if most / 8 <= len(rows) <= most:
        return rows
    return spread(len(angles_deg), most, [np.abs(angles_deg).sum(1).argmin()])


def preview(run: Run) -> tuple[Run, list[Finding]]:
    """The run, or a part of it; and what to tell the reader. Results kept are exact."""
    scan = run.stages.get("measurement")
    if scan is None or len(scan) * len(scan.frequency_hz) <= MOST_RESULTS:
        return run, []
    rows = coarser_rows(scan.commanded_deg, max(MOST_RESULTS // len(scan.frequency_hz), 2))
    if run.motion:
        run = on_grid(run)
        part = run.stages["measurement"].part(rows, run.stages["measurement"].sweeps.part(rows))
    else:
        part = scan.in_memory(rows)
    caution = (
        f"until the run ends, figures and checks use {len(rows):,} of its {len(scan):,} "
        "positions, to keep the computer free for it"
    )
    return replace(run, stages=run.stages | {"measurement": part}), [note("preview", caution)]
