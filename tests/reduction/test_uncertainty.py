"""Do the 95% intervals hold the simulator's truth 92 to 98% of the time?"""

import numpy as np
import pytest

import rangectl
from rangectl.reduction.echo_term import UNSEEN
from tests.plans import CASES, FEED, HORN, NOISY, columns, run_plan, with_feed

AXIAL_RATIOS_DB = [0.3, 3, 25, 40]
K95 = 1.96


def held(run, axial_ratio_db):
    """For axial ratio, tilt and gain: whether each interval holds the truth."""
    found = columns(run)
    each = [
        (found.axial_ratio_low_db <= axial_ratio_db)
        & (axial_ratio_db <= found.axial_ratio_high_db),
        np.abs((found.tilt_deg - FEED["tilt"] + 90) % 180 - 90) <= found.tilt_uncertainty_deg,
        np.abs(found.gain_dbi - FEED["gain"]) <= found.gain_uncertainty_db,
    ]
    return np.reshape(each, (3, -1))


def coverage(folder, axial_ratio_db, seeds, *changes):
    feed = with_feed(**FEED | {"axial_ratio": axial_ratio_db})
    runs = (
        run_plan(folder, feed, *changes, {"range.simulation.seed": seed}, name=f"s{seed}").run
        for seed in range(seeds)
    )
    shares = np.hstack([held(each, axial_ratio_db) for each in runs]).mean(1)
    print(f"{axial_ratio_db} dB: {np.round(100 * shares, 1)}%")
    return shares


@pytest.mark.parametrize("axial_ratio_db", AXIAL_RATIOS_DB)
@pytest.mark.parametrize("floor_dbm", [-145, -125], ids=["60 dB S/N", "40 dB S/N"])
def test_noise_measured_by_repeats(axial_ratio_db, floor_dbm, tmp_path):
    noise = {"range.simulation.noise_floor": floor_dbm, "sweep.points": 1001}
    assert coverage(tmp_path, axial_ratio_db, 2, noise) == pytest.approx(0.95, abs=0.03)


def test_stated_noise_with_the_ratio_method(tmp_path):
    changes = {
        "uncertainty.noise": -105,
        "calibration.method": "ratio",
        "calibration.orientations": [0, 45, 90, 135],
        "sweep.points": 2001,
    }
    assert coverage(tmp_path, 3, 1, NOISY, changes) == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize("axial_ratio_db", AXIAL_RATIOS_DB)
def test_an_uncertain_standard(axial_ratio_db, tmp_path):
    """Its table is wrong at each frequency by a fresh draw from what the plan states."""
    points, stated = 2001, {"ellipticity": 0.2, "tilt": 0.3, "gain": 0.25}
    wrong = np.random.default_rng(5).normal(size=(points, 3)) * list(stated.values()) / K95
    shape = np.arctan(10 ** (-HORN["axial_ratio"] / 20)) + np.radians(wrong[:, 0])
    rows = zip(
        np.linspace(14e9, 16e9, points),
        -20 * np.log10(np.tan(shape)),
        HORN["tilt"] + wrong[:, 1],
        HORN["gain"] + wrong[:, 2],
        strict=True,
    )
    lines = "".join(f"{f:.0f},{ratio},{tilt},left,{gain}\n" for f, ratio, tilt, gain in rows)
    (tmp_path / "horn.csv").write_text(
        f"frequency_hz,axial_ratio_db,tilt_deg,sense,gain_dbi\n{lines}"
    )
    standard = {"name": "horn", "file": "horn.csv", "uncertainty": stated}
    changes = {"calibration.standard": standard, "sweep.points": points}
    assert coverage(tmp_path, axial_ratio_db, 1, NOISY, changes) == pytest.approx(0.95, abs=0.03)


def test_roll_error(tmp_path):
    changes = {
        "range.simulation.roll_error": 0.1,
        "uncertainty.roll": 0.1 * K95,
        "calibration.orientations": [10, 100],
        "measurement.scan.roll": {"start": 5, "stop": 100, "step": 5},
        "sweep": {"frequencies": [15e9]},
    }
    assert coverage(tmp_path, 25, 30, changes)[1] == pytest.approx(0.95, abs=0.03)


def test_intervals_are_unbounded_near_linear_and_near_circular(tmp_path):
    noisy = {"range.simulation.noise_floor": -125, "sweep.points": 101}
    flat = columns(run_plan(tmp_path, noisy, with_feed(**FEED | {"axial_ratio": 60})).run)
    assert np.isinf(flat.axial_ratio_high_db).mean() > 0.85
    assert np.isfinite(flat.axial_ratio_low_db).all()
    circular = with_feed(**FEED | {"axial_ratio": 0.01})
    round_ = columns(run_plan(tmp_path, noisy, circular, name="round").run)
    assert (round_.axial_ratio_low_db == 0).mean() > 0.85
    assert (round_.tilt_uncertainty_deg == 90).mean() > 0.85


@pytest.mark.parametrize(
    ("changes", "largest", "left_out"),
    [
        ({}, "noise", ["standard", "roll", "drift"]),
        ({"uncertainty.roll": 2}, "roll", ["standard", "drift"]),
        ({"uncertainty.drift": {"phase": 5, "gain": 0.1}}, "drift", ["standard", "roll"]),
        (
            {"calibration.standard.uncertainty": {"tilt": 2}},
            "standard",
            ["standard (axial ratio, gain)", "roll", "drift"],
        ),
    ],
)
def test_the_budget_names_its_largest_term_and_what_it_lacks(changes, largest, left_out, tmp_path):
    budget = run_plan(tmp_path, NOISY, changes).findings["uncertainty"]
    assert budget["largest_term"]["tilt_deg"] == largest
    assert budget["not_included"] == [*left_out, UNSEEN]


def test_stated_drift_covers_just_that_much_drift(tmp_path):
    run_plan(tmp_path, {"measurement": None}, name="before")
    probe_b = {"axial_ratio": 24, "tilt": 86, "sense": "left", "loss": 4.5, "delay": 12.7e-9}
    changes = {
        "calibration": {"use": "before.h5"},
        "range.simulation.probe.b": probe_b | {"loss": 4.55},
        "uncertainty.drift": {"amplitude": 0.05},
    }
    found = columns(run_plan(tmp_path, changes).run)
    np.testing.assert_allclose(np.abs(found.tilt_deg - 25), found.tilt_uncertainty_deg, rtol=0.05)


def test_unknown_uncertainty_is_absent_and_not_zero(tmp_path):
    summary = rangectl.run(CASES / "helix" / "plan.yaml", tmp_path / "helix.h5")
    assert not hasattr(columns(summary.run), "tilt_uncertainty_deg")
    assert summary.findings["uncertainty"]["not_included"] == [
        "noise",
        "standard",
        "roll",
        "drift",
        UNSEEN,
    ]
