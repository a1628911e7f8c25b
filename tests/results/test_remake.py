"""Results that are made again keep their corrections, and status tells the truth without them."""

import json
import shutil
import sys

import h5py
import numpy as np
import pytest

import rangectl
from rangectl.storage import hdf
from rangectl.storage.recorder import Recorder
from rangectl.storage.run import Event, Status
from tests.plans import ROOT, assert_right, columns, command, faults, run_plan, spawn

TABLE = "frequency_hz,axial_ratio_db,tilt_deg,sense,gain_dbi\n" + "".join(
    f"{each},38,0.7,left,16\n" for each in (14e9, 16e9)
)
UNDECIDED = ("undecided", ["older-results"])


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Its plan has the standard's gain 3 dB too low, and so it fails until that is corrected."""
    folder = tmp_path_factory.mktemp("made")
    limits = {"measurement.limits": [{"gain": {"min": 10}}], "sweep.points": 101}
    summary = run_plan(folder, {"calibration.standard.gain": 13}, limits)
    (folder / "horn.csv").write_text(TABLE)
    assert summary.exit_status == 1
    return summary.run


@pytest.fixture
def run(made, tmp_path):
    return shutil.copytree(made.parent, tmp_path / "copy") / made.name


@pytest.fixture
def corrected(run):
    assert rangectl.reduce(run, standard=run.with_name("horn.csv"), gate="20ns").exit_status == 0
    return run


def results_of(run):
    return run.with_suffix(".results.h5")


def as_an_earlier_release_left_it(run, *attributes, revision=3):
    with h5py.File(results_of(run), "r+") as file:
        made_from = json.loads(file.attrs["made_from"])
        file.attrs["made_from"] = json.dumps(made_from | {"revision": revision})
        for each in attributes:
            del file.attrs[each]
        hdf.seal(file)
    run.with_suffix(".overrides.json").unlink()


SPOILED = {
    "is missing": lambda run: results_of(run).unlink(),
    "truncated file": lambda run: results_of(run).write_bytes(results_of(run).read_bytes()[:5000]),
    "is from an earlier release": as_an_earlier_release_left_it,
}


@pytest.mark.parametrize("why", SPOILED)
def test_results_are_made_again_with_their_corrections(corrected, why):
    SPOILED[why](corrected)
    assert rangectl.status(corrected).exit_status == 0
    told = command("export", corrected, "--out", corrected.with_name("out.csv")).told
    assert all(each in told["results-remade"] for each in (why, "horn.csv --gate 20ns"))
    assert_right(corrected)
    logged = [
        e for e in corrected.with_suffix(".log").read_text().splitlines() if "reduced by" in e
    ]
    assert ["as planned" in each for each in logged] == [True, False, False]


def test_corrections_move_with_their_folder(corrected):
    results_of(corrected).unlink()
    run = corrected.parent.rename(corrected.parent.with_name("moved")) / corrected.name
    assert rangectl.resume(run).exit_status == 0


@pytest.mark.parametrize("name", ["horn.csv", "plan.overrides.json"])
def test_a_correction_that_cannot_be_kept_is_refused(corrected, name):
    results_of(corrected).unlink()
    path = corrected.with_name(name)
    path.write_text(path.read_text().replace("16", "13").replace("2e-08", "3e-08"))
    refused = command("export", corrected, "--out", corrected.with_name("out.csv"))
    assert (refused.status, "`rangectl reduce` with the options" in refused.err) == (2, True)
    assert rangectl.status(corrected).exit_status == 3
    assert not results_of(corrected).exists()


@pytest.mark.parametrize("lost", ["the table", "the options"])
def test_older_results_that_cannot_be_made_again_still_open_and_say_so(corrected, lost):
    as_an_earlier_release_left_it(corrected, *["overrides"] * (lost == "the options"))
    if lost == "the table":
        corrected.with_name("horn.csv").unlink()
    before = results_of(corrected).read_bytes()
    assert "older-results" in [each.code for each in rangectl.load(corrected).findings]
    assert results_of(corrected).read_bytes() == before
    assert_right(corrected)


def test_results_that_kept_no_options_still_tell_their_gate(run):
    gate = rangectl.reduce(run, gate="20ns", uncertainty=False).outcome.gate
    as_an_earlier_release_left_it(run, "overrides")
    remade = rangectl.status(run).outcome
    assert (remade.gate, remade.uncertainty) == (gate, None)
    assert "older-results" not in [each.code for each in remade.findings]


def test_a_reduction_with_no_options_drops_the_corrections_for_good(corrected):
    assert command("reduce", corrected).status == 1
    results_of(corrected).unlink()
    assert rangectl.status(corrected).exit_status == 1


def test_the_results_of_the_first_release_are_not_taken_as_current(tmp_path):
    run = shutil.copytree(ROOT / "tests/data/format-1", tmp_path / "kept") / "complete.h5"
    assert "results-remade" in command("report", run).told
    assert hasattr(columns(run), "copolar_db")


