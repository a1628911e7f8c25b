"""The rows below a table's header, as arrays."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rangectl.formats.tables.cells import cell_numbers, decimal_mark
from rangectl.formats.tables.header import NUMBER_LIKE
from rangectl.formats.tables.other_rows import OtherRows, ends_with_sums
from rangectl.formats.tables.table import Table
from rangectl.model import units
from rangectl.model.arrays import Indices
from rangectl.polarization.ellipse import Real
from rangectl.system.errors import InputError
from rangectl.system.text import cut_short

MAX_ROWS = 5_000_000
_AT_ONCE = 5000


class Words(NamedTuple):
    """A column of text."""

    distinct: list[str]
    codes: Indices
    """For each row, an index into `distinct`."""

    def __call__(self, row: int) -> str:
        return self.distinct[int(self.codes[row])]


class Rows:
    def __init__(
        self,
        table: Table,
        places: Iterable[int],
        most: int = MAX_ROWS,
        what: str = "rows",
        *,
        near_hz: Real | None = None,
    ) -> None:
        """Reads the columns at `places`. More rows than `most`, which are `what`, are refused.

        `near_hz` are frequencies that the table should cover, which may show what 2,400 means.
        """
        self._near_hz = near_hz
        self.table, wanted = table, sorted(set(places))
        numeric = [at for at in wanted if at in table.headings and table.headings[at].dimension]
        self._numbers: dict[int, list[Real]] = {at: [] for at in numeric}
        self._codes: dict[int, list[Indices]] = {at: [] for at in wanted if at not in numeric}
        self._distinct: dict[int, dict[str, int]] = {at: {} for at in self._codes}
        self._problems: dict[int, InputError] = {}
        """The first in each column, which is raised only if that column is asked for."""
        self._others = OtherRows(table, numeric)
        self._decimal: str | None = None
        self.sample: list[Sequence[str]] = []
        """The first few thousand cells of each column."""
        too_many = table.refuse(f"there are more than the limit of {most:,} {what}")
        if _surely_more(table, most):
            raise too_many
        self.lines = np.concatenate([np.zeros(0, np.intp), *self._read()])
        if len(self.lines) > most:
            raise too_many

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
            return np.broadcast_to(np.nan, len(self))
        if place in self._problems:
            raise self._problems[place]
        return self.readable(place)

    def readable(self, place: int) -> Real:
        """As `numbers`, with NaN too for a cell that is no number."""
        if len(parts := self._numbers[place]) != 1:
            parts[:] = [np.concatenate([np.zeros(0), *parts])]
        return parts[0]

    def needed(self, place: int) -> Real:
        """As `numbers`, for a column that may have no empty cell."""
        values = self.numbers(place)
        self.refuse_any(np.isnan(values), f"{self.table.headings[place].key} is missing")
        return values

    def words(self, place: int | None) -> Words:
        if place is None or not len(self):
            return Words([""], np.zeros(len(self), np.intp))
        distinct = [each.strip() for each in self._distinct[place]]
        return Words(distinct, np.concatenate(self._codes[place]))

    def states_unit(self, place: int) -> bool:
        """In the header, in a row of units, or in the first cell."""
        in_cell = self.sample and re.search(r"[a-z°]\s*$", self.sample[place][0], re.I)
        return bool(self.table.headings[place].unit or in_cell)

    def holds_numbers(self, place: int) -> bool:
        return bool(self.sample) and any(map(NUMBER_LIKE.match, self.sample[place]))

    def doubts(self) -> Iterator[str]:
        """About what was passed over, or perhaps should have been."""
        table = self.table
        yield from self._others.doubts()
        if ends_with_sums([self.readable(at) for at in self._numbers]):
            yield (
                f"{table.where(int(self.lines[-1]))}: this row is the sum of those above it. "
                "If it is a spreadsheet's total, take it out"
            )
        yield from (f"{table.where(int(self.lines[-1]))}: {each}" for each in cut_short(table.text))
        if table.other_sheets:
            yield (
                f"{table.path}: the sheet {table.sheet!r} was read, and "
                f"{', '.join(map(repr, table.other_sheets))} passed over. To read another, save it "
                "by itself"
            )

    def _read(self) -> Iterator[Indices]:
        """Gives the lines of the rows that it keeps."""
        header = self.table.header
        done = header.last_line
        rest = itertools.islice(_lines(self.table.text, header.delimiter), done, None)
        while texts := list(itertools.islice(rest, _AT_ONCE)):
            if self._add_plain(texts):
                yield done + 1 + np.arange(len(texts))
                done += len(texts)
                continue
            # A quoted cell may run on into the lines that follow.
            reader = csv.reader(
                itertools.chain(texts, rest), delimiter=header.delimiter, skipinitialspace=True
            )
            lines, rows = [], []
            try:
                while reader.line_num < len(texts):
                    if cells := next(reader):
                        lines.append(done + reader.line_num)
                        rows.append(cells)
            except csv.Error as error:
                raise self.table.refuse(error, done + reader.line_num) from None
            done += reader.line_num
            if rows:
                yield self._add(np.array(lines), rows)

    def _add_plain(self, texts: list[str]) -> bool:
        """Several times faster than `_add`, for lines that are all rows, with plain numbers."""
        whole, delimiter = "".join(texts), self.table.header.delimiter
        if not self.sample or self._others.is_past_the_end() or '"' in whole or not whole.strip():
            return False
        if has_commas := self._decimal == ",":
            if "." in whole or delimiter == ",":
                return False
            texts = whole.replace(",", ".").removesuffix("\n").split("\n")
        kinds = [
            ("", float if at in self._numbers else object) for at in range(len(self.table.titles))
        ]
        try:
            records = np.loadtxt(texts, kinds, None, delimiter.strip(" ") or None, ndmin=1)
        except ValueError:
            return False
        columns = [records[name] for name in records.dtype.names or ()]
        words = {at: each.tolist() for at, each in enumerate(columns) if at not in self._numbers}
        if (
            len(records) != len(texts)
            or any(np.isnan(columns[at]).any() for at in self._numbers)
            or any(
                self._others.suspects(at, map(str.strip, set(each))) for at, each in words.items()
            )
            or (has_commas and any("." in "".join(words[at]) for at in self._codes))
        ):
            return False
        for at, parts in self._numbers.items():
            heading = self.table.headings[at]
            parts.append((heading.dimension or units.COUNT).convert(columns[at], heading.unit))
        for at in self._codes:
            self._add_words(at, words[at])
        return True

    def _add(self, lines: Indices, rows: list[list[str]]) -> Indices:
        columns: list[Sequence[str]] = list(itertools.zip_longest(*rows, fillvalue=""))
        columns += [("",) * len(rows)] * (len(self.table.titles) - len(columns))
        keep = self._others.rows_among(lines, columns, self.readable)
        if not keep.all():
            lines, columns = lines[keep], [[*itertools.compress(each, keep)] for each in columns]
        if not len(lines):
            return lines
        if not self.sample:
            self.sample, self._decimal = columns, self._decimal_mark(columns)
        for at, parts in self._numbers.items():
            values, failed = cell_numbers(columns[at], self.table.headings[at], self._decimal)
            parts.append(values)
            for row, why in itertools.islice(failed.items(), 1):
                self._problems.setdefault(at, self.table.refuse(why, int(lines[row])))
        for at in self._codes:
            self._add_words(at, columns[at])
        return lines

    def _add_words(self, place: int, cells: Sequence[str]) -> None:
        distinct = self._distinct[place]
        for each in dict.fromkeys(cells):
            distinct.setdefault(each, len(distinct))
        self._codes[place].append(np.fromiter(map(distinct.__getitem__, cells), np.intp))

    def _decimal_mark(self, columns: list[Sequence[str]]) -> str | None:
        by_kind: dict[bool, list[str]] = {True: [], False: []}
        for at in self._numbers:
            by_kind[self.table.headings[at].dimension is units.FREQUENCY] += columns[at]
        if mark := decimal_mark(by_kind[True], by_kind[False]):
            return mark
        covering = [each for each in ",." if self._covers(columns, each)]
        return covering[0] if len(covering) == 1 else None

    def _covers(self, columns: list[Sequence[str]], decimal: str) -> bool:
        """Whether, with this decimal mark, the frequencies reach into `near_hz`."""
        if self._near_hz is None:
            return False
        for at in self._numbers:
            if (heading := self.table.headings[at]).dimension is units.FREQUENCY:
                read_hz, failed = cell_numbers(columns[at], heading, decimal)
                low, high = np.fmin.reduce(read_hz), np.fmax.reduce(read_hz)
                return not failed and bool(
                    low <= np.max(self._near_hz) and high >= np.min(self._near_hz)
                )
        return False


def _surely_more(table: Table, most: int) -> bool:
    """Quickly, by the lines that hold a digit."""
    most += table.header.last_line
    if table.text.count("\n") <= most:
        return False
    return next(itertools.islice(re.finditer(r"\d.*", table.text), most, None), None) is not None


def _lines(text: str, delimiter: str) -> Iterator[str]:
    """A piece at a time, since StringIO takes four bytes for each character."""

    def pieces() -> Iterator[io.StringIO]:
        start = 0
        while start < len(text):
            stop = text.find("\n", start + 1_000_000) + 1 or len(text)
            yield io.StringIO(
                text[start:stop].replace("\t", " ") if delimiter == " " else text[start:stop]
            )
            start = stop

    return itertools.chain.from_iterable(pieces())
