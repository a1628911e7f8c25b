"""Results in words, as both the terminal and the report give them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from rangectl.model.assumptions import Assumption
from rangectl.model.findings import Finding, binding_codes
from rangectl.model.flags import Flag
from rangectl.model.units import frequency_text
from rangectl.model.withholding import spoilt_keys
from rangectl.model.words import amount_text, counted
from rangectl.storage.outcome import CalibrationOutcome, KeyResult, MotionOutcome, Outcome
from rangectl.system.clock import duration_text

UNKNOWN, EMPTY = "unknown", "empty"
"""A value is empty if a finding spoils it."""
_HEADINGS = {
    "axial_ratio_db": "axial ratio, dB",
    "tilt_deg": "tilt, °",
    "sense": "sense",
    "gain_dbi": "gain, dBi",
    "relative_gain_db": "relative gain, dB",
}
INTERVALS = {
    "axial_ratio_db": "axial_ratio_low_db",
    "tilt_deg": "tilt_uncertainty_deg",
    "gain_db": "gain_uncertainty_db",
}
_QUANTITIES = {"axial_ratio_db": "axial ratio", "tilt_deg": "tilt", "gain_db": "gain"}


class Cell(NamedTuple):
    """A cell is a value in words, with its interval or a remark. Only a number has a unit."""

    text: str
    remark: str = ""
    unit: str = ""


class Tile(NamedTuple):
    """A tile is one key figure in words."""

    label: str
    value: str
    remark: str = ""


def number(value: float | str | None, unit: str = "", places: int = 2) -> str:
    """Write a value with its unit. What is not known is never written as a number."""
    if value is None or math.isnan(float(value)):
        return UNKNOWN
    return amount_text(float(value), unit, f"z.{places}f").replace("inf", "∞")


def _places(half_width: float) -> int:
    """Return enough decimals that a small amount does not read as none."""
    return next((places for places in range(2, 5) if not half_width < 10**-places), 5)


def margin_text(margin: float | None, unit: str) -> str:
    if margin is None:
        return ""
    return "+" * (margin >= 0) + number(margin, unit, _places(abs(margin)) if margin else 2)


def labels_text(serial: str, operator: str) -> str:
    labels = (("serial number", serial), ("operator", operator))
    return ", ".join(f"{name} {value}" for name, value in labels if value)


def _within(value: float | None, half_width: float | None, unit: str) -> Cell:
    if value is None or half_width is None:
        return Cell(number(value), "", "" if value is None else unit)
    places, is_unbounded = _places(half_width), half_width >= (90 if unit == "°" else math.inf)
    remark = "(unbounded)" if is_unbounded else f"±{number(half_width, '', places)}"
    return Cell(number(value, "", places), remark, unit)


def _emptied_cells(result: KeyResult, findings: Iterable[Finding]) -> Iterator[tuple[str, Cell]]:
    """Yield each value that is left empty, with the codes of the findings that spoil it."""
    at_hz = result.frequency_hz or 0
    here = [
        each
        for each in findings
        if each.flag in ("", *result.flags)
        and any(low <= at_hz <= high for low, high in each.bands_hz or [(0, math.inf)])
    ]
    for key, heading in _HEADINGS.items():
        # Only the columns that the field has are set. Each field has a sense, if only None.
        has_column = (key if key != "sense" else "tilt_deg") in result.model_fields_set
        codes = binding_codes(each for each in here if key in spoilt_keys(each, None))
        if (
            Flag.spoilt.name in result.flags
            and has_column
            and codes
            and getattr(result, key) is None
        ):
            yield heading, Cell(EMPTY, f"({', '.join(codes)})")


def key_cells(result: KeyResult, findings: Iterable[Finding] = ()) -> dict[str, Cell]:
    """Return one key result's cells by their headings. `findings` say why any are empty."""
    ratio = _within(ratio_db := result.axial_ratio_db, None, " dB")
    low, high = result.axial_ratio_low_db, result.axial_ratio_high_db
    if low is not None and high is not None:
        places = _places((high - low) / 2)
        interval = f"({number(low, '', places)} to {number(high, '', places)})"
        ratio = Cell(number(ratio_db, "", places), interval.replace("∞", "unbounded"), ratio.unit)
    tilt = _within(result.tilt_deg, result.tilt_uncertainty_deg, "°")
    if result.tilt_deg is None and ratio_db is not None:
        tilt = Cell("none", "(circular)")
    is_unresolved = Flag.sense_unresolved.name in result.flags
    emptied = dict(_emptied_cells(result, findings))
    relative_db = None if "gain, dBi" in emptied else result.relative_gain_db
    return {
        "antenna": Cell(result.antenna),
        "frequency": Cell(frequency_text(result.frequency_hz)),
        "axial ratio, dB": ratio,
        "tilt, °": tilt,
        "sense": Cell(result.sense or UNKNOWN, "(unresolved)" * is_unresolved),
        "gain, dBi": _within(result.gain_dbi, result.gain_uncertainty_db, " dBi"),
        "relative gain, dB": _within(relative_db, result.gain_uncertainty_db, " dB"),
        "flags": Cell(", ".join(result.flags).replace("_", " ")),
    } | emptied


