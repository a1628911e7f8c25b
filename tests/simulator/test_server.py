"""The bench on loopback sockets, spoken to with plain sockets."""

import socket
from contextlib import contextmanager

import pytest

from rangectl.plan.simulation import InjectedFault
from rangectl.simulator.server import Server
from rangectl.simulator.world import Mounted
from tests.drivers.benches import RANGE, bench_for, switch, true_deg

PNA = RANGE["receiver"]["resource"]


@contextmanager
def call(address):
    _, host, port, _ = address.split("::")
    assert host == "127.0.0.1"
    with socket.create_connection((host, int(port)), 10) as peer, peer.makefile("rwb", 0) as line:
        yield line


@pytest.fixture
def server():
    with Server(bench_for(switch=switch("mini-circuits-rc"))[1]) as server:
        yield server


def test_messages_may_arrive_in_pieces_or_together(server):
    with call(server.addresses[PNA]) as line:
        line.write(b"*OPC?\nOUTP OFF\nOU")
        assert line.readline() == b"+1\n"
        line.write(b"TP?\n")
        assert line.readline() == b"0\n"


def test_settings_outlast_a_connection_but_half_a_message_does_not(server):
    with call(server.addresses[PNA]) as line:
        line.write(b"OUTP OFF;*OPC?\nOUTP O")
        line.readline()
    with call(server.addresses[PNA]) as line:
        line.write(b"OUTP?\n")
        assert line.readline() == b"0\n"


def test_a_greeting_comes_unasked(server):
    with call(server.addresses[switch("mini-circuits-rc")["resource"]]) as line:
        assert line.readline() == b"\r\n"


def test_a_bad_argument_is_an_error_and_not_the_end_of_the_connection(server):
    with call(server.addresses[PNA]) as line:
        line.write(b"SENS1:SEGM9:FREQ:STAR fast\nNONSENSE\nSYST:ERR?;ERR?\n")
        assert line.readline() == b'-224,"Illegal parameter value";-113,"Undefined header"\n'


def test_a_dropped_link_closes_the_socket(server):
    server.bench.world.faults.add(InjectedFault(kind="link_dropped"))
    with call(server.addresses[PNA]) as line:
        line.write(b"*IDN?\n")
        assert line.readline() == b""


def test_the_simulated_operator_mounts_and_turns_and_says_what_it_cannot(server):
    with call(server.operator_address) as line:
        line.write(b'{"mount": {"through_loss_db": 20}, "turn": {"roll": 25}}\n')
        assert line.readline() == b"OK\n"
        line.write(b'{"mount": {"antenna": "dish"}}\nnonsense\n')
        assert b"has no antenna 'dish'" in line.readline()
        assert line.readline().startswith(b"Expecting value")
    server.bench.world.clock.sleep(1)
    assert server.bench.world.mounted == Mounted(through_loss_db=20)
    assert true_deg(server.bench, "roll") == 25


def test_leaving_ends_open_connections():
    server = Server(bench_for()[1]).__enter__()
    with call(server.addresses[PNA]) as line:
        line.write(b"*OPC?\n")
        line.readline()
        server.__exit__(None, None, None)
        assert line.readline() == b""
