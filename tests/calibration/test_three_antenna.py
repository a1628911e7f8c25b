import json
from dataclasses import replace

import numpy as np
import pytest

import rangectl
from rangectl.calibration.pair_variances import variances_of
from rangectl.calibration.pairs import Pairs, poor_fit
from rangectl.plan.plan import Plan
from rangectl.plan.uncertainty import Uncertainty
from rangectl.polarization.variances import NOISE
from rangectl.system.errors import InputError
from tests.chambers import Room, band, codes, delayed, finding
from tests.plans import (
    EXACT,
    HORN,
    NOISY,
    ROOT,
    SECOND,
    THIRD,
    THREE_ANTENNAS,
    against_truth,
    assert_right,
    columns,
    events,
    run_plan,
)

WITH_GAINS = THREE_ANTENNAS | {"distance": 3, "through": {"attenuation": 30}}
ALONE = {"three_antenna": WITH_GAINS, "calibration": None, "measurement": None}
STATED = {key: 0 for key in EXACT if key.startswith("uncertainty")}

ONE_METRE_HZ = np.array([299_792_458.0])


def test_three_gains_and_their_noise_follow_friis():
    gains = np.array([10.0, 20.0, 40.0])
    readings = np.sqrt(gains[[0, 0, 1]] * gains[[1, 2, 2]])[:, None] / (4 * np.pi * 50) + 0j
    rows = [slice(each, each + 1) for each in range(3)]
    pairs = Pairs(ONE_METRE_HZ, readings, np.zeros(3), rows, None, 50.0, np.ones(1))
    np.testing.assert_allclose(np.abs(pairs.solve()[0][:, 0, 0]) ** 2, gains)
    noise, wild = np.array([1e-8]), np.zeros(1, bool)
    found = variances_of(pairs, np.ones(1), wild, noise, Plan.model_construct(), []).by_term()
    # Each gain is a product of the three |S21|, and half the noise lies along each reading.
    np.testing.assert_allclose(found[NOISE, 2], (noise / 2 / readings.real**2).sum(), rtol=1e-3)


@pytest.mark.parametrize(("stray", "codes"), [(0, []), (0.5j, ["three-antenna-misfit"])])
def test_readings_that_do_not_turn_with_roll_are_a_poor_fit(stray, codes):
    rolls_deg = np.tile([0.0, 45.0, 90.0], 3)
    readings = np.cos(np.radians(rolls_deg - 10))[:, None] + stray
    rows = [slice(each, each + 3) for each in (0, 3, 6)]
    pairs = Pairs(ONE_METRE_HZ, readings, rolls_deg, rows, np.zeros(3), None, np.ones(1))
    assert [each.code for each in poor_fit(pairs, None)] == codes


def test_three_unknown_antennas_give_their_polarizations_and_gains(tmp_path):
    run = run_plan(tmp_path, ALONE).run
    assert_right(run, "three_antenna")
    mounts = events(run, "mount")
    assert len(mounts) == 4
    assert "through the 30 dB pad" in mounts[0]
    assert mounts[3].startswith("Put second in the probe's place")
    assert "mount third on the positioner" in mounts[3]


def test_a_live_run_sweeps_its_through_unless_told_not_to(tmp_path):
    """three-gains-no-through"""
    run = run_plan(tmp_path, ALONE, {"three_antenna.through": None}).run
    assert_right(run, "three_antenna")
    assert events(run, "mount")[0].startswith("Join")


@pytest.mark.parametrize("kind", ["csv", "h5"])
def test_without_a_through_there_is_no_gain_nor_a_standard_of_gain(kind, tmp_path, copied_run):
    summary = copied_run(ALONE, {"three_antenna.through": "off"}, name="three")
    assert finding(summary, "no-through").spoils == ("gain",)
    assert np.isnan(against_truth(summary.run, "three_antenna").gain_db).all()
    assert against_truth(summary.run, "three_antenna").polarization_db.max() < -100
    rangectl.export(summary.run, tmp_path / "three.csv")
    standard = {"calibration.standard": {"name": "horn", "file": f"three.{kind}"}}
    with pytest.raises(InputError, match="gain"):
        run_plan(tmp_path, standard, {"measurement.limits": [{"gain": {"max": 30}}]})


