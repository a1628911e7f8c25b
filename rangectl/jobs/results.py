"""Making a run's results again, and getting at results that are up to date."""

import contextlib
import logging
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from rangectl.calibration import reuse
from rangectl.calibration.standard import resolve_standard
from rangectl.config.calibration import LATEST, Standard
from rangectl.config.fields import is_off
from rangectl.config.plan import Gate
from rangectl.errors import InputError, NoPolarization
from rangectl.jobs.status import describe
from rangectl.jobs.summary import Summary
from rangectl.parsing import units
from rangectl.reduction.reduce import current_findings, reduce_run
from rangectl.reduction.results_builder import Options
from rangectl.storage import files
from rangectl.storage.findings import Findings
from rangectl.storage.results import Results, open_results, results_path
from rangectl.storage.run import Run
from rangectl.storage.runfile import open_run

log = logging.getLogger(__name__)

AnyPath = str | PathLike[str]


def _seconds(value: str | float, option: str) -> float:
    try:
        seconds = units.parse_quantity(str(value), units.DURATION)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
    if not 0 <= seconds <= 1e-3:
        raise InputError(f"{option}: {value} is impossible; give it with its unit, as in 20ns")
    return seconds


def _gate(
    planned: Gate | None, span: str | float | None, center: str | float | None
) -> Gate | None:
    if span is not None and is_off(span):
        return None
    given: dict[str, Any] = planned.model_dump() if planned else {}
    if span is not None:
        given["span"] = _seconds(span, "--gate")
    if center is not None:
        given["center"] = _seconds(center, "--gate-center")
    if given and "span" not in given:
        raise InputError("--gate-center needs --gate, which gives the span")
    return Gate(**given) if given else None


def _with_standard(run: Run, path: Path) -> Run:
    if not (run.calibration and (planned := run.calibration.standard)):
        raise InputError(f"{run.name()}: holds no calibration to use a standard for")
    frequency_hz = run.stages["calibration"].frequency_hz
    config = Standard(name=planned.name, file=path, uncertainty=planned.uncertainty)
    try:
        return replace(run, standard=resolve_standard(config, frequency_hz))
    except NoPolarization:
        if not planned.states_polarization():
            raise
    config = planned.model_copy(update={"file": path, "gain": None})
    return replace(run, standard=resolve_standard(config, frequency_hz))


def _warn_of_what_is_dropped(run: Run, before: Findings, now: Findings) -> None:
    """Each reduction starts from the plan, which would undo an earlier correction unseen."""
    if was := before.calibration:
        source = now.calibration.source if now.calibration else None
        origin = now.calibration.standard_origin if now.calibration else None
        planned_origin = run.standard.origin if run.standard else None
        warning = "the earlier results took their %s from %s; these do not"
        if was.source and was.source != source == run.calibration_source:
            log.warning(warning, "calibration", was.source)
        elif was.standard_origin and was.standard_origin != origin == planned_origin:
            log.warning(warning, "standard", was.standard_origin)
    if before.gate and not now.gate:
        log.warning("the earlier results were gated; these are not")


def reduce(
    run: AnyPath,
    *,
    calibration: AnyPath | None = None,
    standard: AnyPath | None = None,
    gate: str | float | None = None,
    gate_center: str | float | None = None,
    uncertainty: bool | None = None,
) -> Summary:
    """Make the results file again. The run file is only read.

    `calibration` is another run whose calibration is to be used, or "latest". `standard` is a
    table or a three-antenna run. `gate` is a span, or "off". The rest is as the plan had it.
    """
    with open_run(Path(run)) as stored:
        options = Options(
            _gate(stored.plan.gate, gate, gate_center),
            stored.plan.uncertainty.enabled if uncertainty is None else not is_off(uncertainty),
            gate_is_planned=gate is None and gate_center is None,
        )
        used = stored
        if calibration is not None:
            if "measurement" not in stored.stages:
                raise InputError(f"{run}: holds no measurement to use a calibration for")
            if str(calibration) == LATEST and (folder := stored.plan.library()):
                used = reuse.latest(stored, folder, stored.created_s, None)[0]
            else:
                used = reuse.reuse_calibration(stored, Path(calibration).absolute())
        if standard is not None:
            used = _with_standard(used, Path(standard).absolute())
        before = current_findings(stored)
        findings = reduce_run(used, results_path(Path(run)), options)
        if before:
            _warn_of_what_is_dropped(stored, before, findings)
        return replace(
            describe(stored), results=results_path(Path(run)), findings=findings.to_dict()
        )


@contextlib.contextmanager
def run_and_results(path: Path) -> Iterator[tuple[Run, Results]]:
    """The results beside the run, made again first if they are missing or out of date.

    Where they were made with another run's calibration, `findings` names it as the source.
    """
    with open_run(path) as run, contextlib.ExitStack() as stack:
        destination = results_path(path)
        if current_findings(run) is None:
            try:
                files.require_writable(path.parent)
            except InputError:
                destination = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "r.h5"
            reduce_run(run, destination, Options.of(run))
        yield run, stack.enter_context(open_results(destination))
