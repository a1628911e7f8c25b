"""Calibrations from earlier runs, and standards from tables."""

import numpy as np
import pytest

import rangectl
from tests.plans import (
    FEED,
    against_truth,
    assert_right,
    columns,
    command,
    run_plan,
)

HEADER = "frequency_hz,axial_ratio_db,tilt_deg,sense,gain_dbi\n"
FROM_TABLE = {"calibration.standard": {"name": "horn", "file": "horn.csv"}}
REUSE = {"calibration": {"use": "cal.h5"}}


@pytest.fixture
def calibration(tmp_path):
    return run_plan(tmp_path, {"measurement": None}, name="cal").run


def test_a_run_with_a_reused_calibration_stands_alone(calibration, tmp_path):
    summary = run_plan(tmp_path, REUSE)
    assert summary.findings["calibration"]["source"] == str(calibration)
    calibration.unlink()
    summary.results.unlink()
    rangectl.reduce(summary.run)
    assert_right(summary.run)


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"sweep.points": 21}, "11 points, 14 GHz to 16 GHz, not 21 points"),
        ({"sweep.power": -5}, "power is 0 dBm, not -5 dBm"),
        ({"range.receiver.parameter": "S12"}, "parameter is S21, not S12"),
        ({"range.switch.swapped": True}, "swapped"),
        ({"range.positioner.axes.roll.reversed": True}, "roll direction is normal, not reversed"),
    ],
)
def test_one_that_does_not_fit_is_refused_with_what_differs(
    change, difference, calibration, tmp_path
):
    with pytest.raises(rangectl.InputError, match=rf"plan.yaml:\d+: .*{difference}"):
        run_plan(tmp_path, REUSE, change)


def test_reduce_takes_another_runs_calibration(calibration, tmp_path):
    run = run_plan(tmp_path, {"calibration.standard.tilt": 5}).run
    assert against_truth(run).polarization_db.min() > -40
    assert command("reduce", run, "--calibration", calibration).status == 0
    assert_right(run)
    rangectl.export(run, tmp_path / "run.csv")
    assert_right(run)


def test_a_table_is_interpolated_across_vertical_and_through_linear(tmp_path):
    ends = [(14e9, 88, "right"), (16e9, -88, "left")]
    table = [{"frequency": f, "axial_ratio": 35, "tilt": t, "sense": s} for f, t, s in ends]
    (tmp_path / "horn.csv").write_text(HEADER + "".join(f"{f},35,{t},{s},16\n" for f, t, s in ends))
    antennas = {"range.simulation.antennas": [{"name": "horn", "gain": 16, "table": table}, FEED]}
    run = run_plan(tmp_path, FROM_TABLE, antennas).run
    assert against_truth(run).polarization_db.max() < -80
    np.testing.assert_allclose(columns(run).gain_dbi, 11, atol=1e-3)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("14.1e9,38,0,left,16\n16e9,38,0,left,16\n", "never extrapolated"),
        ("14e9,38,0,left,16\n16e9,38,80,left,16\n", "changes too much to interpolate"),
    ],
)
def test_a_table_is_not_stretched(rows, cause, tmp_path):
    (tmp_path / "horn.csv").write_text(HEADER + rows)
    with pytest.raises(rangectl.InputError, match=cause):
        run_plan(tmp_path, FROM_TABLE)
