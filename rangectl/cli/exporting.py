"""The export command."""

from pathlib import Path
from typing import Annotated

import typer

from rangectl.cli.app import FrequencyOption, RunOrPattern, command
from rangectl.cli.terminal import say


@command
def export(
    run: RunOrPattern,
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="Results as .csv, TICRA .cut or .sph, or HFSS .ffd. Raw sweeps as Touchstone "
            ".s1p or .s2p, in a folder named as FILE less its suffix.",
        ),
    ],
    frequency: FrequencyOption = None,
) -> None:
    """Write results, or raw sweeps, in the format that the suffix names."""
    from rangectl.commands.export import export as write

    paths = write(run, out, frequency=frequency)
    if len(paths) == 1:
        say(f"Wrote {paths[0]}")
    else:
        say(f"Wrote {len(paths) - 1:,} sweeps to {paths[-1].parent}, listed in {paths[-1].name}")
