"""Wild samples, noise alone, rolls that disagree and a mirrored phase; and sound look-alikes."""

import numpy as np
import pytest

import rangectl
from rangectl.acquisition import retakes
from rangectl.analysis.figures.levels import read_usable
from rangectl.model.flags import Flag
from rangectl.storage.paths import results_path
from rangectl.storage.results import open_results
from tests.chambers import (
    BAND_HZ,
    RATIO_DB,
    Room,
    antenna,
    at_two_rolls,
    codes,
    flagged,
    resonance,
)
from tests.plans import (
    MOTOR_TURNED,
    THREE_ANTENNAS,
    against_truth,
    assert_right,
    columns,
    events,
    faults,
    run_plan,
    with_feed,
)

CUT = {"measurement.scan.azimuth": [0, 10, 20], "sweep.points": 41}


def wild_at(found):
    return np.flatnonzero(found.flagged(Flag.wild_sample)).tolist()


def test_a_wild_sample_is_flagged_and_widens_no_other_interval():
    room = Room()
    horn, sweeps = {roll: room.horn(roll) for roll in (0, 90)}, room.sweeps(antenna())
    sweeps[1, 100] *= -1
    horn[0][0, 300] = 2
    found = room.reduce(sweeps, horn=horn)
    assert (wild_at(found), "wild-samples" in codes(found)) == ([100, 300], True)
    assert found.flags[0, 100] == Flag.wild_sample | Flag.spoilt
    assert found.outcome.flags["wild_sample"] == 2
    assert np.flatnonzero(np.isnan(found.gain_dbi[0])).tolist() == [100, 300]
    assert np.flatnonzero(~(found.gain_uncertainty_db[0] < 0.01)).tolist() == [100, 300]
    gated = room.reduce(sweeps, horn=horn, gate={"span": "20 ns"})
    assert (gated.exit_status, wild_at(gated)) == (0, [100, 300])
    assert gated.axial_ratio_db == pytest.approx(RATIO_DB, abs=0.01)


def test_a_wild_sample_is_no_peak_and_reaches_no_standard(tmp_path, monkeypatch):
    monkeypatch.setattr(retakes, "_RETAKES", 0)
    three = {"three_antenna": THREE_ANTENNAS, "calibration.standard": {"name": "horn"}}
    glitches = faults({"kind": "glitch", "sweep": 1}, {"kind": "glitch", "sweep": 40})
    run = run_plan(tmp_path, CUT, three, glitches).run
    wild = flagged(run, Flag.wild_sample)
    assert wild.any(1).tolist() == [False, True, False]
    assert against_truth(run).polarization_db[~wild].max() < -60
    with open_results(results_path(run)) as results:
        assert any((each.read("flags") & Flag.wild_sample).any() for each in results.three_antennas)
        gain_db = read_usable(results.measurement, results.measurement.scale.column)
        assert not np.fmax(gain_db, -np.inf).argmax(0).any()


def test_a_wild_sample_passes_no_limit_on_its_frequency():
    room = Room()
    sweeps = room.sweeps(antenna())
    sweeps[:, 200] *= 10
    limits = [{"gain": {"min": 20}, "band": [2.2e9, 2.2e9]}, {"gain": {"min": 5}}]
    limits.append({"gain": {"min": 5}, "band": [2.3e9, 2.6e9]})
    checks = room.reduce(sweeps, measurement={"limits": limits}).outcome.checks
    assert [each.severity for each in checks] == ["undecided", "undecided", "passed"]


@pytest.mark.parametrize("probe", [{}, MOTOR_TURNED], ids=["switched", "turned"])
def test_a_live_position_with_a_wild_sample_is_taken_again(probe, tmp_path):
    glitches = faults(*({"kind": "glitch", "sweep": each} for each in (2, 18, 20)))
    summary = run_plan(tmp_path, CUT, probe, glitches)
    assert (len(events(summary.run, "retake")), summary.faults) == (3, 0)
    assert_right(summary.run)


def test_interference_that_stays_is_flagged_and_costs_few_retakes(tmp_path):
    scan = {"measurement.scan.azimuth": list(range(12)), "range.simulation.glitch_rate": 1}
    summary = run_plan(tmp_path, {"sweep.points": 201}, scan)
    assert (summary.state, len(events(summary.run, "retake"))) == ("complete", 10)
    assert summary.findings["flags"]["wild_sample"] > 24


def test_noise_on_one_port_is_no_calibration():
    room = Room(hz := np.linspace(2.4e9, 2.5e9, 41), 20)
    horn = {roll: room.horn(roll) for roll in (0, 90)}
    for each in horn.values():
        each[1] = room.sweeps(0 * antenna(hz))[1]
    found = room.reduce(room.sweeps(antenna(hz)), horn=horn)
    assert (found.exit_status, found.outcome.calibration.verdict) == (1, "rejected")
    assert (found.field, found.outcome.failures[0].code) == (None, "calibration-signal")


def test_one_orientation_of_noise_is_named(tmp_path):
    room = Room()
    horn = {0: room.horn(0), 90: room.sweeps(0 * antenna())}
    with pytest.raises(rangectl.InputError, match="both ports at roll 90° are uncorrelated"):
        room.run(tmp_path, room.sweeps(antenna()), horn=horn)


@pytest.mark.parametrize(
    ("changes", "code"),
    [({}, "calibration-signal"), ({"three_antenna": THREE_ANTENNAS}, "three-antenna")],
    ids=["horn", "three"],
)
def test_a_live_run_on_noise_stops_before_the_scan(changes, code, tmp_path):
    summary = run_plan(tmp_path, changes, {"range.simulation.noise_floor": -40})
    failure = summary.outcome.failures[0]
    assert (summary.state, failure.code) == ("rejected", code)
    assert "only noise" in failure.message and "only noise" in summary.reason


SOUND = {
    "ringing": (BAND_HZ, lambda hz: resonance(hz, 2.2e9, 60)),
    "a deep null": (BAND_HZ, lambda hz: 1 - 0.999 * resonance(hz, 2.2e9, 30)),
    "weak": (BAND_HZ, lambda hz: 1e-3),
    "one frequency": (BAND_HZ[:1], lambda hz: 1),
    "five frequencies": (np.array([1e9, 2e9, 4e9, 8e9, 16e9]), lambda hz: 1e9 / hz),
    "segments": (np.r_[BAND_HZ[:60], BAND_HZ[300::4]], lambda hz: 1),
    "coarse, so that its phase seems to rise": (np.linspace(2e9, 4e9, 51), lambda hz: 1),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_run_stays_quiet(name):
    hz, shape = SOUND[name]
    room = Room(hz)
    found = room.reduce(at_two_rolls(room, antenna(hz) * shape(hz)))
    assert found.exit_status == 0
    assert set(codes(found)) <= {"noise-unknown"}


def test_a_ringing_antenna_is_not_taken_again(tmp_path):
    patch = {"frequency": 15e9, "q": 100, "split": 1.5e8}
    summary = run_plan(tmp_path, CUT, with_feed(sense="linear", tilt=45, resonance=patch))
    assert events(summary.run, "retake") == []
    assert columns(summary.run).axial_ratio_db[0, 20] == pytest.approx(0, abs=0.1)
    assert_right(summary.run)
