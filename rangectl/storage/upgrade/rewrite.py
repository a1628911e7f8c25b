"""Rewriting an unfinished run of format 1 or 2 in format 3, so that it can be resumed."""

import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from rangectl.model.axes import AXES
from rangectl.storage import hdf
from rangectl.storage.run import AxesLeft, Run
from rangectl.storage.runfile import open_run, size_bytes, write_run
from rangectl.storage.stage import Visit
from rangectl.storage.upgrade.run import is_old
from rangectl.system import files

NextVisit = Callable[[Run], tuple[Visit, Mapping[str, float]] | None]
"""This returns the visit that a run would make next, and where it would send each axis."""
_SECTIONS = {"reference": "measurement", "through": "three_antenna"}


def upgrade_in_place(path: Path, next_visit: NextVisit) -> bool:
    """Replace an old run file by one of format 3, and return whether it was old.

    The caller holds the run's lock, and has checked the file. A kill leaves the whole old file or
    the whole new one.
    """
    with hdf.open_unchecked(path) as file:
        if not is_old(file):
            return False
        has_axes = "axes" in file["status"]
    real = path.resolve()
    with files.atomic_write(real, replace=True) as temporary:
        real.open("r+b").close()  # A file that is write-protected must not be replaced.
        with open_run(path) as run:
            files.require_space(real, size_bytes(run))
            left = run.axes_left if has_axes else _from_positions(run, next_visit)
            write_run(temporary, replace(run, axes_left=left), sealed=run.is_sealed())
        with suppress(OSError):  # Some file systems have no modes.
            shutil.copymode(real, temporary)
    files.sync_folder(real.parent)
    return True


def _from_positions(run: Run, next_visit: NextVisit) -> AxesLeft:
    """Place each axis between the last position stored, or its parking place, and the next."""
    config, live = run.plan.range, run.plan.live_sections()
    taken = [
        (stage.time_s[row], _SECTIONS.get(name, name), stage.read_back_deg[row])
        for name, stage in run.stages.items()
        if _SECTIONS.get(name, name) in live and stage.done.any()
        for row in [np.where(stage.done, stage.time_s, -np.inf).argmax()]
    ]
    has_moved = taken or (run.status.question and not run.stopped_at_question())
    if not (config and has_moved and (following := next_visit(run))):
        return {}
    visit, goals_deg = following
    _, section, last_deg = max(taken, key=lambda e: e[0], default=(0, "", np.zeros(len(AXES))))
    begins_series = any(each.start == visit.row for each in run.stages[visit.stage].series_rows())
    is_new_mount = section != _SECTIONS.get(visit.stage, visit.stage) or (
        section == "three_antenna" and begins_series
    )
    left = {}
    for name, from_deg in zip(AXES, last_deg.tolist(), strict=True):
        if (axis := config.positioner.axes.get(name)) and not config.positioner.is_manual(name):
            from_deg = axis.parked_deg() if is_new_mount else from_deg
            left[name] = from_deg, from_deg if run.stopped_at_question() else goals_deg[name], False
    return left
