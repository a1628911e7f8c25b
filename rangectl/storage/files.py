"""Writing files whole or not at all."""

import contextlib
import io
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rangectl.errors import InputError
from rangectl.parsing.units import size_text


def require_space(path: Path, size_bytes: int) -> None:
    folder = next(each for each in path.absolute().parents if each.exists())
    free = shutil.disk_usage(folder).free
    if size_bytes > free:
        raise InputError(
            f"{path}: needs {size_text(size_bytes)}, and the disk has {size_text(free)} free"
        )


def require_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None


def require_new(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(
            f"{path}: already exists, and a run is never overwritten. Give another --out, "
            "or go on with it by `rangectl resume`"
        )


class ShelteredFile(io.FileIO):
    """A new file for HDF5 to write through. It keeps a failure to itself until it is asked.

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
        """Past the file's end there are zeros."""
        view = memoryview(buffer).cast("B")
        count = super().readinto(view) or 0
        view[count:] = bytes(len(view) - count)
        return len(view)

    def raise_failure(self) -> None:
        if self._failure:
            raise self._failure from None


@contextlib.contextmanager
def atomic_write(path: Path, *, replace: bool) -> Iterator[Path]:
    """Yields a temporary name beside `path`, for a file or folder that is to become `path`."""
    temporary = path.parent / f".{path.name[:100]}.{secrets.token_hex(4)}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        if replace:
            temporary.replace(path)
        else:
            _publish(temporary, path)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"{path}: cannot be written: {cause}") from None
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
        temporary.rename(path)
    with contextlib.suppress(OSError):  # Windows cannot open a folder.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
