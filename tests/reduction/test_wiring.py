"""A port that dies or sticks after the calibration, and antennas that only look like that."""

import numpy as np
import pytest

from rangectl.model.flags import Flag
from rangectl.model.probe import ProbeKind
from tests.chambers import (
    Room,
    antenna,
    assert_exact,
    band,
    codes,
    finding,
    turned,
)

HZ = band(11)


@pytest.fixture
def room():
    return Room(HZ, kind=ProbeKind.SWITCHED)


def with_dead_port(room, rolls):
    """Return a scan in which port B reads only what the switch leaks from port A."""
    on_a = [room.sweeps(turned(antenna(HZ), -roll))[0] for roll in rolls]
    return [({"roll": r}, [a, a * 10 ** (-50 / 20)]) for r, a in zip(rolls, on_a, strict=True)]


def test_a_port_that_is_dead_at_several_rolls_fails_the_run(room):
    found = room.reduce(with_dead_port(room, [0, 45]))
    assert [(each.code, each.name) for each in found.outcome.failures] == [("dead-port", "ports")]


def test_at_one_roll_the_antenna_could_be_the_cause(room):
    found = room.reduce(with_dead_port(room, [0]))
    assert (found.exit_status, codes(found)) == (0, ["dead-port"])
    assert "port B is 50 dB below" in finding(found, "dead-port").message


def test_a_stuck_switch_fails_the_run(room):
    found = room.reduce(np.array([room.sweeps(antenna(HZ))[0] for _ in "AB"]))
    assert [(each.code, each.name) for each in found.outcome.failures] == [("ports-alike", "ports")]
    assert found.flagged(Flag.ports_alike).all()


def test_a_circular_port_in_the_antennas_null_is_not_dead():
    circular = np.array([[1, 1j], [1, -1j]]) / 2**0.5
    room, truth = Room(HZ, 300, probe=circular, kind=ProbeKind.SWITCHED), antenna(HZ, 0.05, 0)
    found = room.reduce([({"roll": r}, room.sweeps(turned(truth, -r))) for r in (0, 45, 90)])
    assert found.exit_status == 0
    assert_exact(found, truth)
