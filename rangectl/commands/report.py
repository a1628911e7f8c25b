"""`report`: a run, a batch or another program's pattern, as one HTML file."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast

from rangectl.batch.units import Batch
from rangectl.commands.load import opened, units_in
from rangectl.formats.patterns.files import unpacked_name
from rangectl.limits.worst import with_limits
from rangectl.model.findings import Finding
from rangectl.results.judging import figures_for
from rangectl.results.status import describe
from rangectl.storage.paths import each_file, is_run
from rangectl.storage.results import Results
from rangectl.storage.run import Run, State
from rangectl.system import files
from rangectl.system.errors import InputError
from rangectl.system.files import AnyPath
from rangectl.views.batch_report import Curve, batch_content, unit_curves
from rangectl.views.content import content, imported_content
from rangectl.views.page import Content, report_page


def with_current_status(run: Run) -> Run:
    """Return a run as it stands now. One that was killed still says in its file that it runs."""
    now = describe(run, None) if run.status.state == "running" else None
    if not now or now.state not in ("running", "stopped"):  # It may have ended since it was read.
        return run
    return replace(run, status=replace(run.status, state=cast(State, now.state), reason=now.reason))


def run_content(run: Run, results: Results, more: Sequence[Finding] = ()) -> Content:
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


def _batch_content(runs: list[Path]) -> Content:
    units, curves = [], dict[str, list[Curve]]()
    for unit, file in units_in(runs):
        assert file.run and file.results
        units.append(unit)
        config = with_limits(file.run, unit.outcome.judged_again).plan.measurement
        if config and file.scan:
            figures = figures_for(config, file.scan, file.results.figures())
            curves[unit.file] = unit_curves(config, file.scan, figures, len(runs))
    return batch_content(Batch(units), curves)


def write_report(run: AnyPath | Iterable[AnyPath], out: AnyPath | None = None) -> Path:
    """Write the report to `out`, or beside the run as RUN.html. Return its path.

    `run` may also be another program's pattern. Its report is then named as FILE.cut.html, so
    that it does not replace that of a run of the same name. Several runs, or a folder of them,
    get one report as a batch: batch.html, beside the first.
    """
    given = [Path(each) for each in ([run] if isinstance(run, str | os.PathLike) else run)]
    path = None if out is None else require_page_name(out)
    if len(found := each_file(given)) != 1 or any(map(os.path.isdir, given)):
        return write_page(_batch_content(found), path or found[0].with_name("batch.html"))
    (source,) = found
    stem = source.stem if is_run(source) else unpacked_name(source)
    with opened(source, path := path or source.with_name(f"{stem}.html")) as file:
        if file.run and file.results:
            return write_page(run_content(with_current_status(file.run), file.results), path)
        figures = figures_for(None, file.fields[0], {})
        return write_page(imported_content(file.fields[0], figures, source.name), path)
