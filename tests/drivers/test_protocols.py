"""A receiver need not speak SCPI, and a real range does not need the simulator."""

import socketserver
import struct
import subprocess
import sys
import threading

import numpy as np
import pytest
import yaml

import rangectl
from rangectl.commands.serve import serve
from rangectl.drivers import catalog
from rangectl.plan.receiver_models import ReceiverModel
from tests.plans import CASES, columns, write_plan

IDENTIFY, RF_OFF, RF_ON, SWEEP = b"\x00", b"\x01", b"\x02", b"\x03"
LINE_ENDS = np.frombuffer(b"\n\r\n\r\n\r\x80?", "<f8")[0]
"""A reading whose bytes would end a line of text."""


class BinaryReceiver:
    """Speaks a made-up protocol of single bytes, to the mock below."""

    schema = ReceiverModel

    def __init__(self, link, model, config, sleep):
        self.link, self.model, self.rf_stays_on = link, model, ""

    def connect(self):
        self.link.connect(lambda link: f"version {link.query_bytes(IDENTIFY, 1)[0]}")

    def configure(self, sweep):
        self.frequency_hz = sweep.frequency_hz()
        self.rf(False)

    def rf(self, on):
        self.link.query_bytes(RF_ON if on else RF_OFF, 1)

    def halt(self):
        self.rf(False)

    def sweep(self, meanwhile=None):
        self.link.write_bytes(SWEEP + struct.pack("<H", len(self.frequency_hz)))

    def fetch(self):
        data = self.link.query_bytes(None, 32 * len(self.frequency_hz))
        return np.frombuffer(data, "<c16").reshape(2, -1)

    def check(self):
        self.link.query_bytes(IDENTIFY, 1)


@pytest.fixture
def binary_instrument():
    heard = []

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            while code := self.rfile.read(1):
                heard.append(code)
                if code == SWEEP:
                    (points,) = struct.unpack("<H", self.rfile.read(2))
                    self.wfile.write(np.repeat(LINE_ENDS * np.array([1, -0.5j]), points).tobytes())
                else:
                    self.wfile.write(b"\n")

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET", heard
        server.shutdown()


def test_a_receiver_that_speaks_only_bytes_runs_a_plan(binary_instrument, tmp_path, monkeypatch):
    address, heard = binary_instrument
    monkeypatch.setitem(catalog.RECEIVERS, "bytes", BinaryReceiver)
    model = {"role": "receiver", "title": "Mock", "driver": "bytes", "points": [1, 100]}
    model |= {"parameters": "[AB]", "two_channels": True}
    (tmp_path / "mock.yaml").write_text(yaml.safe_dump(model))
    receiver = {"model": "mock.yaml", "resource": address, "parameter": {"a": "A", "b": "B"}}
    matched = {"calibration": "none", "overrule": ["ports-uncalibrated"]}
    plan = write_plan(tmp_path, {"range": {"receiver": receiver}}, matched)
    summary = rangectl.run(plan, tmp_path / "run.h5", yes=True)
    assert summary.exit_status == 0
    assert columns(summary.run).axial_ratio_db == pytest.approx(20 * np.log10(2))
    assert (columns(summary.run).sense == 1).all()
    assert heard[-1] == RF_OFF


def test_a_run_on_real_links_does_not_import_the_simulator(tmp_path):
    program = (
        "import sys, rangectl\n"
        "for plan in sys.argv[1:]:\n"
        "    assert rangectl.run(plan, ask=lambda _: True).exit_status == 0\n"
        "print([name for name in sys.modules if 'simulator' in name or 'pyvisa_sim' in name])"
    )
    with serve("simulated") as served:
        config = yaml.safe_load(served.range_text)
        del config["simulation"]
        plan = write_plan(tmp_path, {"range": config, "measurement": None})
        ended = subprocess.run(
            [sys.executable, "-c", program, plan, CASES / "helix" / "plan.yaml"],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
    assert ended.stdout.strip() == "[]", ended.stderr
