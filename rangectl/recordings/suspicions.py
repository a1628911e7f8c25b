"""Signs that recorded files are not what the plan takes them for. None of them is certain."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from rangectl.formats.sweeps.sweep import Origin
from rangectl.formats.sweeps.trace_titles import ANALYZERS_MAG, LINEAR
from rangectl.formats.sweeps.traces import NumberFormat, is_reflection
from rangectl.model.findings import EVERYTHING, GAIN, Finding, warning
from rangectl.polarization.ellipse import Complex
from rangectl.recordings.guards import AS_A_REFLECTION, Purpose, are_alike
from rangectl.recordings.recording import Recording, files_text

_RATIOS = ("", "db", LINEAR, ANALYZERS_MAG)
"""These are the units of levels that are not absolute."""


def _like_losses(recording: Recording, purpose: Purpose) -> list[Origin]:
    origins = [] if purpose.may_be_normalized else recording.origins_of(recording.heard)
    in_db = all(e.format is NumberFormat.DB and e.level_unit in ("", "db") for e in origins)
    return origins if in_db and all(each.extent.low > 15 for each in origins) else []


def _joins_differ(recording: Recording, _: Purpose) -> list[Origin]:
    most = 0.1 * np.sqrt(recording.levels.max())
    return [each for each in recording.origins_of(recording.heard) if each.join_step > most]


def _named_reflection(recording: Recording, _: Purpose) -> list[Origin]:
    return [each for each in recording.origins_of(recording.heard) if is_reflection(each.name)]


def _titled_reflection(recording: Recording, _: Purpose) -> list[Origin]:
    strong = recording.origins_of(recording.levels > AS_A_REFLECTION)
    return [each for each in strong if each.titled_reflection and not each.findings]


def _ports_alike(recording: Recording, purpose: Purpose) -> list[Origin]:
    if recording.levels.min() <= AS_A_REFLECTION or _named_reflection(recording, purpose):
        return []
    alike = recording.by_sweep(lambda each: are_alike(each[:, 0], each[:, 1]))
    return recording.origins_of(recording.heard) if alike.all() else []


def _phase_step(sweeps: Complex) -> Complex:
    """Return a number whose angle is the mean step of phase from one frequency to the next."""
    return np.asarray((sweeps[..., 1:] * sweeps[..., :-1].conj()).sum(-1))


def _far_above_standard(recording: Recording, purpose: Purpose) -> list[Origin]:
    """Find unnamed traces that have the level of a reflection, and not the standard's delay."""
    if purpose.series or not (standard := purpose.standard):
        return []
    high = recording.levels > max(standard.levels.max() * 10**2.5, AS_A_REFLECTION)
    if high.any() and recording.sweeps.shape[-1] > 1:
        usual = standard.by_sweep(_phase_step).ravel()[standard.levels.argmax()]
        high &= np.abs(np.angle(recording.by_sweep(_phase_step) * usual.conj(), deg=True)) > 10
    return [each for each in recording.origins_of(high) if not each.name]


def _compared(recording: Recording, purpose: Purpose) -> list[Origin]:
    """Return the origins of all the sweeps whose levels are compared with each other."""
    both = filter(None, (purpose.standard, recording))
    return [origin for each in both for origin in each.origins_of(each.swept)]


def _uncorrected(recording: Recording, purpose: Purpose) -> list[Origin]:
    origins = _compared(recording, purpose)
    return [e for e in origins if e.corrected is False] if any(e.corrected for e in origins) else []


def _mag_both_ways(recording: Recording, purpose: Purpose) -> list[Origin]:
    origins = [each for each in _compared(recording, purpose) if each.level_unit == ANALYZERS_MAG]
    return origins if len({each.format for each in origins}) > 1 else []


def _absolute(recording: Recording, purpose: Purpose) -> list[Origin]:
    origins = _compared(recording, purpose)
    absolute = [each for each in origins if each.level_unit not in _RATIOS]
    are_gains = purpose.standard and origins[-1].level_unit.startswith("dbi")
    return absolute if len(absolute) < len(origins) or are_gains else []


_SUSPICIONS: dict[Callable[[Recording, Purpose], list[Origin]], Finding] = {
    _like_losses: warning(
        "levels-like-losses",
        "every level is above +15 dB. If these are losses, change their sign",
        *EVERYTHING,
    ),
    _joins_differ: warning(
        "join-differs",
        "a frequency is repeated, as where segments join, but its two readings differ. The first "
        "was used",
        *EVERYTHING,
    ),
    _named_reflection: warning(
        "reflection-parameter",
        "{0.name} is a reflection, and a range measures a transmission. Unless the program saved "
        "that under this name, change the `parameter`",
        *EVERYTHING,
    ),
    _titled_reflection: warning(
        "reflection-in-header",
        "the header speaks of {0.titled_reflection}, a reflection, and the level is as high as "
        "one. Check that this is the transmission",
        *EVERYTHING,
    ),
    _ports_alike: warning(
        "ports-like-reflection",
        "both ports read the same, above −30 dB, as a reflection such as S11 would. Check that "
        "these are the transmission",
        *EVERYTHING,
    ),
    _far_above_standard: warning(
        "level-like-reflection",
        "the level is more than 25 dB above the standard's. Unless the antenna has that much more "
        "gain, this is a reflection such as S11",
        *EVERYTHING,
    ),
    _uncorrected: warning(
        "correction-mixed",
        "the analyzer's correction was off here, and on for other sweeps. The cables are then in "
        "some sweeps and not in others, so the gains are wrong. Sweep again, with it on for all "
        "or off for all",
        *EVERYTHING,
    ),
    _mag_both_ways: warning(
        "magnitude-unit-mixed",
        "a title such as `S21 Mag` was taken as linear in some files, and as dB in others. Put the "
        "unit in it",
        *EVERYTHING,
    ),
    _absolute: warning(
        "absolute-levels",
        "the levels are absolute, as in dBm or dBi. Unless they are on the same scale as the other "
        "sweeps, the gains are wrong. Levels that are gains already need `calibration: none`",
        GAIN,
    ),
}
"""Each test returns the suspected origins. In the words, {0} is the first of them."""


def suspicions(recording: Recording, purpose: Purpose) -> Iterator[Finding]:
    for test, finding in _SUSPICIONS.items():
        if origins := test(recording, purpose):
            yield replace(finding, message=finding.message.format(*origins)).about(
                files_text(origins)
            )


def readers_findings(recording: Recording, _: Purpose) -> Iterator[Finding]:
    """Yield what the files' readers found, once for all the files that share it."""
    shared = defaultdict(list)
    for origin in recording.origins_of(recording.swept):
        for each in origin.findings:
            shared[each].append(origin)
    return (each.about(files_text(origins)) for each, origins in shared.items())
