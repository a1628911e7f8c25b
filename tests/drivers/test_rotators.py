"""Rotators with no busy flag: one's own model file, and Hamlib's real daemon."""

import itertools
import os
import shutil
import socket
import subprocess
import time

import pytest
import pyvisa
import yaml

import rangectl
from rangectl.drivers.catalog import positioner_model
from rangectl.drivers.exchanges import NumberText
from rangectl.plan.range import Range
from rangectl.system.clock import SystemClock, VirtualClock
from rangectl.system.errors import InputError, MotionFault
from tests.drivers.benches import RANGE, move, station_for
from tests.drivers.loopback import instrument
from tests.plans import raw_arrays
from tests.served import served_plan

MODEL = """role: positioner
title: Rotator
move: 'M{angle:03.0f}'
position: {ask: C, pattern: 'AZ=(\\d+)'}
stop: S
"""


class Rotator:
    """It starts late, turns at 2°/s, and reads in whole degrees."""

    def __init__(self, clock, flicker):
        self.clock, self.flicker, self.heard = clock, itertools.cycle(flicker), []
        self.origin = self.target = self.since_s = 0

    def angle(self):
        gone = 2 * max(self.clock.monotonic() - self.since_s - 1, 0)
        return self.origin + max(-gone, min(gone, self.target - self.origin))

    def __call__(self, line, peer):
        if line == "C":
            peer.sendall(b"AZ=%03d\n" % abs(round(self.angle()) + next(self.flicker)))
            return
        self.heard.append(line)
        self.origin, self.since_s = self.angle(), self.clock.monotonic()
        self.target = self.origin if line == "S" else min(int(line[1:]), 50)


def only_axes(model, address, clock, **axes):
    config = RANGE | {"positioner": {"model": model, "resource": address, "axes": axes}}
    station = station_for(Range.model_validate(config), pyvisa.ResourceManager("@py"), clock)
    for name, axis in station.positioner.axes.items():
        station.ensure_connected(axis)
        station.positioner.read(name)
    return station


@pytest.mark.parametrize("flicker", [[0], [0, 0, 1]], ids=["steady", "flickering"])
def test_arrival_is_judged_by_a_steady_angle(flicker, tmp_path):
    (tmp_path / "rotator.yaml").write_text(MODEL)
    rotator = Rotator(clock := VirtualClock(), flicker)
    roll = {"channel": 1, "limits": [0, 360], "tolerance": 1, "speed": 2}
    model = positioner_model(str(tmp_path / "rotator.yaml"))
    with instrument(rotator) as address:
        station = only_axes(str(tmp_path / "rotator.yaml"), address, clock, roll=roll)
        for angle in (20, 7):
            move(station, roll=angle)
            assert rotator.angle() == angle
        with pytest.raises(MotionFault, match=r"stopped at 5[01]° on its way to 90°"):
            move(station, roll=90)
        station.close()
    assert (rotator.heard, model.decimals) == (["M020", "M007", "M090"], 0)


@pytest.mark.parametrize(
    ("template", "text"),
    [
        ("{angle}", "7.50"),
        ("{angle:03.0f}", "008"),
        ("{angle:04d}", "0008"),
        ("{angle:+07.2f}", "+007.50"),
        ("{angle:06}", "007.50"),
    ],
)
def test_a_number_is_padded_as_its_format_says(template, text):
    assert template.format(angle=NumberText("7.50")) == text


@pytest.mark.parametrize(
    ("field", "complaint"),
    [("angle:x", "only a sign, a width"), ("angle!r", "only a sign"), ("channel:02", "is text")],
)
def test_other_formats_are_refused_with_their_line(field, complaint, tmp_path):
    (tmp_path / "rotator.yaml").write_text(MODEL.replace("angle:03.0f", field))
    with pytest.raises(InputError, match=rf"rotator\.yaml:3: .*{complaint}"):
        positioner_model(str(tmp_path / "rotator.yaml"))


@pytest.fixture
def rotctld():
    """The address of the daemon's dummy rotator, which turns at 6°/s."""
    program = shutil.which("rotctld")
    if not program and not os.environ.get("RANGECTL_REQUIRE_ROTCTLD"):
        pytest.skip("Hamlib's rotctld is not installed")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with subprocess.Popen([program, "-m", "1", "-T", "127.0.0.1", "-t", str(port)]) as daemon:
        try:
            for _ in range(200):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.05)
            yield f"TCPIP::127.0.0.1::{port}::SOCKET"
        finally:
            daemon.kill()


def test_the_real_daemon_moves_each_axis_alone_and_stops(rotctld):
    axes = {
        "azimuth": {"channel": "az", "limits": [-90, 90], "speed": 6},
        "elevation": {"channel": "el", "limits": [0, 90], "speed": 6},
    }
    station = only_axes("hamlib-rotctld", rotctld, SystemClock(), **axes)
    assert station.identities() == {"positioner": "Hamlib rotctld: Dummy rotator"}
    move(station, azimuth=-1.5, elevation=2)
    assert station.positioner.angle_deg == {"azimuth": -1.5, "elevation": 2}
    station.positioner.start({"azimuth": 90, "elevation": 2})
    station.close()
    assert station.make_safe() == []
    assert station.positioner.read("azimuth") < 60
    assert station.positioner.read("elevation") == 2
    assert not station.positioner.doubts()
    station.close()


def test_a_run_on_the_real_daemon_is_held_to_the_rotators_own_travel(rotctld, tmp_path):
    # The dummy's reading is always fresh, so a shorter wait shows that it is at rest.
    quick = {"role": "positioner", "like": "hamlib-rotctld", "steady_for": "0.3 s"}
    (tmp_path / "quick.yaml").write_text(yaml.safe_dump(quick))

    def run(elevation):
        scan = {"calibration": "none", "measurement.scan": {"elevation": elevation}}
        with served_plan(tmp_path, scan) as (plan, _):
            config = yaml.safe_load((tmp_path / "served.yaml").read_text())
            axes = {"elevation": {"channel": "el", "limits": [-90, 90]}}
            config["positioner"] = {"model": "quick.yaml", "resource": rotctld, "axes": axes}
            (tmp_path / "served.yaml").write_text(yaml.safe_dump(config))
            return rangectl.run(plan, tmp_path / "run.h5")

    with pytest.raises(InputError, match="elevation −5° is beyond what a Hamlib rotctld takes: 0°"):
        run([1, -5])
    assert raw_arrays(run([1]).run, "measurement")["read_back_deg"].tolist() == [[0, 1, 0]]
