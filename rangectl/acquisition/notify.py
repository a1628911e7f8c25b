"""Telling a user's own program how a run ended."""

import contextlib
import json
import os
import subprocess
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from rangectl.model.findings import warn
from rangectl.plan.document import fold, read_document
from rangectl.results.summary import Summary
from rangectl.system.errors import InputError

TIMEOUT_S = 60


def command_in(plan: Path) -> Sequence[str]:
    """Return a plan's command with no validation, so that a refused plan can still notify."""
    with contextlib.suppress(InputError):
        data = read_document(plan).data
        for key, value in data.items() if isinstance(data, dict) else ():
            if fold(key) == "notify" and isinstance(value, list):
                return value if all(isinstance(each, str) for each in value) else ()
    return ()


def notify(command: Sequence[str], summary: Summary) -> None:
    """Run the command in the plan's folder, with no shell. Its failure changes no outcome."""
    if not command or summary.plan is None:
        return
    folder = summary.plan.absolute().parent
    program = folder / command[0]
    words = [str(program) if program.is_file() else command[0], *command[1:]]
    told = json.dumps(summary.to_dict()).encode() + b"\n"
    try:
        status, said = _run(words, told, folder if folder.is_dir() else None)
    except (OSError, ValueError, subprocess.TimeoutExpired) as error:
        warn("notify-failed", f"the notify command failed: {error}")
        return
    if status:
        warn("notify-failed", f"the notify command exited with {status}: {said}")


def _run(words: list[str], told: bytes, folder: Path | None) -> tuple[int, str]:
    """Wait for the command alone. A pipe would also wait for each program that it has started."""
    with _file_for_errors() as errors:
        process = subprocess.Popen(
            words,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=errors,
            cwd=folder,
        )
        try:
            # A write to a full pipe has no time limit. A file would fail when the disk is full.
            threading.Thread(target=_tell, args=(process.stdin, told), daemon=True).start()
            status = process.wait(TIMEOUT_S)
        finally:
            process.kill()
            process.wait()
        errors.seek(0)
        return status, errors.read().decode(errors="replace").strip()[-500:]


def _file_for_errors() -> IO[bytes]:
    try:
        return tempfile.TemporaryFile()
    except OSError:  # A full disk is one of the things to tell of.
        return Path(os.devnull).open("r+b", buffering=0)


def _tell(pipe: IO[bytes], told: bytes) -> None:
    with contextlib.suppress(OSError), pipe:
        while told:
            told = told[pipe.write(told) :]
