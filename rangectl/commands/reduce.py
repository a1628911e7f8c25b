"""`reduce`: a run's results again, with another calibration, standard, gate or limits."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from rangectl.acquisition.limit_checks import check_limits_apply
from rangectl.acquisition.prepare import with_earlier_calibration
from rangectl.batch.unit_runs import unit_run
from rangectl.batch.units import Batch
from rangectl.calibration.cautions import require_real_sources
from rangectl.calibration.corrections import identity, with_standard
from rangectl.calibration.filing import file_again
from rangectl.limits.worst import with_limits
from rangectl.model import units
from rangectl.model.findings import tell, warn
from rangectl.model.verdict import Decision
from rangectl.plan.fields import Length, is_off, parse_as
from rangectl.plan.limits import DecisionRule
from rangectl.plan.mask import load_limits
from rangectl.plan.plan import Gate, Overruled
from rangectl.results.remake import (
    as_last_reduced,
    make_results,
    results_status,
    with_sources,
)
from rangectl.results.results_file import judge_again, write_results
from rangectl.results.status import describe
from rangectl.results.summary import Summary
from rangectl.storage.integrity import verified
from rangectl.storage.outcome import NewLimits
from rangectl.storage.paths import each_file
from rangectl.storage.recipe import GateChoice, Recipe, Source, last_recipe
from rangectl.storage.run import Run
from rangectl.storage.runfile import open_run
from rangectl.system.clock import SystemClock, local_time
from rangectl.system.errors import InputError
from rangectl.system.files import AnyPath

Delay = str | float | None
_JUDGED_BY = {"copolar", "expect", "radius"}


def _seconds(value: Delay, option: str, planned_s: float | None) -> float | None:
    if value is None:
        return planned_s
    if not 0 <= (seconds := units.parse_option(value, units.DURATION, option)) <= 1e-3:
        raise InputError(f"{option}: {value} is impossible; give it with its unit, as in 20ns")
    return seconds


def _gate(planned: Gate | None, span: Delay, center: Delay) -> GateChoice:
    if span is not None and is_off(span):
        return GateChoice(span_s=None)
    span_s = _seconds(span, "--gate", planned.span if planned else None)
    center_s = _seconds(center, "--gate-center", planned.center if planned else None)
    if span_s is None:
        raise InputError("--gate-center needs --gate, which gives the span")
    return GateChoice(span_s=span_s, center_s=center_s)


def _new_limits(path: Path, run: Run) -> tuple[NewLimits, Decision | None]:
    """Read other limits. They are refused, as a plan's are, where they have nothing to judge."""
    if not ("measurement" in run.stages and (config := run.plan.measurement)):
        raise InputError(f"{run.name()}: holds no measurement to judge")
    limits, document, aut, decision = load_limits(path)
    own = config.aut.model_dump(mode="json", include=_JUDGED_BY)
    stated = aut.model_dump(mode="json", include=_JUDGED_BY) if aut else own
    new = NewLimits(
        file=str(path.absolute()).encode(errors="replace").decode(),
        time=local_time(SystemClock().now()),
        limits=[each.model_dump(mode="json") for each in limits],
        aut={k: v for k, v in stated.items() if v not in (None, own[k])} or None,
    )
    check_limits_apply(with_limits(run, new), document)
    return new, Decision(decision) if decision else None


def reduce(
    run: AnyPath,
    *,
    calibration: AnyPath | None = None,
    standard: AnyPath | None = None,
    gate: Delay = None,
    gate_center: Delay = None,
    distance: str | float | None = None,
    uncertainty: bool | None = None,
    limits: AnyPath | None = None,
    decision: str | None = None,
    overrule: Sequence[str] | str = (),
) -> Summary:
    """Make the results file again. The run file is only read.

    `calibration` is another run whose calibration is to be used, or "latest". `standard` is a
    table or a three-antenna run. `gate` is a span, or "off". `limits` is a mask or a plan.
    `decision` and `overrule` are as in a plan. The latest reduction's calibration, standard, gate
    and distance are kept; with only those last three, all its options are. With no option, none is.
    """
    with open_run(Path(run)) as stored:
        recipe = Recipe(uncertainty=None if uncertainty is None else not is_off(uncertainty))
        before, dropped = Recipe(), ""
        try:
            before = last_recipe(stored) or before
        except InputError:
            dropped = "options that are not on record"
        if {calibration, standard, gate, gate_center, distance, uncertainty} != {None}:
            recipe.gate, recipe.distance_m = before.gate, before.distance_m
            if calibration is None:
                recipe.calibration = before.calibration
                recipe.standard = before.standard if standard is None else None
        used, only_judges = with_sources(stored, recipe), False
        if gate is not None or gate_center is not None:
            recipe.gate = _gate(stored.plan.gate, gate, gate_center)
        if distance is not None:
            recipe.distance_m = parse_as(Length, distance, "--distance")
        if calibration is not None:
            if "measurement" not in stored.stages:
                raise InputError(f"{run}: holds no measurement to use a calibration for")
            used, passed_over = with_earlier_calibration(stored, str(calibration))
            tell(*passed_over)
            path = Path(used.calibration_source or "").absolute()
            recipe.calibration = Source.at(path, stored, identity(path))
        if standard is not None:
            used = with_standard(used, path := Path(standard).absolute())
            require_real_sources(used)
            recipe.standard = Source.at(path, stored, identity(path))
        if (limits is not None or decision or overrule) and not recipe.text():
            used, recipe = as_last_reduced(stored)
            may_stay = not overrule and stored.is_sealed() and not verified(stored).damaged
            only_judges = may_stay and results_status(stored).outcome is not None
        if decision:
            recipe.decision = Decision(parse_as(DecisionRule, decision, "--decision"))
        if overrule:
            given = [overrule] if isinstance(overrule, str) else overrule
            codes = [parse_as(Overruled, each, "--overrule") for each in given]
            recipe.overrule = sorted({*codes, *(recipe.overrule or ())})
        if limits is not None:
            recipe.limits, stated = _new_limits(Path(limits), used)
            recipe.decision = recipe.decision if decision else stated or recipe.decision
            only_judges &= recipe.limits.aut == (before.limits and before.limits.aut)
        outcome = make_results(used, recipe, make=judge_again if only_judges else write_results)
        if not only_judges and any(e.standard or e.gate or e.overrule for e in (before, recipe)):
            file_again(used, recipe)
        dropped += Recipe(**{k: v for k, v in before if getattr(recipe, k) is None}).text()
        if dropped:
            warn("option-dropped", f"the earlier results were made with {dropped}; these are not")
        return describe(stored, outcome)


def reduce_all(
    paths: Iterable[AnyPath], reduce_one: Callable[[Path], Summary]
) -> tuple[list[Summary], Batch]:
    """Reduce each run that measured an antenna. One that is refused does not stop the others."""
    summaries, found = [], []
    for path in each_file(paths):
        try:
            with open_run(path) as run:
                if not {"measurement", "three_antenna"} & set(run.stages):
                    warn("no-antenna", f"{path}: holds only a calibration, so it is left out")
                    continue
                summaries.append(summary := reduce_one(path))
                found.append(unit_run(str(path), run, summary.outcome))
        except InputError as error:
            warn("not-reduced", f"{path}: is not reduced again, and keeps its earlier verdict")
            summaries.append(Summary(None, "refused", str(error), run=path))
    if not summaries:
        raise InputError("none of these runs measured an antenna")
    return summaries, Batch(found, unread=len(summaries) - len(found))
