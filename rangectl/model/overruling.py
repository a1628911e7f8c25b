"""`overrule`: the user answers for a finding, which then neither fails a run nor empties it."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace

from rangectl.model.findings import GAIN, HAND, PATTERN, POLARIZATION, Finding, Severity

_FINAL = (
    *("limit", "check-antenna", "mirrored", "calibration-limit", "calibration-unsolved"),
    *("calibration-min-repeats", "calibration-rejected", "calibration-signal", "three-antenna"),
    *("stored-plan", "stored-sweeps", "no-results", "no-far-field", "near-field", "older-results"),
)
_WORDS = {
    GAIN: "the gain",
    PATTERN: "the pattern",
    POLARIZATION: "the polarization",
    HAND: "all that depends on the hand",
}


def can_overrule(code: str) -> bool:
    return bool(re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", code)) and code not in _FINAL


def _advice(finding: Finding, how: str) -> list[str]:
    return [f"If you know that it is harmless, {how}"] * can_overrule(finding.code)


def refusal_text(finding: Finding) -> str:
    """Return the words with which a finding refuses a plan."""
    how = f"add `overrule: [{finding.code}]` to the plan"
    return ". ".join([finding.message.rstrip("."), *_advice(finding, how)])


def _with_consequence(finding: Finding) -> Finding:
    words = [finding.message.rstrip(".")]
    if finding.spoils:
        named = ", ".join(_WORDS.get(each, each) for each in finding.spoils)
        named = "all results" if {PATTERN, POLARIZATION} <= set(finding.spoils) else named
        is_confined = finding.bands_hz or finding.positions or finding.flag
        words.append(f"Left empty{' there' * bool(is_confined)}: {named}")
    words += _advice(finding, f"`reduce` the run with `--overrule {finding.code}`")
    return replace(finding, message=". ".join(words))


def _has_effect(finding: Finding) -> bool:
    return finding.binds or finding.severity is Severity.FAILED


def overruled(findings: Iterable[Finding], codes: Collection[str]) -> tuple[Finding, ...]:
    """Return the findings, and as overruled each that binds or fails and has one of these codes."""
    return tuple(
        replace(each, severity=Severity.OVERRULED)
        if each.code in codes and _has_effect(each)
        else each
        for each in findings
    )


def settled(findings: Iterable[Finding], overrule: Collection[str]) -> list[Finding]:
    """Return each finding that binds or fails as overruled, or else with what follows from it."""
    return [_with_consequence(e) if _has_effect(e) else e for e in overruled(findings, overrule)]
