"""Holding a run's sweeps to their checksums."""

from dataclasses import replace

import numpy as np

from rangectl.model.arrays import Mask
from rangectl.storage.motion import MotionLog
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage, StageName, checksums, read_rows
from rangectl.system.errors import CalibrationError

ALTERED = (
    "its stored plan or set-up does not match its checksum: it was edited, or the file is damaged"
)


def _damaged_in(stage: Stage, rows: slice) -> Mask:
    stored, sweeps = stage.stored(rows), read_rows(stage.sweeps, rows)
    time_s, angles_deg, *others = stage.records(rows)
    stated = read_rows(stage.checksum, rows)
    wrong = stored & (stated != checksums(stored, sweeps, time_s, angles_deg, *others))
    # An angle of −0° may have been summed to 0° on its way into the checksum.
    wrong &= stated != checksums(wrong, sweeps, time_s, angles_deg + 0.0, *others)
    # A position's own angles and time are copies of its first sweep's.
    rolled_deg = [(0, 0, stage.probe.extra_roll_deg(each)) for each in stage.ports]
    own_deg = stage.read_back_deg[rows, None]
    same = (angles_deg == own_deg) | (angles_deg == own_deg + rolled_deg)
    same = (same | (np.isnan(angles_deg) & np.isnan(own_deg))).all(-1)
    same &= np.isnan(time_s) | (time_s == stage.time_s[rows, None])
    timed = np.isfinite(time_s).any(1) | (not stage.setup.is_live)
    return np.asarray(wrong.any(1) | (stored.any(1) & timed & ~same.any(1)))


def _damaged_rows(stage: Stage) -> Mask:
    damaged = np.zeros(len(stage), bool)
    if stage.checksum is not None:
        for rows in stage.stored_blocks():
            damaged[rows] = _damaged_in(stage, rows)
    return damaged


def _in_damaged_rows(motion: MotionLog, scan: Stage, sound: Mask) -> Mask:
    """Return the positions whose angles rest on readings that do not match their checksum."""
    damaged, moved = np.zeros(len(scan), bool), motion.moved(scan)
    for number, (positions, sweeps) in enumerate(motion.places()):
        own = moved[positions, sweeps.start] & sound[positions]
        if own.any() and not motion.is_intact(number):
            damaged[positions] |= own
    return damaged


def verified(run: Run) -> Run:
    """Return the run with each damaged position set aside, as one that was given up."""
    stages, found = run.stages | run.spares, dict(run.damaged)
    for name, stage in stages.items():
        damaged = _damaged_rows(stage)
        if run.motion and name == "measurement":
            damaged |= _in_damaged_rows(run.motion, stage, ~damaged)
        if damaged.any():
            found[name] = damaged
            stages[name] = replace(
                stage,
                done=stage.done & ~damaged,
                abandoned=stage.abandoned | damaged,
                stored_ahead=stage.stored_ahead & ~damaged[:, None],
            )
    spares = {name: stages.pop(name) for name in run.spares}
    return replace(run, stages=stages, spares=spares, damaged=found)


def damage_text(run: Run, damaged: dict[StageName, Mask]) -> str:
    stages = run.stages | run.spares
    places = (
        f"the {name.replace('_', '-')} at {stages[name].positions.numbered_text(rows)}"
        for name, rows in damaged.items()
    )
    return f"sweeps are damaged, and do not match their checksums, in {'; and in '.join(places)}"


def require_intact(run: Run, *names: StageName) -> None:
    found = {name: _damaged_rows(run.stages[name]) for name in names if name in run.stages}
    if damaged := {name: rows for name, rows in found.items() if rows.any()}:
        raise CalibrationError(f"{run.name()}: {damage_text(run, damaged)}")
