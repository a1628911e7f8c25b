"""An .xlsx workbook, as the text that saving each sheet with tabs would give."""

import csv
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from rangectl.system.errors import InputError

MAX_UNPACKED_BYTES = 30_000_000
HIDDEN = " (hidden)"
"""This ends the name of a sheet that is not shown."""
_MAX_CELLS = 5_000_000
"""Empty cells count too, since a sheet may name a cell far from all the others."""


def sheets(raw: bytes, path: Path) -> dict[str, str]:
    """Return the text of each sheet that is not empty. A formula gives its saved value."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            parts = [each for each in archive.infolist() if "/media/" not in each.filename]
        if sum(each.file_size for each in parts) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB; "
                "save the sheet as CSV"
            )
        return _read(raw, path)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail in any of openpyxl's many parsers.
        raise InputError(
            f"{path}: is not a workbook that can be read ({error}); save it as CSV"
        ) from None


def _read(raw: bytes, path: Path) -> dict[str, str]:
    import openpyxl

    texts, cells = {}, 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about styles and charts.
        book = openpyxl.load_workbook(
            io.BytesIO(raw), read_only=True, data_only=True, keep_links=False
        )
        for sheet in book.worksheets:
            page: Any = sheet
            page.reset_dimensions()  # Some programs state a size that is too small.
            text = io.StringIO()
            writer = csv.writer(text, delimiter="\t", lineterminator="\n")
            for row in page.iter_rows(values_only=True):
                if (cells := cells + len(row) + 1) > _MAX_CELLS:
                    raise InputError(f"{path}: has more than the limit of {_MAX_CELLS:,} cells")
                writer.writerow(map(_cell, row))
            if text.getvalue().strip('\t\n"'):
                name = sheet.title + ("" if page.sheet_state == "visible" else HIDDEN)
                texts[name] = text.getvalue()
    return texts


def _cell(value: object) -> str:
    if isinstance(value, float):
        # With exactly three decimals, the point could be taken for a mark of thousands.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))
    return "" if value is None else " ".join(str(value).split())
