"""A reflection, such as S11, that was saved in place of the transmission."""

from collections.abc import Iterator, Sequence

import numpy as np

from rangectl.formats.sweeps.traces import is_reflection
from rangectl.model.arrays import Mask
from rangectl.polarization.ellipse import Complex, decibels, power
from rangectl.recordings.recording import Recording, origins_text

_ALIKE = 1e-3
"""Sweeps that agree within 3%."""
_AS_A_REFLECTION = 1e-3
"""−30 dB: few ranges pass as much, and few antennas reflect less."""
_FAR_ABOVE_DB, _SAME_PATH_DEG = 25.0, 10.0


def _are_alike(one: Complex, other: Complex) -> Mask:
    with np.errstate(invalid="ignore"):
        return np.asarray(power(one - other).sum(-1) < _ALIKE * power(one).sum(-1))


def _unturned(recording: Recording, rows: Mask) -> Mask:
    """Of one antenna's sweeps: the first and those well away from its roll, if all read alike."""
    first, rolls_deg = rows.argmax(), recording.angles_deg[:, 2]
    far = rows & (np.abs(np.sin(np.radians(rolls_deg - rolls_deg[first]))) > 0.5)
    compared = far[:, None] & recording.heard & recording.heard[first]
    if not _are_alike(recording.sweeps, recording.sweeps[first])[compared].all():
        return np.zeros(compared.shape, bool)
    compared[first] = compared.any(0)
    return np.asarray(compared)


def turn_doubts(recording: Recording, series: Sequence[int]) -> Iterator[str]:
    """What passes between two antennas changes when one is turned. A reflection does not.

    One port does read a linear antenna alike at 45° on either side of it, so two sweeps only
    raise a doubt.
    """
    each_series = [_unturned(recording, np.equal(series, each)) for each in dict.fromkeys(series)]
    alike = np.logical_or.reduce(each_series)
    if not alike.any():
        return
    rows = np.flatnonzero(next(each for each in each_series if each.any()).any(1))
    first_deg, second_deg = recording.angles_deg[rows[:2], 2]
    text = (
        f"the sweeps read the same at roll {first_deg:g}° and {second_deg:g}°, in "
        f"{recording.files_of(alike)}"
    )
    if alike.sum() > 2 and all(each.any() for each in each_series):
        raise recording.refuse(
            rows[1],
            f"{text}. They hold a reflection such as S11 in place of the transmission, or are "
            "copies, or the antenna was not turned. Save the transmission at each roll, and name "
            "it in the plan's `parameter`",
        )
    if recording.levels[alike].min() > _AS_A_REFLECTION:
        yield f"{text}, as a reflection such as S11 would. Check that these are the transmission"


def reflection_doubts(recording: Recording) -> Iterator[str]:
    origins, strong = recording.origins_of(recording.heard), recording.levels > _AS_A_REFLECTION
    if named := [each for each in origins if is_reflection(each.name)]:
        yield (
            f"{origins_text(named)}: {named[0].name} is a reflection, and a range measures a "
            "transmission. Unless the program saved that under this name, change the `parameter`"
        )
    elif strong.all() and recording.by_sweep(lambda each: _are_alike(each[:, 0], each[:, 1])).all():
        yield (
            f"{origins_text(origins)}: both ports read the same, at "
            f"{decibels(recording.levels.max()):.0f} dB, as a reflection such as S11 would. Check "
            "that these are the transmission"
        )
    if titled := [
        each
        for each in recording.origins_of(strong)
        if each.titled_reflection and not each.findings
    ]:
        yield (
            f"{origins_text(titled)}: the header speaks of {titled[0].titled_reflection}, a "
            "reflection, and the level is as high as one. Check that this is the transmission"
        )


def _turn(sweeps: Complex) -> Complex:
    """Its angle is the mean step of phase from one frequency to the next."""
    return np.asarray((sweeps[..., 1:] * sweeps[..., :-1].conj()).sum(-1))


def level_over_standard(standard: Recording, antenna: Recording) -> Iterator[str]:
    """An unnamed trace has only its level and its delay to show that it is a reflection."""
    least = max(standard.levels.max() * 10 ** (_FAR_ABOVE_DB / 10), _AS_A_REFLECTION)
    high = antenna.levels > least
    if high.any() and antenna.sweeps.shape[-1] > 1:
        # Over the same path, the phase turns as fast as the standard's.
        usual = standard.by_sweep(_turn).ravel()[standard.levels.argmax()]
        high &= np.abs(np.angle(antenna.by_sweep(_turn) * usual.conj(), deg=True)) > _SAME_PATH_DEG
    if origins := [each for each in antenna.origins_of(high) if not each.name]:
        yield (
            f"{origins_text(origins)}: the level is "
            f"{decibels(antenna.levels.max() / standard.levels.max()):.0f} dB above the "
            "standard's. Unless the antenna has that much more gain, this is a reflection such "
            "as S11"
        )
