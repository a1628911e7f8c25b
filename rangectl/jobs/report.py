"""The report of a run or of another program's pattern, as one HTML file."""

from dataclasses import replace
from pathlib import Path
from typing import cast

from rangectl.errors import InputError
from rangectl.formats.patterns.files import read_pattern, unpacked_name
from rangectl.jobs.load import is_run, require_other
from rangectl.jobs.remake import run_and_results
from rangectl.jobs.results import AnyPath
from rangectl.jobs.status import describe
from rangectl.report.content import Content, content
from rangectl.report.imported import imported_content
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


def require_page_name(out: AnyPath) -> Path:
    if Path(out).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: a report's name ends in .html")
    return Path(out)


def write_page(shown: Content, path: Path) -> Path:
    with files.atomic_write(path, replace=True) as temporary:
        page = report_page(shown.title, shown.html, shown.figures)
        temporary.write_bytes(page.encode(errors="replace"))
    return path


def write_report(run: AnyPath, out: AnyPath | None = None) -> Path:
    """Write the report to `out`, or beside the run as RUN.html. Returns its path.

    `run` may also be another program's pattern. Its report is then named as FILE.cut.html, so
    that it does not replace that of a run of the same name.
    """
    source, path = Path(run), None if out is None else require_page_name(out)
    if not is_run(source):
        shown = imported_content(read_pattern(source), source.name)
        require_other(path := path or source.with_name(f"{unpacked_name(source)}.html"), source)
        return write_page(shown, path)
    with run_and_results(source) as (stored, results):
        shown = content(with_current_status(stored), results)
    return write_page(shown, path or source.with_suffix(".html"))
