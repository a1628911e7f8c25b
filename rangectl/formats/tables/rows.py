"""The rows below a table's header, as arrays."""

import csv
import io
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from rangectl.formats.doubts import doubt
from rangectl.formats.tables.cells import cell_numbers, decimal_mark
from rangectl.formats.tables.header import COMMENT, NUMBER_LIKE
from rangectl.formats.tables.headings import AXIS_COLUMNS, words_of
from rangectl.formats.tables.numbers import cut_short
from rangectl.formats.tables.table import Table
from rangectl.model.arrays import Indices, Mask
from rangectl.model.findings import Finding, note
from rangectl.polarization.ellipse import Real
from rangectl.system.errors import InputError

MAX_ROWS = 5_000_000
_AT_ONCE, _SHOWN = 5000, 5
_TOTAL = re.compile(
    r"(?!\W*\d)\W*(?:(?:grand |sub-? ?)?total[es]?|summe|gesamt\w*|ergebnis|totaal|итого|合计|合計"
    r"|总计|count|median|std\.? ?dev\w*|averages?|avg|mittelwert|moyenne|promedio"
    r"|(?P<or_a_name>sum[sa]?|∑|σ|somme|soma|mean|min(?:imum)?|max(?:imum)?))\W*(?:\(.*\))?",
    re.I,
)
"""This labels a total. Some labels may also name a position, as a monopulse antenna's `sum`."""
_SENTENCE = re.compile(r"(?!nan\b|inf|null\b|none\b)[^\W\d_]{3}", re.I)

_Block = tuple[Indices, list[Any]]
"""Some thousands of rows have their lines, and a column for each title."""


class TextColumn(NamedTuple):
    distinct: list[str]
    codes: Indices
    """Each row has an index into `distinct`."""

    def __call__(self, row: int) -> str:
        return self.distinct[int(self.codes[row])]


def _ends_with_sums(columns: Sequence[Real]) -> bool:
    """Tell whether the last row adds up the others. A run such as 0, 10, 20, 30 does by chance."""
    with np.errstate(invalid="ignore"):
        if not all(np.isclose(np.nansum(each[:-1]), np.nansum(each[-1:])) for each in columns):
            return False
    added = [each for each in columns if np.count_nonzero(np.nan_to_num(each[:-1])) > 1]
    return any(each[-1] and not np.isclose(np.diff(each[-3:], 2), 0) for each in added)


