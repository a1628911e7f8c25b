"""What the run file and the results file share: a format version, units and dimension scales."""

import contextlib
import math
import platform
import zlib
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, Literal

import h5py
import numpy as np

from rangectl.storage import damage
from rangectl.storage.upgrade.seals import possibly_sealed
from rangectl.system import files
from rangectl.system.errors import InputError

Kind = Literal["run", "results"]
FORMAT_VERSION = 3
CONVENTIONS = (
    "Time goes as exp(+j omega t). Polarization is that of the transmitted wave (IEEE Std 149). "
    "E_R = (E_x + j E_y)/sqrt(2), E_L = (E_x - j E_y)/sqrt(2). Tilt runs from the antenna's "
    "Ludwig-3 x axis toward y, in (-90, 90] degrees. Range frame: z toward the probe, y up. "
    "Positive roll is clockwise seen from the probe, positive azimuth clockwise seen from above, "
    "and positive elevation tips boresight down."
)
FROM_DAMAGE = (
    *(OSError, RuntimeError, MemoryError),
    *(ArithmeticError, AttributeError, LookupError, TypeError, ValueError),
)
EPOCH_UNITS = "seconds since 1970-01-01 00:00:00"
_LEAST_FILE_BYTES = 4096
_SCALAR = h5py.h5s.create(h5py.h5s.SCALAR)
_TEXT, _SUM = h5py.string_dtype(), np.dtype(np.uint32)


@cache
def software_versions() -> Mapping[str, str]:
    packages = ("rangectl", "numpy", "h5py", "pyvisa", "pyvisa-py")
    return {name: metadata.version(name) for name in packages} | {
        "python": platform.python_version()
    }


def checksum(values: Any) -> int:
    """Return the CRC-32 of an array's bytes as the file holds them, or of its words as lines."""
    values = np.ascontiguousarray(values)
    return zlib.crc32(b"\n".join(values.flat) if values.dtype.kind == "O" else values.data)


@cache
def _types(dtype: Any) -> tuple[Any, Any]:
    """Return HDF5's type for text or numbers, in the file and in memory."""
    return h5py.h5t.py_create(dtype, logical=True), h5py.h5t.py_create(dtype)


def _texts(group: Any) -> dict[str, str]:
    return {name: each for name, each in group.attrs.items() if isinstance(each, str)}


def _text_checksum(texts: Mapping[str, str]) -> int:
    lines = "".join(f"{name}={texts[name]}\n" for name in sorted(texts))
    return zlib.crc32(lines.encode(errors="replace"))


def seal(file: Any) -> None:
    """Give the root and each group a checksum of the text attributes that it has by now."""
    for group in (file, *file.values()):
        if texts := {name: each for name, each in _texts(group).items() if each}:
            texts.pop("sealed", None)
            group.attrs.update(sealed=" ".join(texts), checksum=np.uint32(_text_checksum(texts)))


def is_sealed(file: Any) -> bool:
    """Return whether the sealed text is unchanged. A user may add text, or fill in empty text."""
    for group in (file, *(file.get(each) for each in file)):
        if isinstance(group, h5py.Group) and (stated := group.attrs.get("checksum")) is not None:
            texts = _texts(group)
            listed = {name: texts.get(name, "") for name in texts.get("sealed", "").split()}
            if stated not in map(_text_checksum, [listed] if listed else possibly_sealed(texts)):
                return False
    return True


def _as_stored(values: Any) -> Any:
    """Return numbers as an array, and words as UTF-8 strings, which xarray reads as text."""
    values = np.asarray(values)
    if values.dtype.kind not in "UO":
        return values
    return np.array([str(each).encode() for each in values], h5py.string_dtype())


@contextlib.contextmanager
def create(path: Path, kind: Kind) -> Iterator[Any]:
    """Yield a new file. It raises OSError at the end if the disk did not take it all."""
    with files.ShelteredFile(path) as stream:
        try:
            # Aligned, so that no small dataset straddles a disk sector.
            with h5py.File(stream, "w", alignment_threshold=1, alignment_interval=16) as file:
                file.attrs.update(
                    format=f"rangectl {kind}",
                    format_version=FORMAT_VERSION,
                    conventions=CONVENTIONS,
                )
                yield file
        finally:
            stream.raise_failure()


