"""The checks and notes of formats 1 and 2, which had no codes, as findings."""

from collections.abc import Iterable
from typing import Any

from rangectl.model.findings import Finding, Severity, warning


def from_words(notes: Iterable[str]) -> tuple[Finding, ...]:
    return tuple(warning("earlier-note", each) for each in notes if each)


def _check(old: dict[str, Any]) -> Finding:
    failed = Severity.UNDECIDED if old.get("undecided") else Severity.FAILED
    return Finding(
        "limit" if old.get("of_antenna") else "earlier-check",
        old["message"],
        Severity.PASSED if old["passed"] else failed,
        name=old["name"],
        margin=None if old.get("margin") is None else float(old["margin"]),
        unit=old.get("unit", ""),
    )


def from_checks_and_notes(old: dict[str, Any]) -> tuple[Finding, ...]:
    return (*map(_check, old["checks"]), *from_words(old["notes"]))
