"""The range and plan that every benchmark uses, and their servers."""

import contextlib
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

POINTS = 501
SPEED_DEG_PER_S = 50
HORN = {"name": "horn", "axial_ratio": 38, "tilt": 0.7, "sense": "left", "gain": 16}
FEED = {"name": "feed", "axial_ratio": 1.5, "tilt": 30, "sense": "right", "gain": 11}


def range_with(settle_s: float) -> dict[str, Any]:
    axis = {"limits": [-360, 360], "speed": SPEED_DEG_PER_S}
    return {
        "receiver": {"model": "keysight-pna", "resource": "TCPIP::pna.example::5025::SOCKET"},
        "switch": {
            "model": "keysight-11713",
            "resource": "TCPIP::switch.example::5025::SOCKET",
            "channel": 109,
            "settle": settle_s,
        },
        "positioner": {
            "model": "ets-emcontrol",
            "resource": "TCPIP::emcenter.example::5025::SOCKET",
            "axes": {"roll": axis | {"channel": "1A"}, "azimuth": axis | {"channel": "1B"}},
        },
        "simulation": {"antennas": [HORN, FEED]},
    }


def heavy_rotator(**simulation: Any) -> dict[str, Any]:
    """Its readings are coarse and late, and the antenna is 4 cm off the axis."""
    axis = {"limits": [-360, 360], "speed": 60, "acceleration": 60, "settle": 0.2}
    coarse = {"ripple": 0.01, "resolution": 0.1, "lag": 0.01}
    return range_with(settle_s=0.001) | {
        "positioner": {
            "model": "newport-esp301",
            "resource": "TCPIP::rotator.example::5001::SOCKET",
            "axes": {"roll": axis | {"channel": 1}, "azimuth": axis | {"channel": 2}},
        },
        "simulation": {
            "antennas": [HORN, FEED | {"offset": [0.04, 0, 0]}],
            "axes": {"roll": coarse, "azimuth": coarse},
            **simulation,
        },
    }


def write_plan(path: Path, range_file: Path, scan: dict[str, Any], **more: Any) -> Path:
    stated = {"axial_ratio": 2, "tilt": 0.2, "gain": 0.3}
    plan = {
        "range": str(range_file),
        "sweep": {"start": 14e9, "stop": 16e9, "points": POINTS, "if_bandwidth": 1e4, "power": 0},
        "calibration": {"standard": HORN | {"uncertainty": stated}},
        "measurement": {"aut": {"name": "feed", "copolar": "right"}, "scan": scan},
        "uncertainty": {"roll": 0.05, "drift": {"amplitude": 0.01, "phase": 0.1, "gain": 0.02}},
    }
    path.write_text(yaml.safe_dump(plan | more, sort_keys=False))
    return path


@contextlib.contextmanager
def served(
    folder: Path, *, real_time: bool, config: dict[str, Any] | None = None
) -> Iterator[Path]:
    """Instruments on loopback sockets, in a process of their own. Yields their range file."""
    source, reached = folder / "range.yaml", folder / "served.yaml"
    source.write_text(yaml.safe_dump(config or range_with(settle_s=0.001 if real_time else 0)))
    program = ["rangectl", "serve", "--real-time"] if real_time else ["benchmarks.instant"]
    words = [sys.executable, "-m", *program, str(source)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            assert server.stdout
            lines = []
            for line in server.stdout:
                if line.strip() == b"...":
                    break
                lines.append(line)
            reached.write_bytes(b"".join(lines))
            yield reached
        finally:
            server.terminate()
