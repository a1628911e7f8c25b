"""The `three_antenna` section."""

from typing import Any

from rangectl.plan.calibration import USUAL_ORIENTATIONS, Orientations, distinct_orientations
from rangectl.plan.fields import (
    Angle,
    FilePath,
    Length,
    Margin,
    Name,
    OrOff,
    Problem,
    Section,
    suggestion,
)
from rangectl.plan.measurement import Expectation

PAIRS = ((0, 1), (0, 2), (1, 2))
"""Each pair is a source and a receiving antenna, by their places in the plan."""


class UnknownAntenna(Section):
    name: Name
    nominal_tilt: Angle | None = None
    """Give it to about 30 degrees, for one antenna that is far from circular."""
    expect: Expectation | None = None


class RecordedPair(Section):
    source: Name
    receive: Name
    roll: Angle
    file: FilePath


class Through(Section):
    """`true` sweeps the joined cables; a path gives a recorded sweep of them."""

    shorthand_types = ("boolean", "string")

    file: FilePath | None = None
    attenuation: Margin = 0.0
    """This is the loss of a pad that is in the path only for this sweep."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value


class ThreeAntenna(Section):
    antennas: tuple[UnknownAntenna, ...]
    """The second is used both ways, so it must be reciprocal."""
    distance: Length | None = None
    orientations: Orientations | None = None
    """The default is 0 and 90, with more that show the flex of the cable."""
    through: OrOff[Through] = None
    """The default is `true` for live pairs with a distance."""
    recorded: tuple[RecordedPair, ...] = ()

    @classmethod
    def expand(cls, value: Any) -> Any:
        is_live = isinstance(value, dict) and not value.get("recorded")
        return {"through": True} | value if is_live and "distance" in value else value

    def check(self) -> None:
        names = self.names()
        if len(names) != 3 or len(set(names)) != 3:
            raise Problem("needs three antennas with different names", "antennas")
        if self.through and bool(self.through.file) != bool(self.recorded):
            raise Problem("is a file for recorded pairs, and `true` for live ones", "through")
        for index, entry in enumerate(self.recorded):
            for key in ("source", "receive"):
                if (name := getattr(entry, key)) not in names:
                    advice = suggestion(name, names)
                    raise Problem(f"{name!r} is not an antenna; {advice}", "recorded", index, key)
            if self.pair_of(entry) is None:
                why = "the source must come before the receiving antenna in `antennas`"
                raise Problem(why, "recorded", index)
        if self.is_gain_only():
            self._check_gain_only()
        else:
            self._check_polarization()

    def _check_polarization(self) -> None:
        if all(each.nominal_tilt is None for each in self.antennas):
            raise Problem(
                "give one antenna a nominal_tilt, or every tilt could be wrong by 90°", "antennas"
            )
        names = self.names()
        for (source, receive), rolls_deg in zip(PAIRS, self._rolls_deg(), strict=True):
            if distinct_orientations(rolls_deg) < 2:
                raise Problem(
                    f"{names[source]} to {names[receive]} needs two orientations, such as 0 and "
                    "90. For gains alone, give each of the three pairs one co-polar sweep",
                    "recorded" if self.recorded else "orientations",
                )

    def _check_gain_only(self) -> None:
        if self.distance is None:
            raise Problem(
                "is missing; one sweep for each pair gives only gains, which need it. For "
                "polarization, each pair needs two orientations, such as 0 and 90",
                "distance",
            )
        for index, antenna in enumerate(self.antennas):
            if antenna.expect:
                message = "one sweep for each pair gives no polarization to check"
                raise Problem(message, "antennas", index, "expect")

    def _rolls_deg(self) -> list[tuple[float, ...]]:
        """Return the roll angles of each pair."""
        if not self.recorded:
            listed = self.orientations
            return [USUAL_ORIENTATIONS if listed is None else listed] * len(PAIRS)
        return [
            tuple(each.roll for each in self.recorded if self.pair_of(each) == pair)
            for pair in range(len(PAIRS))
        ]

    def is_gain_only(self) -> bool:
        return all(len(each) == 1 for each in self._rolls_deg())

    def names(self) -> list[str]:
        return [each.name for each in self.antennas]

    def pair_of(self, entry: RecordedPair) -> int | None:
        pair = (self.names().index(entry.source), self.names().index(entry.receive))
        return PAIRS.index(pair) if pair in PAIRS else None
