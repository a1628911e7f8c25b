"""A run's log file, and the timed log of VISA traffic."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path

from rangectl.errors import InputError


@contextlib.contextmanager
def _logging_to(path: Path, name: str, level: int) -> Iterator[None]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        handler = logging.FileHandler(path, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    handler.setLevel(level)
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)-7s %(message)s"))
    logger = logging.getLogger(name)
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
    return _logging_to(path, "rangectl.traffic", logging.DEBUG)
