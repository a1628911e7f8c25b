"""What comes first in a report: the verdict, the checks and the table of key results."""

from dataclasses import dataclass

from rangectl.config.fields import AXES
from rangectl.config.units import frequency_text
from rangectl.reduction.sentences import decimals
from rangectl.report.packing import Json
from rangectl.report.wording import UNKNOWN, number, place
from rangectl.storage.run import Run

UNFINISHED = {"running": "Running", "waiting": "Waiting for a person", "stopped": "Stopped"}


@dataclass(frozen=True)
class Tile:
    """One key figure."""

    label: str
    value: str
    remark: str = ""


@dataclass(frozen=True)
class Verdict:
    tone: str
    """pass, fail, open or plain."""
    word: str
    detail: str


def checks(findings: Json) -> list[Json]:
    """Failures first. In a partial run a check that only lacks results is open, not failed."""

    def outcome(check: Json) -> str:
        undecided = findings["partial"] and check["undecided"]
        return "pass" if check["passed"] else "open" if undecided else "fail"

    found = [each | {"outcome": outcome(each)} for each in findings["checks"]]
    return sorted(found, key=lambda each: ("fail", "open", "pass").index(each["outcome"]))


def verdict(run: Run, findings: Json) -> Verdict:
    state, outcomes = run.status.state, [each["outcome"] for each in checks(findings)]
    count, failed = len(outcomes), outcomes.count("fail")
    tally = f"{failed} of {count} checks failed." if count > 1 else "The one check failed."
    calibration = findings.get("calibration", {}).get("verdict")
    if state in UNFINISHED:
        done, total = run.progress()
        detail = [f"{done:,} of {total:,} positions are stored, and the results are partial."]
        detail += [tally] * bool(failed) + [run.status.reason[:1].upper() + run.status.reason[1:]]
        return Verdict("open", UNFINISHED[state], " ".join(detail).strip())
    if calibration == "rejected" or state == "rejected":
        detail = [tally if failed else run.status.reason, "Do not measure with it."]
        return Verdict("fail", "Calibration rejected", " ".join(detail))
    if count > outcomes.count("pass"):
        return Verdict("fail", "Fail", tally if failed else "Some results are missing.")
    if not count:
        return Verdict("plain", "Complete", "The plan sets no limits, so nothing was judged.")
    passed = f"All {count} checks passed." if count > 1 else "The one check passed."
    if config := run.plan.measurement:
        if not (config.limits or config.aut.expect):
            return Verdict("plain", "Complete", f"The plan sets no limits on the antenna. {passed}")
    elif calibration:
        return Verdict("pass", "Calibration accepted", passed)
    return Verdict("pass", "Pass", passed)


def _interval(row: Json) -> str:
    low, high = row.get("axial_ratio_low_db"), row.get("axial_ratio_high_db")
    if low is None or high is None:
        return ""
    places = decimals((float(high) - float(low)) / 2)
    return f"{number(low, places)} to {'unbounded' if high == 'inf' else number(high, places)}"


def _within(row: Json, name: str) -> str:
    spread = row.get(name)
    unbounded = spread == "inf" or (name == "tilt_uncertainty_deg" and (spread or 0) >= 90)
    if spread is None:
        return ""
    return "unbounded" if unbounded else f"±{number(spread, decimals(spread))}"


def key_row(row: Json) -> Json:
    """One row of the findings' key results, in words. Numbers come with their intervals."""
    circular = row["tilt_deg"] is None and row["axial_ratio_db"] is not None
    doubt = " (unresolved)" * ("sense_unresolved" in row["flags"])
    return {
        "antenna": row["antenna"],
        "place": place([row[f"{name}_deg"] for name in AXES]),
        "frequency": frequency_text(row["frequency_hz"]),
        "axial_ratio": (number(row["axial_ratio_db"]), _interval(row)),
        "tilt": ("none", "circular")
        if circular
        else (number(row["tilt_deg"]), _within(row, "tilt_uncertainty_deg")),
        "sense": row["sense"] + doubt if row["sense"] else UNKNOWN,
        "gain": (number(row["gain_dbi"]), _within(row, "gain_uncertainty_db"))
        if "gain_dbi" in row
        else (UNKNOWN, ""),
        "flags": ", ".join(row["flags"]).replace("_", " "),
    }


def trio_tiles(rows: list[Json]) -> list[Tile]:
    """`rows` are from `key_row`: each antenna in turn, across the band."""
    count = len(rows) // 3
    return [
        Tile(
            f"{row['antenna']}: axial ratio at {row['frequency']}",
            _with_unit(row["axial_ratio"][0], " dB"),
            f"sense {row['sense']}, tilt {_with_unit(row['tilt'][0], '°')}, "
            f"gain {_with_unit(row['gain'][0], ' dBi')}",
        )
        for row in (rows[count // 2 :: count] if count else [])
    ]


def _with_unit(value: str, unit: str) -> str:
    return value if value in (UNKNOWN, "none") else value + unit
