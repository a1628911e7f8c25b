"""A run's report, as one HTML file."""

from dataclasses import replace
from pathlib import Path
from typing import cast

from rangectl.errors import InputError
from rangectl.jobs.remake import run_and_results
from rangectl.jobs.results import AnyPath
from rangectl.jobs.status import describe
from rangectl.report.content import content
from rangectl.report.page import report_page
from rangectl.storage import files, locks
from rangectl.storage.run import Run, State


def with_current_status(run: Run) -> Run:
    """A run that was killed still says in its file that it is running."""
    assert run.path
    if run.status.state != "running" or locks.is_held(locks.run_key(run.path)):
        return run
    now = describe(run, None)
    if now.state not in ("running", "stopped"):  # It ended a moment after its sweeps were read.
        return run
    return replace(run, status=replace(run.status, state=cast(State, now.state), reason=now.reason))


def write_report(run: AnyPath, out: AnyPath | None = None) -> Path:
    """Write the report to `out`, or beside the run as RUN.html. Returns its path."""
    source = Path(run)
    if out is not None and Path(out).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: a report's name ends in .html")
    with run_and_results(source) as (stored, results):
        shown = content(with_current_status(stored), results)
    path = source.with_suffix(".html") if out is None else Path(out)
    with files.atomic_write(path, replace=True) as temporary:
        page = report_page(shown.title, shown.html, shown.figures)
        temporary.write_bytes(page.encode(errors="replace"))
    return path
