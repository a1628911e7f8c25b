"""What a run holds, whether in its file or still in memory."""

import platform
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from rangectl.config.calibration import Calibration
from rangectl.config.plan import Plan
from rangectl.polarization.ellipse import Complex, Real
from rangectl.storage import hdf
from rangectl.storage.findings import FiledVerdict

STAGES = ("through", "three_antenna", "calibration", "measurement", "reference")
State = Literal["running", "waiting", "stopped", "complete", "rejected"]
NO_READING = complex(np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class Stage:
    """The raw sweeps of one part of a run. Arrays are by position, in the order taken."""

    frequency_hz: Real
    ports: str
    """The port of each sweep at a position, such as ABBA."""
    commanded_deg: Real
    """(position, 3): azimuth, elevation, roll."""
    series: NDArray[np.int32]
    """A calibration's repeat; a three-antenna pair; for a reference, scan positions before it."""
    sweeps: Any
    """(position, sweep, frequency): an array, or a dataset of an open file."""
    read_back_deg: Real
    time_s: Real
    done: NDArray[np.bool]
    abandoned: NDArray[np.bool]
    """Given up for good: part of a repeat that failed or was missed."""
    setup: dict[str, str] = field(default_factory=dict)
    """What must be the same for a calibration to fit."""
    noise_bandwidth_hz: float | None = None
    """IF bandwidth over averages. None for recorded sweeps."""

    @classmethod
    def planned(cls, frequency_hz: Real, ports: str, commanded_deg: Real, series: Any = 0) -> Self:
        count = len(commanded_deg)
        return cls(
            frequency_hz,
            ports,
            commanded_deg,
            np.broadcast_to(np.asarray(series, np.int32), count),
            np.broadcast_to(NO_READING, (count, len(ports), len(frequency_hz))),
            np.broadcast_to(np.nan, (count, 3)),
            np.broadcast_to(np.nan, count),
            np.zeros(count, bool),
            np.zeros(count, bool),
        )

    def __len__(self) -> int:
        return len(self.done)

    def read(self, rows: slice) -> Complex:
        """As the receiver sent them; NaN at positions that are not done."""
        if isinstance(self.sweeps, np.ndarray):
            sweeps = self.sweeps[rows].copy()
        else:
            with hdf.reading(Path(self.sweeps.file.filename)):
                sweeps = self.sweeps[rows]
        sweeps[~self.done[rows]] = NO_READING
        return np.asarray(sweeps)

    def pending(self) -> NDArray[np.bool]:
        return ~(self.done | self.abandoned)

    def series_rows(self) -> list[slice]:
        starts = [0, *np.flatnonzero(np.diff(self.series)) + 1, len(self)]
        return [slice(int(starts[i]), int(starts[i + 1])) for i in range(len(starts) - 1)]

    def last_time_s(self) -> float | None:
        times = self.time_s[self.done & np.isfinite(self.time_s)]
        return float(times.max()) if times.size else None


@dataclass(frozen=True, eq=False)
class KnownStandard:
    """The standard at a calibration's frequencies."""

    name: str
    origin: str
    jones: Complex
    """Unit vectors, (frequency, 2)."""
    gain_dbi: Real | None
    sigma: Real
    """(3, frequency): of ellipticity and tilt in degrees, and gain in dB. NaN where unknown."""
    caution: str = ""
    """A doubt that every result made with this standard inherits."""


@dataclass(frozen=True, eq=False)
class Previous:
    """The last accepted calibration that fits, when this one was judged. NaN if there was none."""

    response: Complex
    level_db: Real
    """NaN too if its standard's gain was not known."""

    @classmethod
    def none(cls, frequencies: int) -> Self:
        return cls(np.full((frequencies, 2, 2), NO_READING), np.full(frequencies, np.nan))


@dataclass(frozen=True)
class Status:
    state: State = "running"
    reason: str = ""
    question: str = ""
    """Identifies what a person was last asked to do."""
    host: str = field(default_factory=platform.node)


@dataclass(frozen=True)
class Event:
    time_s: float
    kind: str
    text: str


@dataclass(frozen=True, eq=False)
class Run:
    run_id: str
    created_s: float
    plan: Plan
    plan_path: str
    stages: dict[str, Stage]
    calibration: Calibration | None = None
    """How the calibration was made. For one that is reused, this is from its own plan."""
    calibration_source: str | None = None
    """The file that a reused calibration was copied from."""
    standard: KnownStandard | None = None
    """None also where this run's own three-antenna stage gives it."""
    previous: Previous | None = None
    night_end_s: float | None = None
    identities: dict[str, str] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    verdict: FiledVerdict | None = None
    """In the library: the figures and checks that the calibration was filed with."""
    status: Status = field(default_factory=Status)
    events: tuple[Event, ...] = ()
    path: Path | None = None

    def is_simulated(self) -> bool:
        return any(each.setup.get("range") == "simulated" for each in self.stages.values())

    def is_finished(self) -> bool:
        return self.status.state in ("complete", "rejected")

    def is_partial(self) -> bool:
        return any(each.pending().any() for each in self.stages.values())

    def progress(self) -> tuple[int, int]:
        """Positions done, and positions in all. Those of a reused calibration are not its own."""
        reused = "calibration" if self.calibration_source else None
        stages = [each for name, each in self.stages.items() if name != reused]
        return sum(int(each.done.sum()) for each in stages), sum(map(len, stages))

    def name(self) -> str:
        return str(self.path or self.plan_path)
