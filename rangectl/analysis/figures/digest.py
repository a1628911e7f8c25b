"""The rows of one frequency in a few words each, as the terminal and the report show them."""

import itertools
from collections.abc import Sequence
from typing import Any

from rangectl.model.figures import ONLY_OF_CUTS, reason_texts
from rangectl.model.quantities import FIGURES, PHASE_CENTER
from rangectl.model.units import frequency_text

Rows = Sequence[dict[str, Any]]
"""These are the whole pattern's row and then its cuts', as `FigureRow.to_dict` gives them."""
_FIRST = ("peak_gain_dbi", "peak_level_db", "peak_theta_deg", "directivity_dbi")
_ORDER = (*_FIRST, "efficiency_percent", "beam_efficiency_percent", *FIGURES)
_HIDDEN = ("efficiency_db", "phase_center_cone_deg", "peak_phi_deg", *PHASE_CENTER[1:])


def by_frequency(rows: Rows) -> list[Rows]:
    starts = [at for at, row in enumerate(rows) if not row["cut"]]
    return [rows[first:end] for first, end in itertools.pairwise([*starts, len(rows)])]


def _text(row: dict[str, Any], key: str) -> str:
    if row.get(key) is None:
        return ""
    value, figure = float(row[key]), FIGURES[key]  # JSON has infinity as a string.
    if figure.unit == "Hz":
        return frequency_text(value, 3)
    return f"{value * 1000:z.1f}" if figure.unit == "m" else f"{value:z.{figure.decimals}f}"


def _through_the_peak(rows: Rows) -> Rows:
    return [each for each in rows[1:] if each["through_peak"]]


def _cell(rows: Rows, key: str) -> tuple[str, str]:
    whole, figure, text = rows[0], FIGURES[key], _text(rows[0], key)
    if key == "peak_theta_deg":
        return "peak at θ, φ", text and f"{text}°, {_text(whole, 'peak_phi_deg')}°"
    if key in PHASE_CENTER:
        center = [_text(whole, each) for each in PHASE_CENTER]
        return "phase centre x y z, mm", " ".join(e or "?" for e in center) if any(center) else ""
    if key == "peak_level_db" and whole[key] in (whole["peak_gain_dbi"], whole["directivity_dbi"]):
        text = ""
    if not text and key in ONLY_OF_CUTS:
        known = sorted((e for e in _through_the_peak(rows) if _text(e, key)), key=lambda e: e[key])
        text = " to ".join(dict.fromkeys(_text(each, key) for each in (*known[:1], *known[-1:])))
    unit = {"deg": ", °", "m": ", mm", "Hz": "", "": ""}.get(figure.unit, f", {figure.unit}")
    return figure.label + unit, text


def digest(rows: Rows) -> dict[str, str]:
    """Return each figure's text by its heading. A width spans the cuts through the peak."""
    return dict(_cell(rows, key) for key in dict.fromkeys(_ORDER) if key not in _HIDDEN)


def lacking(rows: Rows) -> list[str]:
    """Say why figures are empty in the digest."""
    reasons, cuts = dict(rows[0]["reasons"]), _through_the_peak(rows)
    for key in ONLY_OF_CUTS:
        if cuts and all(key in each["reasons"] for each in cuts):
            reasons[key] = cuts[0]["reasons"][key]
    return [*reason_texts(reasons), *(e for e in rows[0]["notes"] if e not in reasons.values())]
