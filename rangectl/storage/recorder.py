"""Writing into a run file in a way that a kill at any instant cannot spoil.

Every dataset is contiguous and already has its place, so plain writes at fixed offsets do the
job. HDF5's own structure is never touched, and the library never sees a failed write.
"""

import os
import struct
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self, get_args

import h5py
import numpy as np

from rangectl.polarization.ellipse import Real
from rangectl.storage import hdf
from rangectl.storage.motion import MotionLog, RowRecord
from rangectl.storage.run import Event, Previous, State, Status
from rangectl.storage.stage import (
    BY_SWEEP,
    Acquired,
    Stage,
    StageName,
    Visit,
    read_rows,
    sweep_checksum,
)
from rangectl.system.errors import InputError

_FILL_BYTES = 8_000_000
KEPT_EVENTS = 24
"""The log's last rows are kept for how the run ends, and whether the range is safe."""


class _Place(NamedTuple):
    offset: int
    row_bytes: int
    sweep_bytes: int


class Recorder:
    """Its methods raise OSError if the disk fails, and may then be called again."""

    def __init__(self, path: Path, before_store: Callable[[], None] = lambda: None) -> None:
        self._before_store = before_store
        self._places: dict[str, _Place] = {}
        with hdf.reading(path), hdf.open_unchecked(path) as file:
            file.visititems(self._locate)
            # A run of format 1 is finished in format 1.
            self._by_sweep = int(file.attrs["format_version"]) >= 2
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
        """Writes every row, which reserves the space: NaN where there is no reading yet."""
        step = max(_FILL_BYTES // self._places[f"{name}/sweeps"].row_bytes, 1)
        blank = b""
        for first in range(0, len(stage), step):
            rows = slice(first, first + step)
            stored = stage.stored(rows)
            if blank and first + step <= len(stage) and not stored.any():
                self._put(f"{name}/sweeps", first, blank)
                continue
            sweeps = stage.read(rows).astype("<c16", copy=False)
            data = sweeps.tobytes()
            self._put(f"{name}/sweeps", first, data)
            if not stored.any():
                blank = data
                continue
            records = [sweeps, *(read_rows(getattr(stage, each), rows) for each in BY_SWEEP)]
            checksums = np.zeros(stored.shape, "<u4")
            for at in zip(*np.nonzero(stored), strict=True):
                checksums[at] = sweep_checksum(*(each[at] for each in records))
            self._put(f"{name}/checksum", first, checksums.tobytes())

    def store(self, visit: Visit, acquired: Acquired) -> None:
        """The flag that says that the sweeps are there follows them to the disk."""
        self._before_store()
        self._put_visit(visit, acquired)
        self._sync()
        self._put_flag(visit)
        self._sync()

    def store_row(
        self, number: int, taken: Sequence[tuple[Visit, Acquired]], record: RowRecord
    ) -> None:
        """The same for all the positions of a row in motion, with its readings."""
        self._before_store()
        for visit, acquired in taken:
            self._put_visit(visit, acquired)
        self._put_record(number, record)
        self._sync()
        for visit, _ in taken:
            self._put_flag(visit)
        self._sync()

    def _put_visit(self, visit: Visit, acquired: Acquired) -> None:
        stage, row, first = visit.stage, visit.row, visit.sweeps.start
        count, place = visit.sweeps.stop - first, self._places[f"{stage}/sweeps"]
        data = acquired.sweeps.astype("<c16", copy=False).tobytes()
        if len(data) != count * place.sweep_bytes:
            raise ValueError(
                f"sweeps of shape {acquired.sweeps.shape} do not fit the {stage} stage"
            )
        self._put(f"{stage}/sweeps", row, data, first)
        angles = struct.pack("<3d", *acquired.angles_deg)
        if visit.is_first:
            self._put(f"{stage}/read_back_deg", row, angles)
            self._put(f"{stage}/time_s", row, struct.pack("<d", acquired.times_s[0]))
        if self._by_sweep:
            self._put_by_sweep(visit, acquired, angles)

    def _put_flag(self, visit: Visit) -> None:
        if visit.is_last:
            self._put(f"{visit.stage}/done", visit.row, b"\1")
        else:
            first, end = visit.sweeps.start, visit.sweeps.stop
            self._put(f"{visit.stage}/stored_ahead", visit.row, b"\1" * (end - first), first)

    def _put_by_sweep(self, visit: Visit, acquired: Acquired, angles: bytes) -> None:
        stage, row, first, count = visit.stage, visit.row, visit.sweeps.start, len(acquired.sweeps)
        checksums = [
            sweep_checksum(sweep, time_s, acquired.angles_deg, acquired.probe_deg)
            for sweep, time_s in zip(acquired.sweeps, acquired.times_s, strict=True)
        ]
        self._put(f"{stage}/checksum", row, struct.pack(f"<{count}I", *checksums), first)
        self._put(f"{stage}/sweep_time_s", row, struct.pack(f"<{count}d", *acquired.times_s), first)
        if f"{stage}/sweep_read_back_deg" in self._places:
            self._put(f"{stage}/sweep_read_back_deg", row, angles * count, first)
            probe = struct.pack("<d", acquired.probe_deg)
            self._put(f"{stage}/probe_read_back_deg", row, probe * count, first)

    def fill_motion(self, motion: MotionLog) -> None:
        blank = motion.padded()
        for number in range(len(motion)):
            self._put_record(number, blank)

    def _put_record(self, number: int, record: RowRecord) -> None:
        for name, values in record.arrays().items():
            self._put(f"motion/{name}", number, values.tobytes())
        self._put("motion/checksum", number, struct.pack("<I", record.checksum()))

    def store_speed(self, to_put_back: float | None) -> None:
        speed = np.nan if to_put_back is None else to_put_back
        self._put("motion/speed_to_put_back", 0, struct.pack("<d", speed))
        if to_put_back is not None:
            self._sync()

    def store_axes(self, record: Real, *, sync: bool) -> None:
        """An older file has no place for it."""
        if "status/axes" in self._places:
            self._put("status/axes", 0, record.astype("<f8").tobytes())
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
        """Marks positions as not done, so that they can be taken again."""
        for name in ("stored_ahead", "done") if self._by_sweep else ("done",):
            size = self._places[f"{stage}/{name}"].row_bytes * (rows.stop - rows.start)
            self._put(f"{stage}/{name}", rows.start, bytes(size))
            self._sync()

    def log(self, event: Event, *, sync: bool = True) -> None:
        row, shared = min(self._events, self._capacity - 1), self._capacity - KEPT_EVENTS
        if row >= shared and event.kind not in ("unsafe", "safe", "resumed", *get_args(State)):
            row = shared - 1
        if self._events > row:
            event = Event(event.time_s, event.kind, f"(see the log file for others) {event.text}")
        self._put_text("events/kind", row, event.kind)
        self._put_text("events/text", row, event.text)
        self._put("events/time_s", row, struct.pack("<d", event.time_s))
        self._events = max(self._events, row + 1)
        if sync:
            self._sync()

    def set_status(self, status: Status) -> None:
        for name in ("reason", "question", "host", "state"):
            self._put_text(f"status/{name}", 0, getattr(status, name))
        self._sync()
