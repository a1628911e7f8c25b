"""Bounds that are lines, on far fields whose levels are simple formulas."""

import numpy as np
import pytest

from rangectl.limits.curves import envelopes
from rangectl.model.components import Components
from rangectl.model.field import Field, GainScale, in_memory
from rangectl.model.positions import Positions
from rangectl.model.quantities import Needs, columns_of
from rangectl.plan.measurement import Measurement
from tests.patterns import checks

FREQUENCY_HZ = np.array([1e9, 2e9, 3e9, 4e9, 5e9])
CUT = np.arange(-90.0, 91, 5)


def far_field(azimuth=CUT, roll=0.0, skew=0.0, measured=None):
    """Right-hand: 20 dBic at 1 GHz, 1 dB more for each GHz, and 0.5 dB less for each degree.

    Toward positive azimuth at roll 0 it is `skew` dB higher. The left hand is −40 dBic throughout.
    """
    azimuth, roll = (each.ravel() for each in np.meshgrid(azimuth, roll))
    signed = ((azimuth + 180) % 360 - 180) * np.cos(np.radians(roll)).round()
    angle_db = -0.5 * np.abs((azimuth + 180) % 360 - 180) + skew * (signed > 0)
    right = 10 ** ((19 + FREQUENCY_HZ / 1e9 + angle_db[:, None]) / 20) + 0j
    flags = np.zeros(right.shape, np.uint16)
    columns = columns_of(
        Components((right, np.full_like(right, 0.01j)), flags, "right"), Needs.GAIN
    )
    return Field(
        "beam",
        FREQUENCY_HZ,
        Positions.listed(np.c_[azimuth, 0 * azimuth, roll]),
        np.ones(len(roll), bool) if measured is None else measured,
        "right",
        GainScale.ISOTROPIC,
        tuple(columns),
        in_memory(columns),
    )


def judged(limit, field=None):
    return checks(limit, far_field() if field is None else field)


def margin(limit, field=None):
    (check,) = judged(limit, field)
    assert check.passed == (check.margin >= 0)
    return pytest.approx(check.margin, abs=1e-3)


ON_AXIS = {"region": {"cone": 0}}


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        pytest.param([["1 GHz", 19], ["5 GHz", 23.5]], 0.5, id="at an end"),
        pytest.param([["1 GHz", 10], ["2.5 GHz", 25], ["5 GHz", 10]], 0, id="between points"),
        pytest.param([["2 GHz", 22], ["4 GHz", 20]], -1, id="only between its ends"),
        pytest.param([[1e9, 0], [3e9, 0], [3e9, 22.5], [5e9, 22.5]], -0.5, id="a step up"),
        pytest.param([[1e9, 0], [3e9, 22.5], [3e9, 0], [5e9, 0]], -0.5, id="a step down"),
    ],
)
def test_a_line_over_frequency(points, expected):
    (check,) = judged(ON_AXIS | {"gain": {"min": {"frequency": points}}})
    assert check.margin == pytest.approx(expected, abs=1e-3)


def test_a_logarithmic_line_is_the_usual_envelope():
    line = {"theta": [[10, "4 dBic"], [100, "-21 dBic"]], "log": True}
    theta = CUT[CUT >= 10]
    expected = (29 - 25 * np.log10(theta) - (24 - 0.5 * theta)).min()
    assert expected == margin({"gain": {"max": line}, "region": {"cone": 90}})


def test_a_level_is_taken_against_the_peak_of_its_own_frequency():
    assert margin({"copolar_level": {"max": {"theta": [[20, -9], [90, -30]]}}}) == 1
    assert margin({"copolar_level": {"min": -12}, "region": {"cone": 20}}) == 2
    assert margin({"crosspolar_level": {"max": -55}}) == 5


