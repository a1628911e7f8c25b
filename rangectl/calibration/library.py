"""The folder of calibrations. Each is a run file of its own; rejected ones are in `rejected`."""

import contextlib
import heapq
import math
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from rangectl.storage import glance
from rangectl.storage.integrity import ALTERED, require_intact
from rangectl.storage.run import Run
from rangectl.storage.runfile import open_run
from rangectl.system import files
from rangectl.system.errors import InputError

REJECTED = "rejected"


def places(folder: Path, run: Run) -> tuple[Path, Path]:
    """Return where a run's calibration is filed if it is accepted, and where if it is rejected."""
    name = f"{datetime.fromtimestamp(run.created_s, UTC):%Y%m%dT%H%M%SZ}-{run.run_id[:8]}.h5"
    return folder / name, folder / REJECTED / name


def is_filed(folder: Path, run: Run) -> bool:
    return any(each.exists() for each in places(folder, run))


def calibrated_s(run: Run) -> float:
    """Return when the last sweep of a run's calibration was taken."""
    return run.stages["calibration"].last_time_s() or run.created_s


def _mark(path: Path) -> Path:
    return path.with_name(f"{path.name}.{REJECTED}")


def is_set_aside(path: Path) -> bool:
    """Return whether a filed calibration is among the rejected ones, or is marked as one."""
    return path.parent.name == REJECTED or _mark(path).exists()


def is_withdrawn(path: Path) -> bool:
    """Return whether `withdraw` set a filed calibration aside, and not a person."""
    return _mark(path).exists()


def clear_mark(path: Path) -> None:
    files.remove(_mark(path))


def finished_s(run: Run) -> float:
    """Return a calibration's place in the library's order, as `glance.times` gives it."""
    return min(run.created_s if run.is_simulated() else math.inf, calibrated_s(run))


def withdraw(folder: Path, run: Run) -> Path | None:
    """Move a run's accepted calibration, if there is one, among the rejected ones.

    An empty file beside it marks it as withdrawn, also if it cannot be moved, as when it is open
    on Windows. Return its new place, or else that mark.
    """
    filed, kept = places(folder, run)
    if not filed.exists():
        return None
    try:
        kept.parent.mkdir(exist_ok=True)
        files.retry_while_in_use(partial(filed.replace, kept))
    except OSError:
        _mark(filed).touch()
        return _mark(filed)
    with contextlib.suppress(OSError):
        _mark(kept).touch()
        _mark(filed).unlink()
    return kept


@contextlib.contextmanager
def open_filed(path: Path) -> Iterator[tuple[Run, bool]]:
    """Open and verify one of the library's files. Give it, and whether it is still accepted."""
    with open_run(path) as run:
        if "calibration" not in run.stages or run.verdict is None or run.standard is None:
            raise InputError(f"{path}: was not filed here by rangectl")
        if not run.is_sealed():
            raise InputError(f"{path}: {ALTERED}")
        require_intact(run, "calibration")
        yield run, run.status.state == "complete" and not is_set_aside(path)


def newest_first(folder: Path) -> Iterator[tuple[Path, glance.FiledTimes | None]]:
    """Yield the library's files by when each was finished, with its times if it gives them.

    A file is opened only once it could be the next, so a long library costs no more than a short.
    """
    paths = [*folder.glob("*.h5"), *(folder / REJECTED).glob("*.h5")]
    unopened = sorted((_finished_by_s(p), p) for p in paths if not p.name.endswith(".results.h5"))
    opened: list[tuple[float, Path, glance.FiledTimes | None]] = []
    while unopened or opened:
        if unopened and not (opened and -opened[0][0] > unopened[-1][0]):
            latest_s, path = unopened.pop()
            times = glance.times(path)
            heapq.heappush(opened, (-(times.finished_s if times else latest_s), path, times))
        else:
            yield heapq.heappop(opened)[1:]


def _finished_by_s(path: Path) -> float:
    """Return the latest time at which a calibration can have been finished: when it was filed.

    Its name, which says when it was begun, guards against a file time that is too early.
    """
    try:
        begun_s = datetime.fromisoformat(path.name.partition("-")[0]).timestamp()
        return max(begun_s + 1, path.stat().st_mtime)
    except (ValueError, OSError):
        return math.inf
