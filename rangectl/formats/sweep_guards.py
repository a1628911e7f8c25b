"""Recorded sweeps that cannot mean what the plan says. What is only suspected is noted."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rangectl.errors import InputError
from rangectl.formats.format_guards import format_doubts, level_doubts
from rangectl.formats.found_positions import position_text
from rangectl.formats.recording import Recording, files_text
from rangectl.formats.sweep import Origin, filler_text, is_silent
from rangectl.formats.traces import is_reflection, reverse_of
from rangectl.polarization.ellipse import Complex, Real, decibels, power
from rangectl.storage.stage import Mask

_STRONGER_DB = 20.0
_FAR_ABOVE_DB = 25.0
_ALIKE = 1e-3
"""Sweeps that agree within 3%."""
_JOIN_STEP = 0.1
_LIKE_A_REFLECTION_DB = -30.0
_AT_ONCE = 1000
_GAIN_ALONE = (
    "Polarization needs it: save the sweeps with their phase. Magnitudes alone give the gain in "
    "one polarization: write `gain_only: true`, and list port a alone, with one co-polar sweep "
    "of the standard"
)

Sweep = tuple[int, int]
"""A position and a port."""


class Purpose(NamedTuple):
    """What a section's sweeps are for."""

    needs_phase: bool
    series: Sequence[int] | None = None
    """For one antenna at several rolls: which positions belong together."""
    may_be_normalized: bool = False
    is_through: bool = False
    may_have_nulls: bool = True


def _by_sweep(recording: Recording, figure: Callable[[Complex], NDArray[np.generic]]) -> NDArray:  # type: ignore[type-arg]
    """In blocks, to spare memory."""
    sweeps = recording.sweeps
    with np.errstate(invalid="ignore"):
        return np.concatenate(
            [figure(sweeps[at : at + _AT_ONCE]) for at in range(0, len(sweeps), _AT_ONCE)]
        )


def _origins(recording: Recording, chosen: Mask) -> list[Origin]:
    return [recording.origins[at] for at in np.unique(recording.origin_at[chosen]).tolist()]


def _files(origins: Sequence[Origin]) -> str:
    return files_text([each.path for each in origins])


def examine(recording: Recording, purpose: Purpose) -> list[str]:
    """Gives the doubts."""
    silent = _by_sweep(recording, is_silent) & recording.swept
    heard = recording.swept & ~silent
    levels = _by_sweep(recording, lambda each: power(each).mean(-1))
    doubts = [*_fillers(recording, silent, heard, purpose), *_own_doubts(recording.origins)]
    if purpose.is_through:
        return doubts
    origins = _origins(recording, heard)
    doubts += format_doubts(origins, may_be_normalized=purpose.may_be_normalized)
    doubts += level_doubts(origins)
    doubts += _direction(recording, levels, float(levels[heard].max()))
    doubts += _joins(origins, float(levels[heard].max()))
    if purpose.needs_phase:
        doubts += _phase(recording, heard)
    if purpose.series is not None:
        _require_turned(recording, purpose.series, heard, doubts)
    doubts += _reflection(recording, origins, levels)
    return [*doubts, *_used_twice(recording, purpose.series, heard)]


def _own_doubts(origins: Sequence[Origin]) -> Iterator[str]:
    by_text: dict[str, list[Origin]] = {}
    for each in origins:
        for text in each.doubts:
            by_text.setdefault(text, []).append(each)
    for text, which in itertools.islice(by_text.items(), 10):
        yield f"{_files(which)}:{'' if text[:1].isdigit() else ' '}{text}"


def _fillers(recording: Recording, silent: Mask, heard: Mask, purpose: Purpose) -> Iterator[str]:
    """A port may lie in a null, but not both; nor the only one at every roll."""
    dead = ~heard.any(1)
    has_two_ports = recording.swept[:, 1].any() and recording.is_by_file
    if dead.all() or (dead.any() and (has_two_ports or not purpose.may_have_nulls)):
        position = dead.argmax()
        port = recording.swept[position].argmax()
        what = filler_text(
            recording.origin(position, port).name, recording.sweeps[position, port, 0]
        )
        origins = [
            recording.origin(position, each) for each in np.flatnonzero(recording.swept[position])
        ]
        raise recording.refuse(
            position,
            f"{what} in {_files(origins)}, so it was not measured; set the plan's `parameter` to "
            "the one that holds the data",
        )
    if silent.any():
        position, port = np.argwhere(silent)[0]
        what = filler_text(
            recording.origin(position, port).name, recording.sweeps[position, port, 0]
        )
        where = (
            "" if recording.is_by_file else f", at {position_text(recording.angles_deg[position])}"
        )
        yield (
            f"{_files(_origins(recording, silent))}: {what}{where}. Unless that is a computed "
            "null, it was not measured, and the results are wrong: check the plan's `parameter`"
        )


