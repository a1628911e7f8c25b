"""Touchstone files of version 1 or 2.

Not scikit-rf's reader, so that a problem gets its line, and so that falling frequencies are not
taken for the start of noise data.
"""

import contextlib
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from rangectl.formats.sweeps import option_line
from rangectl.formats.sweeps.option_line import Line, OptionLine, line_numbers
from rangectl.formats.sweeps.traces import (
    UNNAMED,
    Block,
    FormatPlace,
    Trace,
    is_reflection,
    ports_of,
)
from rangectl.model import units
from rangectl.plan.sweep import MAX_POINTS
from rangectl.polarization.ellipse import Real
from rangectl.system.errors import InputError
from rangectl.system.text import cut_short, plain_signs

_KEYWORD = re.compile(r"\[([^\]]*)\]\s*(.*)")
_NUMBERS_ONLY = re.compile(r"[\s.,;+e-]*\d[\d\s.,;+e-]*")
_MEASURED = re.compile(r"measurements?\s*:((?:[\s!<>]*s\d\d\b[>,:]*)+)")
_ROW = re.compile(r"\n[ \t]*\d")
_NOISE_VALUES = 5
_NAMED_PORTS = 9
_SNIFFED = 200_000


@dataclass
class _Header:
    path: Path
    options: OptionLine | None = None
    keywords: dict[str, Line] = field(default_factory=dict)
    """Of version 2."""

    def refuse(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}:{line}: {message}")

    def word(self, keyword: str, *known: str) -> str | None:
        line, word = self.keywords.get(keyword, (0, None))
        if word is not None and word not in known:
            raise self.refuse(line, f"[{keyword.title()}] must be one of {', '.join(known)}")
        return word

    def count(self, keyword: str) -> int | None:
        line, word = self.keywords.get(keyword, (0, None))
        if word is not None and not re.fullmatch("0*[1-9][0-9]{0,8}", word):
            raise self.refuse(line, f"[{keyword.title()}] must be a whole number")
        return None if word is None else int(word)

    @property
    def is_version_1(self) -> bool:
        return "network data" not in self.keywords


def has_option_line(text: str) -> bool:
    """Whether the first line that starts with # is like `# GHz S RI R 50`, and not a comment."""
    text = plain_signs(text[:_SNIFFED]).lower()
    lines = (each.partition("!")[0].strip() for each in io.StringIO(text))
    first = next((each for each in lines if each.startswith("#")), None) if "#" in text else None
    if first is None:
        return False
    if words := option_line.option_words(first):
        return option_line.are_options(words)
    # A bare # is a valid option line, but a table's header would come below it.
    below = next((each for each in lines if each and not each.startswith(("#", "["))), "")
    return bool(_NUMBERS_ONLY.fullmatch(below)) and not re.search(r"(?m)^\s*#.*freq", text)


def parse(path: Path, text: str) -> Block:
    """A one-port file's only trace is unnamed, since analyzers save any trace as one."""
    every = plain_signs(text).lower().split("\n")
    plain = _plain_from(text)
    stripped = (each.partition("!")[0].strip() for each in every[:plain])
    header, data = _split(path, _filled(stripped, 1))
    data += _filled(every[plain:], plain + 1)
    assert header.options
    ports, options = _ports(header, data[0]), header.options
    pairs, places = _layout(header, ports, data[0][0])
    starts, numbers = _table(header, data, ports, 1 + 2 * pairs)
    if (stated := header.count("number of frequencies")) not in (None, len(numbers)):
        raise header.refuse(data[-1][0], f"there are {len(numbers)} frequencies, not {stated}")
    comments = "\n".join(every[: data[0][0] - 1])
    labels = re.findall(r"S\d\d", match[1].upper()) if (match := _MEASURED.search(comments)) else []

    def trace(pair: int) -> Trace:
        return Trace(options.form, numbers[:, 1 + 2 * pair], numbers[:, 2 + 2 * pair])

    return Block(
        path,
        "Touchstone",
        units.FREQUENCY.convert(numbers[:, 0], options.unit),
        options.unit,
        starts,
        {name: partial(trace, pair) for name, pair in places.items()},
        options.line,
        FormatPlace.OPTION_LINE,
        comments,
        doubts=[*_doubts(ports, labels, numbers.shape[1] - 1 - 2 * pairs), *cut_short(text)],
        lacking=partial(_lacking, ports, labels),
    )


