"""A scan's cuts, for the page's scripts."""

from collections.abc import Sequence

import numpy as np

from rangectl.limits.rules import Rule
from rangectl.model.axes import ROLL
from rangectl.model.cuts import Cut, principal_cuts
from rangectl.model.field import Field
from rangectl.model.withholding import emptied_by
from rangectl.views.band import POLARIZATION
from rangectl.views.limit_lines import limit_lines
from rangectl.views.packing import Json, Thinned, every_nth, gap_ends, pack_each

_MOST_VALUES, _MOST_POINTS, _WANTED_FREQUENCIES = 220_000, 3601, 21


def _choose_cuts(cuts: list[Cut], principal: list[Cut], most_points: int) -> list[Cut]:
    """Return the principal cuts and then others, evenly spaced, with about `most_points`."""
    chosen, axes = list(principal), sorted({each.axis for each in cuts})
    for axis in axes:
        along = [each for each in cuts if each.axis == axis]
        room = most_points // len(axes) // max(len(each.rows) for each in along)
        central = int(np.argmin([np.abs(each.held_deg).sum() for each in along]))
        chosen += [along[at] for at in (central, *every_nth(len(along), min(max(room, 3), 91)))]
    return list(dict.fromkeys(chosen))


def cut_figures(
    field: Field,
    peak: int,
    thinned: Thinned,
    rules: Sequence[Rule] = (),
    names: Sequence[str] = ("copolar_db", "crosspolar_db", *POLARIZATION),
) -> Json | None:
    """Return the columns that are named, and those that have a limit, along some of the cuts."""
    if not (
        begun := [each for each in field.positions.cuts if field.measured[each.rows].sum() > 1]
    ):
        return None
    principal = principal_cuts(begun, field.positions.angles_deg[peak])
    room = _MOST_VALUES // min(len(field.frequencies), _WANTED_FREQUENCIES)
    cuts = _choose_cuts(begun, principal, room)
    thinned.record("Cuts", len(cuts), len(begun), "cuts")
    points = [thinned.choose("Cuts", len(each.rows), "angles", _MOST_POINTS) for each in cuts]
    rows = [cut.rows[at] for cut, at in zip(cuts, points, strict=True)]
    ends = np.cumsum([*map(len, rows)])
    kept = thinned.frequencies("Cuts", field.frequencies, _MOST_VALUES // ends[-1])
    limits = [limit_lines(rules, each, kept) for each in rows]
    total = ["gain_db"] if field.has_polarization and emptied_by(field, "copolar_db") else []
    names = [*names, *total, *(each["column"] for each in limits[0])]
    columns = field.gather(names, np.concatenate(rows), kept)
    figures = []
    for cut, at, end, own_limits in zip(cuts, points, ends, limits, strict=True):
        own = {name: values[end - len(at) : end] for name, values in columns.items()}
        figure = {
            "name": cut.label,
            "axis": field.positions.axes[cut.axis].name,
            "closed": cut.closed,
            "gaps": gap_ends(cut.angle_deg, cut.gaps),
            "on_boresight": cut.axis == ROLL and not cut.held_deg.any(),
            "angle_deg": cut.angle_deg[at].tolist(),
        }
        figures.append(figure | {"columns": pack_each(own, coarsely=True), "limits": own_limits})
    return {"frequency_hz": field.frequency_hz[kept].tolist(), "cuts": figures}
