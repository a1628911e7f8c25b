"""The spherical transform, against the simulator's exact dipoles, SciPy and ducc0."""

import numpy as np
import pytest
from scipy import special

from rangectl.model.direction_grid import UnsuitableScan
from rangectl.model.positions import Positions
from rangectl.nearfield import functions, sampling
from rangectl.nearfield.expansion import Analysis, Synthesis
from rangectl.nearfield.first_order import FirstOrder
from rangectl.nearfield.probe import dipole_response, to_far_field
from rangectl.nearfield.sphere import Sphere, sphere_angles_deg
from rangectl.nearfield.transform import Transform
from rangectl.plan.simulation import Dipole
from rangectl.simulator import dipoles
from tests.patterns import CLOUD, LIGHT, X, Y, components, dipole, on_ludwig_axes, pattern, sphere
from tests.patterns import huygens as huygens_source

HERTZ = np.array([3e9])
K = 2 * np.pi * HERTZ / LIGHT


def cloud(size=None):
    """`size` is kr₀."""
    scale = 1 if size is None else size / K[0] / 0.1
    return tuple(
        Dipole(**d | {"position": [scale * each for each in d["position"]]}) for d in CLOUD
    )


def hands(antenna, angles_deg, distance=np.inf):
    def source(toward):
        return dipoles.field(antenna, np.zeros(3), toward[:, None], K, distance)[:, 0]

    x, y = on_ludwig_axes(components(source, *angles_deg.T[::2]), angles_deg[:, 2]).T
    return np.c_[x + 1j * y, x - 1j * y][..., None] / 2**0.5


def transformed(antenna, step, distance, *, read=hands, angles_deg=None, dtype="f8", **options):
    """The error at each θ of the results, in dB of the peak; and what the waves show."""
    if angles_deg is None:
        angles_deg = sphere_angles_deg(round(180 / step) + 1, round(360 / step))
    scan = Sphere.of(Positions(angles_deg), options.pop("degree", np.inf))
    transform = Transform(scan, 45, distance, dtype=dtype, **options)
    found, spectrum = transform(read(antenna, angles_deg, distance or np.inf), HERTZ)
    truth = hands(antenna, sphere_angles_deg(46, 90))
    if options.get("probe"):
        found = found * np.vdot(found, truth) / np.vdot(found, found)
    errors = np.linalg.norm(found - truth, axis=1).reshape(90, 46).max(0)
    return 20 * np.log10(errors / np.linalg.norm(truth, axis=1).max()), spectrum


def test_dipoles_within_10_cm_seen_from_half_a_metre_in_10_degree_steps():
    assert transformed(cloud(), 10, 0.5, dtype="f4")[0].max() < -110


def test_a_large_antenna_seen_from_twice_its_radius():
    antenna, angles_deg = cloud(10 * np.pi), sphere_angles_deg(46, 90)
    near, far = hands(antenna, angles_deg, 1.0), hands(antenna, angles_deg)
    assert np.abs(near - far).max() > np.abs(far).max() / 2
    assert transformed(antenna, 2, 1.0)[0].max() < -230


@pytest.mark.parametrize(("step", "error_db"), [(4, -85), (5, -28), (6, -6)])
def test_too_coarse_a_step_shows_in_the_top_degrees(step, error_db):
    errors, spectrum = transformed(cloud(31), step, 1.0)
    assert error_db - 10 < errors.max() < error_db + 5
    assert (spectrum.top_share[0] > sampling.TOO_COARSE) == (error_db > -40)


def test_too_few_steps_in_phi_show_too():
    angles_deg = sphere_angles_deg(37, 10)
    errors, spectrum = transformed(cloud(), 5, 0.5, angles_deg=angles_deg)
    assert errors.max() > -20
    assert spectrum.top_share[0] > sampling.TOO_COARSE


@pytest.mark.parametrize(("size", "degree", "error_db"), [(31, 43, -68), (126, 145, -75)])
def test_the_rule_for_the_degree_leaves_little(size, degree, error_db):
    radius_m = size / K[0]
    assert sampling.degree_for(radius_m, 3e9) == degree
    errors, spectrum = transformed(cloud(size), 1 if size > 100 else 3, None, radius_m=radius_m)
    assert spectrum.degree == degree
    assert -130 < errors.max() < error_db


