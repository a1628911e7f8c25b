"""Echoes, ringing, leakage, flex and unstated noise: the budget and the calibration."""

import numpy as np
import pytest

import rangectl
from rangectl.model.probe import ProbeKind
from rangectl.polarization.variances import NOISE, RESIDUAL
from tests.chambers import (
    LEVEL,
    RATIO_DB,
    Room,
    antenna,
    assert_exact,
    band,
    codes,
    delayed,
    errors_db,
    failed,
    resonance,
)
from tests.plans import (
    EXACT,
    FEED,
    FIXED,
    HORN,
    THREE_ANTENNAS,
    against_truth,
    assert_right,
    columns,
    run_plan,
    write_plan,
)

WHOLE_TURN = [-135, -90, -45, 0, 45, 90, 135, 180]
UNJUDGED = {"accept": {"residual": "off"}}
S_BAND = {"sweep": {"start": 1.8e9, "stop": 2.6e9, "points": 401, "power": 0}}


@pytest.mark.parametrize(
    "room",
    [
        {"signal_to_noise_db": 45},
        {"echoes": 4},
        {"echoes": 30, "echo_db": -42, "signal_to_noise_db": 35},
    ],
    ids=["noise", "echoes", "both"],
)
def test_the_intervals_hold_90_to_98_percent_of_the_time(room):
    rooms = [Room(seed=seed, **room) for seed in range(3)]
    shares = np.mean([each.reduce(each.sweeps(antenna())).held() for each in rooms], axis=0)
    assert shares == pytest.approx(0.94, abs=0.04)


def test_the_intervals_hold_across_a_cut_in_a_simulated_chamber(tmp_path):
    room = {"range.simulation.chamber": {"echoes": 40, "level": -35}}
    scan = {"measurement.scan.azimuth": [-60, -30, 0, 30, 60], "range.simulation.noise_floor": -140}
    horn = HORN | {"gain": 11}
    alike = {"range.simulation.antennas": [horn, FEED], "calibration.standard": horn}
    summary = run_plan(tmp_path, S_BAND, room, scan, alike, EXACT)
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
    exact = {"uncertainty": dict.fromkeys(("distance", "mismatch", "through", "flex", "echoes"), 0)}
    run = run_plan(tmp_path, S_BAND, room, three, alone, exact).run
    within = columns(run, "three_antenna").gain_uncertainty_db
    share = (against_truth(run, "three_antenna").gain_db <= within).mean()
    assert share == pytest.approx(0.94, abs=0.05)


def test_an_estimated_noise_has_room_for_echoes():
    room = Room(signal_to_noise_db=30)
    found = room.reduce(room.sweeps(antenna()), calibration={"accept": {"condition": 5}})
    assert (found.exit_status, codes(found)) == (0, [])


@pytest.mark.parametrize("room", [{"echoes": 12}, {"signal_to_noise_db": 35}])
@pytest.mark.parametrize("spaced", [np.linspace, np.geomspace])
def test_the_ripple_of_a_sweep_too_coarse_for_delays_shows_its_noise_and_echoes(room, spaced):
    rooms = [Room(spaced(1e9, 18e9, 101), seed=seed, **room) for seed in range(3)]
    found = [each.reduce(each.sweeps(antenna(each.frequency_hz))) for each in rooms]
    assert np.mean([each.held() for each in found], axis=0) == pytest.approx(0.95, abs=0.04)
    assert "noise-unknown" in codes(found[0])


def test_ringing_is_taken_neither_for_echoes_nor_for_noise():
    room = Room(hz := band(51), 90)
    outcome = room.reduce(room.sweeps(antenna(hz) * resonance(hz, 2.2e9, 100))).outcome
    assert (outcome.echoes, outcome.flags["low_signal"]) == (None, 0)
    assert (outcome.key_results[2].gain_uncertainty_db or 0) < 0.01


def flex(roll_deg):
    """Return what a cable that flexes with roll does to both ports."""
    bend = np.sin(np.radians(roll_deg) / 2)
    return 10 ** (0.3 * bend / 20) * np.exp(1j * np.radians(10 * bend))


def leakage(room):
    return 0.05 * LEVEL * delayed(room.frequency_hz, np.array([[3e-9], [5e-9]]))


@pytest.mark.parametrize(
    ("method", "rolls", "flexes"),
    [("direct", WHOLE_TURN, False), ("ratio", WHOLE_TURN, True), ("direct", [0, 90, 180], False)],
)
def test_leakage_is_taken_out(method, rolls, flexes):
    room = Room(hz := band(11), 300)
    horn = {roll: room.horn(roll) * flex(roll * flexes) + leakage(room) for roll in rolls}
    calibration = {"method": method, "orientations": rolls, "leakage": True}
    sweeps = room.sweeps(antenna(hz)) + leakage(room)
    assert_exact(room.reduce(sweeps, horn=horn, calibration=calibration), antenna(hz))