class Rows:
    def __init__(
        self, table: Table, places: Iterable[int], most: int = MAX_ROWS, what: str = "rows"
    ) -> None:
        """Read the columns at `places`. There must be 1 to `most` rows, which are called `what`."""
        self.table, parts = table, {at: list[Any]() for at in sorted(places)}
        self._numeric = {
            at: each for at in parts if (each := table.headings.get(at)) and each.dimension
        }
        self._others = [at for at in range(len(table.titles)) if at not in self._numeric]
        self._problems: dict[int, InputError] = {}
        """The first in each column is raised only if that column is asked for."""
        self._passed_over: dict[int, str] = {}
        self._lost: list[Finding] = []
        self._footer: InputError | None = None
        """Text may end a table. This refuses it if a row of values follows."""
        self._decimal: str | None = None
        self.sample: list[Sequence[str]] = []
        """These are the first few thousand cells of each column."""
        lines = []
        for own, columns in self._blocks():
            lines.append(own)
            if sum(map(len, lines)) > most:
                raise table.refuse(f"there are more than the limit of {most:,} {what}")
            for at, part in parts.items():
                cells = columns[at]
                part.append(cells if at in self._numeric else _shared_strings(cells))
        if not lines:
            raise table.refuse(f"there are no {what} below the header")
        self.lines = np.concatenate(lines)
        self._columns = {at: np.concatenate(parts.pop(at)) for at in list(parts)}

    def __len__(self) -> int:
        return len(self.lines)

    def keep(self, wanted: Mask) -> None:
        if not wanted.all():
            self.lines = self.lines[wanted]
            self._columns = {at: each[wanted] for at, each in self._columns.items()}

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
        if strict and place in self._problems:
            raise self._problems[place]
        return np.broadcast_to(np.nan, len(self)) if place is None else self._columns[place]

    def needed(self, place: int) -> Real:
        """Return a column of numbers, and refuse an empty cell."""
        values = self.numbers(place)
        self.refuse_any(np.isnan(values), f"{self.table.headings[place].key} is missing")
        return values

    def words(self, place: int | None) -> TextColumn:
        if place is None or not len(self):
            return TextColumn([""], np.zeros(len(self), np.intp))
        cells = self._columns[place].tolist()
        codes = {each: at for at, each in enumerate(dict.fromkeys(cells))}
        return TextColumn(list(map(str.strip, codes)), np.fromiter(map(codes.get, cells), np.intp))

    def states_unit(self, place: int) -> bool:
        """Tell whether the header, the row of units or the first cell gives a column's unit."""
        in_cell = re.search(r"[a-z°]\s*$", self.sample[place][0], re.I)
        return bool(self.table.headings[place].unit or in_cell)

    def holds_numbers(self, place: int) -> bool:
        return any(map(NUMBER_LIKE.match, self.sample[place]))

    def findings(self) -> Iterator[Finding]:
        """Yield findings about what was passed over, or may be missing."""
        table = self.table
        for line, what in islice(self._passed_over.items(), _SHOWN):
            yield note("unread-row", f"{table.where(line)}: {what}, and was passed over")
        if (more := len(self._passed_over) - _SHOWN) > 0:
            yield note("unread-row", f"{table.path}: {more:,} more such rows were passed over")
        yield from self._lost
        last = table.where(int(self.lines[-1]))
        yield from (each.about(last) for each in cut_short(table.text))
        # Angles such as 15, 30, 45 and 90 add up by chance.
        has_values = any(each.key not in AXIS_COLUMNS for each in self._numeric.values())
        if has_values and _ends_with_sums([self._columns[at] for at in self._numeric]):
            words = "this row is the sum of those above. If it is a total, take it out"
            yield doubt("row-like-total", words).about(last)
        if others := ", ".join(map(repr, table.other_sheets)):
            words = (
                f"the sheet {table.sheet!r} was read, but {others} could be meant. Name a "
                "standard's sheet as the standard, give `sheet` under `recorded`, or save the "
                "sheet by itself"
            )
            yield doubt("unread-sheet", words).about(table.path)

    def _blocks(self) -> Iterator[_Block]:
        done, delimiter = self.table.header.last_line, self.table.header.delimiter
        rest = islice(chain.from_iterable(_pieces(self.table.text, delimiter)), done, None)
        before = last = list[str]()
        while texts := list(islice(rest, _AT_ONCE)):
            if columns := self._plain_columns(texts):
                yield done + 1 + np.arange(len(texts)), columns
                done, last = done + len(texts), []
                continue
            # A quoted cell may run on into the lines that follow.
            reader = csv.reader(chain(texts, rest), delimiter=delimiter, skipinitialspace=True)
            rows: dict[int, list[str]] = {}
            try:
                while reader.line_num < len(texts):
                    cells, at = next(reader), done + reader.line_num
                    if self._is_row(at, cells, is_first=not (rows or self.sample)):
                        rows[at], line, before, last = cells, at, last, cells
            except csv.Error as error:
                raise self.table.refuse(error, done + reader.line_num) from None
            done += reader.line_num
            if rows:
                yield self._parsed(rows)
        # A label that the first row has too, or the row before, is a name.
        own = set(last) - {*before, *(column[0] for column in self.sample)}
        if self._numeric and (label := next(filter(_TOTAL.fullmatch, own), None)):
            advice = "If it is a spreadsheet's total, take it out; if not, give it another name"
            raise self.table.refuse(f"the last row is called {label!r}. {advice}", line)

    def _plain_columns(self, texts: list[str]) -> list[Any] | None:
        """Read lines that are all rows of plain numbers, several times faster than csv does."""
        whole, delimiter = "".join(texts), self.table.header.delimiter
        if not (self.sample and self._numeric and whole.strip()) or self._footer:
            return None
        if '"' in whole and (whole.count('"') % 2 or ' "' in whole):
            return None
        if has_commas := self._decimal == ",":
            if "." in whole or delimiter == ",":
                return None
            texts = whole.replace(",", ".").removesuffix("\n").split("\n")
        places = range(len(self.table.titles))
        kinds = [(str(at), float if at in self._numeric else object) for at in places]
        try:
            records = np.loadtxt(
                texts, kinds, None, delimiter.strip(" ") or None, ndmin=1, quotechar='"'
            )
        except ValueError:
            return None
        columns = [records[name] for name, _ in kinds]
        for at, heading in self._numeric.items():
            columns[at] = heading.convert(columns[at])
        words = [each for at in self._others for each in set(columns[at]) if not _is_number(each)]
        is_plain = len(records) == len(texts) and not any(map(_TOTAL.fullmatch, words))
        return columns if is_plain and not (has_commas and "." in "".join(words)) else None

    def _parsed(self, rows: dict[int, list[str]]) -> _Block:
        lines, columns = np.array(list(rows)), list[Any](zip(*rows.values(), strict=False))
        if not self.sample:
            self.sample = columns.copy()
            self._decimal = decimal_mark((each, columns[at]) for at, each in self._numeric.items())
        for at, heading in self._numeric.items():
            columns[at], problem = cell_numbers(columns[at], heading, self._decimal)
            if problem:
                self._problems.setdefault(at, self.table.refuse(problem[1], lines[problem[0]]))
        return lines, columns

    def _is_row(self, line: int, cells: list[str], *, is_first: bool) -> bool:
        """Tell a row of values from a comment, a repeated header, a total or closing text."""
        table, width = self.table, len(self.table.titles)
        cells += [""] * (width - len(cells))
        first = next(iter(self._numeric), None)
        is_usual = first is not None and _is_number(cells[first]) and len(cells) == width
        if is_usual and not (self._footer or any(_TOTAL.fullmatch(cells[n]) for n in self._others)):
            return True
        text = " ".join(filter(None, map(str.strip, cells)))
        numbers = [cells[at].strip() for at in self._numeric]
        is_name = first != 0 and any(map(NUMBER_LIKE.match, numbers))
        if not re.search(r"\w", text) or (COMMENT.match(cells[0].strip()) and not is_name):
            return False
        if words_of(text) in table.header.words:
            return False
        for label in () if is_first else filter(None, map(_TOTAL.fullmatch, cells)):
            if not label["or_a_name"] or label[0] in numbers or line - 1 in self._passed_over:
                self._passed_over[line] = f"{text[:60]!r} is a spreadsheet's total"
                return False
        if first is not None and (_SENTENCE.match(numbers[0]) or not any(numbers)):
            heading = table.headings[first]
            _, why = cell_numbers(numbers[:1], heading, None)[1] or (0, f"{heading.key} is missing")
            self._footer = self._footer or table.refuse(why, line)
            if len(numbers) > 2 and all(map(_is_number, numbers[1:])):
                words = f"{why}, in what looks like a row of values. Mend it, or take it out"
                self._lost.append(doubt("unread-values", words).about(table.where(line)))
            elif not re.match(r"(?i)end\b\D*$", text):
                self._passed_over[line] = f"{text[:60]!r} is text"
            return False
        if self._footer:
            raise self._footer
        if "".join(cells[width:]).strip():
            advice = "with commas between cells, decimals need a point, and thousands no comma"
            raise table.refuse(f"has more cells than the header; {advice}", line)
        return True


def _is_number(cell: str) -> bool:
    return cell.lstrip(" +-")[:1].isdigit()


def _shared_strings(cells: Iterable[str]) -> Any:
    """Return cells as an array in which equal ones take their memory only once."""
    return np.fromiter(map(sys.intern, cells), object)


def _pieces(text: str, delimiter: str) -> Iterator[io.StringIO]:
    """Yield a megabyte at a time, since StringIO takes four bytes for each character."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + 1_000_000) + 1 or len(text)
        yield io.StringIO(text[start:stop].replace("\t", " " if delimiter == " " else "\t"))
        start = stop
