"""The figures of a pattern, or of one of its cuts, at one frequency."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rangectl.analysis.widths import Span


class Figure(NamedTuple):
    label: str
    unit: str
    decimals: int = 2


FIGURES = {
    "peak_gain_dbi": Figure("peak gain", "dBi"),
    "directivity_dbi": Figure("directivity", "dBi"),
    "efficiency_db": Figure("efficiency", "dB"),
    "phase_center_x_m": Figure("phase centre x", "m", 4),
    "phase_center_y_m": Figure("phase centre y", "m", 4),
    "phase_center_z_m": Figure("phase centre z", "m", 4),
    "beamwidth_deg": Figure("beamwidth", "°", 1),
    "sidelobe_db": Figure("sidelobe level", "dB", 1),
    "front_to_back_db": Figure("front-to-back", "dB", 1),
    "peak_theta_deg": Figure("peak θ", "°", 1),
    "peak_phi_deg": Figure("peak φ", "°", 1),
    "peak_level_db": Figure("peak level", "dB"),
    "efficiency_percent": Figure("efficiency", "%", 1),
    "beam_efficiency_percent": Figure("beam efficiency", "%", 1),
    "phase_center_residual_deg": Figure("phase residual", "°"),
    "phase_center_cone_deg": Figure("cone of the phase centre", "°", 1),
    "axial_ratio_beamwidth_deg": Figure("axial-ratio beamwidth", "°", 1),
    "axial_ratio_bandwidth_hz": Figure("axial-ratio bandwidth", "Hz", 0),
}
"""In the order of the columns."""
IN_BEAM_DB = 1.0
NOTED_SHORTFALL_DB, MOST_SHORTFALL_DB = 0.1, 0.5
BETWEEN_SAMPLES = "the step is coarse, so the true peak may be higher than any sample"
PHASE_CENTER = tuple(f"phase_center_{axis}_m" for axis in "xyz")


@dataclass
class Row:
    frequency_hz: float
    cut: str = ""
    """Empty for the whole pattern."""
    values: dict[str, float] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    """For each figure that applies, but that the scan cannot support."""
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    """For some of those: what it is known to lie between."""
    notes: list[str] = field(default_factory=list)
    below_peak_db: float = 0.0
    """How far a cut's own peak lies below the pattern's."""
    may_be_higher: str = ""
    """Why the highest sample may be well below the true peak."""

    @property
    def is_in_beam(self) -> bool:
        return self.below_peak_db <= IN_BEAM_DB

    def note_shortfall(self, shortfall_db: float) -> None:
        """Of the highest sample, against the top of a curve through it."""
        if shortfall_db > NOTED_SHORTFALL_DB:
            text = f"the peak lies between samples, about {shortfall_db:.1f} dB higher"
            self.may_be_higher = text if shortfall_db > MOST_SHORTFALL_DB else self.may_be_higher
            self.notes.append(text)

    def doubt_peak(self, why: str) -> None:
        self.may_be_higher = why
        if why not in self.notes:
            self.notes.append(why)

    def give(self, name: str, value: float, why_not: str) -> None:
        if math.isnan(value):
            self.reasons[name] = why_not
        else:
            self.values[name] = float(value)

    def lacks(self, why_not: str, *names: str) -> None:
        self.reasons |= dict.fromkeys(names, why_not)

    def give_span(self, name: str, span: Span | None, none: str, *, open_: str, few: str) -> None:
        """The three texts say why there is no width."""
        if span is None:
            return self.lacks(none, name)
        if span.is_open:
            self.ranges[name] = span.extent, math.inf
        return self.give(name, span.width, open_ if span.is_open else few)

    def to_dict(self) -> dict[str, Any]:
        """With None for what is not known. Nine digits are more than any figure has."""
        figures = {n: float(f"{self.values[n]:.9g}") if n in self.values else None for n in FIGURES}
        return {
            "frequency_hz": None if math.isnan(self.frequency_hz) else self.frequency_hz,
            "cut": self.cut,
            **figures,
            "through_peak": self.is_in_beam,
            "reasons": dict(self.reasons),
            "notes": list(self.notes),
        }


def reason_texts(reasons: Mapping[str, str]) -> list[str]:
    """Each reason once, after the figures that it holds for."""
    names_of: dict[str, list[str]] = {}
    for name in (each for each in FIGURES if each in reasons):
        names_of.setdefault(reasons[name], []).append(name)
    texts = []
    for reason, names in names_of.items():
        whole = PHASE_CENTER if set(PHASE_CENTER) <= set(names) else ()
        labels = ("phase centre" if each in whole else FIGURES[each].label for each in names)
        texts.append(f"no {', '.join(dict.fromkeys(labels))}: {reason}")
    return texts
