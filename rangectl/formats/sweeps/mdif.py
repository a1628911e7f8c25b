"""MDIF files, as ADS, Microwave Office and Keysight analyzers save them.

scikit-rf's reader needs a whole matrix, and names no line.
"""

import re
from functools import partial
from pathlib import Path

from rangectl.formats.sweeps import number_lines
from rangectl.formats.sweeps.number_lines import Line, Options, refusal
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
from rangectl.model import units
from rangectl.system.errors import InputError

MARK = re.compile(r"^[ \t]*begin\b.*\n(?:[ \t,;]*(?:[!#].*)?\n)*[ \t]*%", re.M)
_VARIABLE = re.compile(r"var[\s,;]+([^\s,;(=]+)[^=]*=[\s,;]*\"?([^\"]*)")
_HALF = re.compile(r"[ns]\[?(\d)[,_]?(\d)\]?([xy])(?:\(\w+\))?")
_COMPLEX = re.compile(r"(.*)\((?:complex|3)\)|s\[\d+\W+\d+\]")


def parse(path: Path, text: str) -> list[TraceSet]:
    """Read each block but those of noise data. `text` is in lower case."""
    comments = "\n".join(re.findall(r"(?m)^!.*", text[:100_000]))
    sets, variables, block = [], dict[str, str](), list[Line]()
    for number, line in number_lines.filled_lines(text):
        if block and line.startswith("end"):
            if "ndata" not in block[0][1]:
                sets.append(_trace_set(path, block, dict(variables), comments))
            block = []
        elif block or line.startswith("begin"):
            block.append((number, line))
        elif variable := _VARIABLE.match(line):
            variables[variable[1]] = variable[2].strip()
    if block:
        raise refusal(path, block[0][0], "this block has no END; the file is cut short")
    if not sets:
        raise InputError(f"{path}: is an MDIF file with no measured data")
    return sets


def _trace_set(path: Path, block: list[Line], variables: dict[str, str], comments: str) -> TraceSet:
    start, titles, data = block[0][0], list[str](), list[Line]()
    options = Options("hz", NumberFormat.RI, start)
    for number, text in block[1:]:
        if text.startswith("#"):
            options = number_lines.read_options(path, number, re.sub(r"\bac\b|\bfc\b.*", "", text))
        elif text.startswith("%") or (titles and not data and re.match(r"[a-z]", text)):
            titles += number_lines.WORD.findall(text.removeprefix("%"))
        else:
            data.append((number, text))
    if titles and re.match(r"t(ime)?\b|power|pwr", titles[0]):
        raise refusal(path, start, TIME_SWEEP)
    if not (titles and titles[0].startswith("f") and data):
        why = "needs a line of titles like `%F n21x n21y`, and numbers below it"
        raise refusal(path, start, f"this MDIF block {why}")
    columns, width = dict[str, list[int]](), 1
    for title in titles[1:]:
        if half := _HALF.fullmatch(title):
            places = columns.setdefault(f"S{half[1]}{half[2]}", [])
            places.insert(0 if half[3] == "x" else len(places), width)
        elif whole := _COMPLEX.fullmatch(title):
            columns[trace_name(whole[1] or title)] = [width, width + 1]
            width += 1
        width += 1
    # As in a .s1p file, the one trace of a one-port block may be any.
    if [name for name in columns if ports_of(name)] == ["S11"] and titles[1].startswith("n"):
        columns = {UNNAMED: columns["S11"]}
    starts, numbers = number_lines.read_records(path, data, width, "the titles name")

    def trace(places: list[int]) -> SavedTrace:
        if len(places) != 2:
            raise refusal(path, start, "the titles do not give two columns to this trace")
        return SavedTrace(options.format, numbers[:, places[0]], numbers[:, places[1]])

    frequency_hz = units.FREQUENCY.convert(numbers[:, 0], options.unit)
    traces = {name: partial(trace, places) for name, places in columns.items()}
    stated = options.line, FormatPlace.OPTION_LINE
    return TraceSet(
        path, "MDIF", frequency_hz, options.unit, starts, traces, *stated, comments, variables
    )
