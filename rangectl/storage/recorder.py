"""Writing into a run file in a way that a kill at any instant cannot spoil.

Every dataset is contiguous and already has its place, so plain writes at fixed offsets do the
job. HDF5's own structure is never touched, and the library never sees a failed write.
"""

import os
import struct
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import h5py
import numpy as np

from rangectl.errors import InputError
from rangectl.polarization.ellipse import Complex
from rangectl.storage import hdf
from rangectl.storage.run import Event, Previous, Stage, Status

_FILL_BYTES = 8_000_000


class _Place(NamedTuple):
    offset: int
    row_bytes: int


class Recorder:
    """Its methods raise OSError if the disk fails, and may then be called again."""

    def __init__(self, path: Path, before_store: Callable[[], None] = lambda: None) -> None:
        self._before_store = before_store
        self._places: dict[str, _Place] = {}
        with hdf.open_file(path, "run") as file, hdf.reading(path):
            file.visititems(self._locate)
            times = file["events/time_s"][()]
        self._events, self._capacity = int(np.isfinite(times).sum()), len(times)
        if any(each.offset is None for each in self._places.values()):
            raise InputError(f"{path}: was repacked or compressed, and cannot be written to")
        try:
            self._file = path.open("r+b", buffering=0)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None

    def _locate(self, name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            rows = item.shape[0] if item.shape else 1
            self._places[name] = _Place(item.id.get_offset(), item.nbytes // rows)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def _put(self, name: str, row: int, data: bytes) -> None:
        place = self._places[name]
        self._file.seek(place.offset + row * place.row_bytes)
        written = 0
        while written < len(data):
            written += self._file.write(data[written:])

    def _put_text(self, name: str, row: int, text: str) -> None:
        size = self._places[name].row_bytes
        cut = text.encode(errors="replace")[: size - 1].decode(errors="ignore").encode()
        self._put(name, row, cut.ljust(size, b"\0"))

    def _sync(self) -> None:
        os.fsync(self._file.fileno())

    def fill(self, name: str, stage: Stage) -> None:
        """Writes every row, which reserves the space: NaN where there is no reading yet."""
        step = max(_FILL_BYTES // self._places[f"{name}/sweeps"].row_bytes, 1)
        blank = b""
        for first in range(0, len(stage), step):
            rows = slice(first, first + step)
            if blank and first + step <= len(stage) and not stage.done[rows].any():
                data = blank
            else:
                data = stage.read(rows).astype("<c16", copy=False).tobytes()
                blank = blank if stage.done[rows].any() else data
            self._put(f"{name}/sweeps", first, data)

    def store(
        self, stage: str, row: int, sweeps: Complex, angles_deg: Sequence[float], time_s: float
    ) -> None:
        data = sweeps.astype("<c16", copy=False).tobytes()
        if len(data) != self._places[f"{stage}/sweeps"].row_bytes:
            raise ValueError(f"sweeps of shape {sweeps.shape} do not fit the {stage} stage")
        self._before_store()
        self._put(f"{stage}/sweeps", row, data)
        self._put(f"{stage}/read_back_deg", row, struct.pack("<3d", *angles_deg))
        self._put(f"{stage}/time_s", row, struct.pack("<d", time_s))
        self._sync()
        self._put(f"{stage}/done", row, b"\1")
        self._sync()

    def store_previous(self, previous: Previous) -> None:
        self._put("previous_calibration/response", 0, previous.response.astype("<c16").tobytes())
        self._put("previous_calibration/level_db", 0, previous.level_db.astype("<f8").tobytes())
        self._sync()

    def abandon(self, stage: str, rows: slice) -> None:
        self._put(f"{stage}/abandoned", rows.start, b"\1" * (rows.stop - rows.start))
        self._sync()

    def reopen(self, stage: str, rows: slice) -> None:
        """Marks positions as not done, so that they can be taken again."""
        self._put(f"{stage}/done", rows.start, b"\0" * (rows.stop - rows.start))
        self._sync()

    def log(self, event: Event, *, sync: bool = True) -> None:
        row = min(self._events, self._capacity - 1)
        if self._events > row:
            event = Event(event.time_s, event.kind, f"(see the log file for others) {event.text}")
        self._put_text("events/kind", row, event.kind)
        self._put_text("events/text", row, event.text)
        self._put("events/time_s", row, struct.pack("<d", event.time_s))
        self._events = row + 1
        if sync:
            self._sync()

    def set_status(self, status: Status) -> None:
        for name in ("reason", "question", "host", "state"):
            self._put_text(f"status/{name}", 0, getattr(status, name))
        self._sync()
