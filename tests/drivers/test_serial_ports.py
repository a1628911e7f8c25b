"""The serial path through pyvisa-py and pySerial, over pseudo-terminals."""

import os
import select
import sys
import threading
from contextlib import ExitStack, contextmanager

import pytest
import pyvisa
from numpy.testing import assert_allclose

from rangectl.drivers.catalog import load_models
from rangectl.drivers.station import Station
from rangectl.plan.range import Range
from rangectl.simulator.bench import Bench
from rangectl.simulator.world import Mounted
from rangectl.system.clock import SystemClock
from rangectl.system.errors import DataFault, LinkFault
from tests.drivers.benches import (
    LOW_SWEEP,
    RANGE,
    friis,
    ideal,
    make_ready,
    move,
    positioner,
    read_ports,
    receiver,
    refuse,
    switch,
)

needs_terminals = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such ports")


@contextmanager
def terminal(talk=lambda data: b""):
    """Yields the address of a port whose other end answers with `talk`."""
    import tty

    (far, near), (wake, woken) = os.openpty(), os.pipe()[::-1]
    tty.setraw(near)

    def serve():
        with os.fdopen(far, "r+b", buffering=0) as end:
            while woken not in select.select([end, woken], [], [])[0]:
                data = talk(end.read(4096))
                while data:
                    data = data[end.write(data) :]

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield f"ASRL{os.ttyname(near)}::INSTR"
    finally:
        os.close(wake)
        thread.join(10)
        os.close(near)
        os.close(woken)


def real_station(sections):
    config, clock = Range.model_validate(RANGE | sections), SystemClock()
    manager = pyvisa.ResourceManager("@py")
    return Station(config, load_models(config, refuse), manager, clock, clock.sleep)


@needs_terminals
@pytest.mark.parametrize(
    ("models", "quirks"),
    [
        (("nanovna-h", "numato-relay", "grbl"), ["no_auto_reset"]),
        (("nanovna-v2", "numato-gpio", "ets-emcontrol"), ["colon_dialect"]),
        (("keysight-pna", "keysight-11713", "ets-emcontrol"), []),
    ],
    ids=["text shells", "binary records", "binary blocks"],
)
def test_a_range_on_serial_ports_measures_and_is_reached_again(models, quirks):
    sections = {
        "receiver": receiver(models[0]),
        "switch": switch(models[1]),
        "positioner": positioner(models[2]) | {"timeout": 5 if quirks else 0.5},
    }
    simulated = Range.model_validate(RANGE | sections | {"simulation": ideal(quirks=quirks)})
    bench, one_at_a_time = Bench(simulated, SystemClock(), instant=True), threading.Lock()
    bench.world.mount(Mounted("horn"))
    with ExitStack() as stack:
        for each in sections.values():

            def talk(data, wire=bench.connect(each["resource"], "ASRL INSTR")):  # noqa: B008
                with one_at_a_time:
                    return b"".join(reply.data for reply in wire.receive(data))

            each["resource"] = stack.enter_context(terminal(talk))
        station = real_station(sections)
        stack.callback(station.close)
        for roll in (50, -20):
            make_ready(station, LOW_SWEEP.model_copy(update={"stop": 2.5e9, "points": 501}))
            move(station, roll=roll)
            expected = friis(station.receiver.frequency_hz, roll)
            assert_allclose(read_ports(station), expected, rtol=1e-6)
            station.close()
        assert station.make_safe() == []


def on_a_line(address, **keys):
    unit = real_station({"switch": switch("serial-line", resource=address, **keys)}).switch
    unit.connect()
    unit.configure()
    return unit


@pytest.mark.parametrize(
    ("line", "follower", "other"), [("rts", "cts", "dsr"), ("dtr", "dsr", "cts")]
)
def test_a_line_follows_the_port_and_the_other_stays_released(line, follower, other):
    """pySerial's loop:// joins RTS to CTS, and DTR to DSR."""
    unit = on_a_line("ASRLloop://::INSTR", channel=line, read_back=follower)
    port = unit.link._resource
    for name in "ABA":
        unit.select(name)
        assert (getattr(port, follower), getattr(port, other)) == (name == "B", False)


def test_a_missing_read_back_wire_is_a_fault():
    unit = on_a_line("ASRLloop://::INSTR", channel="RTS", read_back="DSR")
    with pytest.raises(DataFault, match="DSR not following RTS"):
        unit.select("B")


@needs_terminals
def test_a_port_with_no_such_line_is_refused_in_words():
    with terminal() as address, pytest.raises(LinkFault, match=r"RTS line.*that it has this line"):
        on_a_line(address)


@needs_terminals
def test_a_port_that_is_not_there_is_named(tmp_path):
    with pytest.raises(LinkFault, match="Check the port's name"):
        on_a_line(f"ASRL{tmp_path}/none::INSTR")