def test_status_judges_a_run_whose_results_are_missing_and_writes_nothing(run):
    results_of(run).unlink()
    before = {each: each.read_bytes() for each in run.parent.iterdir()}
    shown = json.loads(command("status", run, "--json").out)
    assert (shown["exit_status"], shown["results"], shown["checks"][0]["passed"]) == (
        1,
        None,
        False,
    )
    assert {each: each.read_bytes() for each in run.parent.iterdir()} == before


def test_status_gives_what_was_not_confirmed_safe_until_it_is(tmp_path):
    stopped = run_plan(tmp_path, faults({"kind": "link_refused", "sweep": 13, "lasting": "1 d"}))
    assert "RF may still be on" in stopped.unsafe[0]
    assert rangectl.status(stopped.run).unsafe == stopped.unsafe
    rangectl.resume(stopped.run)
    assert rangectl.status(stopped.run).unsafe == ()


def test_a_killed_run_is_unsafe_and_a_full_event_log_hides_no_danger(run):
    with Recorder(run) as recorder:
        for _ in range(400):
            recorder.log(Event(1.0, "fault", "again"), sync=False)
        recorder.log(Event(2.0, "unsafe", "the roll axis may still be moving"))
        recorder.log(Event(3.0, "fault", "and again"))
        recorder.set_status(Status("running"))
    moving, killed = rangectl.status(run).unsafe
    assert (moving, "RF may still be on" in killed) == ("the roll axis may still be moving", True)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on a file's size")
@pytest.mark.parametrize("size_bytes", [3000, 60_000])
def test_a_disk_that_fills_ends_in_a_message_and_loses_nothing(run, size_bytes):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, size_bytes))

    before = results_of(run).read_bytes()
    with spawn("reduce", run, preexec_fn=limit) as child:
        (said,) = child.communicate(timeout=120)[1].splitlines()
    assert (child.returncode, "results.h5: cannot be written" in said) == (2, True)
    assert results_of(run).read_bytes() == before
    assert not list(run.parent.glob(".*.part"))


def test_results_of_an_earlier_run_do_not_stay_beside_a_new_one(tmp_path, copied_run):
    first = copied_run()
    first.run.unlink()
    assert run_plan(tmp_path, {"range.simulation.mounts": "ask"}).state == "waiting"
    assert not first.results.exists()


def test_results_that_may_be_wrong_and_cannot_be_made_again_do_not_pass(corrected):
    as_an_earlier_release_left_it(corrected, "overrides", revision=0)
    for summary in (rangectl.status(corrected), rangectl.resume(corrected)):
        assert (summary.state, summary.verdict, summary.exit_status) == ("complete", "undecided", 1)


@pytest.mark.parametrize("stage", ["measurement", "calibration"])
def test_older_results_outlive_damage_to_their_sweeps(corrected, stage):
    as_an_earlier_release_left_it(corrected)
    with h5py.File(corrected, "r+") as file:
        file[f"{stage}/sweeps"][0, 0, 0] = 1
    before = results_of(corrected).read_bytes()
    assert np.isfinite(rangectl.load(corrected).read("gain_dbi")).all()
    for summary in (rangectl.status(corrected), rangectl.resume(corrected)):
        assert (summary.verdict, [e.code for e in summary.outcome.checks]) == UNDECIDED
    assert results_of(corrected).read_bytes() == before


def test_older_results_do_not_show_what_their_own_findings_spoil(corrected):
    with h5py.File(results_of(corrected), "r+") as file:
        outcome = json.loads(file.attrs["findings"])
        outcome["findings"].append({"code": "weak-standard", "message": "", "spoils": ["gain"]})
        file.attrs["findings"] = json.dumps(outcome)
    as_an_earlier_release_left_it(corrected, revision=4)
    corrected.with_name("horn.csv").unlink()
    before = results_of(corrected).read_bytes()
    with pytest.raises(rangectl.InputError, match="cannot be made again"):
        rangectl.load(corrected)
    assert results_of(corrected).read_bytes() == before


def test_damaged_sweeps_do_not_pass_by_being_judged_again(run):
    with h5py.File(run, "r+") as file:
        file["measurement/sweeps"][0, 0, 0] = 1
    (mask := run.with_name("mask.yaml")).write_text("- {sense: right}\n")
    assert "stored-sweeps" in [e.code for e in rangectl.reduce(run, limits=mask).outcome.failures]


def test_results_do_not_change_unless_their_options_are_kept(run):
    before = results_of(run).read_bytes()
    run.with_suffix(".overrides.json").mkdir()
    with pytest.raises(rangectl.InputError):
        rangectl.reduce(run, standard=run.with_name("horn.csv"))
    assert results_of(run).read_bytes() == before
