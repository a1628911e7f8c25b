"""Melson and Anderson's equations (17) to (26), as printed, against the 2×2 system."""

import numpy as np
import pytest

from rangectl.polarization import ellipse, fast_method

ROLLS = np.array([0.0, 90.0])
COUNT = 200


def rho_of(jones):
    return (jones[..., 0] + 1j * jones[..., 1]) / (jones[..., 0] - 1j * jones[..., 1])


@pytest.fixture(scope="module")
def both():
    random = np.random.default_rng(17)

    def draw(*shape):
        return random.normal(size=shape) + 1j * random.normal(size=shape)

    response = (np.eye(2) + 0.15 * draw(COUNT, 2, 2)) * draw(COUNT, 2, 1)
    standard, antenna = np.array([1, 0]) + 0.1 * draw(COUNT, 2), draw(COUNT, 2)
    rolled = np.stack([standard[:, 1], -standard[:, 0]], -1)  # A quarter turn clockwise.
    v0, v90, vm = (np.einsum("fpc,fc->fp", response, e) for e in (standard, rolled, antenna))

    rho_std = rho_of(standard)
    q = v90 / v0  # (18)
    rho_a, rho_b = ((1 + 1j * q) / (rho_std[:, None] * (1 - 1j * q))).T  # (17)
    gamma_a, gamma_b, gamma_std = (np.arctan(np.abs(each)) for each in (rho_a, rho_b, rho_std))
    delta_ra, delta_rb, delta_std = -np.angle(rho_a), -np.angle(rho_b), np.angle(rho_std)
    cos, sin, exp = np.cos, np.sin, np.exp
    v_0 = v0[:, 1] / v0[:, 0]  # (19)
    k = (  # (20), (21)
        v_0
        * (
            cos(gamma_a) * cos(gamma_std)
            + sin(gamma_a) * sin(gamma_std) * exp(1j * (delta_std - delta_ra))
        )
        / (
            cos(gamma_b) * cos(gamma_std)
            + sin(gamma_b) * sin(gamma_std) * exp(1j * (delta_std - delta_rb))
        )
    )
    v_m = vm[:, 1] / vm[:, 0]  # (22)
    rho = (k * cos(gamma_b) - v_m * cos(gamma_a)) / (  # (23)
        v_m * sin(gamma_a) * exp(-1j * delta_ra) - k * sin(gamma_b) * exp(-1j * delta_rb)
    )
    size, delta = np.abs(rho), np.angle(rho)  # (24)
    paper = {
        "constants": (rho_a, rho_b, k),
        "rho": rho,
        "r": (size + 1) / (size - 1),  # (25)
        "tau": delta / 2,  # (26)
    }
    solved = fast_method.solve_direct(np.array([v0, v90]), standard, ROLLS)
    return paper, solved, fast_method.measure(solved, vm)


def test_the_ports_ratios_and_k_are_the_papers(both):
    paper, response, _ = both
    np.testing.assert_allclose(fast_method.paper_constants(response), paper["constants"], rtol=1e-9)


def test_the_antennas_ratio_is_the_papers(both):
    paper, _, jones = both
    np.testing.assert_allclose(rho_of(jones), paper["rho"], rtol=1e-9)


def test_axial_ratio_sense_and_tilt_are_the_papers(both):
    paper, _, jones = both
    found = ellipse.describe(jones)
    np.testing.assert_allclose(found.axial_ratio_db, 20 * np.log10(np.abs(paper["r"])), atol=1e-7)
    np.testing.assert_array_equal(found.sense, np.sign(paper["r"]))
    np.testing.assert_allclose(found.tilt_deg, np.degrees(paper["tau"]), atol=1e-7)
