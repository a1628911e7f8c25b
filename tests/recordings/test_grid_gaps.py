"""Doubts about a grid of recorded angles."""

import numpy as np
import pytest

from rangectl.recordings.grid_gaps import grid_doubts


def test_angles_in_radians_with_no_unit_are_suspected():
    angles = np.c_[np.radians([-30, 0, 30]).round(4), np.zeros((3, 2))]
    assert "look like radians" in "".join(grid_doubts(angles))


@pytest.mark.parametrize(
    ("azimuths", "missing"),
    [
        ([0, 5, 10, 20, 25], "azimuth 15°"),
        ([-30, -20, -10, -5, 0, 5, 10, 20, 30], ""),
        ([0, 10, 90], ""),
        ([-20, -10, -5, 0, 5, 10, 20], ""),
        ([0.02, 4.98, 10.01, 19.99, 25], "azimuth 15°"),
        ([340, 350, 0, 20, 30], "azimuth 10°"),
        ([0, 5, 5.03, 10, 15], "azimuth 5°"),
        ([0, 7, 10, 20], ""),
    ],
)
def test_a_gap_in_even_steps_is_named_and_a_change_of_step_is_not(azimuths, missing):
    text = "".join(grid_doubts(np.array([(each, 0.0, 0.0) for each in azimuths])))
    assert text.rpartition(": ")[2] == missing
