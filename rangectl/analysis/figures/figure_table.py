"""Every figure of a far field: for each frequency, a row for the whole and one for each cut."""

from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np

from rangectl.analysis.figures import levels
from rangectl.analysis.figures.of_cuts import add_beam, take_from_cuts
from rangectl.analysis.figures.phase_center import phase_centers
from rangectl.analysis.figures.row import IN_BEAM_DB, PHASE_CENTER, Row
from rangectl.analysis.figures.whole_sphere import (
    NO_GAIN,
    OVER_100,
    SphereFigures,
    is_over_100,
    why_missing,
)
from rangectl.analysis.widths import axial_ratio_bandwidth
from rangectl.model.arrays import Indices
from rangectl.model.axes import AZIMUTH, ELEVATION, ROLL
from rangectl.model.columns import HANDS
from rangectl.model.cuts import Cut, find_cuts, principal_cuts
from rangectl.model.field import Field, GainScale
from rangectl.model.flags import Flags
from rangectl.model.units import frequency_text
from rangectl.polarization.ellipse import Real
from rangectl.polarization.frames import direction_deg, unit_vectors

_RESULTS_AT_ONCE = 1_000_000
_NEEDED = (
    *("gain_dbi", "relative_gain_db", "copolar_db", "axial_ratio_db", "sense", "flags"),
    *HANDS,
)
_OPPOSITE = np.cos(np.radians(0.25))


def _is_great_circle(cut: Cut, stack: str) -> bool:
    """For a roll cut, which otherwise only goes round the beam."""
    return bool(abs(direction_deg(cut.held_deg, stack)[0] - 90) < 0.1)


