"""A column of cells as numbers, and the decimal mark that a table's cells show."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rangectl.formats.tables.headings import Heading
from rangectl.model import units

_NOT_PLAIN = re.compile(r"[^0-9eE+.inf \t\n-]")
_MARKS = (",", ".")
_SHOWS_DECIMAL = {
    mark: re.compile(
        rf"\d\{mark}(\d{{1,2}}|\d{{4,}})(?![\d,.])|(?<![\d,.])0\{mark}\d|\d\{mark}\d+e"
        rf"|\d\{other}\d{{3}}\{other}\d{{3}}|\d{{4}}\{mark}\d",
        re.I,
    )
    for mark, other in (_MARKS, _MARKS[::-1])
}


def cell_numbers(
    cells: Sequence[str], heading: Heading, decimal: str | None
) -> tuple[NDArray[np.float64], dict[int, str]]:
    """In the base unit, with NaN for an empty cell. Also, by index, why others are NaN."""
    dimension = heading.dimension or units.COUNT
    joined = "\n".join(cells)
    if decimal == "," and "." not in joined:
        joined = joined.replace(",", ".")
    if not (_NOT_PLAIN.search(joined) or (decimal == "," and "." in "".join(cells))):
        plain = (
            [each or "nan" for each in joined.split("\n")]
            if "" in cells or decimal == ","
            else cells
        )
        with contextlib.suppress(ValueError):
            if len(plain) == len(cells):
                return dimension.convert(np.array(plain, float), heading.unit), {}
    either_way = "±" if heading.key.endswith("uncertainty") else ""
    values: dict[str, float] = {}
    problems: dict[str, str] = {}
    for cell in set(cells):
        values[cell] = np.nan
        try:
            if text := cell.strip().removeprefix("'").removeprefix(either_way):
                values[cell] = units.parse_quantity(
                    text, dimension, bare=heading.unit, decimal=decimal
                )
        except ValueError as error:
            problems[cell] = f"{heading.key}: {error}"
    failed = {at: problems[each] for at, each in enumerate(cells) if each in problems}
    return np.array([values[each] for each in cells]), failed


def decimal_mark(frequencies: Sequence[str], others: Sequence[str]) -> str | None:
    """None unless the cells show it beyond doubt. Only frequencies run into thousands."""
    small = " ".join(others)
    sample = f"{' '.join(frequencies)} {small}"
    shown = [mark for mark in _MARKS if _SHOWS_DECIMAL[mark].search(sample)]
    shown = shown or [mark for mark in _MARKS if re.search(rf"\d\{mark}\d", small)]
    shown = shown or [
        other
        for mark, other in (_MARKS, _MARKS[::-1])
        if mark in sample
        and _is_in_order(frequencies, mark, "")
        and not _is_in_order(frequencies, mark, ".")
    ]
    return shown[0] if len(shown) == 1 else None


def _is_in_order(cells: Sequence[str], mark: str, instead: str) -> bool:
    """As 800, 900, 1.000 is, once its mark is taken out."""
    try:
        steps = np.diff(np.array([each.replace(mark, instead) for each in cells if each], float))
    except ValueError:
        return False
    return bool((steps > 0).all() or (steps < 0).all())
