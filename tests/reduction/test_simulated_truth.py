"""Whole runs with noise off, against the simulator's Cartesian fields."""

import numpy as np
import pytest

import rangectl
from tests.chambers import finding
from tests.plans import (
    NOISY,
    against_truth,
    assert_right,
    columns,
    run_plan,
    with_feed,
)

RASTER = {"azimuth": [-70, 0, 40], "elevation": [-30, 0, 50], "roll": [0, 35]}


@pytest.mark.parametrize(
    ("antenna", "sense"),
    [
        ({"axial_ratio": 4, "tilt": -60, "sense": "left"}, -1),
        ({"axial_ratio": 12, "tilt": 35, "sense": "right"}, 1),
        ({"sense": "linear", "tilt": 0}, 0),
        ({"sense": "linear", "tilt": 90}, 0),
        ({"axial_ratio": 0, "sense": "right"}, 1),
        ({"axial_ratio": 0, "sense": "left"}, -1),
    ],
)
def test_every_kind_of_antenna_is_recovered(antenna, sense, tmp_path):
    run = run_plan(tmp_path, with_feed(**antenna)).run
    assert_right(run)
    found = columns(run)
    assert found.sense.shape == (1, 11)
    assert (found.sense == sense).all()
    np.testing.assert_allclose(found.axial_ratio_db, antenna.get("axial_ratio", np.inf), atol=1e-5)
    np.testing.assert_allclose(found.tilt_deg, antenna.get("tilt", np.nan), atol=1e-4)


@pytest.mark.parametrize("stack", ["azimuth-over-elevation", "elevation-over-azimuth"])
def test_a_raster_follows_ludwigs_third_definition(stack, tmp_path):
    changes = {"range.positioner.stack": stack, "measurement.scan": RASTER}
    run = run_plan(tmp_path, changes, {"measurement.aut.copolar": "x"}).run
    assert_right(run)
    found, truth = columns(run), against_truth(run).truth
    assert np.ptp(found.axial_ratio_db) > 1
    x, y = np.moveaxis(truth, -1, 0)
    right, left = (x + 1j * y) / 2**0.5, (x - 1j * y) / 2**0.5

    def field(name):
        level, phase = getattr(found, f"{name}_db"), getattr(found, f"{name}_phase_deg")
        return 10 ** (level / 20) * np.exp(1j * np.radians(phase))

    # Phase is against the standard's, so one constant is free.
    turn = field("co")[0] / x[0]
    np.testing.assert_allclose(np.abs(turn), 1, rtol=1e-5)
    for name, expected in {"co": x, "cross": y, "right": right, "left": left}.items():
        np.testing.assert_allclose(field(name), expected * turn, rtol=1e-4)
    np.testing.assert_allclose(found.xpd_db, 20 * np.log10(np.abs(x / y)), atol=1e-4)


def test_a_sphere_is_right_everywhere_but_at_the_back_pole(tmp_path):
    run = run_plan(tmp_path, {"measurement.scan": {"sphere": 45}}).run
    found, errors = columns(run), against_truth(run)
    assert len(found.measured) == 5 * 8
    assert errors.polarization_db[found.azimuth_deg < 180].max() < -100
    assert errors.gain_db.max() < 1e-4


def test_reversed_and_offset_axes_are_allowed_for(tmp_path):
    mounting = {"roll": {"reversed": True, "offset": 20}, "azimuth": {"offset": -7.5}}
    believed = {
        f"range.positioner.axes.{name}.{key}": value
        for name, axis in mounting.items()
        for key, value in axis.items()
    }
    truly = {"range.simulation.axes": mounting, "measurement.scan": RASTER}
    assert_right(run_plan(tmp_path, believed, truly).run)


@pytest.mark.parametrize(
    "changes",
    [
        {"range.simulation.phase_sign": "reversed", "range.receiver.phase_sign": "reversed"},
        {"range.switch": None, "range.receiver.parameter": {"a": "A/R1", "b": "B/R1"}},
        {"range.switch.swapped": True},
        {"sweep.averages": 4, "sweep.repeats": 2, "sweep.order": "ABBA"},
        {"sweep": {"frequencies": [15e9]}},
        {"sweep": {"frequencies": [14e9, 14.1e9, 15.7e9, 15e9]}},
        {"sweep": {"segments": [{"start": f, "stop": f + 1e8, "points": 3} for f in (9e9, 14e9)]}},
        {"sweep.points": 100_001, "uncertainty": "off"},
        {"calibration.orientations": [0, 60, 120]},
    ],
    ids=lambda changes: " ".join(changes),
)
def test_other_ways_to_sweep_give_the_same_answer(changes, tmp_path):
    assert_right(run_plan(tmp_path, changes).run)


def worst_db(folder, name, *changes):
    return against_truth(run_plan(folder, *changes, name=name).run).polarization_db.max()


def test_abba_cancels_drift_between_the_ports(tmp_path):
    run_plan(tmp_path, {"measurement": None}, name="steady")
    drifting = {
        "calibration": {"use": "steady.h5"},
        "range.simulation.drift.common.phase": 360,
        "sweep.if_bandwidth": 1,
    }
    assert worst_db(tmp_path, "ab", drifting) > -45
    assert worst_db(tmp_path, "abba", drifting, {"sweep.order": "ABBA"}) < -70


def test_approaching_from_one_side_takes_up_backlash(tmp_path):
    slack = {
        "range.simulation.axes.azimuth.backlash": 2,
        "measurement.scan": {"azimuth": {"start": 20, "stop": 40, "step": 10}, "roll": [0, 180]},
    }

    def spread_db(name, *more):
        found = columns(run_plan(tmp_path, slack, *more, name=name).run)
        return np.ptp(found.gain_dbi[found.azimuth_deg == 30, 0])

    assert spread_db("serpentine") > 0.1
    assert spread_db("below", {"measurement.scan.approach": "below"}) < 1e-4


def test_returns_to_the_reference_measure_drift(tmp_path):
    summary = run_plan(
        tmp_path,
        {"range.simulation.drift.common.gain": 60, "measurement.reference": {"every": 3}},
        {"measurement.scan": {"azimuth": {"start": -40, "stop": 40, "step": 10}}},
    )
    drift = columns(summary.run, "reference")
    hours = (drift.time_s - drift.time_s[0]) / 3600
    assert len(hours) == summary.findings["reference_drift"]["returns"] == 4
    np.testing.assert_allclose(drift.gain_db[:, 0], 60 * hours, atol=1e-3)
    assert "drift" not in summary.findings["uncertainty"]["not_included"]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"range.simulation.switch.stuck": "a"}, "stuck switch"),
        (
            {
                "range.simulation.switch.leakage": "off",
                "range.simulation.probe.b": {"sense": "linear", "tilt": 90, "loss": 90},
            },
            "dead port: port B",
        ),
    ],
)
def test_a_broken_probe_ends_the_run_before_the_scan(changes, named, tmp_path):
    summary = run_plan(tmp_path, NOISY, changes)
    assert (summary.state, summary.exit_status, summary.positions_done) == ("rejected", 1, 3)
    unsolved = finding(summary, "calibration-unsolved").message
    assert named in unsolved and named in summary.reason


def test_a_circular_standard_is_refused_before_anything_moves(tmp_path, benches):
    with pytest.raises(rangectl.InputError, match=r"plan.yaml:\d+: .*standard is circular"):
        run_plan(tmp_path, {"calibration.standard.axial_ratio": 0.1})
    assert not benches
