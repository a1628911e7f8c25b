"""The rows below a table's header, as arrays."""

import contextlib
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, compress, islice, starmap, zip_longest
from typing import Any, NamedTuple

import numpy as np

from rangectl.formats.tables.cells import cell_numbers, decimal_mark
from rangectl.formats.tables.header import COMMENT, NUMBER_LIKE
from rangectl.formats.tables.headings import words_of
from rangectl.formats.tables.numbers import cut_short
from rangectl.formats.tables.table import Table
from rangectl.model import units
from rangectl.model.arrays import Indices, Mask
from rangectl.model.findings import EVERYTHING, Finding, warning
from rangectl.polarization.ellipse import Real
from rangectl.system.errors import InputError

MAX_ROWS = 5_000_000
_AT_ONCE, _SHOWN = 5000, 5
_TOTAL = re.compile(
    r"\W*(?:(?:grand |sub-? ?)?total[es]?|summe|gesamt\w*|ergebnis|totaal|итого|合计|合計|总计"
    r"|count|median|std\.? ?dev\w*|averages?|avg|mittelwert|moyenne|promedio"
    r"|(?P<or_a_name>sum[sa]?|∑|σ|somme|soma|mean|min(?:imum)?|max(?:imum)?))\W*(?:\(.*\))?",
    re.I,
)
"""This labels a total. Some labels may also name a position, as a monopulse antenna's `sum`."""
_SENTENCE = re.compile(r"(?!nan\b|inf|null\b|none\b)[^\W\d_]{3}", re.I)
_NUMBER = re.compile(r"[+-]?\.?\d")


class TextColumn(NamedTuple):
    distinct: list[str]
    codes: Indices
    """Each row has an index into `distinct`."""

    def __call__(self, row: int) -> str:
        return self.distinct[int(self.codes[row])]


