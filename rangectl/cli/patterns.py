"""The commands that take a run or another program's pattern, and give its figures."""

from pathlib import Path
from typing import Annotated

import typer

from rangectl.cli import batch_tables, figure_tables
from rangectl.cli.app import AsJson, FrequencyOption, command
from rangectl.cli.json_output import print_json
from rangectl.cli.terminal import say

_EITHER = "A run, or a pattern from TICRA, HFSS, CST, FEKO or NEC."


@command
def metrics(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help=f"{_EITHER} Or a folder of runs.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Or .xlsx. Left out: a few rows are only shown."),
    ] = None,
    frequency: FrequencyOption = None,
    cone: Annotated[
        str | None,
        typer.Option(metavar="DEG", help="A half-angle, for phase centre and beam efficiency."),
    ] = None,
    per_unit: Annotated[
        bool, typer.Option("--per-unit", help="One row for each run, with its verdict and margins.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """A table of gain, directivity, beamwidths, sidelobes and more; or of units' verdicts."""
    from rangectl.commands.metrics import tabulate
    from rangectl.storage.findings import plain

    rows, batch = tabulate(files, out, frequency, cone, per_unit)
    if as_json:
        print_json(plain(rows))
        return
    if not per_unit:
        figure_tables.show_metrics(rows)
    if per_unit or sum(bool(each.serial) for each in batch.runs) > 1:
        batch_tables.show_batch(batch)
    if out:
        say(f"Wrote {out}")


@command
def compare(
    a: Annotated[Path, typer.Argument(metavar="A", help=_EITHER)],
    b: Annotated[Path, typer.Argument(metavar="B", help="The same. It is laid on A.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="A page that overlays the two.")
    ] = None,
    frequency: FrequencyOption = None,
    fit_shift: Annotated[
        bool, typer.Option("--fit-shift", help="Take out a shift of origin.")
    ] = False,
    fit_turn: Annotated[
        bool, typer.Option("--fit-turn", help="Take out a turn about boresight.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Overlay two patterns, and say how far apart they are."""
    from rangectl.commands.compare import compare as lay_over

    comparison = lay_over(a, b, out, frequency=frequency, fit_shift=fit_shift, fit_turn=fit_turn)
    if as_json:
        print_json(comparison.to_dict())
    else:
        figure_tables.show_comparison(comparison)
