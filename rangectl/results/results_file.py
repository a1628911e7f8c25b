"""Writing a run's results file."""

import contextlib
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, cast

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

RESULT_BYTES = 68
"""One position and frequency takes this much, with uncertainty."""
REVISION = 5
"""Raise it with any change that corrects a number, an interval, a flag or a verdict, or that adds
to the findings. Results of a lower revision are then made again."""
LEAST_SOUND_REVISION = 5
"""Results of a lower revision may have wrong numbers, or a pass that they have not earned."""


def fingerprint(run: Run) -> dict[str, Any]:
    """Return what changes when more sweeps are stored, but not with another calibration."""
    stages = run.stages | run.spares
    settled = {str(name): int((~each.pending()).sum()) for name, each in stages.items()}
    if settled.get("measurement"):
        settled.pop("calibration", None)
    return {"run_id": run.run_id, "settled": settled}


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
    """Reduce a run into a new file."""
    with hdf.create(path, "results") as file:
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
    """Make a new file of the run's up-to-date results, judged against the recipe's limits."""
    assert run.path
    with open_results(results_path(run.path)) as results:
        outcome, figures = judge_outcome(
            run, results.outcome, results.measurement, results.figures(), recipe
        )
    with changed_copy(results.path, path) as file:
        _finish(file, run, recipe, outcome, figures)
    return outcome


@contextlib.contextmanager
def passing_results(run: Run, recipe: Recipe, *, is_preview: bool = False) -> Iterator[Results]:
    """Yield results that are not kept."""
    with tempfile.TemporaryDirectory(prefix="rangectl-") as folder:
        path = Path(folder) / "results.h5"
        files.require_space(path, results_size_bytes(run, is_preview=is_preview))
        with files.atomic_write(path, replace=True) as new:
            write_results(run, new, recipe, is_preview=is_preview)
        with open_results(path) as results:
            yield results
