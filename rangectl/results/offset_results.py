"""What becomes of a scan whose antenna stands off the axes, and the findings that say so."""

import math
from dataclasses import replace
from typing import IO, NamedTuple

import numpy as np

from rangectl.model.findings import EVERYTHING, Finding, note, warning
from rangectl.model.flags import Flag
from rangectl.polarization.free_space import SPEED_OF_LIGHT
from rangectl.reduction.correction import Correction
from rangectl.reduction.delay_analysis import DelayAnalysis
from rangectl.reduction.measurement import ScanReduction
from rangectl.reduction.offset.centred import CentredScan
from rangectl.reduction.offset.locating import Offset, locate
from rangectl.reduction.range_length import distance_key, has_no_near_field, standard_ahead_m
from rangectl.storage.run import Run

_LEAST_SHARE = 0.002
"""An offset under this share of the distance changes 0.02 dB and 0.1°, and is left alone."""
_LEAST_DOUBT_SHARE = 0.01
"""One that cannot be corrected counts from this share. The budget's distance has room for less."""
_MOST_SHARE, _MOST_DOUBT_SHARE = 0.25, 0.1
"""Beyond these shares, an offset is too large to correct, and too large to leave."""
_MOST_BLUR_SHARE = 0.15
"""An aperture's centre seems this far back on a range of about half of 2D²/λ."""
_SHORTEST_RANGE_M, _SHORTEST_RANGE_WAVELENGTHS = 1.0, 3.0


class ShownOffset(NamedTuple):
    offset: Offset
    distance_m: float
    """This is the range's length, or else the shortest that it is likely to have."""
    lacks: str
    """The offset cannot be corrected without this key. It is empty if nothing is lacking."""

    @property
    def share(self) -> float:
        return float(np.linalg.norm(self.offset.place_m)) / self.distance_m

    @property
    def is_correctable(self) -> bool:
        return not self.lacks and self.share > _LEAST_SHARE

    def __str__(self) -> str:
        pairs = zip("xyz", self.offset.place_m * 1e3, strict=True)
        named = ", ".join(f"{name} {each:.0f}" for name, each in pairs if abs(each) >= 0.5)
        return f"the antenna's phase centre stands off the axes, at {named} mm"


def _shortest_m(run: Run) -> float:
    wavelength_m = SPEED_OF_LIGHT / run.stages["measurement"].frequency_hz.min()
    return float(max(_SHORTEST_RANGE_M, _SHORTEST_RANGE_WAVELENGTHS * wavelength_m))


def _lacking(run: Run, delays: DelayAnalysis) -> str:
    if not run.plan.distance_m():
        return distance_key(run)
    # With the wrong sign, the antenna seems to stand on the other side of the axes.
    return "`phase_sign`" if any(delays.rising_phase()) else ""


def shown_offset(run: Run, correction: Correction, delays: DelayAnalysis) -> ShownOffset | None:
    """Return the antenna's offset, if the scan shows one that matters and no transform mends it."""
    far, known_m = run.plan.measurement and run.plan.measurement.far_field, run.plan.distance_m()
    if has_no_near_field(run.plan) or (far and far.distance):
        return None
    expected_m = np.array([0, 0, standard_ahead_m(run)])
    scan, peak = run.stages["measurement"], delays.strongest_rows[0]
    if not (offset := locate(scan, correction, peak, known_m or math.inf, expected_m)):
        return None
    shown = ShownOffset(offset, known_m or max(_shortest_m(run), offset.far_m), "")
    if shown.share > _LEAST_SHARE or not known_m:
        shown = shown._replace(lacks=_lacking(run, delays))
    doubt = np.linalg.norm(offset.doubt_m, axis=(1, 2)).max() / shown.distance_m
    matters = shown.is_correctable or max(shown.share, doubt) > _LEAST_DOUBT_SHARE
    return shown if matters or expected_m.any() or too_large(shown) else None


def from_the_axes(run: Run, correction: Correction, shown: ShownOffset | None) -> Correction:
    """Return the correction as if the standard had stood on the axes, where the antenna will.

    An antenna whose place is not known is taken to stand where the standard did.
    """
    far, known_m = run.plan.measurement and run.plan.measurement.far_field, run.plan.distance_m()
    if not (known_m and ((far and far.distance) or (shown and not shown.lacks))):
        return correction
    return replace(correction, response=correction.response * (1 - standard_ahead_m(run) / known_m))


def too_large(shown: ShownOffset) -> list[Finding]:
    """Return the finding of an offset that can be neither corrected nor left, if it is one."""
    if shown.offset.blur_m > _MOST_BLUR_SHARE * shown.distance_m:
        message = (
            f"the phase across the beam shows that {shown.distance_m:g} m is too short a range for "
            "this antenna. Scan a sphere, with `far_field.distance`"
        )
        return [warning("range-too-short", message, *EVERYTHING)]
    if shown.share <= (_MOST_DOUBT_SHARE if shown.lacks else _MOST_SHARE):
        return []
    why = (
        f"which is too far for a range of {shown.distance_m:g} m. Mount it nearer to them, or scan "
        "a sphere with `far_field.distance`"
    )
    why = f"which cannot be corrected without {shown.lacks}" if shown.lacks else why
    return [warning("offset-not-corrected", f"{shown}, {why}", *EVERYTHING)]


def centred(
    scan: ScanReduction, shown: ShownOffset, scratch: tuple[IO[bytes], IO[bytes]]
) -> tuple[ScanReduction, list[Finding]]:
    """Return the scan corrected for an offset, or with that in its intervals."""
    if found := too_large(shown):
        return scan, found
    made = CentredScan(scan.stage, scan.correction, *shown[:2], applies=shown.is_correctable)
    made.park(lambda rows: scan.hands(rows)[0], scratch)
    if shown.is_correctable:
        message = f"{shown}. Distance and parallax are corrected for {shown.distance_m:g} m"
        found.append(note("offset-corrected", message))
    elif shown.lacks and shown.share > _LEAST_DOUBT_SHARE:
        message = f"{shown}. Any intervals allow for that. State {shown.lacks} to have it corrected"
        found.append(note("offset-in-intervals", message))
    if shown.is_correctable and (lost := made.is_uncovered.sum()):
        message = (
            f"seen from the antenna, the scan misses the directions of {lost:,} of its "
            f"{len(scan.stage):,} positions. Scan farther, or mount the antenna on the axes"
        )
        uncovered = warning("offset-uncovered", message, *EVERYTHING)
        found.append(uncovered.where_flagged(Flag.truncated))
    return replace(scan, centred=made), found
