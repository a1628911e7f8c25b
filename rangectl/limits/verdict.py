"""A run's verdict, its worst margin, and the limits that it was judged against."""

from dataclasses import replace

from rangectl.model.findings import Finding
from rangectl.plan.limits import Limit
from rangectl.plan.stored import restore
from rangectl.storage.findings import Findings, NewLimits
from rangectl.storage.run import Run

_MARGIN_UNITS = ("dB", "deg", "m", "Hz")


def with_limits(run: Run, new: NewLimits | None) -> Run:
    """With those of `reduce --limits` in its plan, if there are any."""
    if not (new and (config := run.plan.measurement)):
        return run
    limits = tuple(restore(Limit, each) for each in new.limits)
    update = {"measurement": config.model_copy(update={"limits": limits})}
    return replace(run, plan=run.plan.model_copy(update=update))


def failures(findings: Findings) -> list[Finding]:
    """Not those that only wait for results."""
    return [each for each in findings.checks if findings.has_failed(each)]


def verdict_of(run: Run, findings: Findings) -> str:
    """`pass` or `fail`; or empty where nothing was judged, or not yet."""
    if failures(findings):
        return "fail"
    config, three = run.plan.measurement, run.plan.three_antenna
    is_judged = bool(findings.judged_again or (config and (config.limits or config.aut.expect)))
    is_judged |= bool(three and any(each.expect for each in three.antennas))
    return "pass" if is_judged and not findings.partial else ""


def margin_of(check: Finding) -> float | None:
    """None for a check of the range, and for one that failed for another reason than a value."""
    is_telling = check.margin is not None and (check.passed or check.margin < 0)
    return check.margin if check.of_antenna and is_telling else None


def margin_order(check: Finding) -> tuple[bool, int, float | None]:
    """Failures first. Margins in different units cannot be compared, so those in dB come next."""
    return check.passed, _MARGIN_UNITS.index(check.unit), check.margin


def worst_check(findings: Findings) -> Finding | None:
    """The failed check with the least margin; if none failed, the limit with the least."""
    failed = failures(findings)
    among = failed or ([] if findings.partial else findings.checks)
    return min(
        (each for each in among if margin_of(each) is not None),
        key=margin_order,
        default=failed[0] if failed else None,
    )


def judged_again_note(new: NewLimits, planned: list[Finding], findings: Findings) -> str:
    """`planned` are the checks against the plan's own limits."""
    failed = dict.fromkeys(c.name for c in planned if findings.has_failed(c))
    before = "it had no verdict yet" if findings.partial else "it passed"
    before = f"it failed {', '.join(failed)}" if failed else before
    before = f"Against the plan's own limits {before}" if planned else "The plan had no limits"
    return f"judged again on {new.time}, against {new.file}. {before}"
