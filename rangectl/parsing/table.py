"""Tables of text, as people and spreadsheets save them."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rangectl.errors import InputError
from rangectl.parsing import units
from rangectl.parsing.text import MAX_TABLE_BYTES, plain_signs, read_text

_DELIMITERS = (";", ",", "\t", "|", " ")
"""The first also serves a table of one column, in which a comma is a decimal mark."""
_HEADER_WITHIN_LINES = 100
_FORMULA_AHEAD = r"""(?=['" ]*[=+@\t\r-])"""
_SPREADSHEET_ERROR = re.compile(r"#([A-ZÜ]\S*[!?]|N/?[A-Z]|#{2,})")
_COMMA_DECIMAL = re.compile(r"\d,(\d{1,2}|\d{4,})(?![\d,.])|(?<![\d,.])0,\d")
_POINT_DECIMAL = re.compile(r"\d\.(\d{1,2}|\d{4,})(?![\d,.])|(?<![\d,.])0\.\d")


@dataclass(frozen=True)
class Column:
    names: tuple[str, ...]
    """What a header may call it, in lower case, with underscores and without its unit."""
    dimension: units.Dimension | None = None
    repeatable: bool = False
    with_unit: tuple[str, ...] = ()
    """Names that mean this column only beside one of its units, as in S21 (dB) or dB(S21)."""


@dataclass(frozen=True, slots=True)
class Row:
    table: "Table"
    line: int
    cells: list[str]

    def refuse(self, message: object) -> InputError:
        return InputError(f"{self.table.path}:{self.line}: {message}")

    def text(self, key: str) -> str:
        """Empty if the table has no such column."""
        index = self.table.places.get(key, len(self.cells))
        return self.cells[index] if index < len(self.cells) else ""

    def number(self, key: str) -> float | None:
        """In the column's base unit; None for an empty cell."""
        text, table = self.text(key), self.table
        if not text:
            return None
        dimension = table.columns[key].dimension or units.COUNT
        bare = table.scales.get(key, 1.0)
        try:
            return units.parse_quantity(
                text.removeprefix("'"), dimension, bare=bare, decimal=table.decimal
            )
        except ValueError as error:
            raise self.refuse(f"{key}: {error}") from None


class Table:
    def __init__(
        self, path: Path, columns: Mapping[str, Column], example: str, text: str | None = None
    ) -> None:
        """`example` is a good header, for messages. `text` is the file's, if already read."""
        self.path = path
        self.columns = columns
        self._text = read_text(path, MAX_TABLE_BYTES) if text is None else text
        self.header_line, self._delimiter, header = self._find_header(example)
        self._width = len(header)
        self.places: dict[str, int] = {}
        self.titles: dict[str, str] = {}
        self.scales: dict[str, float] = {}
        self.unknown: dict[int, str] = {}
        """The titles that were not understood, by their place."""
        for index, title in enumerate(header):
            if (column := self._column(title)) is None:
                self.unknown |= {index: title} if title else {}
            elif column[0] not in self.places:
                self.titles[column[0]] = title
                self.places[column[0]] = index
                self.scales |= {column[0]: column[1]} if column[1] else {}
            elif not columns[column[0]].repeatable:
                raise self.refuse(
                    f"there are two {column[0]} columns: {self.titles[column[0]]!r} and {title!r}"
                )
        self._numeric = [key for key in self.places if columns[key].dimension]
        self._last_header_line = self.header_line
        self._take_units_row()
        self.decimal = self._decimal_mark()

    def refuse(self, message: str) -> InputError:
        return InputError(f"{self.path}:{self.header_line}: {message}")

    def _lines(self, delimiter: str) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(self._text), delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                yield reader.line_num, [each.strip() for each in cells]
        except csv.Error as error:
            raise InputError(f"{self.path}:{reader.line_num}: {error}") from None

    def _find_header(self, example: str) -> tuple[int, str, list[str]]:
        """The line, and the way to split it, that names the most columns."""
        plain = ((each, *line) for each in _DELIMITERS for line in self._first_lines(each))
        # Only as a last resort, or a comment could pass for the header.
        spaced = ((" ", line, _joined_titles(cells)) for line, cells in self._first_lines(" "))
        for candidates in (plain, spaced):
            best: tuple[int, int, str, list[str]] = (0, 0, "", [])
            for delimiter, line, cells in candidates:
                known = len({column[0] for each in cells if (column := self._column(each))})
                # A title that mentions a column is no header.
                prose = delimiter == " " and known < len([each for each in cells if each])
                if known > best[0] and not prose:
                    best = (known, line, delimiter, cells)
            if best[0]:
                return best[1:]
        raise InputError(f"{self.path}:1: no header line was found; it needs one like {example}")

    def _first_lines(self, delimiter: str) -> Iterator[tuple[int, list[str]]]:
        return itertools.islice(self._lines(delimiter), _HEADER_WITHIN_LINES)

    def _column(self, title: str) -> tuple[str, float | None] | None:
        """Its key, and the size of its unit if it names one."""
        words = _words(title)
        for key, column in self.columns.items():
            scales = column.dimension.scales if column.dimension else {}
            if "_".join(words) in column.names:
                return key, None
            stem = "_".join(words[:-1]).removesuffix("_in")
            if words and words[-1] in scales and stem in (*column.names, *column.with_unit):
                return key, scales[words[-1]]
            if words and words[0] in scales and "_".join(words[1:]) in column.with_unit:
                return key, scales[words[0]]
        return None

    def _take_units_row(self) -> None:
        """Units may stand in a row of their own, under the names."""
        row = next(iter(self), None)
        if row is None or any(re.search(r"\d", row.text(key)) for key in self._numeric):
            return
        for key in self._numeric:
            dimension = self.columns[key].dimension or units.COUNT
            unit = "".join(_words(row.text(key)))
            if unit and unit not in dimension.scales:
                raise row.refuse(f"{key}: {row.text(key)!r} is not {dimension.name}, nor its unit")
            if (
                unit
                and self.scales.setdefault(key, dimension.scales[unit]) != dimension.scales[unit]
            ):
                raise row.refuse(f"{key}: the unit {row.text(key)!r} differs from the header's")
            if unit or row.text(key) == "-":
                self._last_header_line = row.line

    def states_unit(self, key: str) -> bool:
        """In the header, in a row of units, or in the first cell."""
        first = next(iter(self), None)
        return key in self.scales or bool(first and re.search(r"[a-z°]$", first.text(key), re.I))

    def most_rows(self) -> int:
        """Quickly, and never too few: the lines below the header that hold a digit."""
        below = self._text.split("\n", self._last_header_line)[-1]
        return sum(1 for _ in re.finditer(r"\d.*", below))

    def _is_comment(self, cells: list[str]) -> bool:
        """Neither a spreadsheet's #DIV/0! nor a name such as #3 makes its row a comment."""
        if not cells[0].startswith("#"):
            return False
        if any(self.places[key] == 0 for key in self._numeric):
            return not _SPREADSHEET_ERROR.fullmatch(cells[0])
        numbers = (cells[at] for key in self._numeric if (at := self.places[key]) < len(cells))
        return not any(re.match(r"\W?\d", each) for each in numbers)

    def _decimal_mark(self) -> str | None:
        """None unless some number shows it beyond doubt."""
        rows = itertools.islice(self, 5000)
        sample = " ".join(row.text(key) for row in rows for key in self._numeric)
        comma, point = _COMMA_DECIMAL.search(sample), _POINT_DECIMAL.search(sample)
        return None if bool(comma) == bool(point) else "," if comma else "."

    def __iter__(self) -> Iterator[Row]:
        for line, cells in self._lines(self._delimiter):
            if line <= self._last_header_line or not any(cells) or self._is_comment(cells):
                continue
            row = Row(self, line, cells)
            if any(cells[self._width :]):
                message = "has more cells than the header"
                if self._delimiter == ",":
                    message += "; with commas between cells, decimals need a point"
                raise row.refuse(message)
            yield row

    def require(self, keys: Sequence[str], advice: str = "") -> None:
        for key in keys:
            if key not in self.places:
                others = f"; these were not understood: {', '.join(self.unknown.values())}"
                raise self.refuse(
                    f"there is no {key} column{advice}{others if self.unknown else ''}"
                )


def _joined_titles(cells: list[str]) -> list[str]:
    """Between spaces, a unit in brackets is no column of its own, nor is a comment's mark."""
    titles: list[str] = []
    for cell in cells[1:] if cells[:1] in (["#"], ["!"], ["%"]) else cells:
        if titles and cell.startswith(("(", "[")):
            titles[-1] += f" {cell}"
        else:
            titles.append(cell)
    return titles


def _words(title: str) -> list[str]:
    return re.findall(r"[^\W_]+|°", plain_signs(title).lower())


def as_cell(name: str) -> str:
    """A name that a spreadsheet will show as text, and never run as a formula.

    Where decimals have a comma, a spreadsheet starts a new cell at each semicolon.
    """
    return re.sub(f"(^|;){_FORMULA_AHEAD}", r"\1'", name)


def from_cell(cell: str) -> str:
    return re.sub(f"(^|;)'{_FORMULA_AHEAD}", r"\1", cell)