class FigureTable:
    def __init__(
        self,
        far_field: Field,
        *,
        cone_deg: float | None = None,
        cuts: Literal["all", "principal"] = "all",
    ) -> None:
        """`cone_deg` is for the phase centre and the beam efficiency. `cuts` get rows."""
        self._far_field, self._cone_deg, self._principal = far_field, cone_deg, cuts == "principal"
        self._theta_deg, self._phi_deg = direction_deg(far_field.angles_deg, far_field.stack)
        self._toward = unit_vectors(self._theta_deg, self._phi_deg)[0]
        self._sphere = SphereFigures(far_field, self._toward, cone_deg)
        found = find_cuts(far_field.angles_deg)
        pointing = [each for each in found if each.axis != ROLL]
        rolling = [c for c in found if c.axis == ROLL and c.held_deg[[AZIMUTH, ELEVATION]].any()]
        self._cuts = pointing or rolling
        self._horizons = [c for c in rolling if pointing and _is_great_circle(c, far_field.stack)]

    def rows(self, frequencies: Indices) -> Iterator[Row]:
        far_field, cuts = self._far_field, None
        bandwidth = self._bandwidth()
        step = max(_RESULTS_AT_ONCE // len(far_field), 1)
        for at in range(0, len(frequencies), step):
            part = far_field.loaded(frequencies[at : at + step], names=_NEEDED)
            flags = part.read("flags")
            gain_db = levels.usable(part.read(part.scale.column), flags)
            wholes = self._common(part, np.arange(len(part)), gain_db, flags, "")
            self._sphere.add_to(wholes, gain_db, flags)
            cuts = self._chosen_cuts(part, gain_db) if cuts is None else cuts
            beams = levels.beamwidths(part, cuts, np.arange(len(wholes)))
            by_cut = [
                add_beam(
                    self._common(part, np.sort(cut.rows), gain_db, flags, cut.label),
                    cut,
                    each,
                    flags,
                )
                for cut, each in zip(cuts, beams, strict=True)
            ]
            for whole, *of_cuts in zip(wholes, *by_cut, strict=True):
                take_from_cuts(whole, of_cuts)
                whole.values |= bandwidth.values
                whole.reasons |= bandwidth.reasons
                whole.ranges |= bandwidth.ranges
                yield from (whole, *of_cuts)

    def _chosen_cuts(self, part: Field, gain_db: Real) -> list[Cut]:
        """They serve every frequency. A cut round the horizon counts if a beam is on it."""
        level_db = np.nan_to_num(gain_db[:, gain_db.shape[1] // 2], nan=-np.inf)
        peak, cuts = int(level_db.argmax()), self._cuts
        if self._principal:
            through = [c for c in cuts if peak in c.rows and self._theta_deg[peak] > 1e-6]
            nearest = principal_cuts(cuts, part.angles_deg[peak])
            cuts = list(dict.fromkeys([*nearest, *through[:2]]))
        for cut in self._horizons[:1]:
            along_db = level_db[cut.rows]
            if along_db.max() > max(level_db[peak] - IN_BEAM_DB, along_db.min() + 3):
                cuts = [*cuts, cut]
        return cuts

    def _common(
        self, part: Field, rows: Indices, gain_db: Real, flags: Flags, cut: str
    ) -> list[Row]:
        """What the whole pattern and a cut both have. `rows` ascend."""
        found, own_db = [Row(float(each), cut) for each in part.frequency_hz], gain_db[rows]
        # Of peaks that differ only by rounding, the one nearest boresight is taken.
        ranked = np.nan_to_num(own_db, nan=-np.inf) - 1e-7 * self._theta_deg[rows, None]
        peaks = rows[ranked.argmax(0)]
        for at, (row, peak) in enumerate(zip(found, peaks, strict=True)):
            if not np.isfinite(peak_db := gain_db[peak, at]):
                why_not = why_missing(flags[rows, at])
                row.lacks(why_not, "peak_gain_dbi", "front_to_back_db", *PHASE_CENTER)
                continue
            off_axis = 1e-6 < self._theta_deg[peak] < 180 - 1e-6
            row.values |= {
                "peak_level_db": float(peak_db),
                "peak_theta_deg": round(float(self._theta_deg[peak]), 6),
                "peak_phi_deg": round(float(self._phi_deg[peak]), 6) % 360 * off_axis,
            }
            gain = peak_db if part.scale is GainScale.ISOTROPIC else np.nan
            row.give("peak_gain_dbi", gain, NO_GAIN.get(part.scale, ""))
            behind = rows[self._toward[rows] @ -self._toward[peak] > _OPPOSITE]
            known = gain_db[behind, at][~np.isnan(gain_db[behind, at])]
            with np.errstate(divide="ignore"):
                back_db = 10 * np.log10(np.mean(10 ** (known / 10))) if known.size else np.nan
            why_not = why_missing(flags[behind, at]) if behind.size else ""
            row.give(
                "front_to_back_db", peak_db - back_db, why_not or "the scan does not look behind"
            )
            if not part.measured[rows].all():
                row.notes.append("the scan is unfinished")
        self._add_phase_centers(found, part, rows, own_db)
        return found

    def _add_phase_centers(
        self, found: list[Row], part: Field, rows: Indices, gain_db: Real
    ) -> None:
        if not (part.has_polarization and part.has_frequencies):
            why_not = "the file states no frequency" if part.has_polarization else ""
            for row in found:
                row.lacks(why_not or "only one polarization was measured", *PHASE_CENTER)
            return
        centers = phase_centers(part, rows, gain_db, self._cone_deg)
        for row, position_m, residual_deg, cone_deg, why_not in zip(found, *centers, strict=True):
            if "peak_level_db" not in row.values:
                continue
            for name, value in zip(PHASE_CENTER, position_m, strict=True):
                row.give(name, value, why_not or "these directions do not show it")
            if np.isfinite(residual_deg):
                row.values["phase_center_residual_deg"] = float(residual_deg)
                row.values["phase_center_cone_deg"] = float(cone_deg)

    def _bandwidth(self) -> Row:
        """Nearest to boresight, over the whole sweep."""
        far_field, row, name = self._far_field, Row(np.nan), "axial_ratio_bandwidth_hz"
        if not levels.is_circular(far_field):
            return row
        if len(far_field.frequency_hz) < 2 or not far_field.has_frequencies:
            row.lacks("it needs a sweep of frequencies", name)
            return row
        ratio_db = levels.own_hand_axial_ratio_db(far_field, far_field.boresight())
        span = axial_ratio_bandwidth(far_field.frequency_hz, ratio_db)
        row.give_span(
            name,
            span,
            "the axial ratio is nowhere within 3 dB in the intended hand",
            open_=f"it is at least {frequency_text(span.extent if span else 0, 3)}, and runs on "
            "beyond the sweep",
            few="only one frequency lies in the band",
        )
        if span is None and not np.isnan(ratio_db).any():
            row.ranges[name] = 0.0, 0.0
        return row


def over_100_note(rows: Iterable[Row]) -> str:
    """Empty unless a row's efficiency is."""
    if not (over := [each for each in rows if is_over_100(each)]):
        return ""
    worst = max(over, key=lambda each: each.values["efficiency_db"])
    return (
        f"{OVER_100}: {worst.values['efficiency_percent']:.1f}% at "
        f"{frequency_text(worst.frequency_hz)}. No passive antenna does that, so the gain is too "
        "high. In a measurement, check the standard's gain, pads and echoes"
    )
