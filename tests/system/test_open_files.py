"""Windows neither replaces, moves nor removes a file that another program has open."""

import contextlib
import sys
from pathlib import Path

import pytest

import rangectl
from rangectl.calibration import library
from rangectl.storage.paths import recipe_path, results_path
from rangectl.system import files
from tests.plans import NOISY, assert_right, command, faults, run_plan, told

ADVICE = "Close the program that has it open"


@pytest.fixture
def held_open(monkeypatch):
    """Windows does the refusing itself. Elsewhere it is imitated."""
    held = set()

    def refusing(change):
        def changed(*paths, **options):
            if held & set(paths):
                raise PermissionError(13, "Permission denied")
            return change(*paths, **options)

        return changed

    @contextlib.contextmanager
    def hold(path):
        with path.open("rb"):
            held.add(path)
            yield
            held.remove(path)

    if sys.platform != "win32":
        for name in ("replace", "rename", "unlink"):
            monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))
    monkeypatch.setattr(files, "_PAUSES_S", (0, 0))
    return hold


def test_a_file_that_is_soon_closed_is_replaced(tmp_path, held_open, monkeypatch):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with contextlib.ExitStack() as scanner:
        scanner.enter_context(held_open(path))
        monkeypatch.setattr(files.time, "sleep", lambda _: scanner.close())
        with files.atomic_write(path, replace=True) as temporary:
            temporary.write_text("new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["new"]


def test_an_export_over_an_open_file_says_to_close_it(tmp_path, held_open, copied_run):
    run, table = copied_run().run, tmp_path / "table.csv"
    table.write_text("old")
    with held_open(table):
        refused = command("export", run, "--out", table)
    assert (refused.status, ADVICE in refused.err, table.read_text()) == (2, True, "old")
    assert not list(tmp_path.glob(".*"))


def test_a_reduction_that_cannot_replace_the_results_leaves_their_options(held_open, copied_run):
    run = copied_run().run
    with held_open(results_path(run)):
        refused = command("reduce", run, "--no-uncertainty")
    assert (refused.status, ADVICE in refused.err) == (2, True)
    assert not recipe_path(run).exists()
    rangectl.reduce(run, uncertainty=False)
    options = recipe_path(run).read_text()
    with held_open(results_path(run)):
        assert command("reduce", run).status == 2
    assert recipe_path(run).read_text() == options


def test_open_results_of_a_partial_run_cost_the_finished_run_nothing(tmp_path, held_open):
    stalls = faults({"kind": "stalled_axis", "sweep": 7})
    run = run_plan(tmp_path, {"measurement.scan.azimuth": [0, 10, 20, 30]}, stalls).run
    assert rangectl.reduce(run).findings["partial"]
    with held_open(results_path(run)):
        ended = command("resume", run)
        assert ended.status == 3
        for words in ("sweeps are all stored", ADVICE, "To go on: rangectl resume"):
            assert words in ended.out
        exported = command("export", run, "--out", tmp_path / "while.csv")
        assert (exported.status, "results-in-use" in exported.told) == (0, True)
        assert command("report", run).status == 0
    assert command("resume", run).status == 0
    assert_right(run)
    rangectl.export(run, tmp_path / "after.csv")
    assert (tmp_path / "while.csv").read_bytes() == (tmp_path / "after.csv").read_bytes()


def test_a_mirrored_calibration_that_is_open_is_not_used_again(
    tmp_path, held_open, monkeypatch, caplog
):
    mirrored = NOISY | {
        "range.calibrations": "library",
        "sweep.if_bandwidth": 1e3,
        "range.simulation.axes.roll.reversed": True,
    }
    withdraw = library.withdraw

    def while_it_is_open(folder, run):
        with held_open(*folder.glob("*.h5")):
            return withdraw(folder, run)

    monkeypatch.setattr(library, "withdraw", while_it_is_open)
    run_plan(tmp_path, mirrored, {"measurement.aut.expect": {"sense": "right"}}, name="first")
    (filed,) = (tmp_path / "library").glob("*.h5")
    withdrawn = told(caplog)["calibration-withdrawn"]
    assert f"{filed}.rejected" in withdrawn
    assert withdrawn in (tmp_path / "first.log").read_text("utf-8")
    for use, why in {"latest": "was rejected", str(filed): "among the library's rejected"}.items():
        with pytest.raises(rangectl.InputError, match=why):
            run_plan(tmp_path, mirrored, {"calibration": {"use": use}})
