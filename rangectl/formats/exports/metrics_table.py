"""The tables of `metrics`, as CSV or as a workbook."""

import csv
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rangectl.formats.tables.table import as_cell
from rangectl.model.figures import reason_texts
from rangectl.model.units import hertz_text
from rangectl.system import files
from rangectl.system.errors import InputError

_MOST_SHEET_ROWS = 1_048_575
_WIDEST_COLUMN = 40
_JOINED_BY = dict.fromkeys(("assumed", "codes", "overruled", "emptied_by"), " ") | {
    "failed_checks": ", ",
    "notes": ". ",
}
Row = dict[str, Any]


def write_metrics(rows: Sequence[Row], path: Path) -> None:
    """Write rows that have the same keys. A figure that is not known is an empty cell."""
    if (is_workbook := path.suffix.lower() == ".xlsx") and len(rows) > _MOST_SHEET_ROWS:
        raise InputError(f"{len(rows):,} rows do not fit in a workbook; write a .csv file")
    margins = list(dict.fromkeys(title for row in rows for title in row.get("margins", ())))
    rows = [_cells(each, margins) for each in rows]
    with files.atomic_write(path, replace=True) as temporary:
        if is_workbook:
            _write_workbook(rows, temporary)
            return
        with temporary.open("w", encoding="utf-8", errors="replace", newline="") as file:
            csv.writer(file).writerow(map(as_cell, rows[0]))
            csv.writer(file).writerows([_text(*each) for each in row.items()] for row in rows)


def _cells(row: Row, margins: Sequence[str]) -> Row:
    """Return a row with one value in each cell: text, a number, true or false, or None."""
    cells: Row = {}
    for key, value in row.items():
        if key == "margins":
            cells |= {title: value.get(title) for title in margins}
        elif key == "reasons":
            cells["reason"] = ". ".join(reason_texts(value))
        elif key in _JOINED_BY:
            cells[key] = _JOINED_BY[key].join(value).replace(";", ",")
        else:
            cells[key] = None if key == "through_peak" and not row["cut"] else value
    last = {key: cells.pop(key) for key in ("reason", "notes") if key in cells}
    return cells | last


def _text(key: str, value: Any) -> str:
    if value is None or isinstance(value, str):
        return as_cell(value or "")
    if isinstance(value, bool):
        return str(value).lower()
    return hertz_text(value) if key == "frequency_hz" else f"{value + 0.0:.8g}"


def _write_workbook(rows: Sequence[Row], path: Path) -> None:
    """Store text as text, so that a spreadsheet neither runs it nor makes 7 of 007."""
    from openpyxl import Workbook, utils
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    sheet = (book := Workbook(write_only=True)).create_sheet("metrics")

    def cell(value: Any) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            value = str(value)
        if not isinstance(value, str) or not value:
            return None if value == "" else value
        text = ILLEGAL_CHARACTERS_RE.sub("?", value.encode(errors="replace").decode())
        made = WriteOnlyCell(sheet, text)
        made.data_type, made.number_format = "s", "@"
        return made

    for number, key in enumerate(rows[0], 1):
        width = 2 + max(len(key), *(len(_text(key, row[key])) for row in rows[:1000]))
        sheet.column_dimensions[utils.get_column_letter(number)].width = min(width, _WIDEST_COLUMN)
    sheet.freeze_panes = "A2"
    for values in (rows[0], *(row.values() for row in rows)):
        sheet.append([cell(each) for each in values])
    book.save(path)
