"""What a calibration library holds."""

from dataclasses import dataclass
from pathlib import Path

from rangectl.calibration import library
from rangectl.model.frequencies import Frequencies
from rangectl.plan.plan import load_range
from rangectl.system.clock import Clock, SystemClock
from rangectl.system.errors import InputError
from rangectl.system.files import AnyPath

_USUAL_PLACES = ("range.yaml", "calibrations", "library")


@dataclass(frozen=True)
class FiledCalibration:
    path: Path
    time_s: float
    age_s: float
    accepted: bool
    reason: str
    """Why it was rejected."""
    standard: str
    sweep: str
    simulated: bool
    figures: dict[str, float | str | None]
    """`change_db` is the trend: the polarization error against the one accepted before it."""
    copolar_only: bool = False


def _folder(where: AnyPath | None) -> Path:
    if where is None:
        where = next((each for each in _USUAL_PLACES if Path(each).exists()), None)
    if where is None:
        raise InputError("name a range file, a plan, or the library's folder")
    if Path(where).is_dir():
        return Path(where)
    config, document = load_range(Path(where))
    if config.calibrations is None:
        raise InputError(f"{document.path}: the range has no `calibrations` folder")
    return config.calibrations


def _reason(entry: library.Entry) -> str:
    if failed := [str(c) for c in entry.verdict.findings if c.is_check and not c.passed]:
        return "; ".join(failed)
    if entry.accepted:
        return ""
    return "it was moved there afterwards, by hand or for a mirrored check antenna"


def calibrations(
    where: AnyPath | None = None, *, clock: Clock | None = None
) -> tuple[list[FiledCalibration], list[str]]:
    """Newest first, and what is wrong with any other file there.

    `where` is a range file, a plan or the library's folder.
    """
    now_s = (clock or SystemClock()).now()
    entries, problems = library.entries(_folder(where))
    return [
        FiledCalibration(
            path=entry.path,
            time_s=entry.calibrated_s,
            age_s=max(now_s - entry.calibrated_s, 0),
            accepted=entry.accepted,
            reason=_reason(entry),
            standard=entry.standard,
            sweep=str(Frequencies(entry.frequency_hz)),
            simulated=bool(entry.setup.simulated),
            figures=entry.verdict.figures.to_dict(),
            copolar_only=entry.copolar_only,
        )
        for entry in entries
    ], problems
