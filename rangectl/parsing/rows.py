"""The rows below a table's header, as arrays. Totals, comments and footers are no rows."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rangectl.errors import InputError
from rangectl.parsing import units
from rangectl.parsing.cells import cell_numbers, decimal_mark
from rangectl.parsing.header import NUMBER_LIKE, text_lines
from rangectl.parsing.table import Table

MAX_ROWS = 5_000_000
_AT_ONCE = 5000
_SHOWN = 5
_SPREADSHEET_ERROR = re.compile(r"#([A-ZÜ]\S*[!?]|N/?[A-Z]|#{2,})")
_TOTALS = (
    r"(grand |sub-? ?)?totals?|sums?|∑|σ|averages?|avg|mean|summe|gesamt|gesamtergebnis|ergebnis"
    r"|mittelwert|somme|moyenne|totale|totaal|suma|soma|promedio|итого|合计|合計|总计"
)
_TOTAL = re.compile(rf"^[^\w\n]*({_TOTALS})[^\w\n]*$", re.I | re.M)
_STATISTIC = re.compile(r"\W*(min(imum)?|max(imum)?|median|count|std\.? ?dev\w*)\W*", re.I)
_SENTENCE = re.compile(r"(?!nan\b|inf|null\b|none\b)[^\W\d_]{3}", re.I)

Real = NDArray[np.float64]
Indices = NDArray[np.intp]


class Words(NamedTuple):
    """A column of text."""

    distinct: list[str]
    codes: Indices
    """For each row, an index into `distinct`."""

    def __call__(self, row: int) -> str:
        return self.distinct[int(self.codes[row])]


class Rows:
    def __init__(
        self, table: Table, places: Iterable[int], most: int = MAX_ROWS, what: str = "rows"
    ) -> None:
        """Reads the columns at `places`. More rows than `most`, which are `what`, are refused."""
        self.table, wanted = table, list(dict.fromkeys(places))
        self._numeric = sorted(
            at for at in wanted if at in table.headings and table.headings[at].dimension
        )
        self._numbers: dict[int, list[Real]] = {at: [] for at in self._numeric}
        self._codes: dict[int, list[Indices]] = {at: [] for at in wanted if at not in self._numeric}
        self._distinct: dict[int, dict[str, int]] = {at: {} for at in self._codes}
        self._problems: dict[int, InputError] = {}
        """The first in each column, which is raised only if that column is asked for."""
        self._footer: list[tuple[int, InputError, str]] = []
        self._left_out: list[tuple[int, str]] = []
        self._doubts: list[str] = []
        self._last_total = -1
        self._decimal: str | None = None
        self.sample: list[Sequence[str]] = []
        """The first few thousand cells of each column."""
        below = table.text.count("\n") - table.header.last_line
        if (
            below > most
            and sum(1 for _ in re.finditer(r"\d.*", table.text)) > most + table.header.last_line
        ):
            raise table.refuse(f"there are more than the limit of {most:,} {what}")
        kept = [self._add(lines, rows) for lines, rows in self._chunks()]
        self.lines = np.concatenate(kept or [np.zeros(0, np.intp)])
        if len(self.lines) > most:
            raise table.refuse(f"there are more than the limit of {most:,} {what}")

    def __len__(self) -> int:
        return len(self.lines)

    def refuse(self, row: int | np.integer, message: object) -> InputError:
        return self.table.refuse(message, int(self.lines[row]))

    def refuse_any(self, wrong: NDArray[np.bool], message: str, values: Real | None = None) -> None:
        """`message` may have a {} for the first wrong one of `values`."""
        if wrong.any():
            row = wrong.argmax()
            raise self.refuse(row, message if values is None else message.format(values[row]))

    def numbers(self, place: int | None) -> Real:
        """In the base unit. NaN for an empty cell, or for a column that is not there."""
        if place is None:
            return np.full(len(self), np.nan)
        if place in self._problems:
            raise self._problems[place]
        self._numbers[place] = [np.concatenate(self._numbers[place] or [np.zeros(0)])]
        return self._numbers[place][0]

    def needed(self, place: int) -> Real:
        """As `numbers`, for a column that may have no empty cell."""
        values = self.numbers(place)
        self.refuse_any(np.isnan(values), f"{self.table.headings[place].key} is missing")
        return values

    def words(self, place: int | None) -> Words:
        if place is None or not len(self):
            return Words([""], np.zeros(len(self), np.intp))
        return Words(
            [each.strip() for each in self._distinct[place]], np.concatenate(self._codes[place])
        )

    def states_unit(self, place: int) -> bool:
        """In the header, in a row of units, or in the first cell."""
        in_cell = self.sample and re.search(r"[a-z°]\s*$", self.sample[place][0], re.I)
        return bool(self.table.headings[place].unit or in_cell)

    def holds_numbers(self, place: int) -> bool:
        return bool(self.sample) and any(map(NUMBER_LIKE.match, self.sample[place]))

    def doubt(self, text: str) -> None:
        self._doubts.append(f"{self.table.where()}: {text}")

    def doubts(self) -> list[str]:
        """About what was passed over, or perhaps should have been."""
        footer = [
            (line, f"{text!r} is text")
            for line, _, text in self._footer
            if re.search(r"\d", text)
            or (len(text.split()) == 1 and not re.match(r"(?i)end\b", text))
        ]
        doubts = [
            f"{self.table.where(line)}: {why}, and was passed over"
            for line, why in sorted(self._left_out + footer)[:_SHOWN]
        ]
        if (more := len(self._left_out) + len(footer) - _SHOWN) > 0:
            doubts.append(f"{self.table.path}: {more:,} more such rows were passed over")
        if self._ends_with_sums():
            doubts.append(
                f"{self.table.where(int(self.lines[-1]))}: this row is the sum of those above it. "
                "If it is a spreadsheet's total, take it out"
            )
        if others := self.table.other_sheets:
            doubts.append(
                f"{self.table.path}: the sheet {self.table.sheet!r} was read, and "
                f"{', '.join(map(repr, others))} passed over. To read another, save it by itself"
            )
        return doubts + self._doubts

    def _ends_with_sums(self) -> bool:
        """An even run such as 0, 10, 20, 30 does so by chance."""
        if len(self) < 3 or self._problems:
            return False
        columns = np.nan_to_num([self.numbers(at) for at in self._numeric], posinf=0, neginf=0)
        if not (len(columns) and np.allclose(columns[:, :-1].sum(1), columns[:, -1])):
            return False
        summed = columns[(np.count_nonzero(columns[:, :-1], axis=1) > 1) & (columns[:, -1] != 0)]
        return not np.allclose(np.diff(summed[:, -3:], 2), 0)

    def _chunks(self) -> Iterator[tuple[Indices, list[list[str]]]]:
        header = self.table.header
        lines = itertools.islice(
            text_lines(self.table.text, header.delimiter), header.last_line, None
        )
        reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True)
        while True:
            before = reader.line_num
            try:
                rows = list(itertools.islice(reader, _AT_ONCE))
            except csv.Error as error:
                raise self.table.refuse(error, header.last_line + reader.line_num) from None
            if not rows:
                return
            spans = np.ones(len(rows), np.intp)
            if reader.line_num - before > len(rows):
                spans += ["".join(each).count("\n") for each in rows]
            if (filled := np.array([bool(each) for each in rows])).any():
                yield (header.last_line + before + spans.cumsum())[filled], [*filter(None, rows)]

    def _columns(self, rows: list[list[str]]) -> list[Sequence[str]]:
        """One for each title at least."""
        columns: list[Sequence[str]] = list(itertools.zip_longest(*rows, fillvalue=""))
        return columns + [("",) * len(rows)] * (len(self.table.titles) - len(columns))

    def _add(self, lines: Indices, rows: list[list[str]]) -> Indices:
        """Gives the lines of the rows that it keeps."""
        columns = self._columns(rows)
        keep = np.ones(len(rows), bool)
        for at in sorted(self._unusual(columns)):
            keep[at] = self._is_data(int(lines[at]), [each.strip() for each in rows[at]])
        if self._footer and keep[lines > self._footer[0][0]].any():
            raise self._footer[0][1]
        if not keep.any():
            return lines[keep]
        if not keep.all():
            lines, columns = lines[keep], self._columns(list(itertools.compress(rows, keep)))
        if not self.sample:
            self.sample, self._decimal = columns, self._decimal_mark(columns)
        for at, parts in self._numbers.items():
            values, failed = cell_numbers(columns[at], self.table.headings[at], self._decimal)
            parts.append(values)
            for row, why in itertools.islice(failed.items(), 1):
                self._problems.setdefault(at, self.table.refuse(why, int(lines[row])))
        for at, distinct in self._distinct.items():
            codes = [distinct.setdefault(each, len(distinct)) for each in columns[at]]
            self._codes[at].append(np.array(codes, np.intp))
        return lines

    def _decimal_mark(self, columns: list[Sequence[str]]) -> str | None:
        by_kind: dict[bool, list[str]] = {True: [], False: []}
        for at in self._numeric:
            by_kind[self.table.headings[at].dimension is units.FREQUENCY] += columns[at]
        return decimal_mark(by_kind[True], by_kind[False])

    def _unusual(self, columns: list[Sequence[str]]) -> set[int]:
        """The rows that need a closer look. Whole columns are searched first, which is quick."""
        width, found = len(self.table.titles), set()
        lead = self._numeric[0] if self._numeric else None
        for place, cells in enumerate(columns):
            if place in self._numeric and place not in (0, lead):
                continue
            if place >= width:
                pattern = re.compile(r"\S")
            elif place == lead:
                pattern = re.compile(r"^(?![+-]?\.?\d)", re.M)
            elif place == 0:
                is_blank = "|$" if lead is None else ""
                pattern = re.compile(rf"^([^\w\n]{is_blank})|{_TOTAL.pattern}", re.I | re.M)
            else:
                pattern = _TOTAL
            if pattern.search("\n".join(set(cells) if place != lead else cells)):
                found |= {at for at, each in enumerate(cells) if pattern.search(each)}
        if self._last_total >= 0 or found or lead is None:
            labels = (columns[at] for at in range(width) if at not in self._numeric)
            for cells in labels:
                odd = {each for each in set(cells) if _STATISTIC.fullmatch(each)}
                odd |= {
                    cells_title
                    for cells_title in set(cells) & set(self.table.header.titles)
                    if cells_title
                }
                found |= {at for at, each in enumerate(cells) if each in odd} if odd else set()
        return found

    def _is_data(self, line: int, cells: list[str]) -> bool:
        table, text = self.table, " ".join(filter(None, cells))
        numbers = [cells[at] if at < len(cells) else "" for at in self._numeric]
        if not re.search(r"\w", text) or self._is_comment(cells, numbers):
            return False
        if cells in (table.header.titles, table.header.unit_cells):
            return False
        in_numbers = bool(numbers) and _STATISTIC.fullmatch(numbers[0])
        is_next = line == self._last_total + 1 and any(map(_STATISTIC.fullmatch, cells))
        if any(map(_TOTAL.match, cells)) or in_numbers or is_next:
            self._last_total = line
            self._left_out.append((line, f"{text[:60]!r} is a spreadsheet's total"))
            return False
        if numbers and (_SENTENCE.match(numbers[0]) or not any(numbers)):
            heading = table.headings[self._numeric[0]]
            why = cell_numbers(numbers[:1], heading, None)[1].get(0, f"{heading.key} is missing")
            self._footer.append((line, table.refuse(why, line), text[:60]))
            return False
        if any(cells[len(table.titles) :]):
            message = "has more cells than the header"
            if table.header.delimiter == ",":
                message += (
                    "; with commas between cells, decimals need a point, and thousands no comma"
                )
            raise table.refuse(message, line)
        return True

    def _is_comment(self, cells: list[str], numbers: list[str]) -> bool:
        """Neither a spreadsheet's #DIV/0! nor a name such as #3 makes its row a comment."""
        if not cells[0].startswith(("#", "!", "%", "//")):
            return False
        if 0 in self._numeric:
            return not _SPREADSHEET_ERROR.fullmatch(cells[0])
        return not any(map(NUMBER_LIKE.match, numbers))
