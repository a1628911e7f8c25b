"""A plan's limits, as lines for the figures."""

from collections.abc import Iterable

import numpy as np

from rangectl.limits.judge import expected_of
from rangectl.limits.requirements import Bound, Requirement, requirements_of
from rangectl.limits.rules import Rule, rule_for
from rangectl.model.arrays import Indices
from rangectl.model.field import Field
from rangectl.plan.measurement import Expectation, Measurement
from rangectl.polarization.ellipse import Real
from rangectl.views.packing import Json, pack

_ADDED_TO_CUTS = ("gain_db", "right_db", "left_db", "xpd_db")


def limit_line(wanted: Requirement, rows: Indices, frequencies: Indices, offset: Real) -> Json:
    """A bound's value is `by_row` plus `by_frequency`: NaN where it does not apply.

    `offset` is added at each of `frequencies`.
    """
    band = wanted.scope.frequencies
    in_band = (band.start <= frequencies) & (frequencies < band.stop)

    def packed(bound: Bound) -> Json | None:
        if bound.stated is None or (wanted.key == "axial_ratio" and bound.stated == 0):
            return None
        return {
            "by_row": pack(np.where(wanted.scope.positions[rows], bound.by_position[rows], np.nan)),
            "by_frequency": pack(
                np.where(in_band, bound.by_frequency[frequencies] + offset, np.nan)
            ),
        }

    return {"name": wanted.label, "min": packed(wanted.low), "max": packed(wanted.high)}


def _column(rule: Rule) -> str:
    """As `Field.gather` names it."""
    if rule.requirement.key == "copolar_level":
        return "copolar_db"
    return "gain_db" if rule.column == "gain_dbi" else rule.column


def _drawn(rules: Iterable[Rule]) -> list[Rule]:
    """A limit in dBi cannot be drawn on a gain that is only relative."""
    return [e for e in rules if e.column != "sense" and e.column in e.field.columns]


def _line(rule: Rule, rows: Indices, frequencies: Indices) -> Json:
    offset = np.zeros(len(frequencies)) if rule.peak_db is None else rule.peak_db[frequencies]
    return limit_line(rule.requirement, rows, frequencies, offset) | {"column": _column(rule)}


def _expected(expect: Expectation | None, far_field: Field) -> list[Rule]:
    return _drawn(expected_of(expect, far_field) if expect else [])


class LimitLines:
    def __init__(self, config: Measurement | None, far_field: Field) -> None:
        limits = config.limits if config else ()
        self.requirements = [*requirements_of(limits, far_field.positions, far_field.frequencies)]
        aut = config.aut if config else None
        on_results = [each for each in self.requirements if not each.quantity.is_figure]
        self._rules = _drawn(rule_for(each, far_field, aut) for each in on_results)
        self._expected = _expected(aut.expect if aut else None, far_field)

    def hands(self) -> list[str]:
        """The columns of the hands whose gain has a limit."""
        return sorted({each.column for each in self._rules if each.hand})

    def of_cuts(self) -> list[str]:
        """The columns that a cut shows only because they have a limit."""
        return [name for name in _ADDED_TO_CUTS if name in map(_column, self._rules)]

    def at(self, rows: Indices, frequencies: Indices) -> list[Json]:
        expected = (_line(e, rows, frequencies) | {"name": "expected"} for e in self._expected)
        return [*(_line(each, rows, frequencies) for each in self._rules), *expected]


def three_antenna_lines(
    expectations: list[Expectation | None], far_fields: list[Field], frequencies: Indices
) -> list[Json]:
    """Each has the `row` of its antenna."""
    return [
        _line(rule, np.zeros(3, int), frequencies)
        | {"name": f"expected of {far_field.antenna}", "row": row}
        for row, (expect, far_field) in enumerate(zip(expectations, far_fields, strict=True))
        for rule in _expected(expect, far_field)
    ]
