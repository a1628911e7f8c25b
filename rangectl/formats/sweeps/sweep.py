"""One trace of a file as a sweep: in rising frequency, with a record of where it came from."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rangectl.formats.sweeps.band import Band
from rangectl.formats.sweeps.traces import (
    Block,
    Form,
    FormatPlace,
    Trace,
    is_reflection,
    reverse_of,
)
from rangectl.model.units import LEAST_HZ, MOST_HZ, frequency_text
from rangectl.plan.sweep import MAX_POINTS
from rangectl.polarization.ellipse import Complex, Real, decibels, power
from rangectl.system.errors import InputError

_FILLER_POWER, _FILLER_POWER_OF_ONE_POINT = 1e-15, 2e-20
"""An analyzer writes −200 dB, or zero, for a parameter that it did not measure."""
_SAME_READING = 0.03
_OFF = ("off", "none", "no", "false", "0", "raw", "uncorrected", "disabled")
_CORRECTION = re.compile(
    r"\b(?:correction|cal(?:ibration)?)(?: stat(?:e|us))?\b[ \t:=,;\"]*(on|yes|true|enabled|"
    rf"{'|'.join(_OFF)}|1)(?![\w:/-]|\.\d)"
)
_LISTED_CORRECTIONS = re.compile(r"(?m)correction|^![ \t]*s\d\d\((?:off|on|full|response|enh)")
_UNITS = {"hz": "Hz", "khz": "kHz", "mhz": "MHz", "ghz": "GHz", "": "Hz"}


class Extent(NamedTuple):
    """Of a trace's two columns, as they were written."""

    low: float
    high: float
    second_low: float
    second_high: float
    points: int

    @classmethod
    def of(cls, trace: Trace, rows: NDArray[np.intp]) -> Self:
        first = trace.first[rows]
        second = np.zeros(1) if trace.second is None else trace.second[rows]
        second = np.radians(second) if trace.was_radians else second
        return cls(first.min(), first.max(), second.min(), second.max(), first.size)

    @classmethod
    def over(cls, extents: Sequence[Self]) -> Self:
        low, high, second_low, second_high, points = zip(*extents, strict=True)
        return cls(min(low), max(high), min(second_low), max(second_high), sum(points))


@dataclass(frozen=True, slots=True)
class Origin:
    """What a file says of a sweep, and what was seen in it."""

    path: Path
    name: str
    """Of the trace."""
    variables: tuple[str, ...]
    """What tells it from the other sweeps of its file."""
    layout: str
    """For `check`."""
    form: Form
    format_line: int
    format_place: FormatPlace
    extent: Extent
    has_phase: bool
    was_radians: bool
    level_unit: str
    corrected: bool | None
    """Whether the analyzer's own correction was on, where the file says."""
    reverse_power: float
    """The mean, of the other direction's parameter. Zero where that holds no signal."""
    join_step: float
    """The largest difference between two readings of one frequency."""
    doubts: tuple[str, ...]
    titled_reflection: str
    """Of a trace that the file does not name: S11, if the text above speaks of that alone."""

    @property
    def identity(self) -> tuple[Path, str, tuple[str, ...]]:
        return self.path, self.name, self.variables


def is_silent(values: Complex) -> NDArray[np.bool]:
    """For each sweep: whether it is zero, or one very low value, at every frequency."""
    is_flat = (values == values[..., :1]).all(-1)
    highest = _FILLER_POWER if values.shape[-1] > 1 else _FILLER_POWER_OF_ONE_POINT
    return np.asarray(is_flat & (power(values[..., 0]) <= highest))


def _varies(values: Complex) -> bool:
    return bool((values != values[0]).any())


def chosen_block(blocks: Sequence[Block], parameter: str, port: str) -> tuple[Block, str]:
    """The one block that has this port's trace, and the trace's name in it."""
    candidates = [
        (each, name) for each in blocks if (name := each.name_for(parameter, port)) is not None
    ]
    if len(candidates) == 1:
        return candidates[0]
    block = candidates[1][0] if candidates else blocks[0]
    if candidates and block.variables != candidates[0][0].variables:
        raise block.refuse(f"holds {len(candidates)} sweeps. {_as_a_whole(block.path)}")
    if candidates:
        raise block.refuse(f"holds {parameter} a second time; save one channel to each file")
    if block.lacking:
        raise block.refuse(block.lacking(parameter))
    advice = "Set the plan's `parameter` to the one that holds the data"
    if all(map(is_reflection, block.traces)):
        advice = "That is a reflection; save the transmission"
    raise block.refuse(
        f"holds no {parameter}, only {', '.join(block.traces) or 'titles'}. {advice}"
    )


