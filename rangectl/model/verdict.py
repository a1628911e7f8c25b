"""The verdict and the exit status. The terminal, JSON, log, JUnit and report all get them here."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from rangectl.model.findings import Finding, Severity
from rangectl.system.errors import Exit

_EXITS = {
    "refused": Exit.REFUSED,
    "skipped": Exit.REFUSED,
    "stopped": Exit.STOPPED,
    "waiting": Exit.WAITING,
}


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    UNDECIDED = "undecided"
    """Nothing has failed, but results are missing or too uncertain."""
    NONE = "none"
    """There was nothing to judge by."""


class Decision(StrEnum):
    """A decision rule says what becomes of a limit that a result's 95% interval crosses."""

    GUARDED = "guarded"
    """It is undecided."""
    SIMPLE = "simple"
    """The value alone decides."""
    FOUR_OUTCOMES = "four-outcomes"
    """It is a conditional pass, which is undecided, or a conditional fail, by the value."""


class Conclusion(NamedTuple):
    verdict: Verdict
    exit_status: int


def conclude(
    state: str, findings: Sequence[Finding], *, partial: bool = False, has_scan: bool = True
) -> Conclusion:
    """Conclude a run. Checks of the range alone can fail a scan, but cannot pass its antenna."""
    severities = {each.severity for each in findings}
    is_judged = any(each.of_antenna if has_scan else each.is_check for each in findings)
    if Severity.FAILED in severities or state == "rejected":
        verdict = Verdict.FAIL
    elif Severity.UNDECIDED in severities or (is_judged and partial):
        verdict = Verdict.UNDECIDED
    else:
        verdict = Verdict.PASS if is_judged else Verdict.NONE
    is_good = verdict in (Verdict.PASS, Verdict.NONE)
    return Conclusion(verdict, int(_EXITS.get(state, Exit.DONE if is_good else Exit.LIMIT_FAILED)))
