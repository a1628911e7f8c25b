"""Signs that recorded files are not what the plan takes them for. None of them is certain."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from rangectl.formats.sweeps.trace_titles import ANALYZERS_MAG, LINEAR
from rangectl.formats.sweeps.traces import NumberFormat, is_reflection
from rangectl.model.arrays import Mask
from rangectl.model.findings import EVERYTHING, GAIN, Finding, warning
from rangectl.polarization.ellipse import Complex
from rangectl.recordings.guards import AS_A_REFLECTION, Purpose, are_alike
from rangectl.recordings.recording import Recording, files_text

_RATIOS = ("", "db", LINEAR, ANALYZERS_MAG)
"""These are the units of levels that are not absolute."""


def odd_readings(recording: Recording, purpose: Purpose) -> Iterator[Finding]:
    heard = recording.origins_of(recording.heard)
    in_db = all(e.format is NumberFormat.DB and e.level_unit in ("", "db") for e in heard)
    if in_db and not purpose.may_be_normalized and all(each.extent.low > 15 for each in heard):
        words = "every level is above +15 dB. If these are losses, change their sign"
        yield warning("levels-like-losses", words, *EVERYTHING).about(files_text(heard))
    most = 0.1 * np.sqrt(recording.levels.max())
    if which := [each for each in heard if each.join_step > most]:
        words = (
            "a frequency is repeated, as where segments join, but its two readings differ. The "
            "first was used"
        )
        yield warning("join-differs", words, *EVERYTHING).about(files_text(which))


def reflections(recording: Recording, purpose: Purpose) -> Iterator[Finding]:
    """Warn of sweeps that may be a reflection, saved in place of the transmission."""
    heard, strong = recording.origins_of(recording.heard), recording.levels > AS_A_REFLECTION
    if named := [each for each in heard if is_reflection(each.name)]:
        words = (
            f"{named[0].name} is a reflection, and a range measures a transmission. Unless the "
            "program saved that under this name, change the `parameter`"
        )
        yield warning("reflection-parameter", words, *EVERYTHING).about(files_text(named))
    if which := [e for e in recording.origins_of(strong) if e.titled_reflection and not e.findings]:
        words = (
            f"the header speaks of {which[0].titled_reflection}, a reflection, and the level is as "
            "high as one. Check that this is the transmission"
        )
        yield warning("reflection-in-header", words, *EVERYTHING).about(files_text(which))
    if strong.all() and not named and recording.by_sweep(_have_ports_alike).all():
        words = (
            "both ports read the same, above −30 dB, as a reflection such as S11 would. Check that "
            "these are the transmission"
        )
        yield warning("ports-like-reflection", words, *EVERYTHING).about(files_text(heard))
    if purpose.standard and not purpose.series:
        high = strong & _is_far_above(recording, purpose.standard)
        if which := [each for each in recording.origins_of(high) if not each.name]:
            words = (
                "the level is more than 25 dB above the standard's. Unless the antenna has that "
                "much more gain, this is a reflection such as S11"
            )
            yield warning("level-like-reflection", words, *EVERYTHING).about(files_text(which))


def _have_ports_alike(sweeps: Complex) -> Mask:
    return are_alike(sweeps[:, 0], sweeps[:, 1])


def _phase_step(sweeps: Complex) -> Complex:
    """Return a number whose angle is the mean step of phase from one frequency to the next."""
    return np.asarray((sweeps[..., 1:] * sweeps[..., :-1].conj()).sum(-1))


def _is_far_above(recording: Recording, standard: Recording) -> Mask:
    """Mark the sweeps that are 25 dB above the standard's, and do not have its delay."""
    high: Mask = recording.levels > standard.levels.max() * 10**2.5
    if high.any() and recording.sweeps.shape[-1] > 1:
        usual = standard.by_sweep(_phase_step).ravel()[standard.levels.argmax()]
        high &= np.abs(np.angle(recording.by_sweep(_phase_step) * usual.conj(), deg=True)) > 10
    return high


def mixed_scales(recording: Recording, purpose: Purpose) -> Iterator[Finding]:
    """Warn where the sweeps whose levels are compared with each other may not share a scale."""
    both = filter(None, (purpose.standard, recording))
    origins = [origin for each in both for origin in each.origins_of(each.swept)]
    which = [each for each in origins if each.corrected is False]
    if which and any(each.corrected for each in origins):
        words = (
            "the analyzer's correction was off here, and on for other sweeps. The cables are then "
            "in some sweeps and not in others, so the gains are wrong. Sweep again, with it on for "
            "all or off for all"
        )
        yield warning("correction-mixed", words, *EVERYTHING).about(files_text(which))
    which = [each for each in origins if each.level_unit == ANALYZERS_MAG]
    if len({each.format for each in which}) > 1:
        words = (
            "a title such as `S21 Mag` was taken as linear in some files, and as dB in others. Put "
            "the unit in it"
        )
        yield warning("magnitude-unit-mixed", words, *EVERYTHING).about(files_text(which))
    which = [each for each in origins if each.level_unit not in _RATIOS]
    are_gains = purpose.standard and origins[-1].level_unit.startswith("dbi")
    if which and (len(which) < len(origins) or are_gains):
        words = (
            "the levels are absolute, as in dBm or dBi. Unless they are on the same scale as the "
            "other sweeps, the gains are wrong. Levels that are gains already need "
            "`calibration: none`"
        )
        yield warning("absolute-levels", words, GAIN).about(files_text(which))


def readers_findings(recording: Recording, _: Purpose) -> Iterator[Finding]:
    """Yield what the files' readers found, once for all the files that share it."""
    shared = defaultdict(list)
    for origin in recording.origins_of(recording.swept):
        for each in origin.findings:
            shared[each].append(origin)
    return (each.about(files_text(origins)) for each, origins in shared.items())
