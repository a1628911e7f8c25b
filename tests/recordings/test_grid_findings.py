"""Findings about a grid of recorded angles."""

import numpy as np
import pytest

from rangectl.model.positions import Positions
from rangectl.recordings.grid_findings import grid_findings


def findings_of(azimuths, rolls=0.0):
    values = np.stack(np.broadcast_arrays(azimuths, 0.0, rolls), 1)
    return list(grid_findings(Positions.imported(values)))


@pytest.mark.parametrize(
    ("azimuths", "named"),
    [
        ([0, 5, 10, 20, 25], {"grid-hole": "(azimuth 15°)"}),
        ([-30, -20, -10, -5, 0, 5, 10, 20, 30], {}),
        ([0, 10, 90], {}),
        ([-20, -10, -5, 0, 5, 10, 20], {}),
        ([0.02, 4.98, 10.01, 19.99, 25], {"grid-hole": "(azimuth 15°)"}),
        ([340, 350, 0, 20, 30], {"grid-hole": "(azimuth 10°)"}),
        ([0, 5, 5.03, 10, 15], {"position-twice": "(azimuth 5°)"}),
        ([0, 7, 10, 20], {}),
    ],
)
def test_a_gap_in_even_steps_is_named_and_a_change_of_step_is_not(azimuths, named):
    assert {each.code: each.message.rpartition(": ")[2] for each in findings_of(azimuths)} == named


def test_one_roll_at_a_pole_is_no_hole():
    azimuths, rolls = [0, *[45] * 4, *[90] * 4], [0, *[0, 90, 180, 270] * 2]
    assert findings_of(azimuths, rolls) == []
    assert [each.code for each in findings_of(azimuths[:-1], rolls[:-1])] == ["grid-hole"]
