"""What a calibration library holds."""

from dataclasses import dataclass
from pathlib import Path

from rangectl.calibration import library
from rangectl.calibration.disproof import LaterCalibrations
from rangectl.calibration.method import Method
from rangectl.model.frequencies import Frequencies
from rangectl.plan.plan import load_range
from rangectl.polarization.fast_method import Degenerate
from rangectl.system.clock import Clock, SystemClock
from rangectl.system.errors import InputError
from rangectl.system.files import AnyPath

_USUAL_PLACES = ("range.yaml", "calibrations", "library")
_MOVED = "it was moved there afterwards, by hand or for a failed or mirrored check antenna"


@dataclass(frozen=True)
class FiledCalibration:
    path: Path
    time_s: float
    age_s: float
    accepted: bool
    reason: str
    """This says why it was rejected."""
    standard: str
    sweep: str
    simulated: bool
    figures: dict[str, float | str | None]
    """`change_db` is the trend: the polarization error against the one accepted before it."""
    copolar_only: bool
    disproved_by: str
    """This says which later one has put an accepted calibration out of date, and how."""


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


def _listed(path: Path, now_s: float, later: LaterCalibrations) -> FiledCalibration:
    with library.open_filed(path) as (run, accepted):
        assert run.verdict and run.standard
        stage, taken_s = run.stages["calibration"], library.calibrated_s(run)
        failed = [str(each) for each in run.verdict.findings if each.is_check and not each.passed]
        try:
            copolar_only = bool(Method.of(run, run.standard.jones).copolar_axes)
        except Degenerate:
            copolar_only = False
        solved = later.witness(path).solved if accepted else None
        return FiledCalibration(
            path=path,
            time_s=taken_s,
            age_s=max(now_s - taken_s, 0),
            accepted=accepted,
            reason="; ".join(failed) or ("" if accepted else _MOVED),
            standard=run.standard.name,
            sweep=str(Frequencies(stage.frequency_hz)),
            simulated=stage.setup.is_simulated,
            figures=run.verdict.figures.to_dict(),
            copolar_only=copolar_only,
            disproved_by=later.against(run, solved) if solved else "",
        )


def calibrations(
    where: AnyPath | None = None, *, clock: Clock | None = None
) -> tuple[list[FiledCalibration], list[str]]:
    """Return a library's calibrations, newest first, and what is wrong with any other file there.

    `where` is a range file, a plan or the library's folder.
    """
    now_s, filed, problems = (clock or SystemClock()).now(), [], []
    later = LaterCalibrations(folder := _folder(where))
    for path, _ in library.newest_first(folder):
        try:
            filed.append(_listed(path, now_s, later))
        except InputError as error:
            problems.append(str(error))
    return filed, problems
