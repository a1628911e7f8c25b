"""A station on a simulated bench, with nothing above the drivers."""

from rangectl.clock import VirtualClock
from rangectl.config.range import Range
from rangectl.config.sweep import Sweep
from rangectl.drivers.catalog import load_models
from rangectl.drivers.station import Station
from rangectl.errors import InputError
from rangectl.simulator.bench import Bench
from rangectl.simulator.library import resource_manager
from rangectl.simulator.world import Mounted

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


def station_on_bench(**sections):
    config = Range.model_validate(RANGE | sections)
    clock = VirtualClock()
    bench = Bench(config, clock)
    bench.world.mount(Mounted("horn"))
    models = load_models(config, lambda message, *key: InputError(message))
    return Station(config, models, resource_manager(bench), clock, clock.sleep), bench
