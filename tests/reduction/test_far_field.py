"""Whole runs with `far_field`, with limits on figures, and with a design as the antenna."""

import re
import shutil

import numpy as np
import pytest

import rangectl
from rangectl.model.flags import Flag
from rangectl.model.probe import ProbeKind
from rangectl.nearfield import expansion
from rangectl.simulator import fields
from tests import patterns
from tests.chambers import Room, codes, failed, finding
from tests.patterns import CLOUD, LIGHT, X, dipole, huygens, lopsided, spherical_axes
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
from tests.views.reading import body, words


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
    """Return the error of the complex field, with no constant taken out: (position, frequency)."""
    truth = against_truth(run).truth
    apart = np.linalg.norm(rangectl.load(run).jones() - truth, axis=-1)
    return 20 * np.log10(apart / np.linalg.norm(truth, axis=-1).max())


OFFSET_M = np.array([0.01, 0, 0.02])
FROM_HALF_A_METRE = {"distance": "0.5 m", "step": 6}


def live_room(points=3, signal_to_noise_db=300, **more):
    hz = np.linspace(2.8e9, 3e9, points)
    return Room(hz, signal_to_noise_db, kind=ProbeKind.SWITCHED, **more)


def dipole_scan(room, step, *, to=180, phi_step=None, distance_m=0.5, offset_m=OFFSET_M):
    """Return the positions and sweeps of a sphere round a short dipole along x."""
    theta, phi = patterns.sphere(step, phi_step, to=to)
    radial, *axes = spherical_axes(theta, phi)
    k, reach = 2 * np.pi * room.frequency_hz / LIGHT, distance_m * radial - offset_m
    r = np.linalg.norm(reach, axis=1)[:, None, None]
    n = reach[..., None] / r
    along, moment, kr = n * n[:, :1], X[:, None], k * r
    field = moment - along + (3 * along - moment) * (1j / kr + kr**-2)
    field *= 1.5**0.5 * distance_m / r * np.exp(-1j * k * (r - distance_m))
    jones = np.einsum("apx,pxf->paf", axes, field)
    each = zip(theta, phi, jones, strict=True)
    return [({"azimuth": t, "roll": p}, room.sweeps(own)) for t, p, own in each]


def dipole_error_db(found):
    """Return the error of the complex field against that dipole's peak: (position, frequency)."""
    theta, _, phi = found.field.positions.angles_deg.T
    sources = (patterns.moved(dipole(X), OFFSET_M, each) for each in found.field.frequency_hz)
    truth = [patterns.on_ludwig_axes(patterns.components(e, theta, phi), phi) for e in sources]
    apart = np.linalg.norm(found.field.jones() - np.stack(truth, 1), axis=-1)
    return 20 * np.log10(apart / 1.5**0.5)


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
    assert finding(near, "sampling").passed and "PASS " in shown
    crude = finding(near, "probe-as-dipole").message
    assert "±12°" in crude and crude in shown
    assert "directivity " in shown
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


DIRECT = NEAR | {"measurement.far_field": None, "measurement.scan": {"azimuth": [0, 30, 60]}}


def test_a_range_too_short_for_the_radius_is_refused(tmp_path):
    """The case short-range. 2D²/λ is 0.801 m at 3 GHz."""
    with pytest.raises(rangectl.InputError, match=r"0\.801 m.*range-too-short"):
        run_plan(tmp_path, DIRECT)
    assert not (tmp_path / "plan.h5").exists()
    forecast = rangectl.check(write_plan(tmp_path, DIRECT, {"range.simulation.distance": 0.81}))
    assert "to degree 17, so a sphere needs steps of 10° or finer" in forecast.inputs[-1]
    assert forecast.findings == ()


@pytest.mark.parametrize(("distance_m", "kept"), [(0.77, [1, 0, 0]), (0.81, [1, 1, 1])])
def test_a_stored_run_loses_the_frequencies_at_which_its_range_was_too_short(distance_m, kept):
    room, stated = live_room(), {"aut": {"name": "a", "radius": 0.1}, "distance": distance_m}
    found = room.reduce(room.horn(0), measurement=stated)
    assert np.isfinite(found.gain_dbi[0]).tolist() == kept
    assert found.exit_status == (not all(kept))


@pytest.mark.parametrize(
    "other",
    [
        {"range.distance": 0.5, "measurement.far_field.distance": 5},
        {"range.distance": 0.5, "range.simulation.distance": None},
        {"measurement.distance": 0.6},
    ],
)
def test_two_distances_that_disagree_are_refused(other, tmp_path):
    """The case far-field-distance-conflict."""
    with pytest.raises(rangectl.InputError, match="distances-differ"):
        run_plan(tmp_path, NEAR, other)


