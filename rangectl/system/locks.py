"""One holder at a time for an instrument or a run file.

The operating system holds these locks, so they end with their process, however it dies.
filelock's own FileLock needs write access, which Windows refuses to another user's file. So the
file is opened here.
"""

import contextlib
import getpass
import hashlib
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from filelock import lock_descriptor, unlock_descriptor

from rangectl.system.errors import InputError

_TRIES, _PAUSE_S = 7, 0.05
"""These tries outlast a call of `is_held` in another process."""
_OPEN_FLAGS = getattr(os, "O_NOFOLLOW", 0)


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


def _take(path: Path, tries: int, held: contextlib.ExitStack) -> bool:
    """Lock the file until `held` closes. Return False if another holder has it."""
    held.callback(os.close, descriptor := _open(path))
    for attempt in range(tries):
        time.sleep(attempt and _PAUSE_S)
        if lock_descriptor(descriptor, blocking=False):
            # A forked child shares the lock, so closing alone would not end it.
            held.callback(unlock_descriptor, descriptor)
            return True
    return False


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
    with contextlib.ExitStack() as held:
        try:
            if not _take(path := _lock_path(key), _TRIES, held):
                raise InputError(f"{what} is in use by {_holder(path)}")
        except OSError as error:
            advice = "set RANGECTL_LOCKS to a folder that all users of the range can write"
            raise InputError(f"{what} cannot be locked ({error}); {advice}") from None
        held.callback(_remove_notes, path)
        with contextlib.suppress(OSError, KeyError):
            _remove_notes(path)
            note = path.with_suffix(f".{os.urandom(4).hex()}.holder")
            with note.open("x", encoding="utf-8", errors="replace") as file:
                file.write(f"{purpose} (process {os.getpid()}, user {getpass.getuser()})")
        yield


def is_held(key: str) -> bool:
    with contextlib.suppress(OSError), contextlib.ExitStack() as held:
        return not _take(_lock_path(key), 1, held)
    return True
