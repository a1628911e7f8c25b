"""The last step of the reduction: the figures, and the checks against the limits.

It needs only the field, so `reduce --limits` repeats it alone.
"""

from collections.abc import Iterable
from dataclasses import replace

from rangectl.analysis.figures.figure_table import analyse
from rangectl.analysis.key_results import shown_figures
from rangectl.limits.judge import figures_needed, judge
from rangectl.limits.missing_positions import missing_positions
from rangectl.limits.worst import with_limits
from rangectl.model.field import Field, Surface
from rangectl.model.figures import Figures
from rangectl.model.findings import Finding, Severity, failure, note
from rangectl.model.overruling import settled
from rangectl.model.verdict import Decision
from rangectl.plan.measurement import Measurement
from rangectl.storage.outcome import NewLimits, Outcome
from rangectl.storage.recipe import Recipe
from rangectl.storage.run import Run

NO_RESULTS = Finding(
    "no-results", "there are no results to judge", Severity.UNDECIDED, name="limits"
)
_CODES = ("limit", "wrong-hand", "position-missing", "judged-again", "no-results", "stored-plan")
"""The findings with these codes depend on which limits are used."""


def has_limits(config: Measurement | None) -> bool:
    return bool(config and (config.limits or config.aut.expect))


def figures_for(config: Measurement | None, field: Field, known: Figures) -> Figures:
    """Return the figures that are shown, and those that have limits. The `known` are reused."""
    limits = config.limits if config and field.surface is Surface.FAR else ()
    requests = [*shown_figures(field), *figures_needed(limits, field)]
    figures = analyse(field, requests, known)
    return {each: figures[each] for each in requests}


def _judged_again(new: NewLimits, planned: list[Finding], outcome: Outcome) -> Finding:
    failed = dict.fromkeys(c.name for c in planned if not (c.passed or outcome.is_open(c)))
    before = "it had no verdict yet" if outcome.partial else "it passed"
    before = f"it failed {', '.join(failed)}" if failed else before
    before = f"Against the plan's own limits {before}" if planned else "The plan had no limits"
    return note("judged-again", f"judged again on {new.time}, against {new.file}. {before}")


def judge_outcome(
    run: Run, outcome: Outcome, field: Field | None, known: Figures, recipe: Recipe
) -> tuple[Outcome, Figures]:
    """Return an outcome as judged by the plan's limits, or by the recipe's; and its figures."""
    new, decision = recipe.limits, recipe.decision_for(run)
    planned, config = run.plan.measurement, with_limits(run, new).plan.measurement
    if not (planned and config and outcome.has_scan):
        return outcome, {}
    outdated = (*_CODES, "gain-unit-unknown") if new else _CODES
    findings = [each for each in outcome.findings if each.code not in outdated]
    matched = outcome.matched_polarization
    if has_limits(config) and not run.is_sealed():
        message = "the limits may not be those that the run was planned with"
        findings.append(failure("stored-plan", "stored plan", message))
    if has_limits(config) and field is None:
        findings.append(NO_RESULTS)
    field = field and replace(field, findings=tuple(findings))
    figures = {} if field is None else figures_for(config, field, known)
    if field is not None and is_far_field(outcome.findings):
        if new:
            of_plan = figures_for(planned, field, known | figures)
            own = judge(planned, field, of_plan, matched, Decision(run.plan.decision))
            findings.append(_judged_again(new, list(own), outcome))
        checks = [*judge(config, field, figures, matched, decision)]
        checks += missing_positions(config.limits, run.stages["measurement"])
        findings += settled(checks, recipe.overrule_for(run))
    update: dict[str, object] = {"findings": findings} | ({"judged_again": new} if new else {})
    update |= {"decision": decision} if config.limits else {}
    return outcome.model_copy(update=update), figures


def is_far_field(findings: Iterable[Finding]) -> bool:
    """Return whether the scan's field is the one that the plan's limits are on."""
    return all(each.code != "no-far-field" for each in findings)