def test_a_simulated_beam_has_no_near_field_and_so_is_not_distorted(tmp_path):
    beam = mounted(sense="linear", tilt=0, gain=5, beamwidth=120, offset=[0, 0, 0.02])
    summary = run_plan(tmp_path, SMALL, beam, {"measurement.scan": {"sphere": 15}})
    assert error_db(summary.run).max() < -50


@pytest.mark.parametrize(
    ("radius_m", "probe", "status"), [(0.1, None, 1), (0.1, "dipole", 0), (0.03, None, 0)]
)
def test_a_real_probe_must_be_named_where_its_pattern_matters(radius_m, probe, status):
    stated = {"aut": {"name": "a", "radius": radius_m}}
    stated["far_field"] = {"distance": 0.5} | ({"probe": probe} if probe else {})
    found = (room := live_room()).reduce(dipole_scan(room, 20), measurement=stated)
    assert (found.exit_status, codes(found)) == (status, ["probe-as-dipole"] * status)
    assert np.isnan(found.gain_dbi).all() == status


def test_a_sphere_that_is_too_coarse_fails_and_gives_no_figures(tmp_path):
    coarse, limit = {"measurement.scan": {"sphere": 30}}, [{"gain": {"max": 20}}]
    with pytest.raises(rangectl.InputError, match="step-may-be-coarse"):
        run_plan(tmp_path, NEAR, coarse, {"measurement.limits": limit})
    summary = run_plan(
        tmp_path, NEAR, coarse, {"measurement.limits": limit, "measurement.aut.radius": None}
    )
    assert summary.exit_status == 1
    assert failed(summary) == ["sampling", "limit 1 gain"]
    assert finding(summary, "sampling").bands_hz == ((2.8e9, 3e9),)
    assert summary.findings["flags"]["poor_conditioning"] == 0
    assert summary.findings["flags"]["undersampled"] == summary.findings["result_count"]
    assert np.isnan(columns(summary.run).gain_dbi).all()
    assert command("export", summary.run, "--out", tmp_path / "coarse.sph").status == 2
    whole = rangectl.metrics(summary.run)[0]
    assert (whole["verdict"], whole["directivity_dbi"], whole["peak_gain_dbi"]) == (
        "fail",
        None,
        None,
    )


def test_noise_is_not_taken_for_too_coarse_a_step():
    room = live_room(signal_to_noise_db=20)
    horn = {
        roll: 100 * live_room().horn(roll) + room.sweeps(np.zeros((2, 3)), 2) for roll in (0, 90)
    }
    # The antenna has 1 dB of loss, or the noise would take its efficiency over 100%.
    sphere = {"far_field": FROM_HALF_A_METRE, "attenuation": "39 dB"}
    found = room.reduce(dipole_scan(room, 20), horn=horn, measurement=sphere)
    assert found.outcome.far_field.top_power_db > -28
    assert failed(found) == []


def test_with_no_distance_a_coarse_scan_is_only_resampled():
    scan = dipole_scan(room := live_room(), 20, distance_m=1e5)
    found = room.reduce(scan, measurement={"far_field": {"step": 5}})
    assert dipole_error_db(found).max() < -90
    assert not codes(found)
    whole, cut = found.outcome.figures[:2]
    assert whole["directivity_dbi"] == pytest.approx(10 * np.log10(1.5), abs=1e-3)
    assert [whole[f"phase_center_{a}_m"] for a in "xyz"] == pytest.approx(OFFSET_M, abs=1e-5)
    assert cut["beamwidth_deg"] == pytest.approx(90, abs=0.01)


@pytest.fixture(scope="module")
def stops_short():
    scan = dipole_scan(room := live_room(), 10, to=140, phi_step=20)
    aut = {"name": "dipole", "radius": "3 cm"}
    return room.reduce(scan, measurement={"aut": aut, "far_field": FROM_HALF_A_METRE})


def test_a_scan_that_stops_short_says_what_that_costs(stops_short):
    outcome, errors = stops_short.outcome, dipole_error_db(stops_short)
    theta_deg, warned = stops_short.field.theta_deg, finding(stops_short, "sphere-truncated")
    assert (stops_short.exit_status, round(outcome.far_field.valid_to_deg)) == (0, 132)
    assert re.search(" [01] dB below.*θ 132°", warned.message)
    assert errors[theta_deg <= 132].max() < -25
    assert np.isnan(stops_short.gain_dbi[theta_deg > 132]).all()
    assert errors[theta_deg <= 60].max() < -45
    assert outcome.figures[0]["directivity_dbi"] is None
    assert "directivity_dbi" in outcome.figures[0]["reasons"]


