"""A heavy rotator whose speed can be set, and an antenna off its axes."""

from tests.plans import FEED, HORN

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
    return {"range.simulation.antennas": [HORN, FEED | {"offset": [x, y, z]} | feed]}


def readings(axis="azimuth", **how):
    return {f"range.simulation.axes.{axis}": COARSE | how}
