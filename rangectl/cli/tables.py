"""Summaries, forecasts and listings, as text."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from rangectl.cli.terminal import say
from rangectl.clock import duration_text, local_time
from rangectl.config.units import frequency_text, size_text
from rangectl.reduction.sentences import decimals, flags_text, gate_text, uncertainty_text

if TYPE_CHECKING:
    from rangectl.jobs.calibrations import FiledCalibration
    from rangectl.jobs.check import Forecast
    from rangectl.jobs.summary import Summary

_FIGURES = {
    "signal_to_noise_db": "signal-to-noise {} dB",
    "condition": "condition {}",
    "residual_db": "residual {} dB",
    "repeatability_db": "repeatability {} dB",
    "drift_db": "drift {} dB",
    "change_db": "change {} dB",
}


def _number(value: Any, places: int = 2) -> str:
    return "-" if value is None else f"{float(value):.{places}f}"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Columns with nothing in them are left out."""
    columns = [each for each in zip(header, *rows, strict=True) if set(each[1:]) - {"", "-"}]
    widths = [max(map(len, each)) for each in columns]
    for number, row in enumerate(zip(*columns, strict=True)):
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        say(line.rstrip(), None if number else "bold")


def _key_row(row: dict[str, Any]) -> list[str]:
    def within(name: str, spread: str) -> str:
        if row.get(spread) is None or row.get(name) is None:
            return _number(row.get(name))
        places = decimals(float(row[spread]))
        return f"{_number(row[name], places)} ±{_number(row[spread], places)}"

    low, high = row.get("axial_ratio_low_db"), row.get("axial_ratio_high_db")
    places = 2 if low is None or high is None else decimals((float(high) - float(low)) / 2)
    interval = "" if low is None else f" ({_number(low, places)} to {_number(high, places)})"
    return [
        row["antenna"],
        frequency_text(row["frequency_hz"]),
        _number(row["axial_ratio_db"], places) + interval,
        within("tilt_deg", "tilt_uncertainty_deg"),
        row["sense"] or "-",
        within("gain_dbi", "gain_uncertainty_db"),
        " ".join(row["flags"]),
    ]


def _show_results(found: dict[str, Any]) -> None:
    if rows := found.get("key_results"):
        last = rows[-1]
        angles = [
            f"{n} {last[f'{n}_deg']:g}°"
            for n in ("azimuth", "elevation", "roll")
            if last[f"{n}_deg"]
        ]
        say(f"\nAt {', '.join(angles)}:" if angles else "\nOn boresight:")
        header = [
            "antenna",
            "frequency",
            "axial ratio, dB",
            "tilt, °",
            "sense",
            "gain, dBi",
            "flags",
        ]
        _table(header, map(_key_row, rows))
        say("")
    if found.get("result_count"):
        say(uncertainty_text(found))
        say(flags_text(found))


def _show_pedigree(found: dict[str, Any]) -> None:
    if c := found.get("calibration"):
        parts = [c["verdict"], *[f"standard {c.get('standard')}"] * ("standard" in c)]
        if c.get("planned_repeats", 1) > 1:
            parts.append(f"{c['repeats']} of {c['planned_repeats']} repeats")
        parts += [
            form.format(_number(c[k], 1)) for k, form in _FIGURES.items() if c.get(k) is not None
        ]
        say(f"Calibration: {', '.join(parts)}" + f"; from {c['source']}" * bool(c["source"]))
    if gate := found.get("gate"):
        say(f"Gate: {gate_text(gate)}")
    if drift := found.get("reference_drift"):
        error, gain = _number(drift["polarization_error_db"], 1), _number(drift["gain_db"])
        say(f"Drift at the reference: polarization error {error} dB, gain {gain} dB, at worst")


def show_check(name: str, passed: bool, message: str) -> None:
    say(f"{'PASS' if passed else 'FAIL'} {name}: {message}", "green" if passed else "bold red")


def show_summary(summary: "Summary") -> None:
    if summary.run is None:
        before = f"{summary.plan}: skipped: " * (summary.state == "skipped")
        say(before + summary.reason, "red", stderr=True)
        return
    found, done, total = summary.findings, summary.positions_done, summary.positions_total
    marks = [
        f"{summary.state}, {done:,} of {total:,} positions",
        *["PARTIAL results"] * bool(found.get("partial")),
        *[f"{summary.faults} retries after faults"] * bool(summary.faults),
        *["SIMULATED"] * summary.simulated,
    ]
    say(f"{summary.run.name}: {', '.join(marks)}", "bold")
    _show_results(found)
    _show_pedigree(found)
    for note in found.get("notes", ()):
        say(f"Note: {note}", "yellow")
    checks = found.get("checks", ())
    for check in checks:
        show_check(check["name"], check["passed"], check["message"])
    for label in ("run", "results", "log", "report"):
        if path := getattr(summary, label):
            say(f"{label.capitalize() + ':':9}{path}")
    told = any(each["message"] in summary.reason for each in checks)
    if summary.reason and not told:
        lead = "Waiting for a person" if summary.state == "waiting" else summary.state.capitalize()
        say(f"{lead}: {summary.reason}".replace("Stopped: stopped", "Stopped"), "bold yellow")
    for danger in summary.unsafe:
        say(f"NOT CONFIRMED SAFE, go and look: {danger}", "bold white on red")
    if summary.resume_command:
        say(f"To go on: {summary.resume_command}", "bold")
    if summary.state == "waiting":
        say("Add --yes if what is asked for is already done; with no terminal, you must.")


def show_forecast(forecast: "Forecast") -> None:
    say(f"{forecast.plan} can be run{', on a simulated range' * forecast.simulated}.", "bold")
    say(f"Sweep: {forecast.sweep}")
    for number, step in enumerate(forecast.steps, 1):
        say(f"{number:3}. {step}")
    for note in forecast.notes:
        say(f"Note: {note}", "yellow")
    say(f"Time: {duration_text(forecast.duration_s)}, not counting mounts")
    say(f"Disk: {size_text(forecast.disk_bytes)}, with results")


def show_library(filed: Sequence["FiledCalibration"]) -> None:
    if not filed:
        say("The library is empty.")
    figures = ("repeats", "signal_to_noise_db", "drift_db", "change_db")
    _table(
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
                ("accepted" if each.accepted else "rejected") + ", simulated" * each.simulated,
                each.standard,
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
