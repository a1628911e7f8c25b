"""What a time gate does to the results, and the check that it leaves the antenna whole."""

import copy
import json

import numpy as np
import pytest

import rangectl
from rangectl.model.flags import Flag
from tests.chambers import (
    BAND_HZ,
    GAIN_DBI,
    Room,
    antenna,
    assert_exact,
    codes,
    delayed,
    errors_db,
    failed,
    finding,
    flagged,
    resonance,
)
from tests.plans import (
    HORN,
    SECOND,
    THIRD,
    THREE_ANTENNAS,
    against_truth,
    assert_right,
    columns,
    command,
    run_plan,
)

GATE = {"span": "20 ns"}
ECHO = {"range.simulation.echoes": [{"level": -25, "delay": 20e-9}], "sweep.points": 501}
MIDDLE = slice(50, 451)
OWN_STANDARD = {"three_antenna": THREE_ANTENNAS, "calibration.standard": {"name": "horn"}}
LATE_ECHO = {"range.simulation.echoes": [{"level": -25, "delay": 30e-9}], "sweep.points": 401}


def middle_db(run, group="measurement"):
    return against_truth(run, group).polarization_db[:, MIDDLE].max()


@pytest.fixture(scope="module")
def echoing(tmp_path_factory):
    """The echo reaches the antenna by another way than it reached the standard."""
    other = {"range.simulation.echoes": [{"level": -25, "delay": 26e-9, "turn": -40}]}
    tmp_path = tmp_path_factory.mktemp("echoing")
    run_plan(tmp_path, ECHO, other, {"measurement": None}, name="horn")
    return run_plan(tmp_path, ECHO, {"calibration": {"use": "horn.h5"}}).run


def test_gating_an_echo_gains_20_db_and_leaves_the_sweeps_alone(echoing):
    raw, before_db = echoing.read_bytes(), middle_db(echoing)
    assert command("reduce", echoing, "--gate", "20ns").status == 0
    gated_db = middle_db(echoing)
    print(f"polarization error {before_db:.1f} dB, and gated {gated_db:.1f} dB")
    assert gated_db <= before_db - 20
    assert echoing.read_bytes() == raw
    edge = flagged(echoing, Flag.gate_edge)[0]
    assert edge[[0, 500]].all()
    assert not edge[MIDDLE].any()
    assert np.array_equal(edge, edge[::-1])


def test_a_gate_that_misses_the_signal_is_refused_and_the_results_stay(echoing):
    before = columns(echoing).axial_ratio_db
    refused = command("reduce", echoing, "--gate", "10ns", "--gate-center", "100ns")
    assert refused.status == 2
    assert "misses the signal" in refused.err
    np.testing.assert_array_equal(columns(echoing).axial_ratio_db, before)


def test_a_gate_that_the_sweep_cannot_bear_is_refused_with_its_line(tmp_path):
    with pytest.raises(rangectl.InputError, match=r"plan.yaml:\d+: .*too coarse for the gate"):
        run_plan(tmp_path, {"gate": {"span": "20 ns"}, "sweep.points": 51})


def test_a_planned_gate_that_misses_leaves_ungated_results_that_fail(tmp_path):
    summary = run_plan(tmp_path, {"sweep.points": 401, "gate": {"span": 2e-8, "center": 7e-8}})
    assert (summary.exit_status, failed(rangectl.status(summary.run))) == (1, ["gate"])
    assert_right(summary.run)
    assert rangectl.reduce(summary.run, gate="off").exit_status == 0


def test_a_planned_gate_serves_the_three_antenna_run_and_can_be_lifted(tmp_path):
    summary = run_plan(tmp_path, ECHO, OWN_STANDARD, {"gate": GATE})
    assert summary.outcome.gate.center_s == pytest.approx(22e-9, abs=1e-9)
    gated_db = middle_db(summary.run, "three_antenna")
    assert "gate" not in rangectl.reduce(summary.run, gate="off").findings
    assert gated_db <= middle_db(summary.run, "three_antenna") - 20


def test_a_later_gate_reaches_a_standard_from_three_antennas(tmp_path):
    run = run_plan(tmp_path, LATE_ECHO, OWN_STANDARD, name="three").run
    rangectl.reduce(run, gate="20ns")
    standard = {"calibration.standard": {"name": "horn", "file": "three.h5"}, "gate": GATE}
    for each in (run, run_plan(tmp_path, LATE_ECHO, standard).run):
        assert against_truth(each).polarization_db[:, 80:-80].max() < -90


