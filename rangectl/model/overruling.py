"""`overrule`: the user answers for a finding, which then neither fails a run nor empties it."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from rangectl.model.findings import GAIN, HAND, PATTERN, POLARIZATION, Finding, Severity

OVERRULABLE = frozenset(
    """
    absolute-levels angles-like-radians assumed-unit axis-reversed calibration-correction-differs
    calibration-disproved calibration-too-old constant-level correction-mixed cut-short dead-port
    distances-differ efficiency-over-100 file-altered flex-in-scan gains-differ gate
    gate-cuts-ringing hyphen-as-minus join-differs joined-series lag-unknown level-like-reflection
    levels-like-losses magnitude-unit-mixed misspelt-title motion-gap motion-too-fast no-through
    offset-not-corrected offset-uncovered only-noise other-direction other-format pair-may-be-noise
    passes-drift passes-joined phase-unit phase-zero ports-alike ports-like-reflection
    ports-uncalibrated position-missing probe-as-dipole probe-pattern range-too-short
    reference-drifts reflection-in-header reflection-parameter reflection-saved reversed-ignored
    rising-phase rolls-alike rolls-disagree rolls-mirrored row-differs-at-rest row-like-total
    row-may-be-aliased sampling second-trace signal-lost slow-orientations sphere-truncated
    standard-assumed standard-differs standard-gate-cut standard-may-be-noise standard-weak
    step-may-be-coarse strongest-arrival-gated sweep-of-zeros sweep-twice table-off-peak
    three-antenna-misfit title-differs unread-axis unread-file unread-sheet unread-values
    unusual-band weak-standard wild-samples wrong-hand
    """.split()  # noqa: SIM905
)
"""A person may know better than these. Nobody overrules a limit, or a result that is missing."""
_WORDS = {
    GAIN: "the gain",
    PATTERN: "the pattern",
    POLARIZATION: "the polarization",
    HAND: "all that depends on the hand",
    "tilt_deg": "the tilt",
}


def _advice(finding: Finding, how: str) -> list[str]:
    return [f"If you know that it is harmless, {how}"] * (finding.code in OVERRULABLE)


def refusal_text(finding: Finding) -> str:
    """Return the words with which a finding refuses a plan."""
    how = f"add `overrule: [{finding.code}]` to the plan"
    return ". ".join([finding.message.rstrip("."), *_advice(finding, how)])


def _with_consequence(finding: Finding) -> Finding:
    words = [finding.message.rstrip(".")]
    if finding.spoils:
        named = ", ".join(_WORDS.get(each, each) for each in finding.spoils)
        named = "all results" if {PATTERN, POLARIZATION} <= set(finding.spoils) else named
        words.append(f"Left empty{' there' * finding.is_confined}: {named}")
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
