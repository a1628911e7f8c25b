"""With no standard, or part of one, a range gives what it can and says what it assumes."""

import csv
import json

import h5py
import numpy as np
import pytest

import rangectl
from rangectl.model.assumptions import Assumption
from rangectl.model.probe import ProbeKind
from rangectl.reduction.budget import NOT_COVERED
from tests import chambers
from tests.chambers import GAIN_DBI, Room, antenna, band, codes, delayed, errors_db, finding
from tests.plans import (
    FEED,
    FIXED,
    HAND_TURNED,
    HORN,
    MOTOR_TURNED,
    NOISY,
    against_truth,
    assert_right,
    columns,
    command,
    raw_arrays,
    run_plan,
    write_plan,
)

LINEAR = {"sense": "linear", "tilt": 0}
NONE = {"calibration": "none"}
COPOLAR = {"calibration.method": "copolar"}
TWO_ROLLS = {"calibration.orientations": [0, 90]}
GAIN_ONLY = {"measurement.gain_only": True}
CUT = {"measurement.scan.azimuth": {"start": -40, "stop": 40, "step": 10}}
ONE_PURE_PORT = {"range.simulation.probe.a": LINEAR}
# The probe looks back at the antenna, so a tilt of 180° in its own frame is the range's +x.
IDEAL_PORTS = {
    "range.simulation.probe": {"a": LINEAR | {"tilt": 180}, "b": LINEAR | {"tilt": 90}},
    "range.simulation.switch.leakage": "off",
}
UNEQUAL_PURE_PORTS = IDEAL_PORTS | {
    "range.simulation.probe.a": LINEAR | {"loss": 2, "delay": 9e-9},
    "range.simulation.probe.b": LINEAR | {"tilt": 90, "loss": 5, "delay": 11.3e-9},
}
TWO_CHANNELS = FIXED | {"range.receiver.parameter": {"a": "A/R1", "b": "B/R1"}}
INTERVALS = {"axial_ratio_low_db", "axial_ratio_high_db", "tilt_uncertainty_deg"}


def horizontal(**gains):
    antennas = [{"name": name, "gain": gain} | LINEAR for name, gain in gains.items()]
    return {"range.simulation.antennas": antennas}


def ideal_room(points, signal_to_noise_db=60):
    same_delay = np.full((2, 1), 22e-9)
    probe = {"probe": np.eye(2), "port_delays_s": same_delay, "kind": ProbeKind.RECORDED}
    return Room(band(points), signal_to_noise_db, **probe)


def exported(run):
    with rangectl.export(run, run.with_suffix(".csv"))[0].open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "setup",
    [
        IDEAL_PORTS | CUT,
        IDEAL_PORTS | TWO_CHANNELS | CUT,
        MOTOR_TURNED | ONE_PURE_PORT | CUT,
        FIXED | ONE_PURE_PORT,
    ],
    ids=["switched", "two channels", "turned", "rolled"],
)
def test_a_probe_that_is_ideal_needs_no_calibration(setup, tmp_path):
    answered = {"overrule": ["ports-uncalibrated"]} if "range.simulation.probe" in setup else {}
    summary = run_plan(tmp_path, NONE, setup, answered)
    assert summary.exit_status == 0
    assert against_truth(summary.run).polarization_db.max() < -100
    assert not hasattr(columns(summary.run), "gain_dbi")


@pytest.mark.parametrize("probe", [{}, TWO_CHANNELS], ids=["switched", "two channels"])
def test_two_channels_with_no_calibration_give_no_polarization(probe, tmp_path):
    """This is the case uncalibrated-two-ports."""
    with pytest.raises(rangectl.InputError, match=r"cannot pass.*ports-uncalibrated"):
        rangectl.check(
            write_plan(tmp_path, NONE, probe, {"measurement.limits": [{"sense": "left"}]})
        )
    summary = run_plan(tmp_path, NONE, probe, CUT, {"measurement.scan.roll": [0, 45]})
    found = columns(summary.run)
    assert (summary.exit_status, np.isnan(found.axial_ratio_db).all()) == (0, True)
    assert np.isfinite(found.relative_gain_db).all()


