"""The raw sweeps of one part of a run, whether in its file or still in memory."""

import itertools
import math
import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Self, get_args

import h5py
import numpy as np
from numpy.typing import NDArray

from rangectl.model.arrays import READ_VALUES, Mask, blocks
from rangectl.model.axes import POINTING, PROBE_AXIS, Axis
from rangectl.model.channel import Channel
from rangectl.model.findings import Finding
from rangectl.model.frequencies import Frequencies
from rangectl.model.positions import Positions
from rangectl.model.probe import Probe
from rangectl.polarization.ellipse import Complex, Real
from rangectl.storage import datasets, hdf
from rangectl.storage.setup import Setup

_Planned = Literal["through", "three_antenna", "calibration", "measurement", "reference"]
_Spare = Literal["repeat", "turned"]
StageName = Literal[_Planned, _Spare]
STAGES: tuple[StageName, ...] = get_args(_Planned)
SPARES: tuple[StageName, ...] = get_args(_Spare)
NO_READING = complex(np.nan, np.nan)

Stored = Any
"""This is an array, or a dataset of an open file that is read only where it is needed."""
_BY_POSITION = datasets.BY_POSITION | datasets.READ_APART


@dataclass(frozen=True, slots=True)
class Visit:
    """A visit takes some sweeps of one position, with nothing moved between them."""

    stage: StageName
    row: int
    sweeps: slice
    axes: tuple[Axis, ...]
    is_first: bool
    is_last: bool
    """No other visit to this position follows. A switched probe needs only one."""


@dataclass(frozen=True, slots=True, eq=False)
class Acquired:
    """This is what a visit gave. Its sweeps are (sweep, frequency)."""

    sweeps: Complex
    times_s: Sequence[float]
    read_back: Sequence[float]
    """Each of the visit's axes was read here. One that was moving, or is not there, has NaN."""


def sweep_checksum(
    sweep: Complex, time_s: float, angles_deg: Sequence[float], *others: float
) -> int:
    """Return the CRC-32 of a sweep, its time, and the readings of `Stage.axes`."""
    numbers = (time_s, *angles_deg, *others)
    of_sweep = zlib.crc32(np.ascontiguousarray(sweep, "<c16").data)
    return zlib.crc32(struct.pack(f"<{len(numbers)}d", *numbers), of_sweep)


def checksums(stored: Mask, sweeps: Complex, *records: Real) -> NDArray[np.uint32]:
    """Return each stored sweep's checksum, and 0 elsewhere. `Stage.records` gives the records."""
    taken = (sweeps[row, index] for row, index in np.argwhere(stored).tolist())
    found = np.zeros(stored.shape, "<u4")
    found[stored] = list(map(sweep_checksum, taken, *(each[stored].tolist() for each in records)))
    return found


def duplicate(ports: str, bandwidth_hz: float) -> str:
    """Return a second copy of a stage's ports and bandwidth, by which damage to them shows."""
    return f"{ports} {float(bandwidth_hz)!r}"


def read_rows(values: Stored, rows: Any) -> Any:
    if not isinstance(values, h5py.Dataset):
        return values[rows].copy()
    try:
        return values[rows]
    except hdf.FROM_DAMAGE as error:  # Looking the file's name up takes longer than a small read.
        raise hdf.damaged(Path(values.file.filename), error) from None


