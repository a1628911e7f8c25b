"""Whether a later calibration in the library shows that the range has changed since this one."""

import contextlib
import copy
import itertools
import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rangectl.calibration import library
from rangectl.calibration.cautions import noisy_standard, when
from rangectl.calibration.corrections import as_corrected
from rangectl.calibration.solving import SolvedCalibration, calibrate
from rangectl.calibration.standard import standard_of
from rangectl.calibration.unexplained import MOST_FROM_NOISE, noise_share
from rangectl.model.arrays import Mask
from rangectl.model.findings import EVERYTHING, Finding, failure
from rangectl.model.frequencies import Frequencies
from rangectl.plan.calibration import Accept
from rangectl.polarization.ellipse import Complex, Real, decibels, power
from rangectl.polarization.fast_method import apply, disagreement_db, presented
from rangectl.storage import glance
from rangectl.storage.run import Run
from rangectl.storage.setup import Setup
from rangectl.system.errors import CalibrationError, InputError

DISPROVED = "calibration-disproved"
_WIDEST_STEP_HZ = 100e6
"""Across a wider step, the phase between the ports may have turned full circle."""


def _as_solved_by(part: SolvedCalibration, c: SolvedCalibration) -> Complex:
    """Return what the method and standard of `part` would make of the response of `c`."""
    if part.method.assumed == c.method.assumed:
        return c.response
    # Only the standard's polarization matters, and that of mid-band serves for any other sweep.
    is_alike = len(part.jones) == len(c.jones)
    jones = part.jones if is_alike else part.jones[[len(part.jones) // 2] * len(c.jones)]
    readings = apply(np.nan_to_num(c.response), presented(jones, part.rolls_deg))
    solved = part.method.solve(readings * part.method.swept[:, None], jones, part.rolls_deg)
    return np.where(np.isfinite(c.response), solved, np.nan)


def _within(hz: Real, band_hz: Real) -> Mask:
    return np.asarray(Frequencies(band_hz).match(hz)[1] | (hz > band_hz[0]) & (hz < band_hz[-1]))


class _Swept(NamedTuple):
    solved: SolvedCalibration
    hz: Real


@np.errstate(divide="ignore", invalid="ignore")
def _change(one: _Swept, other: _Swept, accept: Accept) -> str:
    """Say how two calibrations differ beyond their noise and the limits, in what both measure.

    A frequency that only one has is compared with the other's on both sides of it, and the step
    between those is allowed for. Echoes are not followed so, and most of those must differ.
    """
    fine, coarse = sorted((one, other), key=lambda each: np.diff(each.hz).min(initial=np.inf))
    if not _within(coarse.hz, fine.hz).any():
        fine, coarse = coarse, fine
    part = max(one.solved, other.solved, key=lambda each: len(each.method.assumed))
    nearest, is_same = Frequencies(fine.hz).match(coarse.hz)
    above = np.searchsorted(fine.hz, coarse.hz).clip(0, len(fine.hz) - 1)
    sides = np.where(is_same, nearest, [(above - 1).clip(0), above])
    both, own = _as_solved_by(part, fine.solved)[sides], _as_solved_by(part, coarse.solved)
    sound = _within(coarse.hz, fine.hz) & ~(fine.solved.wild[sides].any(0) | coarse.solved.wild)
    noise = np.sqrt(
        MOST_FROM_NOISE * (noise_share(fine.solved)[nearest] + noise_share(coarse.solved))
    )

    def worst(values: Real, most: Real, where: Mask) -> float | None:
        is_more = where & (values > most)
        differs = (is_more & is_same).any() or 2 * is_more.sum() > where.sum()
        return values[is_more].max() if differs else None

    most_db = Accept().change if accept.change is None else accept.change
    assert most_db is not None
    most = np.maximum(10 ** (most_db / 20), noise) + 10 ** (disagreement_db(*both) / 20)
    is_near = sound & (np.ptp(fine.hz[sides], axis=0) <= _WIDEST_STEP_HZ)
    if (
        apart_db := worst(disagreement_db(both, own).min(0), 20 * np.log10(most), is_near)
    ) is not None:
        return f"differs from it by a polarization error of {apart_db:.1f} dB"
    if accept.level is None or any(e.solved.standard.gain_dbi is None for e in (one, other)):
        return ""
    levels_db = decibels(power(both).sum((-1, -2)) / power(own).sum((-1, -2)))
    most = np.maximum(accept.level, 20 * np.log10(1 + noise)) + np.ptp(levels_db, axis=0)
    level_db = worst(np.abs(levels_db).min(0), most, sound)
    return f"differs from it by {level_db:.1f} dB in level" if level_db else ""


class _Witness(NamedTuple):
    """A filed calibration is solved, or shows a fault, or has nothing to say."""

    solved: SolvedCalibration | None = None
    fault: str = ""
    accept: Accept = Accept()


def _witness(path: Path) -> _Witness:
    with contextlib.suppress(InputError), library.open_filed(path) as (filed, accepted):
        stage = filed.stages["calibration"]
        if library.is_withdrawn(path):
            return _Witness(fault="failed its check antenna")
        is_set_aside_by_hand = not accepted and filed.status.state == "complete"
        noise, on_both_ports = noisy_standard(stage)
        if is_set_aside_by_hand or on_both_ports or not stage.whole_series():
            return _Witness()
        filed = as_corrected(filed)[0]
        accept = (filed.calibration and filed.calibration.accept) or Accept()
        with contextlib.suppress(CalibrationError):
            if not noise:
                return _Witness(calibrate(filed, standard_of(filed)), accept=accept)
        return _Witness(fault="found that the probe no longer works")
    return _Witness()


class LaterCalibrations:
    """This reads each of a library's files at most once, however many it is asked about."""

    def __init__(self, folder: Path) -> None:
        (self._filed,) = itertools.tee(library.newest_first(folder), 1)
        self._swept, self.witness = cache(glance.sweep_and_setup), cache(_witness)

    def _between(self, own: Setup, after_s: float, until_s: float) -> Iterator[tuple[Path, Real]]:
        """Yield those of the same set-up between two times, newest first, with their sweeps."""
        for path, times in copy.copy(self._filed):
            if times and times.finished_s <= after_s:
                return
            if times and times.finished_s <= until_s and (swept := self._swept(path)):
                hz, setup = swept
                if not (own.differences(setup) or setup.differences(own)):
                    yield path, hz

    def against(self, source: Run, own: SolvedCalibration, until_s: float = math.inf) -> str:
        """Say which one made by `until_s` disproves `source`'s, solved as `own`, and how.

        The newest that measures as much decides, so a mistake that was put right does no harm.
        Bands that only touch may be of two probes, and a wider one may pass beyond the probe's.
        """
        stage, settled = source.stages["calibration"], list[Real]()
        own_hz = stage.frequency_hz
        for path, hz in self._between(stage.setup, library.finished_s(source), until_s):
            is_inside, shared = _within(hz, own_hz).mean() > 0.5, _within(own_hz, hz)
            if not (is_inside or shared.mean() > 0.5) or any(
                np.array_equal(hz, e) for e in settled
            ):
                continue
            later, fault, accept = self.witness(path)
            against = _change(_Swept(own, own_hz), _Swept(later, hz), accept) if later else ""
            if against := against or fault * bool(is_inside):
                return f"the later one in {path} {against}"
            if later and set(later.method.assumed) <= set(own.method.assumed):
                if not Frequencies(hz).difference(own_hz):
                    break
                settled.append(hz)
        return ""


def disproof(
    source: Run, own: SolvedCalibration, folder: Path, until_s: float = math.inf
) -> Iterator[Finding]:
    """Fail `source`'s calibration, solved as `own`, if one made by `until_s` disproves it."""
    if against := LaterCalibrations(folder).against(source, own, until_s):
        message = (
            f"the calibration of {when(library.calibrated_s(source))} is out of date: {against}. "
            "Calibrate again, with `accept: {change: off}` if the change is meant to stay. If that "
            "later one was a mistake, delete its file"
        )
        yield failure(DISPROVED, "calibration", message, *EVERYTHING)
