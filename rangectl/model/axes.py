"""The axes of a range. Plans, run files and exports all take their names from this table."""

from dataclasses import dataclass
from typing import Literal

from rangectl.model import units


@dataclass(frozen=True)
class Axis:
    name: str
    unit: Literal["deg", "m"] = "deg"

    @property
    def column(self) -> str:
        """Return the axis's heading in results and exports, such as `azimuth_deg`."""
        return f"{self.name}_{self.unit}"

    @property
    def dimension(self) -> units.Dimension:
        return units.ANGLE if self.unit == "deg" else units.LENGTH

    def text(self, value: float) -> str:
        return f"{value + 0.0:g}{'°' if self.unit == 'deg' else ' m'}"


POINTING = (Axis("azimuth"), Axis("elevation"), Axis("roll"))
"""These point the antenna. Every set of positions begins with them, in this order."""
AZIMUTH, ELEVATION, ROLL = range(len(POINTING))
SCAN_AXES = {each.name: each for each in (*POINTING,)}
"""A scan can move these axes. A run has those beyond `POINTING` only if its plan names them."""
PROBE_AXIS = Axis("probe")
"""This turns a one-port probe."""

AXES = tuple(each.name for each in POINTING)
RANGE_AXES = (*SCAN_AXES, PROBE_AXIS.name)
POLAR_AXES = {"theta": "azimuth", "phi": "roll"}
"""In other programs' files, θ and φ stand for these axes."""
STACKS = ("azimuth-over-elevation", "elevation-over-azimuth")


def axis_named(name: str) -> Axis:
    return PROBE_AXIS if name == PROBE_AXIS.name else SCAN_AXES[name]