def test_every_output_says_that_the_probe_was_taken_as_ideal(tmp_path):
    plan = write_plan(tmp_path, NONE, HAND_TURNED, {"measurement.scan.sphere": 45})
    run, junit = tmp_path / "run.h5", tmp_path / "junit.xml"
    (ideal,) = (each for each in rangectl.check(plan).findings if each.code == "ideal-probe")
    assert ideal.message in command("check", plan).out
    assert ideal.message in command("run", plan, "--out", run, "--junit", junit).err
    summary = json.loads(command("status", run, "--json").out)
    assert (summary["assumed"], summary["calibration"]["verdict"]) == (["ideal_probe"], "none")
    assert {row["assumed"] for row in exported(run)} == {"ideal_probe"}
    cut = rangectl.export(run, tmp_path / "run.cut")[0]
    for path in (junit, tmp_path / "run.log", cut, rangectl.write_report(run)):
        assert "uncalibrated" in path.read_text("utf-8") and "ideal" in path.read_text("utf-8")
    assert "ideal-probe" in command("export", run, "--out", tmp_path / "run.ffd", "--unmarked").told
    with h5py.File(tmp_path / "run.results.h5") as file:
        assert json.loads(file["measurement"].attrs["about"])["assumed"] == ["ideal_probe"]


def test_no_interval_pretends_to_cover_an_ideal_probe():
    room, known = ideal_room(11), {"roll": 0.1, "drift": {"phase": 1, "gain": 0.1}}
    sweeps = room.sweeps(antenna(room.frequency_hz), repeats=2)
    found = room.reduce(sweeps, calibration="none", uncertainty=known)
    assert not (INTERVALS | {"gain_uncertainty_db"}) & set(found.field.columns)
    assert found.outcome.uncertainty.largest_term == {}
    assert NOT_COVERED[Assumption.IDEAL_PROBE] in found.outcome.uncertainty.not_included


def test_a_sense_that_noise_decides_passes_no_limit_even_with_no_interval():
    room = ideal_room(11)
    linear = room.sweeps(antenna(room.frequency_hz, np.inf, 0), repeats=2)
    found = room.reduce(linear, calibration="none", measurement={"limits": [{"sense": "right"}]})
    assert found.outcome.flags["sense_unresolved"] > 5
    assert found.exit_status == 1


def test_limits_on_polarization_are_judged_with_no_calibration():
    room, limits = ideal_room(11, 300), [{"axial_ratio": {"max": each}} for each in (2.1, 1.9)]
    sweeps = room.sweeps(antenna(room.frequency_hz))
    found = room.reduce(sweeps, calibration="none", measurement={"limits": limits})
    assert [each.passed for each in found.outcome.checks] == [True, False]


def test_a_probe_that_turns_the_wrong_way_is_caught_by_a_check_antenna(tmp_path):
    wrong = {"range.simulation.axes.probe.reversed": True, "measurement.aut.expect.sense": "right"}
    (failed,) = run_plan(tmp_path, NONE, MOTOR_TURNED, wrong).failed_checks
    assert (failed["code"], "−y" in failed["message"]) == ("mirrored", True)


def test_an_uncalibrated_run_can_be_calibrated_afterwards(tmp_path):
    run = run_plan(tmp_path, NONE, HAND_TURNED, CUT).run
    later = run_plan(tmp_path, HAND_TURNED, {"measurement": None}, name="later").run
    assert "assumed" not in rangectl.reduce(run, calibration=later).findings
    assert_right(run)


@pytest.mark.parametrize("shape", [(3, 25), (np.inf, 0)], ids=["elliptical", "in a null"])
def test_a_gate_needs_no_standard(shape):
    room = Room(hz := np.linspace(14e9, 16e9, 401), 300, probe=np.eye(2), port_delays_s=22e-9)
    truth = antenna(hz, *shape)
    sweeps = room.sweeps(truth + 10 ** (-25 / 20) * truth[::-1] * delayed(hz, 30e-9))
    assert errors_db(room.reduce(sweeps, calibration="none"), truth)[0].max() > -40
    gated = room.reduce(sweeps, calibration="none", gate={"span": "20 ns"})
    assert gated.exit_status == 0
    assert errors_db(gated, truth)[0][40:-40].max() < -80


