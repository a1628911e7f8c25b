"""Signs that recorded files are not what the plan takes them for. None of them is certain."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from rangectl.formats.doubts import doubt
from rangectl.formats.sweeps.trace_titles import ANALYZERS_MAG, LINEAR
from rangectl.formats.sweeps.traces import NumberFormat, is_reflection
from rangectl.model.arrays import Mask
from rangectl.model.findings import Finding
from rangectl.model.frequencies import Frequencies
from rangectl.model.units import delay_text
from rangectl.plan.plan import Plan
from rangectl.plan.recorded import parameter_of
from rangectl.polarization.ellipse import Real
from rangectl.recordings.guards import AS_A_REFLECTION, Purpose, are_alike, may_be_reflections
from rangectl.recordings.recording import PORTS, Recording, files_text
from rangectl.system.errors import InputError

_SCALES = dict.fromkeys(("", "db", LINEAR, ANALYZERS_MAG), "a ratio") | {
    "dbic": "dbi",
    "dbµv": "dbuv",
}
"""The levels of these units are on the scale of another."""
_OF_A_REFLECTION_S, _OF_A_RANGE_S = 3e-9, 5e-9
"""A reflection's delay is under the first, and a range adds more than the second."""
_NORMALIZED = 0.9


def odd_readings(recording: Recording, purpose: Purpose) -> Iterator[Finding]:
    heard = recording.origins_of(recording.heard)
    in_db = all(e.format is NumberFormat.DB and e.level_unit in ("", "db") for e in heard)
    if in_db and not purpose.may_be_normalized and all(each.extent.low > 15 for each in heard):
        words = "every level is above +15 dB. If these are losses, change their sign"
        yield doubt("levels-like-losses", words).about(files_text(heard))
    most = 0.1 * np.sqrt(recording.levels.max())
    if which := [each for each in heard if each.join_step > most]:
        words = (
            "a frequency is repeated, as where segments join, but its two readings differ. Take "
            "out the wrong one"
        )
        yield doubt("join-differs", words).about(files_text(which))


def reflections(recording: Recording, purpose: Purpose) -> Iterator[Finding]:
    """Doubt sweeps that may be a reflection, saved in place of the transmission."""
    heard, standard = recording.origins_of(recording.heard), purpose.standard
    if named := [each for each in heard if is_reflection(each.name or each.measured)]:
        advice = "Save the transmission, such as S21, and name it in the plan's `parameter`"
        words = f"{named[0].name or named[0].measured} is a reflection. {advice}"
        code = "reflection-parameter" if named[0].name else "reflection-saved"
        yield doubt(code, words).about(files_text(named))
        return
    suspect = may_be_reflections(recording, standard)
    if suspect.all() and recording.levels.max() < 1 and _are_all_alike(recording, suspect):
        words = (
            "both ports read the same, above −30 dB, as a reflection such as S11 would. Save the "
            "transmission"
        )
        yield doubt("ports-like-reflection", words).about(files_text(heard))
    if standard and not purpose.series:
        high = suspect & (recording.levels > standard.levels.max() * 10**2.5)
        if which := [each for each in recording.origins_of(high) if not each.name]:
            words = (
                "the level is more than 25 dB above the standard's. Unless the antenna has that "
                "much more gain, this is a reflection such as S11. Save the transmission"
            )
            yield doubt("level-like-reflection", words).about(files_text(which))


def short_delays(recordings: Sequence[Recording], frequency_hz: Real) -> Iterator[Finding]:
    """Doubt a strong unnamed trace with hardly any delay, where another shows the range's own."""
    stretches = Frequencies(frequency_hz).even_stretches(5)
    if len(recordings) < 2 or not stretches:
        return
    part = max(stretches, key=lambda each: each.stop - each.start)
    step_hz, found = Frequencies(frequency_hz[part]).step_hz, []
    for own in recordings:
        row, port = np.unravel_index(own.levels.argmax(), own.levels.shape)
        trace, origin = own.sweeps[row, port, part], own.origin(row, port)
        turns = trace[1:] * trace[:-1].conj()
        if turns.imag.any() and abs(turns.sum()) > 0.8 * np.abs(turns).sum():
            delay_s = abs(np.angle(turns.sum())) / (2 * np.pi * step_hz)
            found.append((delay_s, origin, AS_A_REFLECTION < own.levels[row, port] < _NORMALIZED))
    longest_s = max((each[0] for each in found), default=0)
    for delay_s, origin, is_strong in found:
        is_short = delay_s < min(_OF_A_REFLECTION_S, longest_s - _OF_A_RANGE_S)
        if is_strong and is_short and not (origin.name or origin.measured):
            words = (
                f"the delay is only {delay_text(delay_s, 2)}, where the other sweeps have "
                f"{delay_text(longest_s, 2)}, so it may be S11. Save the transmission"
            )
            yield doubt("level-like-reflection", words).about(origin.path.name)


