"""The keys of a positioner's model file."""

from typing import Annotated, Any

from rangectl.model import units
from rangectl.plan.fields import Duration, Flag, Interval, Section, whole, within
from rangectl.plan.models import Exchanges, Model, Pattern, Template, formats_in, stated_decimals

Bit = Annotated[int, whole(0, 31)]


def _stated_decimals(name: str, exchanges: Exchanges) -> list[int]:
    stated = (stated_decimals(spec) for each, spec in formats_in(exchanges) if each == name)
    return [each for each in stated if each is not None]


class Reading(Section):
    ask: Template
    pattern: Pattern | None = None
    """Its first group is the number. By default the answer begins with the number."""


class Motion(Reading):
    """The axis is moving while the number is not `idle`, or while `bit` of it is set."""

    idle: Annotated[int, whole(-(2**31), 2**31)] = 0
    bit: Bit | None = None


class Faults(Reading):
    """A number other than zero is a fault; or, with `bits`, one that has any of them set."""

    bits: dict[Bit, str] = {}  # noqa: RUF012 (pydantic copies it)
    stall_bits: tuple[Bit, ...] = ()
    """These bits say only that the motor did not turn. A row in motion is then tried once more."""
    queue: Flag = False
    """Each answer takes one entry from a queue, so ask until it is empty."""


class PositionerModel(Model):
    channels: Pattern = ".*"
    decimals: Annotated[int, whole(0, 6)] = 2
    travel: Interval[Annotated[float, within(units.ANGLE, -1e9, 1e9)]] = (-1e9, 1e9)
    """The controller can be given the angles between these two."""
    select: Exchanges = ()
    """These are sent before anything else is said to another axis of the same controller."""
    move: Exchanges
    move_down: Exchanges = ()
    """These replace `move` toward smaller angles, where the direction must be said."""
    set_speed: Exchanges = ()
    """These set the speed for a scan in motion. {speed} is in degrees a second."""
    read_speed: Reading | None = None
    """Without this, an axis is given the range file's `speed` after a scan in motion."""
    position: Reading
    moving: Motion | None = None
    """Without this, an axis is at rest once its reading has been steady for `steady_for`."""
    steady_for: Duration = 0.5
    faults: Faults | None = None
    refusal: Pattern | None = None
    """This matches the answer of a controller that answers a command only to refuse it."""
    garbled: Pattern | None = None
    """These answers to a move mean that the link damaged it. It is then sent again."""
    stop: Exchanges
    stop_halts_all: Flag = False
    """`stop` halts every axis, so it is sent without `select`, which could fail."""
    one_at_a_time: Flag = False
    """An axis starts only when the controller's other axes have arrived."""
    poll: Duration = 0.0005
    """This is the least time between two readings of a moving axis."""
    start_within: Duration = 2.0
    """An axis may read idle this long after a move was ordered."""
    shows_busy: Flag = False
    """Every move reads busy at first, so idle counts only after that."""
    forgets_zero: Flag = False
    """After a restart it reads zero, wherever its axes stand."""
    never_wraps: Flag = False

    def model_post_init(self, _: Any) -> None:
        """Lower `decimals` to those of a format such as {angle:03.0f}, which rounds the angle."""
        if decimals := _stated_decimals("angle", (*self.move, *self.move_down)):
            own = [self.decimals] if "decimals" in self.model_fields_set else []
            vars(self)["decimals"] = min(decimals + own)

    @property
    def takes_speed(self) -> bool:
        """Tell whether the speed can be set, by a command of its own or with each move."""
        return bool(self.set_speed) or "speed" in dict(formats_in(self.move))

    @property
    def speed_decimals(self) -> int:
        return min(_stated_decimals("speed", (*self.set_speed, *self.move)), default=3)

    @property
    def step_deg(self) -> float:
        """Return the smallest move that the controller can be given."""
        return float(10**-self.decimals)
