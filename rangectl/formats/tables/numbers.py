"""Lines that hold only numbers, as in Touchstone files and solvers' patterns."""

import contextlib
import re
from collections.abc import Iterator, Sequence

import numpy as np

from rangectl.model.findings import EVERYTHING, Finding, warning
from rangectl.polarization.ellipse import Real
from rangectl.system.text import parse_number

ONLY_NUMBERS = re.compile(r"[\s\"'|.,;+eE-]*\d[\d\s\"'|.,;+eE-]*")
_SEPARATING_COMMA = re.compile(r"(?<!\S),|,(?!\S)|,\S*[,.]|\.\S*,")
_LAST_DIGITS = re.compile(r"\.\d*(e[+-]?\d*)?$", re.I)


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
    """Warn if the last line has no end, and its last number has fewer digits than those above."""
    if not text[-1:].isdigit():
        return
    ends = [_LAST_DIGITS.search(each[-40:]) for each in text[-2000:].split("\n")[-5:]]
    *above, last = (len(each[0]) if each else 0 for each in ends)
    if len(above) == 4 and len(set(above)) == 1 and last < above[0]:
        words = "the last number has fewer digits than those above it. Check that the file is whole"
        yield warning("cut-short", words, *EVERYTHING)
