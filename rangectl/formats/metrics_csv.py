"""A pattern's figures as CSV."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rangectl.parsing.table import as_cell
from rangectl.pattern.frequencies import hertz_text
from rangectl.pattern.metrics.row import FIGURES, reason_texts

_TEXTS = ("file", "antenna", "serial", "verdict")


def write_metrics(rows: Sequence[dict[str, Any]], path: Path) -> None:
    """A figure that is not known is an empty cell, and the column `reason` says why."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(
            [
                *_TEXTS,
                "frequency_hz",
                "cut",
                *FIGURES,
                "through_peak",
                "simulated",
                "assumed",
                "reason",
                "notes",
            ]
        )
        writer.writerows(
            [
                *(as_cell(row[each]) for each in _TEXTS),
                hertz_text(row["frequency_hz"]) if row["frequency_hz"] else "",
                row["cut"],
                *("" if row[each] is None else f"{row[each] + 0.0:.8g}" for each in FIGURES),
                str(row["through_peak"]).lower() if row["cut"] else "",
                str(row["simulated"]).lower(),
                " ".join(row["assumed"]),
                ". ".join(reason_texts(row["reasons"])),
                ". ".join(row["notes"]).replace(";", ","),
            ]
            for row in rows
        )
