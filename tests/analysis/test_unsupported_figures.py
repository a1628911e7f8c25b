"""A figure that a scan cannot support is empty, with the reason, and passes no limit."""

from dataclasses import replace

import numpy as np
import pytest

from rangectl.model.axes import POINTING, Axis
from rangectl.model.field import GainScale
from rangectl.model.flags import Flag
from rangectl.model.positions import Positions
from tests.patterns import (
    X,
    Y,
    Z,
    checks,
    cosine,
    dipole,
    figures,
    huygens,
    moved,
    pattern,
    shaped,
    sphere,
)

E_PLANE = "azimuth at roll 0"
CUT = np.arange(-90, 91)


def line(length, squint=0.0):
    return shaped(lambda toward: np.sinc(length * (toward[:, 0] - squint)))


def codes(row):
    return [each.code for each in row.notes]


def grid(thetas, phis):
    return (each.ravel() for each in np.meshgrid(thetas, phis))


@pytest.mark.parametrize(
    ("thetas", "phis", "reason"),
    [
        (np.arange(0, 171, 10), np.arange(0, 360, 10), "part-of-a-sphere"),
        (np.arange(0, 181, 10), np.arange(0, 181, 10), "part-of-a-sphere"),
        (np.arange(0, 181, 10), np.arange(0, 331, 10), "part-of-a-sphere"),
        (np.arange(0, 181, 1), [0, 45, 90], "part-of-a-sphere"),
        (np.r_[0:61:5, 120:181:5], np.arange(0, 360, 10), "part-of-a-sphere"),
        (np.arange(-180, 181, 1), [0], "part-of-a-sphere"),
        (np.arange(-180, 181, 1), [0, 90], "coarse-step"),
    ],
)
def test_directivity_and_efficiency_need_the_whole_sphere(thetas, phis, reason):
    whole = figures(pattern(huygens(), *grid(thetas, phis)), all_cuts=False)[""]
    assert whole.reasons["directivity_dbi"] == whole.reasons["efficiency_db"]
    assert whole.reasons["directivity_dbi"].code == reason
    assert not {"directivity_dbi", "efficiency_db", "efficiency_percent"} & set(whole.values)
    assert whole.values["peak_gain_dbi"] == pytest.approx(4.7712, abs=1e-4)


def test_whatever_the_step_a_directivity_is_right_or_left_empty():
    given = 0
    for exponent in (10, 60, 400):
        for step in (3, 6, 10, 15, 30):
            for tip in np.radians([0, 17, 44]):
                axis = np.array([np.sin(tip) * 0.8, np.sin(tip) * 0.6, np.cos(tip)])
                beam = shaped(lambda t, a=axis, n=exponent: np.maximum(t @ a, 0) ** (n / 2))
                whole = figures(pattern(beam, *sphere(step)), all_cuts=False)[""]
                if "directivity_dbi" not in whole.values:
                    assert whole.reasons["directivity_dbi"].code == "coarse-step"
                    continue
                given += 1
                error_db = abs(whole.values["directivity_dbi"] - 10 * np.log10(2 * exponent + 2))
                assert error_db < 0.11
    assert 20 <= given <= 30


def test_a_beam_that_is_narrower_than_the_step_has_no_width_and_no_sidelobe():
    cut = figures(pattern(line(10), CUT[::10], 0))[E_PLANE]
    assert cut.reasons["beamwidth_deg"] == cut.reasons["sidelobe_db"]
    assert cut.reasons["beamwidth_deg"].code == "coarse-step"


@pytest.mark.parametrize("scale", [GainScale.STANDARD, GainScale.RECEIVER, GainScale.UNKNOWN])
def test_with_no_absolute_gain_there_is_still_a_directivity(scale):
    whole = figures(pattern(lambda t: 7 * huygens()(t), *sphere(15), scale=scale))[""]
    assert whole.values["directivity_dbi"] == pytest.approx(4.7712, abs=1e-4)
    assert {"peak_gain_dbi", "efficiency_db"} <= set(whole.reasons) - set(whole.values)
    assert not whole.notes


def test_a_lobe_that_still_rises_at_the_end_of_the_cut_is_not_passed_over():
    def grating(toward):
        return np.exp(2j * np.pi * 0.95 * np.outer(toward[:, 0], np.arange(8))).sum(1)

    cut = figures(pattern(shaped(grating), CUT, 0))[E_PLANE]
    assert cut.reasons["sidelobe_db"].code == "sidelobe-at-edge"


