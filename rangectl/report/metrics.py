"""A pattern's figures against frequency, for the page's scripts."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from rangectl.config.limits import FIGURE_KEYS, Limit
from rangectl.pattern.far_field import FarField, Indices
from rangectl.pattern.limits import limit_name
from rangectl.pattern.metrics.digest import digest, lacking
from rangectl.pattern.metrics.row import FIGURES, PHASE_CENTER, Row
from rangectl.pattern.metrics.table import FigureTable
from rangectl.pattern.scope import band_ends_hz
from rangectl.report.packing import Json, middle, pack, spread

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
_BY_CUT = ("beamwidth_deg", "sidelobe_db", "axial_ratio_beamwidth_deg")


def shown_frequencies(far_field: FarField, thinned: list[str]) -> Indices:
    count = len(far_field.frequency_hz)
    room = int(np.clip(_MOST_RESULTS // len(far_field), _LEAST_FREQUENCIES, _MOST_FREQUENCIES))
    kept = spread(count, room, [middle(far_field.frequency_hz)])
    if len(kept) < count:
        thinned.append(
            f"The pattern's figures are at {len(kept):,} of {count:,} frequencies. "
            "The metrics command gives them at all."
        )
    return kept


def rows_by_frequency(far_field: FarField, kept: Indices) -> list[list[Row]]:
    rows = list(FigureTable(far_field, cuts="principal").rows(kept))
    starts = [at for at, row in enumerate(rows) if not row.cut]
    return [rows[first:end] for first, end in itertools.pairwise([*starts, len(rows)])]


def tables(groups: Sequence[list[Row]]) -> list[Json]:
    """For each frequency, the figures in words, and why any are missing."""
    made = []
    for rows in groups:
        plain = [each.to_dict() for each in rows]
        made.append({"cells": digest(plain), "remarks": lacking(plain)})
    return made


def _limits(limits: Sequence[Limit], name: str, frequency_hz: np.ndarray) -> Iterator[Json]:
    scale = 1000 if name in PHASE_CENTER else 1
    for (number, limit), key in itertools.product(enumerate(limits, 1), FIGURE_KEYS):
        if FIGURE_KEYS[key] == name and (bounds := getattr(limit, key)):
            low, high = (None if v is None else v * scale for v in (bounds.min, bounds.max))
            band = limit.band and band_ends_hz(limit.band, frequency_hz)
            # With a region, the limit is on other positions than the curve is.
            if not limit.region.given("azimuth", "elevation", "roll", "cone"):
                yield {"name": limit_name(limit, number), "min": low, "max": high, "band": band}


def charts(
    groups: Sequence[list[Row]], limits: Sequence[Limit], sweep_hz: np.ndarray
) -> list[Json]:
    made = []
    for key, title, unit, least_span, names in _CHARTS:
        lines, drawn = list[Json](), list[Json]()
        for name in names:
            for at in range(1, len(groups[0])) if name in _BY_CUT else [0]:
                values = np.array([rows[at].values.get(name, np.nan) for rows in groups])
                if np.isfinite(values).any():
                    own = _limits(limits, name, sweep_hz) if at <= 1 or not lines else ()
                    drawn += [each | {"line": len(lines)} for each in own]
                    y = pack(values * (1000 if name in PHASE_CENTER else 1))
                    lines.append({"name": groups[0][at].cut or FIGURES[name].label, "y": y})
        if lines:
            about = {"key": key, "title": title, "unit": unit, "leastSpan": least_span}
            made.append(about | {"lines": lines, "limits": drawn})
    return made
