"""Echoes, ringing, leakage and unstated noise: the gate, the budget and the calibration."""

import numpy as np
import pytest

import rangectl
from rangectl.model.flags import Flag
from tests.chambers import (
    BAND_HZ,
    Room,
    antenna,
    delayed,
    flagged,
    held,
    resonance,
)
from tests.plans import (
    FEED,
    FIXED,
    HORN,
    SECOND,
    THIRD,
    THREE_ANTENNAS,
    against_truth,
    assert_right,
    columns,
    command,
    error_db,
    jones_of,
    run_plan,
    write_plan,
)

GATE = {"span": "20 ns"}
WHOLE_TURN = [-135, -90, -45, 0, 45, 90, 135, 180]
S_BAND = {"sweep": {"start": 1.8e9, "stop": 2.6e9, "points": 401, "power": 0}}


def errors(run, truth):
    """Of polarization and of gain, by frequency."""
    found = columns(run)
    reported = jones_of(found.axial_ratio_db, found.tilt_deg, found.sense)[0]
    gain_db = found.gain_dbi[0] - 20 * np.log10(np.linalg.norm(truth, axis=0))
    return error_db(reported, truth.T), np.abs(gain_db)


def failed(summary):
    return [each["name"] for each in summary.failed_checks]


@pytest.mark.parametrize(
    "room",
    [
        {"signal_to_noise_db": 45},
        {"echoes": 4},
        {"echoes": 30, "echo_db": -42, "signal_to_noise_db": 35},
    ],
    ids=["noise", "echoes", "both"],
)
def test_the_intervals_hold_90_to_98_percent_of_the_time(room, tmp_path):
    rooms = [Room(seed=seed, **room) for seed in range(3)]
    shares = np.mean([held(each.run(tmp_path, each.sweeps(antenna()))) for each in rooms], axis=0)
    assert shares == pytest.approx(0.94, abs=0.04)


def test_the_intervals_hold_across_a_cut_in_a_simulated_chamber(tmp_path):
    room = {"range.simulation.chamber": {"echoes": 40, "level": -35}}
    scan = {"measurement.scan.azimuth": [-60, -30, 0, 30, 60], "range.simulation.noise_floor": -140}
    horn = HORN | {"gain": 11}
    alike = {"range.simulation.antennas": [horn, FEED], "calibration.standard": horn}
    summary = run_plan(tmp_path, S_BAND, room, scan, alike)
    found, truth = columns(summary.run), against_truth(summary.run)
    # On boresight the antenna lights the room as the standard did, and the echoes calibrate out.
    assert found.term[found.largest_term[:, 200]].tolist() == [
        *[b"echoes"] * 2,
        b"noise",
        *[b"echoes"] * 2,
    ]
    assert (truth.gain_db <= found.gain_uncertainty_db).mean() == pytest.approx(0.94, abs=0.04)


def test_three_antennas_get_a_term_for_echoes(tmp_path):
    room = {"range.simulation.chamber": {"echoes": 40, "level": -35}}
    three = {"three_antenna": THREE_ANTENNAS | {"distance": 3, "through": True}}
    alone = {"calibration": None, "measurement": None, "range.simulation.noise_floor": -150}
    run = run_plan(tmp_path, S_BAND, room, three, alone).run
    within = columns(run, "three_antenna").gain_uncertainty_db
    share = (against_truth(run, "three_antenna").gain_db <= within).mean()
    assert share == pytest.approx(0.94, abs=0.05)


def test_an_estimated_noise_rejects_no_calibration(tmp_path):
    room = Room(signal_to_noise_db=30)
    summary = room.run(tmp_path, room.sweeps(antenna()), calibration={"accept": {"condition": 5}})
    assert summary.exit_status == 0
    assert "noise estimated from the sweeps" in " ".join(summary.findings["notes"])


