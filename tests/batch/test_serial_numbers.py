"""Serial number and operator, in every output and in the rule on mounts."""

import csv
import json
import re
from xml.etree import ElementTree

import h5py
import openpyxl
import pytest

import rangectl
from tests.plans import FEED, HORN, command, write_plan
from tests.views.reading import body, words

ASKS = {"range.simulation.mounts": "ask", "calibration": "none"}


@pytest.mark.parametrize("serial", ["007", "=1+1", "../..\\CON:x", "<b>№ 1</b>", "1E5"])
def test_a_serial_number_is_text_in_every_output(serial, tmp_path):
    """The marks in the JUnit file are the case simulated-junit."""
    out, junit = tmp_path / "runs", tmp_path / "junit.xml"
    labels = ["--serial", serial, "--operator", "@night"]
    ended = command(
        "run", write_plan(tmp_path), "--out", f"{out}/", *labels, "--json", "--junit", junit
    )
    summary = json.loads(ended.out)
    assert (ended.status, summary["serial"], summary["operator"]) == (0, serial, "@night")
    (run,) = out.glob("*[0-9].h5")
    assert re.fullmatch(r"plan-\w+-\d{8}-\d{6}\.h5", run.name)
    assert not serial.isalnum() or f"-{serial}-" in run.name
    for path in (run, summary["results"]):
        with h5py.File(path) as file:
            assert (file.attrs["serial"], file.attrs["operator"]) == (serial, "@night")
    properties = {e.get("name"): e.get("value") for e in ElementTree.parse(junit).iter("property")}
    assert ElementTree.parse(junit).find("testsuite").get("name") == f"plan {serial} (simulated)"
    assert properties == {
        "serial": serial,
        "operator": "@night",
        "verdict": "none",
        "simulated": "true",
    }
    assert f"Serial number {serial}, operator @night" in command("status", run).out
    page = body(rangectl.write_report(run))
    assert f"serial number {serial}, operator @night" in words(page)
    assert "<b>" not in page
    rangectl.metrics(run, tmp_path / "table.csv")
    row = next(csv.DictReader((tmp_path / "table.csv").read_text("utf-8").splitlines()))
    assert (row["serial"], row["operator"]) == (serial.replace("=", "'="), "'@night")
    rangectl.metrics(run, tmp_path / "table.xlsx", per_unit=True)
    cell = openpyxl.load_workbook(tmp_path / "table.xlsx").active["C2"]
    assert (cell.value, cell.data_type) == (serial, "s")


@pytest.mark.parametrize("serial", ["", " ", "a\nb", "x" * 101])
def test_a_bad_serial_number_is_refused_before_anything_is_written(serial, tmp_path):
    ended = command("run", write_plan(tmp_path), "--out", tmp_path / "run.h5", "--serial", serial)
    assert (ended.status, "--serial" in ended.err) == (2, True)
    assert [each.name for each in tmp_path.iterdir()] == ["plan.yaml"]


def test_a_plan_can_name_its_unit(tmp_path):
    plan = write_plan(tmp_path)
    plan.write_text(plan.read_text() + "    serial: 007\n")
    assert rangectl.run(plan, tmp_path / "a.h5").serial == "007"
    assert rangectl.run(plan, tmp_path / "b.h5", serial="008").serial == "008"


@pytest.mark.parametrize(
    ("serial", "units"), [(["1", "2"], ["1", "2"]), ("1", ["1"]), (None, ["feed"] * 2)]
)
def test_another_plan_is_another_mount_unless_its_serial_is_the_same(serial, units, tmp_path):
    asked, plans = [], [write_plan(tmp_path, ASKS, name=each) for each in "ab"]
    done = rangectl.run_all(plans, tmp_path, serial=serial, ask=lambda s: not asked.append(s))
    assert [each.state for each in done] == ["complete", "complete"]
    assert [re.search(r"(\w+) on the positioner", each)[1] for each in asked] == units


def test_yes_does_not_confirm_the_next_plans_antenna_of_the_same_name(tmp_path):
    """This is the case shared-mount."""
    plans = [write_plan(tmp_path, ASKS, name=each) for each in "ab"]
    first, second = rangectl.run_all(plans, tmp_path, yes=True)
    assert (first.exit_status, second.exit_status, second.positions_done) == (0, 4, 0)
    assert rangectl.resume(second.run, yes=True).state == "complete"


def test_another_standard_of_the_same_name_is_another_mount(tmp_path):
    only = {"range.simulation.mounts": "ask", "measurement": None}
    first = write_plan(tmp_path, only, name="a")
    second = write_plan(tmp_path, only, {"calibration.standard.gain": 12}, name="b")
    assert rangectl.run_all([first, second], tmp_path, yes=True)[1].state == "waiting"


def test_yes_does_not_confirm_the_second_unit(tmp_path):
    other = FEED | {"name": "2", "axial_ratio": 6}
    changes = {"range.simulation.antennas": [HORN, FEED, other], "overrule": ["ports-uncalibrated"]}
    plan = write_plan(tmp_path, ASKS, changes)
    first, second = rangectl.run_all([plan, plan], tmp_path, serial=["1", "2"], yes=True)
    assert (second.state, second.positions_done) == ("waiting", 0)
    resumed = rangectl.resume(second.run, yes=True)
    assert (resumed.state, resumed.serial) == ("complete", "2")
    ratios = [each.findings["key_results"][0]["axial_ratio_db"] for each in (first, resumed)]
    assert ratios[0] != pytest.approx(ratios[1], abs=0.1)


def test_the_count_of_serial_numbers_must_fit_the_plans(tmp_path):
    ended = command("run", write_plan(tmp_path), "--serial", "1", "--serial", "2")
    assert (ended.status, "rangectl batch" in ended.err) == (2, True)


def test_a_run_without_one_has_an_empty_serial_number(copied_run):
    summary = copied_run()
    assert (summary.serial, summary.operator) == ("", "")
