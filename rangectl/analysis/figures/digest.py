"""The rows of one frequency in a few words each, as the terminal and the report show them."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from rangectl.analysis.figures.row import FIGURES, PHASE_CENTER, reason_texts
from rangectl.model.units import frequency_text

Rows = Sequence[dict[str, Any]]
"""As `Row.to_dict` gives them: the whole pattern's, and then its cuts'."""
_WIDTHS = ("beamwidth_deg", "axial_ratio_beamwidth_deg")
R = TypeVar("R")


def by_frequency(rows: list[R], cut_of: Callable[[R], str]) -> list[list[R]]:
    """Each group is the whole pattern's row, and then those of its cuts."""
    starts = [at for at, row in enumerate(rows) if not cut_of(row)]
    return [rows[first:end] for first, end in itertools.pairwise([*starts, len(rows)])]


def _text(row: dict[str, Any], name: str, scale: float = 1) -> str:
    """JSON has infinity as a string."""
    if row[name] is None:
        return ""
    return f"{float(row[name]) * scale:z.{1 if scale > 1 else FIGURES[name].decimals}f}"


def _through_the_peak(rows: Rows) -> Rows:
    return [each for each in rows[1:] if each["through_peak"]]


def _spread(rows: Rows, name: str) -> str:
    known = sorted((each for each in rows if each[name] is not None), key=lambda each: each[name])
    return " to ".join(dict.fromkeys(_text(each, name) for each in (*known[:1], *known[-1:])))


def digest(rows: Rows) -> dict[str, str]:
    """By label; empty for a figure that is not known. Beamwidths span the cuts through the peak."""
    whole, cuts = rows[0], _through_the_peak(rows)
    is_relative = (
        whole["peak_gain_dbi"] is None and whole["directivity_dbi"] != whole["peak_level_db"]
    )
    direction = [_text(whole, f"peak_{each}_deg") for each in ("theta", "phi")]
    center = [_text(whole, each, 1000) for each in PHASE_CENTER]
    bandwidth_hz = whole["axial_ratio_bandwidth_hz"]
    return {
        "peak gain, dBi": _text(whole, "peak_gain_dbi"),
        "peak level, dB": _text(whole, "peak_level_db") if is_relative else "",
        "peak at θ, φ": "{}°, {}°".format(*direction) if all(direction) else "",
        "directivity, dBi": _text(whole, "directivity_dbi"),
        "efficiency, %": _text(whole, "efficiency_percent"),
        "beam efficiency, %": _text(whole, "beam_efficiency_percent"),
        "beamwidth, °": _spread(cuts, _WIDTHS[0]),
        "sidelobe level, dB": _text(whole, "sidelobe_db"),
        "front-to-back, dB": _text(whole, "front_to_back_db"),
        "phase centre x y z, mm": " ".join(each or "?" for each in center) if any(center) else "",
        "phase residual, °": _text(whole, "phase_center_residual_deg"),
        "axial-ratio beamwidth, °": _spread(cuts, _WIDTHS[1]),
        "axial-ratio bandwidth": frequency_text(bandwidth_hz, 3) if bandwidth_hz else "",
    }


def lacking(rows: Rows) -> list[str]:
    """Why figures are empty in the digest."""
    reasons, cuts = dict(rows[0]["reasons"]), _through_the_peak(rows)
    for name in _WIDTHS:
        if cuts and all(name in each["reasons"] for each in cuts):
            reasons[name] = cuts[0]["reasons"][name]
    return [*reason_texts(reasons), *rows[0]["notes"]]
