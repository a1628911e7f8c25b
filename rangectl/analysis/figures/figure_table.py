"""Every figure of a far field: for each frequency, a row for the whole and one for each cut."""

from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np

from rangectl.analysis.figures import levels
from rangectl.analysis.figures.of_cuts import add_beam, give_span, take_from_cuts
from rangectl.analysis.figures.phase_center import phase_centers
from rangectl.analysis.figures.reasons import NO_GAIN, ONE_POLARIZATION, why_missing
from rangectl.analysis.figures.whole_sphere import SphereFigures
from rangectl.analysis.widths import axial_ratio_bandwidth
from rangectl.model.arrays import Indices
from rangectl.model.axes import AZIMUTH, ELEVATION, ROLL
from rangectl.model.cuts import Cut, principal_cuts
from rangectl.model.field import Field
from rangectl.model.figures import IN_BEAM_DB, FigureRequest, FigureRow, Figures
from rangectl.model.findings import note, warning
from rangectl.model.flags import Flags
from rangectl.model.quantities import HANDS, PHASE_CENTER
from rangectl.model.units import frequency_text
from rangectl.polarization.ellipse import Real
from rangectl.polarization.frames import direction_deg

_RESULTS_AT_ONCE = 1_000_000
_NEEDED = (
    *("gain_dbi", "relative_gain_db", "copolar_db", "axial_ratio_db", "sense", "flags"),
    *HANDS,
)
_OPPOSITE = np.cos(np.radians(0.25))
_NO_BACK = note("no-back", "the scan does not look behind")
_UNFINISHED = warning("results-missing", "the scan is unfinished")
_NO_FREQUENCY = note("no-frequency", "the file states no frequency")
_CENTER_UNSEEN = note("phase-center-unseen", "these directions do not show it")


def analyse(
    field: Field, requests: Iterable[FigureRequest], known: Figures | None = None
) -> Figures:
    """Return the figures that are already `known`, with those requested that are not."""
    figures = dict(known or {})
    for request in (each for each in requests if each not in figures):
        rows = [np.arange(*each) for each in request.positions] or [np.arange(len(field))]
        part = field.at_positions(np.concatenate(rows))
        cuts: Literal["all", "principal"] = "all" if request.all_cuts else "principal"
        table = FigureTable(part, cone_deg=request.cone_deg, cuts=cuts)
        figures[request] = list(table.by_frequency(np.array(request.frequencies)))
    return figures


def _is_great_circle(cut: Cut, stack: str) -> bool:
    """Tell whether a roll cut passes through θ 90°. Any other only goes round the beam."""
    return bool(abs(direction_deg(cut.held_deg, stack)[0] - 90) < 0.1)


