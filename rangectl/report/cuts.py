"""A scan's cuts and their beamwidths, for the page's scripts."""

from dataclasses import dataclass, replace

import numpy as np

from rangectl.config.fields import AXES
from rangectl.config.measurement import Measurement
from rangectl.polarization.ellipse import SENSE_CODES, Real
from rangectl.report import geometry, widths, wording
from rangectl.report.geometry import ROLL, Cut
from rangectl.report.limit_lines import measurement_lines
from rangectl.report.packing import Indices, Json, middle, pack, pack_coarsely, spread
from rangectl.report.sampling import Columns, sample, trusted
from rangectl.storage.results import Pattern

_MOST_VALUES = 220_000
_MOST_POINTS = 3601
_MOST_WIDTHS = 4000
_WANTED_FREQUENCIES = 21
_COLUMNS = (
    "co_db",
    "cross_db",
    "axial_ratio_db",
    "axial_ratio_low_db",
    "axial_ratio_high_db",
    "tilt_deg",
    "tilt_uncertainty_deg",
    "sense",
    "flags",
)


@dataclass(frozen=True)
class Beam:
    """A principal cut at mid-band. Each width comes with a remark."""

    name: str
    half_power: tuple[str, str]
    circular: tuple[str, str] | None
    """None for an antenna that is not meant to be circular."""


def own_hand_db(columns: Columns, copolar: str | float) -> Real:
    """The axial ratio, counted as infinite where the sense is not the intended one."""
    wrong = columns["sense"] == -SENSE_CODES[str(copolar)]
    return trusted(np.where(wrong, np.inf, columns["axial_ratio_db"]), columns["flags"])


def _widths(cut: Cut, columns: Columns, copolar: str | float) -> dict[str, Json]:
    """Each kind of beamwidth by frequency, as numbers and in words."""
    if cut.axis == ROLL:
        return {}
    levels, closed = trusted(columns["co_db"], columns["flags"]).T, cut.closed
    spans = {"half_power": [widths.beamwidth(cut.angle_deg, v, closed=closed) for v in levels]}
    if isinstance(copolar, str):
        spans["circular"] = [
            widths.axial_ratio_beamwidth(cut.angle_deg, level, ratio, closed=closed)
            for level, ratio in zip(levels, own_hand_db(columns, copolar).T, strict=True)
        ]
    lacking = [wording.UNKNOWN if b is None else "none" for b in spans["half_power"]]
    return {
        kind: {
            "width_deg": pack([each.width if each else np.nan for each in found]),
            "text": [wording.beam_text(*each) for each in zip(found, lacking, strict=True)],
        }
        for kind, found in spans.items()
    }


def _shortened(cut: Cut) -> Cut:
    kept = spread(len(cut.rows), _MOST_POINTS)
    return replace(cut, angle_deg=cut.angle_deg[kept], rows=cut.rows[kept])


def _frequencies(found: Pattern, cuts: list[Cut]) -> Indices:
    room = min(_MOST_VALUES // sum(len(each.rows) for each in cuts), _MOST_WIDTHS // len(cuts))
    return spread(len(found.frequency_hz), max(room, 3), [middle(found.frequency_hz)])


def cut_figures(
    found: Pattern, config: Measurement, every: list[Cut], peak: int, thinned: list[str]
) -> tuple[Json | None, list[Beam]]:
    if not (begun := [each for each in every if found.measured[each.rows].sum() > 1]):
        return None, []
    count = len(found.frequency_hz)
    principal = geometry.principal_cuts(begun, found.angles_deg[peak])
    whole = geometry.choose_cuts(begun, principal, _MOST_VALUES // min(count, _WANTED_FREQUENCIES))
    cuts = [_shortened(each) for each in whole]
    kept = _frequencies(found, cuts)
    if len(cuts) < len(begun):
        thinned.append(f"{len(cuts)} of {len(begun):,} cuts are offered, with the principal ones.")
    if len(kept) < count:
        thinned.append(f"Cuts and beamwidths are at {len(kept):,} of {count:,} frequencies.")
    if any(len(each.rows) > _MOST_POINTS for each in whole):
        thinned.append(f"Cuts, and their beamwidths, use at most {_MOST_POINTS:,} positions each.")
    sampled = sample(found, _COLUMNS, np.concatenate([each.rows for each in cuts]), kept)
    ends, figures = np.cumsum([len(each.rows) for each in cuts]), []
    for cut, end in zip(cuts, ends, strict=True):
        columns = {name: values[end - len(cut.rows) : end] for name, values in sampled.items()}
        figures.append(
            {
                "name": cut.name(found.angles_deg),
                "axis": AXES[cut.axis],
                "closed": cut.closed,
                "on_boresight": cut.axis == ROLL and not cut.held_deg.any(),
                "angle_deg": cut.angle_deg.tolist(),
                "columns": {name: pack_coarsely(values) for name, values in columns.items()},
                "limits": measurement_lines(config, found, cut.rows),
                "widths": _widths(cut, columns, found.copolar),
            }
        )
    at = int(np.searchsorted(kept, middle(found.frequency_hz)))
    beams = [_beam(each, at) for each in figures[: len(principal)]]
    frequency_hz = found.frequency_hz[kept].tolist()
    return {"frequency_hz": frequency_hz, "cuts": figures, "principal": len(principal)}, beams


def _beam(figure: Json, at: int) -> Beam:
    texts = {kind: each["text"][at] for kind, each in figure["widths"].items()}
    return Beam(figure["name"], texts["half_power"], texts.get("circular"))