@pytest.mark.parametrize(
    "setup",
    [
        UNEQUAL_PURE_PORTS | CUT,
        UNEQUAL_PURE_PORTS | TWO_CHANNELS | CUT,
        HAND_TURNED | ONE_PURE_PORT | CUT,
        HAND_TURNED | ONE_PURE_PORT | CUT | {"calibration.orientations": [0]},
        FIXED | ONE_PURE_PORT,
    ],
    ids=["switched", "two channels", "turned", "turned, one sweep", "rolled"],
)
def test_copolar_sweeps_calibrate_a_probe_that_is_pure(setup, tmp_path):
    flexing = {"range.simulation.flex.phase": 10, "sweep.points": 101}
    summary = run_plan(tmp_path, COPOLAR, setup, flexing)
    assert summary.exit_status == 0
    assert_right(summary.run)
    assert "pure_probe" in summary.findings["assumed"]
    assert summary.findings["calibration"]["method"] == "copolar"
    assert rangectl.reduce(summary.run, gate="20 ns").exit_status == 0
    assert against_truth(summary.run).polarization_db.max() < -100


def test_cross_terms_that_the_other_sweeps_show_are_in_the_intervals(tmp_path):
    poor = {"range.simulation.probe.b": {"axial_ratio": 12, "tilt": 90, "sense": "left"}}
    found = columns(run_plan(tmp_path, COPOLAR, poor).run)
    assert np.abs(found.axial_ratio_db - FEED["axial_ratio"]).min() > 1.5
    assert found.axial_ratio_low_db.max() < FEED["axial_ratio"] < found.axial_ratio_high_db.min()


def test_gain_alone_can_be_gated_after_a_calibration_of_both_ports(tmp_path):
    gated = {"sweep.points": 101, "gate.span": "20 ns"}
    run = run_plan(
        tmp_path,
        GAIN_ONLY,
        UNEQUAL_PURE_PORTS,
        horizontal(horn=16, feed=11),
        gated,
        {"calibration.standard": LINEAR | {"name": "horn", "gain": 16}},
    ).run
    np.testing.assert_allclose(columns(run).gain_dbi, 11, atol=0.01)


def test_an_upright_standard_is_copolar_with_port_b_at_roll_0(tmp_path):
    upright = HORN | {"tilt": 89}
    change = {"range.simulation.antennas": [upright, FEED], "calibration.standard": upright}
    assert_right(run_plan(tmp_path, COPOLAR, UNEQUAL_PURE_PORTS, change).run)
    listed = run_plan(tmp_path, COPOLAR, UNEQUAL_PURE_PORTS, change, TWO_ROLLS, name="two").run
    assert_right(listed)
    assert np.isfinite(raw_arrays(listed, "calibration")["sweeps"][..., 0]).sum(1).max() == 2
    assert "Sweep AA at roll 90°, BB at roll 0°" in rangectl.check(tmp_path / "two.yaml").steps


def test_a_stuck_switch_does_not_pass_for_a_copolar_calibration(tmp_path):
    stuck = {"range.simulation.switch.stuck": "a", "measurement": None}
    summary = run_plan(tmp_path, COPOLAR, NOISY, stuck)
    assert summary.state == "rejected"
    assert "port B is more than 15 dB below" in finding(summary, "calibration-unsolved").message


def by_copolar_sweeps(room, **uncertainty):
    horn = {roll: room.horn(roll) for roll in (0, 90)}
    horn[0][1::2] = horn[90][::2] = np.nan
    return room.reduce(room.sweeps(antenna(room.frequency_hz)), horn=horn, uncertainty=uncertainty)


def test_copolar_sweeps_of_a_probe_that_is_stated_to_be_pure_give_tight_intervals():
    room = Room(band(2001), 60, probe=np.diag([0.8, 0.55]), kind=ProbeKind.SWITCHED)
    found = by_copolar_sweeps(room, cross_polar=-300)
    assert found.held() == pytest.approx(0.95, abs=0.02)
    assert not found.outcome.uncertainty.assumed


def test_copolar_sweeps_assume_cross_terms_that_their_intervals_hold():
    """Each part of each cross term is drawn so that 95% lie within −20 dB."""
    found = []
    for seed in range(60):
        a, b = np.random.default_rng(seed).normal(size=(2, 2)) @ [1, 1j] * 0.1 / 1.96
        room = Room(band(1), 300, probe=np.array([[1, a], [b, 1]]), kind=ProbeKind.SWITCHED)
        found.append(by_copolar_sweeps(room, noise=-300))
    assert np.mean([each.held() for each in found], axis=0) == pytest.approx(0.95, abs=0.05)
    assert found[0].outcome.uncertainty.assumed == {"probe cross terms": "-20 dB"}


