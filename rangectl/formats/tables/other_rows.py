"""Lines among a table's rows that hold no values: comments, totals, and text at its end."""

import functools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from rangectl.formats.tables.cells import cell_numbers
from rangectl.formats.tables.header import NUMBER_LIKE, SPREADSHEET_ERROR
from rangectl.formats.tables.table import Table
from rangectl.polarization.ellipse import Real
from rangectl.system.errors import InputError

_SHOWN = 5
_TOTAL = re.compile(
    r"\W*((grand |sub-? ?)?totals?|summe|gesamt\w*|ergebnis|totale|totaal|итого|合计|合計|总计"
    r"|count|median|std\.? ?dev\w*|averages?|avg|mittelwert|moyenne|promedio)\W*(\(.*\))?",
    re.I,
)
_MAY_BE_TOTAL = re.compile(r"\W*(sums?|∑|σ|somme|suma|soma|mean|min(imum)?|max(imum)?)\W*", re.I)
"""A position may be called so too, such as a monopulse antenna's `sum`."""
_SENTENCE = re.compile(r"(?!nan\b|inf|null\b|none\b)[^\W\d_]{3}", re.I)
_NO_NUMBER = re.compile(r"^(?![+-]?\.?\d)", re.M)

Columns = Sequence[Sequence[str]]


class OtherRows:
    """Sees a table's lines in order, some thousands at a time."""

    def __init__(self, table: Table, numeric: list[int]) -> None:
        """`numeric` are the places of the columns of numbers that are read."""
        self._table, self._numeric = table, numeric
        self._left_out: list[tuple[int, str]] = []
        self._footer: list[tuple[int, InputError]] = []
        self._last_total, self._kept = -1, 0

    def is_past_the_end(self) -> bool:
        return bool(self._footer)

    def suspects(self, place: int, cells: Iterable[str]) -> set[str]:
        """The cells of a column of text that may mark a line as no row."""
        titles = self._table.header.titles
        return {
            each
            for each in set(cells)
            if (each[:1].isalpha() and (_TOTAL.fullmatch(each) or _MAY_BE_TOTAL.fullmatch(each)))
            or (not each[:1].isalnum() and each and (place == 0 or _TOTAL.fullmatch(each)))
            or (not self._numeric and place == 0 and each.strip() in ("", titles[0]))
        }

    def rows_among(
        self, lines: NDArray[np.intp], columns: Columns, earlier: Callable[[int], Real]
    ) -> NDArray[np.bool]:
        """`earlier` gives a column's numbers from the lines before these."""
        keep = np.ones(len(lines), bool)

        @functools.cache
        def values(place: int) -> tuple[Real, Real]:
            return earlier(place), cell_numbers(columns[place], self._table.headings[place], None)[
                0
            ]

        def sums_up(at: int) -> bool:
            pairs = (
                (np.r_[old, new[:at][keep[:at]]], new[at])
                for old, new in map(values, self._numeric)
            )
            return all(np.isnan(own) or _is_sum_or_mean(above, own) for above, own in pairs)

        for at in sorted(self._unusual(columns)):
            cells = [each[at].strip() for each in columns]
            is_first = not self._kept and not keep[:at].any()
            keep[at] = self._is_row(int(lines[at]), cells, is_first, functools.partial(sums_up, at))
        self._kept += int(keep.sum())
        if self._footer and keep[lines > self._footer[0][0]].any():
            raise self._footer[0][1]
        return keep

    def doubts(self) -> Iterator[str]:
        for line, why in self._left_out[:_SHOWN]:
            yield f"{self._table.where(line)}: {why}, and was passed over"
        if (more := len(self._left_out) - _SHOWN) > 0:
            yield f"{self._table.path}: {more:,} more such rows were passed over"

    def _unusual(self, columns: Columns) -> set[int]:
        """The lines that need a closer look. Whole columns are searched first, which is quick."""
        unusual: set[int] = set()
        for place, cells in enumerate(columns):
            if place >= len(self._table.titles):
                odd = {each for each in set(cells) if each.strip()}
            elif place not in self._numeric:
                odd = self.suspects(place, cells)
            elif place == self._numeric[0] and _NO_NUMBER.search("\n".join(cells)):
                odd = set(filter(_NO_NUMBER.match, cells))
            else:
                continue
            unusual |= {at for at, each in enumerate(cells) if each in odd} if odd else set()
        return unusual

    def _is_row(
        self, line: int, cells: list[str], is_first: bool, sums_up: Callable[[], bool]
    ) -> bool:
        table, text = self._table, " ".join(filter(None, cells))
        numbers = [cells[at] for at in self._numeric]
        if not re.search(r"\w", text) or self._is_comment(cells, numbers) or self._is_header(cells):
            return False
        if not is_first and self._is_total(line, cells, numbers, sums_up):
            self._last_total = line
            self._left_out.append((line, f"{text[:60]!r} is a spreadsheet's total"))
            return False
        if numbers and (_SENTENCE.match(numbers[0]) or not any(numbers)):
            heading = table.headings[self._numeric[0]]
            why = cell_numbers(numbers[:1], heading, None)[1].get(0, f"{heading.key} is missing")
            self._footer.append((line, table.refuse(why, line)))
            if not re.match(r"(?i)end\b\D*$", text):
                self._left_out.append((line, f"{text[:60]!r} is text"))
            return False
        if any(cells[len(table.titles) :]):
            message = "has more cells than the header"
            if table.header.delimiter == ",":
                message += (
                    "; with commas between cells, decimals need a point, and thousands no comma"
                )
            raise table.refuse(message, line)
        return True

    def _is_total(
        self, line: int, cells: list[str], numbers: list[str], sums_up: Callable[[], bool]
    ) -> bool:
        if any(map(_TOTAL.fullmatch, cells)) or any(map(_MAY_BE_TOTAL.fullmatch, numbers)):
            return True
        if not any(map(_MAY_BE_TOTAL.fullmatch, cells)):
            return False
        return line == self._last_total + 1 or (bool(numbers) and sums_up())

    def _is_header(self, cells: list[str]) -> bool:
        """Some programs repeat it above each block."""
        header, filled = self._table.header, [each for each in cells if each]
        again = (header.titles, header.unit_cells, header.group_cells)
        return any(filled == [each for each in row if each] for row in again) or (
            header.delimiter == " " and " ".join(filled) == " ".join(header.titles)
        )

    def _is_comment(self, cells: list[str], numbers: list[str]) -> bool:
        """Neither a spreadsheet's #DIV/0! nor a name such as #3 makes its row a comment."""
        if not cells[0].startswith(("#", "!", "%", "//")):
            return False
        if 0 in self._numeric:
            return not SPREADSHEET_ERROR.fullmatch(cells[0])
        return not any(map(NUMBER_LIKE.match, numbers))


def _is_sum_or_mean(above: Real, value: float) -> bool:
    total = np.nansum(above)
    return len(above) > 1 and bool(
        np.isclose(value, [total, total / len(above)], 1e-3, 0.006).any()
    )


def ends_with_sums(columns: Sequence[Real]) -> bool:
    """As a total with no label does. An even run such as 0, 10, 20, 30 does so by chance."""
    with np.errstate(invalid="ignore"):
        if not all(
            len(each) > 2 and np.isclose(np.nansum(each[:-1]), np.nan_to_num(each[-1]))
            for each in columns
        ):
            return False
    filled = [each for each in columns if np.nan_to_num(each[-1])]
    adds_two = any(np.count_nonzero(np.nan_to_num(each[:-1])) > 1 for each in filled)
    return adds_two and not all(np.isclose(np.diff(each[-3:], 2), 0) for each in filled)
