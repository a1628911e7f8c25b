"""What one sweep measures."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Channel:
    port: str
    """The port is `A` or `B`. With one port, B is the probe turned or the antenna rolled."""
    parameter: str = ""
    """The receiver measures this, such as `S21`. It is empty where that is not known."""
    state: str = ""
    """This names the antenna's port or beam. It is empty for an antenna that has only one."""


def channels_of(ports: str) -> tuple[Channel, ...]:
    """Return a channel for each letter, as for recorded sweeps, of which no more is known."""
    return tuple(map(Channel, ports))
