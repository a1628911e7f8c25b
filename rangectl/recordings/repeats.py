"""One recorded sweep that stands in two places.

One trace of one file never may. Equal numbers may, if they were computed: a symmetric pattern has
them. Noise never repeats, so numbers that hold noise are a copy.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rangectl.formats.doubts import doubt
from rangectl.model.findings import Finding
from rangectl.polarization.ellipse import Complex, Real
from rangectl.recordings.guards import Purpose
from rangectl.recordings.noisy import is_measured, is_noisy, rounding
from rangectl.recordings.recording import PORTS, Recording


class _Sweep(NamedTuple):
    recording: Recording
    row: int
    port: int

    @property
    def values(self) -> Complex:
        return np.asarray(self.recording.sweeps[self.row, self.port])

    def __str__(self) -> str:
        name = self.recording.origin(self.row, self.port).path.name
        return f"{name} (port {PORTS[self.port]} at {self.recording.positions.text(self.row)})"


_Pairs = Iterator[Sequence[_Sweep]]
_POINTS_TO_BE_SURE = 72
"""A computed sweep with fewer points may look noisy, so a whole symmetry counts for more."""


def duplicates(recording: Recording, purpose: Purpose) -> Iterator[Finding]:
    """Doubt a sweep that serves as two ports, rolls or positions, or as standard and antenna."""
    both = [each for each in (purpose.standard, recording) if each]
    searches = [_listed_twice(both, purpose), _noisy_twins(both, purpose)]
    if purpose.series:
        searches.append(_copied_roll(recording, purpose.series))
    else:
        searches += [_lone_copy(recording), _only_twins(recording)]
        searches.append(_copied_standard(recording, purpose.standard))
    for first, second in itertools.islice(itertools.chain(*searches), 1):
        whose = "the through's " if purpose.series else "the standard's "
        other = f"{whose * (first.recording is not recording)}{first}"
        words = (
            f"{second} holds the same sweep as {other}. Each port, roll, position and antenna "
            "needs a sweep of its own. Name the right file, or sweep again"
        )
        yield doubt("sweep-twice", words).about(recording.place(second.row))


def _sweeps(recordings: Sequence[Recording]) -> Iterator[_Sweep]:
    return (_Sweep(e, *at) for e in recordings for at in np.argwhere(e.heard))


def _may_repeat(one: _Sweep, other: _Sweep, purpose: Purpose) -> bool:
    """Tell whether two sweeps are of one reading, which a program may write twice.

    A scan may end where it began, a turn later; and a table may fill in its poles from one roll.
    """
    if (own := other.recording) is not one.recording:
        return False
    if own is purpose.standard:
        return True  # Those were examined with their own section.
    if one.row == other.row or (purpose.series and len(set(purpose.series)) > 1):
        return False
    rows = [one.row, other.row]
    apart = np.diff(own.positions.values[rows], axis=0)
    if apart.any() and not (apart.round(6) % 360).any():
        return one.port == other.port
    is_one_direction = np.ptp(own.positions.toward[rows], axis=0).max() < 1e-6
    return bool(is_one_direction and not (own.is_by_file or own.positions.is_one_direction))


def _listed_twice(recordings: Sequence[Recording], purpose: Purpose) -> _Pairs:
    """Yield the sweeps that are one trace of one file. A table may hold many."""
    seen: dict[object, _Sweep] = {}
    for own in recordings:
        for each in itertools.islice(_sweeps([own]), None if own.is_by_file else 1):
            earlier = seen.setdefault(own.origin(each.row, each.port).identity, each)
            if earlier is not each and not _may_repeat(earlier, each, purpose):
                yield earlier, each


def _equal_sweeps(recordings: Sequence[Recording]) -> Iterator[list[_Sweep]]:
    levels, counts = np.unique(
        np.concatenate([each.levels[each.heard] for each in recordings]), return_counts=True
    )
    groups = defaultdict(list)
    for own in recordings:
        for at in np.argwhere(own.heard & np.isin(own.levels, levels[counts > 1])).tolist():
            groups[hash(own.sweeps[*at].tobytes())].append(_Sweep(own, *at))
    return (each for each in groups.values() if len(each) > 1)


def _rings(recording: Recording) -> Real:
    """Return each position's angle from the nearer pole, which a mirror or a turn keeps."""
    theta_deg = recording.positions.theta_deg
    return np.asarray(np.minimum(theta_deg, 180 - theta_deg).round(3))


