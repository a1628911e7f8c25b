"""A set of positions: named axes with their units, and the layout that the positions form."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any, Self

import numpy as np

from rangectl.model.arrays import Indices, Mask
from rangectl.model.axes import POINTING, ROLL, SCAN_AXES, STACKS, Axis
from rangectl.model.cuts import LEAST_POINTS, AxisGrid, Cut, cuts_along, find_grids
from rangectl.model.gaps import in_one_piece
from rangectl.model.snapping import snapped
from rangectl.model.words import and_more
from rangectl.polarization.ellipse import Real
from rangectl.polarization.frames import direction_deg, unit_vectors


class Layout(StrEnum):
    RASTER = "raster"
    """Every value of each axis occurs with every value of the others."""
    RINGS = "rings"
    """The positions lie in rows along one axis, and the rows differ from each other."""
    SCATTERED = "scattered"


@dataclass(frozen=True, eq=False)
class Positions:
    values: Real
    """The values are (position, axis), each in its axis's unit."""
    layout: Layout = Layout.SCATTERED
    stack: str = STACKS[0]
    """The stack says which of azimuth and elevation carries the other."""
    axes: tuple[Axis, ...] = POINTING

    @classmethod
    def listed(
        cls, values: Real, stack: str = STACKS[0], axes: tuple[Axis, ...] = POINTING
    ) -> Self:
        """Take exact positions whose layout nobody has declared, and work that out."""
        counts = [len(np.unique(each)) for each in values.T]
        distinct = 1 + np.diff(values[np.lexsort(values.T)], axis=0).any(1).sum()
        layout = Layout.SCATTERED
        if np.prod(counts, dtype=float) == distinct:
            layout = Layout.RASTER
        elif np.prod(sorted(counts)[:-1], dtype=float) <= distinct / 3:
            layout = Layout.RINGS
        return cls(values, layout, stack, axes)

    @classmethod
    def imported(
        cls,
        values: Real,
        stack: str = STACKS[0],
        axes: tuple[Axis, ...] = POINTING,
        channel: Indices | None = None,
    ) -> Self:
        """Take positions from another program's file, which may hold them as they were read.

        Two rows become one position only if `channel` tells them apart.
        """
        angles_deg, others = np.split(values, [len(POINTING)], axis=1)
        labels = others if channel is None else np.c_[others, channel]
        return cls.listed(np.c_[snapped(angles_deg, labels), others], stack, axes)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> Self:
        """Return the positions that a slice, a mask or a list of rows selects."""
        return self.listed(self.values[rows], self.stack, self.axes)

    @property
    def angles_deg(self) -> Real:
        """Return azimuth, elevation and roll, as (position, 3)."""
        return self.values[:, : len(POINTING)]

    @cached_property
    def direction_deg(self) -> tuple[Real, Real]:
        """Return the probe's θ (0 to 180) and φ (0 to 360) in the antenna's frame."""
        return direction_deg(self.angles_deg, self.stack)

    @property
    def theta_deg(self) -> Real:
        return self.direction_deg[0]

    @cached_property
    def toward(self) -> Real:
        """Return the unit vector of each direction, as (position, 3)."""
        return unit_vectors(*self.direction_deg)[0]

    @property
    def is_one_direction(self) -> bool:
        return bool(np.ptp(self.toward, axis=0).max() < 1e-6)

    @property
    def offsets(self) -> Real:
        """Return the axes beyond the three angles, as (position, axis)."""
        return self.values[:, len(POINTING) :]

    @property
    def is_one_place(self) -> bool:
        """Return whether only the angles change, so that all positions form one pattern."""
        return bool((self.offsets == self.offsets[:1]).all())

    def groups(self, axes: tuple[int, ...], least: int) -> Iterator[tuple[Indices, list[Real]]]:
        """Yield each `least` or more rows that differ only in some angles, and those angles.

        Held angles that are a whole turn apart count as the same.
        """
        turns = ((self.angles_deg - self.angles_deg.min(0)).round(6) % 360).round(6)
        held = np.c_[np.delete(turns, axes, axis=1), self.offsets]
        order, moving = np.lexsort(held.T[::-1]), self.values.T[list(axes)]
        edges = np.flatnonzero(np.r_[True, np.diff(held[order], axis=0).any(1), True])
        shared = [in_one_piece(each) for each in moving if self.layout is Layout.RASTER]
        for at in np.flatnonzero(np.diff(edges) >= least):
            rows = order[edges[at] : edges[at + 1]]
            yield rows, [each[rows] for each in shared] or [in_one_piece(e[rows]) for e in moving]

    @cached_property
    def cuts(self) -> list[Cut]:
        """Return the scan's cuts. Short ones count only in a scan that has no others."""
        cuts = [each for axis in range(len(POINTING)) for each in cuts_along(axis, self)]
        longer = [each for each in cuts if len(each.rows) >= LEAST_POINTS]
        return longer or [each for each in cuts if len(each.rows) >= 3]

    @cached_property
    def grids(self) -> list[AxisGrid]:
        return find_grids(self)

    def along(self, name: str) -> Real:
        """Return the values of one axis. An axis that the run does not have stands at zero."""
        return self.columns().get(SCAN_AXES[name].column, np.zeros(len(self)))

    def columns(self) -> dict[str, Real]:
        """Return each axis's values under its heading, such as `azimuth_deg`."""
        return {axis.column: each for axis, each in zip(self.axes, self.values.T, strict=True)}

    def nearest_boresight(self, among: Mask | bool = True) -> int:
        """Return the row nearest boresight; of several, that with the least offset and roll."""
        ties = 1e-2 * np.abs(self.offsets).sum(1) + 1e-7 * np.abs(self.values[:, ROLL])
        return int(np.where(among, self.theta_deg + ties, np.inf).argmin())

    def text(self, row: int) -> str:
        """Name a position by its axes that are not at zero."""
        return position_text(dict(zip(self.axes, self.values[row], strict=True)))

    def spans_text(self, *, with_counts: bool = False) -> str:
        """Say how far each axis goes, as in `azimuth -20° to 20°, roll 90°`."""
        spans = []
        for axis, each in zip(self.axes, self.values.T, strict=True):
            if np.ptp(each):
                count = f" ({len(np.unique(each)):,} values)" if with_counts else ""
                spans.append(
                    f"{axis.name} {axis.text(each.min())} to {axis.text(each.max())}{count}"
                )
            elif each.any():
                spans.append(f"{axis.name} {axis.text(each[0])}")
        return ", ".join(spans) or "boresight"

    def offset_text(self, row: int) -> str:
        """Name a position's axes beyond the three angles, if any is not at zero."""
        offsets = dict(zip(self.axes[len(POINTING) :], self.offsets[row], strict=True))
        return position_text(offsets) if any(offsets.values()) else ""

    def numbered_text(self, where: Mask) -> str:
        """Name some positions by their place in the order taken, counted from 1."""
        rows = np.flatnonzero(where).tolist()
        named = (f"{each + 1} ({self.text(each)})" for each in rows)
        return f"position{'s' if len(rows) > 1 else ''} {and_more(named, 8, len(rows))}"


def position_text(values: dict[Axis, float]) -> str:
    named = [f"{axis.name} {axis.text(value)}" for axis, value in values.items() if value]
    return ", ".join(named) or "azimuth 0°, roll 0°"
