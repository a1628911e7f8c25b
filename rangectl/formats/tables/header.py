"""Finding a table's header, below any title, and the delimiter between its cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, islice, zip_longest
from pathlib import Path

from rangectl.formats.tables.headings import HeadingOf, words_of
from rangectl.model import units
from rangectl.system.errors import InputError

_DELIMITERS = (";", ",", "\t", "|", " ")
"""The first also serves a table of one column, in which a comma is a decimal mark."""
_WITHIN_LINES, _WITHIN_CHARACTERS = 500, 130_000
_ROWS_OF_NUMBERS = re.compile(r'(?:^[ \t"+-]*\d.*\n){30}', re.M)
"""The search for a header ends after these."""
_ONLY_NUMBERS = re.compile(r"[\s\"'|.,;+eE-]*\d[\d\s\"'|.,;+eE-]*")
_UNITS = {
    *(unit for each in (units.FREQUENCY, units.ANGLE, units.GAIN) for unit in each.scales),
    *("dbm", "db_m", "db_1_m", "db_m_1", "lin", "linear", "numeric", "u", "ns", "ms"),
}
COMMENT = re.compile(r"(?!#([A-ZÜ]\S*[!?]|N/?[A-Z]|#{2,})$)([#!%]|//)")
"""This begins a comment. A spreadsheet's error, such as #DIV/0!, is none."""
NUMBER_LIKE = re.compile(r"\W*\d")

_Split = dict[int, list[str]]
"""This holds the cells of each line, by the line's number."""


@dataclass(frozen=True)
class Header:
    line: int
    last_line: int
    delimiter: str
    names: Sequence[str]
    """Each column has this title, with that of its group but without the row of units."""
    unit_cells: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    """These are the header's own rows, which some programs repeat above each block."""
    known: int = 0
    """It names this many different columns."""
    has_rows: bool = True
    lines_up: bool = True
    """The first row of values is split as the titles are."""

    @property
    def is_whole(self) -> bool:
        return self.has_rows and self.known > 1

    def titles(self) -> list[str]:
        return [
            f"{name} ({unit.strip('()[]')})".strip() if words_of(unit) else name
            for name, unit in zip_longest(self.names, self.unit_cells, fillvalue="")
        ]


def find_header(text: str, path: Path, heading_of: HeadingOf) -> Header | None:
    """Return the line, and the way to split it, that names the most columns."""
    head = _head(text)
    whole = "".join(head)
    splits = {each: _split(head, each, path) for each in _DELIMITERS if each in f"; {whole}"}
    worded = [n for n, each in enumerate(head, 1) if not _ONLY_NUMBERS.fullmatch(each)]
    found = [
        _candidate(line, rows[line], delimiter, rows, heading_of)
        for delimiter, rows in splits.items()
        for line in worded
        if delimiter != " " and any(map(heading_of, rows.get(line, ())))
    ]
    if not any(each.is_whole and each.lines_up for each in found):
        for line in worded:
            ways = list(_loose(line, head, splits, heading_of))
            found += [each for each in ways if each.lines_up] or ways
    return max(
        (each for each in found if each.known),
        key=lambda each: (each.is_whole, each.known, each.has_rows, each.lines_up),
        default=None,
    )


def stated_header(text: str, path: Path, titles: Sequence[str]) -> Header | None:
    """Return a header with the plan's titles, if the first row of numbers has as many cells."""
    numbers = ((n, each) for n, each in enumerate(_head(text), 1) if _ONLY_NUMBERS.fullmatch(each))
    for line, row in islice(numbers, 1):
        for delimiter in _DELIMITERS:
            if sum(map(bool, _split([row], delimiter, path)[1])) == len(titles):
                return Header(line, line - 1, delimiter, titles)
    return None


def _head(text: str) -> list[str]:
    numbers = _ROWS_OF_NUMBERS.search(text, 0, _WITHIN_CHARACTERS)
    head = text[: numbers.end() if numbers else _WITHIN_CHARACTERS]
    return list(islice(io.StringIO(head), _WITHIN_LINES))


