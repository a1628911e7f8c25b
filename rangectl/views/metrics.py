"""A pattern's stored figures as tiles, tables and charts. Each row of `FIGURES` gets all three."""

from collections.abc import Iterator, Sequence

import numpy as np

from rangectl.analysis.figures.digest import digest, lacking
from rangectl.analysis.figures.planes import NARROWEST, WIDEST
from rangectl.limits.requirements import Requirement
from rangectl.model.arrays import Indices
from rangectl.model.field import Field
from rangectl.model.figures import ONLY_OF_CUTS, FigureRow, FigureRows
from rangectl.model.quantities import FIGURES, PHASE_CENTER, Needs
from rangectl.model.units import frequency_text
from rangectl.polarization.frames import unit_vectors
from rangectl.results.sentences import Cell, Tile, number
from rangectl.views.limit_lines import figure_limits
from rangectl.views.packing import Json, chart
from rangectl.views.wording import LEVEL_UNITS, place, with_minus_signs

_PEAK = ("peak_gain_dbi", "peak_level_db")
_DETAILS = ("peak_theta_deg", "peak_phi_deg", "phase_center_cone_deg")
_NO_TILE = (*_DETAILS, *_PEAK, *PHASE_CENTER, "phase_center_residual_deg", "efficiency_db")
_NO_CHART = (*_DETAILS, "efficiency_percent", "axial_ratio_bandwidth_hz")
_SHARED_CHARTS = {"directivity_dbi": "peak_gain_dbi"} | dict.fromkeys(PHASE_CENTER, PHASE_CENTER[0])
_TITLES = {
    "peak_gain_dbi": "Peak gain and directivity",
    "efficiency_db": "Total efficiency",
    "phase_center_x_m": "Phase centre",
    "phase_center_residual_deg": "Phase residual, rms",
    "beamwidth_deg": "Half-power beamwidth",
    "axial_ratio_beamwidth_deg": "3 dB axial-ratio beamwidth",
    "axial_ratio_bandwidth_hz": "3 dB axial-ratio bandwidth",
}
_OF_CUTS = [key for key, each in FIGURES.items() if Needs.CUT in each.needs]


def _title(key: str) -> str:
    return _TITLES.get(key) or FIGURES[key].label.capitalize()


def _edges(row: FigureRow, key: str) -> str:
    if key not in row.edges:
        return ""
    (low, high), figure = row.edges[key], FIGURES[key]
    if figure.unit != "Hz":
        return " to ".join(number(each, figure.unit, figure.decimals) for each in (low, high))
    share = f", {200 * (high - low) / (high + low):.1f}%" if key in row.values else ""
    return f"{frequency_text(low, 5)} to {frequency_text(high, 5)}{share}"


def _cell(row: FigureRow, key: str) -> Cell:
    """Return a figure, or what it is known to lie beyond; with its edges, or why it is empty."""
    figure, (least, most) = FIGURES[key], row.ranges.get(key, (-np.inf, np.inf))
    lead, value = "", row.values.get(key)
    if value is None and np.isfinite([least or np.nan, most]).any():
        lead, value = ("at least ", least) if np.isfinite(least or np.nan) else ("at most ", most)
    text = "none" if least == most else lead + number(value, figure.unit, figure.decimals)
    why = row.reasons.get(key)
    remarks = ["" if value is None else _edges(row, key), why.message if why else ""]
    return Cell(text, with_minus_signs("; ".join(filter(None, remarks))))


def peak_position(field: Field, whole: FigureRow) -> int:
    """Return the position of the stored peak; with none, that nearest boresight."""
    direction_deg = (np.array(whole.values.get(f"peak_{n}_deg", 0.0)) for n in ("theta", "phi"))
    cosines = np.where(field.measured, field.positions.toward @ unit_vectors(*direction_deg)[0], -2)
    return field.positions.nearest_boresight(cosines > cosines.max() - 1e-12)


