"""Writing into a run file in a way that a kill at any instant cannot spoil.

Every dataset is contiguous and already has its place, so plain writes at fixed offsets do the
job. HDF5's own structure is never touched, and the library never sees a failed write.
"""

import math
import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self, get_args

import h5py
import numpy as np

from rangectl.model.axes import POINTING
from rangectl.storage import hdf
from rangectl.storage.datasets import read_back_name
from rangectl.storage.motion import RowRecord
from rangectl.storage.run import AxesLeft, Event, Previous, State, Status
from rangectl.storage.stage import Acquired, StageName, Visit, sweep_checksum
from rangectl.system.errors import InputError

KEPT_EVENTS = 24
"""The log's last rows are kept for how the run ends, and whether the range is safe."""


class _Place(NamedTuple):
    offset: int
    row_bytes: int
    sweep_bytes: int
    dtype: Any


class Recorder:
    """Its methods raise OSError if the disk fails, and may then be called again."""

    def __init__(
        self, path: Path, before_store: Callable[[], None] = lambda: None, only: Sequence[str] = ()
    ) -> None:
        """It opens more quickly if it is to write into `only` some groups."""
        self._before_store = before_store
        self._places: dict[str, _Place] = {}
        with hdf.reading(path), hdf.open_unchecked(path) as file:
            for group in [file[each] for each in only] or [file]:
                h5py.h5o.visit(group.id, partial(self._locate, group.id, group.name))
            times, self._axes = file["events/time_s"][()], hdf.words(file["status/axis"])
        self._events, self._capacity = int(np.isfinite(times).sum()), len(times)
        if any(each.offset is None for each in self._places.values()):
            raise InputError(f"{path}: was repacked or compressed, and cannot be written to")
        try:
            self._file = path.open("r+b", buffering=0)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None

    def _locate(self, group_id: Any, group: str, name: bytes) -> None:
        if isinstance(item := h5py.h5o.open(group_id, name), h5py.h5d.DatasetID):
            shape, dtype = item.shape, item.dtype
            size, sweeps = math.prod(shape[1:]) * dtype.itemsize, math.prod(shape[1:2])
            place = _Place(item.get_offset(), size, size // sweeps, dtype)
            self._places[f"{group}/{name.decode(errors='replace')}".lstrip("/")] = place

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def _put(self, name: str, row: int, values: Any, sweep: int = 0) -> None:
        place = self._places[name]
        if isinstance(values, str):
            cut = values.encode(errors="replace")[: place.row_bytes - 1]
            values = cut.decode(errors="ignore").encode()
        data = np.asarray(values, place.dtype).tobytes()
        self._file.seek(place.offset + row * place.row_bytes + sweep * place.sweep_bytes)
        while data:
            data = data[self._file.write(data) :]

    def _sync(self) -> None:
        os.fsync(self._file.fileno())

    def store(
        self, taken: Sequence[tuple[Visit, Acquired]], row: tuple[int, RowRecord] | None = None
    ) -> None:
        """Store some visits, and the number and record of their row if they were taken in motion.

        The flags that say that the sweeps are there follow them to the disk.
        """
        self._before_store()
        for visit, acquired in taken:
            self._put_visit(visit, acquired)
        if row:
            number, record = row
            for name, values in (vars(record) | {"checksum": record.checksum()}).items():
                self._put(f"motion/{name}", number, values)
        self._sync()
        for visit, acquired in taken:
            if visit.is_last:
                self._put(f"{visit.stage}/done", visit.row, 1)
            else:
                flags = [1] * len(acquired.sweeps)
                self._put(f"{visit.stage}/stored_ahead", visit.row, flags, visit.sweeps.start)
        self._sync()

    def _put_visit(self, visit: Visit, acquired: Acquired) -> None:
        stage, row, first = visit.stage, visit.row, visit.sweeps.start
        count, sweeps, times_s = visit.sweeps.stop - first, acquired.sweeps, acquired.times_s
        if 16 * sweeps.size != count * self._places[f"{stage}/sweeps"].sweep_bytes:
            raise ValueError(f"sweeps of shape {sweeps.shape} do not fit the {stage} stage")
        angles_deg = acquired.read_back[: len(POINTING)]
        others = acquired.read_back[len(POINTING) :]
        if visit.is_first:
            self._put(f"{stage}/read_back_deg", row, angles_deg)
            self._put(f"{stage}/time_s", row, times_s[0])
        sums = [sweep_checksum(*e, angles_deg, *others) for e in zip(sweeps, times_s, strict=True)]
        for name, values in (("sweeps", sweeps), ("sweep_time_s", times_s), ("checksum", sums)):
            self._put(f"{stage}/{name}", row, values, first)
        names = "sweep_read_back_deg", *map(read_back_name, visit.axes[len(POINTING) :])
        for name, reading in zip(names, (angles_deg, *others), strict=True):
            if f"{stage}/{name}" in self._places:
                self._put(f"{stage}/{name}", row, [reading] * count, first)

    def store_speed(self, to_put_back: float | None) -> None:
        self._put("motion/speed_to_put_back", 0, to_put_back or math.nan)
        if to_put_back is not None:
            self._sync()

    def store_axes(self, left: AxesLeft, *, sync: bool) -> None:
        self._put("status/axes", 0, [left.get(name, (math.nan,) * 3) for name in self._axes])
        if sync:
            self._sync()

    def store_previous(self, previous: Previous) -> None:
        for name, values in vars(previous).items():
            self._put(f"previous_calibration/{name}", 0, values)
        self._sync()

    def abandon(self, stage: StageName, rows: slice) -> None:
        self._put(f"{stage}/abandoned", rows.start, [1] * (rows.stop - rows.start))
        self._sync()

    def reopen(self, stage: StageName, rows: slice) -> None:
        """Mark positions as not done, so that they can be taken again."""
        for name in ("stored_ahead", "done"):
            size = self._places[f"{stage}/{name}"].row_bytes * (rows.stop - rows.start)
            self._put(f"{stage}/{name}", rows.start, np.zeros(size))
            self._sync()

    def log(self, event: Event, *, sync: bool = True) -> None:
        row, shared = min(self._events, self._capacity - 1), self._capacity - KEPT_EVENTS
        if row >= shared and event.kind not in ("unsafe", "safe", "resumed", *get_args(State)):
            row = shared - 1
        hides_others = self._events > row and event.kind != "unsafe"
        words = f"(see the log file for others) {event.words}" if hides_others else event.words
        for name, text in (("kind", event.kind), ("code", event.code), ("text", words)):
            self._put(f"events/{name}", row, text)
        self._put("events/time_s", row, event.time_s)
        self._events = max(self._events, row + 1)
        if sync:
            self._sync()

    def set_status(self, status: Status) -> None:
        for name in ("reason", "question", "host", "state"):
            self._put(f"status/{name}", 0, getattr(status, name))
        self._sync()
