import numpy as np
import pytest

from rangectl.polarization.flex import find_flex

PORTS = np.array([[1, 0.03 + 0.02j], [0.05j, 0.8]])
THREE, FOUR = [0.0, 45.0, 90.0], [0.0, 45.0, 90.0, 135.0]
NOISE = 1e-3


def found(rolls_deg, ports, log_g, tilt_deg=0, points=41, mark_deg=None, seed=0):
    rolls_deg, hz = np.array(rolls_deg), np.linspace(2e9, 3e9, points)
    angle = np.radians(tilt_deg - rolls_deg)
    still = np.stack([np.cos(angle), np.sin(angle)], -1) @ PORTS[:ports].T
    common = np.exp(log_g(rolls_deg[:, None], hz) - 2j * np.pi * hz * 20e-9)
    noise = np.random.default_rng(seed).normal(size=(len(angle), points, ports, 2)) @ [1, 1j]
    readings = still[:, None] * common[..., None] + NOISE * noise / np.sqrt(2)
    usable, variance = np.ones(points, bool), np.full(points, NOISE**2)
    return find_flex(readings, rolls_deg, hz, usable, variance, mark_deg=mark_deg)


SHAPES = {
    "linear": lambda roll, hz: (0.05 + 0.2j) * roll / 90 + 0 * hz,
    "sine": lambda roll, hz: 0.2j * np.sin(np.radians(roll)) * hz / 3e9,
    "square": lambda roll, hz: (0.03 - 0.3j) * (roll / 90) ** 2 * hz / 3e9,
    "there and back": lambda roll, hz: 0.2j * np.sin(np.radians(2 * roll)) + 0 * hz,
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("tilt_deg", [0, 45, 90])
@pytest.mark.parametrize("points", [1, 41])
def test_two_ports_show_flex_of_any_shape(shape, tilt_deg, points):
    flex = found(THREE, 2, SHAPES[shape], tilt_deg, points)
    true = SHAPES[shape](np.array(THREE)[:, None], np.linspace(2e9, 3e9, points))
    assert np.abs(flex.taken_out - true).max() < 8 * NOISE


@pytest.mark.parametrize("shape", ["linear", "sine", "square"])
@pytest.mark.parametrize("tilt_deg", [0, 45, 90])
@pytest.mark.parametrize("rolls_deg", [THREE, FOUR])
def test_one_port_follows_smooth_flex_and_bounds_the_rest(shape, tilt_deg, rolls_deg):
    if rolls_deg is THREE and tilt_deg == 45:
        assert found(rolls_deg, 1, SHAPES[shape], tilt_deg) is None
        return
    flex = found(rolls_deg, 1, SHAPES[shape], tilt_deg)
    error = flex.quarter_turn - SHAPES[shape](90, np.linspace(2e9, 3e9, 41))
    assert (np.abs(error.imag) < 2 * flex.sigma.imag + 2 * NOISE).all()
    assert rolls_deg is THREE or np.abs(error).max() < 0.04


@pytest.mark.parametrize(("rolls_deg", "ports"), [(THREE, 2), (FOUR, 1)])
def test_noise_is_not_taken_for_flex(rolls_deg, ports):
    trials = [found(rolls_deg, ports, lambda roll, _: 0 * roll, seed=seed) for seed in range(30)]
    assert np.sqrt(np.mean([np.abs(each.taken_out) ** 2 for each in trials])) < NOISE / 3


@pytest.mark.parametrize("rolls_deg", [[0.0, 90.0], [0.0, 90.0, 180.0]])
def test_two_polarizations_cannot_show_flex(rolls_deg):
    assert found(rolls_deg, 2, SHAPES["sine"]) is None


def test_gain_that_the_marks_explain_is_left_in_and_bounded():
    flex = found(THREE, 2, lambda roll, _: 0.02 * roll / 90, mark_deg=0.5)
    assert not flex.taken_out.real.any()
    assert (2 * flex.sigma.real > 0.02).all()


@pytest.mark.parametrize("size", [0.4, 2j])
def test_more_than_a_cable_can_change_is_left_for_the_residual(size):
    assert not found(THREE, 2, lambda roll, _: size * roll / 90).taken_out.any()
