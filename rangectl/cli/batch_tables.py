"""A batch's units, as text."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rangectl.cli.tables import show_check
from rangectl.cli.terminal import say, show_table
from rangectl.results.sentences import margin_text

if TYPE_CHECKING:
    from rangectl.batch.units import Batch, UnitRun

_STYLES = {"pass": "bold white on green", "fail": "bold white on red", "undecided": "bold yellow"}


def _worst(row: dict[str, Any]) -> str:
    return margin_text(row["worst_margin"], row["worst_margin_unit"])


def show_unit(run: "UnitRun", batch: "Batch") -> None:
    from rangectl.batch.units import verdict_cells

    for note in run.outcome.notes:
        say(f"Note: {note}", "yellow")
    for check in run.outcome.failures:
        show_check(check.name, check.passed, check.message)
    text = f"{run.serial}: {run.verdict.upper() or 'measured, and not judged'}"
    if margin := _worst(cells := verdict_cells(run)):
        text += f", worst margin {margin} ({cells['worst_check']})"
    say(f" {text}{', SIMULATED' if run.simulated else ''} ", _STYLES.get(run.verdict, "bold"))
    say(f"So far {batch.yield_().text()}.")


def _remarks(row: dict[str, Any]) -> str:
    keys = ("superseded", "partial", "judged_again", "simulated")
    remarks = [each.replace("_", " ") for each in keys if row[each]]
    return ", ".join([*remarks, "has notes"] if row["notes"] else remarks)


def show_units(rows: Sequence[dict[str, Any]]) -> None:
    show_table(
        ["serial", "verdict", "worst margin", "worst check", "operator", "remarks", "file"],
        (
            [
                row["serial"],
                row["verdict"].upper(),
                _worst(row),
                row["worst_check"],
                row["operator"],
                _remarks(row),
                Path(row["file"]).name,
            ]
            for row in rows
        ),
    )


def show_batch(batch: "Batch") -> None:
    show_units(batch.rows())
    say(f"{batch.yield_().text()}.", "bold")
    for caution in batch.findings():
        say(f"Note: {caution}", "yellow")
