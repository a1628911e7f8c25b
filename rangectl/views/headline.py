"""What comes first in a report: the verdict, the checks and the table of key results."""

import math
from dataclasses import dataclass

from rangectl.model.findings import Finding, Severity
from rangectl.model.flags import Flag
from rangectl.model.units import frequency_text
from rangectl.model.verdict import Verdict
from rangectl.results.sentences import decimals
from rangectl.storage.outcome import KeyResult, Outcome
from rangectl.storage.run import Run
from rangectl.views.wording import UNKNOWN, number, place

_TONES = {Severity.FAILED: "fail", Severity.UNDECIDED: "open", Severity.PASSED: "pass"}
UNFINISHED = {"running": "Running", "waiting": "Waiting for a person", "stopped": "Stopped"}


@dataclass(frozen=True)
class Tile:
    """One key figure."""

    label: str
    value: str
    remark: str = ""


@dataclass(frozen=True)
class Headline:
    tone: str
    """pass, fail, open or plain."""
    word: str
    detail: str


@dataclass(frozen=True)
class Cell:
    """A value in words, with its interval or a remark."""

    text: str
    remark: str = ""
    is_number: bool = False

    def with_unit(self, unit: str) -> str:
        return self.text + unit if self.is_number else self.text


@dataclass(frozen=True)
class KeyRow:
    antenna: str
    place: str
    frequency: str
    axial_ratio: Cell
    tilt: Cell
    sense: str
    gain: Cell
    flags: str


def checks(outcome: Outcome) -> list[tuple[str, Finding]]:
    """Return each check with its tone, failures first."""
    ordered = sorted(outcome.checks, key=lambda each: list(_TONES).index(each.severity))
    return [(_TONES[each.severity], each) for each in ordered]


def verdict(run: Run, outcome: Outcome) -> Headline:
    state, count = run.status.state, len(outcome.checks)
    concluded, failed = outcome.conclude(state).verdict, len(outcome.failures)
    tally = f"{failed} of {count} checks failed." if count > 1 else "The one check failed."
    passed = f"All {count} checks passed." if count > 1 else "The one check passed."
    calibration = outcome.calibration.verdict if outcome.calibration else None
    if state in UNFINISHED:
        done, total = run.progress()
        detail = [f"{done:,} of {total:,} positions are stored, and the results are partial."]
        detail += [tally] * bool(failed) + [run.status.reason[:1].upper() + run.status.reason[1:]]
        return Headline("open", UNFINISHED[state], " ".join(detail).strip())
    if calibration == "rejected" or state == "rejected":
        why = tally if failed else run.status.reason
        return Headline("fail", "Calibration rejected", f"{why} Do not measure with it.")
    unjudged = f" on the antenna. {passed}" if count else ", so nothing was judged."
    accepted = "Calibration accepted" if calibration and not outcome.has_scan else "Pass"
    return {
        Verdict.FAIL: Headline("fail", "Fail", tally),
        Verdict.UNDECIDED: Headline("fail", "Undecided", "Some results are missing."),
        Verdict.PASS: Headline("pass", accepted, passed),
        Verdict.NONE: Headline("plain", "Complete", f"The plan sets no limits{unjudged}"),
    }[concluded]


def _cell(value: float | None, remark: str) -> Cell:
    return Cell(number(value), remark, is_number=value is not None)


def _interval(low: float | None, high: float | None) -> str:
    if low is None or high is None:
        return ""
    places = decimals((high - low) / 2)
    return f"{number(low, places)} to {'unbounded' if math.isinf(high) else number(high, places)}"


def _within(half_width: float | None, unbounded_from: float = math.inf) -> str:
    if half_width is None:
        return ""
    if half_width >= unbounded_from:
        return "unbounded"
    return f"±{number(half_width, decimals(half_width))}"


def key_row(result: KeyResult) -> KeyRow:
    tilt = _cell(result.tilt_deg, _within(result.tilt_uncertainty_deg, 90))
    if result.tilt_deg is None and result.axial_ratio_db is not None:
        tilt = Cell("none", "circular")
    sense = result.sense or UNKNOWN
    if result.sense and Flag.sense_unresolved.name in result.flags:
        sense += " (unresolved)"
    gain = Cell(UNKNOWN)
    if result.gain_dbi is not None:
        gain = _cell(result.gain_dbi, _within(result.gain_uncertainty_db))
    interval = _interval(result.axial_ratio_low_db, result.axial_ratio_high_db)
    return KeyRow(
        antenna=result.antenna,
        place=place(list(result.position().values())),
        frequency=frequency_text(result.frequency_hz),
        axial_ratio=_cell(result.axial_ratio_db, interval),
        tilt=tilt,
        sense=sense,
        gain=gain,
        flags=", ".join(result.flags).replace("_", " "),
    )


def three_antenna_tile(rows: list[KeyRow], *, has_polarization: bool) -> Tile:
    """`rows` are one antenna's, across the band."""
    row = rows[len(rows) // 2]
    gain = row.gain.with_unit(" dBi")
    if not has_polarization:
        return Tile(f"{row.antenna}: gain at {row.frequency}", gain, row.gain.remark)
    return Tile(
        f"{row.antenna}: axial ratio at {row.frequency}",
        row.axial_ratio.with_unit(" dB"),
        f"sense {row.sense}, tilt {row.tilt.with_unit('°')}, gain {gain}",
    )
