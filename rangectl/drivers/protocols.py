"""All that the rest of rangectl asks of an instrument, whatever language it speaks.

Every method raises a Fault if the instrument does not do as it is told.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rangectl.drivers.link import Link
from rangectl.plan.positioner_models import PositionerModel
from rangectl.plan.range import AxisConfig
from rangectl.plan.receiver_models import ReceiverModel
from rangectl.plan.sweep import Sweep
from rangectl.system.errors import DataFault


class GarbledMove(DataFault):
    """A move was refused in a way that a damaged byte explains."""


Traces = NDArray[np.complex128]
"""Traces are (channel, frequency)."""
Meanwhile = Callable[[float], None]
"""This is called with the seconds for which the receiver is sure to be busy, and may use them."""


class Instrument(Protocol):
    link: Link

    def connect(self) -> None:
        """Open the link, and confirm what answers on it."""
        self.link.connect(self.identify)

    def identify(self, link: Link) -> str:
        """Return the identity of what answers on a new connection."""
        return link.ask_identity()


class Receiver(Instrument, Protocol):
    model: ReceiverModel
    frequency_hz: NDArray[np.float64]
    """It sweeps these frequencies, once it is configured."""
    rf_stays_on: str
    """This says why its RF cannot be turned off, once it is configured. It is empty if it can."""

    def configure(self, sweep: Sweep) -> None:
        """Bring it from any state to holding, with RF off and every setting confirmed."""

    def present_band_hz(self) -> tuple[float, float] | None:
        """Return the start and stop that it is set to now, or None if it cannot say."""
        return None

    def rf(self, on: bool) -> None: ...

    def halt(self) -> None:
        """Turn RF off and confirm that, whatever the receiver was doing."""
        self.rf(False)

    def sweep(self, meanwhile: Meanwhile | None = None) -> None:
        """Take one sweep, and return when the antenna and the switch are free to move."""

    def point_times_s(self) -> NDArray[np.float64]:
        """Return when the last sweep took each point, from its call, as (channel, frequency)."""

    def fetch(self) -> Traces:
        """Return the last sweep."""

    def check(self) -> None:
        """Confirm that the sweeps since the last check were taken as configured."""


class Switch(Instrument, Protocol):
    def configure(self) -> None: ...

    def select(self, port: str) -> None:
        """Select port `A` or `B`, and return once the switch has confirmed it."""

    def settle(self) -> None:
        """Wait out what is left of the settling time."""


class AxisDriver(Instrument, Protocol):
    """This drives one axis. Goals and readings are the controller's, in degrees or millimetres."""

    model: PositionerModel
    config: AxisConfig

    def configure(self) -> None: ...

    def restarts(self) -> int:
        """Return how often the controller has been heard to restart, and so to lose its zero."""

    def wraps(self) -> bool | None:
        """Return whether the connected axis reads 0 to 360, or None if that is not known."""

    def move(self, goal: float, *, upward: bool) -> None:
        """Start a move, and return at once. Raise GarbledMove if it may be sent again."""

    def position(self) -> float: ...

    def look(self) -> tuple[bool, float]:
        """Return whether it moves, and then its reading. So an idle axis's reading is final."""

    def stop(self) -> None: ...

    def speed(self) -> float:
        """Return its speed, in the range file's unit. That file's is used if it cannot say."""

    def set_speed(self, speed: float) -> None:
        """Set the speed of its next moves. The model must be one that `takes_speed`."""

    def fault(self, *, stall_counts: bool = True) -> str | None:
        """Return what the controller says is wrong, if anything. Asking may clear it."""