def _plain_from(text: str) -> int:
    """The index of the line from which there can be only data, which needs no closer look."""
    last_mark = max(text.rfind("!"), text.rfind("#"))
    first_row = None if "[" in text or not text.isascii() else _ROW.search(text, max(last_mark, 0))
    return text.count("\n", 0, first_row.end() if first_row else None) + 1


def _filled(texts: Iterable[str], first: int) -> list[Line]:
    return [(number, each) for number, each in enumerate(texts, first) if each.strip(" \t\f,;")]


def _doubts(ports: int, labels: list[str], extra: int) -> Iterator[str]:
    if ports == 1 and labels and is_reflection(labels[0]):
        yield (
            f"the header says that {labels[0]} was measured, which is a reflection. Unless the "
            "program writes that over any trace, save the transmission, such as S21"
        )
    if extra:
        yield (
            f"each line has {extra} more numbers than a {ports}-port file needs. Those after the "
            f"first {1 + 2 * ports**2} were passed over"
        )


def _lacking(ports: int, labels: list[str], name: str) -> str:
    """A file numbers its ports from 1, whichever of the analyzer's they were."""
    message, wanted = f"has {ports} ports, and so no {name}", ports_of(name)
    saved = sorted({port for each in labels for port in ports_of(each) or ()})
    if wanted and len(saved) != ports == 2:
        saved = sorted(set(wanted))
    if wanted and len(saved) == ports and set(wanted) <= set(saved):
        here = "S" + "".join(str(saved.index(each) + 1) for each in wanted)
        kind = "two-port" if ports == 2 else f"{ports}-port"
        return f"{message}. In a {kind} file, {name} is {here}: write `parameter: {here}`"
    return f"{message}. Its own ports count from 1, so `parameter` is one such as S21"


def _options_line(lines: list[Line]) -> int:
    """The first that starts with #; or a later one, where the first is plainly a comment."""
    marked = [(number, option_line.option_words(text)) for number, text in lines if text[0] == "#"]
    if marked and not option_line.are_options(marked[0][1][:1]):
        marked = [each for each in marked if each[1] and option_line.are_options(each[1])] or marked
    return marked[0][0] if marked else 0


def _split(path: Path, lines: list[Line]) -> tuple[_Header, list[Line]]:
    """Other text above the option line is a title."""
    header = _Header(path)
    data: list[Line] = []
    options_line = _options_line(lines)
    for number, text in lines:
        if text[0] == "[" and (keyword := _KEYWORD.fullmatch(text)):
            name = " ".join(keyword[1].replace("_", " ").replace("-", " ").split())
            if name in ("noise data", "end"):
                break
            if name == "mixed mode order":
                raise header.refuse(number, "holds mixed-mode data; save single-ended S-parameters")
            if name == "network data":
                data.clear()  # What came before belonged to keywords.
            header.keywords[name] = (number, keyword[2])
        elif text[0] == "#":
            if number == options_line:
                header.options = option_line.read_options(path, number, text)
        elif header.options and not data and re.match(r"\W*freq", text):
            continue  # The columns' titles, with no ! before them.
        elif header.options:
            data.append((number, text))
        elif _NUMBERS_ONLY.fullmatch(text) and len(re.split(r"[\s,;]+", text)) > 2:
            raise header.refuse(
                number,
                f"the units and format are not stated. Put a line like {option_line.EXAMPLE} "
                "above, with the true unit; and with DB for dB and degrees, MA for linear "
                "magnitude and degrees, or RI for real and imaginary parts",
            )
    if not data:
        why = "holds no data" if header.options or not lines else "is not a Touchstone file"
        raise InputError(f"{path}: {why}")
    return header, data


