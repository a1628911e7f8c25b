"""Finding a table's header, below any title, and what stands between its cells."""

import bisect
import csv
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rangectl.formats.tables.headings import Understand, words_of
from rangectl.model import units
from rangectl.system.errors import InputError

_DELIMITERS = (";", ",", "\t", "|", " ")
"""The first also serves a table of one column, in which a comma is a decimal mark."""
_WITHIN_LINES, _ROWS_OF_NUMBERS = 500, 30
"""The search ends after this many lines, or this many in a row that begin with a number."""
_LONGEST_LINE = 100_000
_ONLY_NUMBERS = re.compile(r"[\s\"'|.,;+eE-]*\d[\d\s\"'|.,;+eE-]*")
_UNITS = {
    *(unit for each in (units.FREQUENCY, units.ANGLE, units.GAIN) for unit in each.scales),
    *("dbm", "db_m", "db_1_m", "db_m_1", "lin", "linear", "numeric", "u", "ns", "ms"),
}
SPREADSHEET_ERROR = re.compile(r"#([A-ZÜ]\S*[!?]|N/?[A-Z]|#{2,})")
_COMMENT = re.compile(rf"(?!#\d|{SPREADSHEET_ERROR.pattern}$)[#!%]")
"""Not a name such as #3, nor a spreadsheet's #DIV/0!."""
NUMBER_LIKE = re.compile(r"\W*\d")

Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    titles: list[str]
    unit_cells: list[str]
    """Of a row of units under the titles. Empty where there is none."""
    last_line: int
    known: int = 0
    """How many different columns it names."""
    has_rows: bool = False
    group_cells: Sequence[str] = ()
    """Of a row above that tells like titles apart, as in `,H,,V` over `f,dB,deg,dB,deg`."""

    @property
    def is_whole(self) -> bool:
        return self.has_rows and self.known > 1

    def full_titles(self) -> list[str]:
        titles = []
        for title, unit in itertools.zip_longest(
            self.grouped_titles(), self.unit_cells, fillvalue=""
        ):
            titles.append(f"{title} ({unit.strip('()[]')})".strip() if words_of(unit) else title)
        return titles

    def grouped_titles(self) -> list[str]:
        """A merged cell stands only over the first of its columns."""
        titles, group = [], ""
        for above, title in itertools.zip_longest(self.group_cells, self.titles, fillvalue=""):
            group = above or group
            is_alone = title and self.titles.count(title) == 1
            titles.append(title if is_alone else f"{group if title else above} {title}".strip())
        return titles


def _head(text: str) -> list[str]:
    lines: list[str] = []
    in_a_row, start = 0, 0
    while start < len(text) and len(lines) < _WITHIN_LINES and in_a_row < _ROWS_OF_NUMBERS:
        stop = text.find("\n", start) + 1 or len(text)
        lines.append(text[start : min(stop, start + _LONGEST_LINE)])
        in_a_row, start = in_a_row + 1 if re.match(r"[\s\"+-]*\d", lines[-1]) else 0, stop
    return lines


