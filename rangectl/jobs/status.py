"""A run's progress and outcome, also while it runs."""

import platform
from dataclasses import replace
from os import PathLike
from pathlib import Path

from rangectl.jobs.summary import Summary, summary_of
from rangectl.reduction.reduce import current_findings
from rangectl.storage import locks
from rangectl.storage.run import Run
from rangectl.storage.runfile import open_run

KILLED = "it was killed, or its computer went down; RF may still be on until it is resumed"


def describe(run: Run) -> Summary:
    assert run.path
    summary = summary_of(run, current_findings(run))
    if run.status.state != "running" or locks.is_held(locks.run_key(run.path)):
        return summary
    if run.status.host != platform.node():
        return replace(summary, reason=f"on {run.status.host}, unless it was killed there")
    # It may have ended in good order since it was read.
    with open_run(run.path) as now:
        if now.status.state != "running":
            return describe(now)
    return replace(summary, state="stopped", reason=KILLED)


def status(run: str | PathLike[str]) -> Summary:
    """Reads the run file, and disturbs nothing."""
    with open_run(Path(run)) as stored:
        return describe(stored)
