"""`metrics` and `load` on each kind of run."""

import json
from dataclasses import replace

import pytest

import rangectl
from rangectl.commands import watch
from rangectl.model.assumptions import Assumption
from rangectl.storage.runfile import open_run
from rangectl.views import preview
from tests.plans import THREE_ANTENNAS, command, run_plan

CUT = {"measurement.scan.azimuth": {"start": -60, "stop": 60, "step": 10}, "sweep.points": 3}


@pytest.mark.parametrize(("least", "verdict"), [(None, ""), (10, "pass"), (12, "fail")])
def test_a_run_of_one_position_gets_its_rows_and_its_verdict(least, verdict, tmp_path):
    limits = {"measurement.limits": [{"peak_gain": {"min": least}}]} if least else {}
    ended = command("metrics", run_plan(tmp_path, limits).run, "--json")
    rows = json.loads(ended.out, parse_constant=pytest.fail)
    assert ended.status == 0
    assert [each["peak_gain_dbi"] for each in rows] == pytest.approx([11] * 11, abs=1e-4)
    assert {(each["cut"], each["verdict"], each["simulated"]) for each in rows} == {
        ("", verdict, True)
    }
    assert {"directivity_dbi", "beamwidth_deg", "phase_center_z_m"} <= set(rows[0]["reasons"])


def test_three_antennas_each_get_rows_and_a_calibration_none(tmp_path):
    three = {
        "three_antenna": THREE_ANTENNAS | {"distance": 3, "through": True},
        "measurement": None,
    }
    runs = run_plan(tmp_path, three).run, run_plan(tmp_path, {"measurement": None}, name="cal").run
    rows = rangectl.metrics(runs, frequency=15e9)
    assert {each["antenna"]: each["peak_gain_dbi"] for each in rows} == pytest.approx(
        {"horn": 16, "second": 14, "third": 12}, abs=1e-3
    )
    assert rangectl.load(runs[0], antenna="third").read("gain_dbi") == pytest.approx(12, abs=1e-3)
    with pytest.raises(rangectl.InputError, match="has three antennas and no scan"):
        rangectl.load(runs[0])
    assert command("metrics", runs[1]).status == 2


def test_gain_alone_has_a_beamwidth_and_is_compared_by_level(tmp_path):
    both = run_plan(tmp_path, CUT).run
    alone = run_plan(tmp_path, CUT, {"measurement.gain_only": True}, name="alone").run
    whole, cut = rangectl.metrics(alone)[:2]
    assert "phase_center_z_m" in whole["reasons"] and "one-polarization" in whole["codes"]
    assert 50 < cut["beamwidth_deg"] < 60
    found = rangectl.compare(both, alone, tmp_path / "both.html")
    assert found.findings[0].code == "levels-only"
    assert not found.taken_out


def test_a_loaded_run_outlives_its_files(tmp_path):
    summary = run_plan(tmp_path, CUT)
    pattern = rangectl.load(summary.results, frequency="15 GHz")
    for path in (summary.run, summary.results):
        path.unlink()
    assert pattern.to_xarray().gain_dbi.sel(theta_deg=0).item() == pytest.approx(11, abs=1e-4)


def test_the_live_view_does_not_transform_a_scan_that_it_has_thinned(tmp_path, monkeypatch):
    sphere = {"measurement.scan": {"sphere": 20}, "measurement.far_field": {"distance": 3}}
    summary = run_plan(tmp_path, sphere, {"sweep.points": 3})
    summary.results.unlink()
    monkeypatch.setattr(preview, "MOST_RESULTS", 200)
    codes, content = [], watch.run_content

    def keeping_codes(run, results, more):
        codes.extend(each.code for each in (*results.outcome.findings, *more))
        return content(run, results, more)

    monkeypatch.setattr(watch, "run_content", keeping_codes)
    with open_run(summary.run) as run:
        html = watch._content(replace(run, status=replace(run.status, state="running"))).html
    assert {"near-field", "preview"} <= set(codes) and "sampling" not in codes
    assert Assumption.NEAR_FIELD.label[1:] in html
