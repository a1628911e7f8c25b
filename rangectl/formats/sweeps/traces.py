"""What every reader of sweeps gives: sets of traces, with their numbers as they were written."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache
from pathlib import Path

import numpy as np

from rangectl.model.arrays import Indices
from rangectl.model.findings import Finding
from rangectl.polarization.ellipse import Complex, Real
from rangectl.system.errors import InputError

UNNAMED = ""
"""This names a trace whose file does not say what was measured."""
TIME_SWEEP = (
    "is a sweep in time or power, not in frequency. Set the analyzer to a frequency sweep, with "
    "its time-domain transform off, and save it again"
)


class FormatPlace(StrEnum):
    """A file states its format in one of these places. The values are for messages."""

    OPTION_LINE = "on the # line"
    DATA_LINE = "on the DATA line"
    HEADER = "in the header"
    PLAN = "in the plan's `sweep_columns`"


class NumberFormat(StrEnum):
    RI = "ri"
    MA = "ma"
    DB = "db"

    def text(self, phase: str = "and degrees") -> str:
        first = "dB" if self is NumberFormat.DB else "linear magnitude"
        return "real and imaginary parts" if self is NumberFormat.RI else f"{first} {phase}"


@dataclass(frozen=True, eq=False)
class SavedTrace:
    format: NumberFormat
    first: Real
    second: Real | None
    """A phase is in degrees here. This is None where the file has no phase."""
    was_radians: bool = False
    level_unit: str = ""
    """This is the unit that a title gives, such as dbm."""
    columns: str = ""
    """This names a table's columns that gave the trace."""
    findings: Sequence[Finding] = ()

    def values(self) -> Complex:
        second = 0.0 if self.second is None else self.second
        with np.errstate(all="ignore"):
            if self.format is NumberFormat.RI:
                return np.asarray(self.first + 1j * second)
            size = 10 ** (self.first / 20) if self.format is NumberFormat.DB else self.first
            return np.asarray(size * np.exp(1j * np.radians(second)))


@dataclass(frozen=True, eq=False)
class TraceSet:
    """These traces share one list of frequencies, in the file's order."""

    path: Path
    kind: str
    frequency_hz: Real
    frequency_unit: str
    lines: Sequence[int] | Indices
    """Each frequency is on one of these lines."""
    traces: Mapping[str, Callable[[], SavedTrace]]
    """The names are like S21, A/R1, a, b or UNNAMED. A flawed trace raises when it is called."""
    format_line: int
    format_place: FormatPlace
    comments: str = ""
    variables: Mapping[str, str] = field(default_factory=dict)
    """These tell it from the other sets of its file, as the angles do at which it was taken."""
    findings: Sequence[Finding] = ()
    has_positions: bool = False
    """It has columns of angles or ports, so its rows may be many sweeps."""
    sheet: str = ""
    held: Mapping[str, float] = field(default_factory=dict)
    """Its columns give these coordinates, which are the same in every row."""

    def refuse(self, message: str, row: int | np.integer | None = None) -> InputError:
        line = self.format_line if row is None else self.lines[int(row)]
        return InputError(f"{self.path}:{line}: {message}")

    def name_for(self, parameter: str, port: str) -> str | None:
        """Return the name of the trace that serves port a or b."""
        names = [port, UNNAMED] if self.names_both_ports() else [UNNAMED, port]
        return next((each for each in (parameter, *names) if each in self.traces), None)

    def names_both_ports(self) -> bool:
        return "a" in self.traces and "b" in self.traces


@cache
def ports_of(name: str) -> str:
    """Return an S-parameter's receiving and sending port, as digits; or else nothing."""
    return name[1:] if re.fullmatch(r"S[1-9][1-9]", name) else ""


def is_reflection(name: str) -> bool:
    return len(set(ports_of(name))) == 1


def reverse_of(name: str) -> str | None:
    return f"S{name[2]}{name[1]}" if len(set(ports_of(name))) == 2 else None
