"""Addresses that name one instrument, and those that this computer cannot open."""

import json
import sys

import pytest
from pyvisa.constants import InterfaceType
from pyvisa_py.sessions import Session

import rangectl
from rangectl.drivers.link import Link
from rangectl.plan.addresses import as_visa_takes_it, instrument_key, why_unreachable
from rangectl.plan.models import Model
from rangectl.plan.range import Connection
from rangectl.system.errors import LinkFault
from tests.plans import command, forecast_codes, run_plan, write_plan

COM3 = ["COM3", "com3", "ASRL3::INSTR", "ASRL3", "ASRLCOM3::INSTR", r"ASRL\\.\COM3::INSTR"]


def test_every_name_of_a_com_port_has_one_lock_and_opens_the_same_port():
    assert {instrument_key(each) for each in COM3} == {"asrl3::instr"}
    assert {as_visa_takes_it(each) for each in COM3} == {"ASRL3::INSTR"}
    assert instrument_key("COM13") != instrument_key("COM3")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no links to ports")
def test_a_link_to_a_port_has_the_ports_lock(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "ttyUSB0")
    keys = {instrument_key(f"ASRL{tmp_path / name}::INSTR") for name in ("by-id", "ttyUSB0")}
    assert len(keys) == 1


@pytest.mark.parametrize(("system", "is_fine"), [("win32", True), ("linux", False)])
def test_a_com_port_elsewhere_than_on_windows_gets_the_right_spelling(system, is_fine, monkeypatch):
    monkeypatch.setattr(sys, "platform", system)
    why = why_unreachable("ASRL4::INSTR", "@py")
    assert why is None if is_fine else "ASRL/dev/ttyUSB0::INSTR" in why
    assert why_unreachable("ASRL4::INSTR", "@ivi") is None


@pytest.mark.parametrize("address", ["com3", COM3[-1], "ASRL/dev/ttyUSB0::INSTR", "turntable"])
def test_a_simulated_range_takes_every_kind_of_address(address, tmp_path):
    assert run_plan(tmp_path, {"range.positioner.resource": address}).state == "complete"


def test_a_bare_device_name_is_shown_as_an_address(tmp_path):
    with pytest.raises(rangectl.InputError, match="write it like ASRL/dev/ttyACM0::INSTR"):
        rangectl.check(write_plan(tmp_path, {"range.receiver.resource": "/dev/ttyACM0"}))


@pytest.mark.parametrize(
    ("address", "extra"),
    [("GPIB0::16::INSTR", "gpib"), ("USB0::0x2A8D::0x5C18::MY1::INSTR", "usb")],
)
def test_check_doctor_and_run_say_what_is_missing(address, extra, tmp_path, monkeypatch):
    lacking = [((getattr(InterfaceType, extra), "INSTR"), "not installed")]
    monkeypatch.setattr(Session, "iter_session_classes_issues", lambda: lacking)
    monkeypatch.setattr(Link, "connect", lambda *_: pytest.fail("it was opened"))
    receiver = {"model": "keysight-pna", "resource": address, "parameter": ["A/R1", "B/R1"]}
    plan = write_plan(tmp_path, {"range": {"receiver": receiver}, "calibration": "none"})
    checked, examined = command("check", plan), command("doctor", plan, "--json")
    ran = command("run", plan, "--out", tmp_path / "run.h5")
    assert (checked.status, examined.status, ran.status) == (0, 1, 2)
    first = json.loads(examined.out)["checks"][0]
    assert (first["code"], forecast_codes(plan)[-1]) == ("missing-software", "unreachable")
    said = first["message"]
    assert f"`{extra}` extra" in said
    assert 'visa: "@ivi"' in said
    assert "cable" not in said
    assert said in checked.out
    assert said in ran.err
    lacking.clear()
    assert why_unreachable(address, "@py") is None


@pytest.mark.parametrize("status", ["-1073807339", "StatusCode.error_timeout"])
def test_the_status_that_windows_gives_for_a_refused_port_is_put_into_words(status):
    class Manager:
        def open_resource(self, address, open_timeout):
            raise Exception(f"could not connect: {status}")

    connection = Connection(resource="TCPIP::pna.example::5025::SOCKET")
    link = Link("receiver", connection, Model(role="receiver", title="Mock"), Manager())
    with pytest.raises(LinkFault, match=r"refused, or nothing answered\)\. Check the power"):
        link.connect()
