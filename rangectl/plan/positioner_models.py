"""The keys of a positioner's model file."""

from typing import Annotated, Any

from rangectl.model import units
from rangectl.plan.fields import Duration, Flag, Interval, Section, whole, within
from rangectl.plan.models import Exchanges, Model, Pattern, Template, formats_in, stated_decimals

Bit = Annotated[int, whole(0, 31)]


class Reading(Section):
    ask: Template
    pattern: Pattern | None = None
    """Its first group is the number. Left out: the answer begins with the number."""


class Motion(Reading):
    """The axis is moving while the number is not `idle`, or while `bit` of it is set."""

    idle: Annotated[int, whole(-(2**31), 2**31)] = 0
    bit: Bit | None = None


class Faults(Reading):
    """A number other than zero is a fault; or, with `bits`, one that has any of them set."""

    bits: dict[Bit, str] = {}  # noqa: RUF012 (pydantic copies it)
    stall_bits: tuple[Bit, ...] = ()
    """Those that say only that the motor did not turn. A row in motion is then tried once more."""
    queue: Flag = False
    """Each answer takes one entry from a queue, so ask until it is empty."""


class PositionerModel(Model):
    channels: Pattern = ".*"
    decimals: Annotated[int, whole(0, 6)] = 2
    travel: Interval[Annotated[float, within(units.ANGLE, -1e9, 1e9)]] = (-1e9, 1e9)
    """The angles that the controller can be given."""
    select: Exchanges = ()
    """Before anything else is said to another axis of the same controller."""
    move: Exchanges
    move_down: Exchanges = ()
    """In place of `move` toward smaller angles, where the direction must be said."""
    set_speed: Exchanges = ()
    """For a scan in motion. {speed} is in degrees a second."""
    read_speed: Reading | None = None
    """Left out: after such a scan the axis is given the range file's `speed`."""
    position: Reading
    moving: Motion | None = None
    """Left out: an axis is at rest once its reading has been steady for `steady_for`."""
    steady_for: Duration = 0.5
    faults: Faults | None = None
    refusal: Pattern | None = None
    """From a controller that answers a command only to refuse it: what it then says."""
    garbled: Pattern | None = None
    """The answers to a move which mean that the link damaged it. It is then sent again."""
    stop: Exchanges
    stop_halts_all: Flag = False
    """So it is sent without `select`, which could fail."""
    one_at_a_time: Flag = False
    """An axis starts only when the controller's other axes have arrived."""
    poll: Duration = 0.0005
    """The least time between looks."""
    start_within: Duration = 2.0
    """How long an axis may read idle after a move was ordered."""
    shows_busy: Flag = False
    """Every move reads busy at first, so idle counts only after that."""
    forgets_zero: Flag = False
    """After a restart it reads zero, wherever its axes stand."""
    never_wraps: Flag = False

    def model_post_init(self, _: Any) -> None:
        """A format such as {angle:03.0f} rounds the angle, whatever `decimals` says."""
        formats = formats_in((*self.move, *self.move_down))
        stated = [stated_decimals(spec) for name, spec in formats if name == "angle"]
        if decimals := [each for each in stated if each is not None]:
            own = [self.decimals] if "decimals" in self.model_fields_set else []
            vars(self)["decimals"] = min(decimals + own)

    @property
    def takes_speed(self) -> bool:
        """By a command of its own, or with each move."""
        return bool(self.set_speed) or "speed" in dict(formats_in(self.move))

    @property
    def speed_decimals(self) -> int:
        formats = formats_in((*self.set_speed, *self.move))
        stated = [stated_decimals(spec) for name, spec in formats if name == "speed"]
        return min((each for each in stated if each is not None), default=3)

    @property
    def step_deg(self) -> float:
        """The smallest move that it can be given."""
        return float(10**-self.decimals)
