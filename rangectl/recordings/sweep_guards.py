"""Recorded sweeps that cannot mean what the plan says. What is only suspected is noted."""

import itertools
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from rangectl.formats.sweeps.sweep import Origin, filler_text, other_way_advice
from rangectl.formats.sweeps.trace_titles import ANALYZERS_MAG, LINEAR
from rangectl.formats.sweeps.traces import reverse_of
from rangectl.model.arrays import Mask
from rangectl.polarization.ellipse import decibels
from rangectl.recordings.format_guards import format_doubts, level_doubts
from rangectl.recordings.found_positions import position_text
from rangectl.recordings.recording import Recording, origins_text
from rangectl.recordings.reflection_guards import reflection_doubts, turn_doubts
from rangectl.recordings.repeat_guards import repeat_doubts
from rangectl.system.errors import InputError, with_notes

_STRONGER_DB, _SURELY_STRONGER_DB = 20.0, 40.0
_JOIN_STEP = 0.1
_RATIOS = ("", "db", LINEAR, ANALYZERS_MAG)
"""The units of levels that are not absolute."""
_GAIN_ALONE = (
    "Polarization needs it: save the sweeps with their phase. Magnitudes alone give the gain in "
    "one polarization: write `gain_only: true` under `measurement`, and list port a alone, with "
    "one co-polar sweep of the standard"
)


class Nulls(Enum):
    """How to take a sweep of zeros beside one with a signal."""

    EXPECTED = auto()
    """The sweeps are computed, for an ideal probe."""
    DOUBTED = auto()
    REFUSED = auto()


class Purpose(NamedTuple):
    """What a section's sweeps are for."""

    needs_phase: bool
    series: Sequence[int] | None = None
    """For one antenna at several rolls: which positions belong together."""
    may_be_normalized: bool = False
    is_through: bool = False
    nulls: Nulls = Nulls.DOUBTED


def examine(recording: Recording, purpose: Purpose) -> list[str]:
    """Gives the doubts. A refusal carries those that were found before it."""
    doubts: list[str] = []
    try:
        for each in _doubts(recording, purpose):
            doubts.append(each)
    except InputError as error:
        raise InputError(with_notes(error, doubts)) from None
    return doubts


def _doubts(recording: Recording, purpose: Purpose) -> Iterator[str]:
    yield from _fillers(recording, purpose)
    yield from _own_doubts(recording.origins)
    if purpose.is_through:
        return
    origins = recording.origins_of(recording.heard)
    yield from format_doubts(origins, may_be_normalized=purpose.may_be_normalized)
    if not purpose.may_be_normalized:
        yield from level_doubts(origins)
    yield from _direction(recording)
    yield from _joins(origins, recording.levels.max())
    if purpose.needs_phase:
        _require_phase(recording)
        yield from _phase_doubts(recording)
    yield from reflection_doubts(recording)
    if purpose.series is not None:
        yield from turn_doubts(recording, purpose.series)
    yield from repeat_doubts(recording, purpose.series)


def _own_doubts(origins: Sequence[Origin]) -> Iterator[str]:
    by_text: dict[str, list[Origin]] = {}
    for each in origins:
        for text in map(str, each.findings):
            by_text.setdefault(text, []).append(each)
    for text, which in itertools.islice(by_text.items(), 10):
        yield f"{origins_text(which)}:{'' if text[:1].isdigit() else ' '}{text}"


def _filler_text(recording: Recording, chosen: Mask) -> str:
    position, port = np.argwhere(chosen)[0]
    return filler_text(recording.origin(position, port).name, recording.sweeps[position, port, 0])


def _fillers(recording: Recording, purpose: Purpose) -> Iterator[str]:
    """A port may lie in a null, but not both; nor the only one at every roll."""
    silent, dead = recording.swept & ~recording.heard, np.asarray(~recording.heard.any(1))
    # A chamber's table may have a floor, for what is too weak to read.
    wrong = dead & (dead.all() or (recording.swept[:, 1].any() and recording.is_by_file))
    if purpose.nulls is Nulls.REFUSED and recording.is_by_file:
        wrong = np.asarray(silent.any(1))
    if wrong.any():
        first = silent & (np.arange(len(wrong)) == wrong.argmax())[:, None]
        raise recording.refuse(
            wrong.argmax(),
            f"{_filler_text(recording, first)} in {recording.files_of(first)}, so it was not "
            "measured; set the plan's `parameter` to the one that holds the data",
        )
    if silent.any() and purpose.nulls is not Nulls.EXPECTED:
        what = _filler_text(recording, silent)
        if not recording.is_by_file:
            what += f", at {position_text(recording.angles_deg[silent.any(1).argmax()])}"
        yield (
            f"{recording.files_of(silent)}: {what}. Unless that is a computed null, it was not "
            "measured, and the results are wrong: check the plan's `parameter`"
        )