def test_gain_is_only_relative_without_the_standards():
    room, standard = Room(hz := band(11), 300), {"name": "horn"} | LINEAR
    found = room.reduce(room.sweeps(antenna(hz)), calibration={"standard": standard})
    assert "gain_dbi" not in found.field.columns
    np.testing.assert_allclose(found.relative_gain_db, GAIN_DBI - chambers.HORN["gain"], atol=1e-4)


def test_a_library_compares_a_calibration_only_with_its_own_kind(tmp_path):
    filed = {"range.calibrations": "library", "measurement": None}
    assert run_plan(tmp_path, filed, name="full").exit_status == 0
    first, second = (run_plan(tmp_path, filed, COPOLAR, name=n) for n in ("first", "second"))
    assert (first.exit_status, first.findings["calibration"]["change_db"]) == (0, None)
    assert float(second.findings["calibration"]["change_db"]) < -100
    assert command("calibrations", tmp_path / "library").out.count("co-polar only") == 2
    used = run_plan(tmp_path, {"range.calibrations": "library", "calibration": {"use": "first.h5"}})
    assert used.findings["assumed"] == ["pure_probe"]


@pytest.mark.parametrize(
    "setup",
    [FIXED | COPOLAR, FIXED, HAND_TURNED, UNEQUAL_PURE_PORTS, UNEQUAL_PURE_PORTS | TWO_CHANNELS],
    ids=["substitution", "fixed", "turned", "switched", "two channels"],
)
def test_port_a_alone_gives_a_copolar_cut_and_no_polarization(setup, tmp_path):
    linear = horizontal(horn=16, feed=11) | {
        "calibration.standard": {"name": "horn", "gain": 16} | LINEAR
    }
    judged = {
        "measurement.limits": [{"gain": {"min": 10.9}, "region": {"cone": 0}}],
        "decision": "simple",
        "measurement.reference": {"every": 4},
    }
    linear["range.simulation.antennas"][1]["beamwidth"] = 50
    summary = run_plan(tmp_path, ONE_PURE_PORT, setup, linear, GAIN_ONLY, CUT, judged)
    assert summary.exit_status == 0
    # The simulated antenna's beam, in the plane of its field.
    theta = np.radians(np.arange(-40, 41, 10))
    beam = 0.02 + 0.98 * 2 ** (-2 * (np.degrees(theta) / 50) ** 2)
    expected = 11 + 20 * np.log10(beam * (1.3 * np.cos(theta) + 0.7) / 2)
    rows = exported(summary.run)
    assert [float(each["gain_dbi"]) for each in rows[::11]] == pytest.approx(expected, abs=1e-4)
    assert not {"axial_ratio_db", "tilt_deg", "sense", "xpd_db"} & set(rows[0])
    assert "polarization_matched" in rows[0]["assumed"]
    with pytest.raises(rangectl.InputError, match="only gain was measured"):
        rangectl.export(summary.run, tmp_path / "run.cut")


def test_gain_alone_with_no_calibration_still_shows_a_level(tmp_path):
    run = run_plan(tmp_path, NONE, FIXED, GAIN_ONLY).run
    shown = command("status", run).out
    assert "relative gain, dB" in shown
    assert f"{columns(run).relative_gain_db[0, 0]:.2f}" in shown


@pytest.mark.parametrize(
    ("setup", "measured"),
    [
        (COPOLAR, {"k"}),
        (COPOLAR | FIXED, set()),
        (FIXED, {"rho_a"}),
        (HAND_TURNED, {"rho_a", "rho_b", "k"}),
    ],
    ids=["co-polar", "one sweep", "one port", "turned"],
)
def test_what_is_assumed_of_the_probe_is_not_stored_as_a_result(setup, measured, tmp_path):
    run_plan(tmp_path, setup)
    with h5py.File(tmp_path / "plan.results.h5") as file:
        group = file["calibration"]
        assert {n for n in ("rho_a", "rho_b", "k") if np.isfinite(group[n][()]).any()} == measured
        has_tilt = np.isfinite(group["port_tilt_deg"][()]).any(0)
    assert has_tilt.tolist() == ["rho_a" in measured, "rho_b" in measured]