def test_a_gated_three_antenna_run_is_judged_gated_and_agrees_with_itself(tmp_path):
    three = copy.deepcopy(THREE_ANTENNAS)
    three["antennas"][1]["expect"] = {"sense": "right"}
    changes = {
        "range.calibrations": "library",
        "three_antenna": three,
        "calibration.standard": {"name": "horn"},
        "range.simulation.echoes": [{"level": -20, "delay": 30e-9}],
        "sweep.points": 401,
        "gate.span": 2e-8,
    }
    for name in ("first", "second"):
        calibration = run_plan(tmp_path, changes, name=name).findings["calibration"]
        assert calibration["verdict"] == "accepted"
    assert calibration["change_db"] < -100


@pytest.mark.parametrize("ringing", [0, 2])
def test_a_gate_that_cuts_one_of_three_antennas_fails(ringing, tmp_path):
    antennas = [HORN, SECOND, THIRD]
    antennas[ringing] = antennas[ringing] | {"resonance": {"frequency": 2.2e9, "q": 30}}
    alone = {"calibration": None, "measurement": None, "range.simulation.antennas": antennas}
    sweep = {"sweep": {"start": 1.8e9, "stop": 2.6e9, "points": 401, "power": 0}}
    summary = run_plan(tmp_path, sweep, alone, {"three_antenna": THREE_ANTENNAS, "gate": GATE})
    assert failed(summary) == ["gate"]
    assert antennas[ringing]["name"] in summary.outcome.failures[0].message


def test_the_suggested_gate_works(tmp_path):
    room = Room(echoes=4, echo_db=-30, echo_delays_s=(35e-9, 120e-9))
    truth = antenna() * resonance(BAND_HZ, 2.2e9, 15)
    summary = room.run(tmp_path, room.sweeps(truth))
    before_db = errors_db(columns(summary.run), truth)[0].max()
    assert summary.outcome.echoes.level_db == pytest.approx(-24, abs=2)
    advised_option = finding(summary, "echoes").message.split()[-2:]
    assert command("reduce", summary.run, *advised_option).status == 0
    assert errors_db(columns(summary.run), truth)[0].max() < before_db - 20


def test_the_gate_holds_to_the_bands_edges():
    room = Room(echoes=1, echo_db=-24, echo_delays_s=(30e-9, 30e-9))
    found = room.reduce(room.sweeps(antenna() * delayed(BAND_HZ, 2e-9)), gate={"span": "24 ns"})
    polarization_db, gain_db = (each.max() for each in errors_db(found, antenna()))
    print(f"at worst {polarization_db:.1f} dB, and {gain_db:.3f} dB of gain")
    assert (found.exit_status, polarization_db < -55, gain_db < 0.05) == (0, True, True)
    assert found.held()[2] > 0.9


@pytest.mark.parametrize(("delay_ns", "cut"), [(3, False), (9, True), (-9, True)])
def test_a_gate_that_cuts_the_antennas_own_signal_fails(delay_ns, cut):
    room = Room(np.linspace(14e9, 16e9, 401))
    later = antenna() * delayed(room.frequency_hz, delay_ns * 1e-9)
    found = room.reduce(sweeps := room.sweeps(later), gate=GATE)
    assert failed(found) == ["gate"] * cut
    assert found.flags[0, 200] == (Flag.gate_cut | Flag.spoilt) * cut
    assert np.isnan(found.gain_dbi).all() == cut
    overruled = room.reduce(sweeps, gate=GATE, overrule=("gate",))
    assert (abs(overruled.gain_dbi[0, 200] - GAIN_DBI) > 0.05) == cut


def test_a_delay_that_the_standard_shares_is_not_cut_by_the_gate():
    room = Room(np.linspace(14e9, 16e9, 401), 300)
    found = room.reduce(room.sweeps(antenna()), gate=GATE | {"center": "28 ns"})
    assert found.exit_status == 0
    assert_exact(found, antenna())


