"""`metrics`: the figures of runs and of other programs' patterns, as rows."""

from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path

from rangectl.analysis.figures.figure_table import figure_rows
from rangectl.batch.unit_runs import unit_run, verdict_cells
from rangectl.batch.units import Batch
from rangectl.commands.load import OpenFile, chosen_frequencies, opened, units_in
from rangectl.formats.exports.metrics_table import Row, write_metrics
from rangectl.model import units
from rangectl.model.field import Field
from rangectl.model.findings import Finding, tell, warn
from rangectl.model.frequency_choice import Wanted
from rangectl.results.summary import Summary, summary_of
from rangectl.storage.paths import each_file
from rangectl.system.errors import InputError
from rangectl.system.files import AnyPath

Files = AnyPath | Field | Iterable[AnyPath | Field]


def _rows(file: OpenFile, frequency: Wanted, cone_deg: float | None) -> Iterator[Row]:
    summary, said = Summary(None, "complete"), list[Finding]()
    if file.run and file.results:
        summary = summary_of(file.run, file.results.outcome)
    for field, chosen in (chosen_frequencies(file, each, frequency) for each in file.fields):
        rows = figure_rows(field, chosen, cone_deg)
        said += field.findings
        about = {"file": file.name, "antenna": field.antenna} | verdict_cells(summary)
        about |= {"overruled": list(field.overruled), "emptied_by": list(field.emptied_by)}
        marks = {"simulated": field.simulated, "assumed": [*map(str, field.assumed)]}
        yield from (about | row.to_dict() | marks for each in rows for row in each)
    if not file.fields:
        warn("no-antenna", f"{file.name}: has no results for an antenna, and so no rows")
    tell(*(each.about(file.name) for each in dict.fromkeys(said)))


def tabulate(
    files: Files, out: AnyPath | None, frequency: Wanted, cone: str | float | None, per_unit: bool
) -> tuple[list[Row], Batch]:
    """Return the rows of `metrics`, and the runs among the files as a batch."""
    given = [files] if isinstance(files, str | PathLike | Field) else files
    expanded = ([each] if isinstance(each, Field) else each_file([each]) for each in given)
    sources = dict.fromkeys(each for part in expanded for each in part)
    path = None if out is None else Path(out)
    cone_deg = None if cone is None else units.parse_option(cone, units.ANGLE, "--cone")
    if cone_deg is not None and not 0 < cone_deg <= 180:
        raise InputError(f"--cone: {cone} is impossible; give a half-angle, up to 180 degrees")
    if path and path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{path}: the table's name must end in .csv or .xlsx")
    if per_unit and (frequency or cone_deg):
        raise InputError("--per-unit has no figures of the pattern, so no --frequency or --cone")
    if per_unit:
        batch = Batch(unit for unit, _ in units_in(sources, path))
        rows = batch.rows()
    else:
        rows, found = [], []
        for source in sources:
            with opened(source, path) as file:
                rows += _rows(file, frequency, cone_deg)
                if file.run and file.results:
                    found.append(unit_run(file.name, file.run, file.results.outcome))
        if not rows:
            raise InputError("none of these files has results for an antenna")
        batch = Batch(found)
        held = {e.file: verdict_cells(e, superseded=batch.is_superseded(e)) for e in batch.runs}
        rows = [row | held.get(row["file"], {}) for row in rows]
    if path:
        write_metrics(rows, path)
    return rows, batch


def metrics(
    files: Files,
    out: AnyPath | None = None,
    *,
    frequency: Wanted = None,
    cone: str | float | None = None,
    per_unit: bool = False,
) -> list[Row]:
    """Return, for each file and frequency, a row for the whole pattern and one for each cut.

    A figure that the scan cannot support is None, and `reasons` says why. `out` is a .csv or .xlsx
    file. `cone` is a half-angle about the beam, for the phase centre and the beam efficiency.
    `per_unit` gives one row for each run, with the margin of each limit in place of the figures.
    """
    return tabulate(files, out, frequency, cone, per_unit)[0]