def _as_a_whole(path: Path) -> str:
    return f"For all of its positions, write `recorded: {path.name}` in place of the list"


def read_sweep(block: Block, name: str, band: Band) -> tuple[Complex, Origin]:
    """The trace at the band's frequencies."""
    trace = block.traces[name]()
    every = trace.values()
    rows, join_step = _rising(block, every)
    rows = rows[band.choose(block.frequency_hz[rows], block.path)]
    require_numbers(block, name, trace, every, rows)
    values = every[rows]
    reverse_power = _reverse_power(block, name, rows)
    if not _varies(values):
        _require_measured(block, name, values[0], reverse_power, rows)
    return values, origin_of(block, name, trace, rows, reverse_power, join_step)


def origin_of(
    block: Block,
    name: str,
    trace: Trace,
    rows: NDArray[np.intp],
    reverse_power: float = 0.0,
    join_step: float = 0.0,
) -> Origin:
    what = trace.columns or name or "its one trace"
    return Origin(
        block.path,
        name,
        tuple(block.variables.values()),
        f"{block.kind}, {what} as {trace.text()}, frequency in {_UNITS[block.frequency_unit]}",
        trace.form,
        block.format_line,
        block.format_place,
        Extent.of(trace, rows),
        trace.second is not None,
        trace.was_radians,
        trace.level_unit,
        _corrected(block.comments, name),
        reverse_power,
        join_step,
        (*block.doubts, *trace.doubts),
        ""
        if name and block.format_place is not FormatPlace.PLAN
        else _only_reflection(block.comments),
    )


def require_frequencies(block: Block) -> None:
    """Solvers begin at 0 Hz, which is no mistake."""
    frequency_hz = block.frequency_hz
    wrong = ~((frequency_hz >= LEAST_HZ) & (frequency_hz <= MOST_HZ)) & (frequency_hz != 0)
    if wrong.any() or not frequency_hz.any():
        raise block.refuse(
            f"the frequency is impossible: {frequency_hz[wrong.argmax()]:g} Hz. Check the unit "
            f"{block.format_place}, and that this is no sweep in time",
            wrong.argmax(),
        )


def require_numbers(
    block: Block, name: str, trace: Trace, values: Complex, rows: NDArray[np.intp]
) -> None:
    if (wrong := ~(np.abs(values[rows]) < 1e30)).any():
        raise block.refuse(f"{name or 'the reading'} is not a number", rows[wrong].min())
    if trace.form is Form.MA and (wrong := trace.first[rows] < 0).any():
        message = f"a magnitude is negative; check the format {block.format_place}"
        raise block.refuse(message, rows[wrong].min())


def joins(frequency_hz: Real) -> NDArray[np.bool]:
    """For each but the first of rising frequencies: whether it repeats the one before, as where
    two segments meet. Those come singly, with other frequencies on both sides."""
    repeats = np.diff(frequency_hz) == 0
    padded = np.r_[True, repeats, True]
    single = repeats & ~padded[:-2] & ~padded[2:]
    return np.asarray(single & (np.count_nonzero(repeats) <= max(1, len(repeats) / 3)))


def _rising(block: Block, values: Complex) -> tuple[NDArray[np.intp], float]:
    """The rows to use, with the first of two at one frequency. Also how far apart those are."""
    require_frequencies(block)
    frequency_hz = block.frequency_hz
    if len(frequency_hz) > MAX_POINTS:
        raise block.refuse(f"has more frequencies than the limit of {MAX_POINTS:,}")
    rows = np.argsort(frequency_hz, kind="stable")
    rows = rows[frequency_hz[rows] > 0]
    repeats = np.diff(frequency_hz[rows]) == 0
    if not repeats.any():
        return rows, 0.0
    with np.errstate(invalid="ignore"):
        steps = np.abs(np.diff(values[rows]))
    same = steps <= _SAME_READING * np.abs(values[rows[1:]])
    wrong = repeats & ~(joins(frequency_hz[rows]) | same)
    if wrong.any() or repeats.all():
        raise block.refuse(
            _repeated(block, rows, wrong.argmax(), repeats), rows[wrong.argmax() + 1]
        )
    return rows[np.r_[True, ~repeats]], float(np.nan_to_num(steps[repeats]).max())


