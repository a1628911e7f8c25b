"""The one reduction: from a run to its results file."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rangectl.conditioning.gate import GateMisses
from rangectl.conditioning.motion.on_grid import on_grid
from rangectl.model.findings import Finding, failure
from rangectl.reduction.far_field_plan import result_angles_deg
from rangectl.results.draft import Options
from rangectl.results.results_builder import ResultsBuilder
from rangectl.storage import hdf
from rangectl.storage.findings import Findings
from rangectl.storage.integrity import damage_text, verified
from rangectl.storage.overrides import Overrides
from rangectl.storage.paths import results_path
from rangectl.storage.results import open_results
from rangectl.storage.run import Run
from rangectl.storage.scratch import BYTES_TO_A_RESULT
from rangectl.system import files
from rangectl.system.errors import CalibrationError, InputError

RESULT_BYTES = 67
"""For one position and frequency, with uncertainty."""
REVISION = 3
"""Raise it with any change that corrects a number, an interval, a flag or a verdict, or that adds
to the findings. Results of a lower revision are then made again."""


def fingerprint(run: Run) -> dict[str, Any]:
    """Changes when more sweeps are stored, but not when another calibration is used for them."""
    settled: dict[str, int] = {
        name: int((~each.pending()).sum()) for name, each in run.stages.items()
    }
    if settled.get("measurement"):
        settled.pop("calibration", None)
    return {"run_id": run.run_id, "settled": settled}


class Standing(NamedTuple):
    """Of the results beside a run."""

    findings: Findings | None
    """None unless they are there, whole, and up to date."""
    why_not: str = ""
    is_older: bool = False
    """Their only fault is that an earlier release made them."""


def standing(run: Run) -> Standing:
    assert run.path
    path = results_path(run.path)
    if not path.exists():
        return Standing(None, f"{path} is missing")
    try:
        with open_results(path) as results:
            made_from = dict(results.made_from)
            revision = made_from.pop("revision", 0)
            if made_from != fingerprint(run):
                return Standing(None, f"{path} was not made from the sweeps that the run has now")
            results.verify()
    except InputError as error:
        return Standing(None, str(error))
    if revision < REVISION:
        why = f"{path} is from an earlier release, whose numbers have since been corrected"
        return Standing(None, why, is_older=True)
    return Standing(results.findings)


def results_size_bytes(run: Run, *, is_preview: bool = False) -> int:
    """With the temporary files of a transform."""
    if (scan := run.stages.get("measurement")) is None:
        return 200_000
    size = len(scan) * RESULT_BYTES
    if run.plan.measurement and run.plan.measurement.far_field and not is_preview:
        size = max(size, len(result_angles_deg(run)) * (RESULT_BYTES + BYTES_TO_A_RESULT))
    return 200_000 + size * len(scan.frequency_hz)


def reduce_run(
    run: Run,
    destination: Path,
    given: Overrides,
    when_made: Callable[[], None] = lambda: None,
    *,
    is_preview: bool = False,
) -> Findings:
    """Writes the results file, and returns its findings.

    `run` already has the calibration and the standard that `given` names. `when_made` is called
    just before the file takes its place. A preview has only some of the positions.
    """
    files.require_space(destination, results_size_bytes(run, is_preview=is_preview))
    run, options = on_grid(verified(run)), replace(Options.of(run, given), is_preview=is_preview)
    checks = _damage_checks(run)
    with files.atomic_write(destination, replace=True) as temporary:
        try:
            findings = _write(run, temporary, options, given, checks)
        except GateMisses as error:
            if given.gate:
                raise
            # A planned gate that misses must not cost the scan its results.
            checks = [*checks, failure("gate", "gate", f"{error}. These results are not gated")]
            temporary.unlink()
            findings = _write(run, temporary, replace(options, gate=None), given, checks)
        when_made()
    return findings


def _damage_checks(run: Run) -> list[Finding]:
    """Raises where nothing is left to calibrate with, so that earlier results are not lost."""
    if not run.damaged:
        return []
    text, stage = damage_text(run, run.damaged), run.stages.get("calibration")
    if {"three_antenna", "through"} & set(run.damaged) and not (stage and run.standard):
        raise CalibrationError(f"{run.name()}: {text}")
    if stage and "calibration" in run.damaged and not stage.whole_series():
        raise CalibrationError(f"{run.name()}: {text}. Reduce it with another --calibration")
    return [
        failure(
            "stored-sweeps", "stored sweeps", f"{text}. They are left out, and the rest is used"
        )
    ]


def _write(
    run: Run, path: Path, options: Options, given: Overrides, checks: list[Finding]
) -> Findings:
    with (
        hdf.create(path, "results") as file,
        np.errstate(divide="ignore", invalid="ignore", over="ignore"),
    ):
        findings = ResultsBuilder(run, options, file, path, list(checks)).build()
        file.attrs.update(
            run_id=run.run_id,
            simulated=int(run.is_simulated()),
            partial=int(findings.partial),
            made_from=json.dumps(fingerprint(run) | {"revision": REVISION}),
            overrides=json.dumps(given.model_dump()),
            findings=json.dumps(findings.to_dict()),
            versions=json.dumps(hdf.software_versions()),
            serial=run.serial,
            operator=run.operator,
        )
        hdf.seal(file)
    return findings
