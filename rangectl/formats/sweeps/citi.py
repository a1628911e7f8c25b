"""CITIfiles, as HP, Agilent and Keysight analyzers and ADS save them.

Not scikit-rf's reader, which needs a whole matrix, reads no list of segments and names no line.
"""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from rangectl.formats.sweeps.option_line import Line, line_numbers
from rangectl.formats.sweeps.trace_titles import trace_name
from rangectl.formats.sweeps.traces import (
    TIME_SWEEP,
    UNNAMED,
    Block,
    Form,
    FormatPlace,
    Trace,
    ports_of,
)
from rangectl.plan.sweep import MAX_POINTS
from rangectl.polarization.ellipse import Real
from rangectl.system.errors import InputError
from rangectl.system.text import plain_signs

_MARK = re.compile(r"^[\s\"]*citifile\b", re.I | re.M)
_WORD = re.compile(r"(?:\[[^\]]*\]|[^\s,;\"])+")
_FORMS = {"ri": Form.RI, "magangle": Form.MA, "dbangle": Form.DB, "mag": Form.MA, "db": Form.DB}
_LISTS = {"begin": "end", "var_list_begin": "var_list_end", "seg_list_begin": "seg_list_end"}
_CORRECTIONS = {"raw_data": "\ncorrection: off", "data": "\ncorrection: on"}
"""What the standard names of packages say."""
_NO_MEASUREMENT = ("memory", "cal_set", "cal_kit", "delay_table")


@dataclass
class _Package:
    path: Path
    line: int
    name: str = ""
    variables: list[tuple[int, str, int]] = field(default_factory=list)
    """The line, name and length of each. The last moves fastest."""
    values: list[list[Line]] = field(default_factory=list)
    declared: list[tuple[int, str, str]] = field(default_factory=list)
    """The line, name and format of each array."""
    arrays: list[list[Line]] = field(default_factory=list)

    def refuse(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}:{line}: {message}")


def is_citi(head: str) -> bool:
    return bool(_MARK.search(head))


def parse(path: Path, text: str) -> list[Block]:
    text = plain_signs(text).lower()
    comments = "\n".join(re.findall(r"(?m)^(?:[!#]|comment).*", text))
    packages = [each for each in _packages(path, text) if each.name not in _NO_MEASUREMENT]
    if any(each.name == "data" for each in packages):
        packages = [each for each in packages if each.name != "raw_data"]
    if not any(each.declared for each in packages):
        raise InputError(f"{path}: is a CITIfile with no measured data")
    return [block for each in packages if each.declared for block in _blocks(each, comments)]


def _packages(path: Path, text: str) -> list[_Package]:
    stripped = (each.partition("!")[0].strip(' \t,;"') for each in text.split("\n"))
    lines = (
        (number, each)
        for number, each in enumerate(stripped, 1)
        if _WORD.match(each) and each[0] != "#"
    )
    packages: list[_Package] = []
    for number, line in lines:
        keyword, *words = _WORD.findall(line)
        if keyword == "citifile":
            packages.append(_Package(path, number))
        if not packages:
            continue
        package = packages[-1]
        if keyword == "name":
            package.name = "".join(words)
        elif keyword == "var":
            if len(words) < 3 or not re.fullmatch(r"0*[1-9][0-9]{0,8}", words[-1]):
                raise package.refuse(number, "the line must be like VAR FREQ MAG 201")
            package.variables.append((number, words[0], int(words[-1])))
        elif keyword == "data":
            package.declared.append((number, ",".join(words[:-1]), "".join(words[-1:])))
        elif keyword in _LISTS:
            inside = _until(package, number, lines, _LISTS[keyword])
            if keyword == "seg_list_begin":
                inside = _segments(package, inside)
            (package.arrays if keyword == "begin" else package.values).append(inside)
    return packages


def _until(package: _Package, start: int, lines: Iterator[Line], end: str) -> list[Line]:
    inside: list[Line] = []
    for line in lines:
        if line[1] == end:
            return inside
        inside.append(line)
    raise package.refuse(start, f"this list has no {end.upper()}; the file is cut short")


