"""The keys of a positioner's model file. docs/own-instrument.md describes each."""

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


class PositionerModel(Model):
    channels: Pattern = ".*"
    decimals: Annotated[int, whole(0, 6)] = 2
    travel: Interval[Annotated[float, within(units.ANGLE, -1e9, 1e9)]] = (-1e9, 1e9)
    select: Exchanges = ()
    move: Exchanges
    move_down: Exchanges = ()
    set_speed: Exchanges = ()
    read_speed: Reading | None = None
    position: Reading
    moving: Motion | None = None
    steady_for: Duration = 0.5
    faults: Faults | None = None
    refusal: Pattern | None = None
    garbled: Pattern | None = None
    stop: Exchanges
    stop_halts_all: Flag = False
    """`stop` halts every axis, so it is sent without `select`, which could fail."""
    one_at_a_time: Flag = False
    poll: Duration = 0.0005
    start_within: Duration = 2.0
    shows_busy: Flag = False
    forgets_zero: Flag = False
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
