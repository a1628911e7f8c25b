"""A plan's limits, as lines for the figures."""

from collections.abc import Iterator

import numpy as np

from rangectl.config.measurement import Expectation, Measurement
from rangectl.pattern.far_field import FarField, Indices
from rangectl.pattern.gaps import Mask
from rangectl.pattern.limits import gain_bounds, limit_name
from rangectl.pattern.scope import BORESIGHT, band_ends_hz, positions_in, scope_of
from rangectl.report.packing import Json, pack

_COLUMNS = {
    "axial_ratio": "axial_ratio_db",
    "tilt": "tilt_deg",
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
    return {"name": name, "column": bounds[0], "min": bounds[1], "max": bounds[2], "band": band}


class LimitLines:
    def __init__(self, config: Measurement | None, far_field: FarField) -> None:
        place = far_field.angles_deg, far_field.stack
        self._lines: list[tuple[Json, Mask]] = []
        if config is None:
            return
        for number, limit in enumerate(config.limits, 1):
            bounds = [
                (c, b.min, b.max) for key, c in _COLUMNS.items() if (b := getattr(limit, key))
            ]
            # A limit in dBi cannot be drawn on a gain that is only relative.
            if limit.gain and "gain_dbi" in far_field.columns:
                bounds += gain_bounds(config, limit, limit.gain, far_field)
            inside = scope_of(limit, *place, far_field.frequency_hz).positions
            band = limit.band and band_ends_hz(limit.band, far_field.frequency_hz)
            for column, low, high in bounds:
                column = "gain_db" if column == "gain_dbi" else column
                self._lines.append(
                    (_line(limit_name(limit, number), (column, low, high), band), inside)
                )
        if config.aut.expect:
            inside = positions_in(BORESIGHT, *place)
            self._lines += [
                (_line("expected", b, None), inside) for b in _expected(config.aut.expect)
            ]

    def hands(self) -> list[str]:
        """The columns of the hands whose gain has a limit."""
        return sorted({line["column"] for line, _ in self._lines} & {"right_db", "left_db"})

    def at(self, rows: Indices) -> list[Json]:
        """`inside` says, for each of `rows`, whether the limit holds there."""
        return [line | {"inside": pack(inside[rows])} for line, inside in self._lines]


def three_antenna_lines(expectations: list[Expectation | None], names: list[str]) -> list[Json]:
    return [
        _line(f"expected of {names[at]}", bounds, None) | {"inside": pack(np.arange(3) == at)}
        for at, expect in enumerate(expectations)
        if expect
        for bounds in _expected(expect)
    ]
