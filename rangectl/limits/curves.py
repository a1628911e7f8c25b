"""A far field as one curve for each requirement, to be laid over that requirement's bounds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rangectl.limits.on_figures import judged_rows
from rangectl.limits.requirements import Requirement, requirements_of
from rangectl.limits.rules import Rule, rule_for
from rangectl.model.field import Field, Surface
from rangectl.model.figures import FigureRow, Figures
from rangectl.plan.limit_line import BoundLine
from rangectl.plan.measurement import Measurement
from rangectl.polarization.ellipse import Real


@dataclass(frozen=True, eq=False)
class Envelope:
    """An envelope has the extremes of a requirement's results at each place, or NaN if none."""

    requirement: Requirement
    over: str
    """The places go by `frequency`, `theta` or an axis."""
    places: Real
    lowest: Real
    highest: Real
    is_single: bool
    """Each place has only one result, so that the two extremes are the same."""

    def bounds(self) -> Iterator[tuple[Real, Real]]:
        """Yield the places and values that draw each bound."""
        wanted, ends = self.requirement, self.places[[0, -1]]
        for stated, is_max in ((wanted.low.stated, False), (wanted.high.stated, True)):
            if isinstance(stated, BoundLine):
                yield stated.outline(*np.clip(ends, *stated.ends), is_max=is_max)
            elif stated is not None:
                yield ends, np.full(2, stated)


def _envelope(wanted: Requirement, over: str, places: Real, extremes: Real, count: int) -> Envelope:
    """Merge the `extremes` (2, place) of `count` results. Places may repeat, and NaN is none."""
    known = ~np.isnan(places)
    unique, at = np.unique(places[known].round(6), return_inverse=True)
    lowest, highest = np.full((2, len(unique)), np.nan)
    np.fmin.at(lowest, at, extremes[0, known])
    np.fmax.at(highest, at, extremes[1, known])
    return Envelope(wanted, over, unique, lowest, highest, count <= len(unique))


def _of_results(rule: Rule) -> Envelope:
    wanted, far_field = rule.requirement, rule.field
    band, inside = wanted.scope.frequencies, wanted.scope.positions
    frequency_hz = far_field.frequency_hz[band]
    by_position, by_frequency = (np.full((2, n), np.nan) for n in (len(inside), len(frequency_hz)))
    for rows, values, margins, *_ in rule.blocks():
        values = np.where(np.isnan(margins), np.nan, values)
        for at, extreme in enumerate((np.fmin, np.fmax)):
            by_position[at, rows] = extreme.reduce(values, 1)
            by_frequency[at] = extreme(by_frequency[at], extreme.reduce(values, 0))
    count, line = int(inside.sum()) * len(frequency_hz), wanted.line
    if line and line.over != "frequency":
        extremes = np.tile(by_position, len(wanted.places))
        return _envelope(wanted, line.over, np.concatenate(wanted.places), extremes, count)
    if not line and len(frequency_hz) == 1 and count > 1:
        theta_deg = np.where(inside, far_field.theta_deg, np.nan)
        return _envelope(wanted, "theta", theta_deg, by_position, count)
    return _envelope(wanted, "frequency", frequency_hz, by_frequency, count)


def _of_figures(wanted: Requirement, rows: list[FigureRow]) -> Envelope:
    values = np.array([each.values.get(wanted.quantity.key, np.nan) for each in rows])
    frequency_hz = np.array([each.frequency_hz for each in rows])
    return _envelope(wanted, "frequency", frequency_hz, np.array([values, values]), len(rows))


def envelopes(config: Measurement, field: Field, figures: Figures) -> Iterator[Envelope]:
    """Yield one for each requirement that has results. The sense has none."""
    for wanted in requirements_of(config.limits, field.positions, field.frequencies):
        if not wanted.quantity.is_figure:
            if wanted.key != "sense" and not wanted.scope.is_empty:
                yield _of_results(rule_for(wanted, field, config.aut))
        elif field.surface is Surface.FAR and (rows := judged_rows(wanted, field, figures)):
            yield _of_figures(wanted, rows)
