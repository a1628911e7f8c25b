"""The raw sweeps of one part of a run, whether in its file or still in memory."""

import itertools
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Self, get_args

import h5py
import numpy as np
from numpy.typing import NDArray

from rangectl.model.arrays import Mask
from rangectl.model.channel import Channel
from rangectl.model.findings import Finding
from rangectl.model.frequencies import Frequencies
from rangectl.model.positions import Positions
from rangectl.model.probe import Probe
from rangectl.polarization.ellipse import Complex, Real
from rangectl.storage import hdf
from rangectl.storage.setup import Setup

StageName = Literal["through", "three_antenna", "calibration", "measurement", "reference"]
STAGES: tuple[StageName, ...] = get_args(StageName)
NO_READING = complex(np.nan, np.nan)

Stored = Any
"""An array; or a dataset of an open file, which is read only where it is needed."""
BY_POSITION = (
    "series",
    "read_back_deg",
    "time_s",
    "done",
    "abandoned",
    "stored_ahead",
    "skipped",
)
BY_SWEEP = ("sweep_time_s", "sweep_read_back_deg", "probe_read_back_deg")


@dataclass(frozen=True, slots=True)
class Visit:
    """Some sweeps of one position, which are taken with nothing moved between them."""

    stage: StageName
    row: int
    sweeps: slice
    is_first: bool
    is_last: bool
    """Of the visits to this position. A switched probe needs only one."""


@dataclass(frozen=True, slots=True, eq=False)
class Acquired:
    """What a visit gave."""

    sweeps: Complex
    """(sweep, frequency)."""
    times_s: Sequence[float]
    angles_deg: Sequence[float]
    """Azimuth, elevation and roll, as read. NaN for an axis that was running through a row."""
    probe_deg: float
    """As read. NaN with no `probe` axis."""


def sweep_checksum(
    sweep: Complex, time_s: float, angles_deg: Sequence[float], probe_deg: float
) -> int:
    readings = np.ascontiguousarray(sweep, "<c16")
    return zlib.crc32(struct.pack("<5d", time_s, *angles_deg, probe_deg), zlib.crc32(readings.data))


def read_rows(values: Stored, rows: Any) -> Any:
    if not isinstance(values, h5py.Dataset):
        return values[rows].copy()
    with hdf.reading(Path(values.file.filename)):
        return values[rows]


