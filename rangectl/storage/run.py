"""What a run holds, whether in its file or still in memory."""

import platform
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Self

import numpy as np

from rangectl.model.arrays import Mask
from rangectl.model.findings import Finding
from rangectl.nearfield.probe import ProbePattern
from rangectl.plan.calibration import Calibration
from rangectl.plan.plan import Plan
from rangectl.polarization.ellipse import Complex, Real
from rangectl.storage.findings import FiledVerdict
from rangectl.storage.motion import MotionLog
from rangectl.storage.stage import NO_READING, Stage, StageName

State = Literal["running", "waiting", "stopped", "complete", "rejected"]
EventKind = (
    State
    | Literal["started", "resumed", "note", "mount", "wait", "fault", "retake", "gap"]
    | Literal["filed", "unsafe", "safe"]
)
AxesLeft = Mapping[str, tuple[float, float, bool]]
"""Each axis has its last reading, its goal from there, and whether its zero is in doubt."""


@dataclass(frozen=True, eq=False)
class KnownStandard:
    """This is the standard at a calibration's frequencies."""

    name: str
    origin: str
    jones: Complex
    """These unit vectors are (frequency, 2)."""
    gain_dbi: Real | None
    sigma: Real
    """The errors of ellipticity and tilt in degrees, and gain in dB, are (3, frequency) or NaN."""
    findings: tuple[Finding, ...] = ()
    """Every result that is made with this standard inherits these."""
    understood: str = ""
    """This tells `check` how its table was read. It is not stored."""


@dataclass(frozen=True, eq=False)
class Previous:
    """A calibration's change is judged against this earlier one. It is NaN if there was none."""

    response: Complex
    level_db: Real
    """The level is also NaN if its standard's gain was not known."""

    @classmethod
    def none(cls, frequencies: int) -> Self:
        return cls(np.full((frequencies, 2, 2), NO_READING), np.full(frequencies, np.nan))


@dataclass(frozen=True)
class Status:
    state: State = "running"
    reason: str = ""
    question: str = ""
    """This key identifies what a person was last asked to do."""
    host: str = field(default_factory=platform.node)


@dataclass(frozen=True)
class Event:
    time_s: float
    kind: EventKind
    words: str
    """For an `unsafe` event, these name the danger and nothing else."""
    code: str = ""
    """An event that is a finding has that finding's code."""

    @property
    def text(self) -> str:
        alarm = "NOT CONFIRMED SAFE, go and look: " if self.kind == "unsafe" else ""
        return alarm + self.words


@dataclass(frozen=True, eq=False)
class Run:
    run_id: str
    created_s: float
    plan: Plan
    plan_path: str
    stages: dict[StageName, Stage]
    calibration: Calibration | None = None
    """This says how the calibration was made. A reused one brings it from its own plan."""
    calibration_source: str | None = None
    """A reused calibration was copied from this file."""
    standard: KnownStandard | None = None
    """It is also None where this run's own three-antenna stage gives it."""
    previous: Previous | None = None
    probe_pattern: ProbePattern | None = None
    """The transform to the far field uses this, where the plan names a file."""
    night_end_s: float | None = None
    identities: dict[str, str] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    verdict: FiledVerdict | None = None
    """A calibration in the library was filed with these figures and checks."""
    motion: MotionLog | None = None
    spares: dict[StageName, Stage] = field(default_factory=dict)
    """These are swept only where that settles a doubt about the scan, and are never waited for."""
    serial: str = ""
    operator: str = ""
    status: Status = field(default_factory=Status)
    axes_left: AxesLeft = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    path: Path | None = None
    is_sealed: Callable[[], bool] = lambda: True
    """This says whether its plan and other text match their checksums. It needs the open file."""
    damaged: dict[StageName, Mask] = field(default_factory=dict)
    """`integrity.verified` has set these positions aside."""

    def is_simulated(self) -> bool:
        return any(each.setup.is_simulated for each in self.stages.values())

    def is_finished(self) -> bool:
        return self.status.state in ("complete", "rejected")

    def stopped_at_question(self) -> bool:
        """Return whether it ended, in whatever way, while it waited for a person."""
        interrupted = [each.kind for each in self.events[-2:]] == ["waiting", "stopped"]
        return self.status.state == "waiting" or (self.status.state == "stopped" and interrupted)

    def dangers(self) -> tuple[str, ...]:
        """Return what could not be confirmed safe, and has not been since."""
        texts: list[str] = []
        for event in () if self.is_finished() else self.events:
            if event.kind == "unsafe":
                texts.append(event.words)
            elif event.kind in ("safe", "resumed"):
                texts = []
        return tuple(dict.fromkeys(texts))

    def is_partial(self) -> bool:
        return any(each.pending().any() for each in self.stages.values())

    def progress(self) -> tuple[int, int]:
        """Count the positions done, and all positions, without those of a reused calibration."""
        reused = "calibration" if self.calibration_source else None
        stages = [each for name, each in self.stages.items() if name != reused]
        return sum(int(each.done.sum()) for each in stages), sum(map(len, stages))

    def half_done(self) -> int:
        """Count the positions that are read on one port, and wait for the other."""
        return sum(int(each.half_done().sum()) for each in self.stages.values())

    def name(self) -> str:
        return str(self.path or self.plan_path)
