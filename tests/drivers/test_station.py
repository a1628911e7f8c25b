"""Making the range safe: each instrument is tried whatever became of the others."""

import pytest

from rangectl.plan.simulation import InjectedFault
from rangectl.system.errors import LinkFault
from tests.drivers.benches import LOW_SWEEP, is_moving, make_ready, positioner

AZIMUTH_ADDRESS = "TCPIP::azimuth.example::5025::SOCKET"


@pytest.fixture
def busy_range(open_range):
    """RF on, and two axes under way on two controllers."""
    config = positioner("ets-emcontrol", speed=1)
    config["axes"]["azimuth"]["resource"] = AZIMUTH_ADDRESS
    station, bench = open_range(positioner=config, sockets=True)
    make_ready(station)
    station.positioner.start({"roll": 170, "azimuth": 170})
    assert dangers(bench) == {"RF", "roll", "azimuth"}
    return station, bench


def dangers(bench):
    moving = {name for name in bench.world.axes if is_moving(bench, name)}
    return moving | ({"RF"} if bench.world.rf_on else set())


def unplug(twin):
    def answer(message):
        raise ConnectionResetError

    twin.answer = answer


def test_everything_is_stopped_and_confirmed(busy_range):
    station, bench = busy_range
    assert station.make_safe() == []
    assert dangers(bench) == set()


@pytest.mark.parametrize(
    ("index", "danger", "warning"),
    [
        (0, "RF", "RF may still be on: receiver at"),
        (2, "roll", "the roll axis may still be moving: positioner at"),
        (3, "azimuth", "the azimuth axis may still be moving: azimuth controller at"),
    ],
)
def test_a_dead_instrument_is_named_and_the_rest_are_made_safe(busy_range, index, danger, warning):
    station, bench = busy_range
    unplug(list(bench.twins.values())[index])
    (said,) = station.make_safe()
    assert said.startswith(warning)
    assert dangers(bench) == {danger}


@pytest.mark.parametrize("role", ["receiver", "positioner"])
def test_a_link_that_drops_at_that_moment_is_opened_again(busy_range, role):
    station, bench = busy_range
    bench.world.faults.add(InjectedFault(kind="link_dropped", instrument=role))
    assert station.make_safe() == []
    assert dangers(bench) == set()


def test_an_axis_that_ignores_its_stop_is_reported(busy_range):
    station, bench = busy_range
    bench.world.axes["roll"].stop = lambda time_s: None
    (said,) = station.make_safe(rounds=1)
    assert "roll axis is still moving after being told to stop" in said
    assert dangers(bench) == {"roll"}


def test_a_source_that_stays_on_is_reported(busy_range):
    station, bench = busy_range
    next(iter(bench.twins.values())).store = lambda setting, argument: None
    (said,) = station.make_safe()
    assert said.startswith("RF may still be on")
    assert dangers(bench) == {"RF"}


def test_instruments_never_reached_are_left_alone(open_range):
    station, bench = open_range()
    unplug(next(iter(bench.twins.values())))
    with pytest.raises(LinkFault):
        station.restore(LOW_SWEEP)
    assert station.make_safe() == []
    assert [link.connections for link in list(station.links.values())[1:]] == [0, 0]
