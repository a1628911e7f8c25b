"""The report of a run, a batch or another program's pattern, as one HTML file."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import cast

from rangectl.batch.units import Batch, UnitRun
from rangectl.commands.load import require_other, units_in
from rangectl.formats.patterns.files import read_pattern, unpacked_name
from rangectl.limits.worst import with_limits
from rangectl.model.findings import Finding
from rangectl.results.judging import figures_for
from rangectl.results.remake import run_and_results
from rangectl.results.status import describe
from rangectl.storage.paths import each_file, is_run
from rangectl.storage.results import Results
from rangectl.storage.run import Run, State
from rangectl.system import files, locks
from rangectl.system.errors import InputError
from rangectl.system.files import AnyPath
from rangectl.views.batch_report import Curve, batch_content, unit_curves
from rangectl.views.content import Content, content
from rangectl.views.imported import imported_content
from rangectl.views.page import report_page


def with_current_status(run: Run) -> Run:
    """A run that was killed still says in its file that it is running."""
    assert run.path
    if run.status.state != "running" or locks.is_held(locks.run_key(run.path)):
        return run
    now = describe(run, None)
    if now.state not in ("running", "stopped"):  # It ended a moment after its sweeps were read.
        return run
    return replace(run, status=replace(run.status, state=cast(State, now.state), reason=now.reason))


def run_content(run: Run, results: Results, more: Sequence[Finding] = ()) -> Content:
    """Return a run's page. Only results of an earlier release lack stored figures."""
    run, scan = with_limits(run, results.outcome.judged_again), results.measurement
    figures = {} if scan is None else figures_for(run.plan.measurement, scan, results.figures())
    return content(run, results, figures, more)


def require_page_name(out: AnyPath) -> Path:
    if Path(out).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: a report's name ends in .html")
    return Path(out)


def write_page(shown: Content, path: Path) -> Path:
    with files.atomic_write(path, replace=True) as temporary:
        page = report_page(shown.title, shown.html, shown.figures)
        temporary.write_bytes(page.encode(errors="replace"))
    return path


def _batch_report(runs: list[Path], path: Path | None) -> Path:
    curves: dict[UnitRun, list[Curve]] = {}
    for unit, patterns in units_in(runs):
        assert patterns.run and patterns.outcome
        config = with_limits(patterns.run, patterns.outcome.judged_again).plan.measurement
        curves[unit] = []
        if config and patterns.scan:
            figures = figures_for(config, patterns.scan, patterns.stored_figures())
            curves[unit] = unit_curves(config, patterns.scan, figures, len(runs))
    return write_page(batch_content(Batch(curves), curves), path or runs[0].with_name("batch.html"))


def write_report(run: AnyPath | Iterable[AnyPath], out: AnyPath | None = None) -> Path:
    """Write the report to `out`, or beside the run as RUN.html. Returns its path.

    `run` may also be another program's pattern. Its report is then named as FILE.cut.html, so
    that it does not replace that of a run of the same name. Several runs, or a folder of them,
    get one report as a batch: batch.html, beside the first.
    """
    given = [Path(each) for each in ([run] if isinstance(run, str | PathLike) else run)]
    path = None if out is None else require_page_name(out)
    if len(found := each_file(given)) != 1 or any(map(os.path.isdir, given)):
        return _batch_report(found, path)
    if not is_run(source := given[0] if len(given) == 1 else found[0]):
        field = read_pattern(source)
        shown = imported_content(field, figures_for(None, field, {}), source.name)
        require_other(path := path or source.with_name(f"{unpacked_name(source)}.html"), source)
        return write_page(shown, path)
    with run_and_results(source) as (stored, results):
        shown = run_content(with_current_status(stored), results)
    return write_page(shown, path or source.with_suffix(".html"))
