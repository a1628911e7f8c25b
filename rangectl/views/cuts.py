"""A scan's cuts and their beamwidths, for the page's scripts."""

from dataclasses import dataclass, replace

import numpy as np

from rangectl.analysis.figures.levels import Beamwidths, beamwidths
from rangectl.analysis.widths import Span
from rangectl.model.arrays import Indices
from rangectl.model.axes import AXES, ROLL
from rangectl.model.cuts import Cut, principal_cuts
from rangectl.model.field import Field
from rangectl.polarization.ellipse import Real
from rangectl.views import wording
from rangectl.views.limit_lines import LimitLines
from rangectl.views.packing import Json, gap_ends, middle, pack, pack_coarsely, spread

_MOST_VALUES = 220_000
_MOST_POINTS = 3601
_MOST_WIDTHS = 4000
_WANTED_FREQUENCIES = 21
_COLUMNS = (
    "copolar_db",
    "crosspolar_db",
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


def _width_text(span: Span | None, otherwise: str, is_total: bool) -> tuple[str, str]:
    width, remark = wording.beam_text(span, otherwise)
    return width, f"{remark}; of the total gain" if is_total and remark else remark


def _width_figures(widths: Beamwidths | None) -> dict[str, Json]:
    """Each kind of beamwidth by frequency, as numbers and in words."""
    if widths is None:
        return {}
    lacking = [wording.UNKNOWN if each is None else "none" for each in widths.half_power]
    return {
        kind: {
            "width_deg": pack([each.width if each else np.nan for each in spans]),
            "text": [*map(_width_text, spans, lacking, widths.is_total)],
        }
        for kind, spans in (("half_power", widths.half_power), ("circular", widths.circular))
        if spans is not None
    }


def _name(cut: Cut, angles_deg: Real) -> str:
    """Names the other axes that the scan, `angles_deg`, takes away from zero."""
    others = [each for each in range(3) if each != cut.axis and angles_deg[:, each].any()]
    held = ", ".join(f"{AXES[each]} {wording.degrees(cut.held_deg[each])}" for each in others)
    return f"{AXES[cut.axis]} cut at {held}" if held else f"{AXES[cut.axis]} cut"


def _choose_cuts(cuts: list[Cut], principal: list[Cut], most_points: int) -> list[Cut]:
    """The principal cuts first, then others evenly spaced, with `most_points` or so in all."""
    chosen, axes = list(principal), sorted({each.axis for each in cuts})
    for axis in axes:
        along = [each for each in cuts if each.axis == axis]
        room = most_points // len(axes) // max(len(each.rows) for each in along)
        central = int(np.argmin([np.abs(each.held_deg).sum() for each in along]))
        kept = [central, *spread(len(along), int(np.clip(room, 3, 91)))]
        chosen += [along[at] for at in kept]
    return list(dict.fromkeys(chosen))


def _shortened(cut: Cut) -> Cut:
    kept = spread(len(cut.rows), _MOST_POINTS)
    return replace(cut, angle_deg=cut.angle_deg[kept], rows=cut.rows[kept])


def _frequencies(far_field: Field, cuts: list[Cut]) -> Indices:
    room = min(_MOST_VALUES // sum(len(each.rows) for each in cuts), _MOST_WIDTHS // len(cuts))
    return spread(len(far_field.frequency_hz), max(room, 3), [middle(far_field.frequency_hz)])


def cut_figures(
    far_field: Field,
    limits: LimitLines,
    every: list[Cut],
    peak: int,
    thinned: list[str],
    *,
    names: tuple[str, ...] = _COLUMNS,
    widths: bool = True,
) -> tuple[Json | None, list[Beam]]:
    if not (begun := [each for each in every if far_field.measured[each.rows].sum() > 1]):
        return None, []
    count = len(far_field.frequency_hz)
    principal = principal_cuts(begun, far_field.angles_deg[peak])
    whole = _choose_cuts(begun, principal, _MOST_VALUES // min(count, _WANTED_FREQUENCIES))
    cuts = [_shortened(each) for each in whole]
    kept = _frequencies(far_field, cuts)
    if len(cuts) < len(begun):
        thinned.append(f"{len(cuts)} of {len(begun):,} cuts are offered, with the principal ones.")
    if len(kept) < count:
        thinned.append(f"Cuts and beamwidths are at {len(kept):,} of {count:,} frequencies.")
    if any(len(each.rows) > _MOST_POINTS for each in whole):
        thinned.append(f"Cuts are drawn with at most {_MOST_POINTS:,} positions each.")
    names = (*names, *limits.of_cuts())
    sampled = far_field.gather(names, np.concatenate([each.rows for each in cuts]), kept)
    ends, figures = np.cumsum([len(each.rows) for each in cuts]), []
    through_beam = [each for each in whole if widths and each.axis != ROLL]
    of_cut = dict(zip(through_beam, beamwidths(far_field, through_beam, kept), strict=True))
    for cut, full_cut, end in zip(cuts, whole, ends, strict=True):
        columns = {name: values[end - len(cut.rows) : end] for name, values in sampled.items()}
        figures.append(
            {
                "name": _name(cut, far_field.angles_deg),
                "axis": AXES[cut.axis],
                "closed": cut.closed,
                "gaps": gap_ends(full_cut.angle_deg, full_cut.gaps),
                "on_boresight": cut.axis == ROLL and not cut.held_deg.any(),
                "angle_deg": cut.angle_deg.tolist(),
                "columns": {name: pack_coarsely(values) for name, values in columns.items()},
                "limits": limits.at(cut.rows, kept),
                "widths": _width_figures(of_cut.get(full_cut)),
            }
        )
    at = int(np.searchsorted(kept, middle(far_field.frequency_hz)))
    beams = [_beam(each, at) for each in figures[: len(principal)] if widths]
    frequency_hz = far_field.frequency_hz[kept].tolist()
    return {"frequency_hz": frequency_hz, "cuts": figures, "principal": len(principal)}, beams


def _beam(figure: Json, at: int) -> Beam:
    texts = {kind: each["text"][at] for kind, each in figure["widths"].items()}
    return Beam(figure["name"], texts["half_power"], texts.get("circular"))
