"""The one reduction: from a run to its results file."""

import contextlib
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.errors import InputError
from rangectl.pattern.checks import Check
from rangectl.reduction.results_builder import Options, ResultsBuilder
from rangectl.storage import files, hdf
from rangectl.storage.findings import (
    Findings,
)
from rangectl.storage.results import (
    open_results,
    results_path,
)
from rangectl.storage.run import Run
from rangectl.sweeps.gate import GateMisses

RESULT_BYTES = 67
"""For one position and frequency, with uncertainty."""


def fingerprint(run: Run) -> dict[str, Any]:
    """Changes when more sweeps are stored, but not when another calibration is used for them."""
    settled: dict[str, int] = {
        name: int((~each.pending()).sum()) for name, each in run.stages.items()
    }
    if settled.get("measurement"):
        settled.pop("calibration", None)
    return {"run_id": run.run_id, "settled": settled}


def current_findings(run: Run) -> Findings | None:
    """Of the results beside a run, if they are there, readable and up to date."""
    assert run.path
    with contextlib.suppress(InputError), open_results(results_path(run.path)) as results:
        if results.made_from == fingerprint(run):
            return results.findings
    return None


def results_size_bytes(run: Run) -> int:
    scan = run.stages.get("measurement")
    return 200_000 + (len(scan) * len(scan.frequency_hz) * RESULT_BYTES if scan else 0)


def reduce_run(run: Run, destination: Path, options: Options) -> Findings:
    """Writes the results file, and returns its findings."""
    if run.motion:
        raise InputError(f"{run.name()}: was taken in motion, which needs a newer rangectl")
    files.require_space(destination, results_size_bytes(run))
    try:
        return _reduce(run, destination, options, [])
    except GateMisses as error:
        if not options.gate_is_planned:
            raise
        failed = Check("gate", False, f"{error}. These results are not gated")
        return _reduce(run, destination, replace(options, gate=None), [failed])


def _reduce(run: Run, destination: Path, options: Options, checks: list[Check]) -> Findings:
    with (
        files.atomic_write(destination, replace=True) as temporary,
        hdf.create(temporary, "results") as file,
        np.errstate(divide="ignore", invalid="ignore", over="ignore"),
    ):
        findings = ResultsBuilder(run, options, file, temporary, checks).build()
        file.attrs.update(
            run_id=run.run_id,
            simulated=int(run.is_simulated()),
            partial=int(findings.partial),
            made_from=json.dumps(fingerprint(run)),
            findings=json.dumps(findings.to_dict()),
            versions=json.dumps(hdf.software_versions()),
            serial=run.serial,
            operator=run.operator,
        )
        hdf.seal(file)
    return findings
