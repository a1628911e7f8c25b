"""One recorded sweep, from a Touchstone file of version 1 or 2.

Read here line by line, so that a problem gets its line, and so that falling frequencies are not
taken for the start of noise data.
"""

import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rangectl.config.sweep import MAX_POINTS
from rangectl.errors import InputError
from rangectl.parsing import units
from rangectl.parsing.text import plain_signs
from rangectl.polarization.ellipse import Complex, Real

_KEYWORD = re.compile(r"\[([^\]]*)\]\s*(.*)")
_NUMBERS_ONLY = re.compile(r"[\s.,;+e-]*\d[\d\s.,;+e-]*")
_RESISTANCE = re.compile(r"\br[\s,;]*[\d.][\d\s.,;e+-]*")
_FORMS, _OTHER_KINDS = ("ri", "ma", "db"), ("y", "z", "g", "h")
_NOISE_VALUES = 5
_EXAMPLE = "# GHz S RI R 50"

Line = tuple[int, str]


@dataclass
class _Header:
    """The defaults are the format's own."""

    path: Path
    unit_hz: float = 1e9
    form: str = "ma"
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


def has_option_line(text: str) -> bool:
    """Whether the first line that starts with # is like `# GHz S RI R 50`, and not a comment."""
    lines = (each.partition("!")[0].strip() for each in io.StringIO(plain_signs(text).lower()))
    first = next((each for each in lines if each.startswith("#")), None)
    if first is None:
        return False
    if words := _option_words(first):
        return set(words) <= {*units.FREQUENCY.scales, *_FORMS, *_OTHER_KINDS, "s"}
    # A bare # is a valid option line, but a table's header would come below it.
    below = next((each for each in lines if each and not each.startswith(("#", "["))), "")
    return bool(_NUMBERS_ONLY.fullmatch(below)) and not re.search(r"(?m)^\s*#.*freq", text.lower())


def _option_words(line: str) -> list[str]:
    return re.findall(r"[^\s,;]+", _RESISTANCE.sub("", line[1:]))


def parse(path: Path, text: str, parameter: str) -> tuple[Real, Complex]:
    """Ascending frequencies, and one S-parameter at each. A one-port file gives its only one."""
    text = plain_signs(text).lower()
    stripped = (each.partition("!")[0].strip() for each in text.split("\n"))
    lines = [(number, each) for number, each in enumerate(stripped, 1) if each.strip(" \t,;")]
    header, data = _split(path, lines)
    ports = _ports(header, data[0])
    pairs, wanted = _layout(header, ports, parameter, data[0][0])
    records = _records(header, data, ports, 1 + 2 * pairs)
    rows = [
        (line, values[0], *values[1 + 2 * wanted : 3 + 2 * wanted])
        for line, values in itertools.islice(records, MAX_POINTS + 1)
    ]
    if len(rows) > MAX_POINTS:
        raise InputError(f"{path}: has more frequencies than the limit of {MAX_POINTS:,}")
    if (stated := header.count("number of frequencies")) not in (None, len(rows)):
        raise header.refuse(data[-1][0], f"there are {len(rows)} frequencies, not {stated}")
    line, frequency, first, second = np.array(sorted(rows, key=lambda row: row[1])).T
    frequency = np.array([units.scaled(each, header.unit_hz) for each in frequency.tolist()])
    with np.errstate(all="ignore"):
        size = 10 ** (first / 20) if header.form == "db" else first
        values = (
            first + 1j * second if header.form == "ri" else size * np.exp(1j * np.radians(second))
        )
        problems = {
            "the frequency is impossible; check the unit on the # line": ~(
                (frequency >= 1e3) & (frequency <= 1e13)
            ),
            "this frequency is repeated": np.diff(frequency, prepend=0) == 0,
            f"{parameter} is not a number": ~(np.abs(values) < 1e30),
            "a magnitude is negative; check the format on the # line": (size < 0)
            & (header.form == "ma"),
        }
    for message, bad in problems.items():
        if bad.any():
            raise header.refuse(int(line[bad.argmax()]), message)
    return frequency, values


