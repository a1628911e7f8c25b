"""Whole runs with `far_field`, with limits on figures, and with a design as the antenna."""

import re
import shutil

import numpy as np
import pytest

import rangectl
from rangectl.nearfield import expansion
from rangectl.simulator import fields
from tests import patterns
from tests.patterns import CLOUD, X, dipole, huygens, lopsided
from tests.plans import (
    HORN,
    NOISY,
    against_truth,
    changed,
    columns,
    command,
    faults,
    run_plan,
    stored,
    write_plan,
)


def mounted(**antenna):
    return {"range.simulation.antennas": [HORN, {"name": "feed"} | antenna]}


S_BAND = {"sweep.start": 2.8e9, "sweep.stop": 3e9, "sweep.points": 3}
NEAR = (
    S_BAND
    | mounted(dipoles=CLOUD)
    | {
        "range.simulation.distance": 0.5,
        "measurement.aut.radius": "10 cm",
        "measurement.scan": {"sphere": 10},
        "measurement.far_field": {"distance": "0.5 m", "step": 6},
    }
)
SMALL = NEAR | mounted(dipoles=[{"direction": [1, 0, 0], "position": [0.01, 0, 0.02]}])
SMALL |= {"measurement.scan": {"sphere": 20}, "measurement.aut.radius": None}


def error_db(run):
    """Of the complex field, with no constant taken out: (position, frequency), in dB."""
    truth = against_truth(run).truth
    apart = np.linalg.norm(rangectl.load(run).jones() - truth, axis=-1)
    return 20 * np.log10(apart / np.linalg.norm(truth, axis=-1).max())


def notes(summary):
    return "\n".join(summary.findings["notes"])


@pytest.fixture(scope="module")
def near(tmp_path_factory):
    limits = [{"efficiency": {"min": "99%"}, "directivity": {"max": 20}}]
    return run_plan(tmp_path_factory.mktemp("near"), NEAR, {"measurement.limits": limits})


def test_dipoles_within_10_cm_at_half_a_metre_give_their_far_field(near):
    assert near.exit_status == 0
    assert error_db(near.run).max() < -100
    found = columns(near.run)
    assert sorted(set(found.azimuth_deg)) == list(range(0, 181, 6))
    assert sorted(set(found.roll_deg)) == list(range(0, 360, 6))
    assert near.findings["figures"][0]["efficiency_percent"] == pytest.approx(100, abs=1e-3)
    assert near.findings["far_field"]["top_power_db"] == pytest.approx(found.top_power_db.max())
    assert found.top_power_db.max() < -90


def test_the_summary_says_what_was_done_and_what_is_left_out(near):
    shown = command("status", near.run).out
    assert "transformed from 0.5 m, with the probe as a dipole" in shown
    assert "not carried through the spherical waves" in shown
    assert "PASS sampling: the top two degrees and orders hold" in shown
    assert "over the ±12° that the antenna fills" in shown
    assert "directivity, dBi" in shown
    assert not hasattr(columns(near.run), "gain_uncertainty_db")


def test_its_spherical_waves_are_exported_and_its_metrics_have_a_verdict(near, tmp_path):
    (path,) = rangectl.export(near.run, tmp_path / "feed.sph", frequency="3 GHz")
    found = rangectl.compare(near.run, path)
    assert (found.difference_db < -90, found.simulated) == (True, True)
    rows = rangectl.metrics([near.run, near.results], frequency="3 GHz")
    assert [each["verdict"] for each in rows if not each["cut"]] == ["pass"]


def test_the_results_do_not_depend_on_how_many_frequencies_go_at_once(near, tmp_path, monkeypatch):
    monkeypatch.setattr(expansion, "_SAMPLES_AT_ONCE", 4000)
    rangectl.reduce(run := shutil.copy(near.run, tmp_path))
    np.testing.assert_allclose(
        rangectl.load(run).jones(), rangectl.load(near.run).jones(), atol=1e-5
    )


def test_without_the_transform_the_range_is_called_too_short(tmp_path):
    direct = NEAR | {"measurement.far_field": None, "measurement.scan": {"azimuth": [0, 30, 60]}}
    forecast = rangectl.check(write_plan(tmp_path, direct))
    assert "to degree 17, so a sphere needs steps of 10° or finer" in forecast.inputs[-1]
    assert "too short for a far-field scan: it is 0.5 m long" in "".join(forecast.notes)
    assert "begins at 0.801 m" in notes(summary := run_plan(tmp_path, direct))
    assert error_db(summary.run).max() > -20
    assert not rangectl.check(write_plan(tmp_path, direct, {"range.distance": "1 m"})).notes


