"""What becomes of a scan whose antenna stands off the axes, and the findings that say so."""

import math
from dataclasses import replace
from typing import IO, NamedTuple

import numpy as np

from rangectl.model.findings import EVERYTHING, SHAPE, Finding, note, warning
from rangectl.model.flags import Flag
from rangectl.polarization.free_space import SPEED_OF_LIGHT
from rangectl.reduction.correction import Correction
from rangectl.reduction.measurement import ScanReduction
from rangectl.reduction.offset.centred import CentredScan, Use
from rangectl.reduction.offset.locating import Offset, locate
from rangectl.reduction.phase_sign import shown_sign
from rangectl.reduction.range_length import distance_key, has_no_near_field, standard_ahead_m
from rangectl.storage.run import Run

_LEAST_SHARE = 0.002
"""An offset under this share of the distance changes 0.02 dB and 0.1°, and is left alone."""
_LEAST_DOUBT_SHARE = 0.01
"""One that cannot be corrected counts from this share. The budget's distance has room for less."""
_MOST_SHARE, _MOST_DOUBT_SHARE = 0.25, 0.1
"""Beyond these shares, an offset is too large to correct, and to leave with no interval."""
_MOST_BLUR_SHARE = 0.15
"""An aperture's centre seems this far back on a range of about half of 2D²/λ."""
_SHORTEST_RANGE_M, _SHORTEST_RANGE_WAVELENGTHS = 1.0, 3.0


class ShownOffset(NamedTuple):
    offset: Offset
    distance_m: float
    """This is the range's length, or else the shortest that it is likely to have."""
    lacks: str
    """The offset cannot be corrected without this key. It is empty if nothing is lacking."""
    knows_sign: bool = True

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


def _shortest_m(run: Run, offset: Offset) -> float:
    wavelengths_m = (
        _SHORTEST_RANGE_WAVELENGTHS * SPEED_OF_LIGHT / run.stages["measurement"].frequency_hz
    )
    for_offset_m = np.linalg.norm(offset.place_m) / _MOST_SHARE
    return float(max(_SHORTEST_RANGE_M, wavelengths_m.max(), offset.far_m, for_offset_m))


def _is_seen_from_the_axes(run: Run) -> bool:
    """Return whether a transform or the simulator leaves the antenna's place without effect."""
    return has_no_near_field(run.plan) or bool(run.plan.near_field_m())


def shown_offset(run: Run, correction: Correction, strongest: list[int]) -> ShownOffset | None:
    """Return the antenna's offset, if the scan shows one that matters and no transform mends it."""
    if _is_seen_from_the_axes(run):
        return None
    scan, known_m = run.stages["measurement"], run.plan.distance_m()
    expected_m = np.array([0, 0, standard_ahead_m(run) or 0.0])
    if not (offset := locate(scan, correction, strongest[0], known_m or math.inf, expected_m)):
        return None
    shown = ShownOffset(offset, known_m or _shortest_m(run, offset), "")
    if not known_m:
        shown = shown._replace(lacks=f"{distance_key(run)}, or `reduce --distance`")
    elif shown.share > _LEAST_SHARE and (sign := shown_sign(run, strongest)) < 1:
        shown = shown._replace(lacks="`phase_sign`" if sign else "", knows_sign=False)
    doubt = np.linalg.norm(offset.doubt_m, axis=(1, 2)).max() / shown.distance_m
    matters = shown.is_correctable or max(shown.share, doubt) > _LEAST_DOUBT_SHARE
    return shown if matters or expected_m.any() or too_large(shown) else None


def from_the_axes(run: Run, correction: Correction, shown: ShownOffset | None) -> Correction:
    """Return the correction as if the standard had stood on the axes, where the antenna will.

    An antenna whose place is not known is taken to stand where the standard did.
    """
    known_m, ahead_m = run.plan.distance_m(), standard_ahead_m(run)
    if known_m and ahead_m and (_is_seen_from_the_axes(run) or (shown and not shown.lacks)):
        return replace(correction, response=correction.response * (1 - ahead_m / known_m))
    return correction


def too_large(shown: ShownOffset) -> list[Finding]:
    """Return the finding of an offset that can be neither corrected nor left, if it is one."""
    if shown.offset.blur_m > _MOST_BLUR_SHARE * shown.distance_m:
        message = (
            f"the phase across the beam shows that {shown.distance_m:g} m is too short a range for "
            "this antenna. Scan a sphere, with `far_field.distance`"
        )
        return [warning("range-too-short", message, *EVERYTHING)]
    if round(shown.share, 6) <= _MOST_SHARE:
        return []
    message = (
        f"{shown}, which is too far for a range of {shown.distance_m:g} m. Mount it nearer to "
        "them, or scan a sphere with `far_field.distance`"
    )
    return [warning("offset-not-corrected", message, *EVERYTHING)]


def uncorrected(shown: ShownOffset, *, has_intervals: bool) -> list[Finding]:
    """Return the finding of an offset that stays in the results. It spoils what has no interval."""
    if not (shown.lacks and shown.share > _LEAST_DOUBT_SHARE):
        return []
    message = f"{shown}. Any intervals allow for that. To have it corrected, give {shown.lacks}"
    if shown.share <= _MOST_DOUBT_SHARE:
        return [note("offset-in-intervals", message)]
    return [warning("offset-not-corrected", message, *([SHAPE] if has_intervals else EVERYTHING))]


def _use(scan: ScanReduction, shown: ShownOffset) -> Use:
    ahead_m = standard_ahead_m(scan.run)
    if ahead_m is None:
        # Many engineers put the standard where the antenna will stand, and do not say so.
        is_doubted = shown.is_correctable and scan.correction.calibration
        doubt_m = shown.offset.place_m[2] if is_doubted else 0.0
    else:
        doubt_m = ahead_m if shown.lacks else 0.0
    scale = 1 - min(abs(doubt_m) / shown.distance_m, 0.5)
    return Use(shown.is_correctable, not shown.knows_sign, scale)


def centred(
    scan: ScanReduction, shown: ShownOffset, scratch: tuple[IO[bytes], IO[bytes]]
) -> tuple[ScanReduction, list[Finding]]:
    """Return the scan corrected for an offset, or with that in its intervals."""
    if found := too_large(shown):
        return scan, found
    made = CentredScan(scan.stage, scan.correction, *shown[:2], use := _use(scan, shown))
    made.park(lambda rows: scan.hands(rows)[0], scratch)
    if shown.is_correctable:
        message = f"{shown}. Distance and parallax are corrected for {shown.distance_m:g} m"
        doubts = {"`standard.offset`": use.scale < 1, "`phase_sign`": use.may_be_mirrored}
        if scan.has_intervals and shown.share > _LEAST_DOUBT_SHARE and any(doubts.values()):
            keys = " and ".join(key for key, each in doubts.items() if each)
            message += f". State {keys} for narrower intervals"
        found.append(note("offset-corrected", message))
    found += uncorrected(shown, has_intervals=scan.has_intervals)
    if shown.is_correctable and (lost := made.is_uncovered.sum()):
        message = (
            f"seen from the antenna, the scan misses the directions of {lost:,} of its "
            f"{len(scan.stage):,} positions. Scan farther, or mount the antenna on the axes"
        )
        uncovered = warning("offset-uncovered", message, *EVERYTHING)
        found.append(uncovered.where_flagged(Flag.truncated))
    return replace(scan, centred=made), found