class Rows:
    def __init__(
        self, table: Table, places: Iterable[int], most: int = MAX_ROWS, what: str = "rows"
    ) -> None:
        """Read the columns at `places`. More rows than `most`, which are `what`, are refused."""
        self.table, wanted = table, sorted(set(places))
        numeric = [at for at in wanted if at in table.headings and table.headings[at].dimension]
        self._numbers: dict[int, list[Any]] = {at: [np.zeros(0)] for at in numeric}
        self._codes: dict[int, list[Any]] = {
            at: [np.zeros(0, np.intp)] for at in wanted if at not in numeric
        }
        self._distinct: dict[int, dict[str, int]] = {at: {} for at in self._codes}
        self._problems: dict[int, InputError] = {}
        """The first in each column is raised only if that column is asked for."""
        self._passed_over: dict[int, Finding] = {}
        self._may_be_totals: dict[int, str] = {}
        self._footer: InputError | None = None
        """Text may end a table. This refuses it if a row of values follows."""
        self._decimal: str | None = None
        self.sample: list[Sequence[str]] = []
        """These are the first few thousand cells of each column."""
        lines, count = [np.zeros(0, np.intp)], 0
        for each in self._read():
            lines.append(each)
            if (count := count + len(each)) > most:
                raise table.refuse(f"there are more than the limit of {most:,} {what}")
        self.lines = np.concatenate(lines)
        for columns in (self._numbers, self._codes):
            for parts in columns.values():
                parts[:] = [np.concatenate(parts)]
        self._drop_totals()

    def __len__(self) -> int:
        return len(self.lines)

    def keep(self, wanted: Mask) -> None:
        if not wanted.all():
            self.lines = self.lines[wanted]
            for columns in (self._numbers, self._codes):
                for parts in columns.values():
                    parts[0] = parts[0][wanted]

    def refuse(self, row: int | np.integer, message: object) -> InputError:
        return self.table.refuse(message, int(self.lines[row]))

    def refuse_any(self, wrong: Mask, message: str, values: Real | None = None) -> None:
        """Refuse the first wrong row. `message` may have a {} for its one of `values`."""
        if wrong.any():
            row = wrong.argmax()
            raise self.refuse(row, message if values is None else message.format(values[row]))

    def numbers(self, place: int | None, *, strict: bool = True) -> Real:
        """Return a column in its base unit, with NaN for an empty cell or a missing column.

        A cell that is no number is refused if `strict`, and is otherwise NaN too.
        """
        if place is None:
            return np.broadcast_to(np.nan, len(self))
        if strict and place in self._problems:
            raise self._problems[place]
        return np.asarray(self._numbers[place][0])

    def needed(self, place: int) -> Real:
        """Return a column of numbers, and refuse an empty cell."""
        values = self.numbers(place)
        self.refuse_any(np.isnan(values), f"{self.table.headings[place].key} is missing")
        return values

    def words(self, place: int | None) -> TextColumn:
        if place is None or not len(self):
            return TextColumn([""], np.zeros(len(self), np.intp))
        return TextColumn([each.strip() for each in self._distinct[place]], self._codes[place][0])

    def states_unit(self, place: int) -> bool:
        """Tell whether the header, the row of units or the first cell gives a column's unit."""
        in_cell = self.sample and re.search(r"[a-z°]\s*$", self.sample[place][0], re.I)
        return bool(self.table.headings[place].unit or in_cell)

    def holds_numbers(self, place: int) -> bool:
        return bool(self.sample) and any(map(NUMBER_LIKE.match, self.sample[place]))

    def doubts(self) -> Iterator[Finding]:
        """Yield findings about what was passed over, or perhaps should have been."""
        table, last = self.table, self.table.where(int(self.lines[-1]))
        for line in sorted(self._passed_over)[:_SHOWN]:
            yield self._passed_over[line].about(table.where(line))
        if (more := len(self._passed_over) - _SHOWN) > 0:
            yield warning("unread-row", f"{table.path}: {more:,} more such rows were passed over")
        if _ends_with_sums([each[0] for each in self._numbers.values()]):
            words = "this row is the sum of those above it. If it is a spreadsheet's total"
            yield warning("row-like-total", f"{last}: {words}, take it out")
        yield from (each.about(last) for each in cut_short(table.text))
        if others := ", ".join(map(repr, table.other_sheets)):
            words = f"the sheet {table.sheet!r} was read, and {others} passed over"
            advice = "To read another, save it by itself"
            yield warning("unread-sheet", f"{table.path}: {words}. {advice}", *EVERYTHING)

    def _read(self) -> Iterator[Indices]:
        """Read some thousands of lines at a time, and yield the numbers of those that are rows."""
        done, delimiter = self.table.header.last_line, self.table.header.delimiter
        rest = islice(chain.from_iterable(_pieces(self.table.text, delimiter)), done, None)
        while texts := list(islice(rest, _AT_ONCE)):
            if self._add_plain(texts):
                yield done + 1 + np.arange(len(texts))
                done += len(texts)
                continue
            # A quoted cell may run on into the lines that follow.
            reader = csv.reader(chain(texts, rest), delimiter=delimiter, skipinitialspace=True)
            rows: dict[int, list[str]] = {}
            try:
                while reader.line_num < len(texts):
                    if cells := next(reader):
                        rows[done + reader.line_num] = cells
            except csv.Error as error:
                raise self.table.refuse(error, done + reader.line_num) from None
            done += reader.line_num
            yield self._add(rows)

    def _odd_cells(self, place: int, cells: Iterable[str]) -> set[str]:
        """Return the cells of a column that may mark their line as no row of values."""
        first = next(iter(self._numbers), None)
        if place >= len(self.table.titles) or first is None:
            return set(cells) - {""}
        if place in self._numbers:
            return {each for each in cells if not _NUMBER.match(each)} if place == first else set()
        worded = (each for each in set(cells) if not each[:1].isdigit())
        return {each for each in worded if _TOTAL.fullmatch(each) or COMMENT.match(each.strip())}

    def _add_plain(self, texts: list[str]) -> bool:
        """Add lines that are all rows of plain numbers, several times faster than `_add` does."""
        whole, delimiter = "".join(texts), self.table.header.delimiter
        if not self.sample or self._footer or '"' in whole or not whole.strip():
            return False
        if has_commas := self._decimal == ",":
            if "." in whole or delimiter == ",":
                return False
            texts = whole.replace(",", ".").removesuffix("\n").split("\n")
        places = range(len(self.table.titles))
        kinds = [(str(at), float if at in self._numbers else object) for at in places]
        with contextlib.suppress(ValueError):
            columns = np.loadtxt(
                texts, kinds, None, delimiter.strip(" ") or None, unpack=True, ndmin=1
            )
            words = {at: columns[at].tolist() for at in places if at not in self._numbers}
            if (
                len(columns[0]) != len(texts)
                or any(np.isnan(columns[at]).any() for at in self._numbers)
                or any(self._odd_cells(*each) for each in words.items())
                or (has_commas and any("." in "".join(words[at]) for at in self._codes))
            ):
                return False
            for at, parts in self._numbers.items():
                heading = self.table.headings[at]
                parts.append((heading.dimension or units.COUNT).convert(columns[at], heading.unit))
            for at in self._codes:
                self._add_words(at, words[at])
            return True
        return False

    def _add(self, rows: dict[int, list[str]]) -> Indices:
        """Add the lines that are rows of values, and return their numbers."""
        every = np.array(list(rows), np.intp)
        # The row of titles gives every column, even if the rows are short.
        columns = [
            each[1:] for each in zip_longest(self.table.titles, *rows.values(), fillvalue="")
        ]
        odd = np.full(len(rows), bool(self._footer) or not self._numbers)
        for place, cells in enumerate(columns):
            if marks := self._odd_cells(place, cells):
                odd |= [each in marks for each in cells]
        keep = ~odd
        for at in np.flatnonzero(odd).tolist():
            had_footer, is_first = bool(self._footer), not (self.sample or keep[:at].any())
            keep[at] = self._is_row(int(every[at]), [c[at].strip() for c in columns], is_first)
            if self._footer and not had_footer and (~odd[at:]).any():
                raise self._footer
        if len(lines := every[keep]):
            columns = columns if keep.all() else [tuple(compress(each, keep)) for each in columns]
            if not self.sample:
                numeric = ((self.table.headings[at], columns[at]) for at in self._numbers)
                self.sample, self._decimal = list(columns), decimal_mark(numeric)
            for at, parts in self._numbers.items():
                values, problem = cell_numbers(columns[at], self.table.headings[at], self._decimal)
                parts.append(values)
                if problem:
                    self._problems.setdefault(at, self.table.refuse(problem[1], lines[problem[0]]))
            for at in self._codes:
                self._add_words(at, columns[at])
        return np.asarray(lines)

    def _add_words(self, place: int, cells: Sequence[str]) -> None:
        distinct = self._distinct[place]
        for each in dict.fromkeys(cells):
            distinct.setdefault(each, len(distinct))
        self._codes[place].append(np.fromiter(map(distinct.__getitem__, cells), np.intp))

    def _is_row(self, line: int, cells: list[str], is_first: bool) -> bool:
        """Tell a row of values from a comment, a repeated header, a total or closing text."""
        table, text = self.table, " ".join(filter(None, cells))
        numbers = [cells[at] for at in self._numbers]
        is_name = 0 not in self._numbers and any(map(NUMBER_LIKE.match, numbers))
        repeats = (words_of(" ".join(each)) for each in table.header.rows)
        if not re.search(r"\w", text) or (COMMENT.match(cells[0]) and not is_name):
            return False
        if words_of(text) in repeats:
            return False
        labels = [] if is_first else list(filter(None, map(_TOTAL.fullmatch, cells)))
        if any(not each["or_a_name"] or each[0] in numbers for each in labels):
            self._pass_over_total(line, text)
            return False
        if numbers and (_SENTENCE.match(numbers[0]) or not any(numbers)):
            heading = table.headings[next(iter(self._numbers))]
            _, why = cell_numbers(numbers[:1], heading, None)[1] or (0, f"{heading.key} is missing")
            self._footer = self._footer or table.refuse(why, line)
            if not re.match(r"(?i)end\b\D*$", text):
                words = f"{text[:60]!r} is text, and was passed over"
                self._passed_over[line] = warning("unread-row", words)
            return False
        if self._footer:
            raise self._footer
        if any(cells[len(table.titles) :]):
            advice = "; with commas between cells, decimals need a point, and thousands no comma"
            is_comma = table.header.delimiter == ","
            raise table.refuse(f"has more cells than the header{advice * is_comma}", line)
        if labels:
            self._may_be_totals[line] = text
        return True

    def _pass_over_total(self, line: int, text: str) -> None:
        words = f"{text[:60]!r} is a spreadsheet's total, and was passed over"
        self._passed_over[line] = warning("unread-row", words)

    def _drop_totals(self) -> None:
        """Drop each row called `sum` or the like that follows a total, or is a sum or a mean."""
        keep = np.ones(len(self), bool)
        for line, text in self._may_be_totals.items():
            row = np.searchsorted(self.lines, line)
            columns = [(each[:row][keep[:row]], each[row]) for (each,) in self._numbers.values()]
            if line - 1 in self._passed_over or (columns and all(starmap(_sums_up, columns))):
                keep[row] = False
                self._pass_over_total(line, text)
        self.keep(keep)


def _sums_up(above: Real, value: float) -> bool:
    totals = np.nansum(above) / np.array([1, max(len(above), 1)])
    return bool(
        np.isnan(value) or (len(above) > 1 and np.isclose(value, totals, 1e-3, 0.006).any())
    )


def _ends_with_sums(columns: Sequence[Real]) -> bool:
    """Tell whether the last row is a total. An even run such as 0, 10, 20, 30 is none."""
    filled = [each for each in columns if np.nan_to_num(each[-1])]
    with np.errstate(invalid="ignore"):
        return (
            all(np.isclose(np.nansum(each[:-1]), np.nan_to_num(each[-1])) for each in columns)
            and any(np.count_nonzero(np.nan_to_num(each[:-1])) > 1 for each in filled)
            and not all(np.isclose(np.diff(each[-3:], 2), 0) for each in filled)
        )


def _pieces(text: str, delimiter: str) -> Iterator[io.StringIO]:
    """Yield a megabyte at a time, since StringIO takes four bytes for each character."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + 1_000_000) + 1 or len(text)
        yield io.StringIO(text[start:stop].replace("\t", " " if delimiter == " " else "\t"))
        start = stop
