"""Summaries, forecasts and listings, as text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rangectl.cli.figure_tables import show_figures
from rangectl.cli.terminal import say, show_table
from rangectl.model.positions import position_text
from rangectl.model.units import frequency_text
from rangectl.results.sentences import (
    decimals,
    flags_text,
    gate_text,
    labels_text,
    motion_text,
    passes_text,
    transform_text,
    uncertainty_text,
)
from rangectl.system.clock import duration_text, local_time
from rangectl.system.files import size_text

if TYPE_CHECKING:
    from rangectl.commands.calibrations import FiledCalibration
    from rangectl.commands.check import Forecast
    from rangectl.results.summary import Summary
    from rangectl.storage.outcome import CalibrationOutcome, KeyResult, Outcome

VERDICT_STYLES = {"pass": "bold green", "fail": "bold red", "undecided": "bold yellow"}
ADD_YES = "If you have already done this, add --yes. Without a terminal, --yes is required."


def _number(value: Any, places: int = 2) -> str:
    return "-" if value is None else f"{float(value):.{places}f}"


def _within(value: float | None, half_width: float | None) -> str:
    if value is None or half_width is None:
        return _number(value)
    places = decimals(half_width)
    return f"{_number(value, places)} ±{_number(half_width, places)}"


def _key_row(row: "KeyResult") -> list[str]:
    low, high = row.axial_ratio_low_db, row.axial_ratio_high_db
    places = 2 if low is None or high is None else decimals((high - low) / 2)
    interval = "" if low is None else f" ({_number(low, places)} to {_number(high, places)})"
    return [
        row.antenna,
        frequency_text(row.frequency_hz),
        _number(row.axial_ratio_db, places) + interval,
        _within(row.tilt_deg, row.tilt_uncertainty_deg),
        row.sense or "-",
        _within(row.gain_dbi, row.gain_uncertainty_db),
        _within(row.relative_gain_db, row.gain_uncertainty_db),
        " ".join(row.flags),
    ]


def _show_results(outcome: "Outcome") -> None:
    if rows := outcome.key_results:
        position = rows[-1].position()
        say(f"\nAt {position_text(position)}:" if any(position.values()) else "\nOn boresight:")
        header = [
            "antenna",
            "frequency",
            "axial ratio, dB",
            "tilt, °",
            "sense",
            "gain, dBi",
            "relative gain, dB",
            "flags",
        ]
        show_table(header, map(_key_row, rows))
        say("")
    if outcome.figures:
        say("The pattern:")
        show_figures(outcome.figures)
        say("")
    if outcome.result_count:
        say(uncertainty_text(outcome))
        say(flags_text(outcome))


def _calibration_text(used: "CalibrationOutcome") -> str:
    if used.verdict == "none":
        return "none; the probe is taken as ideal"
    parts: list[str] = [used.verdict]
    if used.standard:
        parts.append(f"standard {used.standard}")
    if used.planned_repeats > 1:
        parts.append(f"{used.repeats} of {used.planned_repeats} repeats")
    figures = {
        "signal-to-noise {} dB": used.signal_to_noise_db,
        "condition {}": None if used.method == "copolar" else used.condition,
        "residual {} dB": used.residual_db,
        "repeatability {} dB": used.repeatability_db,
        "drift {} dB": used.drift_db,
        "change {} dB": used.change_db,
    }
    parts += [form.format(_number(each, 1)) for form, each in figures.items() if each is not None]
    text = ", ".join(parts)
    return f"{text}; from {used.source}" if used.source else text


def _show_findings(outcome: "Outcome") -> None:
    _show_results(outcome)
    if outcome.calibration:
        say(f"Calibration: {_calibration_text(outcome.calibration)}")
    if outcome.gate:
        say(f"Gate: {gate_text(outcome.gate)}")
    if drift := outcome.reference_drift:
        text = f"gain {_number(drift.gain_db)} dB"
        if drift.polarization_error_db is not None:
            text = f"polarization error {drift.polarization_error_db:.1f} dB, {text}"
        say(f"Drift at the reference: {text}, at worst")
    if outcome.motion:
        say(f"In motion: {motion_text(outcome.motion)}")
    if outcome.far_field:
        say(f"Far field: {transform_text(outcome.far_field)}")
    if outcome.passes:
        say(f"Ports A and B: {passes_text(outcome.passes)}")
    for note in outcome.notes:
        say(f"Note: {note}", "yellow")
    for check in outcome.checks:
        if check.undecided:
            say(f"UNDECIDED {check}", "yellow")
        else:
            show_check(check.name, check.passed, check.message)


def show_check(name: str, passed: bool, message: str) -> None:
    say(f"{'PASS' if passed else 'FAIL'} {name}: {message}", "green" if passed else "bold red")


def show_summary(summary: "Summary", *, hints: bool = True) -> None:
    """The `hints` say how to resume."""
    if summary.run is None:
        before = f"{summary.plan}: skipped: " if summary.state == "skipped" else ""
        say(before + summary.reason, "red", stderr=True)
        return
    outcome, done, total = summary.outcome, summary.positions_done, summary.positions_total
    marks = [f"{summary.state}, {done:,} of {total:,} positions"]
    if summary.positions_half_done:
        marks.append(f"{summary.positions_half_done:,} more read on one port")
    if outcome and outcome.partial:
        marks.append("PARTIAL results")
    if summary.faults:
        marks.append(f"{summary.faults} retries after faults")
    if summary.simulated:
        marks.append("SIMULATED")
    say(f"{summary.run.name}: {', '.join(marks)}", "bold")
    if labels := labels_text(summary.serial, summary.operator):
        say(labels[0].upper() + labels[1:])
    if outcome:
        _show_findings(outcome)
    if outcome and summary.verdict != "none":
        say(f"Verdict: {summary.verdict.upper()}", VERDICT_STYLES[summary.verdict])
    for label in ("run", "results", "log", "report"):
        if path := getattr(summary, label):
            say(f"{label.capitalize() + ':':9}{path}")
    # A rejected calibration's reason is its failed checks, which stand above.
    shown = outcome and outcome.calibration and outcome.calibration.verdict == "rejected"
    if summary.reason and not (shown and summary.state == "rejected"):
        lead = "Waiting for a person" if summary.state == "waiting" else summary.state.capitalize()
        say(f"{lead}: {summary.reason}".replace("Stopped: stopped", "Stopped"), "bold yellow")
    for danger in summary.unsafe:
        say(f"NOT CONFIRMED SAFE, go and look: {danger}", "bold white on red")
    if hints and summary.resume_command:
        say(f"To go on: {summary.resume_command}", "bold")
    if hints and summary.state == "waiting":
        say(ADD_YES)


def show_forecast(forecast: "Forecast") -> None:
    where = ", on a simulated range" if forecast.simulated else ""
    say(f"{forecast.plan} can be run{where}.", "bold")
    say(f"Sweep: {forecast.sweep}")
    for line in forecast.inputs:
        say(line[0].upper() + line[1:])
    for number, step in enumerate(forecast.steps, 1):
        say(f"{number:3}. {step}")
    for note in forecast.notes:
        say(f"Note: {note}", "yellow")
    other = ""
    if forecast.stepped_s and forecast.continuous_s:
        is_stepped = forecast.duration_s == forecast.stepped_s
        way, other_s = (
            ("in motion", forecast.continuous_s) if is_stepped else ("stepped", forecast.stepped_s)
        )
        other = f" (or {duration_text(other_s)} {way})"
    say(f"Time: {duration_text(forecast.duration_s)}{other}, not counting mounts")
    say(f"Disk: {size_text(forecast.disk_bytes)}, with results")


def show_library(filed: Sequence["FiledCalibration"]) -> None:
    if not filed:
        say("The library is empty.")
    figures = ("repeats", "signal_to_noise_db", "drift_db", "change_db")
    show_table(
        [
            "taken",
            "age",
            "verdict",
            "standard",
            "sweep",
            "repeats",
            "S/N, dB",
            "drift, dB",
            "change, dB",
            "file",
        ],
        (
            [
                local_time(each.time_s)[:16],
                duration_text(each.age_s),
                ("accepted" if each.accepted else "rejected")
                + (", simulated" if each.simulated else ""),
                each.standard + (", co-polar only" if each.copolar_only else ""),
                each.sweep,
                *(_number(each.figures.get(key), int(key != "repeats")) for key in figures),
                str(each.path),
            ]
            for each in filed
        ),
    )
    for each in filed:
        if each.reason:
            say(f"{each.path.name} was rejected: {each.reason}", "yellow")
