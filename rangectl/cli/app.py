"""What every command shares: --json, its traffic log, and errors with no traceback."""

import contextlib
import functools
import inspect
import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer

from rangectl.cli.terminal import catch_up, say
from rangectl.system import logfile
from rangectl.system.errors import Exit, RangectlError

app = typer.Typer(
    help="Run an antenna range: calibrate a probe, scan, and reduce to axial "
    "ratio, tilt, sense and gain.\n\nExit status: 0 done; 1 failed or undecided; 2 refused "
    "before anything moved; 3 stopped, and resumable; 4 waiting for a person, and resumable.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def option(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help)


RunFile = Annotated[Path, typer.Argument(metavar="RUN.h5", show_default=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Print one summary as JSON.")]
_TrafficLog = Annotated[Path | None, option("FILE", "Add all VISA traffic, timed, to this file.")]
_json_streams: list[TextIO] = []


def print_json(data: Any) -> None:
    catch_up()
    with contextlib.suppress(OSError):
        print(json.dumps(data, indent=1), file=_json_streams[-1], flush=True)


def show(result: Any, as_text: Callable[[Any], None], as_json: bool) -> None:
    if as_json:
        print_json(result.to_dict())
    else:
        as_text(result)


@contextlib.contextmanager
def _only_json() -> Iterator[None]:
    """Send what any library prints to standard error, such as pyvisa-py's line on HiSLIP."""
    stream = sys.stdout
    if is_real := stream and sys.stderr and stream is sys.__stdout__:
        # Compiled code writes to the descriptor, and may do so as late as the program's exit.
        # So the descriptor is never put back.
        stream = os.fdopen(os.dup(1), "w", encoding="ascii")
        os.dup2(2, 1)
    _json_streams.append(stream)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        _json_streams.pop()
        if is_real:
            with contextlib.suppress(OSError):  # Its reader has gone.
                stream.close()


def command(function: Callable[..., int | None]) -> None:
    """Register a command. It returns its exit status, or None for 0."""

    @functools.wraps(function)
    def guarded(*, traffic_log: Path | None, **options: Any) -> None:
        with _only_json() if options.get("as_json") else contextlib.nullcontext():
            try:
                with logfile.traffic_log(traffic_log) if traffic_log else contextlib.nullcontext():
                    status = function(**options)
            except RangectlError as error:
                say(str(error), "red", stderr=True)
                status = Exit.REFUSED
                if options.get("as_json"):
                    print_json({"exit_status": status, "state": "refused", "reason": str(error)})
            finally:
                catch_up()
        raise typer.Exit(int(status or 0))

    kind, signature = inspect.Parameter.KEYWORD_ONLY, inspect.signature(function)
    traffic_log = inspect.Parameter("traffic_log", kind, default=None, annotation=_TrafficLog)
    parameters = [*signature.parameters.values(), traffic_log]
    guarded.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    guarded.__annotations__ = {each.name: each.annotation for each in parameters}
    app.command()(guarded)