@dataclass(frozen=True, eq=False)
class Stage:
    """A stage's arrays are by position, in the order taken, and then by sweep."""

    frequency_hz: Real
    probe: Probe
    channels: tuple[Channel, ...]
    """These say what each sweep at a position measures."""
    positions: Positions
    """These are the commanded positions."""
    series: NDArray[np.int32]
    """This numbers a calibration's repeats, the three-antenna pairs, or a scan's passes. For a
    reference, it counts the positions of the scan that were finished before."""
    sweeps: Stored
    """The readings are (position, sweep, frequency)."""
    read_back_deg: Real
    time_s: Real
    """The time, and the angles of `POINTING` above, are those of a position's first sweep."""
    sweep_time_s: Stored
    sweep_read_back_deg: Stored
    probe_read_back_deg: Stored
    further_read_back: Mapping[Axis, Stored]
    """Each axis beyond `POINTING` has its readings here, by position and sweep."""
    done: Mask
    abandoned: Mask
    """These positions belong to a repeat that failed or was missed, and are not taken again."""
    stored_ahead: Mask
    """These sweeps were stored while their position waited for its other port."""
    skipped: Mask
    """The plan leaves these sweeps out, as for a standard that is swept only co-polar."""
    setup: Setup = field(default_factory=Setup)
    noise_bandwidth_hz: float | None = None
    """This is the IF bandwidth over the averages. It is None for recorded sweeps."""
    checksum: Stored = None
    """The file holds these by position and sweep. A stage that has none has None."""
    findings: tuple[Finding, ...] = ()
    """These are about the files that its sweeps or positions were read from."""
    understood: tuple[str, ...] = ()
    """These lines tell `check` how those files were read. They are not stored."""

    @classmethod
    def planned(
        cls,
        frequency_hz: Real,
        probe: Probe,
        channels: tuple[Channel, ...],
        positions: Positions,
        series: Any = 0,
    ) -> Self:
        table = _BY_POSITION | {"sweeps": datasets.STAGE["sweeps"]}
        arrays = datasets.blanks(
            table, position=positions, sweep=channels, axis=POINTING, frequency_hz=frequency_hz
        )
        arrays["series"][:] = series
        further = dict.fromkeys(positions.axes[len(POINTING) :], arrays["probe_read_back_deg"])
        return cls(frequency_hz, probe, channels, positions, further_read_back=further, **arrays)

    def __len__(self) -> int:
        return len(self.done)

    @property
    def frequencies(self) -> Frequencies:
        return Frequencies(self.frequency_hz)

    @property
    def commanded_deg(self) -> Real:
        """The commanded azimuth, elevation and roll are (position, 3)."""
        return self.positions.angles_deg

    @property
    def axes(self) -> tuple[Axis, ...]:
        """These axes are set and read for each sweep, in the order of its checksum."""
        return (*POINTING, PROBE_AXIS, *self.further_read_back)

    @property
    def ports(self) -> str:
        """This gives the probe's port for each sweep at a position, such as ABBA."""
        return "".join(each.port for each in self.channels)

    @property
    def has_both_ports(self) -> bool:
        return len({each.port for each in self.channels}) > 1

    def stored(self, rows: Any = slice(None)) -> Mask:
        """Return where there is a reading, by position and sweep."""
        return np.asarray((self.done[rows, None] | self.stored_ahead[rows]) & ~self.skipped[rows])

    def read(self, rows: Any) -> Complex:
        """Return sweeps as the receiver sent them, with NaN where there is no reading."""
        sweeps: Complex = read_rows(self.sweeps, rows)
        sweeps[~self.stored(rows)] = NO_READING
        return sweeps

    def records(self, rows: Any) -> list[Real]:
        """Return what each sweep's checksum covers besides the sweep: its time, and its axes."""
        angles = self.sweep_read_back_deg, self.probe_read_back_deg
        stored = self.sweep_time_s, *angles, *self.further_read_back.values()
        return [read_rows(each, rows) for each in stored]

    def stored_blocks(self) -> Iterator[slice]:
        """Yield the positions that have readings, in blocks that are small enough to read."""
        parts = blocks(len(self), math.prod(self.sweeps.shape[1:]), READ_VALUES // 4)
        return (rows for rows in parts if self.stored(rows).any())

    def with_checksums(self) -> Self:
        """Return it with checksums. Any that it has are kept, so that a copy shows damage too."""
        if self.checksum is not None:
            return self
        found = np.zeros(self.skipped.shape, "<u4")
        for rows in self.stored_blocks():
            found[rows] = checksums(self.stored(rows), self.read(rows), *self.records(rows))
        return replace(self, checksum=found)

    def in_memory(self, rows: Any = slice(None)) -> Self:
        """Return the positions of a slice or an ascending list, so that they need no file."""
        return self.part(rows, self.read(rows))

    def part(self, rows: Any, sweeps: Stored) -> Self:
        arrays = {name: read_rows(getattr(self, name), rows) for name in _BY_POSITION}
        arrays["further_read_back"] = {
            axis: read_rows(each, rows) for axis, each in self.further_read_back.items()
        }
        return replace(self, positions=self.positions[rows], sweeps=sweeps, checksum=None, **arrays)

    def pending(self) -> Mask:
        return ~(self.done | self.abandoned)

    def half_done(self) -> Mask:
        """Return the positions that are read on one port, and wait for the other."""
        return np.asarray(self.pending() & self.stored_ahead.any(1))

    def sweeps_of_ports(self) -> list[list[int]]:
        """Return the indices of port A's sweeps, and those of port B if it is swept."""
        return [
            [index for index, each in enumerate(self.ports) if each == port]
            for port in sorted(set(self.ports))
        ]

    def visits(self) -> list[slice]:
        """Return a position's sweeps in the groups that are taken with nothing moved."""
        if not (self.probe.reads_apart or self.skipped.any()):
            return [slice(0, len(self.channels))]
        ends = itertools.accumulate(len(list(run)) for _, run in itertools.groupby(self.ports))
        return list(itertools.starmap(slice, itertools.pairwise([0, *ends])))

    def is_in_passes(self) -> bool:
        """Return whether it reads both ports, each in a pass of its own."""
        return self.probe.scans_in_passes and len(self.visits()) > 1

    def series_rows(self) -> list[slice]:
        starts = (np.flatnonzero(np.diff(self.series)) + 1).tolist()
        return list(itertools.starmap(slice, itertools.pairwise([0, *starts, len(self)])))

    def whole_series(self) -> list[slice]:
        return [rows for rows in self.series_rows() if self.done[rows].all()]

    def last_time_s(self) -> float | None:
        """Return when the latest position was begun."""
        times = self.time_s[(self.done | self.half_done()) & np.isfinite(self.time_s)]
        return float(times.max()) if times.size else None

    def last_sweep(self) -> tuple[float, int] | None:
        """Return the time and the row of the latest stored sweep."""
        times_s = self.time_s[:, None]
        if self.probe.reads_apart:
            times_s = read_rows(self.sweep_time_s, slice(None))
        by_row = np.where(self.stored() & np.isfinite(times_s), times_s, -np.inf).max(1)
        return (float(by_row.max()), int(by_row.argmax())) if by_row.max() > -np.inf else None
