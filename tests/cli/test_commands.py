"""The commands as operators and machines meet them."""

import json
import re
import sys
from xml.etree import ElementTree

import pytest

import rangectl
from tests.cli.test_tables import assert_fits_one_screen
from tests.plans import NOISY, command, faults, write_plan

FAILING = {"measurement.limits": [{"name": "<a & b>", "axial_ratio": {"max": 1}}]}
STALLING = faults({"kind": "stalled_axis"})


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_demo_says_how_far_it_is_from_the_truth(tmp_path):
    assert_fits_one_screen(shown := command("demo", "--out", "demo.h5"))
    assert "at the worst of 501 frequencies" in shown.out
    assert -70 < float(re.search(r"boresight, polarization error (\S+) dB", shown.out)[1]) < -45
    assert {"demo.h5", "demo.results.h5", "demo.log"} <= {each.name for each in tmp_path.iterdir()}


def test_what_init_writes_can_be_checked_and_run_and_is_not_overwritten():
    assert command("init", "lab").status == 0
    assert "Sweep AB at 50 positions" in command("check", "lab/plan.yaml").out
    assert command("run", "lab/plan.yaml").status == 0
    again = command("init", "lab")
    assert (again.status, "already exists" in again.err) == (2, True)


def test_check_touches_no_instrument_and_writes_nothing(tmp_path, benches):
    forecast = json.loads(command("check", write_plan(tmp_path), "--json").out)
    assert forecast["positions"] == 4
    assert not benches
    assert [each.name for each in tmp_path.iterdir()] == ["plan.yaml"]


def test_a_run_ends_with_a_table_and_its_paths(tmp_path):
    ended = command("run", write_plan(tmp_path, NOISY), "--out", "run.h5")
    assert "run.h5: complete, 4 of 4 positions, SIMULATED" in ended.out
    row = r"feed +15 GHz +[23]\.\d+ \(\S+ to \S+\) +2[45]\.\d+ ±\d\.\d+ +right +1[01]\.\d+ ±0\.\d"
    assert re.search(row, ended.out)
    assert "Assumed: standard ellipticity ±1°" in ended.out
    assert "Files: run.h5, run.results.h5, run.log" in ended.out
    assert "calibration: 3 of 3 positions" in ended.err
    assert "\x1b" not in ended.out + ended.err
    assert "exit 0" in (tmp_path / "run.log").read_text("utf-8")
    assert json.loads(command("status", "run.h5", "--json").out)["state"] == "complete"


def test_a_mistake_gets_its_place_and_a_suggestion(tmp_path):
    plan = write_plan(tmp_path)
    plan.write_text(plan.read_text().replace("points", "pionts"))
    line = plan.read_text().splitlines().index("  pionts: 11") + 1
    for words in (("check", plan), ("run", plan)):
        refused = command(*words)
        assert refused.status == 2
        assert re.search(rf"plan.yaml:{line}: .*pionts.*points", refused.err)
    assert json.loads(command("run", plan, "--json").out)["state"] == "refused"


def test_json_is_one_summary_and_junit_has_each_check(tmp_path):
    ended = command("run", write_plan(tmp_path, FAILING), "--json", "--junit", "out/junit.xml")
    summary = json.loads(ended.out, parse_constant=pytest.fail)
    assert ended.status == summary["exit_status"] == 1
    assert summary["checks"][0]["margin"] == pytest.approx(-2, abs=1e-4)
    root = ElementTree.parse("out/junit.xml").getroot()
    assert (root.get("tests"), root.get("failures"), root.get("errors")) == ("2", "1", "0")
    assert root.find(".//failure/..").get("name") == "<a & b> axial_ratio"


def states(*words):
    ended = command("run", *words, "--out", "runs", "--json")
    return ended.status, [each["state"] for each in json.loads(ended.out)["runs"]]


def test_every_plan_is_checked_before_the_first_runs(tmp_path, benches):
    plans = write_plan(tmp_path, name="a"), write_plan(tmp_path, {"sweep.points": 0}, name="b")
    assert states(*plans, "--keep-going") == (2, ["skipped", "refused"])
    assert not benches


def test_keep_going_passes_a_failed_limit_but_not_a_motion_fault(tmp_path):
    good, failing = write_plan(tmp_path, name="good"), write_plan(tmp_path, FAILING, name="bad")
    stalling = write_plan(tmp_path, STALLING, name="stall")
    assert states(failing, good) == (1, ["complete", "skipped"])
    assert states(failing, good, "--keep-going") == (1, ["complete", "complete"])
    assert states(stalling, good, "--keep-going") == (3, ["stopped", "skipped"])


def test_a_later_plan_may_use_what_an_earlier_one_files(tmp_path):
    library = NOISY | {"range.calibrations": "library"}
    first = write_plan(tmp_path, library, {"measurement": None}, name="a")
    second = write_plan(tmp_path, library, {"calibration": {"use": "latest"}}, name="b")
    assert states(first, second) == (0, ["complete", "complete"])


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({}, 0),
        (FAILING, 1),
        ({"sweep.points": 0}, 2),
        (STALLING, 3),
        ({"range.simulation.mounts": "ask"}, 4),
    ],
)
def test_notify_gets_the_summary_however_the_run_ends(change, status, tmp_path):
    script = "import sys; open(sys.argv[1], 'w').write(sys.stdin.read())"
    notify = {"notify": [sys.executable, "-S", "-c", script, "$(told); a b"]}
    assert command("run", write_plan(tmp_path, change, notify)).status == status
    assert json.loads((tmp_path / "$(told); a b").read_text())["exit_status"] == status


def test_a_notify_command_that_fails_does_not_change_the_outcome(tmp_path):
    ended = command("run", write_plan(tmp_path, {"notify": ["./no-such-program"]}))
    assert ended.status == 0
    assert "notify-failed" in ended.told


def test_the_public_names_all_exist():
    assert all(callable(getattr(rangectl, name)) for name in rangectl.__all__)