LEAKING = {
    "range.simulation.leakage": {"level": -75},
    "calibration.leakage": True,
    "calibration.orientations": WHOLE_TURN,
}


def test_leakage_is_taken_out_with_one_port(tmp_path):
    assert_right(run_plan(tmp_path, LEAKING, FIXED).run)


def test_leakage_that_is_left_in_shows_and_a_reused_calibration_takes_it_out(tmp_path):
    left = run_plan(tmp_path, LEAKING, {"calibration.leakage": False}, name="left").run
    assert against_truth(left).polarization_db.max() > -40
    run_plan(tmp_path, LEAKING, {"measurement": None}, name="first")
    assert_right(rangectl.reduce(left, calibration=tmp_path / "first.h5").run)


def test_the_noise_of_the_leakage_is_in_the_intervals():
    room, rolls = Room(hz := band(1501), 60, kind=ProbeKind.SWITCHED), [0, 90, 180]
    both = np.tile(leakage(room), (2, 1))
    found = room.reduce(
        room.sweeps(antenna(hz, gain_dbi=-14), repeats=2) + both,
        horn={roll: room.horn(roll) + both for roll in rolls},
        calibration={"orientations": rolls, "leakage": True},
    )
    assert found.held(gain_dbi=-14)[2] == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"calibration.orientations": [0, 90]}, "3 or more orientations round a whole turn"),
        (
            {"calibration.method": "ratio", "calibration.orientations": [0, 45, 90, 135]},
            "5 or more orientations",
        ),
        ({"calibration.orientations": [0, 5, 90.0 / 4]}, "too close together"),
        ({"calibration.method": "copolar"}, "every port swept at every orientation"),
    ],
)
def test_leakage_needs_orientations_that_show_it(changes, cause, tmp_path):
    with pytest.raises(rangectl.InputError, match=rf"plan.yaml:\d+: .*{cause}"):
        rangectl.check(write_plan(tmp_path, LEAKING, changes))


@pytest.mark.parametrize("rolls", [[0, 45, 90, 135], [135, 90, 0, 45], [-45, 90, 45]])
def test_the_ratio_method_cancels_cable_flex_and_takes_its_gain_at_roll_0(rolls):
    room = Room(hz := band(11), 300)
    horn, sweeps = {roll: room.horn(roll) * flex(roll) for roll in rolls}, room.sweeps(antenna(hz))
    ratio = {"method": "ratio", "orientations": rolls}
    assert_exact(room.reduce(sweeps, horn=horn, calibration=ratio), antenna(hz))
    assert (
        errors_db(room.reduce(sweeps, horn=horn, calibration=UNJUDGED), antenna(hz))[0].max() > -30
    )


def test_noise_is_not_taken_for_a_flexing_cable(tmp_path):
    four = {"orientations": [0, 45, 90, 135]}
    changes = {
        "range.simulation.noise_floor": -107,
        "sweep.points": 201,
        "three_antenna": THREE_ANTENNAS | four,
        "calibration": {"standard": HORN, "accept": {"signal_to_noise": 15}} | four,
    }
    summary = run_plan(tmp_path, changes)
    assert summary.outcome.calibration.residual_db > -30
    assert summary.exit_status == 0
    assert "three-antenna-misfit" not in codes(summary)


def test_a_residual_rejects_a_calibration_or_else_widens_the_intervals():
    room = Room(hz := band(11), kind=ProbeKind.SWITCHED)
    horn = {roll: room.horn(roll) * flex(roll) for roll in (0, 45, 90, 135)}
    sweeps = room.sweeps(antenna(hz))
    bound = room.reduce(sweeps, horn=horn, calibration={"accept": {"residual": -35}})
    assert failed(bound) == ["calibration residual"]
    assert failed(room.reduce(sweeps, horn=horn)) == ["calibration residual"]
    found = room.reduce(sweeps, horn=horn, calibration=UNJUDGED)
    assert found.outcome.uncertainty.largest_term["axial_ratio_db"] == "residual"
    assert (abs(found.axial_ratio_db - RATIO_DB) > 0.3).all()
    assert found.held()[0] == 1


def test_a_residual_that_is_only_noise_adds_nothing():
    room = Room(hz := band(11), kind=ProbeKind.SWITCHED)
    horn = {roll: room.horn(roll) for roll in (0, 45, 90, 135)}
    budget = room.reduce(room.sweeps(antenna(hz)), horn=horn).field.budget
    assert np.isnan(budget[RESIDUAL]).all()
    assert np.isfinite(budget[NOISE]).all()
