"""The far field of a run or of another program's file, for the commands that take either."""

import contextlib
import logging
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rangectl.config.fields import suggestion
from rangectl.errors import InputError
from rangectl.formats.patterns.files import read_pattern
from rangectl.jobs.remake import run_and_results
from rangectl.jobs.results import AnyPath
from rangectl.pattern.far_field import FarField
from rangectl.pattern.frequencies import Chosen, Wanted, choose, with_named_frequencies
from rangectl.reduction.batch import UnitRun
from rangectl.reduction.verdict import failures
from rangectl.storage.findings import Findings
from rangectl.storage.run import Run
from rangectl.storage.runfile import RUN_SUFFIXES

_HDF5_MARK = b"\x89HDF"
_RESULTS_ENDING = ".results.h5"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Patterns:
    """Those of one file: none for a calibration, and several for the three-antenna method."""

    name: str
    far_fields: list[FarField]
    run: Run | None = None
    findings: Findings | None = None

    @property
    def has_scan(self) -> bool:
        """It comes last, after any three antennas."""
        return len(self.far_fields) % 3 == 1

    def as_unit(self) -> UnitRun | None:
        return (
            UnitRun.of(self.name, self.run, self.findings) if self.run and self.findings else None
        )

    def chosen(self, far_field: FarField, wanted: Wanted) -> tuple[FarField, Chosen]:
        """The frequencies that are wanted; or all of them, named, if the file states none."""
        try:
            if far_field.has_frequencies:
                return far_field, choose(
                    far_field.frequency_hz, wanted, "run" if self.run else "file"
                )
            return with_named_frequencies(far_field, wanted), np.arange(len(far_field.frequency_hz))
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def only(self, antenna: str | None = None) -> FarField:
        """The one that is named, or else the measurement's."""
        names = [each.antenna for each in self.far_fields]
        if not names:
            raise InputError(f"{self.name}: has no results for an antenna")
        if antenna is not None and antenna not in names:
            raise InputError(
                f"{self.name}: has no antenna {antenna!r}; {suggestion(antenna, names)}"
            )
        if antenna is None and not self.has_scan:
            raise InputError(f"{self.name}: has three antennas and no scan: {', '.join(names)}")
        return [each for each in self.far_fields if antenna in (None, each.antenna)][-1]


def is_run(path: Path) -> bool:
    """By its suffix, or by its first bytes, since a run may have any name."""
    if path.suffix.lower() in RUN_SUFFIXES:
        return True
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(_HDF5_MARK)) == _HDF5_MARK
    return False


def run_beside(path: Path) -> Path:
    """A results file stands for its run, so that `*.h5` can be given."""
    run = path.with_name(path.name.removesuffix(_RESULTS_ENDING) + ".h5") if path.name else path
    return run if path.name.endswith(_RESULTS_ENDING) and run.exists() else path


def runs_in(folder: Path) -> list[Path]:
    """By name. Folders inside it are not searched."""
    try:
        found = [each for each in folder.iterdir() if each.suffix.lower() in RUN_SUFFIXES]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    return sorted(e for e in found if not (e.name.endswith(_RESULTS_ENDING) or e.name[0] == "."))


def each_file(paths: Iterable[AnyPath]) -> list[Path]:
    """Each once. A folder stands for the runs in it, and a results file for its run."""
    found: dict[str, Path] = {}
    for path in map(Path, paths):
        listed = runs_in(path) if os.path.isdir(path) else [run_beside(path)]  # noqa: PTH112 (never raises)
        if not listed:
            raise InputError(f"{path}: this folder holds no run")
        for each in listed:
            found.setdefault(os.path.realpath(each), each)
    return list(found.values())


def require_other(out: Path, source: AnyPath | FarField) -> None:
    if not isinstance(source, FarField) and out.resolve() == Path(source).resolve():
        raise InputError(f"{out}: is the file that is being read; give another --out")


def partial_notes(run: Run) -> list[str]:
    done, total = run.progress()
    if not run.is_partial():
        return []
    return [f"{run.name()} is a partial run: {done} of {total} positions"]


def _notes(run: Run, findings: Findings) -> tuple[str, ...]:
    failed = [f"the run failed {each.name}: {each.message}" for each in failures(findings)]
    return (*failed, *findings.notes, *partial_notes(run))


@contextlib.contextmanager
def opened(source: AnyPath | FarField) -> Iterator[Patterns]:
    """A run's results are read from their file, while the context lasts."""
    if isinstance(source, FarField):
        yield Patterns(source.antenna, [source])
    elif not is_run(path := Path(source)):
        yield Patterns(str(path), [read_pattern(path)])
    else:
        with run_and_results(run_beside(path)) as (run, results):
            notes, simulated = _notes(run, results.findings), run.is_simulated()
            marked = [replace(f, notes=notes, simulated=simulated) for f in results.far_fields()]
            yield Patterns(str(path), marked, run, results.findings)


def units_in(paths: Iterable[Path]) -> Iterator[tuple[UnitRun, Patterns]]:
    """One run is open at a time. Those in which no antenna was measured are left out."""
    count = 0
    for path in paths:
        if path.is_file() and not is_run(path):
            raise InputError(
                f"{path}: is no run, and so no unit; `rangectl compare` takes patterns"
            )
        with opened(path) as patterns:
            if unit := patterns.as_unit():
                count += 1
                yield unit, patterns
            else:
                log.warning("%s: no antenna was measured in this run, so it is left out", path)
    if not count:
        raise InputError("none of these files has results for an antenna")


def load(path: AnyPath, *, frequency: Wanted = None, antenna: str | None = None) -> FarField:
    """The far field of a run, or of a TICRA, HFSS, CST, FEKO or NEC file, in memory.

    `frequency` chooses as for `export`, or names those of a file that states none. `antenna`
    picks one of a three-antenna run.
    """
    with opened(path) as patterns:
        far_field, chosen = patterns.chosen(patterns.only(antenna), frequency)
        is_whole = patterns.run is None and len(chosen) == len(far_field.frequency_hz)
        return far_field if is_whole else far_field.loaded(chosen)
