"""The fields of a run or of another program's file, for the commands that take either."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rangectl.batch.unit_runs import UnitRun, require_one_kind, unit_run
from rangectl.formats.patterns.files import read_pattern
from rangectl.model.arrays import Indices
from rangectl.model.field import Field
from rangectl.model.findings import Finding, Severity, warn, warning
from rangectl.model.frequency_choice import Wanted, choose, named
from rangectl.model.withholding import withhold
from rangectl.plan.fields import paths_in, suggestion
from rangectl.recordings.name_patterns import could_name
from rangectl.results.remake import run_and_results
from rangectl.storage.paths import is_run, run_beside
from rangectl.storage.results import Results
from rangectl.storage.run import Run
from rangectl.system.errors import InputError
from rangectl.system.files import AnyPath

FarField = Field
"""This is the public name of what `load` gives."""


class OpenFile(NamedTuple):
    name: str
    fields: list[Field]
    """A calibration has none, and the three-antenna method has several."""
    scan: Field | None
    """It is also the last of `fields`."""
    run: Run | None = None
    results: Results | None = None


def partial_run(run: Run) -> Iterator[Finding]:
    if run.is_partial():
        done, total = run.progress()
        yield warning("partial-run", f"{run.name()} is a partial run: {done} of {total} positions")


def _as_warning(check: Finding) -> Finding:
    message = f"the run did not pass {check}"
    return replace(check, message=message, severity=Severity.WARNING, name="", conditional=False)


def _require_no_input(out: Path, run: Run) -> None:
    inputs = [*paths_in((run.calibration, run.plan.measurement, run.plan.three_antenna))]
    if any(out.resolve() == each.resolve() or could_name(each, out.resolve()) for each in inputs):
        raise InputError(f"{out}: is one of the run's own input files; give another --out")


@contextlib.contextmanager
def opened(source: AnyPath | Field, out: Path | None = None) -> Iterator[OpenFile]:
    """Open a run or a pattern. Refuse an `out` that would replace it, or one of its inputs."""
    if isinstance(source, Field):
        yield OpenFile(source.antenna, [source], source)
    elif out and out.resolve() == Path(source).resolve():
        raise InputError(f"{out}: is the file that is being read; give another --out")
    elif not is_run(path := Path(source)):
        field = withhold(field := read_pattern(path), field.findings)
        yield OpenFile(str(path), [field], field)
    else:
        with run_and_results(run_beside(path)) as (run, results):
            if out:
                _require_no_input(out, run)
            outcome, simulated = results.outcome, run.is_simulated()
            failed = map(_as_warning, outcome.failures)
            findings = (*failed, *outcome.notes, *partial_run(run))
            fields = [replace(f, findings=findings, simulated=simulated) for f in results.fields()]
            yield OpenFile(str(path), fields, results.measurement and fields[-1], run, results)


def units_in(
    sources: Iterable[Path | Field], out: Path | None = None
) -> Iterator[tuple[UnitRun, OpenFile]]:
    """Open one run at a time. Those in which no antenna was measured are left out."""
    is_simulated = {}
    for path in sources:
        if isinstance(path, Field) or (path.is_file() and not is_run(path)):
            name = path.antenna if isinstance(path, Field) else path
            raise InputError(f"{name}: is no run, so no unit; `rangectl compare` takes patterns")
        with opened(path, out) as file:
            assert file.run and file.results
            if found := unit_run(file.name, file.run, file.results.outcome):
                is_simulated[file.name] = found.simulated
                yield found, file
            else:
                warn("no-antenna", f"{path}: no antenna was measured, so this run is left out")
    if not is_simulated:
        raise InputError("none of these files has results for an antenna")
    require_one_kind(is_simulated)


def chosen_frequencies(file: OpenFile, field: Field, wanted: Wanted) -> tuple[Field, Indices]:
    """Return the field and the wanted frequencies. If the file states none, `wanted` names all."""
    try:
        if field.frequencies.are_stated:
            return field, choose(field.frequencies, wanted, "run" if file.run else "file")
        field = replace(field, frequency_hz=named(field.frequencies, wanted))
        return field, np.arange(len(field.frequencies))
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None


def one_field(file: OpenFile, antenna: str | None = None) -> Field:
    """Return the field of the antenna that is named, or else that of the scan."""
    by_name = {each.antenna: each for each in file.fields}
    if not by_name:
        raise InputError(f"{file.name}: has no results for an antenna")
    if antenna is not None and antenna not in by_name:
        raise InputError(f"{file.name}: has no antenna {antenna!r}; {suggestion(antenna, by_name)}")
    if antenna is None and file.scan is None:
        raise InputError(f"{file.name}: has three antennas and no scan: {', '.join(by_name)}")
    return file.fields[-1] if antenna is None else by_name[antenna]


def load(path: AnyPath, *, frequency: Wanted = None, antenna: str | None = None) -> Field:
    """Read the far field of a run, or of a TICRA, HFSS, CST, FEKO or NEC file, into memory.

    `frequency` chooses as for `export`, or names those of a file that states none. `antenna`
    picks one of a three-antenna run.
    """
    with opened(path) as file:
        field, chosen = chosen_frequencies(file, one_field(file, antenna), frequency)
        is_whole = file.run is None and len(chosen) == len(field.frequencies)
        return field if is_whole else field.loaded(chosen)
