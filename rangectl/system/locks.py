"""One holder at a time for an instrument or a run file.

The operating system holds these locks, so they end with their process, however it dies.
filelock would not do: it needs write access, and on Windows another user's file is read-only.
"""

import contextlib
import getpass
import hashlib
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from rangectl.system.errors import InputError

_TRIES, _PAUSE_S = 7, 0.05
"""These tries outlast a call of `is_held` in another process."""


class _Held(OSError):
    """Another holder has the lock."""


if sys.platform == "win32":
    import msvcrt

    _OPEN_FLAGS = os.O_BINARY

    def _lock(descriptor: int) -> None:
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            raise _Held from None

    def _release(descriptor: int, path: Path) -> None:
        with contextlib.suppress(OSError):
            msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
        os.close(descriptor)
        # Safe only here: Windows does not remove a file that the next holder has open.
        with contextlib.suppress(OSError):
            path.unlink()

else:
    import fcntl

    _OPEN_FLAGS = os.O_NOFOLLOW

    def _lock(descriptor: int) -> None:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise _Held from None

    def _release(descriptor: int, path: Path) -> None:
        # A forked child shares the lock, so closing alone would not end it.
        with contextlib.suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_UN)
        os.close(descriptor)


def _lock_path(key: str) -> Path:
    """Return the lock's file. Its folder, unlike the temporary one, is the same for every user."""
    shared = os.environ.get("PROGRAMDATA", "C:/ProgramData") if sys.platform == "win32" else "/tmp"
    folder = Path(os.environ.get("RANGECTL_LOCKS") or Path(shared) / "rangectl-locks")
    if not folder.is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        folder.chmod(0o777)
    return folder / f"{hashlib.sha256(key.encode(errors='replace')).hexdigest()[:24]}.lock"


def _open(path: Path) -> int:
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | _OPEN_FLAGS, 0o666)
    except PermissionError as refused:
        # On Windows a file that another user left can only be read, and that is enough to lock it.
        try:
            return os.open(path, os.O_RDONLY | _OPEN_FLAGS)
        except FileNotFoundError:
            raise refused from None
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.fchmod(descriptor, 0o666)
    return descriptor


def _take(path: Path, tries: int) -> int:
    """Lock the file. Any failure is retried: Windows also refuses a file that is being removed."""
    while True:
        descriptor = None
        try:
            _lock(descriptor := _open(path))
            return descriptor
        except OSError:
            if descriptor is not None:
                os.close(descriptor)
            if not (tries := tries - 1):
                raise
        time.sleep(_PAUSE_S)


def _notes(path: Path) -> list[Path]:
    """Return the holders' notes. Each writes its own, as another user's may not be removable."""
    return list(path.parent.glob(f"{path.stem}*.holder"))


def _holder(path: Path) -> str:
    try:
        newest = max(_notes(path), key=lambda note: note.stat().st_mtime_ns)
        return newest.read_text("utf-8", "replace")
    except (OSError, ValueError):
        return "another rangectl"


def _remove_notes(path: Path) -> None:
    for note in _notes(path):
        with contextlib.suppress(OSError):
            note.unlink()


def run_key(path: Path) -> str:
    return os.path.normcase(path.resolve())


@contextlib.contextmanager
def holding(key: str, what: str, purpose: str) -> Iterator[None]:
    """Hold the lock. `what` and `purpose` go into the refusal that a second process gets."""
    try:
        path = _lock_path(key)
        descriptor = _take(path, _TRIES)
    except _Held:
        raise InputError(f"{what} is in use by {_holder(path)}") from None
    except OSError as error:
        raise InputError(
            f"{what} cannot be locked ({error}); set RANGECTL_LOCKS to a folder that all users of "
            "the range can write"
        ) from None
    try:
        with contextlib.suppress(OSError, KeyError):
            _remove_notes(path)
            note = path.with_suffix(f".{os.urandom(4).hex()}.holder")
            with note.open("x", encoding="utf-8", errors="replace") as file:
                file.write(f"{purpose} (process {os.getpid()}, user {getpass.getuser()})")
        yield
    finally:
        with contextlib.suppress(OSError):
            _remove_notes(path)
        _release(descriptor, path)


def is_held(key: str) -> bool:
    try:
        path = _lock_path(key)
        _release(_take(path, 1), path)
    except OSError:
        return True
    return False
