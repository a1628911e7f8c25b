"""The head of the live view: how far a run has come, and its latest events."""

import numpy as np

from rangectl.storage.motion import MotionLog
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage, StageName, read_rows
from rangectl.system.clock import duration_text, local_time
from rangectl.views import headline, wording
from rangectl.views.page import render
from rangectl.views.provenance import event_row

_LATEST_EVENTS = 6
_PACE_VISITS = 200


def _time_left(scan: Stage) -> str:
    """At the pace of the latest visits, less the longest gap, which may have been a stop."""
    starts = [each.start for each in scan.visits()]
    stored = scan.stored()[:, starts]
    times_s = (
        scan.time_s[:, None]
        if len(starts) == 1
        else read_rows(scan.sweep_time_s, slice(None))[:, starts]
    )
    gaps_s = np.sort(np.diff(np.sort(times_s[stored])[-_PACE_VISITS:]))[:-1]
    if not gaps_s.size or not (left_s := gaps_s.mean() * (~stored).sum()) > 0:
        return ""
    return f", about {duration_text(left_s)} left"


def _latest_sweep(run: Run) -> str:
    latest = [(*last, stage) for stage in run.stages.values() if (last := stage.last_sweep())]
    if not latest:
        return ""
    time_s, row, stage = max(latest, key=lambda each: each[0])
    return f"Last stored: {wording.place(stage.commanded_deg[row])}, {local_time(time_s)}"


def _rows(motion: MotionLog, scan: Stage) -> str:
    stored = scan.stored()
    return f", row {sum(stored[each].all() for each in motion.places()):,} of {len(motion):,}"


def _remark(run: Run, name: StageName, running: bool) -> str:
    stage = run.stages[name]
    half_done = int(stage.half_done().sum())
    remark = f", and {half_done:,} on one port" if half_done else ""
    if run.motion and name == "measurement":
        remark += _rows(run.motion, stage)
    return remark + _time_left(stage) if running and name == "measurement" else remark


def progress_html(run: Run) -> str:
    running = run.status.state == "running"
    stages = [
        {
            "name": name.replace("_", "-").capitalize(),
            "done": int(stage.done.sum()),
            "total": len(stage),
            "left": _remark(run, name, running),
        }
        for name, stage in run.stages.items()
    ]
    return render(
        "progress.html",
        state=headline.UNFINISHED.get(run.status.state, "Ended"),
        reason=run.status.reason,
        latest=_latest_sweep(run),
        stages=stages,
        events=[event_row(each) for each in reversed(run.events[-_LATEST_EVENTS:])],
    )
