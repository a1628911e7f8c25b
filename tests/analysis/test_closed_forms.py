"""Figures of patterns whose answers are known in closed form."""

import numpy as np
import pytest
from scipy.special import j1

from rangectl.model.from_fields import far_field_of
from rangectl.model.positions import Positions
from tests.patterns import (
    X,
    Y,
    Z,
    components,
    cosine,
    dipole,
    figures,
    huygens,
    moved,
    on_ludwig_axes,
    pattern,
    shaped,
    sphere,
)

E_PLANE = "azimuth at roll 0"


def ratio(row, name="directivity_dbi"):
    return 10 ** (row.values[name] / 10)


def half_wave(toward):
    cos = toward[:, 2]
    return dipole(Z)(toward) * (np.cos(np.pi / 2 * cos) / np.maximum(1 - cos**2, 1e-12))[:, None]


def ten_sources(along):
    def factor(toward):
        return np.exp(1j * np.pi * np.outer(toward @ along, np.arange(10) - 4.5)).sum(1)

    return shaped(factor)


@pytest.mark.parametrize("axis", [X, Z], ids=["x", "z"])
def test_a_short_dipole(axis):
    rows = figures(pattern(dipole(axis), *sphere(5, 15)))
    assert ratio(rows[""]) == pytest.approx(1.5, rel=1e-6)
    assert rows[""].values["efficiency_db"] == pytest.approx(0, abs=1e-5)
    assert rows[""].values["front_to_back_db"] == pytest.approx(0, abs=1e-5)
    assert rows[E_PLANE].values["beamwidth_deg"] == pytest.approx(90, abs=1e-3)
    assert "sidelobe_db" not in rows[""].values
    assert not rows[""].notes


@pytest.mark.parametrize("source", [dipole(X), dipole(Z), huygens((X - 1j * Y) / 2**0.5)])
@pytest.mark.parametrize("offset_m", [(0.01, -0.02, 0.03), (-0.35, 0.2, -0.6)])
def test_a_source_that_is_moved_has_its_phase_centre_there(source, offset_m):
    whole = figures(pattern(moved(source, np.array(offset_m)), *sphere(3)), all_cuts=False)[""]
    assert [whole.values[f"phase_center_{a}_m"] for a in "xyz"] == pytest.approx(offset_m, abs=1e-6)
    assert whole.values["phase_center_residual_deg"] < 1e-3


def test_the_two_planes_of_an_astigmatic_beam_have_their_own_phase_centres():
    k = 2 * np.pi / 0.0999308

    def front(toward):
        share = toward[:, 0] ** 2 / np.maximum(1 - toward[:, 2] ** 2, 1e-30)
        return np.exp(1j * k * (toward[:, 2] - 1) * (0.02 * share - 0.01 * (1 - share)))

    rows = figures(pattern(shaped(front), *sphere(2, 15, to=40)), cone_deg=30)
    assert rows[E_PLANE].values["phase_center_z_m"] == pytest.approx(0.02, abs=1e-6)
    assert rows["azimuth at roll 90"].values["phase_center_z_m"] == pytest.approx(-0.01, abs=1e-6)
    assert rows[""].values["phase_center_residual_deg"] > 1
    assert rows[""].values["phase_center_cone_deg"] == 30
    assert "phase_center_y_m" in rows[E_PLANE].reasons
    assert {"phase_center_x_m", "phase_center_y_m"} <= set(rows["azimuth at roll 45"].reasons)


def test_a_half_wave_dipole():
    rows = figures(pattern(half_wave, *sphere(5, 45)))
    assert ratio(rows[""]) == pytest.approx(1.640922, rel=1e-6)
    widths = [row.values["beamwidth_deg"] for cut, row in rows.items() if cut]
    assert widths == pytest.approx([78.078] * 4, abs=2e-3)


def test_a_huygens_source():
    rows = figures(pattern(huygens(), *sphere(5, 45)))
    assert ratio(rows[""]) == pytest.approx(3, rel=1e-6)
    assert rows[E_PLANE].values["beamwidth_deg"] == pytest.approx(131.060, abs=1e-3)
    assert rows[E_PLANE].reasons["sidelobe_db"].code == "no-sidelobe"
    assert rows[""].values["front_to_back_db"] > 200


@pytest.mark.parametrize("exponent", [4, 10, 60])
def test_a_cosine_beam(exponent):
    rows = figures(pattern(cosine(exponent), *sphere(2, 45)), cone_deg=21)
    width_deg = 2 * np.degrees(np.arccos(2 ** (-1 / exponent)))
    assert ratio(rows[""]) == pytest.approx(2 * (exponent + 1), rel=1e-5)
    assert rows[E_PLANE].values["beamwidth_deg"] == pytest.approx(width_deg, abs=3e-3)
    within = 100 * (1 - np.cos(np.radians(21)) ** (exponent + 1))
    assert rows[""].values["beam_efficiency_percent"] == pytest.approx(within, abs=1e-3)


def test_a_13_dbi_beam_in_15_degree_steps_is_not_overstated():
    whole = figures(pattern(cosine(9), *sphere(15)))[""]
    assert whole.values["directivity_dbi"] == pytest.approx(10 * np.log10(20), abs=1e-4)


@pytest.mark.parametrize("along", [X, Z], ids=["x", "z"])
def test_ten_sources_half_a_wavelength_apart(along):
    rows = figures(pattern(ten_sources(along), *sphere(0.5, 4.5)), all_cuts=False)
    assert ratio(rows[""]) == pytest.approx(10, rel=1e-5)
    assert rows[E_PLANE].values["beamwidth_deg"] == pytest.approx(10.209, abs=2e-3)
    assert rows[E_PLANE].values["sidelobe_db"] == pytest.approx(-12.966, abs=2e-3)


