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


class Garbled(DataFault):
    """A move was refused in a way that a damaged byte explains."""


Traces = NDArray[np.complex128]
"""(channel, frequency)."""
Meanwhile = Callable[[float], None]
"""Is told for how many seconds the receiver is sure to be busy, and may use them."""


class Instrument(Protocol):
    @property
    def link(self) -> Link: ...

    def connect(self) -> None:
        """Open the link, and confirm what answers on it."""


class Receiver(Instrument, Protocol):
    @property
    def model(self) -> ReceiverModel: ...

    frequency_hz: NDArray[np.float64]
    """What it sweeps, once it is configured."""
    rf_stays_on: str
    """Why its RF cannot be turned off, once it is configured. Empty if it can."""

    def configure(self, sweep: Sweep) -> None:
        """From any state to holding, with RF off and every setting confirmed."""

    def present_band_hz(self) -> tuple[float, float] | None:
        """The start and stop that it is found on. None if it cannot say."""

    def rf(self, on: bool) -> None: ...

    def halt(self) -> None:
        """RF off, confirmed, whatever the receiver was doing."""

    def sweep(self, meanwhile: Meanwhile | None = None) -> None:
        """Take one sweep, and return when the antenna and the switch are free to move."""

    def point_times_s(self) -> NDArray[np.float64]:
        """(channel, frequency): when the last sweep took each point, counted from its call."""

    def fetch(self) -> Traces:
        """The last sweep."""

    def check(self) -> None:
        """Confirm that the sweeps since the last check were taken as configured."""


class Switch(Instrument, Protocol):
    def configure(self) -> None: ...

    def select(self, port: str) -> None:
        """`A` or `B`. Returns once the switch has confirmed it."""

    def settle(self) -> None:
        """Wait out what is left of the settling time."""


class Axis(Instrument, Protocol):
    """Angles are the controller's own, in degrees."""

    model: PositionerModel
    config: AxisConfig

    def configure(self) -> None: ...

    def restarts(self) -> int:
        """How often the controller has been heard to restart, and so to lose its zero."""

    def wraps(self) -> bool | None:
        """Whether it reads 0 to 360, once it is connected. None if nobody has said."""

    def move(self, angle_deg: float, *, upward: bool) -> None:
        """Start a move, and return at once. Raises Garbled if it may be sent again."""

    def position(self) -> float: ...

    def look(self) -> tuple[bool, float]:
        """Whether it is moving, and then where it is: so an idle axis's angle is its last."""

    def stop(self) -> None: ...

    def speed(self) -> float:
        """In degrees a second. The range file's, where the controller cannot say."""

    def set_speed(self, speed: float) -> None:
        """For its next moves. Only for a model that `takes_speed`."""

    def fault(self, *, stall_counts: bool = True) -> str | None:
        """What the controller says is wrong. Asking may clear it."""
