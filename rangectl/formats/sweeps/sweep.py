"""One trace of a file as a sweep: in rising frequency, with a record of where it came from."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rangectl.formats.sweeps.frequency_grid import FrequencyGrid
from rangectl.formats.sweeps.traces import (
    FormatPlace,
    NumberFormat,
    SavedTrace,
    TraceSet,
    is_reflection,
    reverse_of,
)
from rangectl.model.arrays import Indices, Mask
from rangectl.model.findings import Finding
from rangectl.model.units import LEAST_HZ, MOST_HZ, frequency_text
from rangectl.model.words import and_more
from rangectl.plan.sweep import MAX_POINTS
from rangectl.polarization.ellipse import Complex, Real, decibels, power
from rangectl.system.errors import InputError

_FILLER_POWER, _FILLER_POWER_OF_ONE_POINT = 1e-15, 2e-20
"""An analyzer writes −200 dB, or zero, for a parameter that it did not measure."""
_SAME_READING, _LARGEST = 0.03, 1e30
_OFF = ("off", "none", "no", "false", "0", "raw", "uncorrected", "disabled")
_CORRECTION = re.compile(
    r"\b(?:correction|cal(?:ibration)?)(?: stat(?:e|us))?\b[ \t:=,;\"]*(on|yes|true|enabled|"
    rf"{'|'.join(_OFF)}|1)(?![\w:/-]|\.\d)"
)
_LISTED_CORRECTIONS = re.compile(r"(?m)correction|^![ \t]*s\d\d\((?:off|on|full|response|enh)")
_S_PARAMETER = re.compile(r"(?:(?<![a-z])|re|im|db|mag|ang)s([1-4][1-4])(?!\d)")
_MEASURED = re.compile(r"measurements?\s*:[\s!<>]*(s[1-9][1-9])\b")
_SIMULATED = re.compile(r"(?s)^! rangectl raw sweep.*\n! simulated\b")
_AS_A_WHOLE = "If they are of many positions, write `recorded: {.name}` in place of the list"


class Extent(NamedTuple):
    """These are the extremes of a trace's two columns, as they were written."""

    low: float
    high: float
    second_low: float
    second_high: float
    points: int


@dataclass(frozen=True, slots=True)
class Origin:
    """An origin holds what a file says of a sweep, and what was seen in it."""

    path: Path
    name: str
    identity: tuple[object, ...]
    """Two sweeps share this only if they are one trace of one file."""
    layout: str
    """This says how it was read, for `check`."""
    format: NumberFormat
    format_line: int
    format_place: FormatPlace
    extent: Extent
    has_phase: bool
    was_radians: bool
    level_unit: str
    corrected: bool | None
    """This tells whether the analyzer's own correction was on, where the file says."""
    titled_reflection: str
    """This is S11 or the like, if the trace has no name and the text above speaks only of that."""
    measured: str
    """Where the trace has no name, the header may say outright that this was measured."""
    is_simulated: bool
    """The file is an export of sweeps on rangectl's simulated range."""
    phase_jumps: bool
    """The second column changes by more than 3 from one row to the next, as radians that wrap."""
    findings: tuple[Finding, ...]
    reverse_power: float
    """This is the mean power of the other direction, or zero where that holds no signal."""
    join_step: float
    """This is the largest difference between two readings of one frequency."""


def is_silent(values: Complex) -> Mask:
    """Tell for each sweep whether it is zero, or one very low value, at every frequency."""
    highest = _FILLER_POWER if values.shape[-1] > 1 else _FILLER_POWER_OF_ONE_POINT
    return np.asarray((values == values[..., :1]).all(-1) & (power(values[..., 0]) <= highest))


def choose_trace(sets: Sequence[TraceSet], parameter: str, port: str) -> tuple[TraceSet, str]:
    """Return the one set that has this port's trace, and the trace's name in it."""
    found = [(each, name) for each in sets if (name := each.name_for(parameter, port)) is not None]
    if len(found) == 1:
        return found[0]
    own = found[1][0] if found else sets[0]
    if found:
        advice = f"Save one to each file. {_AS_A_WHOLE.format(own.path)}"
        raise own.refuse(f"holds {len(found)} sweeps of {parameter}. {advice}")
    advice = "That is a reflection; save the transmission, and name it in the plan's `parameter`"
    if others := [each for each in own.traces if not is_reflection(each)]:
        like = f"`parameter: {'S21' if 'S21' in others else others[0]}`"
        advice = f"Name the one with the data, as in {like}. A file counts its own ports from 1"
    raise own.refuse(f"holds no {parameter}, only {and_more(own.traces, 9) or 'titles'}. {advice}")


