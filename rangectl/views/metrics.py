"""A pattern's figures against frequency, for the page's scripts."""

from collections.abc import Iterator, Sequence

import numpy as np

from rangectl.analysis.figures.digest import by_frequency, digest, lacking
from rangectl.analysis.figures.figure_table import FigureTable
from rangectl.analysis.figures.row import FIGURES, PHASE_CENTER, Row
from rangectl.limits.on_figures import OF_CUTS
from rangectl.limits.requirements import Requirement
from rangectl.model.arrays import Indices
from rangectl.model.axes import AXES
from rangectl.model.field import Field
from rangectl.plan.limits import FIGURE_KEYS
from rangectl.views.limit_lines import limit_line
from rangectl.views.packing import Json, middle, pack, spread

_MOST_FREQUENCIES, _LEAST_FREQUENCIES = 101, 5
_MOST_RESULTS = 1_000_000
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
_BY_CUT = [FIGURE_KEYS[each] for each in OF_CUTS]


def shown_frequencies(far_field: Field, thinned: list[str]) -> Indices:
    count = len(far_field.frequency_hz)
    room = int(np.clip(_MOST_RESULTS // len(far_field), _LEAST_FREQUENCIES, _MOST_FREQUENCIES))
    kept = spread(count, room, [middle(far_field.frequency_hz)])
    if len(kept) < count:
        thinned.append(
            f"The pattern's figures are at {len(kept):,} of {count:,} frequencies. "
            "The metrics command gives every frequency."
        )
    return kept


def rows_by_frequency(far_field: Field, kept: Indices) -> list[list[Row]]:
    rows = list(FigureTable(far_field, cuts="principal").rows(kept))
    return by_frequency(rows, lambda each: each.cut)


def tables(groups: Sequence[list[Row]]) -> list[Json]:
    """For each frequency, the figures in words, and why any are missing."""
    made = []
    for rows in groups:
        plain = [each.to_dict() for each in rows]
        made.append({"cells": digest(plain), "remarks": lacking(plain)})
    return made


def _limits(requirements: Sequence[Requirement], name: str, kept: Indices) -> Iterator[Json]:
    for wanted in requirements:
        # With a region, the limit is on other positions than the curve is.
        if FIGURE_KEYS.get(wanted.key) == name and not wanted.limit.region.given(*AXES, "cone"):
            line = limit_line(wanted, np.arange(1), kept, np.zeros(len(kept)))
            yield line | {"scale": 1000 if name in PHASE_CENTER else 1}


def charts(
    groups: Sequence[list[Row]], requirements: Sequence[Requirement], kept: Indices
) -> list[Json]:
    """`groups` are at the frequencies `kept`."""
    made = []
    for key, title, unit, least_span, names in _CHARTS:
        lines, drawn = list[Json](), list[Json]()
        for name in names:
            for at in range(1, len(groups[0])) if name in _BY_CUT else [0]:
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