def test_a_sphere_that_is_too_coarse_fails_and_gives_no_figures(tmp_path):
    coarse = {"measurement.scan": {"sphere": 30}, "measurement.limits": [{"gain": {"max": 20}}]}
    assert "may be too coarse" in "".join(rangectl.check(write_plan(tmp_path, NEAR, coarse)).notes)
    summary = run_plan(tmp_path, NEAR, coarse)
    assert summary.exit_status == 1
    assert [each["name"] for each in summary.failed_checks] == ["sampling", "limit 1 gain"]
    assert (
        "steps of 30° are too coarse at 3 of 3 frequencies" in summary.failed_checks[0]["message"]
    )
    assert summary.findings["flags"]["undersampled"] == summary.findings["result_count"]
    assert command("export", summary.run, "--out", tmp_path / "coarse.sph").status == 2
    whole = rangectl.metrics(summary.run)[0]
    assert (whole["verdict"], whole["directivity_dbi"], whole["peak_gain_dbi"]) == (
        "fail",
        None,
        None,
    )


def test_noise_is_not_taken_for_too_coarse_a_step(tmp_path):
    weak = {"range.simulation.noise_floor": -140, "measurement.attenuation": "55 dB"}
    summary = run_plan(tmp_path, SMALL, weak)
    assert summary.findings["far_field"]["top_power_db"] > -28
    assert [each["name"] for each in summary.failed_checks] == []


def test_with_no_distance_a_coarse_scan_is_only_resampled(tmp_path):
    far = {"range.simulation.distance": 1e5, "measurement.far_field": {"step": 5}}
    summary = run_plan(tmp_path, SMALL, far)
    assert error_db(summary.run).max() < -90
    assert not summary.findings["notes"]
    whole, cut = summary.findings["figures"][:2]
    assert whole["directivity_dbi"] == pytest.approx(10 * np.log10(1.5), abs=1e-3)
    assert [whole[f"phase_center_{a}_m"] for a in "xyz"] == pytest.approx([0.01, 0, 0.02], abs=1e-5)
    assert cut["beamwidth_deg"] == pytest.approx(90, abs=0.01)


def test_a_scan_that_stops_short_says_what_that_costs(tmp_path):
    scan = {"azimuth": {"start": 0, "stop": 140, "step": 10}, "roll": [*range(-180, 180, 20)]}
    short = {"measurement.scan": scan, "measurement.aut.radius": "3 cm"}
    summary = run_plan(tmp_path, SMALL, short)
    found, errors = columns(summary.run), error_db(summary.run)
    assert summary.exit_status == 0
    assert "holds only to θ 137°" in notes(summary)
    assert re.search("At the scan's edge the field is [01] dB below its peak", notes(summary))
    assert ((found.more_flags[:, 0] == 4096) == (found.azimuth_deg > 137)).all()
    assert errors[found.azimuth_deg < 137].max() < -20
    assert errors[found.azimuth_deg <= 60].max() < -45
    assert "only a part of a sphere" in summary.findings["figures"][0]["reasons"]["directivity_dbi"]
    for suffix in (".cut", ".ffd", ".sph"):
        exported = rangectl.load(rangectl.export(summary.run, tmp_path / f"short{suffix}")[0])
        assert exported.theta_deg.max() == pytest.approx(132)


def test_an_unfinished_scan_is_marked_as_near_field_until_it_is_resumed(tmp_path):
    limits = {"measurement.limits": [{"gain": {"max": 20}}]}
    summary = run_plan(
        tmp_path, SMALL, limits, faults({"kind": "disk_write", "sweep": 60, "lasting": 1e6})
    )
    assert summary.state == "stopped"
    found = rangectl.load(summary.run)
    assert found.assumed == ("near_field",)
    assert [each["verdict"] for each in rangectl.metrics(summary.run)[:1]] == [""]


def test_a_wild_sample_is_mended_before_it_can_spread(tmp_path):
    wild = {
        "sweep.points": 101,
        "range.simulation.glitch_rate": 1,
        "calibration": {"use": "clean.h5"},
        "measurement.far_field.step": 20,
    }
    run_plan(tmp_path, SMALL, NOISY, {"sweep.points": 101, "measurement": None}, name="clean")
    summary = run_plan(tmp_path, SMALL, NOISY, wild)
    assert "were filled in from the frequencies beside them" in notes(summary)
    assert np.linalg.norm(rangectl.load(summary.run).jones(), axis=-1).max() < 1.5**0.5 * 1.003