def _ports(header: _Header, first: Line) -> int:
    named = re.fullmatch(r"\.s([1-9][0-9]{0,3})p", header.path.suffix.lower())
    ports = header.count("number of ports") or (int(named[1]) if named else None)
    ports = ports or {3: 1, 9: 2}.get(len(line_numbers(header.path, *first)))
    if ports is None:
        raise header.refuse(first[0], "the number of ports is not known; end the name like .s2p")
    return ports


def _layout(header: _Header, ports: int, line: int) -> tuple[int, dict[str, int]]:
    """How many pairs of numbers a frequency has, and which is each parameter's."""
    shape = header.word("matrix format", "full", "lower", "upper")
    order = header.word("two port data order", "12_21", "21_12")
    is_half = shape in ("lower", "upper")
    if ports == 2 and order is None and not (is_half or header.is_version_1):
        raise header.refuse(line, "[Two-Port Data Order] is missing, so S21 could be S12")

    def pair(row: int, column: int) -> int:
        low, high = sorted((row, column))
        if shape == "lower":
            return high * (high + 1) // 2 + low
        if shape == "upper":
            return low * ports - low * (low + 1) // 2 + high
        return column * ports + row if ports == 2 and order != "12_21" else row * ports + column

    named = itertools.product(range(min(ports, _NAMED_PORTS)), repeat=2)
    places = {f"S{row + 1}{column + 1}": pair(row, column) for row, column in named}
    return ports * (ports + 1) // 2 if is_half else ports**2, places if ports > 1 else {UNNAMED: 0}


def _table(header: _Header, data: list[Line], ports: int, size: int) -> tuple[list[int], Real]:
    """The first line of each frequency, and its numbers: (frequency, `size` or more)."""
    counts = itertools.accumulate(len(line_numbers(header.path, *each)) for each in data)
    span, width = next(((n, total) for n, total in enumerate(counts, 1) if total >= size), (1, 0))
    # As many numbers as more ports would have are a misnamed file, not extra columns.
    if span == 1 and size < width < 1 + 2 * (ports + 1) ** 2:
        size = width
    if width == size and len(data) % span == 0 and len(data) <= MAX_POINTS * span:
        texts = [text for _, text in data]
        with contextlib.suppress(ValueError):  # The slower way below reads more, or names the line.
            parts = [np.loadtxt(texts[at::span], ndmin=2, comments=None) for at in range(span)]
            if span == 1 or all(each.shape[1] % 2 == 0 for each in parts[1:]):
                return [line for line, _ in data[::span]], np.hstack(parts)
    records = list(itertools.islice(_records(header, data, ports, size), MAX_POINTS + 1))
    if len(records) > MAX_POINTS:
        raise InputError(f"{header.path}: has more frequencies than the limit of {MAX_POINTS:,}")
    return [line for line, _ in records], np.array([values for _, values in records])


def _records(
    header: _Header, data: list[Line], ports: int, size: int
) -> Iterator[tuple[int, list[float]]]:
    """The numbers of each frequency, which may run over several lines, and the first line."""
    numbers = partial(line_numbers, header.path)
    record: list[float] = []
    start, highest = 0, -np.inf
    for at, (line, text) in enumerate(data):
        values = numbers(line, text)
        if not record:
            start = line
            may_be_noise = header.is_version_1 and ports == 2 and values[0] <= highest
            if may_be_noise and all(
                len(numbers(*data[n])) == _NOISE_VALUES for n in range(at, len(data))
            ):
                return
            highest = max(highest, values[0])
        elif len(record) + len(values) > size or (header.is_version_1 and len(values) % 2):
            break
        record += values
        if len(record) == size:
            yield start, record
            record = []
    if record:
        raise header.refuse(
            start,
            f"this frequency has {len(record)} numbers, and in a {ports}-port file needs {size}",
        )
