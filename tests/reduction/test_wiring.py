"""A port that dies or sticks after the calibration, and antennas that only look like that."""

import numpy as np
import pytest

from rangectl.model.flags import Flag
from rangectl.model.probe import ProbeKind
from tests.chambers import GAIN_DBI, Room, antenna, assert_exact, band, codes, finding, turned

HZ = band(11)
MATCHED = {"probe": np.eye(2), "port_delays_s": np.full((2, 1), 22e-9)}
"""These ports are pure, and their cables are equal."""


@pytest.fixture
def room():
    return Room(HZ, kind=ProbeKind.SWITCHED)


def scan(room, jones, positions, dead_from=np.inf, leak_db=-50):
    """From one position on, port B reads only what the switch leaks from port A."""
    taken = [(at, room.sweeps(turned(jones, -at.get("roll", 0)))) for at in positions]
    for _, sweeps in (each for row, each in enumerate(taken) if row >= dead_from):
        sweeps[1] = sweeps[0] * 10 ** (leak_db / 20)
    return taken


def cuts(*rolls):
    return [{"azimuth": at, "roll": roll} for roll in rolls for at in (-20, -10, 0, 10, 20)]


def failures(found):
    return [each.code for each in found.outcome.failures]


@pytest.mark.parametrize("leak_db", [-30, -50, -300])
def test_a_port_that_is_dead_at_several_rolls_fails_the_run(room, leak_db):
    found = room.reduce(scan(room, antenna(HZ), cuts(0, 45), 0, leak_db))
    assert failures(found) == ["dead-port"]
    assert np.isnan(found.axial_ratio_db).all() and np.isnan(found.gain_dbi).all()


def test_at_one_roll_the_antenna_could_be_the_cause_so_nothing_passes(room):
    limits = {"limits": [{"xpd": {"min": 10}}]}
    found = room.reduce(scan(room, antenna(HZ), cuts(0), 0), measurement=limits)
    assert (found.exit_status, finding(found, "dead-port").severity) == (1, "warning")
    assert np.isnan(found.xpd_db).all() and np.isnan(found.gain_dbi).all()


@pytest.mark.parametrize(("copolar", "holds"), [("x", True), ("right", False)])
def test_the_gain_holds_if_the_plan_intends_the_other_ports_polarization(copolar, holds):
    room, aut = Room(HZ, kind=ProbeKind.SWITCHED, **MATCHED), {"name": "a", "copolar": copolar}
    found = room.reduce(room.sweeps(antenna(HZ, np.inf, 0)), measurement={"aut": aut})
    assert np.isnan(found.xpd_db).all()
    assert np.allclose(found.gain_dbi, GAIN_DBI, atol=0.02) == holds


@pytest.mark.parametrize(("row", "fails"), [(3, True), (5, True), (9, False)])
def test_a_port_that_dies_on_the_way_costs_only_the_later_positions(room, row, fails):
    positions = [*cuts(0, 45), *({"azimuth": at, "roll": 45} for at in (30, 40))]
    found = room.reduce(scan(room, antenna(HZ), positions, row))
    assert failures(found) == ["dead-port"] * fails
    assert np.isnan(found.gain_dbi[:, 0]).tolist() == [at >= row for at in range(12)]


def test_a_stuck_switch_fails_the_run(room):
    found = room.reduce(np.array([room.sweeps(antenna(HZ))[0] for _ in "AB"]))
    assert failures(found) == ["ports-alike"]
    assert found.flagged(Flag.ports_alike).all()


@pytest.mark.parametrize("rolls", [(0, 90), (90, 0), (0, -45), (-45, 0), (0, 45, 90, 135)])
def test_a_pure_antenna_in_a_null_or_at_45_degrees_is_proved_by_the_other_rolls(rolls):
    room, truth = Room(HZ, kind=ProbeKind.SWITCHED, **MATCHED), antenna(HZ, np.inf, 0)
    found = room.reduce(scan(room, truth, cuts(*rolls)))
    assert not {"dead-port", "ports-alike"} & set(codes(found))
    assert found.gain_dbi == pytest.approx(GAIN_DBI, abs=0.02)


def test_a_circular_port_in_the_antennas_null_is_not_dead():
    circular = np.array([[1, 1j], [1, -1j]]) / 2**0.5
    room, truth = Room(HZ, 300, probe=circular, kind=ProbeKind.SWITCHED), antenna(HZ, 0.05, 0)
    found = room.reduce([({"roll": r}, room.sweeps(turned(truth, -r))) for r in (0, 45, 90)])
    assert found.exit_status == 0
    assert_exact(found, truth)


def test_a_recorded_table_that_is_calibrated_may_have_a_pure_cut():
    room, truth = Room(HZ, 300, **MATCHED), antenna(HZ, 60, 0)
    found = room.reduce(scan(room, truth, cuts(0)), calibration="none")
    assert found.axial_ratio_db == pytest.approx(60, abs=0.01)
