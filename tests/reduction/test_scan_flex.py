import numpy as np

from tests.chambers import codes, finding
from tests.plans import NOISY, assert_right, run_plan
from tests.reduction.test_far_field import SMALL, error_db, mounted

FLEXING = {"range.simulation.flex": {"phase": 10, "gain": 0.3}}


def test_each_roll_of_a_scan_is_freed_of_the_flex(tmp_path):
    scan = {"measurement.scan": {"azimuth": [0, 20], "roll": [-180, 0, 135]}}
    summary = run_plan(tmp_path, FLEXING, scan)
    assert codes(summary) == ["flex-taken-out"]
    assert_right(summary.run)


def test_a_flexing_cable_does_not_spoil_a_transform(tmp_path):
    assert error_db(run_plan(tmp_path, SMALL, FLEXING).run).max() < -80


def test_unless_the_antenna_has_a_null_on_boresight(tmp_path):
    upright = mounted(dipoles=[{"direction": [0, 0, 1], "position": [0, 0, 0]}])
    summary = run_plan(tmp_path, SMALL, upright, FLEXING, NOISY)
    assert finding(summary, "flex-in-scan").binds
    assert np.isnan(summary.outcome.key_results[0].gain_dbi or np.nan)
