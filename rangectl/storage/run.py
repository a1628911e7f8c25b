"""What a run holds, whether in its file or still in memory."""

import platform
from collections.abc import Callable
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
    findings: tuple[Finding, ...] = ()
    """Every result that is made with this standard inherits these."""
    understood: str = ""
    """How its table was read, for `check`. It is not stored."""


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
    kind: EventKind
    text: str


def unsafe_text(danger: str, action: str = "go and look") -> str:
    """Of an `unsafe` event. `Run.dangers` takes the danger out again, after the first colon."""
    return f"NOT CONFIRMED SAFE, {action}: {danger}"


@dataclass(frozen=True, eq=False)
class Run:
    run_id: str
    created_s: float
    plan: Plan
    plan_path: str
    stages: dict[StageName, Stage]
    calibration: Calibration | None = None
    """How the calibration was made. For one that is reused, this is from its own plan."""
    calibration_source: str | None = None
    """The file that a reused calibration was copied from."""
    standard: KnownStandard | None = None
    """None also where this run's own three-antenna stage gives it."""
    previous: Previous | None = None
    probe_pattern: ProbePattern | None = None
    """For the transform to the far field, where the plan names a file."""
    night_end_s: float | None = None
    identities: dict[str, str] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    verdict: FiledVerdict | None = None
    """In the library: the figures and checks that the calibration was filed with."""
    motion: MotionLog | None = None
    serial: str = ""
    operator: str = ""
    """The unit under test, and who measured it. Empty where not given."""
    status: Status = field(default_factory=Status)
    axes_left: Real | None = None
    """(axis, 3), by RANGE_AXES: where it last read, where it was sent from there, and 1 if its
    zero is in doubt. NaN where not known. None in a file that has no such record."""
    events: tuple[Event, ...] = ()
    path: Path | None = None
    is_sealed: Callable[[], bool] = lambda: True
    """Whether its plan and other text match their checksums. Ask while the file is open."""
    damaged: dict[StageName, Mask] = field(default_factory=dict)
    """Positions that `integrity.verified` has set aside."""

    def is_simulated(self) -> bool:
        return any(each.setup.simulated for each in self.stages.values())

    def is_finished(self) -> bool:
        return self.status.state in ("complete", "rejected")

    def stopped_at_question(self) -> bool:
        """While it waited for a person: by their answer, their absence, a signal or a kill."""
        interrupted = [each.kind for each in self.events[-2:]] == ["waiting", "stopped"]
        return self.status.state == "waiting" or (self.status.state == "stopped" and interrupted)

    def dangers(self) -> tuple[str, ...]:
        """What could not be confirmed safe, and has not been since."""
        texts: list[str] = []
        for event in () if self.is_finished() else self.events:
            if event.kind == "unsafe":
                texts.append(event.text.partition(": ")[2])
            elif event.kind in ("safe", "resumed"):
                texts = []
        return tuple(dict.fromkeys(texts))

    def is_partial(self) -> bool:
        return any(each.pending().any() for each in self.stages.values())

    def progress(self) -> tuple[int, int]:
        """Positions done, and positions in all. Those of a reused calibration are not its own."""
        reused = "calibration" if self.calibration_source else None
        stages = [each for name, each in self.stages.items() if name != reused]
        return sum(int(each.done.sum()) for each in stages), sum(map(len, stages))

    def half_done(self) -> int:
        """Positions that are read on one port, and wait for the other."""
        return sum(int(each.half_done().sum()) for each in self.stages.values())

    def name(self) -> str:
        return str(self.path or self.plan_path)