@pytest.mark.parametrize(
    "scan",
    [
        pytest.param({"azimuth": CUT}, id="a cut"),
        pytest.param({"azimuth": CUT % 360}, id="read as 0 to 360"),
        pytest.param({"azimuth": CUT[CUT >= 0], "roll": [0, 180]}, id="two halves"),
    ],
)
def test_a_line_over_azimuth_knows_its_two_sides(scan):
    """The high side is 0.75 dB over at 5°. Taken for the other side, it would be 1 dB over."""
    line = {"azimuth": [[-60, "-9 dBic"], [0, 21], [60, -6]]}
    limit = {"gain": {"max": line}, "band": [1e9, 1e9], "region": {"roll": [0, 0]}}
    assert margin(limit, far_field(**scan)) == 1
    assert margin(limit, far_field(**scan, skew=2)) == -0.75


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ({"theta": [[20, 0], [120, 0]]}, "reaches only 90°"),
        ({"azimuth": [[-120, 0], [-20, 0]]}, "does not cover the region's azimuth"),
        ({"frequency": [[2e9, 0], [6e9, 0]]}, "does not cover the band"),
        (
            {"theta": [[20, 0], [41, 0], [41, -60], [44, -60], [44, 0], [90, 0]]},
            "no result lies on the line from 41° to 44°",
        ),
        (
            {"azimuth": [[20, 0], [41, 0], [42, -60], [43, -60], [44, 0], [90, 0]]},
            "no result lies on the line from 42° to 43°",
        ),
    ],
)
def test_what_was_not_measured_does_not_pass(line, why):
    (check,) = judged({"copolar_level": {"max": line}})
    assert (check.passed, check.undecided, check.margin >= 0) == (False, True, True)
    assert why in check.message


@pytest.mark.parametrize(
    ("points", "region", "expected"),
    [
        ([[-90, 0], [-10, 0], [-10, 30], [90, 30]], [0, 360], -15),
        ([[0, 30], [320, 30], [320, 0], [350, 0], [350, 30], [360, 30]], [-60, 60], -15),
        ([[-180, 0], [-120, -30], [-90, -30], [-90, 0], [180, 0]], [90, 270], -5),
    ],
)
def test_a_region_and_a_line_may_overlap_in_two_arcs(points, region, expected):
    line = {"azimuth": [[angle, f"{level} dBic"] for angle, level in points]}
    limit = {"gain": {"max": line}, "band": [1e9, 1e9], "region": {"azimuth": region}}
    (check,) = judged(limit, field := far_field(np.arange(-180.0, 180, 2)))
    assert check.margin == pytest.approx(expected, abs=1e-3)
    # With room to spare it passes, so no part of the line is thought to lack results.
    raised = {"azimuth": [[angle, f"{level + 20} dBic"] for angle, level in points]}
    assert judged(limit | {"gain": {"max": raised}}, field)[0].passed


@pytest.mark.parametrize("region", [{"cone": 90}, {"azimuth": [-90, 90]}])
def test_a_region_chooses_a_part_of_a_line(region):
    line = {"theta": [[20, -9], [180, -9]]}
    assert margin({"copolar_level": {"max": line}, "region": region}) == 1


def test_a_line_off_boresight_needs_no_cut_through_boresight():
    limit = {"gain": {"max": {"theta": [[30, "10 dBic"], [90, "10 dBic"]]}}}
    assert margin(limit, far_field(CUT[CUT >= 30])) == 1


def test_an_unfinished_scan_has_no_peak_to_judge_against():
    (check,) = judged({"copolar_level": {"max": -50}}, far_field(measured=CUT < -40))
    assert (check.passed, check.undecided, check.margin) == (False, True, None)


def test_each_bound_is_judged_where_it_applies():
    low, high = judged({"gain": {"min": {"theta": [[0, 19], [10, 13]]}, "max": 30}})
    assert [each.name for each in (low, high)] == ["limit 1 gain min", "limit 1 gain max"]
    assert [low.margin, high.margin] == pytest.approx([1, 6], abs=1e-3)


def test_a_figure_can_have_a_line_over_frequency():
    (check,) = judged({"peak_gain": {"min": {"frequency": [[2e9, 20], [4e9, 23.25]]}}})
    assert check.margin == pytest.approx(-0.25, abs=1e-3)
    assert check.bands_hz == ((4e9, 4e9),)
    assert "4 GHz, against 23.25 dBi" in check.message and "1 of 3" in check.message


def test_the_curve_of_a_limit_is_its_worst_result_at_each_place():
    line = {"theta": [[20, "15 dBic"], [40, 15], [40, 5], [180, 5]]}
    limits = [{"gain": {"max": line}}, {"gain": {"min": 0}, "region": {"cone": 10}}]
    config = Measurement(aut={"name": "beam"}, limits=limits)
    over_theta, over_frequency = envelopes(config, far_field(skew=1), np.arange(5))
    assert over_theta.highest == pytest.approx(25 - 0.5 * np.arange(20, 91, 5), abs=1e-3)
    ((places, values),) = over_theta.bounds()
    assert (list(places), list(values)) == (pytest.approx([20, 40, 40, 90]), [15, 15, 5, 5])
    assert over_frequency.lowest == pytest.approx([15, 16, 17, 18, 19], abs=1e-3)