def damaged(path: Path, error: Exception) -> InputError:
    detail = " ".join(str(error).split())[:200]
    return InputError(f"{path}: is damaged and cannot be read ({detail})")


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a damaged file makes h5py raise into a plain message."""
    try:
        yield
    except FROM_DAMAGE as error:
        raise damaged(path, error) from None


def open_file(path: Path, kind: Kind) -> Any:
    """Check a file, and open it without HDF5's lock so that a run in progress can be read."""
    if not path.is_file():
        raise InputError(f"{path}: {'is not a file' if path.exists() else 'no such file'}")
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    with reading(path):
        if not h5py.is_hdf5(path):
            raise InputError(f"{path}: is not an HDF5 file, so not a rangectl {kind} file")
        # Reading through Python is too slow for the arrays, so the file is opened twice.
        with damage.HeapChecking(path) as stream, h5py.File(stream, "r") as file:
            _require_kind(file, path, kind)
            damage.check_group(file)
        return open_unchecked(path)


def _require_kind(file: Any, path: Path, kind: Kind) -> None:
    stated = str(file.attrs.get("format"))
    if stated != f"rangectl {kind}":
        advice = "; give the run file beside it" if stated == "rangectl results" else ""
        raise InputError(f"{path}: is HDF5, but not a rangectl {kind} file{advice}")
    if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this rangectl reads up to "
            f"{FORMAT_VERSION}; upgrade rangectl"
        )


def open_unchecked(path: Path) -> Any:
    """Open a file that has just been made, or that `open_file` has checked."""
    try:
        return h5py.File(path, "r", locking=False)
    except OSError:
        # HDF5 refuses if this process already has the file open in the usual way.
        return h5py.File(path, "r")


def _describe(dataset: Any, **attributes: str | int | None) -> None:
    """Give a new dataset those that are not None, in a third of the time that `attrs` takes."""
    for name, value in attributes.items():
        if value is not None:
            stored, in_memory = _types(dtype := _TEXT if isinstance(value, str) else _SUM)
            made = h5py.h5a.create(dataset.id, name.encode(), stored, _SCALAR)
            made.write(np.array(value, dtype), mtype=in_memory)


def scale(group: Any, name: str, values: Any, units: str | None = None) -> None:
    """Write a dimension, which is given as a count, as numbers or as words."""
    data = _as_stored(np.arange(values, dtype=np.int32) if isinstance(values, int) else values)
    dataset = group.create_dataset(name, data=data)
    dataset.make_scale(name)
    _describe(dataset, checksum=checksum(data), units=units or None)


def array(
    group: Any,
    name: str,
    dimensions: Sequence[str],
    content: Any,
    units: str,
    about: str,
    *,
    final: bool = True,
) -> Any:
    """Write a dataset of values; or, if `content` is a dtype, a contiguous one yet to be filled.

    Values get a checksum, unless they are not `final`.
    """
    scales = [h5py.h5d.open(group.id, each.encode()) for each in dimensions]
    shape = tuple(each.shape[0] for each in scales)
    if isinstance(content, np.dtype):
        properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        space = h5py.h5s.create_simple(shape)
        properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
        kind = h5py.h5t.py_create(content, logical=True)
        dataset = h5py.Dataset(h5py.h5d.create(group.id, name.encode(), kind, space, properties))
    else:
        dataset = group.create_dataset(name, shape, data=(values := _as_stored(content)))
        _describe(dataset, checksum=checksum(values) if final else None)
    for axis, each in enumerate(scales):
        h5py.h5ds.attach_scale(dataset.id, each, axis)
    _describe(dataset, long_name=about, units=units or None)
    return dataset


def member(group: Any, name: str) -> Any:
    """Return a dataset for `whole` to read, far more quickly than `group[name]` does."""
    is_stored = isinstance(group, h5py.Group)
    return h5py.h5d.open(group.id, name.encode()) if is_stored else group[name]


def whole(dataset: Any) -> Any:
    """Return all of a dataset. It raises ValueError if the header or checksum shows damage."""
    if isinstance(dataset, np.ndarray):
        return dataset
    # These low-level calls take a third of the time, and opening a run makes dozens of them.
    item, stated = dataset.id if isinstance(dataset, h5py.Dataset) else dataset, np.zeros((), _SUM)
    shape, dtype = item.shape, item.dtype
    size = math.prod(shape) * dtype.itemsize
    if size > _LEAST_FILE_BYTES and size > h5py.h5i.get_file_id(item).get_filesize():
        raise ValueError(f"{h5py.Dataset(item).name} is larger than its file")
    in_memory = _types(dtype)[1] if dtype.kind in "iufc" else None
    item.read(h5py.h5s.ALL, h5py.h5s.ALL, values := np.empty(shape, dtype), in_memory)
    if h5py.h5a.exists(item, b"checksum"):
        h5py.h5a.open(item, b"checksum").read(stated, _types(_SUM)[1])
        if stated != checksum(values):
            raise ValueError(f"{h5py.Dataset(item).name} does not match its checksum")
    return values[()]


def words(dataset: Any) -> list[str]:
    return [each.decode() for each in whole(dataset)]
