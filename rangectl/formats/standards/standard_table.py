"""A standard's polarization and gain against frequency, from a table."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from rangectl.formats.standards.gain_column import (
    choose_gain,
    gain_doubts,
    gain_heading,
    gain_places,
    stated_gain_heading,
)
from rangectl.formats.standards.standard_rows import StandardRows
from rangectl.formats.tables.headings import AXIS_COLUMNS, FREQUENCY, Column, Heading, by_names
from rangectl.formats.tables.rows import Rows
from rangectl.formats.tables.table import Table, read_pages
from rangectl.model import units
from rangectl.model.flags import WEAK, flag_names
from rangectl.plan.document import fold
from rangectl.plan.sweep import MAX_POINTS
from rangectl.polarization.ellipse import Complex, Real, ellipticity, from_ellipse
from rangectl.system.errors import NoPolarization

_COLUMNS = {
    "antenna": Column(("antenna", "name")),
    "azimuth": Column(("azimuth",), units.ANGLE),
    "elevation": Column(("elevation",), units.ANGLE),
    "roll": Column(("roll",), units.ANGLE),
    "theta": AXIS_COLUMNS["theta"],
    "phi": AXIS_COLUMNS["phi"],
    "frequency": FREQUENCY,
    "axial_ratio": Column(("axial_ratio", "axialratio", "ar"), units.RATIO),
    "tilt": Column(("tilt", "tilt_angle"), units.ANGLE),
    "sense": Column(
        (
            "sense",
            "hand",
            "handedness",
            "polarization",
            "polarisation",
            "pol",
            "polarization_sense",
            "polarisation_sense",
        )
    ),
    "axial_ratio_low": Column(("axial_ratio_low",), units.RATIO),
    "axial_ratio_high": Column(("axial_ratio_high",), units.RATIO),
    "tilt_uncertainty": Column(("tilt_uncertainty",), units.ANGLE),
    "gain_uncertainty": Column(("gain_uncertainty",), units.RATIO),
    "flags": Column(("flags",)),
    "simulated": Column(("simulated",)),
    "assumed": Column(("assumed",)),
}
_named = by_names(_COLUMNS)
_HEADER = "frequency_hz,axial_ratio_db,tilt_deg,sense,gain_dbi"
_POLARIZATION = ("axial_ratio", "tilt", "sense")
_DOUBTS = set(flag_names(WEAK))


@dataclass(frozen=True, eq=False)
class StandardTable:
    """By ascending frequency. NaN is not known."""

    frequency_hz: Real
    jones: Complex | None
    """None where only the gain is known."""
    gain_dbi: Real
    half_width: Real
    """(3, frequency), at 95%: of ellipticity and tilt in degrees, and gain in dB."""
    simulated: bool = False
    doubtful: int = 0
    """How many of its frequencies are flagged as weak or poorly conditioned."""
    assumed: tuple[str, ...] = ()
    """What the measurement behind it took for granted."""
    understood: str = ""
    """How it was read, for `check`."""
    doubts: tuple[str, ...] = ()


def ellipticity_half_width_deg(axial_ratio_db: Real, low_db: Real, high_db: Real) -> Real:
    """The longer side of a lopsided interval."""
    middle = ellipticity(axial_ratio_db)
    return np.degrees(np.maximum(ellipticity(low_db) - middle, middle - ellipticity(high_db)))


def _heading(stated: str | None, title: str) -> Heading | None:
    heading = stated_gain_heading(title, stated) if stated else None
    return heading or _named(title) or gain_heading(title)


def read_standard_table(
    path: Path,
    name: str,
    *,
    gain_only: bool = False,
    with_gain: bool = True,
    column: str | None = None,
    around_hz: Real | None = None,
) -> StandardTable:
    """With `gain_only`, the polarization is known from elsewhere; without `with_gain`, the gain.

    `column` is the title of the gain's, where the plan gives one. Of a very long table, only the
    ends and the rows beside `around_hz` are kept.
    """
    table = Table.of(path, read_pages(path), partial(_heading, column), _HEADER, sheet=name)
    if not gain_only and table.has("gain") and not any(map(table.has, _POLARIZATION)):
        raise NoPolarization(
            f"{table.where()}: there is no axial_ratio, tilt or sense column. Add them, "
            "or state the standard's polarization in the plan, as in `sense: linear, tilt: 0`"
        )
    table.require(["frequency", *([] if gain_only else _POLARIZATION)])
    table.only(
        [at for at, each in table.headings.items() if each.key == "frequency"],
        ". Put the parts one below the other",
    )
    places = table.places(key for key in _COLUMNS if not (gain_only and key in _POLARIZATION))
    rows = Rows(
        table, [*places.values(), *(gain_places(table) if with_gain else ())], near_hz=around_hz
    )
    gain = choose_gain(rows, column, needed=gain_only) if with_gain and len(rows) else None
    places |= {} if gain is None else {"gain": gain}
    own = StandardRows(rows, places, name, "gain" if gain_only else "axial_ratio")
    frequency_hz = own.frequencies()
    shape = [np.broadcast_to(np.nan, len(frequency_hz))] * 3 if gain_only else own.ellipse()
    columns = [*shape, own.gain_dbi(frequency_hz, needed=gain_only), *own.uncertainties()]
    order = own.once_each(frequency_hz, columns)
    understood = own.understood(frequency_hz[order])
    if around_hz is not None and len(order) > MAX_POINTS:
        after = np.searchsorted(frequency_hz[order], around_hz)
        order = order[np.unique(np.r_[0, after - 1, after, len(order)].clip(0, len(order) - 1))]
    axial, tilt, sense, gain_dbi, low, high, *others = (each[order] for each in columns)
    flags = own.words("flags")
    is_doubtful = np.array([bool(_DOUBTS & set(each.split())) for each in flags.distinct])
    doubts = gain_doubts(rows, gain, places["frequency"], places.values()) if with_gain else ()
    return StandardTable(
        frequency_hz[order],
        None if gain_only else from_ellipse(axial, tilt, sense),
        gain_dbi,
        np.array([ellipticity_half_width_deg(axial, low, high), *others]),
        "true" in map(fold, own.present("simulated")),
        int(is_doubtful[flags.codes].sum()),
        tuple(sorted({word for each in own.present("assumed") for word in each.split()})),
        understood,
        (*rows.doubts(), *doubts),
    )