class FigureTable:
    def __init__(
        self,
        field: Field,
        *,
        cone_deg: float | None = None,
        cuts: Literal["all", "principal"] = "all",
    ) -> None:
        self._field, self._cone_deg, self._principal = field, cone_deg, cuts == "principal"
        self._sphere, self._positions = SphereFigures(field, cone_deg), field.positions
        found = field.positions.cuts
        pointing = [each for each in found if each.axis != ROLL]
        rolling = [c for c in found if c.axis == ROLL and c.held_deg[[AZIMUTH, ELEVATION]].any()]
        self._cuts, stack = pointing or rolling, field.positions.stack
        self._horizons = [c for c in rolling if pointing and _is_great_circle(c, stack)]

    def by_frequency(self, frequencies: Indices) -> Iterator[list[FigureRow]]:
        bandwidth, cuts = self._bandwidth(), None
        step = max(_RESULTS_AT_ONCE // len(self._field), 1)
        for at in range(0, len(frequencies), step):
            part = self._field.loaded(frequencies[at : at + step], names=_NEEDED)
            flags = part.read("flags")
            gain_db = levels.usable(part.read(part.scale.column), flags)
            wholes = self._common(part, np.arange(len(part)), gain_db, flags, "")
            self._sphere.add_to(wholes, gain_db, flags)
            cuts = (
                self._chosen_cuts(gain_db[:, part.frequencies.mid_band]) if cuts is None else cuts
            )
            by_cut = [self._common(part, np.sort(c.rows), gain_db, flags, c.label) for c in cuts]
            beams = levels.beamwidths(part, cuts, np.arange(len(wholes)))
            for rows, cut, beam in zip(by_cut, cuts, beams, strict=True):
                add_beam(rows, cut, beam, flags)
            for whole, *of_cuts in zip(wholes, *by_cut, strict=True):
                take_from_cuts(whole, of_cuts)
                whole.values |= bandwidth.values
                whole.reasons |= bandwidth.reasons
                whole.ranges |= bandwidth.ranges
                whole.edges |= bandwidth.edges
                yield [whole, *of_cuts]

    def _chosen_cuts(self, gain_db: Real) -> list[Cut]:
        """Choose the cuts for every frequency. One round the horizon counts if a beam is on it."""
        level_db = np.nan_to_num(gain_db, nan=-np.inf)
        peak, cuts = int(level_db.argmax()), self._cuts
        if self._principal:
            through = [c for c in cuts if peak in c.rows and self._positions.theta_deg[peak] > 1e-6]
            nearest = principal_cuts(cuts, self._positions.angles_deg[peak])
            cuts = list(dict.fromkeys([*nearest, *through[:2]]))
        for cut in self._horizons[:1]:
            along_db = level_db[cut.rows]
            if along_db.max() > max(level_db[peak] - IN_BEAM_DB, along_db.min() + 3):
                cuts = [*cuts, cut]
        return cuts

    def _common(
        self, part: Field, rows: Indices, gain_db: Real, flags: Flags, cut: str
    ) -> list[FigureRow]:
        """Return the figures that the whole pattern and a cut both have. `rows` ascend."""
        (theta_deg, phi_deg), toward = self._positions.direction_deg, self._positions.toward
        found, own_db = [FigureRow(each, cut) for each in part.frequency_hz.tolist()], gain_db[rows]
        # Of peaks that differ only by rounding, the one nearest boresight is taken.
        peaks = rows[(np.nan_to_num(own_db, nan=-np.inf) - 1e-7 * theta_deg[rows, None]).argmax(0)]
        opposite = {at: rows[toward[rows] @ -toward[at] > _OPPOSITE] for at in np.unique(peaks)}
        notes = [] if part.measured[rows].all() else [_UNFINISHED]
        for at, (row, peak) in enumerate(zip(found, peaks, strict=True)):
            if not np.isfinite(peak_db := float(gain_db[peak, at])):
                why_not = why_missing(flags[rows, at])
                row.lacks(why_not, "peak_gain_dbi", "front_to_back_db", *PHASE_CENTER)
                continue
            off_axis = 1e-6 < theta_deg[peak] < 180 - 1e-6
            row.values |= {
                "peak_level_db": peak_db,
                "peak_theta_deg": round(float(theta_deg[peak]), 6),
                "peak_phi_deg": round(float(phi_deg[peak]), 6) % 360 if off_axis else 0.0,
            }
            no_gain = NO_GAIN.get(part.scale)
            row.give("peak_gain_dbi", np.nan if no_gain else peak_db, no_gain)
            behind_db = gain_db[behind := opposite[peak], at]
            if (known := behind_db[~np.isnan(behind_db)]).size:
                with np.errstate(divide="ignore"):
                    back_db = 10 * np.log10((10 ** (known / 10)).mean())
                row.values["front_to_back_db"] = float(peak_db - back_db)
            else:
                why_not = why_missing(flags[behind, at]) if behind.size else _NO_BACK
                row.lacks(why_not, "front_to_back_db")
            row.notes += notes
        self._add_phase_centers(found, part, rows, own_db)
        return found

    def _add_phase_centers(
        self, found: list[FigureRow], part: Field, rows: Indices, gain_db: Real
    ) -> None:
        if not (part.has_polarization and part.frequencies.are_stated):
            for row in found:
                row.lacks(
                    _NO_FREQUENCY if part.has_polarization else ONE_POLARIZATION, *PHASE_CENTER
                )
            return
        centers = phase_centers(part, rows, gain_db, self._cone_deg)
        for row, position_m, residual_deg, cone_deg, why_not in zip(found, *centers, strict=True):
            if "peak_level_db" in row.values:
                for key, value in zip(PHASE_CENTER, position_m, strict=True):
                    row.give(key, value, why_not or _CENTER_UNSEEN)
                row.give("phase_center_residual_deg", residual_deg, None)
                row.give("phase_center_cone_deg", cone_deg, None)

    def _bandwidth(self) -> FigureRow:
        """Return a row with the axial-ratio bandwidth alone, which is of the whole sweep."""
        field, row, key = self._field, FigureRow(np.nan), "axial_ratio_bandwidth_hz"
        if not levels.is_circular(field):
            return row
        if len(field.frequencies) < 2 or not field.frequencies.are_stated:
            row.lacks(note("no-sweep", "it needs a sweep of frequencies"), key)
            return row
        ratio_db = levels.own_hand_axial_ratio_db(field, field.boresight())
        if span := axial_ratio_bandwidth(field.frequency_hz, ratio_db):
            text = f"it is at least {frequency_text(span.extent, 3)}, and runs on beyond the sweep"
            if_few = note("coarse-step", "only one frequency lies in the band")
            give_span(row, key, span, note("band-not-reached", text), if_few)
            return row
        text = "the axial ratio is nowhere within 3 dB in the intended hand"
        row.lacks(note("not-circular", text), key)
        if not np.isnan(ratio_db).any():
            row.ranges[key] = 0.0, 0.0
        return row
