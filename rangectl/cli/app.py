"""What every command shares: its options, its traffic log, and errors with no traceback."""

import contextlib
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from rangectl.cli.json_output import only_json, print_json
from rangectl.cli.terminal import backlog, say
from rangectl.system.errors import Exit, RangectlError

__all__ = ["AsJson", "FrequencyOption", "RunFile", "RunOrPattern", "app", "command", "print_json"]

app = typer.Typer(
    help="Run an antenna range: calibrate a probe, scan, and reduce to axial "
    "ratio, tilt, sense and gain.\n\nExit status: 0 done; 1 a limit failed; 2 refused before "
    "anything moved; 3 stopped, and resumable; 4 waiting for a person, and resumable.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

RunFile = Annotated[Path, typer.Argument(metavar="RUN.h5", show_default=False)]
RunOrPattern = Annotated[
    Path,
    typer.Argument(metavar="FILE", help="A run, or a pattern from TICRA, HFSS, CST, FEKO or NEC."),
]
FrequencyOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="F",
        help="Such as 15GHz, or a band: 14GHz:15GHz. May be repeated. Left out: all. For a file "
        "that states no frequency, it says what that is.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one summary as JSON.")]
_TRAFFIC_LOG = inspect.Parameter(
    "traffic_log",
    inspect.Parameter.KEYWORD_ONLY,
    default=None,
    annotation=Annotated[
        Path | None, typer.Option(metavar="FILE", help="Add all VISA traffic, timed, to this file.")
    ],
)


def command(function: Callable[..., int | None]) -> Callable[..., int | None]:
    """The function returns its exit status, or None for 0."""

    @functools.wraps(function)
    def guarded(*, traffic_log: Path | None, **options: Any) -> None:
        from rangectl.system import logfile

        as_json = options.get("as_json")
        with only_json() if as_json else contextlib.nullcontext():
            try:
                with logfile.traffic_log(traffic_log) if traffic_log else contextlib.nullcontext():
                    status = function(**options)
            except RangectlError as error:
                say(str(error), "red", stderr=True)
                status = Exit.REFUSED
                if as_json:
                    print_json({"exit_status": status, "state": "refused", "reason": str(error)})
            finally:
                backlog.finish()
        raise typer.Exit(int(status or 0))

    signature = inspect.signature(function)
    parameters = [*signature.parameters.values(), _TRAFFIC_LOG]
    guarded.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    guarded.__annotations__ = {each.name: each.annotation for each in parameters}
    app.command()(guarded)
    return function