def _is_symmetric(recording: Recording, groups: Sequence[Sequence[_Sweep]]) -> bool:
    """Tell whether equal sweeps stand on each of several rings that have room for them."""
    ring = _rings(recording)
    rows = ({each.row for each in group if each.recording is recording} for group in groups)
    twins = {ring[min(each)] for each in rows if len(each) > 1}
    rings, counts = np.unique(ring[ring > 0], return_counts=True)
    return bool((counts > 1).sum() > 1 and twins.issuperset(rings[counts > 1]))


def _noisy_twins(recordings: Sequence[Recording], purpose: Purpose) -> _Pairs:
    if not any(map(is_measured, recordings)):
        return
    groups, scan = list(_equal_sweeps(recordings)), recordings[-1]
    if scan.sweeps.shape[-1] < _POINTS_TO_BE_SURE and _is_symmetric(scan, groups):
        ring = _rings(scan)
        places = ({ring[e.row] if e.recording is scan else -1 for e in each} for each in groups)
        groups = [each for each, own in zip(groups, places, strict=True) if len(own) > 1]
    for first, *others in groups:
        twin = next((each for each in others if not _may_repeat(first, each, purpose)), None)
        if twin and is_noisy(*twin):
            yield first, twin


def _copied_roll(recording: Recording, series: Sequence[int]) -> _Pairs:
    """Yield two rolls that have the same sweeps. Computed sweeps may be so at ±45° or 180°."""
    seen: dict[object, int] = {}
    rolls_deg, levels = recording.rolls_deg, recording.levels
    for row in np.flatnonzero((recording.heard == recording.swept).all(1)).tolist():
        sweeps = recording.sweeps[row, recording.swept[row]]
        earlier = seen.setdefault((series[row], frozenset(each.tobytes() for each in sweeps)), row)
        is_mirrored = len(sweeps) == 1 and not (rolls_deg[row] + rolls_deg[earlier]) % 180
        is_turned = (rolls_deg[row] - rolls_deg[earlier]) % 180 and not is_mirrored
        if is_turned and np.ptp(levels[row]) > 1e-6 * levels[row].max():
            yield [_Sweep(recording, each, int(levels[each].argmax())) for each in (earlier, row)]


def _is_no_chance(sweep: _Sweep) -> bool:
    """Tell whether a sweep has too many digits to equal another by chance."""
    parts = 1 + sweep.recording.origin(sweep.row, sweep.port).has_phase
    return bool(rounding(*sweep) ** (parts * len(np.unique(sweep.values))) < 1e-8)


def _lone_copy(recording: Recording) -> _Pairs:
    """Yield files that are alike at angles which no symmetry relates, if no others are."""
    if not recording.is_by_file:
        return
    ring = _rings(recording)
    strong = recording.levels > recording.levels.min(0)  # The weakest may be a floor.
    by_port = (
        {ring[each.row]: each for each in group if each.port == port and strong[each.row, port]}
        for group in _equal_sweeps([recording])
        for port in range(len(PORTS))
    )
    found = {frozenset(each): [*each.values()] for each in by_port if len(each) > 1}
    if len(found) == 1 and (count := len(np.unique(ring))) > 3:
        yield from (e[:2] for e in found.values() if len(e) < count and _is_no_chance(e[0]))


def _only_twins(recording: Recording) -> _Pairs:
    """Yield the only files that are alike off the poles, if a symmetry would show in others."""
    ring = _rings(recording)
    if not recording.is_by_file or (np.unique(ring[ring > 0], return_counts=True)[1] > 1).sum() < 3:
        return
    groups = [each for each in _equal_sweeps([recording]) if any(ring[e.row] for e in each)]
    if len({frozenset(e.row for e in each) for each in groups}) == 1:
        strong = recording.levels > recording.levels.min(0)
        pairs = (each for each in groups if len(each) == 2 and strong[each[0][1:]])
        yield from (each for each in pairs if _is_no_chance(each[0]))


def _copied_standard(recording: Recording, standard: Recording | None) -> _Pairs:
    """Yield a sweep of an antenna whose files are all the standard's. Computed nulls excuse it."""
    if not standard or recording.heard.sum() > standard.heard.sum():
        return
    known = {each.values.tobytes(): each for each in _sweeps([standard])}
    pairs = [(known.get(each.values.tobytes()), each) for each in _sweeps([recording])]
    if all(first for first, _ in pairs) and (standard.heard == standard.swept).all():
        yield from ((first, each) for first, each in pairs if first and _is_no_chance(each))
