"""Writing a run's results file, and telling whether the one beside a run is up to date."""

import contextlib
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, cast

from rangectl.model.figures import Figures
from rangectl.reduction.far_field_plan import result_positions
from rangectl.reduction.transformed import Scratch
from rangectl.results.judging import judge_outcome
from rangectl.results.reduce import reduce_run
from rangectl.storage import hdf
from rangectl.storage.field_group import write_antennas, write_field
from rangectl.storage.figures import write_figures
from rangectl.storage.outcome import Outcome
from rangectl.storage.paths import results_path
from rangectl.storage.recipe import Recipe
from rangectl.storage.results import Results, changed_copy, finish_results, open_results
from rangectl.storage.run import Run
from rangectl.storage.scratch import BYTES_TO_A_RESULT
from rangectl.storage.tables import write_table
from rangectl.system import files
from rangectl.system.errors import InputError

RESULT_BYTES = 68
"""One position and frequency takes this much, with uncertainty."""
REVISION = 4
"""Raise it with any change that corrects a number, an interval, a flag or a verdict, or that adds
to the findings. Results of a lower revision are then made again."""


def fingerprint(run: Run) -> dict[str, Any]:
    """Return what changes when more sweeps are stored, but not with another calibration."""
    settled = {str(name): int((~each.pending()).sum()) for name, each in run.stages.items()}
    if settled.get("measurement"):
        settled.pop("calibration", None)
    return {"run_id": run.run_id, "settled": settled}


class ResultsStatus(NamedTuple):
    outcome: Outcome | None
    """It is None unless the results beside the run are there, whole, and up to date."""
    why_not: str = ""
    is_older: bool = False
    """Their only fault is that an earlier release made them."""


def results_status(run: Run) -> ResultsStatus:
    assert run.path
    if not (path := results_path(run.path)).exists():
        return ResultsStatus(None, f"{path} is missing")
    try:
        with open_results(path) as results:
            made_from = dict(results.made_from)
            revision = made_from.pop("revision", 0)
            if made_from != fingerprint(run):
                raise InputError(f"{path} was not made from the sweeps that the run has now")
            results.verify()
    except InputError as error:
        return ResultsStatus(None, str(error))
    if revision < REVISION:
        why = f"{path} is from an earlier release, whose results have since been corrected"
        return ResultsStatus(None, why, is_older=True)
    return ResultsStatus(results.outcome)


def results_size_bytes(run: Run, *, is_preview: bool = False) -> int:
    """Return the disk that the results need, with the temporary files of a transform."""
    if (scan := run.stages.get("measurement")) is None:
        return 200_000
    size = len(scan) * RESULT_BYTES
    if run.plan.measurement and run.plan.measurement.far_field and not is_preview:
        size = max(size, len(result_positions(run)) * (RESULT_BYTES + BYTES_TO_A_RESULT))
    return 200_000 + size * len(scan.frequency_hz)


def _finish(file: Any, run: Run, recipe: Recipe, outcome: Outcome, figures: Figures) -> None:
    write_figures(file, figures)
    finish_results(file, run, fingerprint(run) | {"revision": REVISION}, recipe, outcome)


def write_results(run: Run, path: Path, recipe: Recipe, *, is_preview: bool = False) -> Outcome:
    """Reduce a run into a results file, which appears whole or not at all."""
    files.require_space(path, results_size_bytes(run, is_preview=is_preview))
    with files.atomic_write(path, replace=True) as new, hdf.create(new, "results") as file:
        keep = partial(write_field, file, "measurement")
        scratch = cast(Scratch, partial(tempfile.TemporaryFile, dir=path.parent))
        reduced = reduce_run(run, recipe, keep, scratch, is_preview=is_preview)
        if reduced.three_antennas:
            write_antennas(file, "three_antenna", reduced.three_antennas)
        for name, table in reduced.tables.items():
            write_table(file.require_group(name), table)
        _finish(file, run, recipe, reduced.outcome, reduced.figures)
    return reduced.outcome


def judge_again(run: Run, path: Path, recipe: Recipe) -> Outcome:
    """Judge up-to-date results against the recipe's limits. Their fields stay as they are."""
    with open_results(path) as results:
        outcome, figures = judge_outcome(
            run, results.outcome, results.measurement, results.figures(), recipe.limits
        )
    files.require_space(path, path.stat().st_size)
    with files.atomic_write(path, replace=True) as new, changed_copy(path, new) as file:
        _finish(file, run, recipe, outcome, figures)
    return outcome


@contextlib.contextmanager
def passing_results(run: Run, recipe: Recipe, *, is_preview: bool = False) -> Iterator[Results]:
    """Yield results that are not kept."""
    with tempfile.TemporaryDirectory(prefix="rangectl-") as folder:
        write_results(run, path := Path(folder) / "results.h5", recipe, is_preview=is_preview)
        with open_results(path) as results:
            yield results