def read_sweep(traces: TraceSet, name: str, grid: FrequencyGrid) -> tuple[Complex, Origin]:
    """Return a trace at the grid's frequencies."""
    trace = traces.traces[name]()
    every = trace.values()
    rows, join_step = _rising(traces, every)
    rows = rows[grid.choose(traces.frequency_hz[rows], traces.path)]
    values, reverse_power = every[rows], _reverse_power(traces, name, rows)
    origin = checked_origin(traces, name, trace, values, rows, reverse_power, join_step)
    if (values == values[0]).all():
        _require_measured(traces, name, values[0], reverse_power, rows)
    return values, origin


def checked_origin(
    traces: TraceSet,
    name: str,
    trace: SavedTrace,
    values: Complex,
    rows: Indices,
    reverse_power: float = 0.0,
    join_step: float = 0.0,
) -> Origin:
    """Refuse impossible `values`, which are those of a trace's `rows`, and return their origin."""
    first, second = trace.first[rows], np.zeros(1) if trace.second is None else trace.second[rows]
    if (wrong := ~(np.abs(values) < _LARGEST)).any():
        raise traces.refuse(f"{name or 'the reading'} is not a number", rows[wrong].min())
    if trace.format is NumberFormat.MA and first.min() < 0:
        why = f"a magnitude is negative; check the format {traces.format_place}"
        raise traces.refuse(why, rows[first < 0].min())
    second = np.radians(second) if trace.was_radians else second
    unit = (traces.frequency_unit or "hz").upper().replace("Z", "z").replace("K", "k")
    phase = "and radians" if trace.was_radians else "and degrees"
    phase = "alone" if trace.second is None else phase
    what = f"{trace.columns or name or 'its one trace'} as {trace.format.text(phase)}"
    is_unnamed = not name or traces.format_place is FormatPlace.PLAN
    titled = _S_PARAMETER.findall(traces.comments) if is_unnamed else []
    measured = _MEASURED.search(traces.comments) if titled else None
    return Origin(
        traces.path,
        name,
        (
            _file_identity(traces.path),
            traces.sheet,
            trace.columns,
            name,
            *traces.variables.values(),
        ),
        f"{traces.kind}, {what}, frequency in {unit}",
        trace.format,
        traces.format_line,
        traces.format_place,
        Extent(first.min(), first.max(), second.min(), second.max(), len(rows)),
        trace.second is not None,
        trace.was_radians,
        trace.level_unit,
        _corrected(traces.comments, name) if traces.comments else None,
        f"S{titled[0]}" if titled and all(each[0] == each[1] for each in titled) else "",
        measured[1].upper() if measured else "",
        bool(_SIMULATED.match(traces.comments)),
        bool((np.abs(np.diff(second)) > 3).any()),
        (*traces.findings, *trace.findings),
        reverse_power,
        join_step,
    )


def _file_identity(path: Path) -> object:
    """Return what all the names of one file share. Some network drives number no files."""
    with contextlib.suppress(OSError):
        if (status := path.stat()).st_ino:
            return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
    return path.resolve()


def require_frequencies(traces: TraceSet) -> None:
    """Refuse an impossible frequency. Solvers begin at 0 Hz, which is no mistake."""
    frequency_hz = traces.frequency_hz
    wrong = ~((frequency_hz >= LEAST_HZ) & (frequency_hz <= MOST_HZ)) & (frequency_hz != 0)
    if wrong.any() or not frequency_hz.any():
        why = f"the frequency is impossible: {frequency_hz[wrong.argmax()]:g} Hz"
        advice = f"Check the unit {traces.format_place}, and that this is no sweep in time"
        raise traces.refuse(f"{why}. {advice}", wrong.argmax())


def joins(frequency_hz: Real) -> Mask:
    """Tell for each step whether it is the single repeat where two segments meet."""
    repeats = np.diff(frequency_hz) == 0
    padded = np.r_[True, repeats, True]
    single = repeats & ~padded[:-2] & ~padded[2:]
    return np.asarray(single & (np.count_nonzero(repeats) <= max(1, len(repeats) / 3)))


