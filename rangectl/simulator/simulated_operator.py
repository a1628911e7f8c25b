"""The person on a simulated range, who mounts antennas and turns manual axes."""

import json
from typing import Any

from rangectl.errors import InputError
from rangectl.simulator.world import Mounted, World


def obey(world: World, request: dict[str, Any]) -> None:
    if "mount" in request:
        world.mount(Mounted(**request["mount"]))
    for name, angle_deg in request.get("turn", {}).items():
        world.axes[name].move(angle_deg, world.clock.monotonic())


def answer(world: World, line: bytes) -> bytes:
    """The same over a socket: a line of JSON, answered by OK or by what is wrong."""
    try:
        obey(world, json.loads(line))
    except (InputError, ValueError, TypeError, KeyError, AttributeError) as error:
        return f"{error}\n".encode("ascii", "replace")
    return b"OK\n"
