"""The part of a report that is about the antenna under test."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rangectl.config.measurement import Measurement
from rangectl.config.units import frequency_text
from rangectl.polarization.frames import direction_deg
from rangectl.reduction.findings import key_result, plain
from rangectl.reduction.pattern import nearest_boresight
from rangectl.report import band, geometry, headline, widths, wording
from rangectl.report.cuts import Beam, cut_figures, own_hand_db
from rangectl.report.headline import Tile
from rangectl.report.maps import map_figures
from rangectl.report.packing import Json, middle, pack, spread
from rangectl.report.sampling import peaks, sample
from rangectl.report.wording import UNKNOWN, number
from rangectl.storage.results import Pattern

_MOST_TABULATED = 40
_SENSES = {"right": "Right-hand", "left": "Left-hand", "linear": "Linear"}


@dataclass(frozen=True)
class Antenna:
    figures: Json
    tiles: list[Tile]
    beams: list[Beam]
    where: str
    """The position and frequency of the tiles."""


def _polarization_tiles(found: Pattern, position: int, at: int) -> Iterator[Tile]:
    row = plain(key_result(found, position, at))
    words = headline.key_row(row)

    def tile(label: str, texts: tuple[str, str], unit: str) -> Tile:
        value, interval = texts
        if value in (UNKNOWN, "none"):
            return Tile(label, value, interval)
        return Tile(label, value + unit, interval or "uncertainty unknown")

    yield tile("Axial ratio", words["axial_ratio"], " dB")
    sense = str(_SENSES.get(words["sense"], words["sense"]))
    if "sense_unresolved" in row["flags"]:
        sense = "unresolved"
    yield Tile("Sense", sense, f"cross-polar discrimination {number(row['xpd_db'], 1, 'dB')}")
    yield tile("Tilt", words["tilt"], "°")
    if "gain_dbi" in row:
        yield tile("Gain", words["gain"], " dBi")
    else:
        relative = number(found.read("relative_gain_db", position, at), 2, "dB")
        yield Tile("Gain", UNKNOWN, f"{relative} against the standard, whose gain is not given")


def _bandwidth_tile(found: Pattern, position: int) -> Tile:
    names, count = ("axial_ratio_db", "sense", "flags"), len(found.frequency_hz)
    ratio_db = own_hand_db(
        sample(found, names, np.array([position]), np.arange(count)), found.copolar
    )
    label = "3 dB axial-ratio bandwidth"
    if np.isnan(ratio_db).all():
        return Tile(label, UNKNOWN)
    span = widths.axial_ratio_bandwidth(found.frequency_hz, ratio_db[0])
    return Tile(label, *wording.band_text(span))


def _peak_tile(found: Pattern, cuts: list[geometry.Cut], gain_db: float, position: int) -> Tile:
    if np.isnan(gain_db):
        return Tile("Peak gain", UNKNOWN)
    angles_deg = found.angles_deg[position]
    # On boresight only noise tells one roll from another.
    remark = f"at {wording.place(angles_deg * angles_deg[: geometry.ROLL].any())}"
    pointing = (each for each in cuts if each.axis != geometry.ROLL and not each.closed)
    if not found.measured.all():
        remark += "; of the positions measured"
    elif any(position in (each.rows[0], each.rows[-1]) for each in pointing):
        remark += "; on the edge of the scan, so the beam may peak beyond it"
    return Tile("Peak gain", number(gain_db, 2, band.level_unit(found)), remark)


def _beam_tiles(beams: list[Beam]) -> Iterator[Tile]:
    if beams:
        first = beams[0]
        for label, text in (("Half-power", first.half_power), ("3 dB axial-ratio", first.circular)):
            if text:
                yield Tile(f"{label} beamwidth", text[0], first.name)


def antenna(found: Pattern, config: Measurement, thinned: list[str]) -> Antenna:
    at = middle(found.frequency_hz)
    ahead = nearest_boresight(found.angles_deg, found.measured, found.stack)
    gain_db, positions = peaks(found)
    peak = ahead if np.isnan(gain_db[at]) else int(positions[at])
    cuts = geometry.find_cuts(found.angles_deg)
    figures: Json = {"band": band.measurement_band(found, config, [ahead, peak], thinned)}
    figures["cuts"], beams = cut_figures(found, config, cuts, peak, thinned)
    figures["maps"] = map_figures(found, thinned)
    figures["tabulated"] = not cuts and 1 < len(found) <= _MOST_TABULATED
    figures["hands"] = wording.copolar_names(found.copolar)
    figures["circular"] = isinstance(found.copolar, str)
    tiles = list(_polarization_tiles(found, ahead, at))
    if len(found) > 1 and direction_deg(found.angles_deg, found.stack)[0].max() > 1e-6:
        kept = spread(len(gain_db), band.MOST_FREQUENCIES, [at])
        figures["peak_db"] = pack(gain_db[kept])
        tiles += [_peak_tile(found, cuts, gain_db[at], peak), *_beam_tiles(beams)]
    if isinstance(found.copolar, str) and len(found.frequency_hz) > 1:
        tiles.append(_bandwidth_tile(found, ahead))
    where = f"{wording.place(found.angles_deg[ahead])}, {frequency_text(found.frequency_hz[at])}"
    return Antenna(figures, tiles, beams, where)
