"""Recorded sweeps from ranges with one horn, no standard, or part of one.

The antenna is right-hand, with an axial ratio of 2 dB, a tilt of 30° and a gain of 7 dBi. The files
in tests/data/setups were computed apart from rangectl.
"""

import shutil

import numpy as np
import pytest
import yaml

import rangectl
from tests.plans import ROOT, columns, error_db, jones_of

SETUPS = ROOT / "tests" / "data" / "setups"
TRUTH = jones_of(2, 30, 1)
HORN = {"name": "horn", "sense": "linear", "tilt": 0, "gain": 10}


def run(name, folder):
    summary = rangectl.run(SETUPS / name, folder / "run.h5")
    assert summary.exit_status == 0
    return summary


def reported(summary):
    found = columns(summary.run)
    return jones_of(found.axial_ratio_db, found.tilt_deg, found.sense)


def run_with(folder, calibration, entries, overrule=(), **more):
    shutil.copytree(SETUPS / "single-port-probe", folder, dirs_exist_ok=True)
    if calibration != "none":
        calibration = {"standard": HORN, "recorded": calibration}
    plan = {
        "overrule": list(overrule),
        "calibration": calibration,
        "measurement": {"aut": {"name": "cp"}, "recorded": entries} | more,
    }
    (folder / "own.yaml").write_text(yaml.safe_dump(plan))
    return rangectl.run(folder / "own.yaml", folder / "run.h5")


@pytest.mark.parametrize("plan", ["pattern", "workaround"])
def test_a_one_port_probe_gives_the_truth(plan, tmp_path):
    """The workaround lists one file as two ports, and answers for it."""
    found = columns(run(f"single-port-probe/{plan}.yaml", tmp_path).run)
    assert (found.sense == 1).all()
    assert found.axial_ratio_db == pytest.approx(2, abs=1e-3)
    assert found.tilt_deg == pytest.approx(30, abs=2e-3)
    assert found.gain_dbi == pytest.approx(7, abs=1e-3)


@pytest.mark.parametrize("plan", ["plan", "no_switch"])
def test_so_does_a_manual_switch_or_a_fixed_probe_on_a_simulated_range(plan, tmp_path):
    """These plans leave both simulated gains alike, so the antenna gets the standard's 10 dBi."""
    summary = run(f"single-port-probe/{plan}.yaml", tmp_path)
    assert error_db(reported(summary), TRUTH).max() < -60
    assert columns(summary.run).gain_dbi == pytest.approx(10, abs=0.02)


@pytest.mark.parametrize(
    ("name", "assumed"), [("no-standard", "ideal_probe"), ("copolar-only-standard", "pure_probe")]
)
def test_with_no_cross_terms_the_result_is_as_near_as_the_probe_is_pure(name, assumed, tmp_path):
    summary = run(f"{name}/plan.yaml", tmp_path)
    assert summary.findings["assumed"] == [assumed]
    assert (columns(summary.run).sense == 1).all()
    # This probe's ports are cross-polarized at −40 and −38 dB.
    assert error_db(reported(summary), TRUTH).max() < -38


def test_a_copolar_standard_gives_the_gain(tmp_path):
    found = columns(run("copolar-only-standard/plan.yaml", tmp_path).run)
    assert found.gain_dbi == pytest.approx(7, abs=0.02)


def test_three_antennas_with_one_sweep_for_each_pair_give_their_gains(tmp_path):
    found = columns(run("three-antenna-gain-only/plan.yaml", tmp_path).run, "three_antenna")
    assert found.antenna.tolist() == [b"A", b"B", b"C"]
    assert found.gain_dbi == pytest.approx(np.tile([[10], [12], [8]], 5), abs=1e-3)


ONE_PORT = [{"roll": 0, "a": "horn0_a.s2p"}, {"roll": 90, "a": "horn90_a.s2p"}]
ROLLED = [{"roll": 0, "a": "cp0.s2p"}, {"roll": 90, "a": "cp90.s2p"}]


@pytest.mark.parametrize(
    ("calibration", "entries", "assumed"),
    [
        (ONE_PORT, ROLLED[::-1], "antenna_rolled"),
        (ONE_PORT, [ROLLED[0], ROLLED[1] | {"roll": -270}], "antenna_rolled"),
        ([*ONE_PORT, {"roll": 180, "a": "horn180_a.s2p"}], ROLLED, "antenna_rolled"),
        # Port B of another probe has nothing to do with an antenna that was rolled.
        (
            [ONE_PORT[0] | {"b": "cp90.s2p"}, ONE_PORT[1] | {"b": "horn0_a.s2p"}],
            ROLLED,
            "antenna_rolled",
        ),
        (ONE_PORT, [{"a": "cp0.s2p", "b": "cp90.s2p"}], "port_b_is_a_turned"),
    ],
    ids=["any order", "any turn", "spare roll", "two-port calibration", "turned"],
)
def test_other_ways_to_list_the_same_sweeps(calibration, entries, assumed, tmp_path):
    summary = run_with(tmp_path, calibration, entries, ["sweep-twice"] * ("b" in calibration[0]))
    assert summary.findings["assumed"] == [assumed]
    assert error_db(reported(summary), TRUTH).max() < -90


def test_one_sweep_of_each_antenna_is_gain_substitution(tmp_path):
    summary = run_with(tmp_path, ONE_PORT[:1], [{"azimuth": 10, "a": "cp0.s2p"}])
    assert columns(summary.run).gain_dbi == pytest.approx(10 - 45.92670 + 40.45757, abs=1e-4)
    assert summary.findings["key_results"][0]["sense"] is None
    assert summary.findings["assumed"] == ["polarization_matched"]


@pytest.mark.parametrize(
    ("calibration", "entries", "complaint"),
    [
        (ONE_PORT, ROLLED[:1], r"own.yaml:\d+: has no port b, and no other roll is 90° from 0°"),
        ("none", [*ROLLED, {"roll": 45, "a": "horn0_a.s2p"}], "no other roll is 90° from 45°"),
        (ONE_PORT, [each | {"azimuth": 20} for each in ROLLED], "is off boresight"),
        (ONE_PORT, [*ROLLED, ROLLED[1]], "roll 90° is given twice"),
        (ONE_PORT, [ROLLED[0], ROLLED[0] | {"roll": 90}], "names the same file"),
        (ONE_PORT, [ROLLED[0] | {"b": "cp90.s2p"}, ROLLED[1]], "recorded.b: is missing"),
        ([{"roll": 0, "b": "horn0_a.s2p"}], ROLLED, "only port as `a`"),
        ([{"roll": 0}], ROLLED, "give a file for port a"),
        ([ONE_PORT[1], {"roll": 0, "b": "horn90_a.s2p"}], ROLLED, "is not co-polar with it"),
    ],
)
def test_sweeps_that_cannot_give_a_result_are_refused(calibration, entries, complaint, tmp_path):
    with pytest.raises(rangectl.InputError, match=complaint):
        run_with(tmp_path, calibration, entries)
