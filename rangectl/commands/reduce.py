"""`reduce`: a run's results again, with another calibration, standard, gate or limits."""

import contextlib
import logging
from collections.abc import Callable
from pathlib import Path

from rangectl.acquisition.limit_checks import check_limits_apply
from rangectl.calibration import reuse
from rangectl.limits.worst import with_limits
from rangectl.model import units
from rangectl.plan.calibration import LATEST
from rangectl.plan.fields import is_off
from rangectl.plan.mask import load_limits
from rangectl.plan.plan import Gate
from rangectl.results.remake import as_last_reduced, identity, make_results, with_standard
from rangectl.results.results_file import judge_again, results_status, write_results
from rangectl.results.status import describe
from rangectl.results.summary import Summary
from rangectl.storage.outcome import NewLimits, Outcome
from rangectl.storage.recipe import GateChoice, Recipe, Source, last_recipe
from rangectl.storage.run import Run
from rangectl.storage.runfile import open_run
from rangectl.system.clock import SystemClock, local_time
from rangectl.system.errors import InputError
from rangectl.system.files import AnyPath

log = logging.getLogger(__name__)


def _seconds(value: str | float, option: str) -> float:
    seconds = units.parse_option(value, units.DURATION, option)
    if not 0 <= seconds <= 1e-3:
        raise InputError(f"{option}: {value} is impossible; give it with its unit, as in 20ns")
    return seconds


def _gate(
    planned: Gate | None, span: str | float | None, center: str | float | None
) -> GateChoice | None:
    if span is None and center is None:
        return None
    if span is not None and is_off(span):
        return GateChoice(span_s=None)
    span_s, center_s = (planned.span, planned.center) if planned else (None, None)
    if span is not None:
        span_s = _seconds(span, "--gate")
    if center is not None:
        center_s = _seconds(center, "--gate-center")
    if span_s is None:
        raise InputError("--gate-center needs --gate, which gives the span")
    return GateChoice(span_s=span_s, center_s=center_s)


def _warn_of_what_is_dropped(before: Recipe, now: Recipe) -> None:
    """Each reduction starts from the plan, which would undo an earlier correction unseen."""
    for name in ("calibration", "standard"):
        if (source := getattr(before, name)) and not getattr(now, name):
            log.warning(
                "the earlier results took their %s from %s; these do not", name, source.path
            )
    if before.gate and not now.gate:
        was = "not gated" if before.gate.span_s is None else "gated"
        log.warning("the earlier results were %s; these are as the plan has it", was)
    if before.limits and not now.limits:
        log.warning(
            "the earlier results were judged against %s; these are against the plan's own limits",
            before.limits.file,
        )


def _new_limits(path: Path, run: Run) -> NewLimits:
    """Refused, as a plan's are, where they have nothing to judge."""
    if not ("measurement" in run.stages and (config := run.plan.measurement)):
        raise InputError(f"{run.name()}: holds no measurement to judge")
    limits, document, aut = load_limits(path)
    for key in ("copolar", "expect"):
        if aut and getattr(aut, key) != getattr(config.aut, key):
            log.warning("%s: only its limits are used; the run keeps its own `aut.%s`", path, key)
    new = NewLimits(
        file=str(path.absolute()).encode(errors="replace").decode(),
        time=local_time(SystemClock().now()),
        limits=[each.model_dump(mode="json") for each in limits],
    )
    check_limits_apply(with_limits(run, new), document)
    return new


def reduce(
    run: AnyPath,
    *,
    calibration: AnyPath | None = None,
    standard: AnyPath | None = None,
    gate: str | float | None = None,
    gate_center: str | float | None = None,
    uncertainty: bool | None = None,
    limits: AnyPath | None = None,
) -> Summary:
    """Make the results file again. The run file is only read.

    `calibration` is another run whose calibration is to be used, or "latest". `standard` is a
    table or a three-antenna run. `gate` is a span, or "off". `limits` is a mask or a plan. The
    rest is as the plan had it; but with `limits` alone, as in the latest reduction.
    """
    with open_run(Path(run)) as stored:
        given = Recipe(
            gate=_gate(stored.plan.gate, gate, gate_center),
            uncertainty=None if uncertainty is None else not is_off(uncertainty),
        )
        used, before = stored, None
        make: Callable[..., Outcome] = write_results
        if calibration is not None:
            if "measurement" not in stored.stages:
                raise InputError(f"{run}: holds no measurement to use a calibration for")
            if str(calibration) == LATEST and (folder := stored.plan.library()):
                used, passed_over = reuse.latest(stored, folder, stored.created_s, None)
                for each in passed_over:
                    log.info("passed over %s", each, extra={"kind": "note"})
            else:
                used = reuse.reuse_calibration(stored, Path(calibration).absolute())
            path = Path(used.calibration_source or "").absolute()
            given.calibration = Source.at(path, stored, identity(path))
        if standard is not None:
            used = with_standard(used, path := Path(standard).absolute())
            given.standard = Source.at(path, stored, identity(path))
        if limits is not None:
            if not given.text():
                used, given = as_last_reduced(stored)
                make = judge_again if results_status(stored).outcome else write_results
            given.limits = _new_limits(Path(limits), used)
        with contextlib.suppress(InputError):
            before = last_recipe(stored)
        outcome = make_results(used, given, make=make)
        _warn_of_what_is_dropped(before or Recipe(), given)
        return describe(stored, outcome)
