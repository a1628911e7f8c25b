import gc
import os
import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest
from hypothesis import settings

# Each worker has a core of its own, on which more BLAS threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

_KILL_AND_SOAK = tuple(f"acquisition/test_{each}" for each in ("processes", "resume", "soak"))
OF_FILES = (*_KILL_AND_SOAK, "results/test_remake", "storage/", "system/")
OF_AXES = (
    *_KILL_AND_SOAK,
    *(f"acquisition/test_{each}" for each in ("faults", "lost_zero", "order_and_pace", "wrapping")),
    *("commands/test_doctor", "drivers/", "simulator/"),
)
OF_NUMBERS = (
    *("acquisition/", "analysis/", "calibration/", "drivers/"),
    *("limits/", "model/", "recordings/", "reduction/"),
)
_ALSO_OF_FILES = ("acquisition/test_lost_zero", "calibration/test_reuse", "reduction/test_motion")


def pytest_collection_finish():
    """Spare the garbage collector the modules and the tests, which all stay to the end."""
    gc.freeze()
    gc.set_threshold(20_000)


def _is_among(request, beginnings):
    return request.path.relative_to(Path(__file__).parent).as_posix().startswith(beginnings)


@pytest.fixture(autouse=True, scope="module")
def seldom_looks(request):
    """Poll a moving axis less often, except where the axes or the time are under test."""
    from rangectl.drivers.moving_axis import MovingAxis

    usual = MovingAxis.has_arrived

    def looking_seldom(axis, move):
        arrived = usual(axis, move)
        move.next_look_s = max(move.next_look_s, move.looked_s + 0.3)
        return arrived

    with pytest.MonkeyPatch.context() as patch:
        if not _is_among(request, OF_AXES):
            patch.setattr(MovingAxis, "has_arrived", looking_seldom)
        yield MovingAxis, usual


@pytest.fixture
def usual_looks(seldom_looks, monkeypatch):
    """Poll as a real run does, for one test."""
    moving_axis, usual = seldom_looks
    monkeypatch.setattr(moving_axis, "has_arrived", usual)


@pytest.fixture(autouse=True, scope="module")
def trusted_disk(request):
    """Except where the files are under test, sync nothing, and check each layout only once."""
    from rangectl.acquisition import acquire, validation
    from rangectl.storage import damage

    check, sound = damage.check_group, set()

    def check_if_new(group):
        layout = (group.name, *group.id)
        if group.name == "/" or layout not in sound:
            check(group)
            sound.add(layout)

    with pytest.MonkeyPatch.context() as patch:
        if not _is_among(request, OF_FILES):
            patch.setattr(os, "fsync", os.fstat)
            patch.setattr(damage, "check_group", check_if_new)
            for module in (acquire, validation):
                patch.setattr(module, "open_run", partial(module.open_run, checked=True))
        yield


@pytest.fixture(autouse=True, scope="module")
def bare_files(request):
    """Where files only carry the numbers, write no labels, and checksum only the sweeps."""
    import h5py

    from rangectl.storage import hdf

    is_bare = _is_among(request, OF_NUMBERS) and not _is_among(request, OF_FILES + _ALSO_OF_FILES)
    with pytest.MonkeyPatch.context() as patch:
        if is_bare:
            patch.setattr(hdf, "_describe", lambda *_, **__: None)
            patch.setattr(hdf, "seal", lambda _: None)
            patch.setattr(h5py.h5ds, "attach_scale", lambda *_: None)
        yield is_bare


@pytest.fixture(autouse=True, scope="session")
def own_locks(tmp_path_factory):
    """Tests must not be kept out by a real run on this computer, nor keep one out."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RANGECTL_LOCKS", str(tmp_path_factory.mktemp("locks")))
        yield


@pytest.fixture(scope="session")
def made_runs():
    return {}


@pytest.fixture
def copied_run(made_runs, bare_files, tmp_path, tmp_path_factory):
    """Do as `run_plan(tmp_path, ...)` does, but run each plan only once and copy its files."""
    from tests.plans import run_plan

    def copy(*changes, name="plan"):
        if (key := repr((changes, name, bare_files))) not in made_runs:
            made_runs[key] = run_plan(tmp_path_factory.mktemp("run"), *changes, name=name)
        made = made_runs[key]
        shutil.copytree(made.run.parent, tmp_path, dirs_exist_ok=True)
        paths = {each: getattr(made, each) for each in ("plan", "run", "results", "log")}
        return replace(made, **{each: at and tmp_path / at.name for each, at in paths.items()})

    return copy


@pytest.fixture
def benches(monkeypatch):
    """Each simulated bench that a run builds, so that its final state can be looked at."""
    from rangectl.simulator import bench

    built = []

    class Kept(bench.Bench):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            built.append(self)

    monkeypatch.setattr(bench, "Bench", Kept)
    return built
