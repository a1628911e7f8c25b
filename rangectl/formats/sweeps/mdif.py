"""MDIF files, as ADS, Microwave Office and Keysight analyzers save them.

Not scikit-rf's reader, which needs a whole matrix and names no line.
"""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from rangectl.formats.sweeps import option_line
from rangectl.formats.sweeps.option_line import Line, OptionLine, line_numbers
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
from rangectl.model import units
from rangectl.system.errors import InputError
from rangectl.system.text import plain_signs

_MARK = re.compile(r"^[ \t]*begin\b.*\n(?:[ \t,;]*(?:[!#].*)?\n)*[ \t]*%", re.I | re.M)
_VARIABLE = re.compile(r"var[\s,;]+([^\s,;(=]+)[^=]*=[\s,;]*\"?([^\"]*)\"?")
_HALF = re.compile(r"[ns]\[?(\d)[,_]?(\d)\]?([xy])")
_TYPED = re.compile(r"(.*?)(?:\((complex|real|int\w*|[013])\))?")
_MATRIX = re.compile(r"s\[\d+\W+\d+\]")
_TITLE = re.compile(r"(?:\[[^\]]*\]|[^\s,;\"])+")


def is_mdif(head: str) -> bool:
    return bool(_MARK.search(head))


def parse(path: Path, text: str) -> list[Block]:
    text = plain_signs(text).lower()
    comments = "\n".join(re.findall(r"(?m)^!.*", text[:100_000]))
    blocks = [_block(path, lines, variables, comments) for lines, variables in _split(path, text)]
    if not blocks:
        raise InputError(f"{path}: is an MDIF file with no measured data")
    return blocks


def _split(path: Path, text: str) -> Iterator[tuple[list[Line], dict[str, str]]]:
    """The lines of each block, from its BEGIN, and its variables. Noise data is left out."""
    variables: dict[str, str] = {}
    inside: list[Line] = []
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("!")[0].strip(" \t,;")
        if line.startswith("begin") or (inside and line and not line.startswith("end")):
            inside.append((number, line))
        elif inside and line:
            if "ndata" not in inside[0][1]:
                yield inside, dict(variables)
            inside = []
        elif variable := _VARIABLE.match(line):
            variables[variable[1]] = variable[2].strip()
    if inside:
        raise InputError(f"{path}:{inside[0][0]}: this block has no END; the file is cut short")


def _block(path: Path, lines: list[Line], variables: dict[str, str], comments: str) -> Block:
    start, options = lines[0][0], OptionLine("hz", Form.RI, lines[0][0])
    titles: list[str] = []
    data: list[Line] = []
    for number, text in lines[1:]:
        if text.startswith("#"):
            stated = re.sub(r"\bac\b|\bfc\b.*", "", text)
            options = option_line.read_options(path, number, stated)
        elif text.startswith("%") or (titles and not data and re.match(r"[a-z]", text)):
            titles += _TITLE.findall(text.removeprefix("%"))
        else:
            data.append((number, text))
    if titles and re.match(r"t(ime)?\b|power|pwr", titles[0]):
        raise InputError(f"{path}:{start}: {TIME_SWEEP}")
    if not (titles and titles[0].startswith("f") and data):
        why = "needs a line of titles like `%F n21x n21y`, and numbers below it"
        raise InputError(f"{path}:{start}: this MDIF block {why}")
    columns, width = _columns(titles)
    starts, rows = _rows(path, data, width)
    numbers = np.array(rows)

    def trace(places: list[int]) -> Trace:
        if len(places) != 2:
            raise InputError(f"{path}:{start}: the titles do not give two columns to this trace")
        return Trace(options.form, numbers[:, places[0]], numbers[:, places[1]])

    return Block(
        path,
        "MDIF",
        units.FREQUENCY.convert(numbers[:, 0], options.unit),
        options.unit,
        starts,
        {name: partial(trace, places) for name, places in columns.items()},
        options.line,
        FormatPlace.OPTION_LINE,
        comments,
        variables,
    )


def _columns(titles: list[str]) -> tuple[dict[str, list[int]], int]:
    """The columns of each trace, and how many there are in all."""
    columns: dict[str, list[int]] = {}
    width = 1
    for title in titles[1:]:
        typed = _TYPED.fullmatch(title)
        assert typed
        if half := _HALF.fullmatch(typed[1]):
            places = columns.setdefault(f"S{half[1]}{half[2]}", [])
            places.insert(0 if half[3] == "x" else len(places), width)
        elif typed[2] in ("complex", "3") or (typed[2] is None and _MATRIX.fullmatch(title)):
            columns[trace_name(typed[1])] = [width, width + 1]
            width += 1
        width += 1
    # As in a .s1p file, the one trace of a one-port block may be any.
    if [name for name in columns if ports_of(name)] == ["S11"] and titles[1].startswith("n"):
        return {UNNAMED: columns["S11"]}, width
    return columns, width


def _rows(path: Path, data: list[Line], width: int) -> tuple[list[int], list[list[float]]]:
    """The numbers of one frequency may run over several lines."""
    starts: list[int] = []
    rows: list[list[float]] = []
    for number, text in data:
        if not rows or len(rows[-1]) == width:
            starts.append(number)
            rows.append([])
        rows[-1] += line_numbers(path, number, text)
        if len(rows[-1]) > width:
            break
    if len(rows[-1]) != width:
        raise InputError(
            f"{path}:{starts[-1]}: this frequency does not have the {width} numbers that the "
            "titles name"
        )
    return starts, rows
