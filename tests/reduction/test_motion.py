"""Sweeps taken in motion, against the simulator's truth and against the same plan stepped."""

import csv
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest

import rangectl
from rangectl.acquisition.in_motion import InMotion
from rangectl.conditioning.motion.on_grid import MotionErrors
from rangectl.model.flags import Flag
from rangectl.polarization.ellipse import power
from rangectl.reduction.motion_term import is_undersampled
from rangectl.simulator.receiver import ReceiverTwin
from rangectl.storage.integrity import verified
from rangectl.storage.runfile import open_run
from tests.chambers import flagged
from tests.conditioning.test_moving_rows import TARGETS_DEG, beam, moving, placed
from tests.motion import ROTATOR, assert_accurate, at_sweeps, cut, hesitate, off_axis, readings
from tests.plans import (
    EXACT,
    NOISY,
    against_truth,
    columns,
    command,
    error_db,
    event_codes,
    jones_of,
    raw_arrays,
    run_plan,
    stored,
)

STEPPED = {"measurement.scan.continuous": False}


def field(run):
    found = columns(run)
    levels = [getattr(found, f"{name}_db") for name in ("co", "cross")]
    phases = [getattr(found, f"{name}_phase_deg") for name in ("co", "cross")]
    return np.stack(10 ** (np.array(levels) / 20) * np.exp(1j * np.radians(phases)), -1)


def apart_db(run, other):
    """The worst difference of the whole fields, with their phases."""
    one, two = field(run), field(other)
    return 20 * np.log10((np.linalg.norm(one - two, axis=-1) / np.linalg.norm(two, axis=-1)).max())


def codes(summary):
    return [each.code for each in summary.outcome.findings if not each.passed]


def retakes(summary):
    return [each.code for each in stored(summary.run).events if each.kind == "retake"]


@pytest.fixture(scope="module")
def two_rows(tmp_path_factory):
    return run_plan(tmp_path_factory.mktemp("moving"), ROTATOR, cut(20, 60, roll=[0, 90]))


@pytest.fixture
def made(two_rows):
    return two_rows.run


def test_an_antenna_4_cm_off_the_axis_at_16_ghz_with_coarse_and_late_readings(two_rows):
    assert_accurate(two_rows, rows=2)
    assert codes(two_rows) == []


def test_without_regridding_that_same_scan_would_be_wrong(made):
    """So the tests above can fail."""
    a, b = np.moveaxis(raw_arrays(made, "measurement")["sweeps"], 1, 0)
    response = columns(made, "calibration").response
    jones = np.linalg.solve(response, np.stack([a, b], -1)[..., None])[..., 0]
    assert error_db(jones, against_truth(made).truth).max() > -30


@pytest.mark.parametrize(
    ("how", "lag_s"),
    [
        ({"lag": 0.35, "refresh": 0.1}, 0.4),
        ({"lag": 0.05, "acceleration": 10, "ripple": 0.05}, 0.05),
    ],
)
def test_the_lag_is_found_from_a_single_row(how, lag_s, tmp_path):
    """Level changes by 1 dB a degree at the end, so 10 ms of lag would be 0.1 dB."""
    summary = run_plan(tmp_path, ROTATOR, cut(0, 30), readings(**how), off_axis(0.04, beamwidth=27))
    assert_accurate(summary)
    motion = summary.findings["motion"]
    assert abs(motion["lag_s"] - lag_s) < motion["lag_uncertainty_s"] < 0.01


def test_the_lag_is_looked_for_where_the_field_changes(tmp_path):
    """Toward the back the simulated pattern is flat."""
    flat_end = off_axis(beamwidth=15, imbalance=1, axial_ratio=None, sense="linear", tilt=90)
    summary = run_plan(tmp_path, ROTATOR, cut(-10, 90, 2), readings(lag=0.05), flat_end)
    assert raw_arrays(summary.run, "motion")["at_rest_deg"][0] < 40
    assert against_truth(summary.run).gain_db.max() < 0.1


def test_a_sweep_that_began_late_is_told_from_one_whose_end_was_seen_late(tmp_path, monkeypatch):
    complete = ReceiverTwin.do_complete

    def seen_late(twin):
        reply = complete(twin)
        twin.reply_at_s += 0.02 * (twin.world.faults.sweeps in (50, 71))
        return reply

    monkeypatch.setattr(ReceiverTwin, "do_complete", seen_late)
    at_sweeps(monkeypatch, dict.fromkeys((33, 60), lambda world: world.clock.sleep(0.02)))
    summary = run_plan(tmp_path, ROTATOR, cut())
    assert_accurate(summary)
    assert retakes(summary) == []


