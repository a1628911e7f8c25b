"""The head of the live view: how far a run has come, and its latest events."""

import numpy as np

from rangectl.storage.run import Run
from rangectl.storage.stage import Stage, read_rows
from rangectl.system.clock import duration_text, local_time
from rangectl.views.content import UNFINISHED
from rangectl.views.page import render
from rangectl.views.provenance import event_row
from rangectl.views.wording import place

_LATEST_EVENTS, _PACE_VISITS = 6, 200


def _time_left(scan: Stage) -> str:
    """Estimate the time left from the latest visits, less the longest gap: it may be a stop."""
    starts = [each.start for each in scan.visits()]
    stored, times_s = scan.stored()[:, starts], scan.time_s[:, None]
    if len(starts) > 1:
        times_s = read_rows(scan.sweep_time_s, slice(None))[:, starts]
    gaps_s = np.sort(np.diff(np.sort(times_s[stored])[-_PACE_VISITS:]))[:-1]
    left_s = gaps_s.mean() * (~stored).sum() if gaps_s.size else 0
    return f", about {duration_text(left_s)} left" if left_s > 0 else ""


def _count(run: Run, stage: Stage) -> str:
    text = f"{stage.done.sum():,} of {len(stage):,}"
    is_scan = stage is run.stages.get("measurement")
    if half_done := stage.half_done().sum():
        text += f", and {half_done:,} on one port"
    if is_scan and run.motion:
        stored = stage.stored()
        rows = sum(stored[each].all() for each in run.motion.places())
        text += f", row {rows:,} of {len(run.motion):,}"
    return text + _time_left(stage) if is_scan and run.status.state == "running" else text


def progress_html(run: Run) -> str:
    latest = ""
    if sweeps := [(*last, each) for each in run.stages.values() if (last := each.last_sweep())]:
        time_s, row, stage = max(sweeps, key=lambda each: each[0])
        latest = f"Last stored: {place(stage.positions, row)}, {local_time(time_s)}"
    return render(
        "progress.html",
        state=UNFINISHED.get(run.status.state, "Ended"),
        reason=run.status.reason,
        latest=latest,
        stages=[(name, each, _count(run, each)) for name, each in run.stages.items()],
        events=[event_row(each) for each in reversed(run.events[-_LATEST_EVENTS:])],
    )