def test_a_uniform_line():
    theta = np.arange(-60, 60.1, 0.125)
    cut = figures(pattern(shaped(lambda toward: np.sinc(20 * toward[:, 0])), theta, 0))[E_PLANE]
    width_deg = 2 * np.degrees(np.arcsin(1.39156 / (20 * np.pi)))
    assert cut.values["beamwidth_deg"] == pytest.approx(width_deg, abs=1e-3)
    assert cut.values["sidelobe_db"] == pytest.approx(-13.261, abs=2e-3)
    along_z = shaped(lambda toward: np.sinc(20 * toward[:, 2]))
    assert ratio(figures(pattern(along_z, *sphere(1, 45)))[""]) == pytest.approx(40, rel=0.006)


def test_a_uniform_disc():
    def airy(toward):
        u = np.maximum(20 * np.pi * np.hypot(toward[:, 0], toward[:, 1]), 1e-9)
        return 2 * j1(u) / u * np.sqrt(np.maximum(toward[:, 2], 0))

    rows = figures(pattern(shaped(airy), *sphere(0.25, 45)))
    width_deg = 2 * np.degrees(np.arcsin(1.61634 / (20 * np.pi)))
    assert ratio(rows[""]) == pytest.approx((20 * np.pi) ** 2, rel=0.012)
    assert rows[E_PLANE].values["beamwidth_deg"] == pytest.approx(width_deg, abs=2e-3)
    assert rows[""].values["sidelobe_db"] == pytest.approx(-17.570, abs=0.02)


def test_the_axial_ratio_beamwidth_of_a_turnstile():
    cut = figures(pattern(dipole((X - 1j * Y) / 2**0.5), np.arange(-80, 81), 0))[E_PLANE]
    width_deg = 2 * np.degrees(np.arccos(10 ** (-3 / 20)))
    assert cut.values["axial_ratio_beamwidth_deg"] == pytest.approx(width_deg, abs=0.02)


@pytest.mark.parametrize(
    ("thetas", "phis"),
    [
        (np.arange(-180, 181, 10), np.arange(0, 180, 10)),
        (np.arange(0, 360, 10), np.arange(-90, 91, 10)),
        (np.arange(0, 181, 10), np.arange(-180, 181, 10)),
        (np.arange(5, 180, 10), np.arange(0, 360, 10)),
        (np.r_[0:30:2, 30:181:5], np.arange(0, 360, 10)),
    ],
    ids=["whole cuts", "azimuth to 350", "closed turn", "no poles", "uneven"],
)
def test_directivity_does_not_depend_on_how_the_sphere_was_covered(thetas, phis):
    theta, phi = (each.ravel() for each in np.meshgrid(thetas, phis))
    whole = figures(pattern(huygens(), theta, phi), all_cuts=False)[""]
    assert whole.values["efficiency_db"] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("stack", ["azimuth-over-elevation", "elevation-over-azimuth"])
def test_a_raster_of_azimuth_and_elevation_can_be_a_whole_sphere(stack):
    around, up = (
        a.ravel() for a in np.meshgrid(np.arange(-180, 181, 10.0), np.arange(-90, 91, 10))
    )
    gain = 3 / 4 * (1 + np.cos(np.radians(around)) * np.cos(np.radians(up))) ** 2
    angles_deg = np.c_[around, up, 0 * up] if stack.startswith("az") else np.c_[up, around, 0 * up]
    jones = np.c_[np.sqrt(gain), 0 * gain][:, None] + 0j
    found = far_field_of("raster", np.array([3e9]), Positions.listed(angles_deg, stack), jones)
    assert ratio(figures(found, all_cuts=False)[""]) == pytest.approx(3, rel=1e-6)


def test_angles_that_scatter_as_read_back_still_give_a_directivity():
    theta, phi = sphere(10)
    scatter = np.random.default_rng(1).uniform(-0.05, 0.05, (2, len(theta)))
    whole = figures(pattern(huygens(), theta + scatter[0], phi + scatter[1]))[""]
    assert ratio(whole) == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize("noise", [1e-3, 1e-2])
@pytest.mark.parametrize("step", [1, 5])
def test_noise_makes_no_sidelobe_and_hides_none(noise, step):
    theta, random = np.arange(-180.0, 180, step), np.random.default_rng(3)

    def noisy(source, peak):
        jones = on_ludwig_axes(components(source, theta, 0 * theta), 0 * theta) / peak
        jones += noise * random.normal(size=(len(theta), 4)).view(complex) / 2**0.5
        angles_deg = np.c_[theta, 0 * theta, 0 * theta]
        return figures(
            far_field_of("noisy", np.array([3e9]), Positions.listed(angles_deg), jones[:, None])
        )[E_PLANE]

    assert "sidelobe_db" not in noisy(huygens(), 3**0.5).values
    # At a step of half the beamwidth, the lobe's top is only known to lie above its samples.
    cut = noisy(ten_sources(X), 10)
    least_db, most_db = cut.ranges["sidelobe_db"] if step == 5 else [cut.values["sidelobe_db"]] * 2
    assert least_db == pytest.approx(-12.966, abs=1)
    assert step == 1 or least_db < -12.966 < most_db


@pytest.mark.parametrize("steps", [(0.1, 45), (30, 0.1)])
def test_steps_that_are_finer_than_the_scatter_of_angles_give_a_directivity(steps):
    whole = figures(pattern(huygens(), *sphere(*steps)), all_cuts=False)[""]
    assert ratio(whole) == pytest.approx(3, rel=1e-6)
