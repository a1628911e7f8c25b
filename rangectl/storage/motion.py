"""What a run keeps of its rows in motion, besides the sweeps of their positions.

A cycle is the sweeps of one visit, such as A and B. A row has one for each position, which the
scan's stage holds, and three extra ones, which are kept here.
"""

import math
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rangectl.model.arrays import Mask
from rangectl.plan.fields import AxisName
from rangectl.polarization.ellipse import Complex, Real
from rangectl.storage import hdf
from rangectl.storage.stage import NO_READING, Stage, Stored, read_rows

EXTRAS = ("before", "after", "at_rest")
BEFORE, AFTER, AT_REST = range(len(EXTRAS))
READINGS_PER_CYCLE = 10
_SPARE_READINGS = 120


@dataclass(frozen=True, eq=False)
class RowRecord:
    """Arrays are padded with NaN to the file's sizes. All times are on one clock."""

    time_s: Real
    angle_deg: Real
    reply_s: Real
    """These three arrays are by reading."""
    point_s: Real
    """The time from a sweep's start to each of its points is (sweep, frequency)."""
    sweep_duration_s: Real
    """The time from trigger to end is (cycle, sweep). The first cycle is `before`."""
    extra_sweeps: Complex
    extra_time_s: Real
    """These two are by `EXTRAS`. The cycle at rest is taken in some rows only."""
    at_rest_deg: Real
    """The cycle at rest was taken at this angle."""

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Return the arrays as the file holds them."""
        return {
            name: np.asarray(each, "<c16" if name == "extra_sweeps" else "<f8")
            for name, each in vars(self).items()
        }

    def checksum(self) -> int:
        return zlib.crc32(b"".join(each.tobytes() for each in self.arrays().values()))


_BY_READING = ["reading"]
_RECORD = {
    "time_s": (_BY_READING, hdf.EPOCH_UNITS, "midway between asking for the angle and the answer"),
    "angle_deg": (_BY_READING, "degree", "the moving axis, as read"),
    "reply_s": (_BY_READING, "s", "how long the answer took"),
    "point_s": (["sweep", "frequency_hz"], "s", "from a sweep's start to each of its points"),
    "sweep_duration_s": (["cycle", "sweep"], "s", "from the trigger until the end was seen"),
    "extra_sweeps": (["extra", "sweep", "frequency_hz"], "1", "receiver readings"),
    "extra_time_s": (["extra", "sweep"], hdf.EPOCH_UNITS, "start of each extra sweep"),
    "at_rest_deg": ([], "degree", "the axis as read for the sweeps at rest"),
}


@dataclass(frozen=True, eq=False)
class MotionLog:
    axis: AxisName
    frequency_hz: Real
    positions: NDArray[np.int32]
    """Each row has its first position in the scan, and the one after its last."""
    sweeps: NDArray[np.int32]
    """Each row has the same of a position's sweeps. A turned probe has a row for each port."""
    most_readings: int
    """A row has room for this many readings."""
    unread: Mask | bool = True
    """The axis has no reading at rest for these positions and sweeps."""
    records: Mapping[str, Stored] = field(default_factory=dict)
    """The file holds each array of `RowRecord`, and `checksum`, by row. A new run has none."""
    speed_to_put_back: float | None = None
    """This is the axis's own speed, while its controller may have another."""

    @classmethod
    def planned(cls, axis: AxisName, frequency_hz: Real, positions: Any, sweeps: Any) -> Self:
        most = READINGS_PER_CYCLE * int(np.diff(positions).max()) + _SPARE_READINGS
        return cls(axis, frequency_hz, np.array(positions, "i4"), np.array(sweeps, "i4"), most)

    def __len__(self) -> int:
        return len(self.positions)

    def sizes(self) -> dict[str, int]:
        return {
            "reading": self.most_readings,
            "cycle": int(np.diff(self.positions).max()) + 2,
            "sweep": int(np.diff(self.sweeps).max()),
            "extra": len(EXTRAS),
            "frequency_hz": len(self.frequency_hz),
        }

    def padded(self, record: RowRecord | None = None) -> RowRecord:
        """Return a record padded to the file's sizes, or a blank one."""
        sizes, given = self.sizes(), record.arrays() if record else {}
        arrays = {
            name: np.full([sizes[each] for each in dimensions], _blank(name))
            for name, (dimensions, _, _) in _RECORD.items()
        }
        for name, values in given.items():
            arrays[name][tuple(map(slice, values.shape))] = values
        return RowRecord(**arrays)

    def size_bytes(self) -> int:
        return len(self) * sum(each.nbytes for each in self.padded().arrays().values())

    def places(self) -> Iterator[tuple[slice, slice]]:
        """Yield each row's positions, and its sweeps at each."""
        for positions, sweeps in zip(self.positions.tolist(), self.sweeps.tolist(), strict=True):
            yield slice(*positions), slice(*sweeps)

    def record(self, number: int) -> RowRecord:
        return RowRecord(**{name: read_rows(self.records[name], number) for name in _RECORD})

    def stated_checksum(self, number: int) -> int:
        return int(read_rows(self.records["checksum"], number))

    def moved(self, scan: Stage) -> Mask:
        """Return which stored sweeps were taken in motion, by position and sweep."""
        return scan.stored() & self.unread

    def torn_rows(self, scan: Stage) -> list[slice]:
        """Return the positions of each row that has lost a part, to damage or to a kill."""
        moved, times_s = self.moved(scan), read_rows(scan.sweep_time_s, slice(None))
        lost = ~scan.stored() & (np.isfinite(times_s) | scan.abandoned[:, None])
        return [place[0] for place in self.places() if moved[place].any() and lost[place].any()]


def _blank(name: str) -> complex | float:
    return NO_READING if name == "extra_sweeps" else np.nan


def write_motion(group: Any, motion: MotionLog) -> None:
    group.attrs["axis"] = motion.axis
    named = {"row": len(motion), "end": ["first", "after_last"], "extra": EXTRAS}
    for name, values in (motion.sizes() | named).items():
        if name != "frequency_hz":
            hdf.scale(group, name, values)
    hdf.scale(group, "frequency_hz", motion.frequency_hz, "Hz")
    hdf.array(group, "positions", ["row", "end"], motion.positions, "", "of the measurement")
    hdf.array(group, "sweeps", ["row", "end"], motion.sweeps, "", "of each of those positions")
    for name, values in motion.padded().arrays().items():
        dimensions, units, about = _RECORD[name]
        hdf.array(group, name, ["row", *dimensions], values.dtype, units, about)
    hdf.array(group, "checksum", ["row"], np.dtype("<u4"), "", "CRC-32 of the row's records")
    about = "the axis's own speed, while its controller may have another"
    speed = motion.speed_to_put_back or np.nan
    hdf.array(group, "speed_to_put_back", [], speed, "degree/s", about, final=False)


def read_motion(group: Any, scan: Stage) -> MotionLog:
    speed = float(group["speed_to_put_back"][()])
    by_axis = np.dstack(scan.records(slice(None))[1:])
    column = [each.name for each in scan.axes].index(group.attrs["axis"])
    return MotionLog(
        axis=group.attrs["axis"],
        frequency_hz=hdf.whole(group["frequency_hz"]),
        positions=hdf.whole(group["positions"]),
        sweeps=hdf.whole(group["sweeps"]),
        most_readings=len(group["reading"]),
        unread=np.isnan(by_axis[..., column]),
        records={name: group[name] for name in (*_RECORD, "checksum")},
        speed_to_put_back=speed if 0 < speed < math.inf else None,
    )
