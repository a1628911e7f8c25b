"""Ways for a range to give a wrong number with a narrow interval. None may pass in silence."""

import json

import h5py
import numpy as np
import pytest

import rangectl
from rangectl.model.flags import Flag
from rangectl.system.clock import VirtualClock
from tests.plans import (
    FEED,
    HORN,
    NOISY,
    THREE_ANTENNAS,
    against_truth,
    assert_right,
    columns,
    command,
    run_plan,
)

LIBRARY = NOISY | {"range.calibrations": "library", "sweep.if_bandwidth": 1e3}
CALIBRATE = LIBRARY | {"measurement": None}
MEASURE = LIBRARY | {"calibration": {"use": "latest"}}
ONLY_TRIO = {"three_antenna": THREE_ANTENNAS, "calibration": None, "measurement": None}
MIRRORED = {"range.simulation.axes.roll.reversed": True}
FLEXING = {"range.simulation.flex.phase": 6, "calibration.orientations": [0, 45, 90, 135]}
ECHO = {"range.simulation.echoes": [{"level": -25, "delay": 30e-9}], "sweep.points": 401}


def failed(summary):
    return [each["name"] for each in summary.failed_checks]


def notes(summary):
    return "; ".join(summary.findings["notes"])


def replayed(folder, live, delay_s=0.0, **more):
    """The live run's one position as recorded sweeps, arriving later."""
    with h5py.File(live) as file:
        frequency_hz, sweeps = file["measurement/frequency_hz"][()], file["measurement/sweeps"][0]
    for port, sweep in zip(
        "ab", sweeps * np.exp(-2j * np.pi * frequency_hz * delay_s), strict=True
    ):
        table = np.column_stack([frequency_hz, sweep.real, sweep.imag])
        np.savetxt(folder / f"{port}.s1p", table, header="Hz S RI R 50")
    recorded = {"measurement.recorded": [{"a": "a.s1p", "b": "b.s1p"}], "parameter": "S11"}
    bare = {"range": None, "sweep": None, "calibration": {"use": live.name}}
    return run_plan(folder, bare, recorded, more, name="replayed")


@pytest.mark.parametrize(("delay_ns", "cut"), [(3, False), (9, True), (-9, True)])
def test_a_gate_that_cuts_the_antennas_own_signal_fails(delay_ns, cut, tmp_path):
    live = run_plan(tmp_path, {"sweep.points": 401}).run
    summary = replayed(tmp_path, live, delay_ns * 1e-9, gate={"span": "20 ns"})
    found = columns(summary.run)
    assert (abs(found.gain_dbi[0, 200] - FEED["gain"]) > 0.05) == cut
    assert failed(summary) == ["gate"] * cut
    assert bool(found.flags[0, 200] & Flag.gate_edge) == cut


def test_a_planned_gate_that_misses_leaves_ungated_results_that_fail(tmp_path):
    summary = run_plan(tmp_path, {"sweep.points": 401, "gate": {"span": 2e-8, "center": 7e-8}})
    assert (summary.exit_status, failed(rangectl.status(summary.run))) == (1, ["gate"])
    assert_right(summary.run)
    assert rangectl.reduce(summary.run, gate="off").exit_status == 0


def test_a_later_gate_reaches_a_standard_from_three_antennas(tmp_path):
    three = {"three_antenna": THREE_ANTENNAS, "calibration.standard": {"name": "horn"}}
    run = run_plan(tmp_path, ECHO, three, name="three").run
    rangectl.reduce(run, gate="20ns")
    standard = {"calibration.standard": {"name": "horn", "file": "three.h5"}, "gate.span": 2e-8}
    for each in (run, run_plan(tmp_path, ECHO, standard).run):
        assert against_truth(each).polarization_db[:, 80:-80].max() < -90


def test_recorded_sweeps_do_not_take_a_calibration_of_the_other_phase_sign(tmp_path):
    other = {"range.simulation.phase_sign": "reversed", "range.receiver.phase_sign": "reversed"}
    with pytest.raises(rangectl.InputError, match="phase sign is reversed, not normal"):
        replayed(tmp_path, run_plan(tmp_path, other).run)


