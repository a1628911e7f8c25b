"""Every output of a run gives the same verdict and exit status."""

import json
import re
from xml.etree import ElementTree

import pytest

from tests.plans import command, faults, write_plan
from tests.views.reading import body, words

SCAN = {"measurement.scan.azimuth": [-10, 0, 10], "sweep.points": 3}
LOOSE, TIGHT = ({"measurement.limits": [{"axial_ratio": {"max": each}}]} for each in (4, 1))
BEYOND_THE_SCAN = {"measurement.limits": [{"beamwidth": {"max": 90}}]}
STOP = faults({"kind": "limit_switch", "instrument": "positioner", "sweep": 12})
HEADLINES = {"pass": "Pass", "fail": "Fail", "undecided": "Undecided", "none": "Complete"}


def in_text(*arguments):
    ended = command(*arguments)
    return re.search(r"^Verdict: (\w+)$", ended.out, re.M)[1].lower(), ended.status


def in_json(*arguments):
    ended = command(*arguments, "--json")
    summary = json.loads(ended.out)
    assert ended.status == (0 if arguments[0] == "status" else summary["exit_status"])
    return summary["verdict"], summary["exit_status"]


def in_log(run):
    found = re.search(r"verdict: (\w+)\n.* exit (\d):", run.with_suffix(".log").read_text("utf-8"))
    return found[1], int(found[2])


def in_junit(path):
    root = ElementTree.parse(path).getroot()
    status = 3 if int(root.get("errors")) else 1 if int(root.get("failures")) else 0
    return root.find(".//property[@name='verdict']").get("value"), status


@pytest.mark.parametrize(
    ("changes", "verdict", "status"),
    [
        pytest.param([LOOSE], "pass", 0, id="passing"),
        pytest.param([TIGHT], "fail", 1, id="failing"),
        pytest.param([BEYOND_THE_SCAN], "undecided", 1, id="undecided"),
        pytest.param([], "none", 0, id="unjudged"),
        pytest.param([LOOSE, STOP], "undecided", 3, id="stopped"),
    ],
)
def test_all_outputs_agree(changes, verdict, status, tmp_path):
    plan, run, junit = write_plan(tmp_path, SCAN, *changes), tmp_path / "a.h5", tmp_path / "a.xml"
    of_the_run = {
        in_text("run", plan, "--out", run, "--junit", junit),
        in_json("run", plan, "--out", tmp_path / "b.h5"),
        in_json("status", run),
        in_log(run),
        in_junit(junit),
    }
    assert of_the_run == {(verdict, status)}
    reduced = {in_text("reduce", run), in_json("reduce", run), in_json("status", run)}
    assert reduced == {(verdict, status)}
    assert in_text("status", run) == (verdict, 0)
    assert command("report", run).status == 0
    headline = words(re.search(r'<div id="verdict".*', body(run.with_suffix(".html")))[0])
    assert headline.startswith("Stopped" if status == 3 else HEADLINES[verdict])
    assert (f"Verdict so far: {verdict}." in headline) == (status == 3)
