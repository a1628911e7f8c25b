"""Summaries, forecasts and the library of calibrations, as text."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rangectl.cli.figure_tables import show_figures
from rangectl.cli.terminal import say, show_table
from rangectl.model.findings import Finding, Severity
from rangectl.model.positions import position_text
from rangectl.results import sentences
from rangectl.results.summary import Summary
from rangectl.storage.outcome import CalibrationOutcome, Outcome
from rangectl.system.clock import duration_text, local_time
from rangectl.system.files import size_text

if TYPE_CHECKING:
    from rangectl.commands.calibrations import FiledCalibration
    from rangectl.commands.check import Forecast

STYLES = {"pass": "bold green", "fail": "bold red", "undecided": "bold yellow"}
_SEVERITIES = {Severity.PASSED: STYLES["pass"], Severity.FAILED: STYLES["fail"]}
_TRENDS = {"S/N, dB": "signal_to_noise_db", "drift, dB": "drift_db", "change, dB": "change_db"}


def show_findings(findings: Iterable[Finding]) -> None:
    for each in findings:
        say(each.line, _SEVERITIES.get(each.severity, "yellow"))


def _calibration_text(used: CalibrationOutcome) -> str:
    if used.verdict == "none":
        return "none; the probe is taken as ideal"
    tiles = (each for each in sentences.calibration_tiles(used) if each.value != sentences.UNKNOWN)
    parts = [used.verdict, used.standard and f"standard {used.standard}"]
    text = ", ".join(filter(None, [*parts, *(f"{e.label.lower()} {e.value}" for e in tiles)]))
    return f"{text}; from {used.source}" if used.source else text


def _show_outcome(outcome: Outcome) -> None:
    if rows := sentences.key_table(outcome.key_results):
        position = outcome.key_results[-1].position()
        say(f"\nAt {position_text(position)}:" if any(position.values()) else "\nOn boresight:")
        show_table([{k: f"{c.text} {c.remark}".strip() for k, c in row.items()} for row in rows])
        say("")
    if outcome.figures:
        say("The pattern:")
        show_figures(outcome.figures)
    if outcome.result_count:
        say("\n".join(sentences.doubts_text(outcome)))
    if outcome.calibration:
        say(f"Calibration: {_calibration_text(outcome.calibration)}")
    for label, text in sentences.method_facts(outcome):
        say(f"{label}: {text}")
    show_findings([*outcome.notes, *outcome.checks])


def show_summary(summary: Summary, how_to_go_on: str = "") -> None:
    """Print how a run stands. Left out, `how_to_go_on` is the command that resumes it."""
    if summary.run:
        _show_run(summary)
    else:
        before = f"{summary.plan}: skipped: " if summary.state == "skipped" else ""
        say(before + summary.reason, "red", stderr=True)
    if how_to_go_on or summary.resume_command:
        say(how_to_go_on or f"To go on: {summary.resume_command}", "bold")
    if summary.state == "waiting":
        say("If you have already done this, add --yes. Without a terminal, --yes is required.")


def _show_run(summary: Summary) -> None:
    assert summary.run
    outcome, state, half_done = summary.outcome, summary.state, summary.positions_half_done
    marks = {
        f"{state}, {summary.positions_done:,} of {summary.positions_total:,} positions": True,
        f"{half_done:,} more read on one port": half_done,
        "PARTIAL results": outcome and outcome.partial,
        f"{summary.faults} retries after faults": summary.faults,
        "SIMULATED": summary.simulated,
    }
    say(f"{summary.run.name}: {', '.join(filter(marks.get, marks))}", "bold")
    if labels := sentences.labels_text(summary.serial, summary.operator):
        say(labels[0].upper() + labels[1:])
    if outcome:
        _show_outcome(outcome)
    say(f"Verdict: {summary.verdict.upper()}", STYLES.get(summary.verdict))
    for label in ("run", "results", "log", "report"):
        if path := getattr(summary, label):
            say(f"{label.capitalize() + ':':9}{path}")
    # A rejected calibration's reason is its failed checks, which stand above.
    is_shown = outcome and outcome.calibration and outcome.calibration.verdict == state
    if summary.reason and not is_shown:
        lead = "Waiting for a person" if state == "waiting" else state.capitalize()
        say(f"{lead}: {summary.reason}".replace("Stopped: stopped", "Stopped"), "bold yellow")
    for danger in summary.unsafe:
        say(f"NOT CONFIRMED SAFE, go and look: {danger}", "bold white on red")


def show_forecast(forecast: "Forecast") -> None:
    say(f"{forecast.plan} can be run{', on a simulated range' * forecast.simulated}.", "bold")
    say(f"Sweep: {forecast.sweep}")
    for line in forecast.inputs:
        say(line[0].upper() + line[1:])
    for number, step in enumerate(forecast.steps, 1):
        say(f"{number:3}. {step}")
    show_findings(forecast.findings)
    time = duration_text(forecast.duration_s)
    if (stepped_s := forecast.stepped_s) and (moving_s := forecast.continuous_s):
        is_stepped = forecast.duration_s == stepped_s
        other_s, way = (moving_s, "in motion") if is_stepped else (stepped_s, "stepped")
        time += f" (or {duration_text(other_s)} {way})"
    say(f"Time: {time}, not counting mounts")
    say(f"Disk: {size_text(forecast.disk_bytes)}, with results")


def _library_row(filed: "FiledCalibration") -> dict[str, str]:
    trends = {heading: filed.figures.get(key) for heading, key in _TRENDS.items()}
    return {
        "taken": local_time(filed.time_s)[:16],
        "age": duration_text(filed.age_s),
        "verdict": ("accepted" if filed.accepted else "rejected") + ", simulated" * filed.simulated,
        "standard": filed.standard + ", co-polar only" * filed.copolar_only,
        "sweep": filed.sweep,
        "repeats": str(filed.figures.get("repeats") or ""),
        **{k: "" if v is None else sentences.number(v, places=1) for k, v in trends.items()},
        "file": str(filed.path),
    }


def show_library(library: Sequence["FiledCalibration"]) -> None:
    if not library:
        say("The library is empty.")
    show_table([_library_row(each) for each in library])
    for filed in (each for each in library if each.reason):
        say(f"{filed.path.name} was rejected: {filed.reason}", "yellow")