def test_a_sweep_too_coarse_for_an_estimate_says_so(tmp_path):
    room = Room(np.linspace(1e9, 18e9, 101), echoes=4)
    findings = room.run(tmp_path, room.sweeps(antenna(room.frequency_hz))).findings
    assert findings["key_results"][0].get("gain_uncertainty_db") is None
    assert "too narrow, coarse or uneven" in findings["uncertainty"]["not_included"][-1]


def test_ringing_is_taken_neither_for_echoes_nor_for_noise(tmp_path):
    room = Room(hz := np.linspace(1.8e9, 2.6e9, 51), 90)
    findings = room.run(tmp_path, room.sweeps(antenna(hz) * resonance(hz, 2.2e9, 100))).findings
    assert ("echoes" in findings, findings["flags"]["low_signal"]) == (False, 0)
    assert (findings["key_results"][2].get("gain_uncertainty_db") or 0) < 0.01


def test_the_suggested_gate_works(tmp_path):
    room = Room(echoes=4, echo_db=-30, echo_delays_s=(35e-9, 120e-9))
    truth = antenna() * resonance(BAND_HZ, 2.2e9, 15)
    summary = room.run(tmp_path, room.sweeps(truth))
    before_db = errors(summary.run, truth)[0].max()
    assert summary.findings["echoes"]["level_db"] == pytest.approx(-24, abs=2)
    assert command("reduce", summary.run, *summary.findings["notes"][0].split()[-2:]).status == 0
    assert errors(summary.run, truth)[0].max() < before_db - 20


def test_the_gate_holds_to_the_bands_edges(tmp_path):
    room = Room(echoes=1, echo_db=-24, echo_delays_s=(30e-9, 30e-9))
    summary = room.run(
        tmp_path, room.sweeps(antenna() * delayed(BAND_HZ, 2e-9)), gate={"span": "24 ns"}
    )
    polarization_db, gain_db = errors(summary.run, antenna())
    print(f"at worst {polarization_db.max():.1f} dB, and {gain_db.max():.3f} dB of gain")
    assert (summary.exit_status, polarization_db.max() < -55, gain_db.max() < 0.05) == (
        0,
        True,
        True,
    )
    assert held(summary)[2] > 0.9


def test_a_gate_that_cuts_a_patchs_ringing_passes_no_limit(tmp_path):
    room = Room()
    patch = np.array([resonance(BAND_HZ, 2.2e9 * (1 + side / 60), 60) for side in (-1, 1)])
    limits = {"limits": [{"axial_ratio": {"max": 3}, "band": [2.198e9, 2.202e9]}]}
    summary = room.run(tmp_path, room.sweeps(patch), measurement=limits, gate=GATE)
    found = columns(summary.run)
    assert found.axial_ratio_db[0, 200] < 3
    assert failed(summary) == ["gate", "limit 1 axial_ratio"]
    assert flagged(summary.run, Flag.gate_cut).all()
    assert np.isnan(found.gain_uncertainty_db).all()
    assert failed(rangectl.reduce(summary.run, gate="off")) == ["limit 1 axial_ratio"]
    assert columns(summary.run).axial_ratio_db[0, 200] == pytest.approx(6.02, abs=0.05)


@pytest.mark.parametrize("ringing", [0, 2])
def test_a_gate_that_cuts_one_of_three_antennas_fails(ringing, tmp_path):
    antennas = [HORN, SECOND, THIRD]
    antennas[ringing] = antennas[ringing] | {"resonance": {"frequency": 2.2e9, "q": 30}}
    alone = {"calibration": None, "measurement": None, "range.simulation.antennas": antennas}
    summary = run_plan(tmp_path, S_BAND, alone, {"three_antenna": THREE_ANTENNAS, "gate": GATE})
    assert failed(summary) == ["gate"]
    assert antennas[ringing]["name"] in summary.failed_checks[0]["message"]


