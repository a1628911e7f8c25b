"""A pattern's figures against frequency, for the page's scripts."""

from collections.abc import Iterator, Sequence

import numpy as np

from rangectl.analysis.figures.digest import digest, lacking
from rangectl.limits.requirements import Requirement
from rangectl.model.arrays import Indices
from rangectl.model.axes import AXES
from rangectl.model.field import Field
from rangectl.model.figures import FigureRows
from rangectl.model.quantities import FIGURES, PHASE_CENTER, Needs
from rangectl.views.limit_lines import limit_line
from rangectl.views.packing import Json, pack

_CHARTS = (
    ("gain", "Peak gain and directivity", "dBi", 1, ("peak_gain_dbi", "directivity_dbi")),
    ("efficiency", "Total efficiency", "dB", 0.5, ("efficiency_db",)),
    ("beamwidth", "Half-power beamwidth", "degrees", 5, ("beamwidth_deg",)),
    ("sidelobe", "Sidelobe level", "dB", 2, ("sidelobe_db",)),
    ("front-to-back", "Front-to-back", "dB", 2, ("front_to_back_db",)),
    ("phase-center", "Phase centre", "mm", 2, PHASE_CENTER),
    (
        "phase-residual",
        "Residual of the phase centre",
        "degrees rms",
        1,
        ("phase_center_residual_deg",),
    ),
    ("ratio-beamwidth", "3 dB axial-ratio beamwidth", "degrees", 5, ("axial_ratio_beamwidth_deg",)),
)
"""Key, title, unit, least span and figures."""


def say_if_thinned(far_field: Field, kept: Indices, thinned: list[str]) -> None:
    if len(kept) < (count := len(far_field.frequency_hz)):
        thinned.append(
            f"The pattern's figures are at {len(kept):,} of {count:,} frequencies. "
            "The metrics command gives every frequency."
        )


def tables(groups: FigureRows) -> list[Json]:
    """For each frequency, the figures in words, and why any are missing."""
    made = []
    for rows in groups:
        plain = [each.to_dict() for each in rows]
        made.append({"cells": digest(plain), "remarks": lacking(plain)})
    return made


def _limits(requirements: Sequence[Requirement], name: str, kept: Indices) -> Iterator[Json]:
    for wanted in requirements:
        # With a region, the limit is on other positions than the curve is.
        if wanted.quantity.key == name and not wanted.limit.region.given(*AXES, "cone"):
            line = limit_line(wanted, np.arange(1), kept, np.zeros(len(kept)))
            yield line | {"scale": 1000 if name in PHASE_CENTER else 1}


def charts(groups: FigureRows, requirements: Sequence[Requirement], kept: Indices) -> list[Json]:
    """`groups` are at the frequencies `kept`."""
    made = []
    for key, title, unit, least_span, names in _CHARTS:
        lines, drawn = list[Json](), list[Json]()
        for name in names:
            for at in range(1, len(groups[0])) if Needs.CUT in FIGURES[name].needs else [0]:
                values = np.array([rows[at].values.get(name, np.nan) for rows in groups])
                if np.isfinite(values).any():
                    own = _limits(requirements, name, kept) if at <= 1 or not lines else ()
                    drawn += [each | {"line": len(lines)} for each in own]
                    y = pack(values * (1000 if name in PHASE_CENTER else 1))
                    lines.append({"name": groups[0][at].cut or FIGURES[name].label, "y": y})
        if lines:
            about = {"key": key, "title": title, "unit": unit, "leastSpan": least_span}
            if unit.startswith("degrees"):
                about["floor"] = 0
            made.append(about | {"lines": lines, "limits": drawn})
    return made
