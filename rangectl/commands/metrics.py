"""`metrics`: the figures of runs and of other programs' patterns, as rows."""

import itertools
import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from rangectl.analysis.figures.figure_table import FigureTable
from rangectl.analysis.figures.whole_sphere import OVER_100, over_100
from rangectl.batch.units import Batch, UnitRun, verdict_cells
from rangectl.commands.export import require_no_input
from rangectl.commands.load import Patterns, opened, require_other, units_in
from rangectl.formats.exports.metrics_table import SUFFIXES, write_metrics
from rangectl.model import units
from rangectl.model.field import Field
from rangectl.model.findings import Finding, Severity, tell, warning
from rangectl.model.frequency_choice import Wanted
from rangectl.storage.paths import each_file
from rangectl.system import files as storage_files
from rangectl.system.errors import InputError
from rangectl.system.files import AnyPath

PathOrField = AnyPath | Field

log = logging.getLogger(__name__)


def _cone_deg(cone: str | float | None) -> float | None:
    if cone is None:
        return None
    cone_deg = units.parse_option(cone, units.ANGLE, "--cone")
    if not 0 < cone_deg <= 180:
        raise InputError(f"--cone: {cone} is impossible; give a half-angle, up to 180 degrees")
    return cone_deg


def _rows(
    patterns: Patterns, frequency: Wanted, cone_deg: float | None
) -> Iterator[dict[str, Any]]:
    said: list[Finding] = []
    for whole in patterns.far_fields:
        field, chosen = patterns.chosen(whole, frequency)
        rows = list(FigureTable(field, cone_deg=cone_deg).by_frequency(chosen))
        # These rows may have other frequencies than the stored ones, and so speak for themselves.
        said += [*(each for each in field.findings if each.code != OVER_100.code), *over_100(rows)]
        about: dict[str, Any] = {"file": patterns.name, "antenna": field.antenna}
        about |= verdict_cells(patterns.run, patterns.outcome) | {"superseded": False}
        marks = {"simulated": field.simulated, "assumed": [*map(str, field.assumed)]}
        yield from (about | row.to_dict() | marks for each in rows for row in each)
    if not patterns.far_fields:
        said.append(warning("no-antenna", "has no results for an antenna, and so no rows"))
    for each in dict.fromkeys(said):
        tell(replace(each, severity=Severity.WARNING).about(patterns.name))


class Metrics(NamedTuple):
    rows: list[dict[str, Any]]
    batch: Batch
    """The runs among the files."""


def _require_no_input(path: Path | None, source: PathOrField, patterns: Patterns) -> None:
    if path:
        require_other(path, source)
    if path and patterns.run:
        require_no_input(patterns.run, path)


def _figures(
    sources: Iterable[PathOrField], path: Path | None, frequency: Wanted, cone_deg: float | None
) -> Metrics:
    rows, found = list[dict[str, Any]](), list[UnitRun]()
    for source in sources:
        with opened(source) as patterns:
            _require_no_input(path, source, patterns)
            rows += _rows(patterns, frequency, cone_deg)
            found += filter(None, [patterns.as_unit()])
    if not rows:
        raise InputError("none of these files has results for an antenna")
    batch = Batch(found)
    superseded = {each.file for each in batch.runs if batch.is_superseded(each)}
    return Metrics([row | {"superseded": row["file"] in superseded} for row in rows], batch)


def _per_unit(sources: Sequence[PathOrField], path: Path | None) -> Metrics:
    paths = [each for each in sources if isinstance(each, Path)]
    if len(paths) < len(sources):
        raise InputError("a row for each unit needs the runs' files, not their far fields")
    found = []
    for unit, patterns in units_in(paths):
        _require_no_input(path, unit.file, patterns)
        found.append(unit)
    batch = Batch(found)
    return Metrics(batch.rows(), batch)


def _expanded(source: PathOrField) -> Sequence[PathOrField]:
    return [source] if isinstance(source, Field) else each_file([source])


def tabulate(
    files: PathOrField | Iterable[PathOrField],
    out: AnyPath | None,
    frequency: Wanted,
    cone: str | float | None,
    per_unit: bool,
) -> Metrics:
    given = [files] if isinstance(files, str | PathLike | Field) else list(files)
    sources = list(dict.fromkeys(itertools.chain.from_iterable(map(_expanded, given))))
    cone_deg, path = _cone_deg(cone), None if out is None else Path(out)
    if path and path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: the table's name must end in .csv or .xlsx")
    if per_unit and (frequency or cone_deg):
        raise InputError("--per-unit has no figures of the pattern, so no --frequency or --cone")
    made = _per_unit(sources, path) if per_unit else _figures(sources, path, frequency, cone_deg)
    if path:
        with storage_files.atomic_write(path, replace=True) as temporary:
            write_metrics(made.rows, temporary, path.suffix.lower())
    return made


def metrics(
    files: PathOrField | Iterable[PathOrField],
    out: AnyPath | None = None,
    *,
    frequency: Wanted = None,
    cone: str | float | None = None,
    per_unit: bool = False,
) -> list[dict[str, Any]]:
    """For each file and frequency, a row for the whole pattern and one for each cut.

    A figure that the scan cannot support is None, and `reasons` says why. `out` is a .csv or .xlsx
    file. `cone` is a half-angle about the beam, for the phase centre and the beam efficiency.
    `per_unit` gives one row for each run, with the margin of each limit in place of the figures.
    """
    return tabulate(files, out, frequency, cone, per_unit).rows
