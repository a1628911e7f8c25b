"""One holder at a time for an instrument or a run file.

The operating system holds these locks, so they end with their process, however it dies.
"""

import contextlib
import getpass
import hashlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from rangectl.errors import InputError

_TIMEOUT_S = 0.3
"""Long enough to outlast `is_held` in another process."""


def _folder() -> Path:
    """The same for every user, which the temporary folder is not."""
    shared = os.environ.get("PROGRAMDATA", "C:/ProgramData") if sys.platform == "win32" else "/tmp"
    folder = Path(os.environ.get("RANGECTL_LOCKS") or Path(shared) / "rangectl-locks")
    if not folder.is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        folder.chmod(0o777)
    return folder


def _lock(key: str) -> FileLock:
    name = hashlib.sha256(key.encode(errors="replace")).hexdigest()[:24]
    return FileLock(_folder() / f"{name}.lock", mode=0o666)


def run_key(path: Path) -> str:
    return os.path.normcase(path.resolve())


@contextlib.contextmanager
def holding(key: str, what: str, purpose: str) -> Iterator[None]:
    """`what` and `purpose` go into the message that a second process gets."""
    try:
        lock = _lock(key)
        note = Path(lock.lock_file).with_suffix(".holder")
        lock.acquire(timeout=_TIMEOUT_S)
    except Timeout:
        holder = "another rangectl"
        with contextlib.suppress(OSError):
            holder = note.read_text("utf-8", "replace")
        raise InputError(f"{what} is in use by {holder}") from None
    except OSError as error:
        raise InputError(
            f"{what} cannot be locked ({error}); set RANGECTL_LOCKS to a folder that all users of "
            "the range can write"
        ) from None
    try:
        with contextlib.suppress(OSError, KeyError):
            note.unlink(missing_ok=True)
            with note.open("x", encoding="utf-8", errors="replace") as file:
                file.write(f"{purpose} (process {os.getpid()}, user {getpass.getuser()})")
        yield
    finally:
        with contextlib.suppress(OSError):
            note.unlink()
        lock.release()


def is_held(key: str) -> bool:
    try:
        with _lock(key).acquire(timeout=0):
            return False
    except OSError:  # Timeout is one.
        return True
