"""The part of a report that is about the antenna under test."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rangectl.analysis.figures.levels import (
    has_wrong_hand,
    is_circular,
    own_hand_axial_ratio_db,
    peaks,
)
from rangectl.analysis.figures.whole_sphere import OVER_100
from rangectl.analysis.key_results import key_result, overview
from rangectl.analysis.widths import axial_ratio_bandwidth
from rangectl.model.axes import ROLL
from rangectl.model.cuts import Cut
from rangectl.model.field import Field, GainScale
from rangectl.model.figures import FigureRow, Figures
from rangectl.model.flags import Flag
from rangectl.model.quantities import FIGURES
from rangectl.model.units import frequency_text
from rangectl.plan.measurement import Measurement
from rangectl.views import band, headline, metrics, wording
from rangectl.views.cuts import Beam, cut_figures
from rangectl.views.headline import Cell, Tile
from rangectl.views.limit_lines import LimitLines
from rangectl.views.maps import map_figures
from rangectl.views.packing import Json, middle, numbered, pack
from rangectl.views.solid import solid_figure
from rangectl.views.wording import UNKNOWN, number

_RELATIVE_TO = {
    GainScale.STANDARD: "against the standard, whose gain is not given",
    GainScale.RECEIVER: "at the receiver, with no calibration",
    GainScale.DIRECTIVITY: "of directivity, which is all that the file gives",
    GainScale.UNKNOWN: "on the file's own scale",
}
_MOST_TABULATED = 40
_SENSES = {"right": "Right-hand", "left": "Left-hand", "linear": "Linear"}


@dataclass(frozen=True)
class Antenna:
    figures: Json
    tiles: list[Tile]
    beams: list[Beam]
    where: str
    """The position and frequency of the tiles."""


def _tile(label: str, cell: Cell, unit: str) -> Tile:
    if not cell.is_number:
        return Tile(label, cell.text, cell.remark)
    return Tile(label, cell.with_unit(unit), cell.remark or "uncertainty unknown")


def _polarization_tiles(far_field: Field, position: int, at: int) -> Iterator[Tile]:
    result = key_result(far_field, position, at)
    row = headline.key_row(result)
    if far_field.has_polarization:
        yield _tile("Axial ratio", row.axial_ratio, " dB")
        sense = _SENSES.get(result.sense or "", UNKNOWN)
        if Flag.sense_unresolved.name in result.flags:
            sense = "unresolved"
        yield Tile("Sense", sense, f"cross-polar discrimination {number(result.xpd_db, 1, 'dB')}")
        yield _tile("Tilt", row.tilt, "°")
    if far_field.scale is GainScale.ISOTROPIC:
        yield _tile("Gain", row.gain, " dBi")
    else:
        relative = number(far_field.read(far_field.scale.column, position, at), 2, "dB")
        yield Tile("Gain", UNKNOWN, f"{relative} {_RELATIVE_TO[far_field.scale]}")


def _bandwidth_tile(far_field: Field, position: int) -> Tile:
    label, ratio_db = "3 dB axial-ratio bandwidth", own_hand_axial_ratio_db(far_field, position)
    if np.isnan(ratio_db).all():
        return Tile(label, UNKNOWN)
    span = axial_ratio_bandwidth(far_field.frequency_hz, ratio_db)
    if span is None and has_wrong_hand(far_field, position):
        return Tile(label, "none", f"where it is circular, it is not {far_field.copolar}-hand")
    return Tile(label, *wording.band_text(span))


def _peak_tile(far_field: Field, cuts: list[Cut], gain_db: float, position: int) -> Tile:
    label = (
        "Peak gain"
        if far_field.scale in (GainScale.ISOTROPIC, GainScale.STANDARD)
        else "Peak level"
    )
    if np.isnan(gain_db):
        return Tile(label, UNKNOWN)
    angles_deg = far_field.angles_deg[position]
    # On boresight only noise tells one roll from another.
    remark = f"at {wording.place(angles_deg * angles_deg[:ROLL].any())}"
    pointing = (each for each in cuts if each.axis != ROLL and not each.closed)
    if not far_field.measured.all():
        remark += "; of the positions measured"
    elif any(position in (each.rows[0], each.rows[-1]) for each in pointing):
        remark += "; on the edge of the scan, so the beam may peak beyond it"
    return Tile(label, number(gain_db, 2, band.LEVEL_UNITS[far_field.scale]), remark)


def _beam_tiles(beams: list[Beam]) -> Iterator[Tile]:
    if beams:
        first = beams[0]
        for label, text in (("Half-power", first.half_power), ("3 dB axial-ratio", first.circular)):
            if text:
                yield Tile(f"{label} beamwidth", text[0], first.name)


def _figure_tiles(whole: FigureRow) -> Iterator[Tile]:
    """Only those that the scan supports. The table of figures says why the others are missing."""
    for name in ("directivity_dbi", "efficiency_percent", "sidelobe_db", "front_to_back_db"):
        if name in whole.values:
            figure, is_high = FIGURES[name], OVER_100 in whole.notes
            remark = "over 100%: the gain is too high" if figure.unit == "%" and is_high else ""
            value = number(whole.values[name], figure.decimals, figure.unit)
            yield Tile(figure.label.capitalize(), value, remark)


def antenna(
    far_field: Field, config: Measurement | None, stored: Figures, thinned: list[str]
) -> Antenna:
    stated, far_field = far_field, replace(far_field, frequency_hz=numbered(far_field.frequency_hz))
    at = middle(far_field.frequency_hz)
    ahead = far_field.boresight()
    gain_db, positions = peaks(far_field)
    peak = ahead if np.isnan(gain_db[at]) else int(positions[at])
    cuts = far_field.positions.cuts
    limits = LimitLines(config, far_field)
    figures: Json = {"band": band.measurement_band(far_field, limits, [ahead, peak], thinned)}
    figures["cuts"], beams = cut_figures(far_field, limits, cuts, peak, thinned)
    figures["maps"] = map_figures(far_field, thinned)
    figures["tabulated"] = not cuts and 1 < len(far_field) <= _MOST_TABULATED
    hands = wording.copolar_names(far_field.copolar)
    figures["polarized"] = far_field.has_polarization
    figures["hands"] = hands if far_field.has_polarization else ["as the probe"]
    figures["circular"] = is_circular(far_field)
    tiles = list(_polarization_tiles(far_field, ahead, at))
    figures["metrics"] = None
    if len(far_field) > 1 and far_field.theta_deg.max() > 1e-6:
        figures["peak_db"] = pack(gain_db[band.kept_frequencies(far_field)])
        tiles += [_peak_tile(far_field, cuts, gain_db[at], peak), *_beam_tiles(beams)]
        for request in overview(stated):
            kept, groups = np.array(request.frequencies), stored[request]
            metrics.say_if_thinned(far_field, kept, thinned)
            figures["solid"] = solid_figure(far_field, cuts, peak, thinned)
            figures["metrics"] = {
                "frequency_hz": far_field.frequency_hz[kept].tolist(),
                "tables": metrics.tables(groups),
                "charts": metrics.charts(groups, limits.requirements, kept),
            }
            tiles += _figure_tiles(groups[int(np.searchsorted(kept, at))][0])
    if is_circular(far_field) and stated.has_frequencies and len(far_field.frequency_hz) > 1:
        tiles.append(_bandwidth_tile(far_field, ahead))
    place = wording.place(far_field.angles_deg[ahead])
    where = f"{place}, {frequency_text(stated.frequency_hz[at])}"
    return Antenna(figures, tiles, beams, where)