def _is_telling(row: FigureRow, key: str) -> bool:
    """Return whether a figure has a value, was measured in part, or is known to be nothing."""
    return key in row.values or key in row.edges or row.ranges.get(key) == (0, 0)


def tiles(field: Field, rows: list[FigureRow]) -> Iterator[Tile]:
    """Yield the figures that the scan supports. The tables say why the others are missing."""
    whole = rows[0]
    if "peak_level_db" in whole.values and not field.positions.is_one_direction:
        level = number(whole.values["peak_level_db"], LEVEL_UNITS[field.scale])
        remarks = [f"at {place(field.positions, peak_position(field, whole))}"]
        remarks += [whole.peak_doubt.message] if whole.peak_doubt else []
        label = "Peak gain" if "peak_gain_dbi" in whole.values else "Peak level"
        label = "Highest level" if whole.peak_doubt else label
        yield Tile(label, level, "; ".join(remarks))
    for key in (each for each in FIGURES if each not in _NO_TILE):
        among = (
            each for each in rows if each is whole or (key in ONLY_OF_CUTS and each.is_in_beam)
        )
        extremes = [each for each in rows if each.cut in (NARROWEST, WIDEST) and key in each.values]
        if len(extremes) == 2:
            text = " to ".join(dict.fromkeys(_cell(each, key).text for each in extremes))
            yield Tile(_title(key), text, "in planes through the beam's axis")
        elif row := next((r for r in among if _is_telling(r, key)), None):
            text, remark, _ = _cell(row, key)
            basis = [each.message for each in row.notes if each.code == "total-gain-used"]
            yield Tile(_title(key), text, "; ".join(filter(None, [row.cut, remark, *basis])))


def tables(groups: FigureRows) -> list[Json]:
    """Return each frequency's figures in words, why any are missing, and each cut's."""
    made = []
    for rows in groups:
        plain, cuts = [each.to_dict() for each in rows], rows[1:]
        keys = [key for key in _OF_CUTS if any(key in each.values | each.reasons for each in cuts)]
        of_cuts = [
            [Cell(each.cut, "; ".join(map(str, each.notes))), *(_cell(each, key) for key in keys)]
            for each in cuts
        ]
        header = ["Cut", *map(_title, keys)]
        made.append({"cells": digest(plain), "remarks": lacking(plain), "cuts": [header, *of_cuts]})
    return made


def charts(groups: FigureRows, requirements: Sequence[Requirement], kept: Indices) -> list[Json]:
    """Return each figure against frequency, with its limits. `groups` are at those `kept`."""
    made: dict[str, Json] = {}
    has_gain = any("peak_gain_dbi" in rows[0].values for rows in groups)
    for key, figure in FIGURES.items():
        if len(groups) == 1 or key in _NO_CHART or (key == "peak_level_db" and has_gain):
            continue
        scale, unit = {"m": (1e3, "mm"), "deg": (1, "degrees")}.get(figure.unit, (1, figure.unit))
        traces: dict[str, list[float]] = {}
        for at, (whole, *cuts) in enumerate(groups):
            for row in (
                each for each in (cuts if key in ONLY_OF_CUTS else [whole]) if key in each.values
            ):
                if row.is_in_beam:
                    trace = traces.setdefault(row.cut or figure.label, [np.nan] * len(groups))
                    trace[at] = scale * row.values[key]
        if traces:
            home, least_span = _SHARED_CHARTS.get(key, key), 50 * scale * 0.1**figure.decimals
            own = chart(home, _title(home), unit, traces, leastSpan=least_span, legend=True)
            floor = 0 if figure.bounds == "width" else None
            shared = made.setdefault(home, own | {"traces": {}, "limits": [], "floor": floor})
            limits = figure_limits(requirements, key, kept, scale)
            shared["limits"] += [each | {"line": len(shared["traces"])} for each in limits]
            shared["traces"] |= own["traces"]
    return list(made.values())