def _split(path: Path, lines: list[Line]) -> tuple[_Header, list[Line]]:
    """Other text above the option line is a title."""
    header, has_options = _Header(path), False
    data: list[Line] = []
    for number, text in lines:
        if keyword := _KEYWORD.fullmatch(text):
            name = " ".join(keyword[1].replace("_", " ").replace("-", " ").split())
            if name in ("noise data", "end"):
                break
            if name == "mixed mode order":
                raise header.refuse(number, "holds mixed-mode data; save single-ended S-parameters")
            if name == "network data":
                data.clear()  # What came before belonged to keywords.
            header.keywords[name] = (number, keyword[2])
        elif text.startswith("#"):
            if not has_options:
                _read_options(header, number, text)
            has_options = True
        elif has_options:
            data.append((number, text))
        elif _NUMBERS_ONLY.fullmatch(text) and len(re.split(r"[\s,;]+", text)) > 2:
            raise header.refuse(
                number, f"the units and format are not stated; put a line like {_EXAMPLE} above"
            )
    if not data:
        why = "holds no data" if has_options or not lines else "is not a Touchstone file"
        raise InputError(f"{path}: {why}")
    return header, data


def _read_options(header: _Header, line: int, text: str) -> None:
    for word in _option_words(text):
        if word in units.FREQUENCY.scales:
            header.unit_hz = units.FREQUENCY.scales[word]
        elif word in _FORMS:
            header.form = word
        elif word in _OTHER_KINDS:
            raise header.refuse(line, f"holds {word.upper()}-parameters; save S-parameters")
        elif word != "s":
            raise header.refuse(line, f"{word!r} is not an option; the line is like {_EXAMPLE}")


def _ports(header: _Header, first: Line) -> int:
    named = re.fullmatch(r"\.s([1-9][0-9]{0,3})p", header.path.suffix.lower())
    ports = header.count("number of ports") or (int(named[1]) if named else None)
    ports = ports or {3: 1, 9: 2}.get(len(_numbers(header, *first)))
    if ports is None:
        raise header.refuse(first[0], "the number of ports is not known; end the name like .s2p")
    return ports


def _layout(header: _Header, ports: int, parameter: str, line: int) -> tuple[int, int]:
    """How many pairs of numbers a frequency has, and which is the parameter's."""
    row, column = (0, 0) if ports == 1 else (int(parameter[1]) - 1, int(parameter[2]) - 1)
    if max(row, column) >= ports:
        raise InputError(f"{header.path}: has {ports} ports, and so no {parameter}")
    shape = header.word("matrix format", "full", "lower", "upper")
    if shape in ("lower", "upper"):
        low, high = sorted((row, column))
        lower, upper = high * (high + 1) // 2 + low, low * ports - low * (low + 1) // 2 + high
        return ports * (ports + 1) // 2, lower if shape == "lower" else upper
    order = header.word("two port data order", "12_21", "21_12")
    if ports == 2 and order is None and "network data" in header.keywords:
        raise header.refuse(line, "[Two-Port Data Order] is missing, so S21 could be S12")
    if ports == 2 and order != "12_21":
        row, column = column, row
    return ports**2, row * ports + column


def _numbers(header: _Header, line: int, text: str) -> list[float]:
    words = text.replace(";", " ").split()
    if "," in text:
        decimal = "." not in text and all(w.count(",") < 2 and w.strip(",") == w for w in words)
        words = " ".join(words).replace(",", "." if decimal else " ").split()
    numbers = []
    for word in words:
        try:
            numbers.append(float(word))
        except ValueError:
            raise header.refuse(line, f"{word[:40]!r} is not a number") from None
    return numbers


def _records(
    header: _Header, data: list[Line], ports: int, size: int
) -> Iterator[tuple[int, list[float]]]:
    """The numbers of each frequency, which may run over several lines, and the first line."""
    version_1 = "network data" not in header.keywords
    record: list[float] = []
    start, highest, rising = 0, -np.inf, True
    for at, (line, text) in enumerate(data):
        values = _numbers(header, line, text)
        if not record:
            start = line
            if version_1 and ports == 2 and rising and values[0] <= highest:
                if all(len(_numbers(header, *each)) == _NOISE_VALUES for each in data[at:]):
                    return
                rising = False
            highest = values[0]
        elif len(record) + len(values) > size or (version_1 and len(values) % 2):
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
