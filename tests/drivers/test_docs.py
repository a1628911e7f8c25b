"""The YAML in the instrument pages works as printed."""

import re
from pathlib import Path

import numpy as np
import pytest
import pyvisa
import yaml

from rangectl.drivers.catalog import positioner_model
from rangectl.plan.document import read_document
from rangectl.plan.fields import validate
from rangectl.plan.models import TableSwitchModel
from rangectl.plan.positioner_models import PositionerModel
from rangectl.plan.range import Range
from rangectl.plan.receiver_models import NanoVnaHModel, TableReceiverModel
from rangectl.simulator.server import Server
from rangectl.system.clock import VirtualClock
from rangectl.system.errors import MotionFault
from tests.drivers.benches import (
    LOW_SWEEP,
    POSITIONERS,
    RECEIVERS,
    SWITCHES,
    bench_for,
    make_ready,
    move,
    station_for,
    station_on_bench,
    true_deg,
)
from tests.drivers.loopback import instrument

DOCS = Path(__file__).parents[2] / "docs"
PAGES = ("instruments.md", "receivers.md", "positioners.md")
MODELS_PAGE = "".join((DOCS / each).read_text("utf-8") for each in PAGES)
GUIDE = (DOCS / "own-instrument.md").read_text("utf-8")


def yaml_blocks(page):
    return re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)


def write_guide_files(folder, addresses=()):
    for block in yaml_blocks(GUIDE):
        for printed, real in addresses:
            block = block.replace(printed, real)
        (folder / block.split()[1]).write_text(block, "utf-8")


class AcmeRelay:
    def __init__(self):
        self.state, self.commands = "OFF", []

    def __call__(self, line, peer):
        if line in ("RELAY 3 ON", "RELAY 3 OFF"):
            self.state = line.split()[-1]
            self.commands.append(self.state)
            reply = "OK"
        else:
            reply = {"ID?": "ACME RELAY 4", "RELAY 3?": self.state}.get(line, "WHAT")
        peer.sendall(reply.encode() + b"\r\n")


class AcmeRotator:
    """It turns up to 20° each time its status is read, and has a limit switch at 100°."""

    def __init__(self):
        self.angle = self.target = 0.0
        self.heard = []

    def __call__(self, line, peer):
        self.heard.append(line)
        if line.startswith("GOTO 1,"):
            self.target = min(float(line[7:]), 100)
        elif line == "HALT 1":
            self.target = self.angle
        else:
            if line == "STATUS? 1":
                self.angle += max(-20, min(20, self.target - self.angle))
            reply = {
                "*IDN?": "ACME,ROT-2,7,1.0",
                "UNIT? 1": "DEG",
                "POS? 1": f"POS={self.angle:.2f}",
                "STATUS? 1": str((self.angle != self.target) + 2 * (self.angle == 100)),
            }[line]
            peer.sendall(reply.encode() + b"\n")


def test_the_guides_switch_and_positioner_run_against_mocks_on_sockets(tmp_path):
    relay, rotator, pna = AcmeRelay(), AcmeRotator(), "TCPIP::pna.example::5025::SOCKET"
    with (
        Server(bench_for()[1]) as server,
        instrument(relay) as relay_address,
        instrument(rotator) as rotator_address,
    ):
        addresses = [
            (pna, server.addresses[pna]),
            ("TCPIP::relay.example::4000::SOCKET", relay_address),
            ("TCPIP::rotator.example::4001::SOCKET", rotator_address),
        ]
        write_guide_files(tmp_path, addresses)
        config = validate(Range, read_document(tmp_path / "lab.yaml"))
        station = station_for(config, pyvisa.ResourceManager("@py"), VirtualClock())
        assert all("::127.0.0.1::" in address for address in station.links)
        station.restore(LOW_SWEEP)

        move(station, roll=67.5)
        assert "GOTO 1,67.50" in rotator.heard
        assert rotator.angle == station.positioner.angle_deg["roll"] == 67.5
        for port in "BA":
            station.switch.select(port)
        assert relay.commands == ["ON", "OFF"]

        with pytest.raises(MotionFault, match=r"stopped at 100°.*reports: limit switch"):
            move(station, roll=150)
        assert station.make_safe() == []
        assert rotator.heard[-3:] == ["HALT 1", "STATUS? 1", "POS? 1"]
        station.close()


def test_the_guides_changed_model_keeps_the_rest_of_the_built_in_one(tmp_path):
    write_guide_files(tmp_path)
    model = positioner_model(str(tmp_path / "old-ncd.yaml"))
    assert (model.position.ask, model.moving.ask) == ("CP", "BU")


def test_the_guides_receiver_joins_pieces_from_a_mock(tmp_path):
    settings = {"*IDN": "ACME,VNA", "SINGLE;*OPC": "1"}

    def analyzer(line, peer):
        key, _, value = line.partition(" ")
        if key == "DATA?":
            swept = np.linspace(
                float(settings["START"]), float(settings["STOP"]), int(settings["POINTS"])
            )
            peer.sendall(",".join(f"{each / 1e9},1" for each in swept).encode() + b"\n")
        elif key.endswith("?"):
            peer.sendall(settings[key[:-1]].encode() + b"\n")
        else:
            settings[key] = value

    write_guide_files(tmp_path)
    with instrument(analyzer) as address:
        config = Range(receiver={"model": str(tmp_path / "analyzer.yaml"), "resource": address})
        station = station_for(config, pyvisa.ResourceManager("@py"), VirtualClock())
        make_ready(station, LOW_SWEEP.model_copy(update={"points": 501}))
        station.receiver.sweep()
        np.testing.assert_allclose(station.receiver.fetch()[0], np.linspace(2, 4, 501) + 1j)
        station.receiver.check()
        station.close()
    assert settings["POINTS"] == "167"


def test_the_guide_lists_every_key_of_a_model_file():
    kinds = (TableSwitchModel, PositionerModel, TableReceiverModel, NanoVnaHModel)
    keys = {key for each in kinds for key in each.model_fields} - {"shares_receiver"}
    assert {key for key in keys if f"`{key}`" not in GUIDE} == set()


def test_every_model_is_documented():
    assert [m for m in RECEIVERS + SWITCHES + POSITIONERS if f"`{m}`" not in MODELS_PAGE] == []


@pytest.mark.parametrize("block", yaml_blocks(MODELS_PAGE), ids=lambda b: b.split("model: ")[1][:9])
def test_each_range_snippet_runs_on_its_twin(block):
    sections = yaml.safe_load(block)
    both_ports = "{a:" in block
    station, bench = station_on_bench(**sections, **({"switch": None} if both_ports else {}))
    make_ready(station)
    station.positioner.confirm_angles()
    move(station, roll=15)
    if station.switch:
        station.switch.select("B")
    station.receiver.sweep()
    assert station.receiver.fetch().shape == (2 if both_ports else 1, 11)
    assert true_deg(bench, "roll") == 15
    assert bench.world.switch.driven_to_b != both_ports
