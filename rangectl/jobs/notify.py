"""Telling a user's own program how a run ended."""

import contextlib
import json
import logging
import subprocess
from collections.abc import Sequence
from pathlib import Path

from rangectl.errors import InputError
from rangectl.jobs.summary import Summary
from rangectl.parsing.document import fold, read_document

log = logging.getLogger(__name__)

TIMEOUT_S = 60


def command_in(plan: Path) -> Sequence[str]:
    """Read with no validation, so that a plan which is refused can still notify."""
    with contextlib.suppress(InputError):
        data = read_document(plan).data
        for key, value in data.items() if isinstance(data, dict) else ():
            if fold(key) == "notify" and isinstance(value, list):
                return value if all(isinstance(each, str) for each in value) else ()
    return ()


def notify(command: Sequence[str], summary: Summary) -> None:
    """It runs in the plan's folder, with no shell. If it fails, the run's outcome stands."""
    if not command or summary.plan is None:
        return
    folder = summary.plan.absolute().parent
    program = folder / command[0]
    try:
        finished = subprocess.run(
            [str(program) if program.is_file() else command[0], *command[1:]],
            input=json.dumps(summary.to_dict()).encode() + b"\n",
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            cwd=folder if folder.is_dir() else None,
            timeout=TIMEOUT_S,
        )
    except (OSError, ValueError, subprocess.TimeoutExpired) as error:
        log.warning("the notify command failed: %s", error)
        return
    if finished.returncode:
        said = finished.stderr.decode(errors="replace").strip()[-500:]
        log.warning("the notify command exited with %d: %s", finished.returncode, said)
