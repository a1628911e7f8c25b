"""The part of a report that is about the antenna under test."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rangectl.config.measurement import Measurement
from rangectl.parsing.units import frequency_text
from rangectl.pattern.cuts import ROLL, Cut, find_cuts
from rangectl.pattern.far_field import FarField, GainScale
from rangectl.pattern.figures import has_wrong_hand, is_circular, own_hand_axial_ratio_db, peaks
from rangectl.pattern.flags import Flag
from rangectl.pattern.widths import axial_ratio_bandwidth
from rangectl.polarization.frames import direction_deg
from rangectl.reduction.key_results import key_result
from rangectl.report import band, headline, wording
from rangectl.report.cuts import Beam, cut_figures
from rangectl.report.headline import Cell, Tile
from rangectl.report.limit_lines import LimitLines
from rangectl.report.maps import map_figures
from rangectl.report.packing import Json, middle, pack, spread
from rangectl.report.wording import UNKNOWN, number

_RELATIVE_TO = {
    GainScale.STANDARD: "against the standard, whose gain is not given",
    GainScale.RECEIVER: "at the receiver, with no calibration",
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


def _polarization_tiles(far_field: FarField, position: int, at: int) -> Iterator[Tile]:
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


def _bandwidth_tile(far_field: FarField, position: int) -> Tile:
    label, ratio_db = "3 dB axial-ratio bandwidth", own_hand_axial_ratio_db(far_field, position)
    if np.isnan(ratio_db).all():
        return Tile(label, UNKNOWN)
    span = axial_ratio_bandwidth(far_field.frequency_hz, ratio_db)
    if span is None and has_wrong_hand(far_field, position):
        return Tile(label, "none", f"where it is circular, it is not {far_field.copolar}-hand")
    return Tile(label, *wording.band_text(span))


def _peak_tile(far_field: FarField, cuts: list[Cut], gain_db: float, position: int) -> Tile:
    label = "Peak level" if far_field.scale is GainScale.RECEIVER else "Peak gain"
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


def antenna(far_field: FarField, config: Measurement, thinned: list[str]) -> Antenna:
    at = middle(far_field.frequency_hz)
    ahead = far_field.boresight()
    gain_db, positions = peaks(far_field)
    peak = ahead if np.isnan(gain_db[at]) else int(positions[at])
    cuts = find_cuts(far_field.angles_deg)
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
    if len(far_field) > 1 and direction_deg(far_field.angles_deg, far_field.stack)[0].max() > 1e-6:
        kept = spread(len(gain_db), band.MOST_FREQUENCIES, [at])
        figures["peak_db"] = pack(gain_db[kept])
        tiles += [_peak_tile(far_field, cuts, gain_db[at], peak), *_beam_tiles(beams)]
    if is_circular(far_field) and len(far_field.frequency_hz) > 1:
        tiles.append(_bandwidth_tile(far_field, ahead))
    place = wording.place(far_field.angles_deg[ahead])
    where = f"{place}, {frequency_text(far_field.frequency_hz[at])}"
    return Antenna(figures, tiles, beams, where)
