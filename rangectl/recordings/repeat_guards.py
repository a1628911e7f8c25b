"""One recorded sweep that stands for two."""

from collections.abc import Iterator, Sequence

import numpy as np

from rangectl.recordings.found_positions import position_text
from rangectl.recordings.recording import Recording

SweepIndex = tuple[int, int]
"""A position and a port."""


def _listed_twice(recording: Recording) -> tuple[SweepIndex, SweepIndex] | None:
    seen: dict[object, SweepIndex] = {}
    for position, port in np.argwhere(recording.heard).tolist() if recording.is_by_file else ():
        sweep = position, port
        if (earlier := seen.setdefault(recording.origin(*sweep).identity, sweep))[0] != sweep[0]:
            return earlier, sweep
    return None


def _copied(recording: Recording, series: Sequence[int]) -> tuple[SweepIndex, SweepIndex] | None:
    """An orientation whose sweeps are all another's. Computed ones may be so at ±45° or 180°."""
    seen: dict[object, int] = {}
    rolls_deg, levels = recording.angles_deg[:, 2], recording.levels
    for position in np.flatnonzero((recording.heard == recording.swept).all(1)).tolist():
        sweeps = recording.sweeps[position, recording.swept[position]]
        earlier = seen.setdefault(
            (series[position], frozenset(each.tobytes() for each in sweeps)), position
        )
        own_deg, other_deg = rolls_deg[[position, earlier]]
        is_mirrored = len(sweeps) == 1 and not (own_deg + other_deg) % 180
        if (
            (own_deg - other_deg) % 180
            and not is_mirrored
            and np.ptp(levels[position]) > 1e-6 * levels[position].max()
        ):
            return (earlier, int(levels[earlier].argmax())), (
                position,
                int(levels[position].argmax()),
            )
    return None


def repeat_doubts(recording: Recording, series: Sequence[int] | None) -> Iterator[str]:
    """A computed pattern may be symmetrical, so only at rolls do equal numbers count."""
    listed = _listed_twice(recording)
    if not (pair := listed or (series is not None and _copied(recording, series))):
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
