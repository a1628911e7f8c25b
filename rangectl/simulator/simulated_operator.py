"""The person on a simulated range, who mounts antennas and works manual axes and switches."""

from typing import Any

from rangectl.simulator.world import Mounted, World


def carry_out(world: World, request: dict[str, Any]) -> None:
    if "mount" in request:
        world.mount(Mounted(**request["mount"]))
    for name, angle_deg in request.get("turn", {}).items():
        world.axes[name].move(angle_deg, world.clock.monotonic())
    for name in request.get("zero", ()):
        world.axes[name].restore_zero(world.clock.monotonic())
    if port := request.get("port"):
        world.switch.drive(port == "B", world.clock.monotonic())