def _direction(recording: Recording, levels: Real, peak: float) -> Iterator[str]:
    """Passive antennas read the same both ways. With an amplifier in the path, one way is noise."""
    swept, over = recording.swept, 10 ** (_STRONGER_DB / 10)
    reverse = np.array([each.reverse_power for each in recording.origins])[recording.origin_at]
    turned = swept & (reverse > over * np.nan_to_num(levels)) & (reverse > peak / over)
    if turned.any():
        origins = _origins(recording, turned)
        name, other = origins[0].name, reverse_of(origins[0].name)
        above_db = decibels(reverse[turned].max() / max(levels[turned].max(), 1e-30))
        yield (
            f"{_files(origins)}: {other} is {above_db:.0f} dB above {name}, so the signal seems "
            "to run the other way. If it does in all the plan's files, write `parameter: "
            f"{other}`; if only in these, sweep them again"
        )


def _joins(origins: Sequence[Origin], peak: float) -> Iterator[str]:
    if stepped := [each for each in origins if each.join_step**2 > _JOIN_STEP**2 * peak]:
        yield (
            f"{_files(stepped)}: a frequency is repeated, as where segments join, but its two "
            "readings differ. The first was used"
        )


def _phase(recording: Recording, heard: Mask) -> Iterator[str]:
    """One port's phase may be the reference for the other's."""
    if lacking := [each for each in _origins(recording, heard) if not each.has_phase]:
        first = lacking[0]
        raise InputError(
            f"{first.path}:{first.format_line}: there is no phase column. {_GAIN_ALONE}"
        )
    first_turn = np.exp(
        -1j * np.angle(recording.sweeps[heard.argmax() // 2, heard.argmax() % 2, 0])
    )
    is_flat = _by_sweep(recording, lambda each: np.abs(np.angle(each * first_turn)).max(-1) < 1e-9)
    # With one port in a perfect null, the other's phase does not matter.
    matters = heard.all(1).any() or (heard.sum() > 1 and heard.sum() == recording.swept.sum())
    if matters and is_flat[heard].all():
        raise recording.refuse(
            0,
            f"there is no phase in {_files(_origins(recording, heard))}: it is the same in every "
            f"reading, as from a scalar measurement. {_GAIN_ALONE}",
        )
    if recording.sweeps.shape[-1] < 3:
        return
    is_zero = (
        _by_sweep(recording, lambda each: ((each.imag == 0) & (each.real >= 0)).all(-1)) & heard
    )
    is_reference = any(
        is_zero[heard[:, port], port].all() and not is_zero[:, 1 - port].any() for port in (0, 1)
    )
    turns = _by_sweep(recording, lambda each: np.ptp(np.angle(each), axis=-1) > 1e-9) & heard
    if is_zero.any() and turns.any():
        unless = (
            "Unless the other port's phase was measured against it"
            if is_reference
            else "If it was not measured"
        )
        yield (
            f"{_files(_origins(recording, is_zero))}: there is no phase, which is 0 at every "
            f"frequency. {unless}, the polarization is wrong"
        )


def _are_alike(one: Complex, other: Complex) -> Mask:
    return np.asarray(power(one - other).sum(-1) < _ALIKE * power(one).sum(-1))


def _require_turned(
    recording: Recording, series: Sequence[int], heard: Mask, doubts: list[str]
) -> None:
    """What passes between two antennas changes when one is turned. A reflection does not."""
    rolls_deg = recording.angles_deg[:, 2]
    for number in dict.fromkeys(series):
        rows = np.flatnonzero(np.equal(series, number))
        far = rows[np.abs(np.sin(np.radians(rolls_deg[rows] - rolls_deg[rows[0]]))) > 0.5]
        both = heard[rows[0]] & heard[far]
        with np.errstate(invalid="ignore"):
            alike = _are_alike(recording.sweeps[far], recording.sweeps[rows[0]])
        # One port reads a linear antenna alike at 45° on either side of it.
        if not (
            both.any() and alike[both].all() and (both.sum() > 1 or _all_alike(recording, heard))
        ):
            continue
        chosen = np.zeros_like(heard)
        chosen[[rows[0], *far]] = True
        raise recording.refuse(
            far[0],
            f"the sweeps read the same at roll {rolls_deg[rows[0]]:g}° and "
            f"{rolls_deg[far[0]]:g}°, in {_files(_origins(recording, chosen & heard))}. They hold "
            "a reflection such as S11 in place of the transmission, or are copies, or the "
            "antenna was not turned. Save the transmission at each roll, and name it in the "
            "plan's `parameter`" + "".join(f". Also, {each}" for each in doubts),
        )


def _all_alike(recording: Recording, heard: Mask) -> bool:
    sweeps = recording.sweeps[heard]
    return len(sweeps) > 2 and bool(_are_alike(sweeps, sweeps[0]).all())


def _reflection(recording: Recording, origins: Sequence[Origin], levels: Real) -> Iterator[str]:
    if named := [each for each in origins if is_reflection(each.name)]:
        yield (
            f"{_files(named)}: {named[0].name} is a reflection, and a range measures a "
            "transmission. Unless the program saved that under this name, change the `parameter`"
        )
    strong = recording.swept & (np.nan_to_num(levels) > 10 ** (_LIKE_A_REFLECTION_DB / 10))
    if titled := [
        each for each in _origins(recording, strong) if each.titled_reflection and not each.doubts
    ]:
        yield (
            f"{_files(titled)}: the header speaks of {titled[0].titled_reflection}, a reflection, "
            "and the level is as high as one. Check that this is the transmission"
        )
    is_strong = recording.swept.all() and levels.min() > 10 ** (_LIKE_A_REFLECTION_DB / 10)
    if (
        is_strong
        and not named
        and _by_sweep(recording, lambda each: _are_alike(each[:, 0], each[:, 1])).all()
    ):
        yield (
            f"{_files(origins)}: both ports read the same, at {decibels(levels.max()):.0f} dB, "
            "as a reflection such as S11 would. Check that these are the transmission"
        )


def _listed_twice(recording: Recording, heard: Mask) -> tuple[Sweep, Sweep] | None:
    seen: dict[object, Sweep] = {}
    for position, port in np.argwhere(heard).tolist() if recording.is_by_file else ():
        sweep = position, port
        if (earlier := seen.setdefault(recording.origin(*sweep).identity, sweep))[0] != sweep[0]:
            return earlier, sweep
    return None


def _copied(recording: Recording, series: Sequence[int], heard: Mask) -> tuple[Sweep, Sweep] | None:
    """Computed sweeps of a symmetrical probe may give one port what the other read, but no more."""
    seen: dict[object, Sweep] = {}
    crosswise: dict[tuple[int, int], int] = {}
    for position, port in np.argwhere(heard).tolist():
        key = series[position], recording.sweeps[position, port].tobytes()
        earlier = seen.setdefault(key, (position, port))
        if earlier[0] != position:
            pair = earlier[0], position
            crosswise[pair] = crosswise.get(pair, 0) + 1
            if earlier[1] == port or crosswise[pair] == 2:
                return earlier, (position, port)
    return None


def _used_twice(recording: Recording, series: Sequence[int] | None, heard: Mask) -> Iterator[str]:
    """A computed pattern may be symmetrical, so only at rolls do equal numbers count."""
    listed = _listed_twice(recording, heard)
    if not (pair := listed or (series is not None and _copied(recording, series, heard))):
        return
    first, second = (recording.origin(*each).path.name for each in pair)
    angles_deg = recording.angles_deg[[position for position, _ in pair]]
    one, other = map(position_text, angles_deg)
    why = "Each position needs a sweep of its own"
    if series is not None and series[pair[0][0]] != series[pair[1][0]]:
        one, other, why = "one pair of antennas", "another", "Each pair needs a sweep of its own"
    elif series is not None:
        one, other = (f"roll {each:g}°" for each in angles_deg[:, 2])
        why = (
            "One sweep cannot stand for two orientations: its sign decides the sense, so left and "
            "right may be swapped. Sweep each orientation, or check with an antenna of known sense"
        )
    what = f"{second} is listed at {one} and at {other}"
    if not listed:
        what = f"{second} at {other} is a copy of {first} at {one}"
    yield f"{recording.place(pair[1][0])}: {what}. {why}"


def _far_above(recordings: Sequence[Recording]) -> Iterator[str]:
    """An unnamed trace has nothing but its level to show that it is a reflection."""
    if len(recordings) < 2:
        return
    standard, antenna = (
        np.nan_to_num(_by_sweep(each, lambda s: power(s).mean(-1))) for each in recordings
    )
    high = antenna > max(
        standard.max() * 10 ** (_FAR_ABOVE_DB / 10), 10 ** (_LIKE_A_REFLECTION_DB / 10)
    )
    if origins := [each for each in _origins(recordings[1], high) if not each.name]:
        yield (
            f"{_files(origins)}: the level is {decibels(antenna.max() / standard.max()):.0f} dB "
            "above the standard's. Unless the antenna has that much more gain, this is a "
            "reflection such as S11"
        )


def mixed_doubts(recordings: Sequence[Recording]) -> Iterator[str]:
    """Of sweeps whose levels are compared with each other."""
    origins = [each for recording in recordings for each in recording.origins]
    on, off = ([each for each in origins if each.corrected is state] for state in (True, False))
    if on and off:
        yield (
            f"the analyzer's correction was on for {_files(on)}, and off for {_files(off)}. The "
            "cables are then in some sweeps and not in others, so the gains are wrong. Sweep "
            "again, with it on for all or off for all"
        )
    if len({each.form for each in origins if each.level_unit == "mag"}) > 1:
        yield (
            "a title such as `S21 Mag` was taken as linear in some files, and as dB in others. Put "
            "the unit in it"
        )
    yield from _far_above(recordings)
    ratios = [each for each in origins if each.level_unit in ("", "db", "linear", "mag")]
    absolute = [each for each in origins if each.level_unit not in ("", "db", "linear", "mag")]
    if absolute and (ratios or (len(recordings) > 1 and absolute[-1].level_unit.startswith("dbi"))):
        unit = absolute[0].level_unit.replace("db", "dB")
        yield (
            f"{_files(absolute)}: the levels are in {unit}. Unless they are on the same scale as "
            "the other sweeps, the gains are wrong. Levels that are gains already need "
            "`calibration: none`"
        )
