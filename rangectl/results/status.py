"""A run's progress and outcome, also while it runs."""

import platform
from dataclasses import replace
from os import PathLike
from pathlib import Path

from rangectl.results.remake import current_results, results_status, warn_of_damage
from rangectl.results.summary import Summary, summary_of, without_results
from rangectl.storage.outcome import Outcome
from rangectl.storage.run import Run
from rangectl.storage.runfile import open_run
from rangectl.system import locks
from rangectl.system.errors import InputError

KILLED = "it was killed, or its computer went down; RF may still be on until it is resumed"
_LEFT_BY_A_KILL = "RF may still be on, and an axis moving: nothing made the range safe"


def _slowed(run: Run) -> str:
    if not (run.motion and (speed := run.motion.speed_to_put_back)):
        return ""
    return f". The {run.motion.axis} axis may still be slowed; a resume puts back its {speed:g}°/s"


def describe(run: Run, outcome: Outcome | None) -> Summary:
    """Summarize a run, which may have been killed while its file says that it is running."""
    assert run.path
    summary = summary_of(run, outcome)
    if run.status.state == "stopped":
        return replace(summary, reason=summary.reason + _slowed(run))
    if run.status.state != "running" or locks.is_held(locks.run_key(run.path)):
        return summary
    if run.status.host != platform.node():
        return replace(summary, reason=f"on {run.status.host}, unless it was killed there")
    # It may have ended in good order since it was read.
    with open_run(run.path) as now:
        if now.status.state != "running":
            return _judged(now)
    return replace(
        summary,
        state="stopped",
        reason=KILLED + _slowed(run),
        unsafe=(*summary.unsafe, _LEFT_BY_A_KILL),
    )


def _judged(run: Run) -> Summary:
    """Summarize a run. A finished one with no results is reduced, and nothing is kept."""
    assert run.path
    now = results_status(run)
    if now.outcome:
        warn_of_damage(run, now.outcome)
    if now.outcome or not run.is_finished():
        return describe(run, now.outcome)
    if locks.is_held(locks.run_key(run.path)) and run.status.state == "complete":
        return replace(summary_of(run, None), state="running", reason="its results are being made")
    try:
        with current_results(run, now, keep=False) as results:
            return replace(summary_of(run, results.outcome), results=None)
    except InputError as error:
        return without_results(summary_of(run, None), error)


def status(run: str | PathLike[str]) -> Summary:
    """Read a run's progress and outcome, without disturbing it."""
    with open_run(Path(run)) as stored:
        return _judged(stored)
