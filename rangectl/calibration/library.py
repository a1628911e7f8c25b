"""The folder of calibrations. Each is a run file of its own; rejected ones are in `rejected`."""

import contextlib
import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from rangectl.calibration.method import Method
from rangectl.polarization.ellipse import Complex, Real
from rangectl.polarization.fast_method import Degenerate
from rangectl.storage import glance
from rangectl.storage.findings import FiledVerdict
from rangectl.storage.glance import FiledTimes
from rangectl.storage.integrity import ALTERED, require_intact
from rangectl.storage.run import Run
from rangectl.storage.runfile import create_run, open_run
from rangectl.storage.setup import Setup
from rangectl.system import files
from rangectl.system.errors import InputError

REJECTED = "rejected"


@dataclass(frozen=True, eq=False)
class Entry:
    path: Path
    accepted: bool
    calibrated_s: float
    """When its last sweep was taken."""
    standard: str
    frequency_hz: Real
    setup: Setup
    verdict: FiledVerdict
    copolar_only: bool


def _name(run: Run) -> str:
    return f"{datetime.fromtimestamp(run.created_s, UTC):%Y%m%dT%H%M%SZ}-{run.run_id[:8]}.h5"


def is_filed(folder: Path, run: Run) -> bool:
    return any((place / _name(run)).exists() for place in (folder, folder / REJECTED))


def file_calibration(folder: Path, run: Run) -> Path:
    """`run` holds only a calibration, and its verdict. Filing it twice files it once."""
    path = (folder if run.status.state == "complete" else folder / REJECTED) / _name(run)
    if not is_filed(folder, run):
        create_run(path, run)
    return path


def _mark(path: Path) -> Path:
    return path.with_name(f"{path.name}.{REJECTED}")


def is_set_aside(path: Path) -> bool:
    """Whether a filed calibration is among the rejected ones, or is marked as one of them."""
    return path.parent.name == REJECTED or _mark(path).exists()


def withdraw(folder: Path, run: Run) -> Path | None:
    """Moves a run's accepted calibration among the rejected ones. None if it was not there.

    One that cannot be moved, as when it is open on Windows, gets an empty file beside it that
    marks it as rejected. Returns its new place, or that mark.
    """
    filed, kept = folder / _name(run), folder / REJECTED / _name(run)
    if not filed.exists():
        return None
    try:
        kept.parent.mkdir(exist_ok=True)
        files.retry_while_in_use(partial(filed.replace, kept))
    except OSError:
        _mark(filed).touch()
        return _mark(filed)
    with contextlib.suppress(OSError):
        _mark(filed).unlink()
    return kept


def _files(folder: Path) -> list[Path]:
    paths = [*folder.glob("*.h5"), *(folder / REJECTED).glob("*.h5")]
    return sorted(each for each in paths if not each.name.endswith(".results.h5"))


def entry(path: Path, folder: Path) -> Entry:
    """Raises InputError for a file that is damaged, or is not a filed calibration."""
    with open_run(path) as run:
        return _entry(run, path, folder)


def entries(folder: Path) -> tuple[list[Entry], list[str]]:
    """Newest first; and what is wrong with each file that is not a filed calibration."""
    filed_entries, problems = [], []
    for path, _ in newest_first(folder):
        try:
            filed_entries.append(entry(path, folder))
        except InputError as error:
            problems.append(str(error))
    return filed_entries, problems


def newest_first(folder: Path) -> Iterator[tuple[Path, FiledTimes | None]]:
    """By when each was finished. The times are None for a file that does not give them.

    A file is opened only once it could be the next, so a long library costs no more than a short.
    """
    unopened = sorted((_finished_by_s(each), each) for each in _files(folder))
    opened: list[tuple[float, Path, FiledTimes | None]] = []
    while unopened or opened:
        if unopened and not (opened and -opened[0][0] > unopened[-1][0]):
            latest_s, path = unopened.pop()
            times = glance.times(path)
            heapq.heappush(opened, (-(times.finished_s if times else latest_s), path, times))
        else:
            yield heapq.heappop(opened)[1:]


def _finished_by_s(path: Path) -> float:
    """It was filed after it was finished. Its name, which says when it was begun, guards against
    a file time that is too early. Without such a name it could be the newest."""
    try:
        begun_s = datetime.fromisoformat(path.name.partition("-")[0]).timestamp()
        return max(begun_s + 1, path.stat().st_mtime)
    except (ValueError, OSError):
        return math.inf


def _is_copolar_only(run: Run, standard: Complex) -> bool:
    try:
        return bool(Method.of(run, standard).copolar_axes)
    except Degenerate:
        return False


def _entry(run: Run, path: Path, folder: Path) -> Entry:
    stage = run.stages.get("calibration")
    if stage is None or run.verdict is None or run.standard is None:
        raise InputError(f"{path}: was not filed here by rangectl")
    if not run.is_sealed():
        raise InputError(f"{path}: {ALTERED}")
    require_intact(run, "calibration")
    return Entry(
        path,
        run.status.state == "complete" and path.parent == folder and not _mark(path).exists(),
        stage.last_time_s() or run.created_s,
        run.standard.name,
        stage.frequency_hz,
        stage.setup,
        run.verdict,
        _is_copolar_only(run, run.standard.jones),
    )