def _split(head: list[str], delimiter: str, path: Path) -> _Split:
    """Return the cells of the lines that hold a letter or a digit."""
    lines = [" ".join(each.split()) for each in head] if delimiter == " " else head
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [each.strip() for each in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: {error}") from None
    return {line: cells for line, cells in rows if re.search(r"[\w°]", "".join(cells))}


def _has_number(cells: Sequence[str]) -> bool:
    return any(map(NUMBER_LIKE.match, cells))


def _is_units(cells: Sequence[str]) -> bool:
    return not _has_number(cells) and any("_".join(words_of(each)) in _UNITS for each in cells)


def _below(rows: _Split, line: int) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows below a line, without comments. A name such as #3 is no comment."""
    for number, cells in rows.items():
        if number > line and (
            not COMMENT.match(cells[0]) or cells[0][1:2].isdigit() or _is_units(cells)
        ):
            yield number, cells


def _loose(
    line: int, head: list[str], splits: dict[str, _Split], heading_of: HeadingOf
) -> Iterator[Header]:
    """Yield the ways to read a header that is between spaces, or is split unlike its rows."""
    text = re.sub(r"^\s*([#!%]|//)", "", head[line - 1]).strip().replace('"', "\t")
    words = text.split()
    ways = [
        re.split(r"\s+(?![\s(\[])", text.strip()),
        "".join(f"{' ' if w[0] in '([/' or _is_units([w]) else '|'}{w}" for w in words).split("|"),
        re.split(r"\s{2,}|\t", text),
        re.split(r"[,;|]", text),
    ]
    for way in ways:
        titles = [" ".join(each.split()) for each in way if each.strip()]
        for delimiter in reversed(splits) if any(map(heading_of, titles)) else ():
            rows = splits[delimiter]
            cells = next((each for _, each in _below(rows, line) if not _is_units(each)), [])
            # A title that mentions a column is no header, unless a row of numbers fits it.
            fits = len(titles) == len(cells) <= 2 * sum(_has_number([each]) for each in cells)
            if fits or (delimiter == " " and way is ways[0] and all(map(heading_of, titles))):
                header = _candidate(line, titles, delimiter, rows, heading_of)
                yield replace(header, lines_up=fits)


def _candidate(
    line: int, titles: list[str], delimiter: str, rows: _Split, heading_of: HeadingOf
) -> Header:
    below = _below(rows, line)
    number, cells = next(below, (0, []))
    header = Header(line, line, delimiter, titles, rows=[titles])
    # The true header may follow a comment that reads like one, and is then no row of units.
    if _is_units(cells) and not any(heading_of(each) and not _is_units([each]) for each in cells):
        header = replace(header, unit_cells=cells, last_line=number, rows=[titles, cells])
        number, cells = next(below, (0, []))

    def told_apart(each: Header) -> tuple[int, int]:
        pairs = zip_longest(each.titles(), titles, fillvalue="")
        headings = filter(None, (heading_of(full) or heading_of(own) for full, own in pairs))
        distinct = set(filter(heading_of, each.titles()))
        return len({(each.key, each.trace) for each in headings}), len(distinct)

    above = rows.get(max((each for each in rows if each < line), default=0), [])
    header = max(_with_merged_cells(header, above), key=told_apart)
    filled = [bool(each) for each in header.titles()]
    is_askew = delimiter == "\t" and not all(filled) and filled != [bool(each) for each in cells]
    lines_up = (len(cells) > 1 or sum(filled) < 2) and not is_askew
    return replace(
        header, known=told_apart(header)[0], has_rows=_has_number(cells), lines_up=lines_up
    )


def _with_merged_cells(header: Header, above: list[str]) -> Iterator[Header]:
    """Yield a header as it is, and with a merged cell's title over each of its columns."""
    yield header
    titles, filled = header.names, list(filter(None, header.titles()))
    if len(set(filled)) == len(filled) and "" not in titles[:-1]:
        return
    if header.unit_cells:
        names: list[str] = []
        for title, unit in zip_longest(titles, header.unit_cells, fillvalue=""):
            names.append(names[-1] if names and unit and not title else title)
        yield replace(header, names=names)
    if len(above) > 1 and not _has_number(above[:1]):
        padded = above + [""] * len(titles)
        groups: Iterator[str] = accumulate(padded, lambda last, own: own or last)
        names = [
            title if title and titles.count(title) == 1 else f"{group if title else own} {title}"
            for (own, title), group in zip(
                zip_longest(above, titles, fillvalue=""), groups, strict=False
            )
        ]
        yield replace(header, names=[each.strip() for each in names], rows=[*header.rows, above])
