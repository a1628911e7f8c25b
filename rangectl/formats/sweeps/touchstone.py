"""Touchstone files of version 1 or 2.

scikit-rf's reader names no line, and takes falling frequencies for the start of noise data.
"""

import bisect
import itertools
import math
import re
from functools import partial
from pathlib import Path

from rangectl.formats.doubts import doubt
from rangectl.formats.sweeps import number_lines
from rangectl.formats.sweeps.number_lines import Line, Options, line_numbers, option_words, refusal
from rangectl.formats.sweeps.traces import (
    UNNAMED,
    FormatPlace,
    SavedTrace,
    TraceSet,
)
from rangectl.formats.tables.numbers import ONLY_NUMBERS, cut_short
from rangectl.model import units
from rangectl.model.findings import note
from rangectl.polarization.ellipse import Real
from rangectl.system.errors import InputError
from rangectl.system.text import plain_signs

_KEYWORDS = {
    "number of ports": "0*[1-9][0-9]{0,8}",
    "number of frequencies": "0*[1-9][0-9]{0,8}",
    "matrix format": "full|lower|upper",
    "two port data order": "12_21|21_12",
}
"""Each keyword that matters has a pattern for its value."""
_NOISE_VALUES, _NAMED_PORTS, _SNIFFED = 5, 9, 200_000


def has_option_line(text: str) -> bool:
    """Tell whether the first line that starts with # is like `# GHz S RI R 50`, and no comment."""
    text = plain_signs(text[:_SNIFFED]).lower()
    lines = (each for _, each in number_lines.filled_lines(text)) if "#" in text else iter(())
    if (first := next((each for each in lines if each[0] == "#"), None)) is None:
        return False
    if words := option_words(first):
        return number_lines.OPTION_WORDS.issuperset(words)
    # A bare # is a valid option line, but a table's header would come below it.
    below = next((each for each in lines if each[0] not in "#["), "")
    return bool(ONLY_NUMBERS.fullmatch(below)) and not re.search(r"(?m)^\s*#.*freq", text)


def parse(path: Path, text: str) -> TraceSet:
    """Read a file. A one-port file's trace is unnamed, since analyzers save any trace as one."""
    text = plain_signs(text).lower()
    options, keywords, data = _split(path, number_lines.filled_lines(text))
    width = len(line_numbers(path, data[0]))
    suffix = re.fullmatch(r"\.s([1-9][0-9]{0,3})p", path.suffix.lower())
    ports = int(
        keywords.get("number of ports", suffix[1] if suffix else {3: 1, 9: 2}.get(width, 0))
    )
    if not ports:
        raise refusal(path, data[0][0], "the number of ports is not known; end the name like .s2p")
    is_version_1 = "network data" not in keywords
    shape, order = keywords.get("matrix format", "full"), keywords.get("two port data order")
    if ports == 2 and shape == "full" and not (order or is_version_1):
        raise refusal(path, data[0][0], "[Two-Port Data Order] is missing, so S21 could be S12")
    size = 1 + (2 * ports**2 if shape == "full" else ports * (ports + 1))
    # As many numbers as more ports would have are a misnamed file, not extra columns.
    extra = width - size if size < width < 1 + 2 * (ports + 1) ** 2 else 0
    starts, numbers = _records(path, data, size + extra, ports, is_version_1)
    if (stated := int(keywords.get("number of frequencies", len(numbers)))) != len(numbers):
        raise refusal(path, data[-1][0], f"there are {len(numbers)} frequencies, not {stated}")
    comments = "\n".join(text.split("\n", data[0][0] - 1)[:-1])
    findings = list(cut_short(text))
    if extra:
        words = f"each line has {extra} more numbers than a {ports}-port file needs"
        # A second pair of changing numbers may be S21, where the first is S11.
        if ports == 1 and (numbers[:, size:] != numbers[0, size:]).any(0).sum() > 1:
            why = "They may be the transmission; save one trace to a .s1p file, or a whole .s2p"
            findings.append(doubt("second-trace", f"{words}. {why}"))
        else:
            findings.append(note("unread-column", f"{words}, which were passed over"))

    def trace(row: int, column: int) -> SavedTrace:
        low, high = sorted((row, column))
        pair = column * ports + row if ports == 2 and order != "12_21" else row * ports + column
        if shape == "lower":
            pair = high * (high + 1) // 2 + low
        elif shape == "upper":
            pair = low * ports - low * (low + 1) // 2 + high
        return SavedTrace(options.format, numbers[:, 1 + 2 * pair], numbers[:, 2 + 2 * pair])

    named = itertools.product(range(min(ports, _NAMED_PORTS)), repeat=2)
    return TraceSet(
        path,
        "Touchstone",
        units.FREQUENCY.convert(numbers[:, 0], options.unit),
        options.unit,
        starts,
        {f"S{r + 1}{c + 1}" if ports > 1 else UNNAMED: partial(trace, r, c) for r, c in named},
        options.line,
        FormatPlace.OPTION_LINE,
        comments,
        findings=findings,
    )


