"""The EMCenter's two dialects, and its garbled commands."""

import pytest
import pyvisa

from rangectl.drivers.axes.emcontrol import EmControlAxis
from rangectl.drivers.axes.table import Controller
from rangectl.drivers.catalog import positioner_model
from rangectl.drivers.link import Link
from rangectl.plan.range import AxisConfig, Connection
from rangectl.plan.simulation import InjectedFault
from rangectl.system.errors import DataFault, LinkFault, MotionFault
from tests.drivers.benches import (
    LOW_SWEEP,
    ideal,
    move,
    positioner,
    station_on_bench,
    station_on_sockets,
    true_deg,
)
from tests.drivers.loopback import instrument
from tests.plans import assert_right, event_codes, events, faults, run_plan

every_firmware = pytest.mark.parametrize(
    "quirks", [[], ["colon_dialect"], ["old_firmware"], ["colon_dialect", "old_firmware"]], ids=str
)


def assert_it_turns(station, bench):
    for roll in (30, -20):
        station.restore(LOW_SWEEP)
        move(station, roll=roll)
        assert true_deg(bench, "roll") == roll
        station.close()
    assert station.make_safe() == []


@every_firmware
@pytest.mark.parametrize(
    "address", ["ASRL3::INSTR", "TCPIP::emc.example::inst0::INSTR", "TCPIP::emc.example::1::SOCKET"]
)
def test_one_model_name_serves_both_dialects_on_every_link(address, quirks):
    config = positioner("ets-emcontrol", address)
    assert_it_turns(*station_on_bench(positioner=config, simulation=ideal(quirks=quirks)))


@pytest.mark.parametrize("ends", [{}, {"terminator": "CRLF"}, {"write_terminator": "LF"}], ids=str)
def test_replies_that_end_otherwise_than_commands_are_seen_on_a_socket(ends):
    sections = {"positioner": positioner("ets-emcontrol") | ends}
    with station_on_sockets(**sections, simulation=ideal(quirks=["colon_dialect"])) as both:
        assert_it_turns(*both)


def twin_of(station, bench):
    return bench.twins[station.positioner.axes["roll"].link.address]


@every_firmware
def test_the_dialect_is_found_by_questions_alone(quirks):
    station, bench = station_on_bench(simulation=ideal(quirks=quirks))
    twin, heard = twin_of(station, bench), []
    answer, twin.answer = twin.answer, lambda message: heard.append(message) or answer(message)
    station.positioner.axes["roll"].connect()
    assert len(heard) >= 4
    assert all(each.endswith("?") for each in heard)


def test_a_unit_that_ignores_what_it_does_not_know_is_served_too():
    station, bench = station_on_bench(simulation=ideal(quirks=["old_firmware"]))
    twin_of(station, bench).unknown = lambda command: None
    assert_it_turns(station, bench)


def test_with_no_axis_at_its_channel_the_answers_are_shown_and_nothing_is_unsafe():
    station, bench = station_on_bench(simulation=ideal(quirks=["colon_dialect"]))
    twin_of(station, bench).axes.clear()
    with pytest.raises(LinkFault, match=r"1A:CP\? with ERROR 305, 1ACP\? with ERROR 3"):
        station.restore(LOW_SWEEP)
    assert station.make_safe() == []


def test_a_model_file_that_already_has_the_colon_keeps_working(tmp_path):
    (tmp_path / "mine.yaml").write_text(
        "role: positioner\ntitle: Mine\nlike: ets-emcontrol\nstop: '{channel}:ST'\n"
        "move: '{channel}:SKP {angle}'\nposition: {ask: '{channel}:CP?'}\n"
    )
    station, bench = station_on_bench(simulation=ideal(quirks=["colon_dialect"]))
    for axis in station.positioner.axes.values():
        axis.model = positioner_model(str(tmp_path / "mine.yaml"))
    assert_it_turns(station, bench)


def test_a_model_file_whose_commands_have_no_address_keeps_working(tmp_path):
    (tmp_path / "mine.yaml").write_text(
        "role: positioner\ntitle: Mine\nlike: ets-emcontrol\nsetup: []\nposition: {ask: 'CP?'}\n"
    )
    heard = []

    def unit(line, peer):
        heard.append(line)
        peer.sendall({"*IDN?": b"ETS-Lindgren EMCenter\n", "CP?": b"12.5 DEGREES\n"}[line])

    with instrument(unit) as address:
        model = positioner_model(str(tmp_path / "mine.yaml"))
        connection = Connection(resource=address, terminator="LF")
        link = Link("positioner", connection, model, pyvisa.ResourceManager("@py"))
        axis = EmControlAxis(link, model, AxisConfig(limits=[0, 90], channel="1A"), Controller())
        axis.connect()
        assert axis.position() == 12.5
        link.close()
    assert heard == ["*IDN?", "CP?"]


def test_a_garbled_seek_and_a_split_reading_are_logged_and_cost_no_position(tmp_path):
    garbled = faults(
        *[{"kind": "garbled_move", "sweep": 10}] * 2, {"kind": "split_reply", "sweep": 12}
    )
    summary = run_plan(tmp_path, {"measurement.scan.azimuth": [10, 20, 30, 40]}, garbled)
    assert (summary.exit_status, summary.faults) == (0, 3)
    assert event_codes(summary.run, "fault") == ["fault-retried"] * 3
    assert "'ERROR 1'" in events(summary.run, "fault")[0]
    assert_right(summary.run)


def garbling(times):
    station, bench = station_on_bench()
    station.restore(LOW_SWEEP)
    for _ in range(times):
        bench.world.faults.add(InjectedFault(kind="garbled_move"))
    return station, bench


def test_a_seek_that_is_always_refused_is_given_up():
    station, bench = garbling(4)
    with pytest.raises(MotionFault, match="refused 3 times"):
        move(station, roll=30)
    assert bench.world.faults.injected["garbled_move"] == 3


def test_a_seek_is_not_sent_again_to_an_axis_with_a_fault():
    station, bench = garbling(1)
    bench.world.axes["roll"].fault = "limit_switch"
    with pytest.raises(MotionFault, match="hard limit hit"):
        move(station, roll=30)
    assert bench.world.axes["roll"].moves == 0


def test_a_seek_whose_answer_was_garbled_is_stopped_before_it_is_sent_again():
    station, bench = garbling(0)
    twin, heard = twin_of(station, bench), []
    answer = twin.answer

    def damage_once(message):
        heard.append(message)
        reply = answer(message)
        return b"O\x7f" if "SKP" in message and heard.count(message) == 1 else reply

    twin.answer = damage_once
    move(station, roll=90)
    orders = [each for each in heard if each.startswith("1A") and not each.endswith("?")]
    assert orders == ["1ASKP 90.0", "1AST", "1ASKP 90.0"]
    assert true_deg(bench, "roll") == 90


def test_half_of_a_split_reading_is_no_angle():
    station, bench = garbling(0)
    move(station, roll=90)
    bench.world.faults.add(InjectedFault(kind="split_reply"))
    with pytest.raises(DataFault, match="with '9'"):
        station.positioner.read("roll")