@pytest.mark.parametrize(("degree", "step"), [(11, 15), (17, 10), (18, 9), (35, 5), (179, 1)])
def test_the_step_for_a_degree(degree, step):
    assert sampling.step_for_deg(degree) == step


def test_a_radius_that_is_too_small_cuts_nothing_off():
    errors, spectrum = transformed(cloud(20), 4, 1.0, radius_m=0.05)
    assert errors.max() < -100
    assert spectrum.beyond_radius > 0.1
    assert spectrum.radius_m == pytest.approx(20 / K, rel=0.2)


@pytest.mark.parametrize(
    ("azimuths", "rolls"),
    [
        (np.arange(-180, 181, 10), np.arange(0, 180, 10)),
        (np.arange(0, 181, 10), np.arange(-175, 180, 10)),
        (np.arange(0, 181, 7.5), np.arange(0, 360, 8)),
    ],
)
def test_any_way_of_covering_the_sphere_serves(azimuths, rolls):
    azimuth, roll = (each.ravel() * 1.0 for each in np.meshgrid(azimuths, rolls))
    angles_deg = np.c_[azimuth, 0 * roll, roll]
    assert transformed(cloud(), 10, 0.5, angles_deg=angles_deg)[0].max() < -110


def test_results_may_be_coarser_than_the_waves():
    assert transformed(cloud(60), 2, 3.0)[0].max() < -110


def test_degrees_far_beyond_kr_do_not_overflow():
    assert np.isfinite(to_far_field(dipole_response(1000, np.array([0.5, 30, 3e4])))).all()


def test_the_factors_are_those_of_the_hankel_functions():
    n, x = np.arange(1, 60), 31.4
    h, slope = (special.spherical_jn(n, x, d) - 1j * special.spherical_yn(n, x, d) for d in (0, 1))
    expected = np.array([1j ** (n + 1) / (x * h), 1j**n / (h + x * slope)]) * np.exp(-1j * x)
    np.testing.assert_allclose(to_far_field(dipole_response(59, np.array([x])))[:, 1:, 0], expected)


