"""Finding a table's header, below any title, and the delimiter between its cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from pathlib import Path

from rangectl.formats.tables.headings import HeadingOf, words_of
from rangectl.formats.tables.numbers import ONLY_NUMBERS
from rangectl.model import units
from rangectl.system.errors import InputError

_DELIMITERS = (";", ",", "\t", "|", " ")
"""The first also serves a table of one column, in which a comma is a decimal mark."""
_WITHIN_LINES, _WITHIN_CHARACTERS = 500, 130_000
_ROWS_OF_NUMBERS = re.compile(r'(?:^[ \t"+-]*\d.*\n){30}', re.M)
"""The search for a header ends after these."""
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
    words: Sequence[list[str]] = ()
    """These are the words of its own rows, which some programs repeat above each block."""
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
    worded = [n for n, each in enumerate(head, 1) if not ONLY_NUMBERS.fullmatch(each)]
    found = [
        _candidate(line, rows[line], delimiter, rows, heading_of)
        for delimiter, rows in splits.items()
        for line in worded
        if delimiter != " " and any(map(heading_of, rows.get(line, ())))
    ]
    if not any(each.is_whole and each.lines_up for each in found):
        for line in worded:
            ways = list(_loose(line, head[line - 1], splits, heading_of))
            found += [each for each in ways if each.lines_up] or ways
    found.sort(
        key=lambda each: (each.is_whole, each.known, each.has_rows, each.lines_up), reverse=True
    )
    return found[0] if found else None


def stated_header(text: str, path: Path, titles: Sequence[str]) -> Header | None:
    """Return a header with the plan's titles, if the first row of numbers has as many cells."""
    numbers = ((n, each) for n, each in enumerate(_head(text), 1) if ONLY_NUMBERS.fullmatch(each))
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


def _numbers_among(cells: Sequence[str]) -> int:
    return sum(bool(NUMBER_LIKE.match(each)) for each in cells)


def _is_units(*cells: str) -> bool:
    return not _numbers_among(cells) and any("_".join(words_of(each)) in _UNITS for each in cells)


def _below(rows: _Split, line: int) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows below a line, without comments. A name such as #3 is no comment."""
    for at, cells in rows.items():
        if at > line and (
            not COMMENT.match(cells[0]) or cells[0][1:2].isdigit() or _is_units(*cells)
        ):
            yield at, cells


def _loose(
    line: int, text: str, splits: dict[str, _Split], heading_of: HeadingOf
) -> Iterator[Header]:
    """Yield the ways to read a header that is between spaces, or is split unlike its rows."""
    text = re.sub(r"^\s*([#!%]|//)", "", text).strip().replace('"', "\t")
    marked = (f"{' ' if w[0] in '([/' or _is_units(w) else '|'}{w}" for w in text.split())
    ways = [re.split(r"\s+(?![\s(\[])", text.strip()), "".join(marked).split("|")]
    for way in (*ways, re.split(r"\s{2,}|\t", text), re.split(r"[,;|]", text)):
        titles = [" ".join(each.split()) for each in way if each.strip()]
        # Commas come last, since they may be decimal marks.
        for delimiter in sorted(splits, key=",".__eq__) if any(map(heading_of, titles)) else ():
            rows = splits[delimiter]
            cells = next((each for _, each in _below(rows, line) if not _is_units(*each)), [])
            # A title that mentions a column is no header, unless a row of numbers fits it.
            fits = len(titles) == len(cells) <= 2 * _numbers_among(cells)
            if fits or (delimiter == " " and way is ways[0] and all(map(heading_of, titles))):
                yield replace(_candidate(line, titles, delimiter, rows, heading_of), lines_up=fits)


def _candidate(
    line: int, titles: list[str], delimiter: str, rows: _Split, heading_of: HeadingOf
) -> Header:
    below = _below(rows, line)
    last, (at, cells), unit_cells = line, next(below, (0, [])), list[str]()
    # The true header may follow a comment that reads like one, and is then no row of units.
    if _is_units(*cells) and not any(heading_of(each) and not _is_units(each) for each in cells):
        last, unit_cells, (_, cells) = at, cells, next(below, (0, []))
    above = rows.get(max((each for each in rows if each < line), default=0), [])
    words = [words_of(" ".join(each)) for each in (titles, unit_cells)]
    ways = [Header(line, last, delimiter, titles, unit_cells, words)]
    filled = list(filter(None, ways[0].titles()))
    if len(set(filled)) < len(filled) or "" in titles[:-1]:
        # A merged cell has its title only over the first of its columns.
        ways.append(replace(ways[0], names=_spread(titles, unit_cells)))
        if len(above) > 1 and not _numbers_among(above[:1]):
            columns = zip_longest(_spread(above, titles), titles, fillvalue="")
            names = [
                own if own and titles.count(own) == 1 else f"{top} {own}" for top, own in columns
            ]
            words = [*words, words_of(" ".join(above))]
            ways.append(replace(ways[0], names=list(map(str.strip, names)), words=words))

    def told_apart(each: Header) -> tuple[int, int]:
        pairs = zip_longest(each.titles(), titles, fillvalue="")
        headings = filter(None, (heading_of(full) or heading_of(own) for full, own in pairs))
        return len({(h.key, h.trace) for h in headings}), len(
            set(filter(heading_of, each.titles()))
        )

    header = max(ways, key=told_apart)
    used = list(map(bool, header.titles()))
    is_askew = delimiter == "\t" and not all(used) and used != list(map(bool, cells))
    lines_up, has_rows = (
        (len(cells) > 1 or sum(used) < 2) and not is_askew,
        _numbers_among(cells) > 0,
    )
    return replace(header, known=told_apart(header)[0], has_rows=has_rows, lines_up=lines_up)


def _spread(upper: list[str], lower: list[str]) -> list[str]:
    """Return the upper row, with each title repeated over the filled cells that it spans."""
    titles, last = [], ""
    for own, below in zip_longest(upper, lower, fillvalue=""):
        last = own or last
        titles.append(last if below else own)
    return titles
