"""CITIfiles, as HP, Agilent and Keysight analyzers and ADS save them.

scikit-rf's reader needs a whole matrix, reads no list of segments and names no line.
"""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from rangectl.formats.sweeps.number_lines import WORD, Line, filled_lines, line_numbers, refusal
from rangectl.formats.sweeps.trace_titles import trace_name
from rangectl.formats.sweeps.traces import (
    TIME_SWEEP,
    UNNAMED,
    FormatPlace,
    NumberFormat,
    SavedTrace,
    TraceSet,
    ports_of,
)
from rangectl.plan.sweep import MAX_POINTS
from rangectl.system.errors import InputError

MARK = re.compile(r"^[\s\"]*citifile\b", re.M)
_FORMATS = {"ri": "ri", "magangle": "ma", "dbangle": "db", "mag": "ma", "db": "db"}
_CORRECTIONS = {"raw_data": "\ncorrection: off", "data": "\ncorrection: on"}
"""The standard names of packages say whether the analyzer's correction was on."""


@dataclass
class _Package:
    line: int
    name: str = ""
    variables: list[tuple[int, str, int]] = field(default_factory=list)
    """Each has its line, name and length. The last moves fastest."""
    values: list[list[Line]] = field(default_factory=list)
    declared: list[tuple[int, str, str]] = field(default_factory=list)
    """Each array has its line, name and format."""
    arrays: list[list[Line]] = field(default_factory=list)


def parse(path: Path, text: str) -> list[TraceSet]:
    """Read the packages that hold measurements. `text` is in lower case."""
    comments = "\n".join(re.findall(r"(?m)^(?:[!#]|comment).*", text))
    packages, unread = _packages(path, text), ["memory", "cal_set", "cal_kit", "delay_table"]
    if any(each.name == "data" for each in packages):
        unread.append("raw_data")
    if not (packages := [each for each in packages if each.declared and each.name not in unread]):
        raise InputError(f"{path}: is a CITIfile with no measured data")
    return [each for package in packages for each in _trace_sets(path, package, comments)]


def _packages(path: Path, text: str) -> list[_Package]:
    lines = (each for each in filled_lines(text) if WORD.match(each[1]) and each[1][0] != "#")
    packages = [_Package(0)]
    for number, line in lines:
        (keyword, *words), package = WORD.findall(line), packages[-1]
        if keyword == "citifile":
            packages.append(_Package(number))
        elif keyword == "name":
            package.name = "".join(words)
        elif keyword == "var":
            if len(words) < 3 or not re.fullmatch(r"0*[1-9][0-9]{0,8}", words[-1]):
                raise refusal(path, number, "the line must be like VAR FREQ MAG 201")
            package.variables.append((number, words[0], int(words[-1])))
        elif keyword == "data":
            package.declared.append((number, ",".join(words[:-1]), "".join(words[-1:])))
        elif keyword in ("begin", "var_list_begin", "seg_list_begin"):
            end, inside = keyword.replace("begin", "end"), list[Line]()
            while (each := next(lines, None)) and each[1] != end:
                inside += _segment(path, each, len(inside)) if "seg" in end else [each]
            if not each:
                raise refusal(
                    path, number, f"this list has no {end.upper()}; the file is cut short"
                )
            (package.arrays if keyword == "begin" else package.values).append(inside)
    return packages[1:]


def _segment(path: Path, line: Line, earlier: int) -> list[Line]:
    numbers = line_numbers(path, (line[0], line[1].removeprefix("seg")))
    if len(numbers) != 3 or not 1 <= numbers[2] <= MAX_POINTS - earlier:
        why = f"the line must be SEG start stop points, with {MAX_POINTS:,} points at most"
        raise refusal(path, line[0], why)
    spaced_hz = np.linspace(numbers[0], numbers[1], int(numbers[2]))
    return [(line[0], repr(each)) for each in spaced_hz.tolist()]


def _trace_sets(path: Path, package: _Package, comments: str) -> Iterator[TraceSet]:
    names, shape = [each[1] for each in package.variables], [each[2] for each in package.variables]
    swept = next((at for at, name in enumerate(names) if name.startswith("freq")), None)
    if swept is None and {"time", "power", "pwr"} & set(names):
        raise refusal(path, package.variables[0][0], TIME_SWEEP)
    if swept is None or len(package.values) != len(names):
        raise refusal(path, package.line, "this CITIfile does not list its frequencies")
    stated = package.declared[0][0], FormatPlace.DATA_LINE
    if len(package.arrays) != len(package.declared):
        why = f"{len(package.declared)} arrays are declared, and {len(package.arrays)} follow"
        raise refusal(path, stated[0], f"{why}; the file is cut short")
    lists = package.variables + [
        (line, name, math.prod(shape)) for line, name, _ in package.declared
    ]
    for (line, name, count), values in zip(lists, package.values + package.arrays, strict=True):
        if len(values) != count:
            raise refusal(path, line, f"{name.upper()} has {len(values)} values, not {count}")
    arrays = {trace_name(name): at for at, (_, name, _) in enumerate(package.declared)}
    if len(arrays) == 1 and "/" not in (only := next(iter(arrays))) and not ports_of(only):
        arrays = {UNNAMED: 0}
    frequency_hz = np.ravel([line_numbers(path, each, 1) for each in package.values[swept]])
    lines = [line for line, _ in package.values[swept]]
    comments += _CORRECTIONS.get(package.name, "")
    by_sweep = np.moveaxis(np.arange(math.prod(shape)).reshape(shape), swept, -1)
    others = [at for at in range(len(names)) if at != swept]
    every = itertools.product(
        *([(names[at], text) for _, text in package.values[at]] for at in others)
    )
    for rows, fixed in zip(by_sweep.reshape(-1, shape[swept]).tolist(), every, strict=True):
        traces = {name: partial(_trace, path, package, at, rows) for name, at in arrays.items()}
        yield TraceSet(
            path, "CITIfile", frequency_hz, "hz", lines, traces, *stated, comments, dict(fixed)
        )


def _trace(path: Path, package: _Package, array: int, rows: list[int]) -> SavedTrace:
    line, _, word = package.declared[array]
    if word not in _FORMATS:
        raise refusal(path, line, f"the format {word.upper()!r} is not RI, MAGANGLE or DBANGLE")
    count = 1 if word in ("mag", "db") else 2
    first, *second = np.array([line_numbers(path, package.arrays[array][n], count) for n in rows]).T
    return SavedTrace(NumberFormat(_FORMATS[word]), first, second[0] if second else None)