def _direction(recording: Recording) -> Iterator[str]:
    """Passive antennas read the same both ways. With an amplifier in the path, one way is noise."""
    levels, over = recording.levels, 10 ** (_STRONGER_DB / 10)
    reverse = np.array([each.reverse_power for each in recording.origins])[recording.origin_at]
    turned = recording.swept & (reverse > over * levels) & (reverse > levels.max() / over)
    if turned.any():
        name = recording.origins_of(turned)[0].name
        above_db = decibels(reverse[turned].max() / max(levels[turned].max(), 1e-30))
        text = (
            f"{recording.files_of(turned)}: {reverse_of(name)} is {above_db:.0f} dB above {name}, "
            f"so the signal runs the other way. {other_way_advice(name)}"
        )
        if reverse[turned].max() > levels.max() * 10 ** (_SURELY_STRONGER_DB / 10):
            raise recording.refuse(turned.any(1).argmax(), text)
        yield text


def _joins(origins: Sequence[Origin], peak: float) -> Iterator[str]:
    if stepped := [each for each in origins if each.join_step**2 > _JOIN_STEP**2 * peak]:
        yield (
            f"{origins_text(stepped)}: a frequency is repeated, as where segments join, but its "
            "two readings differ. The first was used"
        )


def _require_phase(recording: Recording) -> None:
    heard = recording.heard
    if lacking := [each for each in recording.origins_of(heard) if not each.has_phase]:
        where = f"{lacking[0].path}:{lacking[0].format_line}"
        raise InputError(f"{where}: there is no phase column. {_GAIN_ALONE}")
    position, port = np.argwhere(heard)[0]
    first = recording.sweeps[position, port, 0].conj()
    is_flat = recording.by_sweep(lambda each: np.abs(np.angle(each * first)).max(-1) < 1e-9)
    # With one port in a perfect null, the other's phase does not matter.
    matters = heard.all(1).any() or (heard.sum() > 1 and (heard == recording.swept).all())
    if matters and is_flat[heard].all():
        raise recording.refuse(
            0,
            f"there is no phase in {recording.files_of(heard)}: it is the same in every "
            f"reading, as from a scalar measurement. {_GAIN_ALONE}",
        )


def _phase_doubts(recording: Recording) -> Iterator[str]:
    """One port's phase may be the reference for the other's."""
    heard = recording.heard
    is_zero = heard & recording.by_sweep(lambda each: ((each.imag == 0) & (each.real >= 0)).all(-1))
    if recording.sweeps.shape[-1] < 3 or not is_zero.any():
        return
    if (heard & recording.by_sweep(lambda each: np.ptp(np.angle(each), axis=-1) > 1e-9)).any():
        yield (
            f"{recording.files_of(is_zero)}: there is no phase, which is 0 at every frequency. "
            "Unless the other port's phase was measured against it, the polarization is wrong"
        )


def mixed_doubts(recordings: Sequence[Recording]) -> Iterator[str]:
    """Of sweeps whose levels are compared with each other."""
    origins = [each for recording in recordings for each in recording.origins]
    on, off = ([each for each in origins if each.corrected is state] for state in (True, False))
    if on and off:
        yield (
            f"the analyzer's correction was on for {origins_text(on)}, and off for "
            f"{origins_text(off)}. The cables are then in some sweeps and not in others, so the "
            "gains are wrong. Sweep again, with it on for all or off for all"
        )
    if len({each.format for each in origins if each.level_unit == ANALYZERS_MAG}) > 1:
        yield (
            "a title such as `S21 Mag` was taken as linear in some files, and as dB in others. Put "
            "the unit in it"
        )
    ratios = [each for each in origins if each.level_unit in _RATIOS]
    absolute = [each for each in origins if each.level_unit not in _RATIOS]
    if absolute and (ratios or (len(recordings) > 1 and absolute[-1].level_unit.startswith("dbi"))):
        unit = absolute[0].level_unit.replace("db", "dB")
        yield (
            f"{origins_text(absolute)}: the levels are in {unit}. Unless they are on the same "
            "scale as the other sweeps, the gains are wrong. Levels that are gains already need "
            "`calibration: none`"
        )