def test_a_phase_that_turns_too_fast_for_the_step_gives_no_phase_centre():
    far = moved(huygens(), np.array([0.5, 0.3, 0]))
    whole = figures(pattern(far, *sphere(15)), all_cuts=False)[""]
    assert whole.reasons["phase_center_x_m"].code == "phase-not-spherical"


def flagged(far_field, position, flag):
    whole = far_field.loaded(np.arange(1))
    whole.read("flags")[position] = flag
    whole.read("gain_dbi")[position] = 40
    return whole


def test_a_wild_sample_is_no_peak_and_costs_no_directivity():
    whole = figures(flagged(pattern(huygens(), *sphere(15)), 30, Flag.wild_sample))[""]
    assert whole.values["directivity_dbi"] == pytest.approx(4.7712, abs=1e-4)


def judged(far_field, **limit):
    (check,) = checks(limit, far_field)
    return check


@pytest.mark.parametrize(
    ("limit", "margin"),
    [
        ({"directivity": {"min": "13 dBi"}}, 10 * np.log10(22) - 13),
        ({"peak_gain": {"max": 10}}, 10 - 10 * np.log10(22 * 0.64)),
        ({"efficiency": {"min": "70 %"}}, 10 * np.log10(64 / 70)),
        ({"efficiency": {"min": "-3 dB"}}, 3 + 10 * np.log10(0.64)),
        ({"beamwidth": {"min": 40, "max": 43}}, 43 - 42.175),
        ({"phase_center_z": {"min": "-5 mm", "max": "5 mm"}}, -0.015),
        ({"phase_center_residual": {"max": 2}}, 2),
    ],
)
def test_a_limit_on_a_figure_has_its_margin(limit, margin):
    source = moved(lambda toward: 0.8 * cosine(10)(toward), np.array([0, 0, 0.02]))
    check = judged(pattern(source, *sphere(3, 45)), **limit)
    assert check.margin == pytest.approx(margin, abs=2e-3)
    assert check.passed == (margin > 0)


def test_a_region_picks_the_cut_and_the_stretch_that_a_limit_is_on():
    fan = pattern(dipole(X), *sphere(5, 45))
    assert judged(fan, beamwidth={"max": 91}, region={"roll": [0, 0]}).passed
    assert not judged(fan, beamwidth={"max": 91}).passed
    assert judged(fan, beamwidth={"min": 300}, region={"roll": [90, 90]}).passed
    backed = shaped(lambda t: np.sinc(5 * t[:, 0]) * (1 + t[:, 2] / 2))
    whole = pattern(backed, np.arange(-180, 180), 0)
    assert judged(whole, sidelobe={"max": -12}).margin == pytest.approx(-12 + 9.542, abs=0.01)
    assert judged(whole, sidelobe={"max": -12}, region={"azimuth": [-90, 90]}).passed


def test_no_sidelobe_passes_only_if_the_cut_has_fallen_below_the_limit():
    assert judged(pattern(huygens(), np.arange(-180, 180), 0), sidelobe={"max": -60}).passed
    short = pattern(cosine(10), np.arange(-40, 41), 0)
    assert judged(short, sidelobe={"max": -10}).passed
    assert judged(short, sidelobe={"max": -20}).undecided


def test_a_missing_figure_never_passes():
    coarse = judged(narrow := pattern(cosine(400), *sphere(15)), directivity={"min": 0})
    assert (coarse.passed, coarse.undecided) == (False, True)
    why = figures(narrow)[""].reasons["directivity_dbi"]
    assert (why.code, why.message in coarse.message) == ("coarse-step", True)
    linear = pattern(huygens(), CUT, 0)
    assert not judged(linear, axial_ratio_beamwidth={"min": 1}).passed
    unfinished = replace(linear, measured=CUT < 80)
    assert judged(unfinished, peak_gain={"max": 10}).undecided


def test_a_band_that_runs_beyond_the_sweep_passes_for_as_much_as_was_seen():
    circular = pattern(huygens((X - 1j * Y) / 2**0.5), CUT, 0, (2e9, 2.5e9, 3e9))
    assert judged(circular, axial_ratio_bandwidth={"min": "900 MHz"}).passed
    assert judged(circular, axial_ratio_bandwidth={"min": "1.1 GHz"}).undecided


