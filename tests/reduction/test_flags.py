"""Each flag marks the results that it is about."""

import numpy as np
import pytest

from rangectl.model.flags import Flag
from rangectl.model.probe import ProbeKind
from tests.chambers import (
    PROBE,
    Room,
    antenna,
    band,
)

HZ = band(101)
ALMOST_PARALLEL = np.array([[1, 0], [np.cos(0.17), np.sin(0.17)]])


@pytest.mark.parametrize(
    ("jones", "probe", "flag"),
    [
        (antenna(HZ, 3, gain_dbi=-30), PROBE, Flag.low_signal),
        (antenna(HZ, np.inf), PROBE, Flag.sense_unresolved),
        (antenna(HZ, 0), PROBE, Flag.tilt_unresolved),
        (antenna(HZ, 3), ALMOST_PARALLEL, Flag.poor_conditioning),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_doubtful_results_are_flagged_and_counted(jones, probe, flag):
    room = Room(HZ, 60, probe=probe, kind=ProbeKind.SWITCHED)
    found = room.reduce(room.sweeps(jones))
    assert found.outcome.flags[flag.name] == found.flagged(flag).sum() > 85


def test_a_sound_measurement_has_no_flags():
    room = Room(HZ, 60, kind=ProbeKind.SWITCHED)
    assert not any(room.reduce(room.sweeps(antenna(HZ))).outcome.flags.values())
