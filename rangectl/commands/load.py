"""The far field of a run or of another program's file, for the commands that take either."""

import contextlib
import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rangectl.batch.units import UnitRun
from rangectl.formats.patterns.files import read_pattern
from rangectl.model.arrays import Indices
from rangectl.model.field import Field
from rangectl.model.figures import Figures
from rangectl.model.findings import Finding, warning
from rangectl.model.frequency_choice import Wanted, choose, named
from rangectl.plan.fields import suggestion
from rangectl.results.remake import run_and_results
from rangectl.storage.outcome import Outcome
from rangectl.storage.paths import is_run, run_beside
from rangectl.storage.run import Run
from rangectl.system.errors import InputError
from rangectl.system.files import AnyPath

FarField = Field
"""The public name of what `load` gives."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Patterns:
    """Those of one file: none for a calibration, and several for the three-antenna method."""

    name: str
    far_fields: list[Field]
    scan: Field | None
    """It is also the last of `far_fields`."""
    run: Run | None = None
    outcome: Outcome | None = None
    stored_figures: Callable[[], Figures] = dict

    @property
    def has_scan(self) -> bool:
        return self.scan is not None

    def as_unit(self) -> UnitRun | None:
        return UnitRun.of(self.name, self.run, self.outcome) if self.run and self.outcome else None

    def chosen(self, far_field: Field, wanted: Wanted) -> tuple[Field, Indices]:
        """The frequencies that are wanted; or all of them, named, if the file states none."""
        try:
            if far_field.frequencies.are_stated:
                return far_field, choose(
                    far_field.frequencies, wanted, "run" if self.run else "file"
                )
            far_field = replace(far_field, frequency_hz=named(far_field.frequencies, wanted))
            return far_field, np.arange(len(far_field.frequency_hz))
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def only(self, antenna: str | None = None) -> Field:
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


def require_other(out: Path, source: AnyPath | Field) -> None:
    if not isinstance(source, Field) and out.resolve() == Path(source).resolve():
        raise InputError(f"{out}: is the file that is being read; give another --out")


def partial_run(run: Run) -> Iterator[Finding]:
    if run.is_partial():
        done, total = run.progress()
        yield warning("partial-run", f"{run.name()} is a partial run: {done} of {total} positions")


def _findings(run: Run, outcome: Outcome) -> tuple[Finding, ...]:
    """Return what a reader of the run's fields should know."""
    failed = (warning(e.code, f"the run failed {e}", *e.spoils) for e in outcome.failures)
    return (*failed, *outcome.notes, *partial_run(run))


@contextlib.contextmanager
def opened(source: AnyPath | Field) -> Iterator[Patterns]:
    """A run's results are read from their file, while the context lasts."""
    if isinstance(source, Field):
        yield Patterns(source.antenna, [source], source)
    elif not is_run(path := Path(source)):
        field = read_pattern(path)
        yield Patterns(str(path), [field], field)
    else:
        with run_and_results(run_beside(path)) as (run, results):
            findings, simulated = _findings(run, results.outcome), run.is_simulated()
            marked = [replace(f, findings=findings, simulated=simulated) for f in results.fields()]
            scan = None if results.measurement is None else marked[-1]
            yield Patterns(str(path), marked, scan, run, results.outcome, results.figures)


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


def load(path: AnyPath, *, frequency: Wanted = None, antenna: str | None = None) -> Field:
    """The far field of a run, or of a TICRA, HFSS, CST, FEKO or NEC file, in memory.

    `frequency` chooses as for `export`, or names those of a file that states none. `antenna`
    picks one of a three-antenna run.
    """
    with opened(path) as patterns:
        far_field, chosen = patterns.chosen(patterns.only(antenna), frequency)
        is_whole = patterns.run is None and len(chosen) == len(far_field.frequency_hz)
        return far_field if is_whole else far_field.loaded(chosen)
