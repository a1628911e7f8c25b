"""A far field as one curve for each requirement, to be laid over that requirement's bounds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rangectl.analysis.figures.row import Row
from rangectl.limits.on_figures import judged_rows
from rangectl.limits.requirements import Requirement, labelled, requirements_of
from rangectl.limits.rules import Rule, rule_for
from rangectl.model.arrays import Indices
from rangectl.model.field import Field
from rangectl.plan.limit_line import BoundLine
from rangectl.plan.limits import FIGURE_KEYS
from rangectl.plan.measurement import Measurement
from rangectl.polarization.ellipse import Real, wrap_tilt


@dataclass(frozen=True, eq=False)
class Envelope:
    """The extremes, at each place, of the results that a requirement judges. NaN where none is."""

    requirement: Requirement
    over: str
    """`frequency`, `theta` or an axis."""
    places: Real
    lowest: Real
    highest: Real
    is_single: bool
    """Each place has only one result, so that the two extremes are the same."""

    def bounds(self) -> Iterator[tuple[Real, Real]]:
        """Places and values that draw each bound."""
        wanted, ends = self.requirement, self.places[[0, -1]]
        for stated, is_max in ((wanted.low.stated, False), (wanted.high.stated, True)):
            if isinstance(stated, BoundLine):
                yield stated.outline(*np.clip(ends, *stated.ends), is_max=is_max)
            elif stated is not None:
                yield ends, np.full(2, stated)


def _envelope(wanted: Requirement, over: str, places: Real, extremes: Real, count: int) -> Envelope:
    """`extremes` is (2, place). Places may repeat, and NaN is none. There are `count` results."""
    known = ~np.isnan(places)
    unique, at = np.unique(places[known].round(6), return_inverse=True)
    lowest, highest = np.full((2, len(unique)), np.nan)
    np.fmin.at(lowest, at, extremes[0, known])
    np.fmax.at(highest, at, extremes[1, known])
    return Envelope(wanted, over, unique, lowest, highest, count <= len(unique))


def _of_results(rule: Rule) -> Envelope:
    wanted, far_field = rule.requirement, rule.far_field
    band, inside = wanted.scope.frequencies, wanted.scope.positions
    frequency_hz = far_field.frequency_hz[band]
    by_position, by_frequency = (np.full((2, n), np.nan) for n in (len(inside), len(frequency_hz)))
    for rows, values, margins, _ in rule.blocks():
        if wanted.key == "tilt":
            middle = (wanted.low.at(rows, band) + wanted.high.at(rows, band)) / 2
            values = middle + wrap_tilt(values - middle)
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


def _of_figures(wanted: Requirement, rows: list[Row]) -> Envelope:
    values = np.array([each.values.get(FIGURE_KEYS[wanted.key], np.nan) for each in rows])
    frequency_hz = np.array([each.frequency_hz for each in rows])
    return _envelope(wanted, "frequency", frequency_hz, np.array([values, values]), len(rows))


def envelopes(config: Measurement, far_field: Field, for_figures: Indices) -> Iterator[Envelope]:
    """The sense has none. A pattern's figures are worked out only at the frequencies given."""
    for label, limit in labelled(config.limits):
        every = [each for each in requirements_of(limit, label, far_field) if each.key != "sense"]
        for wanted in every:
            if wanted.key not in FIGURE_KEYS and not wanted.scope.is_empty:
                yield _of_results(rule_for(wanted, far_field, config.aut))
        on_figures = [each for each in every if each.key in FIGURE_KEYS]
        found = judged_rows(on_figures, far_field, for_figures)
        yield from (_of_figures(*each) for each in zip(on_figures, found, strict=True) if each[1])
