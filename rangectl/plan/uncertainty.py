"""The `uncertainty` section, and what is assumed where nobody states an error."""

import math
from collections.abc import Mapping
from dataclasses import replace
from enum import Enum
from typing import Annotated, Any, NamedTuple, Self

from rangectl.model import units
from rangectl.plan.document import fold
from rangectl.plan.fields import Flag, Level, Margin, Problem, Section, Spread, is_off, within
from rangectl.polarization.variances import DISTANCE, MISMATCH, PAD

GainError = Annotated[float, within(replace(units.RATIO, example="0.2 dB"), 0, 30, "dB")]


class Size(NamedTuple):
    """This is the size of an error that goes into a budget."""

    value: float
    assumed: Mapping[str, str] = {}
    """If nobody stated the size, this has the error's name and that size in words."""


class Assumed(Enum):
    """Each is a name, a cautious size and its wording. docs/metrology.md gives their sources."""

    STANDARD_ELLIPTICITY = "standard ellipticity", 1.0, "±{:g}°"
    STANDARD_TILT = "standard tilt", 1.0, "±{:g}°"
    STANDARD_GAIN = "standard gain", 0.6, "±{:g} dB"
    DISTANCE = "distance", 0.3, "±{:g} dB"
    MISMATCH = "mismatch", 0.35, "±{:g} dB"
    PAD = "pad", 0.5, "±{:g} dB"
    THROUGH = "through", 0.2, "±{:g} dB"
    ECHOES = "unresolved echoes", 0.1, "±{:g} dB"
    ROLL = "roll angle", 1.0, "±{:g}°"
    PROBE = "probe angle", 1.0, "±{:g}°"
    CROSS_POLAR = "probe cross terms", -20.0, "{:g} dB"
    NOISE = "noise", 50.0, "{:g} dB below the peak"

    def unless(self, stated: float | None) -> Size:
        """Return the stated size, even if that is zero, or else the assumed one."""
        name, size, wording = self.value
        return Size(size, {name: wording.format(size)}) if stated is None else Size(stated)


class StatedDrift(Section):
    """`amplitude` and `phase` are of port B against port A, and `gain` is of both together."""

    amplitude: Margin = 0.0
    phase: Spread = 0.0
    gain: Margin = 0.0


class StatedDistance(Section):
    """A length is short for `length`, and a value in dB for `gain`."""

    shorthand_types = ("string", "number")

    length: Annotated[float, within(units.LENGTH, 0, 1e3, "m")] = 0.0
    gain: GainError = 0.0

    @classmethod
    def expand(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return value
        return {"gain" if fold(str(value)).endswith("db") else "length": value}

    def check(self) -> None:
        if self.length and self.gain:
            raise Problem("give length or gain, not both")

    def half_width_db(self, distance_m: float | None) -> float:
        return (
            20 * math.log10(1 + self.length / distance_m)
            if distance_m and self.length
            else self.gain
        )


class Uncertainty(Section):
    """This states the errors that are known beforehand. All but levels are 95% half-widths."""

    shorthand_types = ("boolean", "string")

    enabled: Flag = True
    """`uncertainty: off` is short for false here, and leaves the intervals out."""
    noise: Level | None = None
    """This is one sweep's rms noise, on the scale of the readings. By default it is measured."""
    roll: Spread | None = None
    probe: Spread | None = None
    """This is the error of the angle to which a one-port probe is turned."""
    drift: StatedDrift | None = None
    distance: StatedDistance | None = None
    """This is the error of the distance between phase centres, or what that does to a gain."""
    mismatch: GainError | None = None
    """This is what reflections between the antennas and their cables do to a gain."""
    pad: GainError | None = None
    """This is the error of a stated `attenuation`."""
    through: GainError | None = None
    """This is the error that the connections of a through sweep add to it."""
    flex: Spread | None = None
    """This is how far the phase of the antenna's cable changes in a quarter turn of roll."""
    echoes: GainError | None = None
    """This is what echoes that the sweep cannot resolve do to the peak gain."""
    cross_polar: Level | None = None
    """This bounds the probe's cross terms, where the calibration does not measure them."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {} if value is None else {"enabled": False} if is_off(value) else value

    def by_hand(self, *, roll: bool, probe: bool = False) -> tuple[Self, dict[str, str]]:
        """Return it with a size for each unstated angle that a person sets, and name those."""
        sizes = {"roll": Assumed.ROLL.unless(self.roll)} if roll else {}
        sizes |= {"probe": Assumed.PROBE.unless(self.probe)} if probe else {}
        assumed = {name: words for each in sizes.values() for name, words in each.assumed.items()}
        return self.model_copy(update={key: each.value for key, each in sizes.items()}), assumed

    def path_errors(self, distance_m: float | None, *, has_pad: bool) -> dict[int, Size]:
        """Return, by term, the half-widths in dB of the errors in the level of a whole path."""
        distance_db = self.distance.half_width_db(distance_m) if self.distance else None
        sizes = {
            DISTANCE: Assumed.DISTANCE.unless(distance_db),
            MISMATCH: Assumed.MISMATCH.unless(self.mismatch),
        }
        return sizes | ({PAD: Assumed.PAD.unless(self.pad)} if has_pad else {})
