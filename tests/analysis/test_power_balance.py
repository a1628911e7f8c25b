"""A gain that would radiate more than is fed in fails the run, and is withheld."""

import numpy as np
import pytest

import rangectl
from rangectl.analysis.power_balance import over_100
from rangectl.model.from_fields import far_field_of
from rangectl.model.positions import Positions
from tests.patterns import cosine, huygens, pattern, shaped, sphere
from tests.plans import HORN, run_plan


def scaled(source, gain_db):
    return lambda toward: 10 ** (gain_db / 20) * source(toward)


def codes(field, allowance_db=0.0):
    return [each.code for each in over_100(field, allowance_db)]


@pytest.mark.parametrize(("steps", "to"), [((10, 10), 180), ((5, 30), 90), ((3, 45), 60)])
def test_a_part_of_a_sphere_may_be_enough_to_tell(steps, to):
    assert not codes(pattern(cosine(10), *sphere(*steps, to=to)))
    assert codes(too_high := pattern(scaled(cosine(10), 0.5), *sphere(*steps, to=to)))
    assert not codes(too_high, 0.5)


def test_a_raster_of_azimuth_and_elevation_is_added_up_too():
    azimuth, elevation = np.mgrid[-60:61:4, -60:61:4].reshape(2, -1)
    positions = Positions.listed(np.c_[azimuth, elevation, 0.0 * azimuth])
    jones = np.outer(np.sqrt(42 * positions.toward[:, 2] ** 20), [1, 0j])[:, None]
    assert not codes(far_field_of("", np.array([3e9]), positions, jones))
    assert codes(far_field_of("", np.array([3e9]), positions, 1.06 * jones))


@pytest.mark.parametrize("step", [10, 15, 20, 30, 45, 60])
@pytest.mark.parametrize("to", [90, 180])
def test_a_lossless_beam_stays_quiet_however_coarse_the_step(step, to):
    for exponent in (2, 20, 400):
        for axis in ([0, 0, 1], [0.5, 0, 0.75**0.5], [1, 0, 0]):

            def amplitude(toward, n=exponent, axis=axis):
                return np.sqrt((2 * n + 2) * np.maximum(toward @ axis, 0) ** n)

            assert not codes(pattern(shaped(amplitude), *sphere(step, to=to)))


def test_one_frequency_of_many_is_enough():
    lossless = pattern(huygens(), *sphere(30), np.linspace(1e9, 2e9, 301))
    jones = lossless.jones() * np.where(np.arange(301) == 137, 1.3, 1)[:, None]
    assert codes(far_field_of("", lossless.frequency_hz, lossless.positions, jones), 1.0)


@pytest.mark.parametrize(("typed_db", "overrule"), [(0, []), (6, []), (6, ["efficiency-over-100"])])
def test_a_standards_gain_that_is_typed_too_high_fails_the_run(typed_db, overrule, tmp_path):
    """efficiency-over-100: the feed has no loss, and 11 dBi."""
    plan = {
        "sweep.points": 3,
        "measurement.scan": {"sphere": 20},
        "calibration.standard": HORN | {"gain": HORN["gain"] + typed_db},
        "measurement.limits": [{"efficiency": {"min": "50%"}, "peak_gain": {"min": 8}}],
        "overrule": overrule,
    }
    summary = run_plan(tmp_path, plan)
    whole, cut = rangectl.metrics(summary.run)[:2]
    limits = {each.severity for each in summary.outcome.findings if each.code == "limit"}
    if typed_db and not overrule:
        assert [e.code for e in summary.outcome.failures][:1] == ["efficiency-over-100"]
        assert (summary.exit_status, limits) == (1, {"undecided"})
        assert (whole["peak_gain_dbi"], whole["efficiency_percent"]) == (None, None)
    else:
        assert (summary.exit_status, limits) == (0, {"passed"})
        assert whole["peak_gain_dbi"] == pytest.approx(11 + typed_db, abs=0.01)
    assert whole["directivity_dbi"] == pytest.approx(11, abs=0.1)
    assert 50 < cut["beamwidth_deg"] < 60


@pytest.mark.parametrize(("stated_db", "status"), [(0.2, 1), (2.0, 0)])
def test_results_with_no_interval_are_allowed_the_error_of_their_scale(stated_db, status, tmp_path):
    standard = HORN | {"gain": HORN["gain"] + 1.5, "uncertainty": {"gain": stated_db}}
    plan = {"sweep.points": 3, "measurement.scan": {"sphere": 20}, "calibration.standard": standard}
    assert rangectl.reduce(run_plan(tmp_path, plan).run, uncertainty=False).exit_status == status
