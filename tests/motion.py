"""A heavy rotator whose speed can be set, and an antenna off its axes."""

import numpy as np

from rangectl.simulator.world import World
from tests.plans import FEED, HORN, against_truth

AXIS = {"limits": [-185, 185], "speed": 60, "acceleration": 60, "settle": 0.2}
COARSE = {"ripple": "1%", "resolution": 0.1, "lag": "10 ms"}
ROTATOR = {
    "range.positioner": {
        "model": "newport-esp301",
        "resource": "ASRL1::INSTR",
        "axes": {
            name: AXIS | {"channel": channel}
            for name, channel in (("roll", 1), ("azimuth", 2), ("elevation", 3))
        },
    },
    "range.simulation.axes": {"azimuth": COARSE, "roll": COARSE},
    "range.simulation.antennas": [HORN, FEED | {"offset": ["4 cm", 0, 0]}],
    # A sweep takes 51 ms, as with 501 points at 10 kHz.
    "sweep.points": 51,
    "sweep.if_bandwidth": 1000,
}


def cut(start=-20, stop=20, step=1, axis="azimuth", **more):
    scan = {axis: {"start": start, "stop": stop, "step": step}, "continuous": True}
    return {"measurement.scan": scan | more}


def off_axis(x=0.0, y=0.0, z=0.0, **feed):
    feed = {k: v for k, v in (FEED | {"offset": [x, y, z]} | feed).items() if v is not None}
    return {"range.simulation.antennas": [HORN, feed]}


def readings(axis="azimuth", **how):
    return {f"range.simulation.axes.{axis}": COARSE | how}


def controller(model, resource, channels, **axis):
    """In place of the rotator's, for roll and azimuth."""
    axes = {
        name: AXIS | {"channel": channel, "speed": 30} | axis
        for name, channel in zip(("roll", "azimuth"), channels, strict=True)
    }
    return {"range.positioner": {"model": model, "resource": resource, "axes": axes}}


def without_speed_command(speed, **really):
    emcenter = "TCPIP::emcenter.example::inst0::INSTR"
    return controller("ets-emcontrol", emcenter, ["1A", "1B"], speed=speed) | readings(**really)


def assert_accurate(summary, rows=1, stepped=0):
    """As a scan in motion must be, with the noise off."""
    assert summary.exit_status == 0, summary.reason
    errors, motion = against_truth(summary.run), summary.findings["motion"]
    assert errors.polarization_db.max() < -50
    assert errors.gain_db.max() < 0.1
    assert not any(summary.findings["flags"].values())
    assert (motion["rows"], motion["stepped_positions"]) == (rows, stepped)


def at_sweeps(monkeypatch, actions):
    """Each action gets the world, as the sweep of that number is about to start."""
    start = World.start_sweep

    def start_sweep(world, stimulus):
        actions.get(world.faults.sweeps, lambda _: None)(world)
        return start(world, stimulus)

    monkeypatch.setattr(World, "start_sweep", start_sweep)


def hesitate(seconds):
    def pause(world):
        axis, now_s = world.axes["azimuth"], world.clock.monotonic()
        goal_deg = axis.position(np.inf)
        axis.stop(now_s, at_once=True)
        axis.move(goal_deg, now_s + seconds)

    return pause
