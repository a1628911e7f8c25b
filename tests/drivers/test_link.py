"""The link against a misbehaving peer, on a real socket through pyvisa-py."""

import logging
import socket
import threading
from contextlib import ExitStack

import pytest
import pyvisa
from pyvisa.constants import ControlFlow

from rangectl.drivers.link import Link
from rangectl.plan.models import Model
from rangectl.plan.range import Connection
from rangectl.system.errors import LinkFault
from tests.drivers.benches import LOW_SWEEP, positioner, station_on_bench
from tests.drivers.loopback import instrument

MODEL = Model(role="switch", title="Mock", identity={"ask": "*IDN?", "expect": "^Mock"})
PATIENT_S, IMPATIENT_S = 10.0, 0.1


def link_to(address, **keys):
    connection = Connection(resource=address, timeout=PATIENT_S, **keys)
    return Link("mock", connection, MODEL, pyvisa.ResourceManager("@py"))


@pytest.fixture
def connect():
    """Takes each question's answer: bytes, or a function of the peer's socket."""
    with ExitStack() as stack:

        def connect_(answers, **keys):
            def answer(line, peer):
                reply = answers.get(line, b"Mock,1\n" if line == "*IDN?" else b"")
                reply(peer) if callable(reply) else peer.sendall(reply)

            link = link_to(stack.enter_context(instrument(answer)), **keys)
            stack.callback(link.close)
            link.connect()
            return link

        yield connect_


def test_a_late_reply_is_never_taken_for_the_next_answer(connect):
    given_up, sent = threading.Event(), threading.Event()

    def late(peer):
        given_up.wait(PATIENT_S)
        peer.sendall(b"stale\n")
        sent.set()

    link = connect({"SLOW?": late, "NEXT?": b"fresh\n"})
    link.timeout_s = IMPATIENT_S
    with pytest.raises(LinkFault, match=r"failed on 'SLOW\?': no answer in 0\.1 s"):
        link.query("SLOW?")
    link.timeout_s = PATIENT_S
    given_up.set()
    assert sent.wait(PATIENT_S)
    with pytest.raises(LinkFault, match="is not connected"):
        link.query("NEXT?")
    link.connect()
    assert link.query("NEXT?") == "fresh"


def test_a_block_is_read_by_its_count_whatever_bytes_it_holds(connect):
    data = bytes(range(256)) * 40
    link = connect({"DATA?": b"#510240" + data + b"\n", "NEXT?": b"1\n"})
    assert link.query_block("DATA?", len(data)) == data
    assert link.query("NEXT?") == "1"


@pytest.mark.parametrize(
    ("reply", "complaint"),
    [
        (b"#18abcd", "no answer in"),
        (b"#14abcdefgh\n", "does not end where it said"),
        (b"+1.0E+00,+2.0E+00\n", "in place of a binary block"),
        (b"#0abcd\n", "in place of a binary block"),
        (b"#2xyabcd\n", "failed on 'DATA"),
        (b"#9999999999", "announced a block of 999999999 bytes"),
    ],
    ids=["cut", "overlong", "text", "no count", "bad count", "huge"],
)
def test_a_bad_block_is_a_fault_that_ends_the_connection(connect, reply, complaint):
    link = connect({"DATA?": reply})
    link.timeout_s = IMPATIENT_S if complaint == "no answer in" else PATIENT_S
    with pytest.raises(LinkFault, match=complaint):
        link.query_block("DATA?", 8)
    assert not link.healthy


def test_a_closed_connection_is_told_from_a_timeout(connect):
    link = connect({"BYE?": lambda peer: peer.shutdown(socket.SHUT_RDWR)})
    with pytest.raises(LinkFault, match="closed the connection"):
        link.query("BYE?")
    link.connect()
    assert link.healthy


def test_a_refused_port_is_not_taken_for_a_connection():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        link = link_to(f"TCPIP::127.0.0.1::{deaf.getsockname()[1]}::SOCKET")
        with pytest.raises(LinkFault, match=r"refused|cannot be opened"):
            link.connect()
    link.close()
    assert link.identity is None


def test_a_trickle_does_not_outlast_the_deadline(connect):
    given_up = threading.Event()

    def trickle(peer):
        for _ in range(2000):
            if given_up.wait(0.005):
                return
            peer.sendall(b"1")
        peer.sendall(b"\n")

    link = connect({"DRIP?": trickle})
    link.timeout_s = IMPATIENT_S
    with pytest.raises(LinkFault, match=r"too slowly|no answer in"):
        link.query("DRIP?")
    given_up.set()


def test_nagles_algorithm_is_off(connect):
    resource = connect({})._resource
    used = resource.visalib.sessions[resource.session].interface
    assert used.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_another_unit_at_the_address_after_a_reconnect_is_refused(connect):
    answers = {}
    link = connect(answers)
    answers["*IDN?"] = b"Mock,2\n"
    with pytest.raises(LinkFault, match="now answers as 'Mock,2', and was 'Mock,1'"):
        link.connect()
    assert not link.healthy


def test_the_range_file_can_vouch_for_an_unexpected_identity(connect):
    with pytest.raises(LinkFault, match="put that text in `identity`"):
        connect({"*IDN?": b"Rebadged,1\n"})
    assert connect({"*IDN?": b"Rebadged,1\n"}, identity="Rebadged").identity == "Rebadged,1"


def test_traffic_is_logged_both_ways(connect, caplog):
    with caplog.at_level(logging.DEBUG, "rangectl.traffic"):
        connect({})
    ours = [each.message for each in caplog.records if each.name == "rangectl.traffic"]
    assert ours[1:] == ["mock <- '*IDN?'", "mock -> 'Mock,1'"]


@pytest.mark.parametrize(
    ("model", "keys", "expected"),
    [
        ("newport-esp301", {}, (921_600, ControlFlow.rts_cts, "\r\n")),
        ("newport-esp301", {"baud_rate": 19_200}, (19_200, ControlFlow.rts_cts, "\r\n")),
        ("ets-emcontrol", {}, (115_200, ControlFlow.none, "\n")),
        ("grbl", {}, (115_200, ControlFlow.none, "\r\n")),
        ("maturo-ncd", {"terminator": "NUL"}, (9_600, ControlFlow.none, "\0")),
    ],
)
def test_a_serial_port_is_set_up_for_its_model(model, keys, expected):
    station, _ = station_on_bench(positioner=positioner(model, "ASRL3::INSTR") | keys)
    station.restore(LOW_SWEEP)
    port = station.links["ASRL3::INSTR"]._resource
    assert (port.baud_rate, port.flow_control, port.read_termination) == expected