THREE = horizontal(horn=16, second=14, third=2) | {
    "three_antenna": {
        "antennas": [{"name": "horn"}, {"name": "second"}, {"name": "third"}],
        "orientations": [0],
        "distance": 3,
        "through": {"attenuation": 30},
    }
}
ALONE = {"calibration": None, "measurement": None}


def test_one_sweep_for_each_pair_gives_three_gains_with_intervals(tmp_path):
    exact = {"uncertainty": dict.fromkeys(("distance", "mismatch", "pad", "through", "echoes"), 0)}
    summary = run_plan(tmp_path, THREE, ALONE, FIXED, NOISY, {"sweep.points": 2001}, exact)
    found = columns(summary.run, "three_antenna")
    assert not {"axial_ratio_db", "tilt_deg", "sense"} & set(vars(found))
    held = np.abs(found.gain_dbi - np.array([[16], [14], [2]])) <= found.gain_uncertainty_db
    assert held.mean(1) == pytest.approx(0.95, abs=0.02)
    assert summary.findings["assumed"] == ["polarization_matched"]


@pytest.mark.parametrize("source", ["same plan", "three.h5", "three.csv"])
def test_those_gains_serve_a_standard_whose_polarization_is_stated(source, tmp_path, copied_run):
    standard = {"name": "horn"} | LINEAR
    antennas = {"range.simulation.antennas": [*THREE["range.simulation.antennas"], FEED]}
    if source != "same plan":
        exported(copied_run(THREE, ALONE, name="three").run)
        standard, antennas = standard | {"file": source}, antennas | {"three_antenna": None}
    summary = run_plan(tmp_path, THREE, antennas, {"calibration.standard": standard})
    assert_right(summary.run)
    assert "standard-assumed" in codes(summary)


def test_a_later_table_of_gains_keeps_the_polarization_that_the_plan_states(tmp_path, copied_run):
    (gains := tmp_path / "gains.csv").write_text("frequency (GHz),gain (dBi)\n13,17\n17,17\n")
    run = copied_run().run
    before = columns(run)
    assert rangectl.reduce(run, standard=gains).exit_status == 0
    assert columns(run).gain_dbi == pytest.approx(before.gain_dbi + 1, abs=1e-4)
    assert columns(run).axial_ratio_db == pytest.approx(before.axial_ratio_db, abs=1e-4)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (
            NONE | {"measurement.limits": [{"gain": {"min": 1}}]},
            r"yaml:\d+: a limit on gain needs a calibration",
        ),
        (NONE | {"measurement": None}, "no measurement"),
        ({"calibration": {"ideal": True, "method": "ratio"}}, "does not go with an ideal probe"),
        ({"calibration": None}, "`calibration: none`"),
        ({"calibration": "off"}, "write `calibration: none`"),
        (GAIN_ONLY | {"measurement.limits": [{"xpd": {"min": 1}}]}, "only gain is measured"),
        (GAIN_ONLY | {"measurement.aut.expect.sense": "right"}, "only gain is measured"),
        (COPOLAR | {"calibration.orientations": [0]}, "no sweep of port B"),
        (COPOLAR | {"calibration.orientations": [90]}, "lines up with port A at none.*at roll 1°"),
        (COPOLAR | {"calibration.orientations": [30, 90]}, "port A is swept only at roll 30°"),
        (COPOLAR | {"calibration.standard.axial_ratio": 1}, "is not co-polar"),
        (COPOLAR | FIXED | {"calibration.orientations": [0, 45]}, "give one"),
        (COPOLAR | FIXED | {"calibration.standard.tilt": 90}, "give one"),
        (THREE | ALONE | {"three_antenna.distance": None}, "distance: is missing; one sweep"),
        (THREE | {"calibration.standard": {"name": "horn"}}, "gives only its gain"),
    ],
)
def test_what_cannot_be_had_is_refused_before_anything_moves(change, complaint, tmp_path):
    with pytest.raises(rangectl.InputError, match=complaint):
        rangectl.check(write_plan(tmp_path, change))