def _split(path: Path, lines: list[Line]) -> tuple[Options, dict[str, str], list[Line]]:
    """Return the options, the keywords of version 2 and the data. Other text above is a title."""
    marked = [each for each in lines if each[1][0] in "#["]
    hashed = [each for each in marked if each[1][0] == "#"]
    # A comment may begin with # too.
    valid = [each for each in hashed if number_lines.OPTION_WORDS & {*option_words(each[1])[:1]}]
    hashed = valid or hashed
    start, stop = hashed[0][0] if hashed else math.inf, math.inf
    for number, text in itertools.takewhile(lambda each: each[0] < start, lines):
        if ONLY_NUMBERS.fullmatch(text) and len(re.split(r"[\s,;]+", text)) > 2:
            why = (
                "the units and format are not stated. Put a line like # GHz S RI R 50 "
                "above, with the true unit; and with DB for dB and degrees, MA for linear "
                "magnitude and degrees, or RI for real and imaginary parts"
            )
            raise refusal(path, number, why)
    if not hashed:
        raise InputError(f"{path}: is not a Touchstone file, or is empty")
    options, keywords = number_lines.read_options(path, *hashed[0]), dict[str, str]()
    for number, text in (each for each in marked if each[1][0] == "["):
        keyword, _, value = text[1:].partition("]")
        name = " ".join(re.findall(r"[^\s_-]+", keyword))
        keywords[name] = value.strip()
        if name in ("noise data", "end"):
            stop = number
            break
        if name == "mixed mode order":
            raise refusal(path, number, "holds mixed-mode data; save single-ended S-parameters")
        if name in _KEYWORDS and not re.fullmatch(_KEYWORDS[name], keywords[name]):
            raise refusal(path, number, f"[{name.title()}] cannot be {keywords[name]!r}")
        start = max(start, number) if name == "network data" else start
    data = lines[bisect.bisect(lines, (start + 1,)) : bisect.bisect(lines, (stop,))]
    if any(start < number < stop for number, _ in marked):
        data = [each for each in data if each[1][0] not in "#["]
    # The columns' titles may have no ! before them.
    if not (data := list(itertools.dropwhile(lambda each: re.match(r"\W*freq", each[1]), data))):
        raise InputError(f"{path}: holds no data")
    return options, keywords, data


def _records(
    path: Path, data: list[Line], size: int, ports: int, is_version_1: bool
) -> tuple[list[int], Real]:
    """Read the frequencies, without the noise data that may end a two-port file of version 1."""
    needs, count = f"in a {ports}-port file needs", len(data)
    read = partial(number_lines.read_records, path, size=size, needs=needs, in_pairs=is_version_1)
    while is_version_1 and ports == 2 and count:
        if len(line_numbers(path, data[count - 1])) != _NOISE_VALUES:
            break
        count -= 1
    if 0 < count < len(data):
        starts, numbers = read(data[:count])
        if line_numbers(path, data[count])[0] <= numbers[:, 0].max():
            return starts, numbers
    return read(data)
