"""The lines of Touchstone, MDIF and CITI files: their numbers, and the `# GHz S RI R 50` line."""

import itertools
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rangectl.formats.sweeps.traces import TIME_SWEEP, NumberFormat
from rangectl.formats.tables.numbers import numbers_in, numbers_in_bulk
from rangectl.model import units
from rangectl.polarization.ellipse import Real
from rangectl.system.errors import InputError

WORD = re.compile(r"(?:\[[^\]]*\]|[^\s,;\"])+")
"""A word such as S[2,1] may have a separator inside its brackets."""
_IMPEDANCE = re.compile(r"\br[\s,;(]*[\d.+-][\d\s.,;e+*ij-]*\)?\s*(ohms?\b|ω)?")
_OTHER_KINDS = {"y", "z", "g", "h"}
_TIMES = {"sec", "ms", "us", "µs", "μs", "ns", "ps", "dbm"}
OPTION_WORDS = {*units.FREQUENCY.scales, *NumberFormat, *_OTHER_KINDS, *_TIMES, "s", "r"}

Line = tuple[int, str]
"""A line has its number and its text."""


class Options(NamedTuple):
    unit: str
    format: NumberFormat
    line: int


def refusal(path: Path, line: int, message: object) -> InputError:
    return InputError(f"{path}:{line}: {message}")


def filled_lines(text: str) -> list[Line]:
    """Return the lines that hold more than a comment, or a spreadsheet's empty cells."""
    every = enumerate((re.sub("!.*", "", text) if "!" in text else text).split("\n"), 1)
    return [(number, line) for number, each in every if (line := each.strip(' \t\f,;"'))]


def option_words(text: str) -> list[str]:
    """Return an option line's words, without the impedance, which changes no ratio of readings."""
    return re.findall(r"[^\s,;()]+", _IMPEDANCE.sub("", text[1:]))


def read_options(path: Path, line: int, text: str) -> Options:
    words, unit, stated = option_words(text), "ghz", NumberFormat.MA
    if words.count("s") > 1 or not _TIMES.isdisjoint(words):
        raise refusal(path, line, TIME_SWEEP)
    for word in words:
        if word in _OTHER_KINDS:
            raise refusal(path, line, f"holds {word.upper()}-parameters; save S-parameters")
        if word not in OPTION_WORDS:
            raise refusal(path, line, f"{word!r} is not an option, as in # GHz S RI R 50")
        if word in units.FREQUENCY.scales:
            unit = word
        elif word not in ("s", "r"):
            stated = NumberFormat(word)
    return Options(unit, stated, line)


def line_numbers(path: Path, line: Line, count: int = 0) -> list[float]:
    """Return a line's numbers. If `count` is given, there must be so many."""
    try:
        values = numbers_in(line[1], count)
    except ValueError as error:
        raise refusal(path, line[0], error) from None
    if count not in (0, len(values)):
        raise refusal(path, line[0], f"this line has {len(values)} numbers, and needs {count}")
    return values


def read_records(
    path: Path, lines: list[Line], size: int, needs: str, *, in_pairs: bool = False
) -> tuple[list[int], Real]:
    """Return each frequency's first line, and its `size` numbers, which may run over lines.

    `needs` says why there must be so many. With `in_pairs`, a further line holds whole pairs.
    """
    totals = itertools.accumulate(len(line_numbers(path, each)) for each in lines)
    span, width = next(((n, total) for n, total in enumerate(totals, 1) if total >= size), (1, 0))
    if width == size and len(lines) % span == 0:
        numbers, texts = zip(*lines, strict=True)
        read = (numbers_in_bulk(texts[at::span]) for at in range(span))
        parts = [each for each in read if each is not None]
        if len(parts) == span and not any(each.shape[1] % 2 for each in parts[1:]):
            return list(numbers[::span]), np.hstack(parts)
    starts: list[int] = []
    records: list[list[float]] = []
    for line in lines:
        values = line_numbers(path, line)
        if not records or len(records[-1]) == size:
            starts.append(line[0])
            records.append(values)
        elif len(records[-1]) + len(values) > size or (in_pairs and len(values) % 2):
            break
        else:
            records[-1] += values
    if (count := len(records[-1])) != size:
        raise refusal(path, starts[-1], f"this frequency has {count} numbers, and {needs} {size}")
    return starts, np.array(records)
