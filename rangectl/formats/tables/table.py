"""A table's columns: what each one means, and which of several is used."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice, zip_longest
from pathlib import Path

from rangectl.formats.doubts import near_miss
from rangectl.formats.tables import workbook
from rangectl.formats.tables.header import Header, find_header
from rangectl.formats.tables.headings import AXIS_COLUMNS, Heading, HeadingOf, words_of
from rangectl.system.errors import InputError
from rangectl.system.text import MAX_TABLE_BYTES, ZIP_MARK, as_text, read_bytes

_FORMULA_AHEAD = r"""(?=['" ]*[=+@\t\r-])"""


class NoHeader(InputError):
    """No line of a table names its columns."""


def read_pages(path: Path) -> dict[str, str]:
    """Return the text of each sheet by its name. A file of one page gives it no name."""
    raw = read_bytes(path, MAX_TABLE_BYTES)
    if not raw.startswith(ZIP_MARK):
        return {"": as_text(raw, path)}
    sheets = workbook.sheets(raw, path)
    return sheets if len(sheets) > 1 else {"": "".join(sheets.values())}


class Table:
    """This is a table's header. `Rows` reads what is below it."""

    def __init__(
        self, path: Path, text: str, header: Header, heading_of: HeadingOf, sheet: str = ""
    ) -> None:
        self.path, self.text, self.header, self.sheet = path, text, header, sheet
        self.other_sheets: list[str] = []
        """These sheets could as well be the one that was meant."""
        self.titles = header.titles()
        self.headings: dict[int, Heading] = {}
        """Each column that was understood has a heading, by its place."""
        for place, (own, full) in enumerate(zip_longest(header.names, self.titles, fillvalue="")):
            heading = heading_of(own)
            if own != full:
                heading = self._with_unit(place, heading, heading_of(full))
            if heading:
                self.headings[place] = heading

    @classmethod
    def of(
        cls, path: Path, pages: dict[str, str], heading_of: HeadingOf, example: str, sheet: str = ""
    ) -> "Table":
        """Find the table in a file. `example` is a good header, for messages.

        Of several sheets, it takes the one with the plan's columns, the one called `sheet`, or
        the first that names the most columns.
        """
        headers = {name: find_header(text, path, heading_of) for name, text in pages.items()}
        found = {name: each for name, each in headers.items() if each}
        if not found:
            raise NoHeader(f"{path}:1: no header line was found; it needs one like {example}")

        def merit(name: str) -> tuple[int, ...]:
            header, is_shown = found[name], not name.endswith(workbook.HIDDEN)
            is_stated = any(each and each.rank < 0 for each in map(heading_of, header.titles()))
            is_named = words_of(name) == words_of(sheet)
            return header.is_whole, is_stated, is_named, is_shown, header.known

        name = max(found, key=merit)
        table = cls(path, pages[name], found[name], heading_of, name)
        if words_of(name) == words_of(sheet):
            return table

        def keys(name: str) -> set[str]:
            return {each.key for each in map(heading_of, found[name].titles()) if each}

        # A rival has values of the same kind, and against frequency if this sheet has.
        values = keys(name) - {"frequency", *AXIS_COLUMNS} or keys(name)
        table.other_sheets = [
            each
            for each in found
            if merit(each)[:4] == merit(name)[:4]
            and pages[each] != table.text
            and keys(each) & values
            and keys(each) >= keys(name) & {"frequency"}
        ]
        own, wanted = ("".join(words_of(each)) for each in (name, sheet))
        if near_miss(own, [wanted]) and wanted not in own and own not in wanted:
            table.other_sheets.append(sheet)
        return table

    def _with_unit(self, place: int, alone: Heading | None, full: Heading | None) -> Heading | None:
        """Return the heading of a column that has a cell in the row of units."""
        if alone is None or (dimension := alone.dimension) is None:
            return full or alone
        cell = self.header.unit_cells[place]
        unit, scales = "".join(words_of(cell)), dimension.scales
        if alone.unit and unit in scales:
            if len({(scales.get(u), dimension.offsets.get(u)) for u in (unit, alone.unit)}) == 1:
                return alone
            why = f"the unit {cell!r} differs from the header's"
        elif full or unit in scales:
            return full or replace(alone, unit=unit)
        else:
            why = f"{cell!r} is not {dimension.name}, nor its unit"
        raise self.refuse(f"{alone.key}: {why}", self.header.last_line)

    @property
    def name(self) -> str:
        return f"{self.path}[{self.sheet}]" if self.sheet else str(self.path)

    def where(self, line: int | None = None) -> str:
        """Name the file and a line, which is the header's unless another is given."""
        return f"{self.name}:{line or self.header.line}"

    def refuse(self, message: object, line: int | None = None) -> InputError:
        return InputError(f"{self.where(line)}: {message}")

    def has(self, key: str) -> bool:
        return bool(self.every(key))

    def every(self, *keys: str) -> list[int]:
        """Return the places of all the columns with these keys."""
        return [at for at, each in self.headings.items() if each.key in keys]

    def places(self, keys: Iterable[str]) -> dict[str, int]:
        """Return the column of each of these keys that has one."""
        return {key: self.only(self.every(key)) for key in keys if self.has(key)}

    def best(self, places: Sequence[int]) -> list[int]:
        least = min((self.headings[at].rank for at in places), default=0)
        return [at for at in places if self.headings[at].rank == least]

    def only(self, places: Sequence[int], advice: str = "") -> int:
        """Return the best of several columns that mean the same, and refuse a tie."""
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
        """Return the lines above the header."""
        lines = islice(re.finditer(r"(.*)\n", self.text), self.header.line - 1)
        return [each[1] for each in lines]

    def passed_over(self, used: Iterable[int]) -> list[int]:
        """Return the places of the titled columns that are not among `used`."""
        taken = set(used)
        return [at for at, title in enumerate(self.titles) if title and at not in taken]

    def describe(self, places: dict[str, int]) -> str:
        """Say which column gave what, for `check`."""
        taken = ", ".join(f"{key} from {self.titles[at]!r}" for key, at in places.items())
        others = ", ".join(repr(self.titles[at]) for at in self.passed_over(places.values()))
        sheet = f"sheet {self.sheet!r}; " if self.sheet else ""
        return f"{sheet}{taken}; passed over {others}" if others else sheet + taken


def as_cell(name: str) -> str:
    """Return a name as a cell that a spreadsheet shows as text, and never runs as a formula.

    Where decimals have a comma, a spreadsheet starts a new cell at each semicolon.
    """
    return re.sub(f"(^|;){_FORMULA_AHEAD}", r"\1'", name)


def from_cell(cell: str) -> str:
    return re.sub(f"(^|;)'{_FORMULA_AHEAD}", r"\1", cell)
