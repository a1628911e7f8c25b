"""The commands that take a run or another program's pattern, and give its figures."""

from pathlib import Path
from typing import Annotated

import typer

from rangectl.cli import figure_tables
from rangectl.cli.app import AsJson, Frequencies, command, print_json
from rangectl.cli.terminal import say

_EITHER = "A run, or a pattern from TICRA, HFSS, CST, FEKO or NEC."


@command
def metrics(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help=_EITHER)],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Left out: a few rows are only shown.")
    ] = None,
    frequency: Frequencies = None,
    cone: Annotated[
        str | None,
        typer.Option(metavar="DEG", help="A half-angle, for phase centre and beam efficiency."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Peak gain, directivity, efficiency, beamwidths, sidelobes and phase centre."""
    from rangectl.jobs.metrics import metrics as work_out
    from rangectl.storage.findings import plain

    rows = work_out(files, out, frequency=frequency, cone=cone)
    if as_json:
        print_json(plain(rows))
        return
    figure_tables.show_metrics(rows)
    if out:
        say(f"Wrote {out}")


@command
def compare(
    a: Annotated[Path, typer.Argument(metavar="A", help=_EITHER)],
    b: Annotated[Path, typer.Argument(metavar="B", help="The same. It is laid on A.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="A page that overlays the two.")
    ] = None,
    frequency: Frequencies = None,
    fit_shift: Annotated[
        bool, typer.Option("--fit-shift", help="Take out a shift of origin.")
    ] = False,
    fit_turn: Annotated[
        bool, typer.Option("--fit-turn", help="Take out a turn about boresight.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Overlay two patterns, and say how far apart they are."""
    from rangectl.jobs.compare import compare as lay_over

    found = lay_over(a, b, out, frequency=frequency, fit_shift=fit_shift, fit_turn=fit_turn)
    if as_json:
        print_json(found.to_dict())
    else:
        figure_tables.show_comparison(found)
