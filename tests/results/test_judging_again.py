"""`reduce --limits`, and the record that it leaves."""

import json

import pytest

import rangectl
from rangectl.results import results_file
from tests.plans import command, run_plan, told, write_plan
from tests.views.reading import body, figures, verdict, words

MISTYPED = {"measurement.limits": [{"name": "spec", "gain": {"min": 100}}]}


@pytest.fixture
def mask(tmp_path):
    (tmp_path / "mask.yaml").write_text("- {name: spec, gain: {min: 10 dBi}}\n")
    return tmp_path / "mask.yaml"


def test_every_record_shows_that_it_was_judged_again(mask, copied_run):
    first = copied_run(MISTYPED)
    before = first.run.read_bytes()
    assert command("reduce", first.run, "--limits", mask).status == 0
    assert first.run.read_bytes() == before
    now = rangectl.status(first.run)
    assert now.findings["judged_again"]["file"] == str(mask)
    (note,) = now.outcome.notes
    assert note.code == "judged-again"
    assert f"with --limits {mask}: verdict pass" in first.log.read_text("utf-8")
    (row,) = rangectl.metrics(first.run, per_unit=True)
    assert (row["verdict"], row["worst_margin"]) == ("pass", pytest.approx(1, abs=1e-3))
    assert row["judged_again"] == now.findings["judged_again"]["time"]
    report = rangectl.write_report(first.run)
    assert (verdict(body(report)), note.message[1:] in words(body(report))) == ("Pass", True)
    (drawn,) = figures(report)["aut"]["band"]["limits"]
    assert set(drawn["min"]["by_frequency"]) == {10}


def test_the_verdict_outlives_the_mask_and_the_results(mask, copied_run):
    first = copied_run(MISTYPED)
    again = rangectl.reduce(first.run, limits=mask)
    mask.write_text("- {gain: {min: 50}}\n")
    first.results.unlink()
    assert rangectl.status(first.run).findings == again.findings


def test_judging_again_keeps_the_other_options(mask, tmp_path):
    run = run_plan(tmp_path, MISTYPED, {"sweep.points": 101}).run
    gated = rangectl.reduce(run, gate="10ns").findings["gate"]
    assert rangectl.reduce(run, limits=mask).findings["gate"] == gated


def test_a_plain_reduction_returns_to_the_plans_limits_and_says_so(mask, caplog, copied_run):
    run = copied_run(MISTYPED).run
    rangectl.reduce(run, limits=mask)
    assert (rangectl.reduce(run).verdict, "option-dropped" in told(caplog)) == ("fail", True)
    assert "judged_again" not in rangectl.status(run).findings


def test_a_corrected_plan_serves_as_the_mask(mask, tmp_path, copied_run):
    run = copied_run().run
    plan = write_plan(tmp_path, {"measurement.limits": "mask.yaml"})
    assert rangectl.reduce(run, limits=plan).verdict == "pass"
    assert rangectl.metrics(run)[0]["verdict"] == "pass"


def test_a_corrected_plan_brings_its_hand_and_its_rule(mask, tmp_path):
    """The antenna is right-hand, with 11 dBi and an axial ratio of 3 dB."""
    limits = {"measurement.limits": [{"gain": {"min": "10.8 dBic"}, "xpd": {"min": 15}}]}
    run = run_plan(tmp_path, limits, {"measurement.aut.copolar": "left"}).run
    plan = write_plan(tmp_path, limits, {"measurement.aut.copolar": "right", "decision": "simple"})
    assert rangectl.reduce(run, limits=plan).verdict == "pass"
    assert rangectl.load(run).copolar == "right"
    assert rangectl.reduce(run, limits=mask).verdict == "fail"
    assert rangectl.load(run).copolar == "left"


def test_limits_that_cannot_be_judged_leave_the_results_as_they_were(mask, copied_run):
    first = copied_run(MISTYPED)
    before = first.results.read_bytes()
    mask.write_text("- {sense: right}\n- {gain: {min: 1}, band: [1 GHz, 2 GHz]}\n")
    ended = command("reduce", first.run, "--limits", mask)
    assert (ended.status, f"{mask}:2: the sweep" in ended.err) == (2, True)
    assert first.results.read_bytes() == before


def test_a_folder_is_judged_again_past_a_damaged_run(mask, tmp_path):
    runs = [run_plan(tmp_path, MISTYPED, name=each).run for each in "ac"]
    run_plan(tmp_path, {"measurement": None}, name="calibration")
    assert command("reduce", tmp_path, "--limits", mask).status == 0
    mask.write_text("- {gain: {min: 12}}\n")
    (tmp_path / "b.h5").write_bytes(b"not HDF5")
    ended = command("reduce", tmp_path, "--limits", mask, "--json")
    assert [each["exit_status"] for each in json.loads(ended.out)["runs"]] == [1, 2, 1]
    assert (ended.status, [rangectl.status(each).exit_status for each in runs]) == (2, [1, 1])


def test_judging_again_repeats_only_the_last_step(tmp_path, monkeypatch):
    scan = {"measurement.scan": {"azimuth": {"start": -60, "stop": 60, "step": 10}}}
    first = run_plan(tmp_path, MISTYPED, scan)
    (mask := tmp_path / "mask.yaml").write_text("- {beamwidth: {max: 5}}\n- {sense: right}\n")
    with monkeypatch.context() as patched:
        patched.delattr(results_file, "reduce_run")
        again = rangectl.reduce(first.run, limits=mask)
    assert [each.passed for each in again.outcome.checks] == [False, True]
    assert rangectl.status(first.run).findings == again.findings
    first.results.unlink()
    assert rangectl.status(first.run).findings == again.findings