def test_gated_results_limits_and_exports_are_those_of_the_stepped_scan(tmp_path):
    plan = cut(-10, 10, roll=[0, 90]) | {
        "sweep.points": 201,
        "sweep.if_bandwidth": 5000,
        "gate": {"span": "20 ns"},
        "range.simulation.chamber": {"echoes": 3, "level": -30},
        "measurement.aut.expect": {"sense": "right"},
        "measurement.limits": [{"axial_ratio": {"max": 9}}, {"gain": {"min": 10.9}}],
    }
    moving = run_plan(tmp_path, ROTATOR, plan, name="moving")
    stepped = run_plan(tmp_path, ROTATOR, plan, STEPPED, name="stepped")
    assert apart_db(moving.run, stepped.run) < -40
    assert moving.positions_total == stepped.positions_total
    assert moving.findings["flags"] == stepped.findings["flags"]
    for one, other in zip(moving.findings["checks"], stepped.findings["checks"], strict=True):
        assert (one["name"], one["passed"]) == (other["name"], other["passed"])
        assert one["margin"] == pytest.approx(other["margin"], abs=0.02)
    tables = []
    for run in (moving.run, stepped.run):
        for suffix in (".csv", ".cut", ".s1p"):
            out = run.with_suffix(suffix)
            assert command("export", run, "--out", out, "--frequency", "15GHz").status == 0
        with run.with_suffix(".csv").open(encoding="utf-8") as file:
            tables.append([(r["azimuth_deg"], r["roll_deg"], *r) for r in csv.DictReader(file)])
    assert tables[0] == tables[1]
    text = (tmp_path / "moving" / "measurement_07_b.s1p").read_text("utf-8")
    assert "taken in motion are interpolated" in text
    expected = (tmp_path / "stepped" / "measurement_07_b.s1p").read_text("utf-8").split()[-2:]
    assert complex(*map(float, text.split()[-2:])) == pytest.approx(
        complex(*map(float, expected)), rel=0.01
    )
    assert "2 rows of azimuth" in rangectl.write_report(moving.run).read_text("utf-8")


@pytest.fixture
def every_row_is_stored(monkeypatch):
    """The run keeps a row however fast its field changes, as earlier releases did."""
    judged = InMotion._with_lag

    def unjudged(*given):
        taken = judged(*given)
        return taken and replace(taken, is_too_fast=False)

    monkeypatch.setattr(InMotion, "_is_too_fast", lambda *_: False)
    monkeypatch.setattr(InMotion, "_with_lag", unjudged)


ONE_FREQUENCY = {"sweep": {"frequencies": [2.4e9], "if_bandwidth": 1000, "power": 0}}
FAR = {"range.simulation.distance": 200}


@pytest.mark.parametrize(
    ("change", "code", "rows"),
    [
        (cut(-10, 120, 5) | off_axis(z=1.5) | FAR | {"measurement.aut.radius": 1.6}, "no-rows", 0),
        (cut(-10, 120, 5) | off_axis(z=1.5), "row-stepped", 0),
        (cut(-10, 120, 5) | off_axis(z=1.5) | NOISY, "row-stepped", 0),
        (cut(-10, 10, 2, roll=[0, 90]) | off_axis(y=3.6), "row-stepped", 1),
    ],
    ids=["by its radius", "with no radius", "in noise", "a whole turn at each step of row 2"],
)
def test_a_row_that_would_be_aliased_is_stepped(change, code, rows, tmp_path):
    """The case aliasing-in-motion."""
    summary = run_plan(tmp_path, ROTATOR, ONE_FREQUENCY, change)
    assert summary.exit_status == 0 and code in event_codes(summary.run, "note")
    assert summary.findings.get("motion", {"rows": 0})["rows"] == rows
    assert against_truth(summary.run).polarization_db.max() < -35


@pytest.mark.parametrize(
    "weak", [{"sweep.power": -30}, {"sweep.power": -10, "calibration": "none"}]
)
def test_noise_at_one_frequency_steps_no_row_and_spoils_nothing(weak, tmp_path):
    summary = run_plan(
        tmp_path, ROTATOR, ONE_FREQUENCY, cut(60, 160, 5, roll=[0, 45, 90]), weak, NOISY
    )
    assert (summary.findings["motion"]["rows"], summary.findings["flags"]["undersampled"]) == (3, 0)


