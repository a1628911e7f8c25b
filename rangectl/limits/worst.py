"""A run's worst margin, and the limits that it was judged against."""

from dataclasses import replace

from rangectl.model.findings import Finding
from rangectl.plan.limits import Limit
from rangectl.plan.stored import restore
from rangectl.storage.outcome import NewLimits, Outcome
from rangectl.storage.run import Run

_MARGIN_UNITS = ("dB", "deg", "m", "Hz")


def with_limits(run: Run, new: NewLimits | None) -> Run:
    """Return the run with the limits of `reduce --limits` in its plan, if there are any."""
    if not (new and (config := run.plan.measurement)):
        return run
    limits = tuple(restore(Limit, each) for each in new.limits)
    config = config.model_copy(update={"limits": limits, "aut": new.corrected(config.aut)})
    update = {"measurement": config}
    return replace(run, plan=run.plan.model_copy(update=update))


def margin_of(check: Finding) -> float | None:
    """Return the margin of a limit on the antenna, unless something other than a value fails it."""
    is_close = check.undecided and check.interval == "crosses"
    is_telling = check.margin is not None and (check.passed or is_close or check.margin < 0)
    return check.margin if check.of_antenna and is_telling else None


def margin_order(check: Finding) -> tuple[bool, bool, int, float | None]:
    """Sort failures first. Margins in different units cannot be compared, so dB comes next."""
    return check.passed, check.undecided, _MARGIN_UNITS.index(check.unit), check.margin


def worst_check(outcome: Outcome) -> Finding | None:
    """Return the failed check with the least margin; if none failed, the limit with the least."""
    failed = [each for each in outcome.failures if not each.undecided] or outcome.failures
    among = failed or ([] if outcome.partial else outcome.checks)
    return min(
        (each for each in among if margin_of(each) is not None),
        key=margin_order,
        default=failed[0] if failed else None,
    )
