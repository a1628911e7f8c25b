"""Sidelobes are sought over the whole pattern, and widths are in planes through the beam's axis."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import rangectl
from rangectl.model.from_fields import far_field_of
from rangectl.model.positions import Positions
from tests.patterns import X, Y, Z, checks, dipole, figures, pattern, shaped, sphere, spherical_axes
from tests.plans import command

TAPER = np.array([0.2622, 0.5187, 0.8120, 1, 1, 0.8120, 0.5187, 0.2622])
STACKS = ("azimuth-over-elevation", "elevation-over-azimuth")
PLANES = ("plane of steering", "across the plane of steering", "narrowest plane", "widest plane")


def array(theta_deg, phi_deg, spacing=0.5, rows=8):
    """Return the amplitude of an array that is tapered along x, and even along y."""
    aim = spherical_axes(theta_deg, phi_deg)[0]

    def amplitude(toward):
        along = [
            np.cos(2 * np.pi * spacing * np.multiply.outer(u, np.arange(n) - (n - 1) / 2))
            for u, n in ((toward[..., 0] - aim[0], 8), (toward[..., 1] - aim[1], rows))
        ]
        return np.abs((1.2 + toward[..., 2]) ** 2 * (along[0] @ TAPER) * along[1].sum(-1))

    return amplitude


def truth(amplitude):
    """Return the second-highest top on a fine grid of u and v, and the width in each plane."""
    u, v = np.mgrid[-1:1:0.005, -1:1:0.005]
    toward = np.stack([u, v, np.sqrt(np.maximum(1 - u**2 - v**2, 0))], -1)
    level = amplitude(toward) * (u**2 + v**2 < 1)
    is_top = np.all([level > np.roll(level, way, (0, 1)) for way in ((0, 1), (1, 0), (1, 1))], 0)
    is_top &= np.all([level >= np.roll(level, w, (0, 1)) for w in ((0, -1), (-1, 0), (-1, -1))], 0)
    is_top &= (level >= np.roll(level, (1, -1), (0, 1))) & (level > np.roll(level, (-1, 1), (0, 1)))
    *_, second, peak = np.sort(level[is_top])
    axis = toward[level == peak][0]
    across = np.cross(Z, axis) / np.hypot(*axis[:2])

    def edge(turn):
        way = np.cos(turn) * np.cross(across, axis) + np.sin(turn) * across
        angles = np.radians(np.arange(0, 90.0))

        def excess(angle):
            toward = np.multiply.outer(np.cos(angle), axis) + np.multiply.outer(np.sin(angle), way)
            return amplitude(toward) - peak / 2**0.5

        return np.degrees(brentq(excess, 0, angles[(excess(angles) < 0).argmax()]))

    widths = [edge(turn) + edge(turn + np.pi) for turn in np.radians(np.arange(0, 180, 10))]
    return 20 * np.log10(second / peak), [widths[0], widths[9], min(widths), max(widths)]


def scanned(amplitude, angles_deg, stack=STACKS[0], noise=0.0):
    positions = Positions.listed(np.array(angles_deg, float), stack)
    jones = np.outer(level := amplitude(positions.toward), [1, 0]) / level.max()
    jones = jones + noise * np.random.default_rng(1).normal(size=(len(level), 4)).view(complex)
    return far_field_of("array", np.array([3e9]), positions, jones[:, None], copolar=0.0)


def raster(azimuths, elevations, rolls):
    return np.stack(np.meshgrid(azimuths, elevations, rolls), -1).reshape(-1, 3)


SCANS = {
    "sphere": (raster(np.r_[0:181:3], 0, np.r_[0:360:3]),),
    "hemisphere": (raster(np.r_[0:91:2], 0, np.r_[-180:181:4]),),
    "whole cuts": (raster(np.r_[-90:91:3], 0, np.r_[0:180:3]),),
    "raster": (raster(np.r_[-90:91:3], np.r_[-90:91:3], 0),),
    "other stack, rolled": (raster(np.r_[-90:91:3], np.r_[-90:91:3], 20), STACKS[1]),
}


@pytest.mark.parametrize("aim", [(30, 0), (22, 131), (46, 265)])
def test_a_steered_beam_on_any_grid(aim):
    sidelobe_db, widths_deg = truth(amplitude := array(*aim))
    for name, scan in SCANS.items():
        rows = figures(scanned(amplitude, *scan), all_cuts=False)
        assert rows[""].values["sidelobe_db"] == pytest.approx(sidelobe_db, abs=0.15), name
        found = [rows[each].values["beamwidth_deg"] for each in PLANES]
        assert found == pytest.approx(widths_deg, rel=0.015), name
        through = [r.values["beamwidth_deg"] for cut, r in rows.items() if cut and r.is_in_beam]
        assert 0.97 * widths_deg[2] < min(through) <= max(through) < 1.03 * widths_deg[3], name


@pytest.mark.parametrize("step", [5, 6, 7.5])
def test_a_step_that_may_miss_the_first_nulls_gives_no_lower_sidelobe(step):
    for aim in ((13, 28), (13.3, 28.4), (9, 200), (17, 110)):
        field = scanned(amplitude := array(*aim), raster(np.r_[0:91:step], 0, np.r_[0:360:step]))
        whole, sidelobe_db = figures(field, all_cuts=False)[""], truth(amplitude)[0]
        if step == 5:
            assert whole.values["sidelobe_db"] == pytest.approx(sidelobe_db, abs=0.5)
        else:
            assert (
                whole.ranges["sidelobe_db"][0] < sidelobe_db + 0.5 < whole.ranges["sidelobe_db"][1]
            )


def test_a_lobe_of_noise_beside_a_narrow_beam_is_no_sidelobe():
    field = scanned(
        lambda t: (1 + t[:, 2]) ** 20, raster(np.r_[0:181:10], 0, np.r_[0:360:10]), noise=1e-3
    )
    assert figures(field)[""].reasons["sidelobe_db"].code == "no-sidelobe"


def test_a_grating_lobe_is_a_sidelobe():
    amplitude = array(25, 50, spacing=0.95)
    whole = figures(scanned(amplitude, raster(np.r_[0:91:2], 0, np.r_[0:360:2])), all_cuts=False)[
        ""
    ]
    assert whole.values["sidelobe_db"] == pytest.approx(truth(amplitude)[0], abs=0.15)
    assert whole.values["sidelobe_db"] > -4


def test_a_curved_fan_is_one_lobe():
    fan = scanned(array(30, 40, rows=1), *SCANS["sphere"])
    assert figures(fan, all_cuts=False)[""].values["sidelobe_db"] < -25


@pytest.mark.parametrize("noise", [0, 1e-3, 1e-2])
@pytest.mark.parametrize("axis", [X, Y, Z, np.array([0.48, 0.36, 0.8])], ids=[*"xyz", "tilted"])
def test_a_dipoles_ring_is_no_sidelobe(axis, noise):
    def amplitude(toward):
        return np.linalg.norm(dipole(axis)(toward), axis=-1)

    field = scanned(amplitude, raster(np.r_[0:181:5], 0, np.r_[0:360:5]), noise=noise)
    rows = figures(field)
    assert rows[""].reasons["sidelobe_db"].code == "no-sidelobe"
    widths = [r.values.get("beamwidth_deg", 360) for r in rows.values() if r.is_in_beam]
    assert min(widths) == pytest.approx(90, abs=0.2 + 700 * noise)


@pytest.mark.parametrize("scan", ["sphere", "raster"])
def test_a_conical_beam_has_one_width_and_its_other_side_is_no_sidelobe(scan):
    def cone(toward):
        theta_deg = np.degrees(np.arccos(np.clip(toward[:, 2], -1, 1)))
        return np.abs(np.sinc((theta_deg - 40) / 16)) * (1 + 0.02 * toward[:, 0])

    field = scanned(cone, *SCANS[scan])
    for row in figures(field, all_cuts=False).values():
        if row.is_in_beam and "sidelobe_db" in row.values:
            assert row.values["sidelobe_db"] == pytest.approx(-13.26, abs=0.3)
    assert checks({"beamwidth": {"min": 13.8, "max": 14.8}}, field)[0].passed
    assert checks({"sidelobe": {"max": -13}}, field)[0].passed


def test_noise_leaves_a_steered_beams_figures():
    sidelobe_db, widths_deg = truth(amplitude := array(22, 131))
    rows = figures(scanned(amplitude, *SCANS["sphere"], noise=0.005), all_cuts=False)
    assert rows[""].values["sidelobe_db"] == pytest.approx(sidelobe_db, abs=0.6)
    assert [rows[e].values["beamwidth_deg"] for e in PLANES] == pytest.approx(widths_deg, rel=0.04)


def test_a_lobe_counts_though_it_is_only_a_shoulder_in_another_plane():
    def filled(toward):
        u = 6 * np.hypot(toward[:, 0], toward[:, 1])
        return np.hypot(
            np.sinc(u), 0.6 * (6 * toward[:, 0] / np.maximum(u, 1e-9)) ** 4 * u / (2 + u**2)
        )

    field = scanned(filled, raster(np.r_[0:91], 0, np.r_[0:360:10]))
    whole, *cuts = figures(field).values()
    highest_db = max(each.values.get("sidelobe_db", -99) for each in cuts)
    assert highest_db > -13.3
    assert whole.values["sidelobe_db"] == pytest.approx(highest_db, abs=0.1)
    assert figures(field, all_cuts=False)[""].values == whole.values


def test_a_few_cuts_show_a_lobe_beside_the_beams_own_cut():
    def two(toward):
        return (
            np.maximum(toward @ [0.5, 0, 0.866], 0) ** 60
            + 0.3 * np.abs(toward @ [0, 0.6, 0.8]) ** 80
        )

    field = scanned(two, raster(np.r_[-90:91:2], 0, [0, 90]))
    assert figures(field)[""].values["sidelobe_db"] == pytest.approx(-10.46, abs=0.02)


def test_cuts_too_far_apart_for_a_steered_beam_pass_no_limit():
    field = scanned(array(30, 0), raster(np.r_[0:91:2], 0, np.r_[0:360:20]))
    assert checks({"beamwidth": {"min": 16, "max": 20}}, field)[0].undecided
    assert checks({"sidelobe": {"max": -10}}, field)[0].undecided
    assert checks({"beamwidth": {"min": 16, "max": 20}, "region": {"roll": [0, 0]}}, field)[
        0
    ].passed


def test_a_cut_or_a_region_that_misses_the_beam_has_no_width():
    field = scanned(array(30, 0), *SCANS["sphere"])
    beside = figures(field, all_cuts=False)["azimuth at roll 90"]
    assert {beside.reasons[key].code for key in ("beamwidth_deg", "sidelobe_db")} == {
        "cut-off-peak"
    }
    assert checks({"beamwidth": {"min": 1}, "region": {"roll": [90, 90]}}, field)[0].undecided


def test_an_unfinished_scan_has_only_a_least_peak():
    field = scanned(array(30, 180), *SCANS["hemisphere"])
    whole = figures(replace(field, measured=field.phi_deg < 90), all_cuts=False)[""]
    assert {whole.reasons[key].code for key in ("peak_gain_dbi", "sidelobe_db")} == {
        "results-missing"
    }


def test_a_steered_beams_axial_ratio_beamwidth():
    axis = spherical_axes(40, 70)[0]

    def source(toward):
        apart_deg = np.degrees(np.arccos(np.clip(toward @ axis, -1, 1)))
        left = np.minimum(apart_deg / 25, 1.4) ** 2 * (10**0.15 - 1) / (10**0.15 + 1)
        hands = shaped(lambda _: 1 + 0 * left, X - 1j * Y), shaped(lambda _: left, X + 1j * Y)
        return sum(each(toward) for each in hands) * np.exp(-((apart_deg / 30) ** 2))[:, None]

    rows = figures(pattern(source, *sphere(5)), all_cuts=False)
    found = [rows[each].values["axial_ratio_beamwidth_deg"] for each in PLANES]
    assert found == pytest.approx([50] * 4, abs=0.5)


def test_every_output_of_a_steered_array_agrees(tmp_path):
    """steered-beam: its highest sidelobe is −13.45 dB, and across its steering it is 12.7° wide."""
    theta, phi = sphere(3, to=90)
    level = 1e-4 * array(30, 0)(spherical_axes(theta, phi)[0])
    ports = {0: level * np.cos(np.radians(phi)), 90: level * (1e-4j - np.sin(np.radians(phi)))}
    lines = ["Frequency (GHz),Theta (deg),Phi (deg),Probe (deg),Real,Imaginary"]
    for probe, readings in ports.items():
        rows = zip(theta, phi, readings * np.exp(0.3j + 2e-3j * probe), strict=True)
        lines += [f"3.5,{a},{b},{probe},{each.real:.7e},{each.imag:.7e}" for a, b, each in rows]
    (tmp_path / "sphere.csv").write_text("\n".join(lines) + "\n")
    (tmp_path / "plan.yaml").write_text(
        "calibration: none\nmeasurement:\n  aut: {name: array, copolar: x}\n"
        "  recorded: sphere.csv\n"
        "  limits: [{sidelobe: {max: -20 dB}}, {beamwidth: {min: 16, max: 20}}]\n"
    )
    summary = rangectl.run(tmp_path / "plan.yaml", tmp_path / "r.h5")
    margins = [each.margin for each in summary.outcome.findings if each.code == "limit"]
    assert (summary.exit_status, margins) == (1, pytest.approx([-6.55, -3.3], abs=0.1))
    for rows in (rangectl.metrics(summary.run), summary.outcome.figures):
        assert rows[0]["sidelobe_db"] == pytest.approx(-13.45, abs=0.03)
        assert [e["beamwidth_deg"] for e in rows[1:3]] == pytest.approx([18.5, 12.7], abs=0.1)
    assert command("report", summary.run).status == 0
    assert all(each in (tmp_path / "r.html").read_text("utf-8") for each in ("−13.", "12.7°"))
