"""A batch's units, as text."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from rangectl.batch.unit_runs import UnitRun, verdict_cells
from rangectl.batch.units import Batch
from rangectl.cli.app import print_json
from rangectl.cli.tables import show_findings, show_summary
from rangectl.cli.terminal import say, show_table
from rangectl.results.sentences import margin_text, unit_remarks
from rangectl.results.summary import command_text
from rangectl.storage.findings import plain

if TYPE_CHECKING:
    from rangectl.commands.batch import BatchOutcome

_STYLES = {"pass": "bold white on green", "fail": "bold white on red", "undecided": "bold yellow"}


def show_unit(run: UnitRun, batch: Batch) -> None:
    show_findings([*run.outcome.notes, *run.outcome.failures])
    text = f"{run.serial}: {run.verdict.upper() or 'measured, and not judged'}"
    cells = verdict_cells(run)
    if margin := margin_text(cells["worst_margin"], cells["worst_margin_unit"]):
        text += f", worst margin {margin} ({cells['worst_check']})"
    text += f", {run.outcome.decision} rule" if run.outcome.decision else ""
    text += "".join(f", overruled {each}" for each in run.outcome.overruled)
    say(f" {text}{', SIMULATED' * run.simulated} ", _STYLES.get(run.verdict, "bold"))
    say(f"So far {batch.yield_().text()}.")


def _unit_row(row: dict[str, Any]) -> dict[str, str]:
    remarks = [*unit_remarks(row), row["simulated"] and "simulated"]
    return {
        "serial": row["serial"],
        "verdict": row["verdict"].upper(),
        "worst margin": margin_text(row["worst_margin"], row["worst_margin_unit"]),
        "worst check": row["worst_check"],
        "rule": row["decision"],
        "operator": row["operator"],
        "remarks": ", ".join(filter(None, remarks)),
        "file": Path(row["file"]).name,
    }


def show_batch(batch: Batch) -> None:
    show_table([_unit_row(each) for each in batch.rows()])
    if not batch.is_mixed:
        say(f"{batch.yield_().text()}.", "bold")
    show_findings(batch.findings())


def show_outcome(outcome: "BatchOutcome", *, as_json: bool, calibrate: bool) -> None:
    (folder, stopped_by), batch = outcome, outcome.folder.batch()
    if as_json:
        print_json(
            {"exit_status": outcome.exit_status, "stopped_by": stopped_by and stopped_by.to_dict()}
            | {
                "unreadable": [each.reason for each in folder.unreadable],
                **batch.yield_()._asdict(),
                "findings": plain([each.to_dict() for each in batch.findings()]),
            }
            | {"yield_percent": batch.yield_().percent, "runs": plain(batch.rows())}
        )
        return
    if batch.runs:
        say("")
        show_batch(batch)
        path, table = str(folder.path), str(folder.path / "batch.xlsx")
        say(f"The table:  {command_text('metrics', path, '--per-unit', '--out', table)}")
        say(f"The report: {command_text('report', path)}")
    for each in folder.unreadable:
        say(f"Not counted: {each.reason}", "bold red")
    if stopped_by:
        say("")
        without = ", without --calibrate" * calibrate
        show_summary(stopped_by, f"To continue the batch, give the same command again{without}.")
