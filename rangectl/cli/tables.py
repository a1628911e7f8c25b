"""Summaries, forecasts and the library of calibrations, as text."""

import itertools
import math
from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING

from rangectl.cli.figure_tables import pattern_text
from rangectl.cli.terminal import say, show_table, was_told
from rangectl.limits.worst import margin_of, margin_order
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
_WIDTH, _PASS_LINES = 80, 3
_EXPECTED_FLAGS = ("sense_unresolved", "tilt_unresolved")
"""Any linear or circular antenna has one of these, so they alone get no line."""
_TRENDS = {"S/N, dB": "signal_to_noise_db", "drift, dB": "drift_db", "change, dB": "change_db"}


def show_findings(findings: Iterable[Finding]) -> None:
    """Print findings, without the notes and warnings that this command has already shown."""
    for each in (
        each for each in findings if each.is_check or not was_told(each.code, each.message)
    ):
        say(each.line, _SEVERITIES.get(each.severity, "yellow"))


def _show_checks(checks: Sequence[Finding]) -> None:
    """Print the checks. Those that passed are summed up, unless they take only a few lines."""
    passed = [each for each in checks if each.passed]
    if len(passed) < 2 or sum(math.ceil(len(e.line) / _WIDTH) for e in passed) <= _PASS_LINES:
        show_findings(passed)
    else:
        text = f"PASS {len(passed)} checks"
        if known := [each for each in passed if margin_of(each) is not None]:
            least = min(known, key=margin_order)
            text += f"; least margin {sentences.margin_text(least.margin, least.unit)}"
            text += f" ({least.name})"
        if bare := sum(each.interval == "missing" for each in passed):
            text += f"; {bare} judged on the value, with no interval"
        say(text, STYLES["pass"])
    show_findings(each for each in checks if not each.passed)


def _calibration_text(used: CalibrationOutcome, *, in_full: bool) -> str:
    tiles = (each for each in sentences.calibration_tiles(used) if each.value != sentences.UNKNOWN)
    figures = [f"{each.label.lower()} {each.value}" for each in tiles] if in_full else []
    is_told = was_told("calibration-reused")
    source = None if is_told or not used.source else f"from {PurePath(used.source).name}"
    parts = [used.verdict, used.standard and f"standard {used.standard}", source, *figures]
    return ", ".join(filter(None, parts))


def _show_key_results(outcome: Outcome) -> None:
    """Print each antenna's results at the ends and the middle of the band."""
    chosen = []
    for _, group in itertools.groupby(outcome.key_results, lambda each: each.antenna):
        own = list(group)
        chosen += [own[at] for at in sorted({0, len(own) // 2, len(own) - 1})]
    rows = sentences.key_table(chosen, outcome.findings)
    position = chosen[-1].position()
    say(f"At {position_text(position)}:" if any(position.values()) else "On boresight:")
    texts = [{key: f"{c.text} {c.remark}".strip() for key, c in row.items()} for row in rows]
    for row, own_texts in zip(rows, texts, strict=True):
        empty = {key: cell for key, cell in row.items() if cell.text == sentences.EMPTY}
        own_texts |= dict.fromkeys(empty, sentences.EMPTY)
        reasons = dict.fromkeys(cell.remark for cell in empty.values())
        own_texts["flags"] = " ".join([own_texts.get("flags", ""), *reasons]).strip()
    show_table(texts)


def _show_outcome(outcome: Outcome) -> None:
    if outcome.key_results:
        _show_key_results(outcome)
    if outcome.figures and (text := pattern_text(outcome.figures)):
        say(text)
    if outcome.result_count:
        say("")
        say(sentences.intervals_text(outcome))
    if any(count for name, count in outcome.flags.items() if name not in _EXPECTED_FLAGS):
        say(sentences.flags_text(outcome))
    if used := outcome.calibration:
        say(f"Calibration: {_calibration_text(used, in_full=not outcome.has_scan)}")
    for label, text in sentences.method_facts(outcome.model_copy(update={"passes": None})):
        say(f"{label}: {text}")
    show_findings(outcome.notes)
    _show_checks(outcome.checks)
    if text := sentences.rule_text(outcome):
        say(text)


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
    folder = summary.run.parent
    paths = (summary.run, summary.results, summary.log, summary.report)
    where = f" in {folder}" if folder.parts else ""
    say(f"Files{where}: {', '.join(each.name for each in paths if each)}")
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
        if moving_s < stepped_s or not is_stepped:
            time += f" (or {duration_text(other_s)} {way})"
    if forecast.duration_s:
        say(f"Time: {time}, not counting mounts")
    say(f"Disk: {size_text(forecast.disk_bytes)}, with results")


def _library_row(filed: "FiledCalibration") -> dict[str, str]:
    trends = {heading: filed.figures.get(key) for heading, key in _TRENDS.items()}
    verdict = "out of date" if filed.disproved_by else "accepted" if filed.accepted else "rejected"
    return {
        "taken": local_time(filed.time_s)[:16],
        "age": duration_text(filed.age_s),
        "verdict": verdict + ", simulated" * filed.simulated,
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
    for filed in [each for each in library if each.disproved_by][:1]:
        say(f"{filed.path.name} is out of date: {filed.disproved_by}", "yellow")