def test_the_probes_pattern_is_kept_with_the_run(tmp_path):
    (path := tmp_path / "probe.cut").write_text(patterns.cut_text(dipole(X), phis=[0, 90]))
    probe = {"measurement.far_field.probe": "probe.cut", "measurement.aut.radius": "3 cm"}
    summary = run_plan(tmp_path, SMALL, probe)
    path.unlink()
    assert "taken as a dipole" not in notes(rangectl.reduce(summary.run))
    assert stored(summary.run).probe_pattern.planes.shape == (1, 2, 13)
    assert error_db(summary.run).max() < -80


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"measurement.scan": {"azimuth": [0, 10, 20]}}, "φ must go round a whole turn"),
        ({"measurement.scan": {"azimuth": [10, 20, 30], "roll": [-90, 0, 90, 180]}}, "from 0°"),
        ({"measurement.far_field.step": 7}, "the step must divide 180°"),
        ({"measurement.far_field.distance": "5 cm"}, "must be larger than `aut.radius`"),
        ({"measurement.gain_only": True}, "needs both polarizations"),
        ({"measurement.far_field.probe": "none.cut"}, "none.cut: no such file"),
        ({"measurement.limits": [{"efficiency": {"min": 60}}]}, "write it like 60% or -2 dB"),
        ({"measurement.limits": [{"sidelobe": {"max": 20}}]}, "write -20 dB"),
        ({"measurement.limits": [{"peak_gain": {"min": "3 dBic"}}]}, "`gain` takes dBic"),
        (
            {"measurement.limits": [{"directivity": {"min": 3}, "region": {"cone": 30}}]},
            "it needs a whole sphere",
        ),
        (
            {"measurement.limits": [{"front_to_back": {"min": 3}, "region": {"cone": 60}}]},
            "does not look behind",
        ),
        (
            {"measurement.limits": [{"efficiency": {"min": -3}}], "calibration": "none"},
            "needs a calibration with a standard of known gain",
        ),
        (mounted(pattern="none.ffd"), "none.ffd: no such file"),
    ],
)
def test_a_plan_that_cannot_give_what_it_asks_is_refused(change, message, tmp_path):
    ended = command("check", write_plan(tmp_path, NEAR, change))
    assert ended.status == 2
    assert "plan.yaml:" in ended.err
    assert message in ended.err


def test_an_efficiency_over_100_percent_is_called_out(tmp_path):
    wrong = {
        "calibration.standard": changed(HORN, {"gain": 17}),
        "measurement.scan": {"sphere": 30},
    }
    summary = run_plan(tmp_path, S_BAND, mounted(dipoles=[{"direction": [1, 0, 0]}]), wrong)
    assert "the efficiency is over 100%: 125.9%" in notes(summary)
    assert rangectl.write_report(summary.run).read_text("utf-8").count("is over 100%: 125.9%") == 1


def test_a_design_is_mounted_and_its_limits_are_rehearsed(tmp_path):
    def delayed(toward):
        return -lopsided(toward)

    (path := tmp_path / "design.ffd").write_text(
        patterns.ffd_text({2.8e9: lopsided, 3e9: delayed}, 10)
    )
    scan = {"azimuth": {"start": -175, "stop": 175, "step": 7}, "elevation": [0, 20], "roll": [13]}
    limits = [{"beamwidth": {"max": 10}}, {"peak_gain": {"min": 0}}]
    plan = {"measurement.scan": scan, "measurement.limits": limits}
    summary = run_plan(tmp_path, S_BAND, mounted(pattern="design.ffd"), plan)
    assert [each["name"] for each in summary.failed_checks] == ["limit 1 beamwidth"]
    assert rangectl.compare(summary.run, path).difference_db < -100
    found = rangectl.load(summary.run)
    poses = fields.attitude(*found.angles_deg.T, found.stack)
    gain_db = 20 * np.log10(np.linalg.norm(lopsided(poses[:, 2]), axis=-1))
    np.testing.assert_allclose(found.read("gain_dbi"), np.c_[gain_db, gain_db, gain_db], atol=0.01)
    assert found.to_xarray().gain_dbi.dims == ("position", "frequency_hz")
    wide = write_plan(tmp_path, mounted(pattern="design.ffd"))
    assert "does not cover the sweep" in command("check", wide).err


def test_a_design_of_a_few_cuts_is_completed_as_a_round_horn(tmp_path):
    (tmp_path / "horn.cut").write_text(patterns.cut_text(huygens(), phis=[0, 45, 90]))
    scan = {"measurement.scan": {"azimuth": [-40, 0, 100], "roll": [-60]}}
    summary = run_plan(tmp_path, mounted(pattern="horn.cut"), scan)
    assert patterns.error_db(rangectl.load(summary.run), huygens()) < -90


@pytest.mark.parametrize(
    ("sources", "step", "said"),
    [
        ({3e9: patterns.cosine(60)}, 15, "its steps are coarse"),
        (
            {2e9: lopsided, 4e9: patterns.moved(lopsided, 0.03 * X)},
            10,
            "its frequencies are far apart",
        ),
    ],
)
def test_check_says_when_a_design_is_too_coarse_to_interpolate(sources, step, said, tmp_path):
    (tmp_path / "design.ffd").write_text(patterns.ffd_text(sources, step))
    forecast = rangectl.check(write_plan(tmp_path, S_BAND, mounted(pattern="design.ffd")))
    assert said in forecast.notes[0]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_with_a_null_on_boresight_noise_does_not_choose_the_copolar(seed, tmp_path):
    pair = [{"direction": [0, way, 0], "position": [way * 0.03, 0, 0]} for way in (1, -1)]
    scan = {"measurement.scan.azimuth": [-40, -20, 0, 20, 40], "range.simulation.seed": seed}
    assert run_plan(tmp_path, S_BAND, NOISY, mounted(dipoles=pair), scan).findings["copolar"] == 90