@pytest.mark.parametrize("step", [2, 3, 4, 5, 6, 8, 10])
def test_wherever_a_beam_lies_between_samples_its_width_is_right_or_left_empty(step):
    for squint in np.linspace(0, 0.1, 9):
        cut = figures(pattern(line(8, squint), np.arange(-60, 61, step), 0))[E_PLANE]
        edges = np.degrees(np.arcsin(squint + np.array([-0.442946, 0.442946]) / 8))
        if step <= 3 or "beamwidth_deg" in cut.values:
            assert cut.values["beamwidth_deg"] == pytest.approx(np.ptp(edges), rel=0.03)
        if "peak_gain_dbi" in cut.values:
            assert cut.values["peak_gain_dbi"] == pytest.approx(0, abs=0.15)
        else:
            assert (step >= 3, cut.reasons["peak_gain_dbi"].code) == (True, "peak-between-samples")


@pytest.mark.parametrize(
    ("thetas", "code"),
    [(np.arange(-10, 11), "peak-at-edge"), (np.arange(-60, 61, 10), "peak-between-samples")],
)
def test_a_highest_sample_that_may_miss_the_peak_meets_only_a_minimum(thetas, code):
    missed = pattern(line(8, 0.25), thetas, 0)
    assert judged(missed, peak_gain={"min": -30}).passed
    open_check = judged(missed, peak_gain={"max": -1})
    assert open_check.undecided
    whole = figures(missed)[""]
    assert whole.ranges["peak_gain_dbi"] == pytest.approx((missed.read("gain_dbi").max(), np.inf))
    assert ("peak_gain_dbi" in whole.values, whole.reasons["peak_gain_dbi"].code) == (False, code)


def test_a_dish_that_is_aimed_at_a_sample_keeps_its_peak_though_low_sidelobes_differ():
    def dish(toward):
        return np.sinc(40 * toward[:, 0]) ** 2 + 0.03 * toward[:, 0] + 0.005

    whole = figures(pattern(shaped(dish), np.arange(-2, 3) * 3.6, 0))[""]
    assert whole.values["peak_gain_dbi"] == pytest.approx(20 * np.log10(1.005), abs=0.01)


def test_a_beam_that_is_cross_polar_in_a_cut_is_measured_on_total_gain():
    def radial(toward):
        return dipole(Z)(toward) * np.maximum(toward[:, 2:], 0) ** 8

    widths = [
        row.values["beamwidth_deg"]
        for cut, row in figures(pattern(radial, *sphere(2, 15))).items()
        if cut
    ]
    assert np.ptp(widths) < 1e-4


def test_a_cut_beside_the_peak_has_its_sidelobes_held_against_the_patterns_peak():
    def array(toward):
        return np.sinc(5 * toward[:, 1]) * np.sinc(5 * toward[:, 2]) * (toward[:, 0] > 0)

    check = judged(pattern(shaped(array), *sphere(2)), sidelobe={"max": -13})
    assert check.margin == pytest.approx(0.261, abs=0.03)


def test_a_peak_on_the_seam_of_a_closed_cut_may_lie_between_samples_too():
    ahead = shaped(lambda t: np.sinc(4 * (t[:, 0] - 0.04)) * (1 + t[:, 2]))
    cut = figures(pattern(ahead, np.arange(0, 360, 5), 0))[E_PLANE]
    assert codes(cut) == ["peak-between-samples"]


def test_spheres_at_two_places_are_not_one_pattern():
    twice = pattern(huygens(), *np.tile(sphere(15, 45), 2))
    values = np.c_[twice.positions.values, np.repeat([0, 0.1], len(twice) // 2)]
    positions = Positions.listed(values, axes=(*POINTING, Axis("x", "m")))
    rows = figures(replace(twice, positions=positions))
    for key in ("directivity_dbi", "efficiency_db", "front_to_back_db", "phase_center_z_m"):
        assert key not in rows[""].values
        assert rows[""].reasons[key].code == "several-places"
    for cut in (E_PLANE, f"{E_PLANE} x 0.1 m"):
        assert rows[cut].values["beamwidth_deg"] == pytest.approx(131.06, abs=0.01)


@pytest.mark.parametrize(("least", "margin_hz"), [("0.9 GHz", 0.1e9), ("1.2 GHz", -0.2e9)])
def test_a_band_within_the_sweep_has_a_margin(least, margin_hz):
    frequency_hz = np.linspace(2e9, 4e9, 41)
    circular = pattern(huygens((X - 1j * Y) / 2**0.5), CUT, 0, frequency_hz)
    columns = {name: circular.read(name) for name in circular.columns}
    columns["axial_ratio_db"][:] = np.abs(frequency_hz - 3e9) * 6e-9
    check = judged(circular.holding(columns), axial_ratio_bandwidth={"min": least})
    assert (check.passed, check.margin) == (margin_hz > 0, pytest.approx(margin_hz, rel=1e-3))