def test_a_position_that_rings_longer_than_the_strongest_is_flagged(tmp_path):
    room, ringing = Room(), 0.2 * antenna() * resonance(BAND_HZ, 2.2e9, 40)
    positions = [({"azimuth": each}, room.sweeps(antenna())) for each in range(6)]
    summary = room.run(tmp_path, [*positions, ({"azimuth": 180}, room.sweeps(ringing))], gate=GATE)
    assert flagged(summary.run, Flag.gate_cut)[:, 200].tolist() == [False] * 6 + [True]
    assert (summary.exit_status, "at 1 of 7 positions" in summary.findings["notes"][0]) == (0, True)


def test_the_intervals_cover_what_a_gate_does_to_ports_of_unequal_delay(tmp_path):
    room, later = Room(), delayed(BAND_HZ, np.array([[0], [1e-9]]))
    horn = {roll: room.horn(roll) * later for roll in (0, 90)}
    sweeps = room.sweeps(antenna() * delayed(BAND_HZ, 4e-9)) * later
    summary = room.run(tmp_path, sweeps, horn=horn, gate={"span": "24 ns"})
    assert (summary.exit_status, held(summary).min() > 0.9) == (0, True)


def test_a_back_lobe_under_a_stronger_echo_is_gated_rightly(tmp_path):
    room, truth = Room(signal_to_noise_db=90), 0.03 * antenna()
    echo = 0.1 * antenna()[::-1] * delayed(BAND_HZ, 30e-9)
    summary = room.run(tmp_path, room.sweeps(truth + echo), gate=GATE)
    polarization_db, gain_db = errors(summary.run, truth)
    assert (summary.exit_status, polarization_db.max() < -45, gain_db.max() < 0.05) == (
        0,
        True,
        True,
    )


LEAKING = {
    "range.simulation.leakage": {"level": -75},
    "calibration.leakage": True,
    "calibration.orientations": WHOLE_TURN,
}
FLEXING = {"range.simulation.flex": {"gain": 0.3, "phase": 8}, "calibration.method": "ratio"}


@pytest.mark.parametrize(
    "changes", [{}, FLEXING, FIXED, {"calibration.orientations": [0, 90, 180]}], ids=range(4)
)
def test_leakage_is_taken_out(changes, tmp_path):
    assert_right(run_plan(tmp_path, LEAKING, changes).run)


def test_leakage_that_is_left_in_shows_and_a_reused_calibration_takes_it_out(tmp_path):
    left = run_plan(tmp_path, LEAKING, {"calibration.leakage": False}, name="left").run
    assert against_truth(left).polarization_db.max() > -40
    run_plan(tmp_path, LEAKING, {"measurement": None}, name="first")
    assert_right(rangectl.reduce(left, calibration=tmp_path / "first.h5").run)


def test_the_noise_of_the_leakage_is_in_the_intervals(tmp_path):
    weak = {"range.simulation.antennas": [HORN, FEED | {"gain": -10}], "sweep.points": 1501}
    few = {"calibration.orientations": [0, 90, 180], "range.simulation.noise_floor": -145}
    run = run_plan(tmp_path, LEAKING, weak, few, {"sweep.repeats": 4}).run
    share = (against_truth(run).gain_db <= columns(run).gain_uncertainty_db).mean()
    assert share == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"calibration.orientations": [0, 90]}, "3 or more orientations round a whole turn"),
        (FLEXING | {"calibration.orientations": [0, 45, 90, 135]}, "5 or more orientations"),
        ({"calibration.orientations": [0, 5, 90.0 / 4]}, "too close together"),
        ({"calibration.method": "copolar"}, "every port swept at every orientation"),
    ],
)
def test_leakage_needs_orientations_that_show_it(changes, cause, tmp_path):
    with pytest.raises(rangectl.InputError, match=rf"plan.yaml:\d+: .*{cause}"):
        rangectl.check(write_plan(tmp_path, LEAKING, changes))


@pytest.mark.parametrize("orientations", [[135, 90, 0, 45], [-45, 90, 45]])
def test_the_ratio_methods_gain_is_that_of_roll_0_in_any_order(orientations, tmp_path):
    assert_right(run_plan(tmp_path, FLEXING, {"calibration.orientations": orientations}).run)
