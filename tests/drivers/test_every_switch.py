"""What a switch must do. What its model file decides is tested for every model."""

import pytest
from numpy.testing import assert_allclose

from rangectl.system.errors import DataFault
from tests.drivers.benches import (
    LOW_SWEEP,
    SWITCHES,
    friis,
    ideal,
    make_ready,
    read_port,
    read_ports,
    switch,
)

every_switch = pytest.mark.parametrize("model", SWITCHES)
A, B = friis(LOW_SWEEP.frequency_hz())


def switch_twin(bench):
    return next(twin for twin in bench.twins.values() if hasattr(twin, "closed"))


@every_switch
def test_each_port_reaches_the_receiver(open_range, model):
    station, _ = open_range(switch=switch(model), sockets=True)
    make_ready(station)
    for port, expected in [("B", B), ("A", A), ("A", A), ("B", B)]:
        assert_allclose(read_port(station, port), expected, rtol=1e-9)
    station.receiver.check()


def test_swapped_turns_the_ports_round(open_range):
    station, _ = open_range(switch=switch("keysight-11713", swapped=True))
    make_ready(station)
    assert_allclose(read_ports(station), [B, A], rtol=1e-9)


def test_a_slow_switch_is_given_its_settling_time(open_range):
    slow = ideal(switch={"leakage": "off", "settle": "30 ms"})
    station, _ = open_range(switch=switch("keysight-11713", settle="30 ms"), simulation=slow)
    make_ready(station)
    assert_allclose([read_port(station, port) for port in "BA"], [B, A], rtol=1e-9)


@every_switch
def test_a_command_that_did_not_take_is_noticed(open_range, model):
    station, bench = open_range(switch=switch(model))
    make_ready(station)
    switch_twin(bench).drive = lambda channel, closed: None
    with pytest.raises(DataFault):
        station.switch.select("B")


@every_switch
def test_other_channels_are_left_alone_and_not_mistaken_for_this_one(open_range, model):
    other = {"keysight-11713": "101", "keysight-l4445a": "1101", "mini-circuits-rc": "A"}
    other = (other | {"serial-line": "DTR"}).get(model, "1")
    station, bench = open_range(switch=switch(model))
    switch_twin(bench).drive(other, True)
    make_ready(station)
    assert_allclose(read_ports(station), [A, B], rtol=1e-9)
    assert other in switch_twin(bench).closed


def test_after_a_restore_the_port_is_set_again(open_range):
    station, bench = open_range()
    make_ready(station)
    station.switch.select("B")
    switch_twin(bench).restart()
    make_ready(station)
    assert_allclose(read_port(station, "B"), B, rtol=1e-9)