def test_beyond_a_partial_sphere_results_are_truncated_and_not_poorly_conditioned(stops_short):
    assert stops_short.outcome.calibration.condition < 1.5
    assert ((stops_short.field.theta_deg > 132) == stops_short.flagged(Flag.truncated).T).all()
    assert not stops_short.flagged(Flag.poor_conditioning).any()
    assert stops_short.outcome.flags["poor_conditioning"] == 0


def test_truncated_results_are_left_out_of_pattern_files(tmp_path):
    scan = {"azimuth": {"start": 0, "stop": 140, "step": 20}, "roll": [*range(-180, 180, 30)]}
    run = run_plan(
        tmp_path, SMALL, {"measurement.scan": scan, "measurement.aut.radius": "3 cm"}
    ).run
    valid_to_deg = columns(run).azimuth_deg[np.isfinite(columns(run).gain_dbi).all(1)].max()
    assert 110 < valid_to_deg <= 132
    for suffix in (".cut", ".ffd", ".sph"):
        exported = rangectl.load(*rangectl.export(run, tmp_path / f"short{suffix}", unmarked=True))
        assert exported.theta_deg.max() == pytest.approx(valid_to_deg)
        assert rangectl.compare(run, tmp_path / f"short{suffix}").difference_db < -50


def test_an_unfinished_scan_is_marked_as_near_field_until_it_is_resumed(tmp_path):
    limits = {"measurement.limits": [{"gain": {"max": 20}}]}
    summary = run_plan(
        tmp_path, SMALL, limits, faults({"kind": "disk_write", "sweep": 60, "lasting": 1e6})
    )
    assert summary.state == "stopped"
    found = rangectl.load(summary.run)
    assert found.assumed == ("near_field",) and found.scale.column == "relative_gain_db"
    assert [each["verdict"] for each in rangectl.metrics(summary.run)[:1]] == ["undecided"]


def test_a_wild_sample_is_mended_before_it_can_spread(tmp_path):
    wild = {
        "sweep.points": 101,
        "range.simulation.glitch_rate": 1,
        "calibration": {"use": "clean.h5"},
        "measurement.far_field.step": 20,
    }
    run_plan(tmp_path, SMALL, NOISY, {"sweep.points": 101, "measurement": None}, name="clean")
    summary = run_plan(tmp_path, SMALL, NOISY, wild)
    assert "wild-samples" in codes(summary)
    assert np.linalg.norm(rangectl.load(summary.run).jones(), axis=-1).max() < 1.5**0.5 * 1.003


def test_the_probes_pattern_is_kept_with_the_run(tmp_path):
    (path := tmp_path / "probe.cut").write_text(patterns.cut_text(dipole(X), phis=[0, 90]))
    probe = {"measurement.far_field.probe": "probe.cut", "measurement.aut.radius": "3 cm"}
    summary = run_plan(tmp_path, SMALL, probe, {"measurement.far_field.step": 20})
    path.unlink()
    assert "probe-as-dipole" not in codes(rangectl.reduce(summary.run))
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
    over = finding(summary, "efficiency-over-100").message
    assert "126%" in over
    assert words(body(rangectl.write_report(summary.run))).count(over[1:]) == 1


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
    assert failed(summary) == ["limit 1 beamwidth"]
    assert rangectl.compare(summary.run, path).difference_db < -100
    found = rangectl.load(summary.run)
    poses = fields.attitude(*found.positions.angles_deg.T, found.positions.stack)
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
    ("sources", "step", "cause"),
    [
        ({3e9: patterns.cosine(60)}, 15, "its steps"),
        ({2e9: lopsided, 4e9: patterns.moved(lopsided, 0.03 * X)}, 10, "its frequencies"),
    ],
)
def test_check_says_when_a_design_is_too_coarse_to_interpolate(sources, step, cause, tmp_path):
    (tmp_path / "design.ffd").write_text(patterns.ffd_text(sources, step))
    forecast = rangectl.check(write_plan(tmp_path, S_BAND, mounted(pattern="design.ffd")))
    first = forecast.findings[0]
    assert (first.code, cause in first.message) == ("simulated-pattern", True)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_with_a_null_on_boresight_noise_does_not_choose_the_copolar(seed):
    room, along_y = live_room(3, 60, seed=seed), np.outer([0, 1], np.ones(3))
    cut = [({"azimuth": a}, room.sweeps(along_y * a / 40)) for a in (-40, -20, 0, 20, 40)]
    assert room.reduce(cut).outcome.copolar == 90