@pytest.mark.usefixtures("every_row_is_stored")
def test_a_stored_row_that_changes_too_fast_is_emptied_whole(tmp_path):
    """On boresight, the phase turns by 7 radians a step. At 90° it hardly turns."""
    limit = {"measurement.limits": [{"axial_ratio": {"max": 60}}]}
    summary = run_plan(tmp_path, ROTATOR, cut(0, 90), off_axis(1.2), limit)
    fast = flagged(summary.run, Flag.undersampled)
    assert fast.any() and not fast[-2:].any()
    assert np.isnan(columns(summary.run).gain_dbi).all()
    assert summary.exit_status and {"motion-too-fast", "row-may-be-aliased"} < set(codes(summary))


@pytest.mark.parametrize(("x_m", "noise"), [(0.1, 0), (0.3, 0), (0.04, 1e-2)])
def test_only_a_fast_field_is_undersampled_and_noise_is_not(x_m, noise):
    field, random = beam(x_m), np.random.default_rng(0)

    def noisy(angle_deg):
        clean = field(angle_deg)
        return clean + random.normal(0, np.sqrt(noise / 2), (*clean.shape, 2)) @ [1, 1j]

    row = placed(moving(noisy))
    made = row.interpolate(row.windows(TARGETS_DEG)[1], TARGETS_DEG)
    miss, level = power(made.misses).mean(0), power(made.values).sum(1)
    errors = MotionErrors(made.slope, miss, made.noise_in_miss, 0, 0, np.ones(len(miss)))
    assert is_undersampled(errors, level, noise).any() == (x_m > 0.1)
    assert is_undersampled(errors, level, None).any() == (x_m != 0.1)


def test_a_whole_turn_at_each_step_is_seen_even_in_a_narrow_and_noisy_band(tmp_path):
    change = cut(-20, 20, 2, roll=[0, 5]) | {"sweep.start": 15.99e9}
    summary = run_plan(tmp_path, ROTATOR, change, off_axis(0.537), NOISY)
    assert summary.findings["motion"]["rows"] == 0
    assert against_truth(summary.run).polarization_db.max() < -25
    assert retakes(summary) == []


SUDDEN = {"range.positioner.axes.azimuth.acceleration": None}


def test_a_row_in_which_the_axis_hesitates_is_taken_again(tmp_path, monkeypatch):
    at_sweeps(monkeypatch, {59: hesitate(0.02)})
    summary = run_plan(tmp_path, ROTATOR, cut(), SUDDEN)
    assert_accurate(summary)
    assert retakes(summary) == ["axis-hesitated"]


@pytest.mark.usefixtures("every_row_is_stored")
def test_a_hesitation_that_stays_widens_the_intervals_beside_it(tmp_path, monkeypatch):
    at_sweeps(monkeypatch, dict.fromkeys((59, 148), hesitate(0.06)))
    summary = run_plan(tmp_path, ROTATOR, cut(), SUDDEN, EXACT)
    found, (x, y) = columns(summary.run), np.moveaxis(against_truth(summary.run).truth, -1, 0)
    off_deg = np.abs(found.tilt_deg - np.angle((x + 1j * y) * np.conj(x - 1j * y), deg=True) / 2)
    assert np.nanmax(off_deg) > 0.3 and not (off_deg > found.tilt_uncertainty_deg).any()
    assert np.nanmedian(found.tilt_uncertainty_deg) < 0.5


def test_noise_is_not_taken_for_a_fast_pattern(tmp_path):
    summary = run_plan(tmp_path, ROTATOR, cut(150, 180), NOISY)
    assert summary.findings["flags"]["low_signal"] > 1000
    assert summary.findings["flags"]["undersampled"] == 0


@pytest.mark.parametrize(
    "change",
    [NOISY, readings(resolution=1), {"range.switch": {"model": "manual"}}],
    ids=["noise", "whole degrees", "ports in turn"],
)
def test_the_intervals_hold_the_truth(change, tmp_path):
    tolerant = {"range.positioner.axes.azimuth.tolerance": 0.5}
    summary = run_plan(tmp_path, ROTATOR, cut(10, 50, roll=[0, 40]), tolerant, EXACT, change)
    found, errors = columns(summary.run), against_truth(summary.run)
    x, y = np.moveaxis(errors.truth, -1, 0)
    right, left = np.abs(x + 1j * y), np.abs(x - 1j * y)
    true_db = 20 * np.log10((right + left) / np.abs(right - left))
    tilt_deg = np.angle((x + 1j * y) * np.conj(x - 1j * y), deg=True) / 2
    held = (
        (found.axial_ratio_low_db <= true_db) & (true_db <= found.axial_ratio_high_db),
        np.abs((found.tilt_deg - tilt_deg + 90) % 180 - 90) <= found.tilt_uncertainty_deg,
        errors.gain_db <= found.gain_uncertainty_db,
    )
    assert min(each.mean() for each in held) > 0.93
    assert (found.budget[found.term.tolist().index(b"motion")] > 0).all()
    if change is not NOISY:
        assert set(summary.findings["uncertainty"]["largest_term"].values()) == {"motion"}
        assert np.median(found.gain_uncertainty_db) < 0.3


