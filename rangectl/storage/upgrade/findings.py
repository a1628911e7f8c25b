"""What earlier releases said of a run, as today's findings.

Formats 1 and 2 had no codes. Until findings bound the results, a doubt about an input file was a
warning, and some of those were harmless. The words that those releases stored tell which it is.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from rangectl.model.findings import (
    EVERYTHING,
    GAIN,
    POLARIZATION,
    Finding,
    Severity,
    note,
    warning,
)

_AN_AXIS = r"(?i:°|\b(deg|rad|ang|cut|plane|axis|rot|turn|az|el|rol|phi|the|scan|step))"
_SPOILING = {
    EVERYTHING: {
        "angles-like-radians": "angles look like radians",
        "constant-level": "was taken as the reading, but never changes",
        "correction-mixed": "the analyzer's correction was o",
        "cut-short": "the last number has fewer digits",
        "hyphen-as-minus": "If its hyphen is no minus sign",
        "join-differs": "a frequency is repeated",
        "level-like-reflection": "dB above the standard's",
        "levels-like-losses": "If these are losses",
        "magnitude-unit-mixed": "was taken as linear in some files",
        "other-direction": "the signal runs the other way",
        "other-format": "the numbers look like|the phases (look like degrees|span one turn)",
        "pair-may-be-noise": "may be only noise",
        "ports-like-reflection": "both ports read the same",
        "reflection-in-header": "the header speaks of",
        "reflection-parameter": "is a reflection, and a range",
        "reflection-saved": r"the header says that \w+ was measured",
        "reversed-ignored": "has no effect on recorded sweeps",
        "rolls-alike": "the sweeps read the same at roll",
        "row-like-total": "this row is the sum of those above",
        "standard-gate-cut": "the standard's values are gated",
        "standard-weak": "weak or poorly conditioned",
        "sweep-of-zeros": "Unless that is a computed null",
        "sweep-twice": "is listed at|is a copy of|holds the same sweep as",
        "three-antenna-misfit": "orientations fit only to",
        "title-differs": "the title says",
        "unread-axis": rf"(passed over|the variable) '.*{_AN_AXIS}.*\. If (one|it) is an angle",
        "unread-file": "for not quite fitting the pattern",
        "unread-sheet": "To read another, save it",
        "unusual-band": "unusual for an antenna",
    },
    (GAIN,): {
        "absolute-levels": "Unless they are on the same scale",
        "assumed-unit": "was taken as the gain in dBi",
        "gains-differ": r"the gain is from '(?!(?i:reali[sz]ed gain)).*which differs by",
        "no-through": "no through",
    },
    (POLARIZATION,): {
        "joined-series": "joined across a resume",
        "phase-unit": "If it is unwrapped radians",
        "phase-zero": "there is no phase, which is 0",
    },
    (): {
        "grid-hole": "missing from a grid",
        "standard-simulated": "the standard's values are simulated",
    },
}
"""These are the codes and the words of the doubts, by what they spoil."""
_WERE_BLUNT = ("earlier-note", "unread-axis", "unread-column", "assumed-unit")
"""Only its words say what a warning with one of these codes spoils."""
_OF_A_LIST = ("earlier-note", "cut-short", "row-like-total", "unread-sheet")


def from_words(notes: Iterable[str]) -> tuple[Finding, ...]:
    return tuple(warning("earlier-note", each) for each in notes if each)


def current_findings(stored: Iterable[Finding], *, is_live: bool = False) -> tuple[Finding, ...]:
    """Return the findings about a run's inputs, so that those bind which spoil its results.

    A live stage has only those of its list of positions, and it went where its results say.
    """
    return tuple(new for each in stored for new in _current(each, is_live=is_live))


def _current(old: Finding, *, is_live: bool) -> Iterator[Finding]:
    if old.severity is not Severity.WARNING:
        yield old
    elif is_live and old.code in _OF_A_LIST:
        yield note(old.code, old.message)
    elif old.code in _WERE_BLUNT:
        # A standard's doubts were joined into one text.
        for words in re.split(r"; (?!passed over|if |or |look )", old.message):
            found = (
                warning(code, words, *spoils)
                for spoils, codes in _SPOILING.items()
                for code, pattern in codes.items()
                if re.search(pattern, words)
            )
            yield next(found, note(old.code, words))
    else:
        # These two groups once stood for all results.
        is_all = old.spoils == (GAIN, POLARIZATION) and old.code in _SPOILING[EVERYTHING]
        yield replace(old, spoils=EVERYTHING) if is_all else old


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
