import numpy as np
import pytest

import rangectl
from tests.plans import NOISY, THREE_ANTENNAS, columns, faults, run_plan, with_feed

CUT = {"measurement.scan": {"azimuth": [-60, 0, 60]}}
AHEAD = {"cone": 5}


def only_check(summary):
    (check,) = summary.findings["checks"]
    assert summary.exit_status == (0 if check["passed"] else 1)
    return check


MARGINS = [
    ({"axial_ratio": {"max": 3.5}}, 0.5),
    ({"axial_ratio": {"max": 2}}, -1),
    ({"gain": {"min": 10, "max": 11.25}}, 0.25),
    ({"gain": {"min": 12}}, -1),
    ({"tilt": {"min": 200, "max": 220}}, 5),
    ({"tilt": {"min": 80, "max": 100}}, -55),
    # An axial ratio r has circular components (r + 1) and (r − 1).
    ({"xpd": {"min": 15}}, 0.3402),
]


def test_each_limit_gives_its_worst_margin_and_a_failure_says_where(tmp_path):
    limits = [limit | {"region": AHEAD} for limit, _ in MARGINS]
    limits.append({"gain": {"min": 5}, "region": {"azimuth": [0, 90]}})
    summary = run_plan(tmp_path, CUT, {"measurement.limits": limits, "decision": "simple"})
    *ahead, wide = summary.findings["checks"]
    assert [each["margin"] for each in ahead] == pytest.approx([m for _, m in MARGINS], abs=1e-3)
    assert [each["passed"] for each in ahead] == [margin > 0 for _, margin in MARGINS]
    assert (summary.exit_status, wide["passed"]) == (1, False)
    assert [list(each) for each in wide["positions"]] == [[2, 2]]
    assert [list(each) for each in wide["bands_hz"]] == [[14e9, 16e9]]
    assert "azimuth 60°" in wide["message"] and "11 of 22" in wide["message"]


@pytest.mark.parametrize(("band", "passed"), [([14e9, 14.4e9], True), ([14e9, 15e9], False)])
def test_a_limit_holds_only_over_its_band(band, passed, tmp_path):
    table = [
        {"frequency": f, "axial_ratio": ratio, "tilt": 0, "sense": "left"}
        for f, ratio in ((14e9, 1), (16e9, 9))
    ]
    limits = {"measurement.limits": [{"axial_ratio": {"max": 3}, "band": band}]}
    assert only_check(run_plan(tmp_path, with_feed(table=table), limits))["passed"] == passed


def test_an_unresolved_sense_is_not_a_pass(tmp_path):
    almost_linear = with_feed(axial_ratio=90, tilt=0, sense="right")
    limits = {"measurement.limits": [{"sense": "right"}]}
    check = only_check(run_plan(tmp_path, NOISY, almost_linear, limits))
    assert (check["passed"], check["undecided"]) == (False, True)


def test_a_position_not_measured_is_not_a_pass(tmp_path):
    limits = {"measurement.limits": [{"sense": "right"}]}
    run = run_plan(tmp_path, CUT, limits, faults({"kind": "stalled_axis", "sweep": 15})).run
    (check,) = rangectl.reduce(run).findings["checks"]
    assert (check["code"], check["severity"]) == ("limit", "undecided")
    assert "11 of 33" in check["message"]


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ({"band": [17e9, 18e9]}, "does not cover this band"),
        ({"region": {"azimuth": [10, 20]}}, "no position of the scan"),
    ],
)
def test_a_limit_that_nothing_could_meet_is_refused_first(limit, cause, tmp_path):
    with pytest.raises(rangectl.InputError, match=cause):
        run_plan(tmp_path, CUT, {"measurement.limits": [limit | {"sense": "right"}]})


def test_a_check_antenna_passes_on_a_sound_range(tmp_path):
    expect = {"measurement.aut.expect": {"sense": "right", "axial_ratio": 3, "tilt": 25}}
    assert [each["passed"] for each in run_plan(tmp_path, expect).findings["checks"]] == [True] * 3


@pytest.mark.parametrize(
    ("mistake", "expect"),
    [
        ({"range.simulation.axes.roll.reversed": True}, {"sense": "right"}),
        ({"range.simulation.axes.roll.reversed": True}, {"tilt": 25}),
        ({"range.simulation.phase_sign": "reversed"}, {"sense": "right"}),
    ],
)
def test_a_mirrored_range_fails_its_check_antenna(mistake, expect, tmp_path):
    check = only_check(run_plan(tmp_path, mistake, {"measurement.aut.expect": expect}))
    assert (check["passed"], check["code"]) == (False, "mirrored")
    assert all(cause in check["message"] for cause in ("roll direction", "phase sign"))
    found = columns(tmp_path / "plan.h5")
    assert (found.sense == -128).all() and np.isnan(found.tilt_deg).all()


def test_a_rising_phase_empties_the_hands_of_three_antennas_too(tmp_path):
    reversed_ = {"range.simulation.phase_sign": "reversed", "sweep.points": 401}
    alone = {"three_antenna": THREE_ANTENNAS, "calibration": None, "measurement": None}
    found = columns(run_plan(tmp_path, reversed_, alone).run, "three_antenna")
    assert (found.sense == -128).all() and np.isfinite(found.axial_ratio_db).all()
