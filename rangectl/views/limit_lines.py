"""A plan's limits, as lines for the charts. A line is NaN where its limit does not apply."""

from collections.abc import Iterator, Sequence

import numpy as np

from rangectl.limits.judge import expected_of
from rangectl.limits.requirements import Bound, Requirement
from rangectl.limits.rules import Rule, rule_for
from rangectl.model.arrays import Indices
from rangectl.model.field import Field, GainScale
from rangectl.plan.measurement import Aut
from rangectl.polarization.ellipse import Real
from rangectl.views.packing import Json, pack


def drawn_rules(field: Field, requirements: Sequence[Requirement], aut: Aut | None) -> list[Rule]:
    """Return the rules of the limits on results, and those of a check antenna."""
    rules = [rule_for(each, field, aut) for each in requirements if not each.quantity.is_figure]
    return rules + (expected_of(aut.expect, field) if aut and aut.expect else [])


def _bounds(wanted: Requirement, kept: Indices) -> Iterator[tuple[str, Bound, Real]]:
    """Yield each bound that says anything, with its side and its part at the `kept` frequencies."""
    band = wanted.scope.frequencies
    in_band = (band.start <= kept) & (kept < band.stop)
    for side, bound in (("min", wanted.low), ("max", wanted.high)):
        if bound.stated is not None and not (wanted.key == "axial_ratio" and bound.stated == 0):
            yield side, bound, np.where(in_band, bound.by_frequency[kept], np.nan)


def limit_lines(rules: Sequence[Rule], rows: Indices, kept: Indices) -> list[Json]:
    """Return the limits on columns. A bound's value is its `by_row` plus its `by_frequency`."""
    lines = []
    for rule in (each for each in rules if each.column in set(each.field.columns) - {"sense"}):
        if rule.column == "gain_dbi" and rule.field.scale is not GainScale.ISOTROPIC:
            continue  # A limit in dBi cannot be drawn on a gain that is only relative.
        wanted, peak_db = rule.requirement, 0 if rule.peak_db is None else rule.peak_db[kept]
        column = "gain_db" if rule.column == "gain_dbi" else rule.column  # As `gather` names it.
        line: Json = {"column": "copolar_db" if wanted.key == "copolar_level" else column}
        for side, bound, by_frequency in _bounds(wanted, kept):
            by_row = np.where(wanted.scope.positions[rows], bound.by_position[rows], np.nan)
            line[side] = {"by_row": pack(by_row), "by_frequency": pack(by_frequency + peak_db)}
        lines.append(line | {"name": wanted.label})
    return lines


def figure_limits(
    requirements: Sequence[Requirement], key: str, kept: Indices, scale: float
) -> Iterator[Json]:
    """Yield the limits on a figure. One with a region is on other positions than the curve is."""
    for wanted in (e for e in requirements if e.quantity.key == key and e.scope.positions.all()):
        sides = {side: b.by_position[0] + values for side, b, values in _bounds(wanted, kept)}
        yield {"name": wanted.label} | {side: pack(scale * each) for side, each in sides.items()}
