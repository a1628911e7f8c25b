"""What every reader of sweeps gives: blocks of traces, with their numbers as they were written."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.polarization.ellipse import Complex, Real
from rangectl.system.errors import InputError

UNNAMED = ""
"""The name of a trace whose file does not say what was measured."""
TIME_SWEEP = (
    "is a sweep in time or power, not in frequency. Set the analyzer to a frequency sweep, with "
    "its time-domain transform off, and save it again"
)
_S_PARAMETER = re.compile(r"S([1-9])([1-9])")


class FormatPlace(StrEnum):
    """Where a file's format is stated. The values are for messages."""

    OPTION_LINE = "on the # line"
    DATA_LINE = "on the DATA line"
    HEADER = "in the header"
    PLAN = "in the plan's `sweep_columns`"


class Form(StrEnum):
    RI = "ri"
    MA = "ma"
    DB = "db"

    @property
    def text(self) -> str:
        return _FORM_TEXTS[self]


_FORM_TEXTS = {
    Form.RI: "real and imaginary parts",
    Form.MA: "linear magnitude and degrees",
    Form.DB: "dB and degrees",
}


@dataclass(frozen=True, eq=False)
class Trace:
    form: Form
    first: Real
    second: Real | None
    """In degrees, where it is a phase. None where the file has no phase."""
    was_radians: bool = False
    level_unit: str = ""
    """Such as dbm, where a title says."""
    columns: str = ""
    """Of a table: which gave what."""
    doubts: Sequence[str] = ()

    def values(self) -> Complex:
        second = 0.0 if self.second is None else self.second
        with np.errstate(all="ignore"):
            if self.form is Form.RI:
                return np.asarray(self.first + 1j * second)
            size = 10 ** (self.first / 20) if self.form is Form.DB else self.first
            return np.asarray(size * np.exp(1j * np.radians(second)))

    def text(self) -> str:
        if self.second is None:
            return f"{self.form.text.partition(' and ')[0]} alone"
        return self.form.text.replace("degrees", "radians") if self.was_radians else self.form.text


@dataclass(frozen=True, eq=False)
class Block:
    """Traces on one list of frequencies, in the file's order."""

    path: Path
    kind: str
    frequency_hz: Real
    frequency_unit: str
    lines: Any
    """The line of each frequency."""
    traces: Mapping[str, Callable[[], Trace]]
    """By name: S21, A/R1, a probe's port a or b, or UNNAMED. A flaw in one raises only when it is
    asked for."""
    format_line: int
    format_place: FormatPlace
    """Where the units and the format are stated."""
    comments: str = ""
    variables: Mapping[str, str] = field(default_factory=dict)
    """Such as the angles at which it was taken."""
    doubts: Sequence[str] = ()
    lacking: Callable[[str], str] | None = None
    """The message for a missing trace, where the format allows better advice than a list."""
    has_positions: bool = False
    """It has columns of angles or ports, so its rows may be many sweeps."""

    def refuse(self, message: str, row: int | np.integer | None = None) -> InputError:
        line = self.format_line if row is None else self.lines[row]
        return InputError(f"{self.path}:{line}: {message}")

    def name_for(self, parameter: str, port: str) -> str | None:
        """The trace that serves as this port's, which is a or b."""
        names = [port, UNNAMED] if self.names_both_ports() else [UNNAMED, port]
        return next((each for each in (parameter, *names) if each in self.traces), None)

    def names_both_ports(self) -> bool:
        return "a" in self.traces and "b" in self.traces


def ports_of(name: str) -> tuple[int, int] | None:
    """Of an S-parameter: where the signal is received, and where it is sent."""
    match = _S_PARAMETER.fullmatch(name)
    return (int(match[1]), int(match[2])) if match else None


def is_reflection(name: str) -> bool:
    return (ports := ports_of(name)) is not None and ports[0] == ports[1]


def reverse_of(name: str) -> str | None:
    ports = ports_of(name)
    return f"S{ports[1]}{ports[0]}" if ports and ports[0] != ports[1] else None
