"""A pattern as TICRA spherical cuts, in Ludwig-3 components whose power is the gain.

Each cut is a line of text, `V_INI V_INC V_NUM C ICOMP ICUT NCOMP`, and a line for each point.
The format has no place for frequency: readers begin a new one when C comes round again.
"""

from pathlib import Path

from rangectl.formats.numbers import field_lines
from rangectl.formats.patterns.marks import marks_text
from rangectl.formats.patterns.read_cut import CONICAL, LUDWIG_3, POLAR
from rangectl.model.arrays import Indices
from rangectl.model.direction_grid import (
    DirectionGrid,
    UnsuitableScan,
    as_scanned,
    by_direction,
    even_step,
    fields,
)
from rangectl.model.field import Field
from rangectl.model.findings import warn
from rangectl.model.snapping import ROUNDING_DEG
from rangectl.model.units import frequency_text

_FAR_FIELD = 2
_TEXT_BYTES = 132


def write_cut(far_field: Field, chosen: Indices, path: Path) -> None:
    grid = _measured_part(_cut_grid(far_field), far_field)
    polar = even_step(grid.theta_deg) is not None
    swept, fixed = (grid.theta_deg, grid.phi_deg) if polar else (grid.phi_deg, grid.theta_deg)
    span = f"{swept[0]:.10E} {even_step(swept):.10E} {len(swept)}"
    kind = f"{LUDWIG_3} {POLAR if polar else CONICAL} {_FAR_FIELD}"
    marks = marks_text(far_field)
    with path.open("wb") as file:
        for frequency_hz, field in fields(far_field, grid, chosen):
            # Readers know this line by its first word, and by its not having seven.
            text = f"Field data in cuts at {frequency_text(frequency_hz)}, {marks}"
            named = f"{text}: {far_field.antenna}".encode()
            text = named[: max(_TEXT_BYTES, len(text))].decode(errors="ignore")
            points = field_lines(field.swapaxes(0, 1) if polar else field).splitlines(keepends=True)
            for number, constant in enumerate(fixed):
                file.write(f"{text}\n{span} {constant:.10E} {kind}\n".encode())
                file.write(b"".join(points[number * len(swept) : (number + 1) * len(swept)]))


def _has_cuts(grid: DirectionGrid) -> bool:
    steps = even_step(grid.theta_deg), even_step(grid.phi_deg)
    return bool(grid.positions.size) and steps != (None, None)


def _cut_grid(far_field: Field) -> DirectionGrid:
    try:
        grid = as_scanned(far_field)
    except UnsuitableScan:
        grid = by_direction(far_field)
    turn_deg = (even_step(grid.phi_deg) or 0) * len(grid.phi_deg)
    if grid.theta_deg[0] >= 0 and abs(turn_deg - 360) < ROUNDING_DEG:
        # A whole turn starts from φ = 0, wherever the roll axis started.
        grid = by_direction(far_field)
    if not _has_cuts(grid):
        raise UnsuitableScan(
            "a cut needs evenly spaced values of θ or of φ, two or more, and it has neither"
        )
    return grid


def _measured_part(grid: DirectionGrid, far_field: Field) -> DirectionGrid:
    """Return the finished values of φ or those of θ, whichever hold more of the grid."""
    done = far_field.measured[grid.positions]
    if done.all():
        return grid
    parts = list(filter(_has_cuts, [grid.part(phis=done.all(0)), grid.part(thetas=done.all(1))]))
    if not parts:
        raise UnsuitableScan("no cut of it is finished; go on with `rangectl resume`")
    part = max(parts, key=lambda each: each.positions.size)
    theta, phi = (f"{each[0]:g}° to {each[-1]:g}°" for each in (part.theta_deg, part.phi_deg))
    warn("only-whole-cuts", f"only whole cuts are exported: θ {theta}, φ {phi}")
    return part
