"""The 95% intervals hold the truth as often near linear and circular as anywhere else."""

import numpy as np
import pytest

from rangectl.polarization.uncertainty import intervals

SIGMA, TRIALS = 0.01, 20_000


@pytest.mark.parametrize("sigmas", [0.3, 1, 2, 5, 20])
@pytest.mark.parametrize("edge", ["linear", "circular"])
def test_the_axial_ratio_is_held_95_percent_of_the_time(edge, sigmas):
    north, east = SIGMA * np.random.default_rng(0).normal(size=(2, TRIALS))
    true, measured = sigmas * SIGMA, sigmas * SIGMA + north
    if edge == "circular":
        true, measured = np.pi / 2 - true, np.pi / 2 - np.hypot(measured, east)
    low_db, high_db, *_ = intervals(measured, np.full((3, TRIALS), SIGMA**2))
    true_db = -20 * np.log10(np.tan(true / 2))
    assert np.mean((low_db <= true_db) & (true_db <= high_db)) == pytest.approx(0.95, abs=0.005)


def test_an_error_across_the_meridian_raises_the_axial_ratio_of_a_circular_wave():
    """An error of 0.08 rad at right angles to a distance of 0.06 from the pole puts it at 0.1."""
    variance = np.array([[0.0], [(0.08 / 1.959964) ** 2], [0.0]])
    found = intervals(np.array([np.pi / 2 - 0.06]), variance)
    assert found.axial_ratio_high_db == pytest.approx(20 * np.log10(np.tan(np.pi / 4 + 0.05)))
