import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from rangectl.polarization import ellipse, fast_method
from tests.plans import error_db, jones_of

TWO, FOUR = np.array([0.0, 90.0]), np.array([0.0, 45.0, 90.0, 135.0])
HORN = jones_of([38], [0.7], -1)
SKEWED = np.array([[jones_of(28, 2.5, 1) * 0.7j, jones_of(24, 86, -1) * 0.5]])

tilts, senses = st.floats(-90, 90), st.sampled_from([1, -1])
axial_ratios = st.floats(0, 80) | st.sampled_from([0.0, np.inf])
states = st.builds(jones_of, axial_ratios, tilts, senses)
standards = st.builds(jones_of, st.floats(6, 80) | st.just(np.inf), tilts, senses)
channels = st.builds(
    lambda db, phase: 10 ** (db / 20) * np.exp(1j * phase), st.floats(-10, 10), st.floats(-4, 4)
)


def readings(response, standard, rolls_deg):
    cos, sin = np.cos(np.radians(rolls_deg)), np.sin(np.radians(rolls_deg))
    return np.einsum("fpi,ijo,fj->ofp", response, [[cos, sin], [-sin, cos]], standard)


def solve_ratio(seen, standard, rolls):
    return fast_method.solve_ratio(seen, standard, rolls, fast_method.nearest_zero(rolls))


@pytest.mark.parametrize(("solve", "rolls"), [(fast_method.solve_direct, TWO), (solve_ratio, FOUR)])
@given(states, states, channels, channels, standards, states)
def test_any_polarization_comes_back_through_any_usable_probe(
    solve, rolls, a, b, gain_a, gain_b, standard, antenna
):
    assume(error_db(a, b) > -15)
    response, standard = np.array([[a * gain_a, b * gain_b]]), standard[None]
    seen = readings(response, standard, rolls)
    assert fast_method.usable_frequencies(seen, standard, rolls).all()
    found = fast_method.measure(solve(seen, standard, rolls), response @ antenna)
    np.testing.assert_allclose(found[0], antenna, atol=1e-9)


@given(st.floats(0.01, 80), st.floats(-89.9, 90), senses)
def test_an_ellipse_is_described_as_it_was_drawn(axial_ratio_db, tilt_deg, sense):
    found = ellipse.describe(jones_of([axial_ratio_db], [tilt_deg], sense) * (0.3 - 2j))
    assert np.ravel(found) == pytest.approx([axial_ratio_db, tilt_deg, sense], abs=1e-6)


@pytest.mark.parametrize(
    ("jones", "expected"),
    [
        ([1, 0], [np.inf, 0, 0]),
        ([0, 1], [np.inf, 90, 0]),
        ([1, -1], [np.inf, -45, 0]),
        ([1, -1j], [0, np.nan, 1]),
        ([1, 1j], [0, np.nan, -1]),
        ([0, 0], [np.nan, np.nan, ellipse.NO_SENSE]),
    ],
)
def test_exactly_linear_and_circular_antennas_survive_a_skewed_probe(jones, expected):
    response = fast_method.solve_direct(readings(SKEWED, HORN, TWO), HORN, TWO)
    found = ellipse.describe(fast_method.measure(response, SKEWED @ np.array(jones, complex)))
    np.testing.assert_allclose(np.ravel(found), expected, atol=1e-9)


def test_a_port_in_the_standards_null_is_no_trouble():
    response, standard = np.array([[[1, 0], [0, 0.5j]]]), np.array([[1, 0j]])
    seen = readings(response, standard, TWO)
    assert seen[0, 0, 1] == 0
    np.testing.assert_allclose(fast_method.solve_direct(seen, standard, TWO), response, atol=1e-15)


@pytest.mark.parametrize(
    ("response", "standard", "rolls", "named"),
    [
        (SKEWED, jones_of([0], [0], 1), TWO, "the standard is circular"),
        (SKEWED, HORN, np.array([0.0, 1.0]), "orientations are too close"),
        (SKEWED * [[1], [0]], HORN, TWO, "dead port: port B"),
        (SKEWED * [[1e-3], [1]], HORN, TWO, "dead port: port A"),
        (SKEWED[:, [0, 0]], HORN, TWO, "stuck switch"),
        (SKEWED[:, [0, 0]] * [[1], [0.5j]], HORN, TWO, "see the same polarization"),
    ],
)
def test_what_cannot_calibrate_is_refused_by_name(response, standard, rolls, named):
    with pytest.raises(fast_method.Degenerate, match=named):
        fast_method.usable_frequencies(readings(response, standard, rolls), standard, rolls)


def test_the_ratio_method_cancels_what_is_common_to_both_ports():
    flex = np.array([1, 0.9 * np.exp(0.3j), 1.1 * np.exp(-0.2j), 1j])[:, None, None]
    seen = readings(SKEWED, HORN, FOUR) * flex
    response = solve_ratio(seen, HORN, FOUR)
    np.testing.assert_allclose(response, SKEWED, atol=1e-12)
    assert fast_method.residual_db(response, seen, HORN, FOUR, "ratio") < -200
    assert (
        fast_method.residual_db(
            fast_method.solve_direct(seen, HORN, FOUR), seen, HORN, FOUR, "direct"
        )
        > -15
    )


def test_there_is_no_residual_without_an_orientation_to_spare():
    seen = readings(SKEWED, HORN, TWO)
    assert np.isnan(fast_method.residual_db(SKEWED, seen, HORN, TWO, "direct")).all()


def test_disagreement_is_the_worst_error_over_all_antennas():
    random = np.random.default_rng(3)
    antennas = random.normal(size=(20_000, 4)).view(complex)
    other = (SKEWED + 1e-3 * random.normal(size=(1, 2, 4)).view(complex)) * 1.3j
    misread = antennas @ (np.linalg.inv(SKEWED[0]) @ other[0]).T
    worst_db = error_db(misread, antennas).max()
    assert fast_method.disagreement_db(SKEWED, other)[0] == pytest.approx(worst_db, abs=0.1)


def test_interpolation_crosses_vertical_and_linear_by_the_short_way():
    known = np.array([jones_of(30, 88, 1), jones_of(30, -88, -1)])
    between, _ = ellipse.interpolate(np.array([1.5]), np.array([1.0, 2.0]), known)
    assert error_db(between[0], np.array([0, 1])) < -200