def test_without_a_distance_there_is_no_gain(tmp_path):
    run = run_plan(tmp_path, ALONE, {"three_antenna": THREE_ANTENNAS}).run
    assert not hasattr(columns(run, "three_antenna"), "gain_dbi")
    assert against_truth(run, "three_antenna").polarization_db.max() < -100


@pytest.mark.parametrize("source", ["same plan", "three.h5", "three.csv"])
def test_the_result_serves_as_the_standard(source, tmp_path, copied_run):
    changes = {"three_antenna": WITH_GAINS, "calibration.standard": {"name": "horn"}}
    if source != "same plan":
        rangectl.export(copied_run(ALONE, name="three").run, tmp_path / "three.csv")
        changes = {"calibration.standard": {"name": "horn", "file": source}}
    assert_right(run_plan(tmp_path, changes).run)


def test_a_run_of_three_circular_antennas_is_refused_with_the_reason(tmp_path):
    round_ = [each | {"axial_ratio": 0.02} for each in (SECOND, THIRD)]
    summary = run_plan(tmp_path, ALONE, {"range.simulation.antennas": [HORN, *round_]})
    assert summary.exit_status == 1
    unsolved = finding(summary, "three-antenna").message
    assert "second and third are too near circular" in unsolved and unsolved in summary.reason


def test_the_three_antennas_intervals_hold_the_truth(tmp_path):
    found = columns(
        run_plan(tmp_path, ALONE, NOISY, STATED, {"sweep.points": 1001}).run, "three_antenna"
    )
    true = {k: np.array([[a[k]] for a in (HORN, SECOND, THIRD)]) for k in HORN}
    held = [
        (found.axial_ratio_low_db <= true["axial_ratio"])
        & (true["axial_ratio"] <= found.axial_ratio_high_db),
        np.abs(found.tilt_deg - true["tilt"]) <= found.tilt_uncertainty_deg,
        np.abs(found.gain_dbi - true["gain"]) <= found.gain_uncertainty_db,
    ]
    assert np.mean(held, axis=-1) == pytest.approx(0.95, abs=0.03)


def test_the_papers_experiment_agrees_both_ways(tmp_path):
    run = rangectl.run(ROOT / "configs" / "paper.yaml", tmp_path / "paper.h5").run
    slow, fast, probe = columns(run, "three_antenna"), columns(run), columns(run, "calibration")
    matched_db = 20 * np.log10(np.abs(probe.response[:, 0, 0]))  # The horn, with no gain given.
    assert np.mean(matched_db - probe.noise_db) == pytest.approx(70, abs=0.5)
    apart_db = np.abs(slow.axial_ratio_db[2] - fast.axial_ratio_db[0]).max()
    apart_deg = np.abs(slow.tilt_deg[2] - fast.tilt_deg[0]).max()
    print(f"the two methods differ by at most {apart_db:.2f} dB and {apart_deg:.3f}°")
    assert apart_db <= 0.45
    assert apart_deg <= 0.44
    assert fast.axial_ratio_db[0, [0, 250, 500]] == pytest.approx([23.16, 24.48, 25.82], abs=0.45)


def test_the_flex_of_the_cable_is_taken_out_of_each_pair(tmp_path):
    summary = run_plan(tmp_path, ALONE, {"range.simulation.flex": {"phase": 20, "gain": 0.3}})
    assert codes(summary) == ["flex-taken-out"]
    assert_right(summary.run, "three_antenna")


def test_doubts_about_a_standard_go_with_it(tmp_path):
    three = run_plan(tmp_path, ALONE, {"range.simulation.noise_floor": -100}, name="three").run
    rangectl.export(three, tmp_path / "three.csv")
    for kind in ("h5", "csv"):
        standard = {"calibration.standard": {"name": "horn", "file": f"three.{kind}"}}
        summary = run_plan(tmp_path, standard, name=kind)
        assert {"standard-simulated", "standard-weak"} <= set(codes(summary))


