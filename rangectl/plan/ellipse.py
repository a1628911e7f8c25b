"""A polarization as a plan states it."""

import math

from rangectl.plan.fields import Angle, AxialRatio, Problem, Section, Sense


class StatedEllipse(Section):
    axial_ratio: AxialRatio | None = None
    """It is in dB, and 0 is circular. Leave it out for `sense: linear`."""
    tilt: Angle | None = None
    """This is the angle of the major axis, from x toward y."""
    sense: Sense | None = None

    def require_complete(self) -> None:
        if self.sense == "linear":
            if self.axial_ratio not in (None, math.inf):
                raise Problem("with a finite axial ratio the sense is right or left", "sense")
        elif self.axial_ratio is None:
            raise Problem("is missing; give it in dB, or `sense: linear`", "axial_ratio")
        elif self.sense is None and self.axial_ratio < math.inf:
            raise Problem("is missing; give right or left", "sense")
        if self.tilt is None and self.axial_ratio != 0:
            raise Problem("is missing; 0 is horizontal and 90 is vertical", "tilt")