def _are_all_alike(recording: Recording, chosen: Mask) -> bool:
    first = recording.sweeps[*np.argwhere(chosen)[0]]
    return bool(recording.by_sweep(lambda each: are_alike(each, first))[chosen].all())


def headers(recordings: Sequence[Recording], plan: Plan) -> Iterator[Finding]:
    """Doubt unnamed traces whose headers speak of a reflection, or of another `parameter`.

    Some programs write S11 over any trace. That shows where such a trace is weak, or changes.
    """
    titled, is_habit = [], False
    for own in recordings:
        has_title = np.array([bool(e.titled_reflection and not e.measured) for e in own.origins])
        if (chosen := own.heard & has_title[own.origin_at]).any():
            titled += own.origins_of(chosen)
            is_habit |= own.levels[chosen].min() <= AS_A_REFLECTION
            is_habit |= not _are_all_alike(own, chosen)
        for at, port in enumerate(PORTS if "parameter" in plan.model_fields_set else ""):
            name = parameter_of(plan.parameter, port)
            origins = own.origins_of(of_port := own.swept & (np.arange(len(PORTS)) == at))
            # People write S11 for the one trace of any .s1p file.
            is_high = is_reflection(name) and (own.levels[of_port] > AS_A_REFLECTION).all()
            if is_high and (which := [each for each in origins if not each.name]):
                words = f"{name} is a reflection. For a transmission, leave out `parameter`"
                yield doubt("reflection-parameter", words).about(files_text(which))
            elif which := [each for each in origins if each.measured not in ("", name)]:
                words = f"the header says {which[0].measured}, but the plan's `parameter` is {name}"
                yield doubt("title-differs", words).about(files_text(which))
    if titled and not is_habit:
        words = (
            f"the header speaks of {titled[0].titled_reflection}, a reflection, and the level is "
            "as high as one. Save the transmission"
        )
        yield doubt("reflection-in-header", words).about(files_text(titled))


def mixed_scales(recording: Recording, purpose: Purpose) -> Iterator[Finding]:
    """Doubt sweeps whose levels are compared with each other, and may not share a scale."""
    if len({each.is_simulated for each in recording.origins_of(recording.swept)}) > 1:
        which = files_text(each for each in recording.origins if each.is_simulated)
        raise InputError(f"{which}: simulated sweeps cannot stand among real ones; take them out")
    both = filter(None, (purpose.standard, recording))
    origins = [origin for each in both for origin in each.origins_of(each.swept)]
    off = [each for each in origins if each.corrected is False]
    if off and (on := [each for each in origins if each.corrected]):
        words = (
            f"the analyzer's correction was off here, and on for {files_text(on)}. The cables are "
            "then in some sweeps and not in others. Sweep again, with it on for all or off for all"
        )
        yield doubt("correction-mixed", words).about(files_text(off))
    bare = [each for each in origins if each.level_unit == ANALYZERS_MAG]
    if len({each.format for each in bare}) > 1:
        words = (
            "a title such as `S21 Mag` seems to be linear in some files, and dB in others. Put "
            "the unit in it"
        )
        yield doubt("magnitude-unit-mixed", words).about(files_text(bare))
    scales = {_SCALES.get(each.level_unit, each.level_unit) for each in origins}
    has_other_standard = not (purpose.standard or purpose.series or purpose.may_be_normalized)
    if len(scales) > 1 or (scales == {"dbi"} and has_other_standard):
        words = (
            "the levels are absolute, as in dBm or dBi, and on another scale than the sweeps that "
            "they are compared with. Save all alike; levels that are gains already need "
            "`calibration: none`"
        )
        absolute = [each for each in origins if _SCALES.get(each.level_unit) != _SCALES[""]]
        yield doubt("absolute-levels", words).about(files_text(absolute))


def readers_findings(recording: Recording, purpose: Purpose) -> Iterator[Finding]:
    """Yield what the files' readers found, once for all the files that share it."""
    shared = defaultdict(list)
    for origin in recording.origins_of(recording.swept):
        for each in origin.findings:
            if purpose.needs_phase or each.code != "phase-unit":
                shared[each].append(origin)
    return (each.about(files_text(origins)) for each, origins in shared.items())