def _rising(traces: TraceSet, values: Complex) -> tuple[Indices, float]:
    """Return the rows to use, with the first of two at one frequency, and how far those differ."""
    require_frequencies(traces)
    frequency_hz = traces.frequency_hz
    if len(frequency_hz) > MAX_POINTS:
        raise traces.refuse(f"has more frequencies than the limit of {MAX_POINTS:,}")
    rows = np.argsort(frequency_hz, kind="stable")
    rows = rows[frequency_hz[rows] > 0]
    if not (repeats := np.diff(frequency_hz[rows]) == 0).any():
        return rows, 0.0
    with np.errstate(invalid="ignore"):
        steps = np.abs(np.diff(values[rows]))
    same = steps <= _SAME_READING * np.abs(values[rows[1:]])
    wrong = repeats & ~(joins(frequency_hz[rows]) | same)
    if not (wrong.any() or repeats.all()):
        return rows[np.r_[True, ~repeats]], float(np.nan_to_num(steps[repeats]).max())
    earlier, row = rows[wrong.argmax() :][:2]
    why = f"this frequency is also on line {traces.lines[earlier]}, and no two segments join here"
    advice = "Save one frequency sweep to a file, with every digit of its frequencies"
    if traces.has_positions:
        why, advice = "this table holds many sweeps", _AS_A_WHOLE.format(traces.path)
    elif repeats.all() and len(rows) > 2:
        why = f"every row is at {frequency_text(frequency_hz[row])}, as in a CW sweep in time"
    raise traces.refuse(f"{why}. {advice}", row)


def _other(traces: TraceSet, name: str | None, rows: Indices) -> Complex | None:
    """Return a trace that the plan does not use. A flaw in it is no reason to refuse the file."""
    if name and name in traces.traces:
        with contextlib.suppress(InputError):
            values = traces.traces[name]().values()[rows]
            return values if (np.abs(values) < _LARGEST).all() else None
    return None


def _fills_a_reflection(traces: TraceSet, name: str, value: complex, rows: Indices) -> bool:
    names = (each for each in traces.traces if each != name and is_reflection(each))
    return any(np.all(_other(traces, each, rows) == value) for each in names)


def _reverse_power(traces: TraceSet, name: str, rows: Indices) -> float:
    """Return the other direction's mean power, or zero for a filler. Zeros in dB read as 1."""
    if (reverse := _other(traces, reverse_of(name), rows)) is None:
        return 0.0
    is_flat = (reverse == reverse[0]).all()
    is_filler = is_flat and (reverse[0] == 1 or _fills_a_reflection(traces, name, reverse[0], rows))
    return 0.0 if is_filler else float(power(reverse).mean())


def _require_measured(
    traces: TraceSet, name: str, value: complex, reverse_power: float, rows: Indices
) -> None:
    """Refuse a constant trace that is a filler. A computed one may be constant too."""
    is_low = abs(value) ** 2 <= _FILLER_POWER
    # A computed null has no phase, and an analyzer's filler has one, such as 45°.
    has_phase = abs(value.imag) > abs(value.real) / 100 and len(rows) > 1
    if reverse_power > (_FILLER_POWER if is_low or value == 1 else 100 * abs(value) ** 2):
        advice = f"The signal is in {reverse_of(name)}. {other_way_advice(name)}"
    elif has_phase if is_low else _fills_a_reflection(traces, name, value, rows):
        advice = "Save the transmission, and name it in the plan's `parameter`"
    else:
        return
    raise traces.refuse(f"{filler_text(name, value)}, so it was not measured. {advice}")


def other_way_advice(name: str) -> str:
    return (
        "All of a plan's sweeps must run one way. If only some run this way, take those again; if "
        f"all do, write `parameter: {reverse_of(name)}` in the plan"
    )


def filler_text(name: str, value: complex) -> str:
    if abs(value) < 1e-150:
        return f"{name or 'the trace'} is all zeros"
    return f"{name or 'the trace'} is {decibels(abs(value) ** 2):.0f} dB at every frequency"


def _corrected(comments: str, name: str) -> bool | None:
    """Read the state from `!Correction: S21(Off)`, `S21:SOLT2(ON)` or `! CORRECTION ON`."""
    if states := dict(re.findall(r"\b(s\d\d):\w+\((on|off|--)\)", comments)):
        return bool(states.get(name.lower(), max(states.values())) == "on")
    if re.search(r"(?m)^![ \t]*correction[ \t,;]*$", comments):
        return False
    if listed := _LISTED_CORRECTIONS.search(comments):
        states = dict(re.findall(r"\b(s\d\d)\(([^)\n]+)", comments[listed.start() :]))
        sent = [state for each, state in states.items() if not is_reflection(each.upper())]
        if state := states.get(name.lower(), next(iter(sent), "")).strip():
            return state.split()[0] not in _OFF
    match = _CORRECTION.search(comments)
    return match[1] not in _OFF if match else None
