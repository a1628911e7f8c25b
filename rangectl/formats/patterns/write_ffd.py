"""A pattern as an HFSS far-field data file: rE_θ and rE_φ on an even grid, φ moving fastest."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from rangectl.formats.numbers import field_lines
from rangectl.formats.patterns.collected import root_gain_per_volt
from rangectl.model.arrays import Indices
from rangectl.model.direction_grid import (
    DirectionGrid,
    UnsuitableScan,
    by_direction,
    even_step,
    fields,
)
from rangectl.model.field import Field
from rangectl.model.findings import warn
from rangectl.model.units import hertz_text
from rangectl.model.words import and_more
from rangectl.polarization.ellipse import rotate


def write_ffd(far_field: Field, chosen: Indices, path: Path) -> None:
    """Write the file. The format has no comments, so none of the field's marks go with it."""
    grid, has_frequencies = _even_grid(far_field), far_field.frequencies.are_stated
    if not has_frequencies and len(chosen) > 1:
        raise UnsuitableScan("it needs the frequency of each pattern; give them with --frequency")
    with path.open("wb") as file:
        for angles in (grid.theta_deg, grid.phi_deg):
            file.write(f"{angles[0]:.10g} {angles[-1]:.10g} {len(angles)}\n".encode())
        if has_frequencies:
            file.write(f"Frequencies {len(chosen)}\n".encode())
        for frequency_hz, field in fields(far_field, grid, chosen):
            if has_frequencies:
                file.write(f"Frequency {hertz_text(frequency_hz)}\n".encode())
            file.write(field_lines(rotate(field, -grid.phi_deg) / root_gain_per_volt(1)))
    ends = (*grid.theta_deg[[0, -1]], *grid.phi_deg[[0, -1]])
    if ends != (0, 180, 0, 360):
        extent = "θ is {:g}° to {:g}°, and φ {:g}° to {:g}°".format(*ends)
        warn("ffd-part-sphere", f"this is not a whole sphere: {extent}")
    if not all(float(each).is_integer() for each in ends):
        words = "PyAEDT 1.9 reads no .ffd file whose angles end on a part of a degree"
        warn("ffd-fractional-angles", words)


def _even_grid(far_field: Field) -> DirectionGrid:
    grid = by_direction(far_field)
    for name, angles in (("θ", grid.theta_deg), ("φ", grid.phi_deg)):
        if even_step(angles) is None:
            listed = and_more((f"{each:g}°" for each in angles), 8)
            raise UnsuitableScan(
                f"it needs evenly spaced values of {name}, two or more, and has {listed}"
            )
    if not far_field.measured[grid.positions].all():
        raise UnsuitableScan(
            "the scan is unfinished, which the format has no way to show; "
            "go on with `rangectl resume`"
        )
    closed_deg = np.append(grid.phi_deg, 360.0)
    if grid.phi_deg[0] or even_step(closed_deg) is None:
        return grid
    # A whole turn ends with φ = 360°, as in the example in the HFSS help.
    return replace(grid.part(phis=[*range(len(grid.phi_deg)), 0]), phi_deg=closed_deg)
