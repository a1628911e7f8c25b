"""The person on a simulated range, who mounts antennas and works manual axes and switches."""

import json
from typing import Any

from rangectl.simulator.world import Mounted, World
from rangectl.system.errors import InputError


def carry_out(world: World, request: dict[str, Any]) -> None:
    if "mount" in request:
        world.mount(Mounted(**request["mount"]))
    for name, angle_deg in request.get("turn", {}).items():
        world.axes[name].move(angle_deg, world.clock.monotonic())
    for name in request.get("zero", ()):
        world.axes[name].restore_zero(world.clock.monotonic())
    if port := request.get("port"):
        world.switch.drive(port == "B", world.clock.monotonic())


def answer(world: World, line: bytes) -> bytes:
    """Carry out a request that came as a line of JSON, and return OK or what is wrong."""
    try:
        carry_out(world, json.loads(line))
    except (InputError, ValueError, TypeError, KeyError, AttributeError) as error:
        return f"{error}\n".encode("ascii", "replace")
    return b"OK\n"
