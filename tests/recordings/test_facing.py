"""A recorded standard is read where it faces the probe."""

import numpy as np
import pytest

import rangectl
from tests.formats.saved import HORN, plan_of, refusal, save, stage_of
from tests.plans import columns

TURN = np.arange(0, 360, 5)


def beam_db(azimuths, facing, width=60):
    return -20 - np.minimum(12 * (((azimuths - facing + 180) % 360 - 180) / width) ** 2, 30)


def plan_with(folder, azimuths, horn_db, **keys):
    """The antenna peaks 3 dB below a horn of 10 dBi."""
    for name, at, levels in (("horn", azimuths, horn_db), ("unit", TURN, beam_db(TURN, 90) - 3)):
        rows = "".join(f"{a},2,{db:.3f}\n" for a, db in zip(at, levels, strict=True))
        save(folder, {f"{name}.csv": f"Theta (deg),Frequency (GHz),Magnitude (dB)\n{rows}"})
    calibration = {"standard": HORN, "recorded": "horn.csv"} | keys
    return plan_of(folder, "unit.csv", calibration, {"gain_only": True})


def standard_db(plan):
    return 20 * np.log10(np.abs(stage_of(plan, "calibration").sweeps).max())


def test_the_standards_own_pattern_shows_where_it_faces_the_probe(tmp_path):
    """The case standard-peak-off-boresight."""
    summary = rangectl.run(plan_with(tmp_path, TURN, beam_db(TURN, 90)), tmp_path / "run.h5")
    assert columns(summary.run).gain_dbi.max() == pytest.approx(7, abs=1e-3)


@pytest.mark.parametrize("facing", [15, 180, 355, 270])
def test_so_at_any_angle(facing, tmp_path):
    assert standard_db(plan_with(tmp_path, TURN, beam_db(TURN, facing, 30))) == pytest.approx(-20)


def test_ripple_does_not_draw_a_standard_off_boresight(tmp_path):
    azimuths = np.arange(-60, 61)
    levels_db = beam_db(azimuths, 0) + 0.3 * np.sin(azimuths / 2)
    assert standard_db(plan_with(tmp_path, azimuths, levels_db)) == pytest.approx(-20)


UNCLEAR = {
    "two lobes": (TURN, np.maximum(beam_db(TURN, 90), beam_db(TURN, 270))),
    "at the edge": (TURN[:19], beam_db(TURN[:19], 90)),
    "between samples": (TURN[::6], beam_db(TURN[::6], 100)),
    "one position": (TURN[18:19], [-20]),
}


@pytest.mark.parametrize("name", UNCLEAR)
def test_where_it_does_not_the_refusal_names_the_key(name, tmp_path):
    azimuths, levels_db = UNCLEAR[name]
    assert "`at: {azimuth: 90}`" in refusal(plan_with(tmp_path, azimuths, levels_db))
    plan = plan_with(tmp_path, azimuths, levels_db, at={"azimuth": 90})
    assert standard_db(plan) == pytest.approx(max(levels_db), abs=1e-3)


def test_the_key_must_name_a_recorded_position(tmp_path):
    plan = plan_with(tmp_path, TURN, beam_db(TURN, 90), at={"theta": 92})
    assert "no position is where `at` says" in refusal(plan)
    live = plan_of(tmp_path, "unit.csv", {"standard": HORN, "at": {"azimuth": 90}})
    assert "`offset`" in refusal(live)


def test_the_rolls_of_a_standard_off_boresight_are_its_orientations(tmp_path):
    fields = {(0, "a"): 1, (0, "b"): 0.01, (90, "a"): 0.02, (90, "b"): -0.98}
    rows = (
        f"2e9,{a},{roll},{port},{z * 10 ** (beam_db(a, 90) / 20)},{z / 1e6}\n"
        for a in TURN
        for (roll, port), z in fields.items()
    )
    save(tmp_path, {"horn.csv": "f,az,roll,port,re,im\n" + "".join(rows)})
    (tmp_path / "plan.yaml").write_text(f"calibration: {{standard: {HORN}, recorded: horn.csv}}")
    stage = stage_of(tmp_path / "plan.yaml", "calibration")
    assert stage.commanded_deg.tolist() == [[0, 0, 0], [0, 0, 90]]
    assert stage.sweeps.real.ravel() == pytest.approx([0.1, 0.001, 0.002, -0.098])


@pytest.mark.parametrize("keys", [{}, {"at": {"azimuth": 90}}, {"at": {"theta": 90, "phi": -90}}])
def test_a_standard_that_lies_across_the_roll_axis_is_read_at_one_roll(keys, tmp_path):
    plan = plan_with(tmp_path, [], [], **keys)
    theta, phi = np.mgrid[0:181:15, 0:360:15].reshape(2, -1)
    levels_db = -20 - 15 * (1 + np.sin(np.radians(theta)) * np.sin(np.radians(phi)))
    rows = map("2e9,{},{},{:.3f}\n".format, theta, phi, levels_db)
    save(tmp_path, {"horn.csv": "f,theta,phi,Level (dB)\n" + "".join(rows)})
    assert stage_of(plan, "calibration").sweeps.ravel() == pytest.approx([0.1])