def key_table(
    results: Iterable[KeyResult], findings: Sequence[Finding] = ()
) -> list[dict[str, Cell]]:
    """Return a row for each key result, without the columns in which nothing is known."""
    rows = [key_cells(each, findings) for each in results]
    known = {key for row in rows for key, cell in row.items() if cell.text not in ("", UNKNOWN)}
    return [{key: cell for key, cell in row.items() if key in known} for row in rows]


def calibration_tiles(used: CalibrationOutcome | None) -> Iterator[Tile]:
    if used is None or used.repeats is None:
        return
    if used.planned_repeats > 1:
        yield Tile("Good repeats", f"{used.repeats} of {used.planned_repeats}")
    if used.condition is not None and used.method != "copolar":
        yield Tile("Condition number", number(used.condition), "1 is ideal")
    no_noise, few_rolls = "the noise was not measured or stated", "it needs 3 roll angles"
    for label, value_db, remark, why_unknown in (
        ("Signal-to-noise", used.signal_to_noise_db, "the weaker port, at worst", no_noise),
        ("Residual", used.residual_db, "at worst", f"{few_rolls}, or 4 with the ratio method"),
        ("Drift", used.drift_db, "polarization error between repeats, at worst", ""),
        ("Repeatability", used.repeatability_db, "rms error of one repeat, at worst", ""),
        ("Change", used.change_db, "against the last accepted calibration", ""),
    ):
        if remark := why_unknown if value_db is None else remark:
            yield Tile(label, number(value_db, "dB", 1), remark)


def intervals_text(outcome: Outcome, *, in_full: bool = False) -> str:
    """Say what the intervals rest on. In full, also name their largest terms."""
    if not (budget := outcome.uncertainty):
        return "Uncertainty was not worked out, so no result has an interval."
    known = {
        key
        for key, column in INTERVALS.items()
        if any(getattr(row, column) is not None for row in outcome.key_results)
    }
    terms = {key: term for key, term in budget.largest_term.items() if key in known}
    parts = ["Intervals are 95%" if terms else "These results have no interval"]
    if terms and budget.assumed:
        parts.append(f"Assumed: {', '.join(map(' '.join, budget.assumed.items()))}")
    if terms and in_full:
        largest = ", ".join(f"{term} in {_QUANTITIES[key]}" for key, term in terms.items())
        parts.append(f"The largest term is {largest}")
    if budget.not_included and (in_full or Assumption.IDEAL_PROBE not in (outcome.assumed or ())):
        parts.append(f"Not included: {'; '.join(budget.not_included)}")
    return ". ".join(parts) + "."


