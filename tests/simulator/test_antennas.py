import numpy as np
import pytest

import rangectl
from rangectl.plan.plan import load_plan
from rangectl.plan.simulation import SimulatedAntenna
from rangectl.simulator import fields
from rangectl.simulator.beam import beam_of
from tests.patterns import CLOUD, LIGHT, X, Y, Z, spherical_axes
from tests.plans import ROOT, with_feed, write_plan

HERTZ = np.array([1e9, 3e9])


def field(antenna, toward, distance=np.inf, hertz=HERTZ):
    sent = fields.transmitted(antenna, hertz)[..., None]
    return (fields.radiated(antenna, toward[:, None], hertz, distance) @ sent)[..., 0]


def efficiency(antenna):
    """By Gauss-Legendre nodes in the root of θ, which crowd into a narrow beam."""
    nodes, weights = np.polynomial.legendre.leggauss(200)
    theta = np.pi * ((nodes + 1) / 2) ** 2
    weights = weights * np.pi * (nodes + 1) / 2 * np.sin(theta) / 2
    toward = spherical_axes(*np.meshgrid(np.degrees(theta), np.arange(0, 360, 10)))[0]
    gain = (np.abs(field(antenna, toward.reshape(-1, 3))) ** 2).sum(-1).reshape(36, 200, -1)
    return weights @ gain.mean(0)


@pytest.mark.parametrize(("gain", "beamwidth"), [(11, 60), (15, 60), (4, 3600), (45, 10), (60, 1)])
@pytest.mark.parametrize("imbalance", [-1, 0.3, 0.8])
def test_a_beam_keeps_its_gain_and_never_radiates_more_than_it_is_fed(gain, beamwidth, imbalance):
    shape = {"gain": gain, "beamwidth": beamwidth, "imbalance": imbalance}
    antenna = SimulatedAntenna(name="a", axial_ratio=4, tilt=20, sense="left", **shape)
    assert efficiency(antenna).max() < 0.995
    assert (np.abs(field(antenna, Z[None])) ** 2).sum(-1) == pytest.approx(10 ** (gain / 10))


def test_the_built_in_feed_is_as_its_file_says_and_loses_some_power():
    feed = load_plan(ROOT / "configs" / "demo.yaml").plan.range.simulation.antenna("feed")
    assert beam_of(feed).width_deg == feed.beamwidth
    assert efficiency(feed) == pytest.approx(0.91, abs=0.01)


def test_check_says_when_a_stated_beam_is_narrowed(tmp_path):
    plan = write_plan(tmp_path, with_feed(sense="linear", tilt=0, gain=14, beamwidth=60))
    (narrowed,) = rangectl.check(plan).findings
    assert (narrowed.code, "39.3°, not 60°" in narrowed.message) == ("beam-narrowed", True)


def test_dipoles_radiate_all_that_they_are_fed():
    assert efficiency(SimulatedAntenna(name="a", dipoles=CLOUD)) == pytest.approx(1, abs=1e-9)


def test_crossed_electric_and_magnetic_dipoles_are_a_huygens_source():
    crossed = [{"direction": [1, 0, 0]}, {"direction": [0, 2, 0], "magnetic": True}]
    ahead, behind = field(SimulatedAntenna(name="a", dipoles=crossed), np.array([Z, -Z]))[:, 0]
    np.testing.assert_allclose([ahead, behind], [3**0.5 * X, 0 * X], atol=1e-12)


def test_the_near_field_obeys_maxwells_equations():
    """No divergence, and ∇²E = −k²E, by finite differences, a tenth of a wavelength away."""
    antenna, k, step = SimulatedAntenna(name="a", dipoles=CLOUD), 2 * np.pi * 1e9 / LIGHT, 1e-5
    point = 1.3 * np.array(CLOUD[0]["position"])

    def at(place):
        r = np.linalg.norm(place)
        return field(antenna, place[None] / r, r)[0, 0] * np.exp(-1j * k * r) / r

    beside = np.array([[at(point + way * step * axis) for way in (1, -1)] for axis in (X, Y, Z)])
    slopes = (beside[:, 0] - beside[:, 1]) / (2 * step)
    assert abs(np.trace(slopes)) < 1e-5 * np.abs(slopes).max()
    np.testing.assert_allclose(
        (beside.sum((0, 1)) - 6 * at(point)) / step**2, -(k**2) * at(point), 1e-3
    )


def test_the_near_field_becomes_the_far_field():
    antenna, toward = SimulatedAntenna(name="a", dipoles=CLOUD), np.array([X, -Y, Z])
    np.testing.assert_allclose(field(antenna, toward, 1e5), field(antenna, toward), atol=1e-4)


def test_a_key_that_dipoles_make_meaningless_is_refused():
    with pytest.raises(ValueError, match="follows from `dipoles`"):
        SimulatedAntenna(name="a", dipoles=CLOUD, gain=3)
