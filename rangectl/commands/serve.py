"""A simulated range on loopback sockets."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from rangectl.acquisition.pattern_inputs import designs_of
from rangectl.acquisition.prepare import models_of
from rangectl.plan.plan import load_range
from rangectl.plan.simulation import Simulation
from rangectl.simulator.bench import Bench
from rangectl.simulator.server import Server
from rangectl.simulator.world import Mounted
from rangectl.system.clock import SystemClock
from rangectl.system.files import AnyPath


@dataclass(frozen=True)
class Served:
    range_text: str
    """This is the text of a range file that reaches the served instruments."""
    bench: Bench


@contextlib.contextmanager
def serve(range_file: AnyPath, *, real_time: bool | None = None) -> Iterator[Served]:
    """Serve the range's twins. A range with no `simulation` gets the built-in antennas."""
    config, document = load_range(Path(range_file))
    models_of(config, document)
    simulation = config.simulation or load_range(Path("simulated"))[0].simulation or Simulation()
    real_time = simulation.real_time if real_time is None else real_time
    config = config.model_copy(update={"simulation": simulation})
    bench = Bench(config, SystemClock(), instant=not real_time, designs=designs_of(config))
    if simulation.antennas:
        bench.world.mount(Mounted(simulation.antennas[0].name))
    with Server(bench) as server:
        data = _readdressed(config.model_dump(mode="json", exclude_defaults=True), server.addresses)
        data.pop("visa", None)
        data["simulation"] |= {"served_at": server.operator_address, "real_time": real_time}
        text = yaml.safe_dump(data, sort_keys=False, default_flow_style=None, width=100)
        yield Served(text, bench)


def _readdressed(data: Any, addresses: dict[str, str]) -> Any:
    if not isinstance(data, dict):
        return data
    return {
        key: addresses[value] if key == "resource" else _readdressed(value, addresses)
        for key, value in data.items()
    }
