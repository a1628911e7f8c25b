"""Writing files whole or not at all."""

import contextlib
import io
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from rangectl.system import windows_names
from rangectl.system.errors import InputError

AnyPath = str | PathLike[str]
_PAUSES_S = (0.05, 0.1, 0.2, 0.4, 0.8)
"""These pauses are long enough for a virus scanner, or `rangectl status`, to let go of a file."""


class FileInUse(InputError):
    """A file cannot be changed. On Windows, that is so while any program has it open."""


def cannot_write(path: Path, error: OSError) -> InputError:
    message = f"{path}: cannot be written: {os.strerror(error.errno) if error.errno else error}"
    if isinstance(error, PermissionError) and os.path.lexists(path):
        return FileInUse(f"{message}. Close the program that has it open, if any, and try again")
    return InputError(message)


def retry_while_in_use(change: Callable[[], object]) -> None:
    """Rename or remove a file by calling `change`, and retry while another program has it open."""
    for pause_s in _PAUSES_S:
        with contextlib.suppress(PermissionError):
            change()
            return
        time.sleep(pause_s)
    change()


def remove(path: Path) -> None:
    try:
        retry_while_in_use(partial(path.unlink, missing_ok=True))
    except OSError as error:
        raise cannot_write(path, error) from None


def _temporary(path: Path) -> Path:
    return path.parent / f".{path.name[:100]}.{secrets.token_hex(4)}.part"


def require_valid_name(path: Path) -> None:
    """Refuse a name that `atomic_write` could not write on this system."""
    windows_names.require_valid(path, max(len(_temporary(path).name) - len(path.name), 0))


def size_text(size_bytes: float) -> str:
    return f"{size_bytes / 1e9:.2f} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:.1f} MB"


def require_space(path: Path, size_bytes: int) -> None:
    folder = next(filter(os.path.exists, path.absolute().parents), None)
    if folder is None:
        raise InputError(f"{path}: cannot be written: its drive or share is not there")
    try:
        free = shutil.disk_usage(folder).free
    except OSError as error:
        raise cannot_write(path, error) from None
    if size_bytes > free:
        needed = size_text(size_bytes)
        raise InputError(f"{path}: needs {needed}, and the disk has {size_text(free)} free")


def require_writable(folder: Path) -> None:
    windows_names.require_valid(folder)
    # Not tempfile: on Windows it takes a refusal for a name in use, and tries on without end.
    trial = _temporary(folder / "trial")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        trial.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    with contextlib.suppress(OSError):
        trial.unlink()


def require_new(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(
            f"{path}: already exists, and a run is never overwritten. Give another --out, "
            "or go on with it by `rangectl resume`"
        )


class ShelteredFile(io.FileIO):
    """HDF5 writes a new file through this, which holds a failure back until `raise_failure`.

    HDF5 does not survive a failed write: it crashes the interpreter when the file is closed.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, "x+")
        self._failure: BaseException | None = None

    def write(self, data: Any) -> int:
        view, written = memoryview(data).cast("B"), 0
        try:
            while self._failure is None and written < len(view):
                written += super().write(view[written:])
        except BaseException as failure:
            self._failure = failure
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            if self._failure is None:
                super().truncate(size)
        except BaseException as failure:
            self._failure = failure
        return size or 0

    def readinto(self, buffer: Any) -> int:
        """Fill the buffer, with zeros past the file's end."""
        view = memoryview(buffer).cast("B")
        count = super().readinto(view) or 0
        view[count:] = bytes(len(view) - count)
        return len(view)

    def raise_failure(self) -> None:
        if self._failure:
            raise self._failure from None


@contextlib.contextmanager
def atomic_write(path: Path, *, replace: bool) -> Iterator[Path]:
    """Yield a temporary name beside `path`, for a file or folder that is to become `path`."""
    require_valid_name(path)
    temporary = _temporary(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        if replace:
            retry_while_in_use(partial(temporary.replace, path))
        else:
            _publish(temporary, path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with contextlib.suppress(OSError):
            if temporary.is_dir():
                shutil.rmtree(temporary, ignore_errors=True)
            else:
                temporary.unlink()


def _publish(temporary: Path, path: Path) -> None:
    try:
        # Unlike a rename, a link fails if the name was taken meanwhile.
        os.link(temporary, path)
    except OSError:
        require_new(path)
        retry_while_in_use(partial(temporary.rename, path))
    sync_folder(path.parent)


def sync_folder(path: Path) -> None:
    """Make a new name in a folder last through a power cut."""
    with contextlib.suppress(OSError):  # Windows cannot open a folder.
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
