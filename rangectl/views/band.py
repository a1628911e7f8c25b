"""An antenna's results against frequency, for the page's scripts."""

from collections.abc import Sequence

import numpy as np

from rangectl.limits.judge import expected_of
from rangectl.limits.rules import Rule
from rangectl.model.arrays import Indices
from rangectl.model.field import Field
from rangectl.plan.three_antenna import ThreeAntenna
from rangectl.polarization.variances import BUDGETED, TERMS
from rangectl.results.sentences import INTERVALS
from rangectl.views.limit_lines import limit_lines
from rangectl.views.packing import MOST_FREQUENCIES, Json, Thinned, pack_each
from rangectl.views.wording import LEVEL_UNITS, place

POLARIZATION = (
    *("axial_ratio_db", "axial_ratio_low_db", "axial_ratio_high_db"),
    *("tilt_deg", "tilt_uncertainty_deg", "sense", "flags"),
)
_PART = "Charts against frequency"
_MOST_VALUES, _MOST_POSITIONS = 52_000, 500


def _is_emptied(field: Field, quantity: str) -> bool:
    """Return whether a finding has left no interval of a quantity where the budget applies."""
    column = INTERVALS[quantity]
    return column in field.columns and bool(np.isnan(field.read(column, field.boresight())).all())


def _band(fields: list[Field], rows: Indices, kept: Indices, more: Sequence[str] = ()) -> Json:
    """Return the same rows of each field, one after another. `more` are further columns."""
    field, names = fields[0], (*POLARIZATION, "gain_db", "gain_uncertainty_db", *more)
    each, budget = [one.gather(names, rows, kept) for one in fields], {}
    if field.budget is not None:
        for quantity, terms in zip(BUDGETED, field.budget[..., kept].swapaxes(0, 1), strict=True):
            known = {n: v for n, v in zip(TERMS, terms, strict=False) if not np.isnan(v).all()}
            budget[quantity] = pack_each({} if _is_emptied(field, quantity) else known)
    return {
        "frequency_hz": field.frequency_hz[kept].tolist(),
        "columns": pack_each({n: np.concatenate([one[n] for one in each]) for n in each[0]}),
        "unit": LEVEL_UNITS[field.scale],
        "budget": budget,
    }


def three_antenna_band(
    fields: list[Field], config: ThreeAntenna | None, thinned: Thinned
) -> Json | None:
    if not (fields and config):
        return None
    kept = thinned.frequencies(_PART, fields[0].frequencies, MOST_FREQUENCIES)
    limits = [
        line | {"row": row}
        for row, (antenna, field) in enumerate(zip(config.antennas, fields, strict=True))
        if antenna.expect
        for line in limit_lines(expected_of(antenna.expect, field), np.zeros(3, int), kept)
    ]
    return _band(fields, np.arange(1), kept) | {"names": config.names(), "limits": limits}


def measurement_band(field: Field, rules: list[Rule], wanted: list[int], thinned: Thinned) -> Json:
    """Return some positions. Those `wanted` are always kept, and their first is shown first."""
    kept = thinned.frequencies(_PART, field.frequencies, MOST_FREQUENCIES)
    rows, room = np.flatnonzero(field.measured), min(_MOST_VALUES // len(kept), _MOST_POSITIONS)
    rows = rows[np.lexsort(field.positions.values[rows].T)]
    keep = np.flatnonzero(np.isin(rows, wanted))
    rows = rows[thinned.choose(_PART, len(rows), "positions", room, keep)]
    limits = limit_lines(rules, rows, kept)
    return _band([field], rows, kept, ["xpd_db", *(each["column"] for each in limits)]) | {
        "names": [place(field.positions, each) for each in rows.tolist()],
        "first": rows.tolist().index(wanted[0]),
        "limits": limits,
    }