def _repeated(block: Block, rows: NDArray[np.intp], at: np.intp, repeats: NDArray[np.bool]) -> str:
    if block.has_positions:
        return f"this table holds many sweeps. {_as_a_whole(block.path)}"
    if repeats.all() and len(rows) > 2:
        return (
            f"every row is at {frequency_text(block.frequency_hz[rows[0]])}, so this is a CW sweep "
            "in time. Save a frequency sweep, or one point; or, if a spreadsheet rounded the "
            "frequencies, all their digits"
        )
    return (
        f"this frequency is also on line {block.lines[rows[at]]}, and no two segments join here. "
        "Keep one sweep to a file; or, if a spreadsheet rounded the frequencies, save all their "
        "digits"
    )


def _other(block: Block, name: str | None, rows: NDArray[np.intp]) -> Complex | None:
    """A trace that the plan does not use. A flaw in it is no reason to refuse the file."""
    if name is not None and name in block.traces:
        with contextlib.suppress(InputError):
            values = block.traces[name]().values()[rows]
            return values if (np.abs(values) < 1e30).all() else None
    return None


def _reverse_power(block: Block, name: str, rows: NDArray[np.intp]) -> float:
    """Zero where the other direction holds a filler. In dB, one of zeros reads as 1."""
    if (reverse := _other(block, reverse_of(name), rows)) is None:
        return 0.0
    if not _varies(reverse) and (
        reverse[0] == 1 or _fills_a_reflection(block, name, reverse[0], rows)
    ):
        return 0.0
    return float(power(reverse).mean())


def _require_measured(
    block: Block, name: str, value: complex, reverse_power: float, rows: NDArray[np.intp]
) -> None:
    """For a trace with one value throughout. A computed one may be so; the other traces tell."""
    own_power = abs(value) ** 2
    is_filler = own_power <= _FILLER_POWER or value == 1
    # A computed null has no phase, and an analyzer's filler has one, such as 45°.
    has_phase_of_filler = (
        own_power <= _FILLER_POWER and abs(value.imag) > abs(value.real) / 100 and len(rows) > 1
    )
    if reverse_power > max(_FILLER_POWER, 0 if is_filler else 100 * own_power):
        advice = f"The signal is in {reverse_of(name)}. {other_way_advice(name)}"
    elif has_phase_of_filler or (
        own_power > _FILLER_POWER and _fills_a_reflection(block, name, value, rows)
    ):
        advice = "Save the transmission, and name it in the plan's `parameter`"
    else:
        return
    raise block.refuse(f"{filler_text(name, value)}, so it was not measured. {advice}")


def _fills_a_reflection(block: Block, name: str, value: complex, rows: NDArray[np.intp]) -> bool:
    others = (
        _other(block, each, rows) for each in block.traces if each != name and is_reflection(each)
    )
    return any(each is not None and (each == value).all() for each in others)


def other_way_advice(name: str) -> str:
    return (
        "All of a plan's sweeps must run one way. If only some run this way, take those again; if "
        f"all do, write `parameter: {reverse_of(name)}` in the plan"
    )


def filler_text(name: str, value: complex) -> str:
    level = (
        f"{decibels(abs(value) ** 2):.0f} dB at every frequency"
        if abs(value) > 1e-150
        else "all zeros"
    )
    return f"{name or 'the trace'} is {level}"


def _only_reflection(comments: str) -> str:
    names = {
        f"S{each}"
        for each in re.findall(r"(?:(?<![a-z])|re|im|db|mag|ang)s([1-4][1-4])(?!\d)", comments)
    }
    return min(names) if names and all(map(is_reflection, names)) else ""


def _corrected(comments: str, name: str) -> bool | None:
    """From `!Correction: S21(Off)`, `S21:SOLT2(ON)`, `! CORRECTION ON` and the like."""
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
