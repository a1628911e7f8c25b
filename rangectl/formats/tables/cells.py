"""A column of cells as numbers, and the decimal mark that a table's cells show."""

import contextlib
import re
from collections.abc import Iterable, Sequence

import numpy as np

from rangectl.formats.tables.headings import Heading
from rangectl.model import units
from rangectl.polarization.ellipse import Real

_NOT_PLAIN = {
    decimal: re.compile(rf"[^0-9eE+inf{decimal or '.'} \t\n-]") for decimal in (",", ".", None)
}
_SHOWS_DECIMAL = {
    mark: re.compile(
        rf"\d\{mark}(\d{{1,2}}|\d{{4,}})(?![\d,.])|(?<![\d,.])0\{mark}\d|\d\{mark}\d+e"
        rf"|\d\{other}\d{{3}}\{other}\d{{3}}|\d{{4}}\{mark}\d",
        re.I,
    )
    for mark, other in (",.", ".,")
}


def cell_numbers(
    cells: Sequence[str], heading: Heading, decimal: str | None
) -> tuple[Real, tuple[int, str] | None]:
    """Return values in the base unit, and the index and cause of the first that is no number.

    That cell is NaN, and so is an empty one.
    """
    dimension, joined = heading.dimension or units.COUNT, "\n".join(cells)
    if not _NOT_PLAIN[decimal].search(joined):
        with contextlib.suppress(ValueError):
            plain = [each or "nan" for each in joined.replace(",", ".").split("\n")]
            if len(plain) == len(cells):
                return heading.convert(np.array(plain, float)), None
    either_way = "±" if heading.key.endswith("uncertainty") else ""
    values, problem = dict.fromkeys(cells, np.nan), None
    for cell in values:
        try:
            if text := cell.strip().removeprefix("'").removeprefix(either_way):
                values[cell] = units.parse_quantity(
                    text, dimension, bare=heading.unit, decimal=decimal
                )
        except ValueError as error:
            problem = problem or (cells.index(cell), f"{heading.key}: {error}")
    return np.array([values[each] for each in cells]), problem


def decimal_mark(columns: Iterable[tuple[Heading, Sequence[str]]]) -> str | None:
    """Return the mark that the cells show beyond doubt. Only frequencies run into thousands."""
    texts = {True: "", False: ""}
    for heading, cells in columns:
        texts[heading.dimension is units.FREQUENCY] += f" {' '.join(cells)} "
    frequencies, others = texts.values()
    if "." in others and "," not in frequencies + others:
        return "."
    shown = [mark for mark, sign in _SHOWS_DECIMAL.items() if sign.search(frequencies + others)]
    shown = shown or [mark for mark in ",." if re.search(rf"\d\{mark}\d", others)]
    if not shown and re.search(r" \d{3} ", frequencies):
        # Beside 900, the mark in 1.000 groups thousands.
        shown = [mark for mark, other in (",.", ".,") if other in frequencies]
    return shown[0] if len(shown) == 1 else None
