"""Tables of text or workbooks, as people, spreadsheets and instruments save them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

from rangectl.formats.tables import workbook
from rangectl.formats.tables.header import Header, find_header
from rangectl.formats.tables.headings import Heading, Understand, words_of
from rangectl.system.errors import InputError
from rangectl.system.text import MAX_TABLE_BYTES, ZIP_MARK, as_text, read_bytes

_FORMULA_AHEAD = r"""(?=['" ]*[=+@\t\r-])"""


class NoHeader(InputError):
    """No line of a table names its columns."""


def read_pages(path: Path) -> dict[str, str]:
    """The text of each sheet of a workbook, by name. Any other file, and a workbook of one
    sheet, is one page with no name."""
    raw = read_bytes(path, MAX_TABLE_BYTES)
    if not raw.startswith(ZIP_MARK):
        return {"": as_text(raw, path)}
    sheets = workbook.sheets(raw, path)
    return sheets if len(sheets) > 1 else {"": "".join(sheets.values())}


class Table:
    """Its header. `rows.Rows` reads what is below."""

    def __init__(self, path: Path, text: str, header: Header, understand: Understand) -> None:
        self.path, self.text, self.header = path, text, header
        self.sheet = ""
        self.other_sheets: list[str] = []
        """Those that hold such a table too."""
        self.titles = header.full_titles()
        self.headings: dict[int, Heading] = {}
        """Of the columns that were understood, by their place."""
        for place, (own, full) in enumerate(zip_longest(header.grouped_titles(), self.titles)):
            heading = understand(own or "")
            if own != full:
                heading = self._with_unit(place, heading, understand(full))
            if heading:
                self.headings[place] = heading

    @classmethod
    def of(
        cls,
        path: Path,
        pages: dict[str, str],
        understand: Understand,
        example: str,
        sheet: str = "",
    ) -> "Table":
        """Of several sheets: that with the plan's columns, that called `sheet`, or the first that
        names the most columns.

        `example` is a good header, for messages.
        """
        headers = {name: find_header(text, path, understand) for name, text in pages.items()}
        by_sheet = {name: each for name, each in headers.items() if each}
        if not by_sheet:
            raise NoHeader(f"{path}:1: no header line was found; it needs one like {example}")
        whole = [name for name, each in by_sheet.items() if each.is_whole]

        def merit(name: str) -> tuple[bool, ...]:
            headings = filter(None, map(understand, by_sheet[name].full_titles()))
            is_stated = any(each.rank < 0 for each in headings)
            return is_stated, words_of(name) == words_of(sheet), not name.endswith(workbook.HIDDEN)

        name = max(whole or by_sheet, key=lambda each: (merit(each), by_sheet[each].known))
        table = cls(path, pages[name], by_sheet[name], understand)
        table.sheet = name if len(pages) > 1 else ""
        table.other_sheets = [
            each for each in whole if each != name and words_of(name) != words_of(sheet)
        ]
        return table

    def _with_unit(self, place: int, alone: Heading | None, full: Heading | None) -> Heading | None:
        """For a column with a cell in the row of units."""
        if alone is None or alone.dimension is None:
            return full or alone
        cell, scales = self.header.unit_cells[place], alone.dimension.scales
        unit, line = "".join(words_of(cell)), self.header.last_line
        if alone.unit and unit in scales:
            offsets = alone.dimension.offsets
            if (scales[unit], offsets.get(unit)) != (
                scales.get(alone.unit),
                offsets.get(alone.unit),
            ):
                raise self.refuse(f"{alone.key}: the unit {cell!r} differs from the header's", line)
            return alone
        if full is None and unit in scales:
            return replace(alone, unit=unit)
        if full is None:
            why = f"{cell!r} is not {alone.dimension.name}, nor its unit"
            raise self.refuse(f"{alone.key}: {why}", line)
        return full

    @property
    def name(self) -> str:
        return f"{self.path}[{self.sheet}]" if self.sheet else str(self.path)

    def where(self, line: int | None = None) -> str:
        """The header's line, unless another is given."""
        return f"{self.name}:{line or self.header.line}"

    def refuse(self, message: object, line: int | None = None) -> InputError:
        return InputError(f"{self.where(line)}: {message}")

    def has(self, key: str) -> bool:
        return any(each.key == key for each in self.headings.values())

    def places(self, keys: Iterable[str]) -> dict[str, int]:
        """The column of each of these keys that has one."""
        by_key = {
            key: [at for at, each in self.headings.items() if each.key == key] for key in keys
        }
        return {key: self.only(places) for key, places in by_key.items() if places}

    def best(self, places: Sequence[int]) -> list[int]:
        least = min((self.headings[at].rank for at in places), default=0)
        return [at for at in places if self.headings[at].rank == least]

    def only(self, places: Sequence[int], advice: str = "") -> int:
        """The best of several columns that mean the same."""
        first, *others = self.best(places)
        if others:
            both = f"{self.titles[first]!r} and {self.titles[others[0]]!r}"
            raise self.refuse(f"there are two {self.headings[first].key} columns: {both}{advice}")
        return first

    def require(self, keys: Sequence[str], advice: str = "") -> None:
        unknown = [each for at, each in enumerate(self.titles) if each and at not in self.headings]
        others = f"; these were not understood: {', '.join(unknown)}" if unknown else ""
        for key in keys:
            if not self.has(key):
                raise self.refuse(f"there is no {key} column{advice}{others}")

    def title_block(self) -> list[str]:
        """The lines above the header."""
        start, lines = 0, []
        for _ in range(self.header.line - 1):
            stop = self.text.index("\n", start)
            lines.append(self.text[start:stop])
            start = stop + 1
        return lines

    def passed_over(self, used: Iterable[int]) -> list[int]:
        """The places of the titled columns that are not among `used`."""
        taken = set(used)
        return [at for at, title in enumerate(self.titles) if title and at not in taken]

    def describe(self, places: dict[str, int]) -> str:
        """Which column gave what, for `check`."""
        taken = ", ".join(f"{key} from {self.titles[at]!r}" for key, at in places.items())
        others = ", ".join(repr(self.titles[at]) for at in self.passed_over(places.values()))
        sheet = f"sheet {self.sheet!r}; " if self.sheet else ""
        return f"{sheet}{taken}; passed over {others}" if others else sheet + taken


def as_cell(name: str) -> str:
    """A name that a spreadsheet will show as text, and never run as a formula.

    Where decimals have a comma, a spreadsheet starts a new cell at each semicolon.
    """
    return re.sub(f"(^|;){_FORMULA_AHEAD}", r"\1'", name)


def from_cell(cell: str) -> str:
    return re.sub(f"(^|;)'{_FORMULA_AHEAD}", r"\1", cell)
