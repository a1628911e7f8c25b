"""Results, or raw sweeps, in the format that a file's suffix names."""

import logging
from dataclasses import replace
from pathlib import Path

from rangectl.commands.load import opened, partial_run, require_other
from rangectl.conditioning.motion.on_grid import on_grid
from rangectl.formats.exports import raw_sweeps
from rangectl.formats.exports.results_csv import write_csv
from rangectl.formats.patterns.sph import write_sph
from rangectl.formats.patterns.write_cut import write_cut
from rangectl.formats.patterns.write_ffd import write_ffd
from rangectl.model.direction_grid import UnsuitableScan, valid_part
from rangectl.model.findings import Severity, tell
from rangectl.model.flags import Flag
from rangectl.model.frequency_choice import Wanted, choose
from rangectl.plan.fields import paths_in
from rangectl.recordings.name_patterns import could_name
from rangectl.storage.integrity import damage_text, verified
from rangectl.storage.paths import is_run
from rangectl.storage.run import Run
from rangectl.storage.runfile import open_run
from rangectl.system import files
from rangectl.system.errors import InputError
from rangectl.system.files import AnyPath

_LINE_BYTES = {".csv": 150, ".cut": 40, ".ffd": 40, ".s1p": 50, ".s2p": 60, ".sph": 1}
"""On the low side: enough to refuse at once what cannot fit on the disk."""

log = logging.getLogger(__name__)


def export(run: AnyPath, out: AnyPath, *, frequency: Wanted = None) -> list[Path]:
    """Write .csv, TICRA .cut or .sph, HFSS .ffd, or Touchstone (.s1p, .s2p). Returns the files.

    `run` may also be another program's pattern.
    `frequency` is one or several of `15e9`, `"15 GHz"` and `"14 GHz:15 GHz"`; left out, all.
    Touchstone files hold one raw sweep each, and go in a folder named as `out` less its suffix.
    """
    path = Path(out)
    suffix = path.suffix.lower()
    if suffix not in _LINE_BYTES:
        advice = "; `rangectl report` writes HTML" if suffix in (".html", ".htm") else ""
        raise InputError(f"{path}: the suffix must be one of {', '.join(_LINE_BYTES)}{advice}")
    if suffix in raw_sweeps.SUFFIXES:
        return _sweeps(Path(run), path.with_suffix(""), suffix, frequency)
    try:
        _results(Path(run), path, suffix, frequency)
    except UnsuitableScan as error:
        raise InputError(
            f"{run}: cannot be exported as {suffix}: {error}. A .csv file holds any scan"
        ) from None
    return [path]


def _sweeps(source: Path, folder: Path, suffix: str, frequency: Wanted) -> list[Path]:
    if source.is_file() and not is_run(source):
        raise InputError(f"{source}: is not an HDF5 file, and only a run has raw sweeps")
    with open_run(source) as stored:
        run = verified(stored)
        if run.damaged:
            log.warning("%s: %s. They are left out", source, damage_text(run, run.damaged))
        run = on_grid(run)
        count = sum(int(each.stored().sum()) for each in run.stages.values())
        if not count:
            raise InputError(f"{source}: holds no sweeps yet")
        chosen = choose(next(iter(run.stages.values())).frequencies, frequency)
        files.require_space(folder, count * len(chosen) * _LINE_BYTES[suffix])
        names = raw_sweeps.write_sweeps(run, chosen, folder, suffix)
        tell(*partial_run(run))
    return [folder / name for name in names]


def require_no_input(run: Run, path: Path) -> None:
    target, sections = (
        path.resolve(),
        (run.calibration, run.plan.measurement, run.plan.three_antenna),
    )
    named = [each for section in sections if section for each in paths_in(section)]
    if target in map(Path.resolve, named) or any(could_name(each, target) for each in named):
        raise InputError(f"{path}: is one of the run's own input files; give another --out")


def _results(source: Path, path: Path, suffix: str, frequency: Wanted) -> None:
    require_other(path, source)
    with opened(source) as patterns:
        run, outcome = patterns.run, patterns.outcome
        if not patterns.far_fields:
            raise InputError(
                f"{source}: has no results for an antenna to export; .s2p gives its raw sweeps"
            )
        if run:
            require_no_input(run, path)
        last, chosen = patterns.chosen(patterns.far_fields[-1], frequency)
        far_fields, partial = [*patterns.far_fields[:-1], last], bool(run and run.is_partial())
        measured = sum(int(each.measured.sum()) for each in far_fields)
        files.require_space(path, measured * len(chosen) * _LINE_BYTES[suffix])
        if suffix != ".csv" and outcome and outcome.flags.get(str(Flag.damaged.name)):
            log.warning("%s: damaged positions count as not measured; `status` names them", source)
        with files.atomic_write(path, replace=True) as temporary:
            if suffix == ".csv":
                write_csv(far_fields, chosen, temporary, partial=partial)
            elif not patterns.has_scan:
                raise UnsuitableScan("it has no measurement, and so no pattern")
            elif not last.has_polarization:
                raise UnsuitableScan("only gain was measured, and the format needs both components")
            elif suffix == ".ffd":
                write_ffd(valid_part(last), chosen, temporary)
            elif suffix == ".cut":
                write_cut(valid_part(last), chosen, temporary, partial=partial)
            else:
                write_sph(last, chosen, temporary, partial=partial)
        # No export has a place for these.
        tell(*(replace(each, severity=Severity.WARNING) for each in last.findings))
