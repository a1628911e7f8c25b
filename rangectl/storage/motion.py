"""What a run keeps of its rows in motion, besides the sweeps of their positions.

A cycle is the sweeps of one visit, such as A and B. A row has one for each position, which the
scan's stage holds, and three extra ones, which are kept here.
"""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rangectl.model.arrays import Mask
from rangectl.plan.fields import AxisName
from rangectl.polarization.ellipse import Complex, Real
from rangectl.storage.datasets import ROW_RECORD, blanks
from rangectl.storage.stage import Stage, Stored, read_rows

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

    def checksum(self) -> int:
        arrays = (np.asarray(getattr(self, name), e.dtype) for name, e in ROW_RECORD.items())
        return zlib.crc32(b"".join(each.tobytes() for each in arrays))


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
    records: Mapping[str, Stored]
    """These are the arrays of `RowRecord`, and `checksum`, by row."""
    unread: Mask | bool = True
    """The axis has no reading at rest for these positions and sweeps."""
    speed_to_put_back: float | None = None
    """This is the axis's own speed, while its controller may have another."""

    @classmethod
    def planned(cls, axis: AxisName, frequency_hz: Real, positions: Any, sweeps: Any) -> Self:
        most = READINGS_PER_CYCLE * int(np.diff(positions).max()) + _SPARE_READINGS
        log = cls(axis, frequency_hz, np.array(positions), np.array(sweeps), most, {})
        return replace(log, records=blanks(ROW_RECORD, **log.dimensions()))

    def __len__(self) -> int:
        return len(self.positions)

    def dimensions(self) -> dict[str, Any]:
        """Return the frequencies, and the length of each other dimension of `records`."""
        return {
            "row": len(self),
            "reading": self.most_readings,
            "cycle": int(np.diff(self.positions).max()) + 2,
            "sweep": int(np.diff(self.sweeps).max()),
            "extra": len(EXTRAS),
            "frequency_hz": self.frequency_hz,
        }

    def padded(self, record: RowRecord) -> RowRecord:
        """Return a record padded to the file's sizes."""
        blank = blanks(ROW_RECORD, **self.dimensions())
        arrays = {name: np.array(each[0]) for name, each in blank.items()}
        for name, values in vars(record).items():
            arrays[name][tuple(map(slice, values.shape))] = values
        return RowRecord(**arrays)

    def places(self) -> Iterator[tuple[slice, slice]]:
        """Yield each row's positions, and its sweeps at each."""
        for positions, sweeps in zip(self.positions.tolist(), self.sweeps.tolist(), strict=True):
            yield slice(*positions), slice(*sweeps)

    def record(self, number: int) -> RowRecord:
        return RowRecord(**{name: read_rows(self.records[name], number) for name in ROW_RECORD})

    def is_intact(self, number: int) -> bool:
        return bool(read_rows(self.records["checksum"], number) == self.record(number).checksum())

    def moved(self, scan: Stage) -> Mask:
        """Return which stored sweeps were taken in motion, by position and sweep."""
        return scan.stored() & self.unread

    def torn_rows(self, scan: Stage) -> list[slice]:
        """Return the positions of each row that has lost a part, to damage or to a kill."""
        moved, times_s = self.moved(scan), read_rows(scan.sweep_time_s, slice(None))
        lost = ~scan.stored() & (np.isfinite(times_s) | scan.abandoned[:, None])
        return [place[0] for place in self.places() if moved[place].any() and lost[place].any()]