@pytest.mark.parametrize(
    ("standard", "has_gain"),
    [(HORN, True), ({"name": "horn", "gain": 16}, True), ({"name": "horn"}, False)],
)
def test_their_findings_bind_a_scan_only_through_its_standard(standard, has_gain, tmp_path):
    three = {"three_antenna": WITH_GAINS | {"through": "off"}, "calibration.standard": standard}
    errors = against_truth(run_plan(tmp_path, three, {"uncertainty": "off"}).run)
    assert errors.polarization_db.max() < -100
    assert (errors.gain_db < 1e-4).all() if has_gain else np.isnan(errors.gain_db).all()


def test_phase_centres_behind_the_apertures_are_in_the_intervals_and_their_table(tmp_path):
    """three-antenna-interval"""
    three = run_plan(tmp_path, ALONE, {"range.simulation.distance": 3.1}, name="three")
    off_db = against_truth(three.run, "three_antenna").gain_db
    found = columns(three.run, "three_antenna")
    np.testing.assert_allclose(off_db, 10 * np.log10(3.1 / 3), atol=1e-3)
    assert found.gain_uncertainty_db.min() > 0.99 * np.hypot.reduce([0.3, 0.35, 0.5 / 2, 0.2 / 2])
    assert {"distance", "mismatch", "pad", "through"} <= set(three.outcome.uncertainty.assumed)
    rangectl.export(three.run, tmp_path / "three.csv")
    standard = {"calibration.standard": {"name": "horn", "file": "three.csv"}}
    used = columns(run_plan(tmp_path, STATED, standard).run)
    np.testing.assert_allclose(used.gain_uncertainty_db[0], found.gain_uncertainty_db[0], 0.03)


@pytest.mark.parametrize(
    ("stated", "size_db"),
    [
        ({}, 0),
        ({"pad": 0.6, "through": 0.8}, 0.5),
        ({"mismatch": 0.1}, 0.1),
        ({"distance": "3 cm"}, 10 * np.log10(1 + np.sqrt(2) * 0.01)),
    ],
)
def test_a_stated_error_of_the_paths_replaces_the_assumed_one(stated, size_db):
    rows = [slice(each, each + 1) for each in range(3)]
    pairs = Pairs(ONE_METRE_HZ, np.full((3, 1), 0.1 + 0j), np.zeros(3), rows, None, 3.0, np.ones(1))
    none = dict.fromkeys(("distance", "mismatch", "pad", "through", "echoes"), 0)
    plan = Plan.model_construct(uncertainty=Uncertainty(**none | stated))
    padded = replace(pairs, has_pad=True)
    found = variances_of(padded, np.ones(1), np.zeros(1, bool), np.zeros(1), plan, [])
    assert not found.assumed
    assert 1.96 * 4.343 * np.sqrt(found.total()[2]) == pytest.approx(size_db, abs=1e-3)


@pytest.mark.parametrize("cables_s", [0, 20e-9])
def test_recorded_pairs_give_gains_with_no_through_only_if_they_show_no_cables(cables_s, tmp_path):
    room = Room(band(101))
    hz, names = room.frequency_hz, ["a", "b", "c"]
    sweep = 10 * 299_792_458 / (4 * np.pi * 3 * hz) * delayed(hz, 11e-9 + cables_s)
    recorded = [
        {"source": a, "receive": b, "roll": 0, "file": room.save(tmp_path / f"{a}{b}.s1p", each)}
        for (a, b), each in zip(("ab", "ac", "bc"), (sweep, 2 * sweep, 3 * sweep), strict=True)
    ]
    three = {"antennas": [{"name": each} for each in names], "distance": 3, "recorded": recorded}
    (tmp_path / "plan.yaml").write_text(json.dumps({"three_antenna": three}))
    found = columns(rangectl.run(tmp_path / "plan.yaml", tmp_path / "run.h5").run, "three_antenna")
    if cables_s:
        assert np.isnan(getattr(found, "gain_dbi", np.nan)).all()
    else:
        np.testing.assert_allclose(found.gain_dbi[:, 50], 10 * np.log10([20 / 3, 15, 60]), 1e-4)
