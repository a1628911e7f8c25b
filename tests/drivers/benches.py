"""A station on a simulated bench, with nothing above the drivers."""

from contextlib import contextmanager
from functools import partial

import numpy as np
import pyvisa

from rangectl.drivers.catalog import load_models
from rangectl.drivers.station import Station
from rangectl.plan.model_files import built_in_models
from rangectl.plan.range import Range
from rangectl.plan.sweep import Sweep
from rangectl.simulator.bench import Bench
from rangectl.simulator.library import resource_manager
from rangectl.simulator.serial_lines import SimulatedPort
from rangectl.simulator.server import Server
from rangectl.simulator.world import Mounted
from rangectl.system.clock import VirtualClock
from rangectl.system.errors import InputError

SWEEP = Sweep(start=14e9, stop=16e9, points=21, if_bandwidth=1e4, power=0)
RANGE = {
    "receiver": {"model": "keysight-pna", "resource": "TCPIP::pna.example::5025::SOCKET"},
    "switch": {"model": "keysight-11713", "resource": "GPIB0::28::INSTR", "channel": "109"},
    "positioner": {
        "model": "ets-emcontrol",
        "resource": "TCPIP::emcenter.example::inst0::INSTR",
        "axes": {
            "roll": {"channel": "1A", "limits": [-185, 185], "speed": 50},
            "azimuth": {"channel": "1B", "limits": [-185, 185], "speed": 50},
        },
    },
    "simulation": {
        "noise_floor": "off",
        "antennas": [{"name": "horn", "axial_ratio": 20, "tilt": 30, "sense": "left"}],
    },
}

RECEIVERS = built_in_models("receiver")
SWITCHES = built_in_models("switch")
POSITIONERS = built_in_models("positioner")
TABLE_PATHS = ["keysight-pna", "copper-mountain", "hp-8753e", "librevna"]
RECEIVER_PATHS = [*TABLE_PATHS, "nanovna-h", "nanovna-v2"]
"""These cover each driver class, and the table driver's IEEE blocks, text and HP blocks."""
SWITCH_PATHS = ["keysight-11713", "mini-circuits-rc", "numato-gpio", "pna-handler", "serial-line"]
"""These cover each driver class, and a switch that shares the receiver's link."""
POSITIONER_PATHS = ["ets-emcontrol", "grbl", "hamlib-rotctld", "maturo-ncd", "mi-4190"]
"""These cover each driver class, and the table driver with and without `select`."""
NANOVNAS = ["litevna", "nanovna-h", "nanovna-v2"]
"""They have no power in dBm, no error queue, and no trigger apart from the reading."""
RF_STAYS_ON = [*NANOVNAS, "hp-8720", "hp-8753", "keysight-fieldfox"]
LOW_SWEEP = Sweep(start=2e9, stop=4e9, points=11, if_bandwidth=1e3, power=-5)
"""Within the reach of every receiver that has a power and an IF bandwidth to set."""

_SWITCH_CHANNELS = {
    "keysight-11713": "109",
    "keysight-l4445a": "1105",
    "mini-circuits-rc": "C",
    "numato-gpio": "B",
    "numato-relay": "3",
    "pna-handler": "2",
    "serial-line": "RTS",
}
_AXIS_CHANNELS = {
    "ets-emcontrol": ("1A", "1B"),
    "grbl": ("X", "Y"),
    "hamlib-rotctld": ("az", "el"),
    "innco-co3000": ("DT1", "DT2"),
    "maturo-ncd": ("1", "3"),
    "mi-4190": ("1", "2"),
    "newport-esp301": ("1", "2"),
}


def receiver(model, **more):
    return {"model": model, "resource": "TCPIP::receiver.example::5025::SOCKET"} | more


def switch(model, **more):
    link = {} if model == "pna-handler" else {"resource": "TCPIP::switch.example::5025::SOCKET"}
    link |= {"read_back": "CTS"} if model == "serial-line" else {}
    return {"model": model, "channel": _SWITCH_CHANNELS[model]} | link | more


def positioner(model, resource="TCPIP::axes.example::5025::SOCKET", **each_axis):
    axes = {
        name: {"channel": channel, "limits": [-185, 185], "speed": 50} | each_axis
        for name, channel in zip(("roll", "azimuth"), _AXIS_CHANNELS[model], strict=True)
    }
    return {"model": model, "resource": resource, "axes": axes}


def ideal(**more):
    """A range simple enough for `friis` to say what it reads."""
    return {
        "noise_floor": "off",
        "distance": 3,
        "probe": {
            "gain": 15,
            "a": {"sense": "linear", "tilt": 0},
            "b": {"sense": "linear", "tilt": 90},
        },
        "switch": {"leakage": "off"},
        "antennas": [{"name": "horn", "sense": "linear", "tilt": 30, "gain": 10}],
    } | more


def friis(frequency_hz, roll_deg=0.0):
    """What ports A and B of the ideal range read on boresight: (2, frequency).

    The probe looks back at the antenna, so its horizontal port points the other way.
    """
    wavelength = 299_792_458 / np.asarray(frequency_hz)
    path = 10 ** (25 / 20) * wavelength / (4 * np.pi * 3) * np.exp(-2j * np.pi * 3 / wavelength)
    tilt = np.radians(30 - roll_deg)
    return np.array([-np.cos(tilt) * path, np.sin(tilt) * path])


def refuse(message, *key):
    return InputError(f"{'.'.join(key)}: {message}")


def station_for(config, manager, clock):
    lines = partial(SimulatedPort, manager)
    return Station(config, load_models(config, refuse), manager, clock, clock.sleep, lines)


def bench_for(**sections):
    config = Range.model_validate(RANGE | sections)
    bench = Bench(config, VirtualClock())
    bench.world.mount(Mounted("horn"))
    return config, bench


def station_on_bench(**sections):
    config, bench = bench_for(**sections)
    return station_for(config, resource_manager(bench), bench.world.clock), bench


@contextmanager
def station_on_sockets(**sections):
    """The same, through pyvisa-py and loopback sockets."""
    _, bench = bench_for(**sections)

    def served(node):
        if not isinstance(node, dict):
            return node
        return {k: server.addresses[v] if k == "resource" else served(v) for k, v in node.items()}

    with Server(bench) as server:
        config = Range.model_validate(served(RANGE | sections))
        station = station_for(config, pyvisa.ResourceManager("@py"), bench.world.clock)
        try:
            yield station, bench
        finally:
            station.close()


def move(station, approach=None, **angles_deg):
    station.positioner.start(dict.fromkeys(station.positioner.axes, 0.0) | angles_deg, approach)
    station.positioner.wait()


def read_port(station, port):
    station.switch.select(port)
    station.switch.settle()
    station.receiver.sweep()
    return station.receiver.fetch()[0]


def read_ports(station):
    """One position's sweeps, checked: (2, frequency)."""
    traces = np.array([read_port(station, port) for port in "AB"])
    station.receiver.check()
    return traces


def make_ready(station, sweep=LOW_SWEEP):
    """Without the settings that this receiver does not have."""
    lacking = (key for key in ("power", "if_bandwidth") if not station.receiver.model.has(key))
    station.restore(sweep.model_copy(update=dict.fromkeys(lacking)))
    station.receiver.rf(True)


def true_deg(bench, name):
    return bench.world.axes[name].true_deg(bench.world.clock.monotonic())


def is_moving(bench, name):
    return bench.world.axes[name].rests_at_s > bench.world.clock.monotonic()