def flags_text(outcome: Outcome) -> str:
    counts = [f"{name.replace('_', ' ')} {n:,}" for name, n in outcome.flags.items() if n]
    return f"Flags on {outcome.result_count:,} results: {', '.join(counts) or 'none'}."


def doubts_text(outcome: Outcome) -> list[str]:
    """Return a sentence on the results' uncertainty, and one on their flags."""
    return [intervals_text(outcome, in_full=True), flags_text(outcome)]


def rule_text(outcome: Outcome) -> str:
    """Return what stands beside a verdict: the decision rule, and what was overruled."""
    rule = [f"Decision rule: {outcome.decision}"] if outcome.decision else []
    overruled = [f"Overruled: {', '.join(outcome.overruled)}"] if outcome.overruled else []
    return ". ".join([*rule, *overruled])


def _motion_text(motion: MotionOutcome) -> str:
    if motion.lag_s is None or motion.lag_uncertainty_s is None:
        return "no row; every position was stepped"
    text = f"{counted(motion.rows, 'row')} of {motion.axis} at {motion.speed_deg_per_s:.3g}°/s"
    if motion.stepped_positions:
        text += f", with {motion.stepped_positions:,} of the positions stepped"
    lag = f"{motion.lag_s * 1e3:z.0f} ± {motion.lag_uncertainty_s * 1e3:.0f} ms"
    known = f"±{motion.angle_uncertainty_deg:.2g}°"
    return f"{text}; the readings lag by {lag}, and angles are known to {known}"


def method_facts(outcome: Outcome) -> Iterator[tuple[str, str]]:
    """Yield a label and words for each thing that says how the results were made."""
    if gate := outcome.gate:
        yield "Gate", f"{gate.span_s * 1e9:.4g} ns wide, at {gate.center_s * 1e9:.4g} ns"
    if drift := outcome.reference_drift:
        text = f"gain {number(drift.gain_db, 'dB')}, at worst"
        if drift.polarization_error_db is not None:
            text = f"polarization error {number(drift.polarization_error_db, 'dB', 1)}, {text}"
        yield "Drift at the reference", text
    if outcome.motion:
        yield "In motion", _motion_text(outcome.motion)
    if far := outcome.far_field:
        text, waves = "resampled", f"from spherical waves to degree {far.degree}"
        if far.distance_m:
            probe = "a dipole" if far.probe == "dipole" else PurePath(far.probe or "").name
            text = f"transformed from {far.distance_m:g} m, with the probe as {probe},"
        yield "Far field", f"{text} in steps of {far.step_deg:g}°, {waves}"
    if passes := outcome.passes:
        text, apart = "not measured: it takes two returns to a `reference`", passes.longest_gap_s
        if passes.phase_drift_deg is not None and passes.gain_drift_db is not None:
            text = f"{passes.phase_drift_deg:.2f}° and {passes.gain_drift_db:.3f} dB, at worst"
        yield "Ports A and B", f"up to {duration_text(apart)} apart; drift between them {text}"


def log_lines(outcome: Outcome, *, simulated: bool) -> Iterator[str]:
    """Yield what a run's log keeps of its results. The terminal gives only a part of it."""
    yield from ["these results are SIMULATED"] * simulated
    yield from doubts_text(outcome) if outcome.result_count else ()
    facts = [(each.label, each.value) for each in calibration_tiles(outcome.calibration)]
    yield from (f"{label}: {text}" for label, text in (*facts, *method_facts(outcome)))
    yield from (f"{each.line} [{each.code}]" for each in outcome.findings)
    yield from filter(None, [rule_text(outcome)])


def unit_remarks(row: dict[str, Any]) -> list[str]:
    """Return what sets a run apart from the others of its batch, from its row of the table."""
    marks = (key.replace("_", " ") for key in ("superseded", "partial", "judged_again") if row[key])
    codes = (
        f"{key.replace('_', ' ')} {e}" for key in ("overruled", "emptied_by") for e in row[key]
    )
    return [*marks, *codes]
