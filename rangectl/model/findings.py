"""A finding: one thing that rangectl has to say about a plan, a file, a run or its results.

Programs and tests go by its code, which docs/findings.md lists. Its words are only for people.
"""

import logging
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from typing import Any, Self

import numpy as np

from rangectl.model.arrays import Mask, stretches
from rangectl.model.flags import Flag
from rangectl.polarization.ellipse import Real

GAIN = "gain"
"""A finding can spoil this and the next groups. This is the scale that all positions share."""
PATTERN = "pattern"
"""These are the levels and phases of the positions against one another, and so the gain too."""
POLARIZATION = "polarization"
HAND = "hand"
"""This is the sense, and all that depends on it."""
INTERVALS = "intervals"
SHAPE = "figures of shape"
"""These figures, such as beamwidth and directivity, have no interval that could hold a doubt."""
EVERYTHING = (GAIN, PATTERN, POLARIZATION)
log = logging.getLogger(__name__)


class Severity(StrEnum):
    NOTE = "note"
    """It informs, and spoils nothing."""
    WARNING = "warning"
    """It needs a person's attention. Whatever it spoils is withheld."""
    OVERRULED = "overruled"
    """The user answers for it, so it neither fails the run nor withholds anything."""
    PASSED = "passed"
    UNDECIDED = "undecided"
    """A check has not passed, but only because results are missing or too uncertain."""
    FAILED = "failed"


@dataclass(frozen=True)
class Finding:
    code: str
    """A code is lower-case words joined by hyphens, such as `efficiency-over-100`."""
    message: str
    severity: Severity = Severity.WARNING
    spoils: tuple[str, ...] = ()
    """These quantities may be wrong because of it: groups such as `gain`, or columns."""
    bands_hz: tuple[tuple[float, float], ...] = ()
    """It is about these bands, each given by its first and last frequency. Empty means all."""
    positions: tuple[tuple[int, int], ...] = ()
    """It is about these stretches of the scan, each by its first and last row. Empty means all."""
    name: str = ""
    """A check is called this. Only checks have a name, a margin and a unit."""
    margin: float | None = None
    """This is the least room left, in `unit`. It is negative where the limit was broken."""
    unit: str = ""
    flag: str = ""
    """It is about only the results that carry the flag of this name. Empty means all."""
    conditional: bool = False
    """A check's interval crosses its limit, under the decision rule with four outcomes."""
    interval: str = ""
    """It is `crosses` if one crosses the check's limit; else `missing` if a value has none."""

    def __str__(self) -> str:
        return f"{self.name}: {self.message}" if self.name else self.message

    @property
    def is_check(self) -> bool:
        return self.severity not in (Severity.NOTE, Severity.WARNING, Severity.OVERRULED)

    @property
    def binds(self) -> bool:
        """Return whether what it spoils is withheld."""
        is_harmless = self.severity in (Severity.NOTE, Severity.PASSED, Severity.OVERRULED)
        return bool(self.spoils) and not is_harmless

    @property
    def is_confined(self) -> bool:
        """Return whether it is about only some frequencies, positions or flagged results."""
        return bool(self.bands_hz or self.positions or self.flag)

    @property
    def label(self) -> str:
        """Return the word that stands before it, such as PASS."""
        if self.conditional:
            return "CONDITIONAL PASS" if self.undecided else "CONDITIONAL FAIL"
        return {"passed": "PASS", "failed": "FAIL"}.get(self.severity, self.severity.upper())

    @property
    def line(self) -> str:
        """Return it as every output words it."""
        if self.severity is Severity.OVERRULED:
            return f"overruled `{self.code}`: {self}"
        return f"{self.label} {self}" if self.is_check else f"{self.severity}: {self}"

    @property
    def passed(self) -> bool:
        return self.severity is Severity.PASSED

    @property
    def undecided(self) -> bool:
        return self.severity is Severity.UNDECIDED

    @property
    def of_antenna(self) -> bool:
        """Return whether it judges the antenna, and not the range."""
        return self.code in ("limit", "wrong-hand", "check-antenna", "mirrored")

    def to_dict(self) -> dict[str, Any]:
        """Return it as JSON output has it. docs/findings.md describes the keys."""
        derived = ("passed", "undecided", "of_antenna") if self.is_check else ()
        return asdict(self) | {key: getattr(self, key) for key in derived}

    def about(self, subject: object) -> Self:
        """Return it with a file, a line or a section named before its words."""
        return replace(self, message=f"{subject}: {self.message}")

    def in_band(self, frequency_hz: Real, where: Mask) -> Self:
        """Return it confined to the frequencies `where` it holds."""
        ends = (
            (frequency_hz[each.start], frequency_hz[each.stop - 1]) for each in stretches(where)
        )
        return replace(self, bands_hz=tuple((float(low), float(high)) for low, high in ends))

    def at_positions(self, where: Mask) -> Self:
        """Return it confined to the positions `where` it holds."""
        rows = stretches(np.asarray(where))
        return replace(self, positions=tuple((each.start, each.stop - 1) for each in rows))

    def where_flagged(self, flag: Flag) -> Self:
        """Return it confined to the results that carry a flag. Overruling it clears that flag."""
        return replace(self, flag=str(flag.name))


def note(code: str, message: str) -> Finding:
    return Finding(code, message, Severity.NOTE)


def warning(code: str, message: str, *spoils: str) -> Finding:
    return Finding(code, message, Severity.WARNING, spoils)


def check(code: str, name: str, passed: bool, message: str) -> Finding:
    """Return a check that has no margin."""
    return Finding(code, message, Severity.PASSED if passed else Severity.FAILED, name=name)


def failure(code: str, name: str, message: str, *spoils: str) -> Finding:
    """Return a check that has failed, and has no margin."""
    return Finding(code, message, Severity.FAILED, spoils, name=name)


def overruled_codes(findings: Iterable[Finding]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(e.code for e in findings if e.severity is Severity.OVERRULED))


def binding_codes(findings: Iterable[Finding]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(each.code for each in findings if each.binds))


def tell(*findings: Finding) -> None:
    """Pass findings on at once to the terminal and the log. The record has each as `finding`."""
    for each in findings:
        level = logging.INFO if each.severity is Severity.NOTE else logging.WARNING
        log.log(level, "%s", each, extra={"finding": each})


def warn(code: str, message: str) -> None:
    tell(warning(code, message))


def with_findings(refusal: object, findings: Iterable[Finding]) -> str:
    """Return the words of a refusal whose true cause may be one of the findings."""
    return "\n".join([str(refusal), *(each.line for each in findings)])