@pytest.mark.parametrize("reach", [150, 120])
def test_a_scan_that_stops_short_is_good_where_it_holds(reach):
    angles_deg = sphere_angles_deg(37, 72)
    short = angles_deg[angles_deg[:, 0] <= reach]
    errors, spectrum = transformed(cloud(), 5, 0.5, angles_deg=short, degree=17)
    # This antenna is as strong at the scan's edge as anywhere.
    assert errors[: (reach - 12) // 4].max() < -20
    assert errors[:15].max() < -40
    assert spectrum.top_share < sampling.TOO_COARSE


def test_an_antenna_with_little_behind_it_is_not_failed_for_stopping_short():
    crossed = Dipole(direction=[1, 0, 0]), Dipole(direction=[0, 1, 0], magnetic=True)
    angles_deg = sphere_angles_deg(19, 36)
    short = angles_deg[angles_deg[:, 0] <= 140]
    errors, spectrum = transformed(crossed, 10, 0.5, angles_deg=short, degree=14, radius_m=0.05)
    assert errors[:16].max() < -75
    assert spectrum.top_share < 1e-8


def test_tables_too_large_to_keep_give_the_same(monkeypatch):
    monkeypatch.setattr(functions, "_KEPT_BYTES", 0)
    assert transformed(cloud(), 10, 0.5)[0].max() < -110


BEHIND_M = np.array([-0.03, 0, 0.03])
WEIGHTS = np.exp(1.3j * np.array([-1, 0, 1]))
"""An end-fire row of three dipoles is a first-order probe with a narrower beam."""


def read_by_a_row(antenna, angles_deg, distance):
    return sum(
        weight * hands(antenna, angles_deg, distance + each) * distance / (distance + each)
        for each, weight in zip(BEHIND_M, WEIGHTS, strict=True)
    )


def row_of_dipoles(axis):
    def source(toward):
        factor = np.exp(1j * K * np.outer(1 - toward[:, 2], BEHIND_M)) @ WEIGHTS
        return (axis - toward * (toward @ axis)[:, None]) * factor[:, None]

    return source


@pytest.mark.parametrize(
    ("axis", "thetas", "phis", "error_db"),
    [
        (X, np.arange(0, 181, 5), np.arange(0, 360, 30), -100),
        (Y, np.arange(0, 181, 5), [0, 90], -100),
        (X - 1j * Y, np.arange(-180, 181, 5), [0], -100),
        (X, np.arange(0, 91, 2), [45], -55),
    ],
    ids=["sphere", "two planes", "circular", "front half"],
)
def test_a_first_order_probe_is_corrected_for(axis, thetas, phis, error_db):
    theta, phi = (each.ravel() for each in np.meshgrid(thetas, phis))
    probe = FirstOrder.of(pattern(row_of_dipoles(axis), theta, phi)).as_probe()
    options = {"read": read_by_a_row, "radius_m": 0.1}
    assert transformed(cloud(), 10, 0.6, probe=probe, **options)[0].max() < error_db
    as_dipole = FirstOrder.of(pattern(dipole(X), *sphere(5, 45))).as_probe()
    assert transformed(cloud(), 10, 0.6, probe=as_dipole, **options)[0].max() > -45


def test_a_huygens_probe_has_the_mean_of_the_dipoles_two_responses():
    probe, size = FirstOrder.of(pattern(huygens_source(), *sphere(5, 45))).as_probe(), K * 0.5
    expected = dipole_response(20, size).mean(0)[1:]
    np.testing.assert_allclose(probe.response(20, size, HERTZ)[:, 1:], [expected] * 2, atol=1e-5)


def test_ducc0_finds_the_same_power_in_each_degree_and_the_same_field():
    ducc0 = pytest.importorskip("ducc0")
    noise = np.random.default_rng(2).normal(size=(2, 60, 31, 2)).view(complex)
    field = Synthesis(29, 29, 31, 60, "f8")(waves := Analysis(31, 60, 0, "f8")(noise))
    turn = np.exp(2j * np.pi * np.arange(60) / 60)[:, None]
    plus, minus = field[0, ..., 0] / turn, field[1, ..., 0] * turn
    parts = np.array([plus + minus, (plus - minus) / 1j]).swapaxes(1, 2) / 2**0.5
    degree, order = np.concatenate([[np.arange(m, 30), np.full(30 - m, m)] for m in range(30)], 1)
    power, options = np.zeros((2, 30)), {"spin": 1, "lmax": 29, "geometry": "CC"}
    for real in map(np.ascontiguousarray, (parts.real, parts.imag)):
        found = ducc0.sht.analysis_2d(map=real, **options)
        again = ducc0.sht.synthesis_2d(alm=found, ntheta=31, nphi=60, **options)
        np.testing.assert_allclose(again, real, atol=1e-11)
        power += [np.bincount(degree, np.abs(each) ** 2 * (1 + (order > 0))) for each in found]
    ours = [(np.abs(each[..., 0]) ** 2).sum(0) for each in (waves.tm, waves.te)]
    np.testing.assert_allclose(power / (2 * np.pi), ours, atol=1e-12)


@pytest.mark.parametrize(("step", "reach"), [(10, 160), (10, 90), (3, 135)])
def test_a_short_scan_does_not_magnify_noise_and_knows_its_own_error(step, reach):
    angles_deg = sphere_angles_deg(180 // step + 1, 360 // step)
    short = angles_deg[angles_deg[:, 0] <= reach]
    read = hands(cloud(), short, 0.5)
    noise = np.random.default_rng(1).normal(size=(len(read), 2, 2)).view(complex)
    read += np.abs(read).max() * 10 ** (-45 / 20) * noise / 2
    errors, spectrum = transformed(
        cloud(), step, 0.5, angles_deg=short, degree=17, read=lambda *_: read
    )
    transform = Transform(Sphere.of(Positions(short), 17), 45, 0.5)
    cost_db = 10 * np.log10(transform.cost_of_the_cap(read, HERTZ, 0).reshape(90, 46).max(0))
    valid = slice((reach - 12) // 4)
    assert errors[valid].max() < min(-24, cost_db[valid].max() + 6)
    assert spectrum.top_excess < sampling.TOO_COARSE
    assert spectrum.radius_m < 0.15


def test_angles_as_read_back_are_taken_for_the_grid_that_they_scatter_about():
    even = sphere_angles_deg(29, 56)
    for scatter in (
        np.random.default_rng(0).uniform(-0.03, 0.03, even.shape),
        even.round(2) - even,
    ):
        snapped = Positions.imported(even + scatter).angles_deg
        assert transformed(cloud(), 0, 0.5, angles_deg=snapped)[0].max() < -48
    with pytest.raises(UnsuitableScan):
        Sphere.of(Positions(even + np.random.default_rng(0).uniform(-0.5, 0.5, even.shape)))
