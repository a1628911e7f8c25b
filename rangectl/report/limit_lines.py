"""A plan's limits, as lines for the figures."""

from collections.abc import Iterator

import numpy as np

from rangectl.config.measurement import Expectation, Measurement, Region
from rangectl.config.sweep import FREQUENCY_RTOL
from rangectl.pattern.far_field import FarField, Indices
from rangectl.pattern.limits import BORESIGHT, positions_in
from rangectl.report.packing import Json, pack

_COLUMNS = {
    "axial_ratio": "axial_ratio_db",
    "tilt": "tilt_deg",
    "gain": "gain_db",
    "xpd": "xpd_db",
}


def _expected(expect: Expectation) -> Iterator[tuple[str, float | None, float]]:
    if bounds := expect.axial_ratio_bounds():
        yield "axial_ratio_db", bounds[0] or None, bounds[1]  # No line is drawn at zero.
    if bounds := expect.tilt_bounds():
        yield "tilt_deg", *bounds


def _line(
    name: str, bounds: tuple[str, float | None, float | None], band: tuple[float, float] | None
) -> Json:
    wide = band and [band[0] * (1 - FREQUENCY_RTOL), band[1] * (1 + FREQUENCY_RTOL)]
    return {"name": name, "column": bounds[0], "min": bounds[1], "max": bounds[2], "band": wide}


def measurement_lines(config: Measurement, far_field: FarField, rows: Indices) -> list[Json]:
    """`inside` says, for each of `rows`, whether the limit holds there."""
    lines: list[tuple[Json, Region]] = []
    for count, limit in enumerate(config.limits, 1):
        for key, column in _COLUMNS.items():
            # A limit in dBi cannot be drawn on a gain that is only relative.
            if (bounds := getattr(limit, key)) and (
                key != "gain" or "gain_dbi" in far_field.columns
            ):
                name = limit.name or f"limit {count}"
                line = _line(name, (column, bounds.min, bounds.max), limit.band)
                lines.append((line, limit.region))
    if config.aut.expect:
        lines += [(_line("expected", b, None), BORESIGHT) for b in _expected(config.aut.expect)]
    return [
        line | {"inside": pack(positions_in(region, far_field.angles_deg[rows], far_field.stack))}
        for line, region in lines
    ]


def three_antenna_lines(expectations: list[Expectation | None], names: list[str]) -> list[Json]:
    return [
        _line(f"expected of {names[at]}", bounds, None) | {"inside": pack(np.arange(3) == at)}
        for at, expect in enumerate(expectations)
        if expect
        for bounds in _expected(expect)
    ]
