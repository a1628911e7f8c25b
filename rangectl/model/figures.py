"""The figures of a pattern, once they are computed. `FIGURES` in quantities.py lists them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rangectl.model.findings import Finding
from rangectl.model.quantities import FIGURES, PHASE_CENTER, Needs

IN_BEAM_DB = 1.0
"""A cut whose own peak is within this of the pattern's passes through the beam."""
ONLY_OF_CUTS = [k for k, each in FIGURES.items() if Needs.CUT in each.needs and k != "sidelobe_db"]
"""The whole pattern has no value of these figures, so its cuts through the beam speak for it."""


@dataclass
class FigureRow:
    """A row has the figures of the whole pattern, or of one of its cuts, at one frequency."""

    frequency_hz: float
    cut: str = ""
    """This names the cut, or a plane through the beam's axis. It is empty for the whole pattern."""
    values: dict[str, float] = field(default_factory=dict)
    reasons: dict[str, Finding] = field(default_factory=dict)
    """Each figure that applies, and has no value, has its reason here."""
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    """A figure with no value may still be known to lie between these."""
    notes: list[Finding] = field(default_factory=list)
    below_peak_db: float = 0.0
    """A cut's own peak lies this far below the pattern's."""
    edges: dict[str, tuple[float, float]] = field(default_factory=dict)
    """A beam or a band begins and ends here, as far as it was measured."""

    @property
    def is_in_beam(self) -> bool:
        """Tell whether a cut shows the beam's own width."""
        is_aside = any(each.code == "cut-off-peak" for each in self.notes)
        return self.below_peak_db <= IN_BEAM_DB and not is_aside

    @property
    def peak_doubt(self) -> Finding | None:
        """Return the note, if any, that says that the peak may be above the highest sample."""
        return next((e for e in reversed(self.notes) if "peak_gain_dbi" in e.spoils), None)

    def add(self, note: Finding) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def give(self, key: str, value: float, why_not: Finding | None) -> None:
        """Set a figure; or its reason, if the value is NaN."""
        if not math.isnan(value):
            self.values[key] = float(value)
        elif why_not:
            self.reasons[key] = why_not

    def lacks(self, why_not: Finding, *keys: str) -> None:
        for key in keys:
            self.reasons[key] = why_not
            self.values.pop(key, None)

    def to_dict(self) -> dict[str, Any]:
        """Return it as `metrics` gives it. Nine digits are more than any figure has."""
        figures = {n: float(f"{self.values[n]:.9g}") if n in self.values else None for n in FIGURES}
        return {
            "frequency_hz": None if math.isnan(self.frequency_hz) else self.frequency_hz,
            "cut": self.cut,
            **figures,
            "through_peak": self.is_in_beam,
            "reasons": {key: each.message for key, each in self.reasons.items()},
            "notes": [each.message for each in self.notes],
            "codes": list(dict.fromkeys(e.code for e in (*self.reasons.values(), *self.notes))),
        }


class FigureRequest(NamedTuple):
    """A request holds all that the figures of a field depend on, besides the field."""

    frequencies: tuple[int, ...]
    all_cuts: bool = False
    """If this is true every cut gets a row, and otherwise only the principal ones do."""
    cone_deg: float | None = None
    """The phase centre and the beam efficiency are taken within this half-angle."""
    positions: tuple[tuple[int, int], ...] = ()
    """These stretches of positions count, each given as a slice's two ends. Empty means all."""


FigureRows = list[list[FigureRow]]
"""Each frequency has the whole pattern's row, and then those of its cuts."""
Figures = dict[FigureRequest, FigureRows]
"""These figures have been computed for one field."""


def reason_texts(reasons: Mapping[str, str]) -> list[str]:
    """Return each reason once, after the figures that it holds for."""
    keys_of: dict[str, list[str]] = {}
    for key in (each for each in FIGURES if each in reasons):
        keys_of.setdefault(reasons[key], []).append(key)
    texts = []
    for reason, keys in keys_of.items():
        whole = PHASE_CENTER if set(PHASE_CENTER) <= set(keys) else ()
        labels = ("phase centre" if each in whole else FIGURES[each].label for each in keys)
        texts.append(f"no {', '.join(dict.fromkeys(labels))}: {reason}")
    return texts