def _split(head: list[str], delimiter: str, path: Path) -> list[Line]:
    """The lines that hold a letter or a digit."""
    lines = [each.replace("\t", " ") for each in head] if delimiter == " " else head
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [each.strip() for each in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: {error}") from None
    rows = [row for row in rows if re.search(r"[\w°]", "".join(row[1]))]
    return [(n, [*filter(None, cells)]) for n, cells in rows] if delimiter == " " else rows


def _spaced_titles(line: str) -> list[list[str]]:
    """The ways to split a header between spaces, where titles may have spaces of their own."""
    text = re.sub(r"^\s*([#!%]|//)", "", line).strip().replace('"', "\t")
    words = text.split()
    return [
        _joined(words, lambda each: each.startswith(("(", "["))),
        _joined(words, lambda each: each.startswith(("(", "[", "/")) or _is_units([each])),
        [each for each in re.split(r"\s{2,}|\s*\t\s*", text) if each],
    ]


def _joined(words: list[str], continues: Callable[[str], bool]) -> list[str]:
    titles: list[str] = []
    for word in words:
        if titles and continues(word):
            titles[-1] += f" {word}"
        else:
            titles.append(word)
    return titles


def _has_number(cells: list[str]) -> bool:
    return any(map(NUMBER_LIKE.match, cells))


def _is_units(cells: list[str]) -> bool:
    return not _has_number(cells) and any("_".join(words_of(each)) in _UNITS for each in cells)


def _below(rows: list[Line], line: int) -> list[Line]:
    """The next two rows, less comments."""
    later = itertools.islice(rows, bisect.bisect(rows, line, key=lambda each: each[0]), None)
    kept = (row for row in later if _is_units(row[1]) or not _COMMENT.match(row[1][0]))
    return list(itertools.islice(kept, 2))


def _candidate(title: Line, delimiter: str, rows: list[Line], understand: Understand) -> Header:
    line, titles = title
    header = Header(line, delimiter, titles, [], line)
    if not any(map(understand, titles)):
        return header
    below = _below(rows, line)
    # The true header may follow a comment that reads like one.
    if below and _is_units(below[0][1]) and not _names_more(below[0][1], understand):
        header = replace(header, unit_cells=below[0][1], last_line=below[0][0])
        below = below[1:]
    header = replace(header, has_rows=bool(below) and _has_number(below[0][1]))
    filled = [each for each in header.full_titles() if each]
    if len(set(filled)) < len(filled) or "" in titles[:-1]:
        at = bisect.bisect_left(rows, line, key=lambda each: each[0])
        above = rows[at - 1][1] if at and not _has_number(rows[at - 1][1][:1]) else []
        header = _grouped(header, above, understand)
    return replace(header, known=_known(header, understand))


def _known(header: Header, understand: Understand) -> int:
    pairs = itertools.zip_longest(header.full_titles(), header.titles, fillvalue="")
    headings = (understand(full) or understand(own) for full, own in pairs)
    return len({(each.key, each.trace) for each in headings if each})


def _grouped(header: Header, above: list[str], understand: Understand) -> Header:
    """With the row above, or with merged titles spread out, where that tells more columns apart."""

    def told_apart(each: Header) -> tuple[int, int]:
        return _known(each, understand), len(set(filter(understand, each.full_titles())))

    ways = [header]
    if header.unit_cells:
        spread = [""]
        for title, unit in itertools.zip_longest(header.titles, header.unit_cells, fillvalue=""):
            spread.append(spread[-1] if unit and not title else title)
        ways.append(replace(header, titles=spread[1:]))
    if len(above) > 1:
        ways.append(replace(header, group_cells=above))
    return max(ways, key=told_apart)


def _names_more(cells: list[str], understand: Understand) -> bool:
    return any(understand(each) and not _is_units([each]) for each in cells)


def find_header(text: str, path: Path, understand: Understand) -> Header | None:
    """The line, and the way to split it, that names the most columns."""
    head = _head(text)
    whole = "".join(head)
    rows = {each: _split(head, each, path) for each in _DELIMITERS if each in f"; {whole}"}
    worded = {n for n, each in enumerate(head, 1) if not _ONLY_NUMBERS.fullmatch(each)}

    def best(lines: list[tuple[str, Line]]) -> Header:
        candidates = (_candidate(line, each, rows[each], understand) for each, line in lines)
        return max(
            candidates, key=lambda each: (each.is_whole, each.known, each.has_rows), default=_NONE
        )

    def spaced(line: int) -> Iterator[tuple[str, Line]]:
        """A title that mentions a column is no header, unless a row of numbers fits it."""
        ways = _spaced_titles(head[line - 1])
        fitting = [each for each in ways if _fits(each, line, rows[" "])]
        plain = ways[:1] if all(map(understand, ways[0])) else []
        return ((" ", (line, each)) for each in fitting or plain)

    header = best(
        [(each, row) for each in rows for row in rows[each] if each != " " and row[0] in worded]
    )
    if not header.is_whole:
        other = best([each for line, _ in rows[" "] if line in worded for each in spaced(line)])
        # A comment such as `# azimuth roll` must not pass for the header that follows it.
        if other.is_whole or (other.known > header.known and (other.has_rows or not header.known)):
            header = other
    return _with_rows_delimiter(header, rows) if header.known else None


def _fits(titles: list[str], line: int, rows: list[Line]) -> bool:
    """Whether a cell stands under each title, and numbers in half of them or more."""
    cells = next((cells for _, cells in _below(rows, line) if not _is_units(cells)), [])
    numbers = sum(bool(NUMBER_LIKE.match(each)) for each in cells)
    return len(cells) == len(titles) and numbers >= len(cells) / 2


def _with_rows_delimiter(header: Header, rows: dict[str, list[Line]]) -> Header:
    """A header that was typed in later, or lined up by eye, may be split unlike its rows."""
    titles = [each for each in header.full_titles() if each]
    below = _below(rows[header.delimiter], header.last_line)
    if len(titles) < 2 or not below:
        return header
    cells, filled = below[0][1], [bool(each) for each in header.full_titles()]
    is_askew = not all(filled[: len(titles)]) and filled != [bool(each) for each in cells]
    if len(cells) > 1 and not (header.delimiter == "\t" and is_askew):
        return header
    fitting = (each for each in rows if _fits(titles, header.last_line, rows[each]))
    if (delimiter := next(fitting, None)) is None:
        return header
    return replace(header, delimiter=delimiter, titles=titles, unit_cells=[], group_cells=())


def stated_header(text: str, path: Path, titles: list[str]) -> Header | None:
    """For a table whose own titles are missing or say too little. Its rows begin with numbers."""
    head = _head(text)
    first = next((n for n, each in enumerate(head) if _ONLY_NUMBERS.fullmatch(each)), len(head))
    for delimiter in _DELIMITERS if first < len(head) else ():
        cells = [each for each in _split([head[first]], delimiter, path)[0][1] if each]
        if len(cells) == len(titles):
            return Header(first + 1, delimiter, titles, [], first, len(titles), has_rows=True)
    return None


_NONE = Header(0, "", [], [], 0)