@dataclass(frozen=True, eq=False)
class Stage:
    """Arrays are by position, in the order taken."""

    frequency_hz: Real
    probe: Probe
    channels: tuple[Channel, ...]
    """What each sweep at a position measures."""
    positions: Positions
    """As commanded."""
    series: NDArray[np.int32]
    """A calibration's repeat; a three-antenna pair; a scan's pass; for a reference, how many
    positions of the scan were finished before it."""
    sweeps: Stored
    """(position, sweep, frequency)."""
    read_back_deg: Real
    time_s: Real
    """These two are of the first sweep taken."""
    sweep_time_s: Stored
    sweep_read_back_deg: Stored
    probe_read_back_deg: Stored
    """These three are by position and sweep."""
    done: Mask
    abandoned: Mask
    """Part of a repeat that failed or was missed, and will not be taken again."""
    stored_ahead: Mask
    """(position, sweep): stored while the position waited for its other port."""
    skipped: Mask
    """(position, sweep): not in the plan, as for a standard that is swept only co-polar."""
    setup: Setup = field(default_factory=Setup)
    noise_bandwidth_hz: float | None = None
    """IF bandwidth over averages. None for recorded sweeps."""
    checksum: Stored = None
    """(position, sweep), as the file has them. None in memory, and in format 1."""
    findings: tuple[Finding, ...] = ()
    """About the files that its sweeps or positions were read from."""
    understood: tuple[str, ...] = ()
    """How those files were read, for `check`. It is not stored."""

    @classmethod
    def planned(
        cls,
        frequency_hz: Real,
        probe: Probe,
        channels: tuple[Channel, ...],
        positions: Positions,
        series: Any = 0,
    ) -> Self:
        count, by_sweep = len(positions), (len(positions), len(channels))
        return cls(
            frequency_hz=frequency_hz,
            probe=probe,
            channels=channels,
            positions=positions,
            series=np.broadcast_to(np.asarray(series, np.int32), count),
            sweeps=np.broadcast_to(NO_READING, (*by_sweep, len(frequency_hz))),
            read_back_deg=np.broadcast_to(np.nan, (count, 3)),
            time_s=np.broadcast_to(np.nan, count),
            sweep_time_s=np.broadcast_to(np.nan, by_sweep),
            sweep_read_back_deg=np.broadcast_to(np.nan, (*by_sweep, 3)),
            probe_read_back_deg=np.broadcast_to(np.nan, by_sweep),
            done=np.zeros(count, bool),
            abandoned=np.zeros(count, bool),
            stored_ahead=np.zeros(by_sweep, bool),
            skipped=np.zeros(by_sweep, bool),
        )

    def __len__(self) -> int:
        return len(self.done)

    @property
    def frequencies(self) -> Frequencies:
        return Frequencies(self.frequency_hz)

    @property
    def commanded_deg(self) -> Real:
        """(position, 3): azimuth, elevation and roll."""
        return self.positions.angles_deg

    @property
    def ports(self) -> str:
        """The probe's port for each sweep at a position, such as ABBA."""
        return "".join(each.port for each in self.channels)

    @property
    def has_both_ports(self) -> bool:
        return len({each.port for each in self.channels}) > 1

    def stored(self, rows: Any = slice(None)) -> Mask:
        """(position, sweep): where there is a reading."""
        return np.asarray((self.done[rows, None] | self.stored_ahead[rows]) & ~self.skipped[rows])

    def read(self, rows: Any) -> Complex:
        """As the receiver sent them; NaN where there is no reading."""
        sweeps: Complex = read_rows(self.sweeps, rows)
        sweeps[~self.stored(rows)] = NO_READING
        return sweeps

    def in_memory(self, rows: Any = slice(None)) -> Self:
        """These positions, given by a slice or an ascending list, with no need of the file."""
        return self.part(rows, self.read(rows))

    def part(self, rows: Any, sweeps: Stored) -> Self:
        arrays = {name: read_rows(getattr(self, name), rows) for name in (*BY_POSITION, *BY_SWEEP)}
        return replace(self, positions=self.positions[rows], sweeps=sweeps, checksum=None, **arrays)

    def pending(self) -> Mask:
        return ~(self.done | self.abandoned)

    def half_done(self) -> Mask:
        """Read on one port, and waiting for the other."""
        return np.asarray(self.pending() & self.stored_ahead.any(1))

    def sweeps_of_ports(self) -> list[list[int]]:
        """For port A, and for port B if it is swept."""
        return [
            [index for index, each in enumerate(self.ports) if each == port]
            for port in sorted(set(self.ports))
        ]

    def visits(self) -> list[slice]:
        """A position's sweeps, in the groups that are taken with nothing moved."""
        if not (self.probe.reads_apart or self.skipped.any()):
            return [slice(0, len(self.ports))]
        ends = itertools.accumulate(len(list(run)) for _, run in itertools.groupby(self.ports))
        return list(itertools.starmap(slice, itertools.pairwise([0, *ends])))

    def is_in_passes(self) -> bool:
        """Whether it reads both ports, each in a pass of its own."""
        return self.probe.scans_in_passes and len(self.visits()) > 1

    def series_rows(self) -> list[slice]:
        starts = [0, *np.flatnonzero(np.diff(self.series)) + 1, len(self)]
        return [slice(int(starts[i]), int(starts[i + 1])) for i in range(len(starts) - 1)]

    def whole_series(self) -> list[slice]:
        return [rows for rows in self.series_rows() if self.done[rows].all()]

    def last_time_s(self) -> float | None:
        """When the latest position was begun."""
        times = self.time_s[(self.done | self.half_done()) & np.isfinite(self.time_s)]
        return float(times.max()) if times.size else None

    def last_sweep(self) -> tuple[float, int] | None:
        """The time and the row of the latest stored sweep."""
        times_s = self.time_s[:, None]
        if self.probe.reads_apart:
            times_s = read_rows(self.sweep_time_s, slice(None))
        by_row = np.where(self.stored() & np.isfinite(times_s), times_s, -np.inf).max(1)
        return (float(by_row.max()), int(by_row.argmax())) if by_row.max() > -np.inf else None