def test_a_wild_sample_that_stays_is_flagged_and_does_not_spread(tmp_path):
    summary = run_plan(tmp_path, ROTATOR, cut(), {"range.simulation.glitch_rate": 0.05})
    found = columns(summary.run)
    assert (
        summary.findings["flags"]["wild_sample"] and not summary.findings["flags"]["undersampled"]
    )
    reported = jones_of(found.axial_ratio_db, found.tilt_deg, found.sense)
    assert error_db(reported, against_truth(summary.run).truth).max() < -50


def test_a_field_that_differs_at_rest_widens_the_intervals(tmp_path, monkeypatch):
    def pad(world):
        world.mount(replace(world.mounted, pad_db=1))

    at_sweeps(monkeypatch, {100: pad})
    summary = run_plan(tmp_path, ROTATOR, cut())
    assert codes(summary) == ["differs-at-rest"]
    assert columns(summary.run).gain_uncertainty_db.min() > 1


def damaged(made, folder, dataset, *index):
    path = shutil.copy(made, folder / "run.h5")
    with h5py.File(path, "r+") as file:
        file[dataset][index] += 0.5
    return path


def test_nothing_is_interpolated_across_a_damaged_position(made, tmp_path):
    summary = rangectl.reduce(run := damaged(made, tmp_path, "measurement/sweeps", 60, 1, 7))
    assert codes(summary) == ["stored-sweeps", "motion-gap"]
    measured = columns(run).measured == 1
    assert np.flatnonzero(~measured).tolist() == [59, 60, 61]
    assert against_truth(run).polarization_db[measured].max() < -50
    assert np.isnan(columns(run).gain_dbi[~measured]).all()


@pytest.mark.parametrize("dataset", ["angle_deg", "time_s", "extra_sweeps", "point_s"])
def test_damage_to_any_record_of_a_row_is_found(dataset, made, tmp_path):
    with open_run(damaged(made, tmp_path, f"motion/{dataset}", 0, 1)) as run:
        assert verified(run).stages["measurement"].done.tolist() == [False] * 41 + [True] * 41


def test_damage_to_its_readings_costs_a_row(made, tmp_path):
    summary = rangectl.reduce(run := damaged(made, tmp_path, "motion/angle_deg", 0, 1))
    assert summary.exit_status == 1
    assert columns(run).measured.tolist() == [0] * 41 + [1] * 41
    assert "lag-unknown" in codes(summary)
    assert np.isnan(columns(run).gain_dbi).all()


@pytest.mark.parametrize("harm", ["damage", "a kill in mid-store"])
def test_a_resume_takes_a_torn_row_again_whole(harm, made, tmp_path):
    run = shutil.copy(made, tmp_path / "run.h5")
    with h5py.File(run, "r+") as file:
        file["status/state"][()] = b"stopped"
        if harm == "damage":
            file["measurement/sweeps"][60, 1, 7] += 0.5
        else:
            file["measurement/done"][70:] = 0
    assert_accurate(rangectl.resume(run), rows=2)
    before_s, after_s = (raw_arrays(each, "measurement")["time_s"] for each in (made, run))
    assert (after_s == before_s).tolist() == [True] * 41 + [False] * 41


def test_the_run_file_keeps_the_raw_sweeps_and_readings_on_one_clock(made):
    scan, motion = raw_arrays(made, "measurement"), raw_arrays(made, "motion")
    assert motion["positions"].tolist() == [[0, 41], [41, 82]]
    assert np.isnan(scan["read_back_deg"][:, 0]).all()
    assert scan["read_back_deg"][:, 2].tolist() == [0] * 41 + [90] * 41
    known = np.isfinite(motion["time_s"][0])
    time_s, angle_deg = motion["time_s"][0, known], motion["angle_deg"][0, known]
    np.testing.assert_allclose(angle_deg, angle_deg.round(1))
    at_deg = np.interp(scan["sweep_time_s"][:41, 1], time_s, angle_deg)
    assert np.abs(at_deg - scan["commanded_deg"][:41, 0]).max() < 1.1
    xarray = pytest.importorskip("xarray")
    with xarray.open_dataset(made, group="motion", engine="h5netcdf", decode_times=False) as group:
        assert group.extra_sweeps.dims == ("row", "extra", "sweep", "frequency_hz")
