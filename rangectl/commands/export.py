"""`export`: results, or raw sweeps, in the format that a file's suffix names."""

from pathlib import Path

from rangectl.commands.load import OpenFile, chosen_frequencies, opened, partial_run
from rangectl.conditioning.motion.on_grid import on_grid
from rangectl.formats.exports.raw_sweeps import write_sweeps
from rangectl.formats.exports.results_csv import write_csv
from rangectl.formats.patterns.marks import is_partial, marks_of
from rangectl.formats.patterns.sph import write_sph
from rangectl.formats.patterns.write_cut import write_cut
from rangectl.formats.patterns.write_ffd import write_ffd
from rangectl.model.direction_grid import UnsuitableScan, valid_part
from rangectl.model.field import Field, Surface
from rangectl.model.findings import tell, warn
from rangectl.model.frequency_choice import Wanted, choose
from rangectl.model.quantities import HANDS
from rangectl.model.withholding import spoilt_keys
from rangectl.results.remake import results_status
from rangectl.storage.integrity import damage_text, verified
from rangectl.storage.paths import is_run
from rangectl.storage.runfile import open_run
from rangectl.system import files
from rangectl.system.errors import InputError

_LINE_BYTES = {".csv": 150, ".cut": 40, ".ffd": 40, ".s1p": 50, ".s2p": 60, ".sph": 1}
"""These are on the low side: enough to refuse at once what cannot fit on the disk."""


def export(
    run: files.AnyPath, out: files.AnyPath, *, frequency: Wanted = None, unmarked: bool = False
) -> list[Path]:
    """Write .csv, TICRA .cut or .sph, HFSS .ffd, or Touchstone (.s1p, .s2p). Return the files.

    `run` may also be another program's pattern.
    `frequency` is one or several of `15e9`, `"15 GHz"` and `"14 GHz:15 GHz"`; left out, all.
    Touchstone files hold one raw sweep each, and go in a folder named as `out` less its suffix.
    `unmarked` allows an .ffd file of data with marks, such as simulated, which it cannot hold.
    """
    path, suffix = Path(out), Path(out).suffix.lower()
    if suffix not in _LINE_BYTES:
        advice = "; `rangectl report` writes HTML" if suffix in (".html", ".htm") else ""
        raise InputError(f"{path}: the suffix must be one of {', '.join(_LINE_BYTES)}{advice}")
    if suffix in (".s1p", ".s2p"):
        return _export_sweeps(Path(run), path.with_suffix(""), suffix, frequency)
    try:
        with opened(run, path) as file:
            _export_results(file, path, suffix, frequency, unmarked)
    except UnsuitableScan as error:
        why = f"cannot be exported as {suffix}: {error}"
        raise InputError(f"{run}: {why}. A .csv file holds any scan") from None
    return [path]


def _export_sweeps(source: Path, folder: Path, suffix: str, frequency: Wanted) -> list[Path]:
    if source.is_file() and not is_run(source):
        raise InputError(f"{source}: is not an HDF5 file, and only a run has raw sweeps")
    with open_run(source) as stored:
        if (run := verified(stored)).damaged:
            warn("sweeps-damaged", f"{source}: {damage_text(run, run.damaged)}. They are left out")
        run = on_grid(run)
        if not (count := sum(int(each.stored().sum()) for each in run.stages.values())):
            raise InputError(f"{source}: holds no sweeps yet")
        chosen = choose(next(iter(run.stages.values())).frequencies, frequency)
        files.require_space(folder, count * len(chosen) * _LINE_BYTES[suffix])
        tell(*partial_run(run))
        return write_sweeps(run, results_status(stored).outcome, chosen, folder, suffix)


def _require_a_pattern(file: OpenFile, field: Field) -> None:
    if file.scan is None:
        raise UnsuitableScan("it has no measurement, and so no pattern")
    if not field.has_polarization:
        raise UnsuitableScan("only gain was measured, and the format needs both components")
    if field.surface is not Surface.FAR:
        raise UnsuitableScan("it is a near field, and the format is for far fields")
    for each in field.findings:
        if each.binds and not each.is_confined and spoilt_keys(each, field.copolar) & set(HANDS):
            raise UnsuitableScan(f"its field is withheld because of `{each.code}`")


def _require_no_marks(field: Field, *, unmarked: bool) -> None:
    if marks := "; ".join(marks_of(field)):
        if not unmarked:
            raise UnsuitableScan(
                f"the format has no place for its marks ({marks}), so it would pass for a real "
                "antenna's gain. Use .cut or .sph, which keep them, or give --unmarked"
            )
        warn("ffd-unmarked", f"the file does not say this of its data: {marks}")


def _export_results(
    file: OpenFile, path: Path, suffix: str, frequency: Wanted, unmarked: bool
) -> None:
    if not file.fields:
        raise InputError(f"{file.name}: has no results for an antenna; .s2p gives its raw sweeps")
    field, chosen = chosen_frequencies(file, file.fields[-1], frequency)
    fields = [*file.fields[:-1], field]
    measured = sum(int(each.measured.sum()) for each in fields)
    files.require_space(path, measured * len(chosen) * _LINE_BYTES[suffix])
    if suffix != ".csv" and file.results and file.results.outcome.flags.get("damaged"):
        warn("sweeps-damaged", f"{file.name}: damaged positions count as not measured")
    if suffix != ".csv":
        _require_a_pattern(file, field)
    with files.atomic_write(path, replace=True) as temporary:
        if suffix == ".csv":
            write_csv(fields, chosen, temporary, partial=is_partial(field))
        elif suffix == ".ffd":
            _require_no_marks(field, unmarked=unmarked)
            write_ffd(valid_part(field), chosen, temporary)
        elif suffix == ".cut":
            write_cut(valid_part(field), chosen, temporary)
        else:
            write_sph(field, chosen, temporary)
    # No export has a place for these.
    tell(*field.findings)