def test_a_calibration_that_mirrors_its_check_antenna_is_not_used_again(tmp_path):
    checked = {"measurement.aut.expect": {"sense": "right"}}
    assert run_plan(tmp_path, LIBRARY, MIRRORED, checked, name="first").exit_status == 1
    assert "mirrored check antenna" in command("calibrations", tmp_path / "library").out
    (tmp_path / "first.results.h5").unlink()
    (withdrawn,) = (tmp_path / "library" / "rejected").glob("*.h5")
    refusals = {"latest": "was rejected", "first.h5": "antenna failed", str(withdrawn): "among"}
    for use, why in refusals.items():
        with pytest.raises(rangectl.InputError, match=why):
            run_plan(tmp_path, LIBRARY, MIRRORED, {"calibration": {"use": use}})


def test_the_wrong_check_antenna_does_not_displace_an_earlier_calibration(tmp_path):
    run_plan(tmp_path, CALIBRATE, name="good")
    wrong = {"measurement.aut.expect": {"sense": "left"}}
    assert run_plan(tmp_path, MEASURE, wrong, name="wrong").exit_status == 1
    assert run_plan(tmp_path, MEASURE).exit_status == 0


def test_a_mirrored_three_antenna_run_gives_no_standard(tmp_path):
    three = json.loads(json.dumps(THREE_ANTENNAS))
    three["antennas"][1]["expect"] = {"sense": "right"}
    own = {"three_antenna": three, "calibration.standard": {"name": "horn"}}
    summary = run_plan(tmp_path, LIBRARY, MIRRORED, own, name="three")
    assert (summary.state, summary.positions_done) == ("rejected", 6)
    with pytest.raises(
        rangectl.InputError, match="check antenna second does not have the expected sense"
    ):
        run_plan(tmp_path, {"calibration.standard": {"name": "horn", "file": "three.h5"}})


def test_a_residual_rejects_a_calibration_or_else_widens_the_intervals(tmp_path):
    assert "calibration residual" in failed(run_plan(tmp_path, CALIBRATE, FLEXING, name="bound"))
    summary = run_plan(tmp_path, NOISY, FLEXING)
    assert summary.findings["calibration"]["verdict"] == "doubtful"
    assert summary.findings["uncertainty"]["largest_term"]["axial_ratio_db"] == "residual"
    found = columns(summary.run)
    assert (abs(found.axial_ratio_db - 3) > 0.3).all()
    assert ((found.axial_ratio_low_db < 3) & (found.axial_ratio_high_db > 3)).all()


def test_a_residual_that_is_only_noise_adds_nothing(tmp_path):
    summary = run_plan(tmp_path, NOISY, {"calibration.orientations": [0, 45, 90, 135]})
    assert np.isnan(columns(summary.run).budget[-1]).all()


def test_a_three_antenna_run_that_does_not_fit_is_noted(tmp_path):
    spare = {"three_antenna.orientations": [0, 45, 90, 135], "range.simulation.flex.phase": 20}
    assert "flexing cable" in notes(run_plan(tmp_path, ONLY_TRIO, spare))


def test_a_level_that_has_moved_is_rejected(tmp_path):
    clock = VirtualClock()
    run_plan(tmp_path, CALIBRATE, name="good", clock=clock)
    weak = {"range.simulation.antennas": [HORN | {"gain": 6}]}
    summary = run_plan(tmp_path, CALIBRATE, weak, name="weak", clock=clock)
    assert failed(summary) == ["calibration level change"]
    assert summary.failed_checks[0]["margin"] == pytest.approx(1 - 10, abs=0.05)
    fading = {"range.simulation.drift.common.gain": -0.5, "calibration.accept.change": "off"}
    night = {"calibration.repeat": {"every": "2 h", "count": 3}}
    summary = run_plan(tmp_path, CALIBRATE, fading, night, clock=clock)
    assert failed(summary) == ["calibration level drift"]


