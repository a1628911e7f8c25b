"""The part of a report that is about the antenna under test."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rangectl.analysis.figures.levels import is_circular
from rangectl.analysis.key_results import key_result, key_results, shown_figures
from rangectl.limits.requirements import requirements_of
from rangectl.model.field import Field, GainScale
from rangectl.model.figures import Figures
from rangectl.model.units import frequency_text
from rangectl.plan.measurement import Measurement
from rangectl.results.sentences import EMPTY, UNKNOWN, Cell, Tile, key_cells, key_table, number
from rangectl.views import metrics
from rangectl.views.band import measurement_band
from rangectl.views.cuts import cut_figures
from rangectl.views.limit_lines import drawn_rules
from rangectl.views.maps import map_figures
from rangectl.views.packing import Json, Thinned, numbered
from rangectl.views.solid import solid_figure
from rangectl.views.wording import copolar_names, place

_RELATIVE_TO = {
    GainScale.STANDARD: "against the standard, whose gain is not given",
    GainScale.RECEIVER: "at the receiver, with no calibration",
    GainScale.DIRECTIVITY: "of directivity, which is all that the file gives",
    GainScale.PEAK: "against the peak, since the gain is spoilt",
    GainScale.UNKNOWN: "on the file's own scale",
}
_MOST_TABULATED = 40
_SENSES = {"right": "Right-hand", "left": "Left-hand", "linear": "Linear"}


class Antenna(NamedTuple):
    figures: Json
    tiles: list[Tile]
    rows: list[dict[str, Cell]]
    """These are the key results."""
    place: str
    """This is the position of the tiles and the rows."""
    frequency: str
    """This is the frequency of the tiles."""


def _tile(label: str, cell: Cell) -> Tile:
    remark = cell.remark.strip("()") or (cell.unit and "uncertainty unknown")
    return Tile(label, cell.text + cell.unit, remark)


def _polarization_tiles(field: Field, position: int, at: int) -> Iterator[Tile]:
    cells = key_cells(result := key_result(field, position, at), field.findings)
    if field.has_polarization:
        yield _tile("Axial ratio", cells["axial ratio, dB"])
        sense = cells["sense"].remark.strip("()") or _SENSES.get(result.sense or "", UNKNOWN)
        purity = f"cross-polar discrimination {number(result.xpd_db, 'dB', 1)}"
        is_empty = cells["sense"].text == EMPTY
        yield _tile("Sense", cells["sense"]) if is_empty else Tile("Sense", sense, purity)
        yield _tile("Tilt", cells["tilt, °"])
    if field.scale is GainScale.ISOTROPIC or cells["gain, dBi"].text == EMPTY:
        yield _tile("Gain", cells["gain, dBi"])
    else:
        relative = number(field.read(field.scale.column, position, at), "dB")
        yield Tile("Gain", UNKNOWN, f"{relative} {_RELATIVE_TO[field.scale]}")


def antenna(
    stated: Field, config: Measurement | None, stored: Figures, thinned: Thinned
) -> Antenna:
    field = replace(stated, frequency_hz=numbered(stated.frequencies))
    at, ahead, count = field.frequencies.mid_band, field.boresight(), len(field.frequencies)
    wanted = [*requirements_of(config.limits if config else (), field.positions, field.frequencies)]
    rules, peak = drawn_rules(field, wanted, config.aut if config else None), ahead
    tiles, figures = list(_polarization_tiles(field, ahead, at)), Json(metrics=None)
    for request in shown_figures(stated):
        kept, groups = np.array(request.frequencies), stored[request]
        rows = groups[request.frequencies.index(at)]
        peak = metrics.peak_position(field, rows[0])
        tiles += metrics.tiles(field, rows)
        if not field.positions.is_one_direction:
            thinned.record("Figures of the pattern", len(kept), count, "frequencies")
            figures["solid"] = solid_figure(field, peak, thinned)
            figures["metrics"] = {
                "frequency_hz": field.frequency_hz[kept].tolist(),
                "tables": metrics.tables(groups),
                "charts": metrics.charts(groups, wanted, kept),
            }
    figures |= {
        "band": measurement_band(field, rules, [ahead, peak], thinned),
        "cuts": cut_figures(field, peak, thinned, rules),
        "maps": map_figures(field, thinned),
        "tabulated": not field.positions.cuts and 1 < len(field) <= _MOST_TABULATED,
        "polarized": field.has_polarization,
        "hands": copolar_names(field.copolar) if field.has_polarization else ["as the probe"],
        "circular": is_circular(field),
    }
    where = place(field.positions, ahead), frequency_text(stated.frequency_hz[at])
    return Antenna(figures, tiles, key_table(key_results(stated), stated.findings), *where)
