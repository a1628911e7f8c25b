"""Results in the format that a file's suffix names."""

import logging
from pathlib import Path

from rangectl.errors import InputError
from rangectl.jobs.results import AnyPath, run_and_results
from rangectl.storage import files
from rangectl.storage.exports.csv import write_csv

log = logging.getLogger(__name__)


def export(run: AnyPath, out: AnyPath) -> list[Path]:
    """Returns the files written."""
    path = Path(out)
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: the suffix must be .csv")
    with run_and_results(Path(run)) as (stored, results):
        if not results.patterns:
            raise InputError(f"{run}: has no results for an antenna to export")
        if results.findings["partial"]:
            log.warning("%s is a partial run: %d of %d positions", run, *stored.progress())
        with files.appearing(path, replace=True) as temporary:
            patterns = list(results.patterns.values())
            write_csv(patterns, slice(None), temporary, simulated=stored.is_simulated())
    return [path]
