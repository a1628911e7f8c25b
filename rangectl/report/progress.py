"""The head of the live view: how far a run has come, and its latest events."""

import numpy as np

from rangectl.clock import duration_text, local_time
from rangectl.report import headline, wording
from rangectl.report.page import render
from rangectl.report.provenance import event_row
from rangectl.storage.run import Run, Stage

_LATEST_EVENTS = 6
_PACE_POSITIONS = 200


def _time_left(scan: Stage) -> str:
    """At the pace of the latest positions, less the longest gap, which may have been a stop."""
    gaps_s = np.sort(np.diff(scan.time_s[scan.done][-_PACE_POSITIONS:]))[:-1]
    if not gaps_s.size or not (left_s := gaps_s.mean() * scan.pending().sum()) > 0:
        return ""
    return f", about {duration_text(left_s)} left"


def _latest_sweep(run: Run) -> str:
    timed = [each for each in run.stages.values() if each.last_time_s()]
    if not timed:
        return ""
    stage = max(timed, key=lambda each: each.last_time_s() or 0)
    row = np.nanargmax(np.where(stage.done, stage.time_s, np.nan))
    return (
        f"Last stored: {wording.place(stage.commanded_deg[row])}, {local_time(stage.time_s[row])}"
    )


def progress_html(run: Run) -> str:
    running = run.status.state == "running"
    stages = [
        {
            "name": name.replace("_", "-").capitalize(),
            "done": int(stage.done.sum()),
            "total": len(stage),
            "left": _time_left(stage) if running and name == "measurement" else "",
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