def test_a_gate_that_cuts_a_patchs_ringing_passes_no_limit():
    room = Room()
    patch = np.array([resonance(BAND_HZ, 2.2e9 * (1 + side / 60), 60) for side in (-1, 1)])
    limits = {"limits": [{"axial_ratio": {"max": 3}, "band": [2.198e9, 2.202e9]}]}
    gated = room.reduce(sweeps := room.sweeps(patch), measurement=limits, gate=GATE)
    assert np.isnan(gated.axial_ratio_db).all()
    assert room.reduce(sweeps, gate=GATE, overrule=("gate",)).axial_ratio_db[0, 200] < 3
    assert failed(gated) == ["gate", "limit 1 axial_ratio"]
    assert gated.flagged(Flag.gate_cut).all()
    assert np.isnan(gated.gain_uncertainty_db).all()
    ungated = room.reduce(sweeps, measurement=limits)
    assert failed(ungated) == ["limit 1 axial_ratio"]
    assert ungated.axial_ratio_db[0, 200] == pytest.approx(6.02, abs=0.05)


def test_a_position_that_rings_longer_than_the_strongest_is_flagged():
    room, ringing = Room(), 0.2 * antenna() * resonance(BAND_HZ, 2.2e9, 40)
    positions = [({"azimuth": each}, room.sweeps(antenna())) for each in range(6)]
    found = room.reduce([*positions, ({"azimuth": 180}, room.sweeps(ringing))], gate=GATE)
    assert found.flagged(Flag.gate_cut)[:, 200].tolist() == [False] * 6 + [True]
    assert (found.exit_status, finding(found, "gate-cuts-ringing").positions) == (0, ((6, 6),))


def test_the_intervals_cover_what_a_gate_does_to_ports_of_unequal_delay():
    room = Room(port_delays_s=np.array([[22e-9], [23.7e-9]]))
    found = room.reduce(room.sweeps(antenna() * delayed(BAND_HZ, 4e-9)), gate={"span": "24 ns"})
    assert (found.exit_status, found.held().min() > 0.9) == (0, True)


def test_a_back_lobe_under_a_stronger_echo_is_gated_rightly():
    room, truth = Room(signal_to_noise_db=90), 0.03 * antenna()
    echo = 0.1 * antenna()[::-1] * delayed(BAND_HZ, 30e-9)
    found = room.reduce([({"azimuth": 180}, room.sweeps(truth + echo))], gate=GATE)
    polarization_db, gain_db = (each.max() for each in errors_db(found, truth))
    assert (found.exit_status, polarization_db < -45, gain_db < 0.05) == (0, True, True)
    assert "strongest-arrival-gated" in codes(found)


def test_a_gate_that_keeps_only_what_leaks_past_a_long_feed_gives_no_result():
    room = Room(signal_to_noise_db=90)
    found = room.reduce(room.sweeps(antenna() * (0.05 + delayed(BAND_HZ, 30e-9))), gate=GATE)
    assert finding(found, "strongest-arrival-gated").binds
    assert np.isnan(found.gain_dbi).all()


def test_sweeps_with_no_phase_are_neither_gated_nor_advised_a_gate(tmp_path):
    """This is the case gate-on-magnitudes: the mean of the ripple lies 0.54 dB above the truth."""
    hz = np.linspace(2e9, 3e9, 401)
    for name, level in (("horn", 0.01 + 0 * hz), ("unit", 0.0056 * (1 + delayed(hz, 4e-8) / 2))):
        rows = np.c_[hz / 1e9, 20 * np.log10(np.abs(level) * 2e9 / hz)]
        heading = "Frequency (GHz),S21 (dB)"
        np.savetxt(tmp_path / f"{name}.csv", rows, "%.4f", ",", header=heading, comments="")
    plan = {
        "calibration": {"standard": HORN, "recorded": [{"roll": 0, "a": "horn.csv"}]},
        "measurement": {"aut": {"name": "u"}, "gain_only": True, "recorded": [{"a": "unit.csv"}]},
    }
    (path := tmp_path / "plan.yaml").write_text(json.dumps(plan))
    summary = rangectl.run(path, tmp_path / "run.h5")
    assert summary.outcome.echoes.suggested_gate_s is None
    assert summary.outcome.echoes.level_db == pytest.approx(-6, abs=1.5)
    with pytest.raises(rangectl.InputError, match="a gate needs phase"):
        rangectl.reduce(summary.run, gate="30 ns")
    path.write_text(json.dumps(plan | {"gate": {"span": "30 ns"}}))
    with pytest.raises(rangectl.InputError, match=r"yaml:1: a gate needs phase"):
        rangectl.check(path)
