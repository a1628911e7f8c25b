"""`metrics`: the figures of runs and of other programs' patterns, as rows."""

import logging
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from rangectl.errors import InputError
from rangectl.formats.metrics_csv import write_metrics
from rangectl.jobs.export import require_no_input
from rangectl.jobs.load import Patterns, opened, require_other, run_beside
from rangectl.jobs.results import AnyPath
from rangectl.parsing import units
from rangectl.pattern.far_field import FarField
from rangectl.pattern.frequencies import Wanted
from rangectl.pattern.metrics.table import FigureTable, over_100_note
from rangectl.pattern.metrics.whole_sphere import OVER_100
from rangectl.storage import files as storage_files

Source = AnyPath | FarField

log = logging.getLogger(__name__)


def _cone_deg(cone: str | float | None) -> float | None:
    if cone is None:
        return None
    try:
        cone_deg = units.parse_quantity(str(cone), units.ANGLE)
    except ValueError as error:
        raise InputError(f"--cone: {error}") from None
    if not 0 < cone_deg <= 180:
        raise InputError(f"--cone: {cone} is impossible; give a half-angle, up to 180 degrees")
    return cone_deg


def _verdict(patterns: Patterns) -> str:
    """Empty where nothing was judged, or not yet."""
    if not (patterns.run and (findings := patterns.findings)):
        return ""
    if not all(map(findings.is_open, findings.failed_checks())):
        return "fail"
    config, three = patterns.run.plan.measurement, patterns.run.plan.three_antenna
    is_judged = bool(config and (config.limits or config.aut.expect))
    is_judged |= bool(three and any(each.expect for each in three.antennas))
    return "pass" if is_judged and not findings.partial else ""


def _rows(
    patterns: Patterns, frequency: Wanted, cone_deg: float | None
) -> Iterator[dict[str, Any]]:
    said: list[str] = []
    for whole in patterns.far_fields:
        far_field, chosen = patterns.chosen(whole, frequency)
        rows = list(FigureTable(far_field, cone_deg=cone_deg).rows(chosen))
        said += [each for each in far_field.notes if not each.startswith(OVER_100)]
        said.append(over_100_note(rows))
        about = {
            "file": patterns.name,
            "antenna": far_field.antenna,
            "serial": patterns.run.serial if patterns.run else "",
            "verdict": _verdict(patterns),
        }
        marks = {"simulated": far_field.simulated, "assumed": [*map(str, far_field.assumed)]}
        yield from (about | each.to_dict() | marks for each in rows)
    if not patterns.far_fields:
        said.append("has no results for an antenna, and so no rows")
    for text in filter(None, dict.fromkeys(said)):
        log.warning("%s: %s", patterns.name, text)


def metrics(
    files: Source | Iterable[Source],
    out: AnyPath | None = None,
    *,
    frequency: Wanted = None,
    cone: str | float | None = None,
) -> list[dict[str, Any]]:
    """For each file and frequency, a row for the whole pattern and one for each cut.

    A figure that the scan cannot support is None, and `reasons` says why. `out` is a CSV file.
    `cone` is a half-angle about the beam, for the phase centre and the beam efficiency.
    """
    given = [files] if isinstance(files, str | PathLike | FarField) else list(files)
    sources = dict.fromkeys(s if isinstance(s, FarField) else run_beside(Path(s)) for s in given)
    cone_deg, path = _cone_deg(cone), None if out is None else Path(out)
    rows: list[dict[str, Any]] = []
    if path and path.suffix.lower() != ".csv":
        raise InputError(f"{path}: the figures are written as CSV, so the name must end in .csv")
    for source in sources:
        with opened(source) as patterns:
            if path:
                require_other(path, source)
            if path and patterns.run:
                require_no_input(patterns.run, path)
            rows += _rows(patterns, frequency, cone_deg)
    if not rows:
        raise InputError("none of these files has results for an antenna")
    if path:
        with storage_files.atomic_write(path, replace=True) as temporary:
            write_metrics(rows, temporary)
    return rows
