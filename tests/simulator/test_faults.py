"""Each injected fault on each driver's path: it is noticed or harmless, and a restore cures it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rangectl.plan.simulation import InjectedFault, Simulation
from rangectl.simulator.faults import FaultInjector
from rangectl.system.clock import VirtualClock
from rangectl.system.errors import DataFault, LinkFault, MotionFault, TransientFault
from tests.drivers.benches import (
    LOW_SWEEP,
    NANOVNAS,
    POSITIONER_PATHS,
    RECEIVER_PATHS,
    SWITCH_PATHS,
    friis,
    ideal,
    make_ready,
    move,
    positioner,
    read_ports,
    receiver,
    station_on_bench,
    switch,
)

LINK_FAULTS = ["timeout", "late_reply", "link_dropped", "link_refused", "reboot"]
DATA_FAULTS = ["error_queue", "nan_trace", "overflow_trace", "zero_trace"]


def take_position(station, roll):
    move(station, roll=roll)
    expected = friis(np.linspace(2e9, 4e9, 11), roll)
    # The LibreVNA writes six significant digits.
    assert_allclose(read_ports(station), expected, rtol=1e-5)


def struck_range(kind, role, **sections):
    station, bench = station_on_bench(simulation=ideal(), **sections)
    make_ready(station)
    take_position(station, 10)
    bench.world.faults.add(InjectedFault(kind=kind, instrument=role))
    return station, bench


def assert_noticed_and_cured(expected, kind, role, **sections):
    station, bench = struck_range(kind, role, **sections)
    with pytest.raises(expected):
        take_position(station, 20)
    make_ready(station)
    take_position(station, 20)
    assert bench.world.faults.injected == {kind: 1}


@pytest.mark.parametrize("model", RECEIVER_PATHS)
@pytest.mark.parametrize(
    ("kind", "expected"),
    [(kind, LinkFault) for kind in [*LINK_FAULTS, "cut_block"]]
    + [(kind, DataFault) for kind in DATA_FAULTS]
    + [("preset", TransientFault)],
)
def test_receiver_faults(model, kind, expected):
    # A NanoVNA has no error queue, and a V2 is tuned anew for every sweep.
    if (model in NANOVNAS and kind == "error_queue") or (model, kind) == ("nanovna-v2", "preset"):
        station, bench = struck_range(kind, "receiver", receiver=receiver(model))
        take_position(station, 20)
        assert bench.world.faults.injected == {kind: 1}
    else:
        assert_noticed_and_cured(expected, kind, "receiver", receiver=receiver(model))


@pytest.mark.parametrize("model", SWITCH_PATHS)
@pytest.mark.parametrize("kind", LINK_FAULTS)
def test_switch_faults(model, kind):
    role = "receiver" if model == "pna-handler" else "switch"
    assert_noticed_and_cured(LinkFault, kind, role, switch=switch(model))


@pytest.mark.parametrize("model", POSITIONER_PATHS)
@pytest.mark.parametrize("kind", LINK_FAULTS)
def test_positioner_faults(model, kind):
    if (model, kind) != ("grbl", "reboot"):
        assert_noticed_and_cured(LinkFault, kind, "positioner", positioner=positioner(model))
        return
    station, _ = struck_range(kind, "positioner", positioner=positioner(model))
    with pytest.raises(LinkFault):
        take_position(station, 20)
    make_ready(station)
    with pytest.raises(MotionFault, match="lost its zero"):
        take_position(station, 20)


@pytest.mark.parametrize(
    ("role", "section"),
    [("switch", switch("keysight-l4445a")), ("positioner", positioner("mi-4190"))],
)
def test_an_error_queue_entry_on_other_units_that_keep_one(role, section):
    assert_noticed_and_cured(DataFault, "error_queue", role, **{role: section})


@pytest.mark.parametrize("index", range(len(RECEIVER_PATHS)), ids=RECEIVER_PATHS)
def test_random_faults_at_any_moment_never_give_a_wrong_value(index):
    model = RECEIVER_PATHS[index]
    own_link = [each for each in SWITCH_PATHS if each != "pna-handler"]
    station, bench = station_on_bench(
        receiver=receiver(model),
        switch=switch(
            "pna-handler" if model == "keysight-pna" else own_link[index % len(own_link)]
        ),
        positioner=positioner(POSITIONER_PATHS[index % len(POSITIONER_PATHS)]),
        simulation=ideal(seed=index, fault_rate=0.1 if model == "librevna" else 0.3),
    )
    todo, ready = list(range(31, 71)), False
    for _ in range(300):
        try:
            if not ready:
                make_ready(station)
            move(station, roll=todo[0])
            traces, ready = read_ports(station), True
        except TransientFault:
            ready = False
            continue
        assert_allclose(traces, friis(LOW_SWEEP.frequency_hz(), todo.pop(0)), rtol=1e-5)
        if not todo:
            break
    assert not todo
    assert bench.world.faults.injected.total() >= 10


def test_a_refused_link_stays_down_for_as_long_as_it_was_told():
    station, bench = station_on_bench(
        simulation=ideal(faults=[{"kind": "link_refused", "lasting": "1 min"}])
    )
    for _ in range(3):
        with pytest.raises(LinkFault):
            station.restore(LOW_SWEEP)
        bench.world.clock.sleep(21)
    make_ready(station)
    take_position(station, 0)


def faults(*injected):
    clock = VirtualClock()
    return FaultInjector(Simulation(faults=injected), clock), clock


def test_a_fault_waits_for_its_sweep_its_time_and_its_instrument_and_strikes_once():
    armed, clock = faults({"kind": "timeout", "instrument": "switch", "sweep": 1, "after": 10})
    clock.sleep(5)
    armed.count_sweep()
    assert armed.inject("switch", "timeout") is None
    clock.sleep(5)
    assert armed.inject("receiver", "timeout") is None
    assert [armed.inject("switch", "timeout") for _ in range(2)] == ["timeout", None]


def test_a_brief_fault_does_not_end_a_longer_outage():
    armed, clock = faults({"kind": "reboot", "lasting": 60}, {"kind": "link_dropped"})
    assert [armed.inject("receiver", "reboot", "link_dropped") for _ in range(2)] == [
        "reboot",
        "link_dropped",
    ]
    clock.sleep(59)
    assert armed.is_down("receiver")


def test_a_full_disk_fails_writes_until_it_clears():
    armed, clock = faults({"kind": "disk_write", "lasting": 10})
    for _ in range(2):
        with pytest.raises(OSError, match="No space left"):
            armed.before_disk_write()
        clock.sleep(5)
    armed.before_disk_write()
