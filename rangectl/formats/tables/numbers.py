"""Lines that hold only numbers, as in Touchstone files and solvers' patterns."""

import contextlib
import re
from collections.abc import Iterator, Sequence

import numpy as np

from rangectl.formats.doubts import doubt
from rangectl.model.findings import Finding
from rangectl.polarization.ellipse import Real
from rangectl.system.text import parse_number

ONLY_NUMBERS = re.compile(r"[\s\"'|.,;+eE-]*\d[\d\s\"'|.,;+eE-]*")
_SEPARATING_COMMA = re.compile(r"(?<!\S),|,(?!\S)|,\S*[,.]|\.\S*,")
_LAST_DIGITS = re.compile(r"\.\d*(e[+-]?\d*)?$", re.I)
_PADDED = re.compile(r"\d[\s,;].*\.\d+0(?!\d)")
"""This finds a number, after the first of its line, that is filled with zeros to a fixed length."""


def _commas_separate(line: str, count: int) -> bool:
    line = line.replace(";", " ")
    return len(line.split()) < count or bool(_SEPARATING_COMMA.search(line))


def numbers_in(line: str, count: int = 0) -> list[float]:
    """Return a line's numbers, or raise ValueError. `count` is how many it should have."""
    with contextlib.suppress(ValueError):
        return [float(each) for each in line.split()]
    cells = re.findall(r"[^\s;,]+" if _commas_separate(line, count) else r"[^\s;]+", line)
    # The first may be a frequency, where a comma can also group thousands.
    decimal = "," if "," in "".join(cells[1:]) else None
    return [parse_number(each, decimal) for each in cells]


def numbers_in_bulk(lines: Sequence[str], count: int = 0) -> Real | None:
    """Return (line, number) quickly; or None, if the lines need `numbers_in` one by one."""
    with contextlib.suppress(ValueError):
        if not numbers_in(lines[0], count):
            return None
        if "," in lines[0] or ";" in lines[0]:
            comma = " " if _commas_separate(lines[0], count) else "."
            lines = "\n".join(lines).replace(";", " ").replace(",", comma).split("\n")
        values = np.loadtxt(lines, ndmin=2, comments=None)
        return values if len(values) == len(lines) else None
    return None


def cut_short(text: str) -> Iterator[Finding]:
    """Doubt a last line that has no end, if its last number is shorter than its format allows."""
    if not text[-1:].isdigit():
        return
    lines = text[-8000:].split("\n")[-40:]
    ends = [_LAST_DIGITS.search(each[-40:]) for each in lines[-5:]]
    *above, last = (len(each[0]) if each else 0 for each in ends)
    if len(above) < 4 or len(set(above)) > 1 or last >= above[0]:
        return
    # Many programs leave out trailing zeros, so a number may be a little shorter by chance.
    has_exponent = all(each and each[1] for each in ends[:-1])
    is_padded = any(_PADDED.search(each) for each in lines[:-1] if each[-1:].isdigit())
    if has_exponent or is_padded or above[0] - last > 3:
        words = (
            "the last number has fewer digits than those above it, so the file seems cut short. "
            "Copy it again; or if it is whole, end its last line"
        )
        yield doubt("cut-short", words)
