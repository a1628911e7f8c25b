"""Writing into a run file in a way that a kill at any instant cannot spoil.

Every dataset is contiguous and already has its place, so plain writes at fixed offsets do the
job. HDF5's own structure is never touched, and the library never sees a failed write.
"""

import math
import os
import struct
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self, get_args

import h5py
import numpy as np

from rangectl.model.axes import POINTING
from rangectl.storage import hdf
from rangectl.storage.motion import MotionLog, RowRecord
from rangectl.storage.run import AxesLeft, Event, Previous, State, Status
from rangectl.storage.stage import (
    Acquired,
    Stage,
    StageName,
    Visit,
    checksums,
    read_rows,
    sweep_checksum,
)
from rangectl.storage.stage_group import read_back_name
from rangectl.system.errors import InputError

_FILL_BYTES = 8_000_000
_UNKNOWN = (math.nan,) * 3
KEPT_EVENTS = 24
"""The log's last rows are kept for how the run ends, and whether the range is safe."""


class _Place(NamedTuple):
    offset: int
    row_bytes: int
    sweep_bytes: int


def _floats(*values: float) -> bytes:
    return struct.pack(f"<{len(values)}d", *values)


class Recorder:
    """Its methods raise OSError if the disk fails, and may then be called again."""

    def __init__(self, path: Path, before_store: Callable[[], None] = lambda: None) -> None:
        self._before_store = before_store
        self._places: dict[str, _Place] = {}
        with hdf.reading(path), hdf.open_unchecked(path) as file:
            file.visititems(self._locate)
            times, self._axes = file["events/time_s"][()], hdf.words(file["status/axis"])
        self._events, self._capacity = int(np.isfinite(times).sum()), len(times)
        if any(each.offset is None for each in self._places.values()):
            raise InputError(f"{path}: was repacked or compressed, and cannot be written to")
        try:
            self._file = path.open("r+b", buffering=0)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None

    def _locate(self, name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            rows, sweeps = (*item.shape, 1, 1)[:2]
            row_bytes = item.nbytes // rows
            self._places[name] = _Place(item.id.get_offset(), row_bytes, row_bytes // sweeps)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def _put(self, name: str, row: int, data: bytes, sweep: int = 0) -> None:
        place = self._places[name]
        self._file.seek(place.offset + row * place.row_bytes + sweep * place.sweep_bytes)
        written = 0
        while written < len(data):
            written += self._file.write(data[written:])

    def _put_text(self, name: str, row: int, text: str) -> None:
        size = self._places[name].row_bytes
        cut = text.encode(errors="replace")[: size - 1].decode(errors="ignore").encode()
        self._put(name, row, cut.ljust(size, b"\0"))

    def _sync(self) -> None:
        os.fsync(self._file.fileno())

    def fill(self, name: StageName, stage: Stage) -> None:
        """Write every row, with NaN where there is no reading yet, which reserves the space.

        Checksums that the stage has are copied, so that a copy of damaged sweeps shows the damage.
        """
        step = max(_FILL_BYTES // self._places[f"{name}/sweeps"].row_bytes, 1)
        blank = b""
        for first in range(0, len(stage), step):
            rows = slice(first, first + step)
            stored = stage.stored(rows)
            if blank and first + step <= len(stage) and not stored.any():
                self._put(f"{name}/sweeps", first, blank)
                continue
            sweeps = stage.read(rows).astype("<c16", copy=False)
            self._put(f"{name}/sweeps", first, data := sweeps.tobytes())
            if not stored.any():
                blank = data
            elif stage.checksum is None:
                found = checksums(stored, sweeps, *stage.records(rows))
                self._put(f"{name}/checksum", first, found.tobytes())
            else:
                self._put(f"{name}/checksum", first, read_rows(stage.checksum, rows).tobytes())

    def fill_motion(self, motion: MotionLog) -> None:
        blank = motion.padded()
        for number in range(len(motion)):
            if motion.records:
                self._put_record(number, motion.record(number), motion.stated_checksum(number))
            else:
                self._put_record(number, blank, blank.checksum())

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
            self._put_record(*row, row[1].checksum())
        self._sync()
        for visit, _ in taken:
            first, end = visit.sweeps.start, visit.sweeps.stop
            if visit.is_last:
                self._put(f"{visit.stage}/done", visit.row, b"\1")
            else:
                self._put(f"{visit.stage}/stored_ahead", visit.row, b"\1" * (end - first), first)
        self._sync()

    def _put_visit(self, visit: Visit, acquired: Acquired) -> None:
        stage, row, first = visit.stage, visit.row, visit.sweeps.start
        count, sweeps, times_s = visit.sweeps.stop - first, acquired.sweeps, acquired.times_s
        data = sweeps.astype("<c16", copy=False).tobytes()
        if len(data) != count * self._places[f"{stage}/sweeps"].sweep_bytes:
            raise ValueError(f"sweeps of shape {sweeps.shape} do not fit the {stage} stage")
        self._put(f"{stage}/sweeps", row, data, first)
        angles_deg, others = (
            acquired.read_back[: len(POINTING)],
            acquired.read_back[len(POINTING) :],
        )
        if visit.is_first:
            self._put(f"{stage}/read_back_deg", row, _floats(*angles_deg))
            self._put(f"{stage}/time_s", row, _floats(times_s[0]))
        sums = [
            sweep_checksum(sweep, time_s, angles_deg, *others)
            for sweep, time_s in zip(sweeps, times_s, strict=True)
        ]
        self._put(f"{stage}/checksum", row, struct.pack(f"<{count}I", *sums), first)
        self._put(f"{stage}/sweep_time_s", row, _floats(*times_s), first)
        if (name := f"{stage}/sweep_read_back_deg") in self._places:
            self._put(name, row, _floats(*angles_deg) * count, first)
        for axis, value in zip(visit.axes[len(POINTING) :], others, strict=True):
            if (name := f"{stage}/{read_back_name(axis)}") in self._places:
                self._put(name, row, _floats(value) * count, first)

    def _put_record(self, number: int, record: RowRecord, checksum: int) -> None:
        for name, values in record.arrays().items():
            self._put(f"motion/{name}", number, values.tobytes())
        self._put("motion/checksum", number, struct.pack("<I", checksum))

    def store_speed(self, to_put_back: float | None) -> None:
        self._put("motion/speed_to_put_back", 0, _floats(to_put_back or math.nan))
        if to_put_back is not None:
            self._sync()

    def store_axes(self, left: AxesLeft, *, sync: bool) -> None:
        values = [each for name in self._axes for each in left.get(name, _UNKNOWN)]
        self._put("status/axes", 0, _floats(*values))
        if sync:
            self._sync()

    def store_previous(self, previous: Previous) -> None:
        self._put("previous_calibration/response", 0, previous.response.astype("<c16").tobytes())
        self._put("previous_calibration/level_db", 0, previous.level_db.astype("<f8").tobytes())
        self._sync()

    def abandon(self, stage: StageName, rows: slice) -> None:
        self._put(f"{stage}/abandoned", rows.start, b"\1" * (rows.stop - rows.start))
        self._sync()

    def reopen(self, stage: StageName, rows: slice) -> None:
        """Mark positions as not done, so that they can be taken again."""
        for name in ("stored_ahead", "done"):
            size = self._places[f"{stage}/{name}"].row_bytes * (rows.stop - rows.start)
            self._put(f"{stage}/{name}", rows.start, bytes(size))
            self._sync()

    def log(self, event: Event, *, sync: bool = True) -> None:
        row, shared = min(self._events, self._capacity - 1), self._capacity - KEPT_EVENTS
        if row >= shared and event.kind not in ("unsafe", "safe", "resumed", *get_args(State)):
            row = shared - 1
        hides_others = self._events > row and event.kind != "unsafe"
        words = f"(see the log file for others) {event.words}" if hides_others else event.words
        for name, text in (("kind", event.kind), ("code", event.code), ("text", words)):
            self._put_text(f"events/{name}", row, text)
        self._put("events/time_s", row, _floats(event.time_s))
        self._events = max(self._events, row + 1)
        if sync:
            self._sync()

    def set_status(self, status: Status) -> None:
        for name in ("reason", "question", "host", "state"):
            self._put_text(f"status/{name}", 0, getattr(status, name))
        self._sync()
