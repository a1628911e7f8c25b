"""The names of a run's files, and finding the runs among files and folders."""

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path

import h5py

from rangectl.system.errors import InputError
from rangectl.system.files import AnyPath

RUN_SUFFIXES = (".h5", ".hdf5")
_RESULTS_ENDING = ".results.h5"


def beside(run_path: Path, ending: str) -> Path:
    stem = run_path.stem if run_path.suffix.lower() == ".h5" else run_path.name
    return run_path.with_name(stem + ending)


def results_path(run_path: Path) -> Path:
    return beside(run_path, _RESULTS_ENDING)


def log_path(run_path: Path) -> Path:
    return beside(run_path, ".log")


def recipe_path(run_path: Path) -> Path:
    return beside(run_path, ".overrides.json")


def is_run(path: Path) -> bool:
    """Tell a run by its suffix, or by its first bytes, since a run may have any name."""
    with contextlib.suppress(OSError):
        return path.suffix.lower() in RUN_SUFFIXES or bool(h5py.is_hdf5(path))
    return False


def run_beside(path: Path) -> Path:
    """Return the run that a results file stands for, so that `*.h5` can be given."""
    run = path.with_name(path.name.removesuffix(_RESULTS_ENDING) + ".h5") if path.name else path
    return run if path.name.endswith(_RESULTS_ENDING) and run.exists() else path


def runs_in(folder: Path) -> list[Path]:
    """Return a folder's runs in order of name. Folders inside it are not searched."""
    try:
        found = [each for each in folder.iterdir() if each.suffix.lower() in RUN_SUFFIXES]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    return sorted(e for e in found if not (e.name.endswith(_RESULTS_ENDING) or e.name[0] == "."))


def each_file(paths: Iterable[AnyPath]) -> list[Path]:
    """Return each file once. A folder stands for the runs in it, and a results file for its run."""
    found: dict[str, Path] = {}
    for path in map(Path, paths):
        listed = runs_in(path) if os.path.isdir(path) else [run_beside(path)]  # noqa: PTH112 (never raises)
        if not listed:
            raise InputError(f"{path}: this folder holds no run")
        for each in listed:
            found.setdefault(os.path.realpath(each), each)
    return list(found.values())
