"""A set of positions: named axes with their units, and the layout that the positions form."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import Any, Self

import numpy as np

from rangectl.model.arrays import Indices, Mask
from rangectl.model.axes import POINTING, ROLL, STACKS, Axis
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
    """(position, axis), each in its axis's unit."""
    layout: Layout = Layout.SCATTERED
    stack: str = STACKS[0]
    """Which of azimuth and elevation carries the other."""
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
        return replace(self, values=self.values[rows])

    @property
    def angles_deg(self) -> Real:
        """(position, 3): azimuth, elevation and roll."""
        return self.values[:, : len(POINTING)]

    @cached_property
    def direction_deg(self) -> tuple[Real, Real]:
        """θ from 0 to 180 and φ from 0 to 360: where the probe lies in the antenna's frame."""
        return direction_deg(self.angles_deg, self.stack)

    @property
    def theta_deg(self) -> Real:
        return self.direction_deg[0]

    @cached_property
    def toward(self) -> Real:
        """(position, 3): the unit vector of each direction."""
        return unit_vectors(*self.direction_deg)[0]

    @property
    def is_one_direction(self) -> bool:
        return bool(np.ptp(self.toward, axis=0).max() < 1e-6)

    def columns(self) -> dict[str, Real]:
        """Return each axis's values under its heading, such as `azimuth_deg`."""
        return {axis.column: each for axis, each in zip(self.axes, self.values.T, strict=True)}

    def nearest_boresight(self, among: Mask | bool = True) -> int:
        """Return the row nearest boresight; of several, the one with the least roll."""
        off_axis_deg = self.theta_deg + 1e-7 * np.abs(self.values[:, ROLL])
        return int(np.where(among, off_axis_deg, np.inf).argmin())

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

    def numbered_text(self, where: Mask) -> str:
        """Name some positions by their place in the order taken, counted from 1."""
        rows = np.flatnonzero(where).tolist()
        named = (f"{each + 1} ({self.text(each)})" for each in rows)
        return f"position{'s' if len(rows) > 1 else ''} {and_more(named, 8, len(rows))}"


def position_text(values: dict[Axis, float]) -> str:
    named = [f"{axis.name} {axis.text(value)}" for axis, value in values.items() if value]
    return ", ".join(named) or "azimuth 0°, roll 0°"
