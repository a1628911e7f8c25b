"""How the two readings of a position are got."""

from dataclasses import dataclass
from enum import StrEnum

PORT_B_DEG = 90.0
"""A one-port probe is turned this far, or the antenna rolled, to stand in for port B."""


class ProbeKind(StrEnum):
    SWITCHED = "switched"
    TWO_CHANNELS = "two_channels"
    """Each port has a receiver channel, so one sweep reads both."""
    TURNED = "turned"
    """The `probe` axis turns a probe with one port."""
    FIXED = "fixed"
    """The probe has one port and cannot turn. On boresight, the antenna is rolled instead."""
    RECORDED = "recorded"
    """Each position has two recorded sweeps, however they were taken."""


@dataclass(frozen=True)
class Probe:
    kind: ProbeKind
    by_hand: bool = False
    """A person throws the switch, or turns the probe."""
    turn_deg: float = PORT_B_DEG
    """A probe with one port is turned this far for port B."""

    @property
    def has_two_ports(self) -> bool:
        return self.kind in (ProbeKind.SWITCHED, ProbeKind.TWO_CHANNELS)

    @property
    def scans_in_passes(self) -> bool:
        """Tell whether changing port is so slow that positions are read one port at a time."""
        return self.kind is ProbeKind.TURNED or self.by_hand

    @property
    def reads_apart(self) -> bool:
        """Tell whether something moves between the two readings of a position."""
        return self.scans_in_passes or self.kind is ProbeKind.FIXED

    def probe_deg(self, port: str) -> float:
        """Return where the `probe` axis stands for a port."""
        return self.turn_deg if port == "B" and self.kind is ProbeKind.TURNED else 0.0

    def extra_roll_deg(self, port: str) -> float:
        return PORT_B_DEG if port == "B" and self.kind is ProbeKind.FIXED else 0.0

    def describe(self) -> str:
        return {
            ProbeKind.SWITCHED: f"two ports, switched{' by hand' if self.by_hand else ''}",
            ProbeKind.TWO_CHANNELS: "two ports, each on a receiver channel",
            ProbeKind.TURNED: f"one port, turned by {'hand' if self.by_hand else 'a motor'}",
            ProbeKind.FIXED: "one port that does not turn",
            ProbeKind.RECORDED: "two ports, as recorded",
        }[self.kind]