def _segments(package: _Package, lines: list[Line]) -> list[Line]:
    values: list[Line] = []
    for number, text in lines:
        numbers = line_numbers(package.path, number, text.removeprefix("seg"))
        if len(numbers) != 3 or not 1 <= numbers[2] <= MAX_POINTS - len(values):
            why = f"the line must be SEG start stop points, with {MAX_POINTS:,} points at most"
            raise package.refuse(number, why)
        spaced = np.linspace(numbers[0], numbers[1], int(numbers[2])).tolist()
        values += [(number, repr(each)) for each in spaced]
    return values


def _blocks(package: _Package, comments: str) -> Iterator[Block]:
    names = [name for _, name, _ in package.variables]
    swept = next((at for at, name in enumerate(names) if name.startswith("freq")), None)
    if swept is None and {"time", "power", "pwr"} & set(names):
        raise package.refuse(package.variables[0][0], TIME_SWEEP)
    if swept is None or len(package.values) != len(names):
        raise package.refuse(package.line, "this CITIfile does not list its frequencies")
    for (line, name, count), values in zip(package.variables, package.values, strict=True):
        if len(values) != count:
            raise package.refuse(line, f"{name} has {len(values)} values, not {count}")
    if len(package.arrays) != len(package.declared):
        why = f"{len(package.declared)} arrays are declared, and {len(package.arrays)} follow"
        raise package.refuse(package.declared[0][0], f"{why}; the file is cut short")
    shape = [count for _, _, count in package.variables]
    for (line, name, _), array in zip(package.declared, package.arrays, strict=True):
        if len(array) != math.prod(shape):
            raise package.refuse(
                line, f"{name.upper()} has {len(array)} values, not {math.prod(shape)}"
            )
    frequency_hz = _numbers(package, package.values[swept], 1)[:, 0]
    others = [at for at in range(len(names)) if at != swept]
    by_sweep = np.moveaxis(np.arange(math.prod(shape)).reshape(shape), swept, -1)
    arrays = {trace_name(name): at for at, (_, name, _) in enumerate(package.declared)}
    if len(arrays) == 1 and "/" not in (only := next(iter(arrays))) and not ports_of(only):
        arrays = {UNNAMED: 0}
    comments += _CORRECTIONS.get(package.name, "")
    for rows, fixed in zip(
        by_sweep.reshape(-1, shape[swept]).tolist(),
        itertools.product(*(package.values[at] for at in others)),
        strict=True,
    ):
        yield Block(
            package.path,
            "CITIfile",
            frequency_hz,
            "hz",
            [line for line, _ in package.values[swept]],
            {name: partial(_trace, package, at, rows) for name, at in arrays.items()},
            package.declared[0][0],
            FormatPlace.DATA_LINE,
            comments,
            {names[at]: text for at, (_, text) in zip(others, fixed, strict=True)},
        )


def _trace(package: _Package, array: int, rows: list[int]) -> Trace:
    line, _, word = package.declared[array]
    if word not in _FORMS:
        raise package.refuse(line, f"the format {word.upper()!r} is not RI, MAGANGLE or DBANGLE")
    count = 1 if word in ("mag", "db") else 2
    numbers = _numbers(package, [package.arrays[array][at] for at in rows], count)
    return Trace(_FORMS[word], numbers[:, 0], numbers[:, 1] if count == 2 else None)


def _numbers(package: _Package, lines: list[Line], count: int) -> Real:
    rows = []
    for number, text in lines:
        if count == 2 and text.count(",") == 1 and len(re.split(r"[\s;]+", text)) == 1:
            text = text.replace(",", " ")  # Between two numbers, it is no decimal mark.
        rows.append(line_numbers(package.path, number, text))
        if len(rows[-1]) != count:
            raise package.refuse(
                number, f"this line has {len(rows[-1])} numbers, and needs {count}"
            )
    return np.array(rows)