def test_a_stated_noise_does_not_hide_a_greater_one(tmp_path):
    noisy = {"range.simulation.noise_floor": -95, "uncertainty.noise": -115}
    assert "calibration signal_to_noise" in failed(run_plan(tmp_path, CALIBRATE, noisy))


def test_a_port_that_fails_after_the_calibration_is_caught(tmp_path):
    run_plan(tmp_path, CALIBRATE, name="good")
    dead = {"range.simulation.probe.b": {"sense": "linear", "tilt": 90, "loss": 150}}
    rolled = run_plan(tmp_path, MEASURE, dead, {"measurement.scan.roll": [0, 45]}, name="rolled")
    stuck = run_plan(tmp_path, MEASURE, {"range.simulation.switch.stuck": "a"}, name="stuck")
    assert failed(rolled) == failed(stuck) == ["ports"]
    assert "port B is 50 dB below" in notes(run_plan(tmp_path, MEASURE, dead))


def test_change_and_age_are_judged_as_things_stand_on_resuming(tmp_path):
    clock, asks = VirtualClock(), {"range.simulation.mounts": "ask"}
    askew = {"range.simulation.antennas": [HORN | {"tilt": 20}]}
    late = run_plan(tmp_path, CALIBRATE, asks, askew, name="late", clock=clock).run
    run_plan(tmp_path, CALIBRATE, name="good", clock=clock)
    scan = run_plan(tmp_path, MEASURE, asks, {"calibration.max_age": "1 d"}, clock=clock).run
    clock.sleep(3 * 86400)
    assert failed(rangectl.resume(late, yes=True, clock=clock)) == ["calibration change"]
    assert "3.0 days old" in notes(rangectl.resume(scan, yes=True, clock=clock))


def test_orientations_taken_far_apart_are_noted(tmp_path):
    clock = VirtualClock()
    manual = {"range.positioner.axes.roll": {"model": "manual", "limits": [-180, 180]}}
    asks = {"range.simulation.mounts": "ask"}
    summary = run_plan(tmp_path, manual, asks, clock=clock, ask=lambda _: not clock.sleep(3600))
    assert "60 min apart" in notes(summary)


@pytest.mark.parametrize("file", ["three.h5", "three.csv"])
def test_doubts_about_a_standard_go_with_it(file, tmp_path):
    three = run_plan(tmp_path, ONLY_TRIO, {"range.simulation.noise_floor": -100}, name="three").run
    rangectl.export(three, tmp_path / "three.csv")
    said = notes(run_plan(tmp_path, {"calibration.standard": {"name": "horn", "file": file}}))
    assert "values are simulated" in said
    assert "weak or poorly conditioned at 11 frequencies" in said


def test_a_mistyped_standard_can_be_corrected(tmp_path, caplog):
    run = run_plan(tmp_path, {"calibration.standard.tilt": 70}).run
    assert against_truth(run).polarization_db.min() > -20
    rows = "".join(f"{f},38,0.7,left,16\n" for f in (14e9, 16e9))
    table = tmp_path / "horn.csv"
    table.write_text(f"frequency_hz,axial_ratio_db,tilt_deg,sense,gain_dbi\n{rows}")
    assert command("reduce", run, "--standard", table).status == 0
    assert_right(run)
    rangectl.reduce(run)
    assert f"earlier results took their standard from {table}" in caplog.text


def test_results_of_an_earlier_run_do_not_stay_beside_a_new_one(tmp_path):
    first = run_plan(tmp_path)
    first.run.unlink()
    assert run_plan(tmp_path, {"range.simulation.mounts": "ask"}).state == "waiting"
    assert not first.results.exists()


def test_only_true_confirms_a_mount(tmp_path):
    summary = run_plan(tmp_path, {"range.simulation.mounts": "ask"}, ask=lambda _: "no")
    assert (summary.state, summary.positions_done) == ("waiting", 0)
