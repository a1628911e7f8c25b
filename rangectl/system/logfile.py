"""A run's log file, and the timed log of VISA traffic."""

import contextlib
import logging
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from rangectl.system import files, windows_names
from rangectl.system.errors import InputError


class _LogFile(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """Drop the line if the disk is full. The run file's writer reports that fault."""
        if not isinstance(sys.exception(), OSError):
            super().handleError(record)


@contextlib.contextmanager
def _logging_to(path: Path, name: str, level: int) -> Iterator[None]:
    logger = logging.getLogger(name)
    if any(getattr(each, "baseFilename", "") == os.path.abspath(path) for each in logger.handlers):  # noqa: PTH100 (as the handler does)
        yield
        return
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        handler = _LogFile(path, encoding="utf-8", errors="replace")
    except OSError as error:
        raise files.cannot_write(path, error) from None
    handler.setLevel(level)
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)-7s %(message)s"))
    before = logger.level
    logger.setLevel(min(level, logger.getEffectiveLevel()))
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(before)
        with contextlib.suppress(OSError):
            handler.close()


def run_log(path: Path) -> contextlib.AbstractContextManager[None]:
    return _logging_to(path, "rangectl", logging.INFO)


def traffic_log(path: Path) -> contextlib.AbstractContextManager[None]:
    if path.suffix.lower() in (".h5", ".yaml", ".yml"):
        raise InputError(f"{path}: is no name for a traffic log; use one such as traffic.log")
    if str(path).upper() not in ("CON", "NUL"):
        windows_names.require_valid(path)
    return _logging_to(path, "rangectl.traffic", logging.DEBUG)
