"""The keys of a receiver's model file. docs/own-instrument.md describes each."""

from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator

from rangectl.plan.fields import (
    Bandwidth,
    Choice,
    Flag,
    Frequency,
    Interval,
    Problem,
    listed,
    matching,
    whole,
)
from rangectl.plan.models import Exchanges, Model, Pattern, Template, formats_in

Count = Annotated[int, whole(1, 10**7)]
Header = Annotated[str, matching(r"[A-Za-z0-9:]+", "a SCPI header")]
Ability = Literal["segments", "source_port", "point_sweep", "power", "if_bandwidth", "in_order"]
"""`power` is set in dBm. With `in_order`, the time at which each point is measured is known."""


class ReceiverModel(Model):
    """These keys say what any receiver can do. A driver that needs more keys has a subclass."""

    abilities: ClassVar[tuple[Ability, ...]] = ("power", "if_bandwidth", "in_order")

    points: Interval[Count]
    parameters: Pattern
    two_channels: Flag = False
    band: Interval[Frequency] | None = None
    if_bandwidth: Bandwidth | None = None
    rf_stays_on: Flag = False

    def why_rf_stays_on(self) -> str:
        return f"rangectl cannot turn off a {self.title}'s source" if self.rf_stays_on else ""

    def has(self, ability: Ability) -> bool:
        return ability in self.abilities

    def check_if_bandwidth(self, wanted_hz: float) -> None:
        """Raise ValueError for an IF bandwidth that the model is known not to have."""


class TableReceiverModel(ReceiverModel):
    setup_preferences: dict[Header, str] = {}  # noqa: RUF012 (pydantic copies it)
    preferences: dict[Header, str] = {}  # noqa: RUF012
    define: Exchanges
    define_ratio: Exchanges = ()
    stimulus: Exchanges
    linear: Exchanges
    most_points: Count | None = None
    point_counts: Annotated[tuple[Count, ...], BeforeValidator(listed)] = ()
    segments_begin: Exchanges = ()
    segment: Exchanges = ()
    segments_end: Exchanges = ()
    averaging: Exchanges = ()
    point_sweep: Header | None = None
    frequency_axis: Template | None = None
    sweep_time: Template | None = None
    trigger: Template
    complete: Template = "*OPC?"
    after_sweep: Exchanges = ()
    fetch: Template
    binary: Flag = True
    block: Choice[Literal["ieee", "hp"]] = "ieee"
    error: Template | None = None
    compound: Flag = True
    rf_on: Exchanges = ()
    rf_off: Exchanges = ()
    halt: Exchanges = ()

    def check(self) -> None:
        super().check()
        read_back = {each.equals for each in self.linear}
        if not (self.frequency_axis or {"start", "stop", "points"} <= read_back):
            raise Problem("is missing", "frequency_axis")
        if not ("rf_off" in self.model_fields_set or self.rf_stays_on):
            raise Problem("is missing; if no command does it, write `rf_stays_on: true`", "rf_off")
        if self.point_counts and self.points[0] < min(self.point_counts):
            raise Problem("must not start below the least of `point_counts`", "points")

    def has(self, ability: Ability) -> bool:
        by_keys = {
            "segments": bool(self.segment),
            "source_port": "source_port" in dict(formats_in(self.define_ratio)),
            "point_sweep": self.point_sweep is not None,
        }
        return by_keys.get(ability, ability in self.abilities)


class NanoVnaModel(ReceiverModel):
    """Both families of NanoVNA have these keys, and take any frequencies, in pieces."""

    abilities: ClassVar[tuple[Ability, ...]] = ("segments",)

    band: Interval[Frequency]
    park: Frequency
    """The source cannot be turned off, so it is left at this frequency."""


class NanoVnaHModel(NanoVnaModel):
    abilities = ("segments", "if_bandwidth", "in_order")

    widest_bandwidth: Bandwidth
    """The unit divides this by a whole number, up to 512."""

    def divider(self, wanted_hz: float) -> int:
        return min(max(round(self.widest_bandwidth / wanted_hz), 1), 512)

    def check_if_bandwidth(self, wanted_hz: float) -> None:
        nearest_hz = self.widest_bandwidth / self.divider(wanted_hz)
        if abs(nearest_hz / wanted_hz - 1) > 0.03:
            raise ValueError(f"cannot do {wanted_hz:g} Hz; its nearest is {nearest_hz:.0f} Hz")
