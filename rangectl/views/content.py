"""The page of a run, for its report and its live view; and that of another program's pattern."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rangectl.analysis.key_results import key_result, key_results
from rangectl.formats.patterns.marks import is_partial
from rangectl.model.field import Field
from rangectl.model.figures import Figures
from rangectl.model.findings import Finding, Severity
from rangectl.model.verdict import Verdict
from rangectl.results import sentences
from rangectl.results.sentences import Tile
from rangectl.storage.outcome import Outcome
from rangectl.storage.results import Results
from rangectl.storage.run import Run
from rangectl.system.clock import local_time
from rangectl.views import calibration, provenance
from rangectl.views.antenna import antenna
from rangectl.views.band import three_antenna_band
from rangectl.views.delays import delay_chart
from rangectl.views.packing import Thinned
from rangectl.views.page import Content, Headline, assemble, slider

UNFINISHED = {"running": "Running", "waiting": "Waiting for a person", "stopped": "Stopped"}
_TONES = {Severity.FAILED: "fail", Severity.UNDECIDED: "open", Severity.PASSED: "pass"}


def _title(run: Run) -> str:
    if run.plan.measurement:
        return " · ".join(filter(None, [run.plan.measurement.aut.name, run.serial]))
    if run.plan.three_antenna:
        return "Three antennas: " + ", ".join(run.plan.three_antenna.names())
    return "Probe calibration"


def _headline(run: Run, outcome: Outcome) -> Headline:
    state, reason, count = run.status.state, run.status.reason, len(outcome.checks)
    verdict, undecided = outcome.conclude(state).verdict, sum(e.undecided for e in outcome.failures)
    failed = len(outcome.failures) - undecided
    tally = f"{failed} of {count} checks failed." if count > 1 else "The one check failed."
    tally += f" {undecided} more undecided." * bool(undecided)
    unsure = f"{undecided} of {count} checks" if count > 1 else "The one check"
    passed = f"All {count} checks passed." if count > 1 else "The one check passed."
    if state in UNFINISHED:
        detail = "{:,} of {:,} positions are stored.".format(*run.progress())
        detail += f" Verdict so far: {verdict}. {reason[:1].upper()}{reason[1:]}"
        return Headline("open", UNFINISHED[state], detail)
    if state == "rejected" or (outcome.calibration and outcome.calibration.verdict == "rejected"):
        why = tally if failed else reason
        return Headline("fail", "Calibration rejected", f"{why} Do not measure with it.")
    unjudged = f" on the antenna. {passed}" if count else ", so nothing was judged."
    accepted = "Calibration accepted" if outcome.calibration and not outcome.has_scan else "Pass"
    return {
        Verdict.FAIL: Headline("fail", "Fail", tally),
        Verdict.UNDECIDED: Headline("fail", "Undecided", f"{unsure} could not be decided."),
        Verdict.PASS: Headline("pass", accepted, passed),
        Verdict.NONE: Headline("plain", "Complete", f"The plan sets no limits{unjudged}"),
    }[verdict]


def _three_antenna_tile(field: Field) -> Tile:
    cells = sentences.key_cells(key_result(field, 0, field.frequencies.mid_band), field.findings)
    text, name = {key: cell.text + cell.unit for key, cell in cells.items()}, field.antenna
    at, gain = text["frequency"], text["gain, dBi"]
    if not field.has_polarization:
        return Tile(f"{name}: gain at {at}", gain, cells["gain, dBi"].remark)
    remark = f"sense {' '.join(cells['sense']).strip()}, tilt {text['tilt, °']}, gain {gain}"
    return Tile(f"{name}: axial ratio at {at}", text["axial ratio, dB"], remark)


def content(run: Run, results: Results, stored: Figures, more: Sequence[Finding] = ()) -> Content:
    """Return a run's page. `more` are findings about the page itself."""
    outcome, thinned, plan = results.outcome, Thinned(), run.plan
    scan = results.measurement and replace(results.measurement, findings=tuple(outcome.findings))
    three = [replace(each, findings=tuple(outcome.findings)) for each in results.three_antennas]
    headline, rule = _headline(run, outcome), sentences.rule_text(outcome)
    aut = antenna(scan, plan.measurement, stored, thinned) if scan and plan.measurement else None
    figures = {
        "aut": aut and aut.figures,
        "three_antenna": three_antenna_band(three, plan.three_antenna, thinned),
        "calibration": calibration.calibration_figures(run, results, thinned),
    }
    band = aut.figures["band"] if aut else figures["three_antenna"] or figures["calibration"]
    every = next(iter(run.stages.values())).frequencies
    used = list(sentences.calibration_tiles(outcome.calibration))
    labels = sentences.labels_text(run.serial, run.operator)
    return assemble(
        "run.html",
        figures
        | {"reference": calibration.reference_charts(results, thinned)}
        | {"delays": delay_chart(results)}
        | (slider(every, band["frequency_hz"]) if band else {}),
        assumed=[*(scan.assumed if scan else ()), *outcome.assumed],
        simulated=run.is_simulated(),
        partial=not run.is_finished(),
        title=_title(run),
        file_name=Path(run.name()).name,
        about=filter(None, [local_time(run.created_s), labels]),
        verdict=headline._replace(detail=f"{headline.detail} {rule}{'.' * bool(rule)}".strip()),
        findings=outcome.findings,
        tiles=aut.tiles if aut else [*map(_three_antenna_tile, three)] or used,
        notes=[*more, *outcome.notes],
        thinned=thinned,
        aut=aut,
        outcome=outcome,
        checks=[(t, c) for kind, t in _TONES.items() for c in outcome.checks if c.severity is kind],
        doubts=sentences.doubts_text(outcome),
        three_antenna_rows=sentences.key_table(
            (r for each in three for r in key_results(each)), outcome.findings
        ),
        calibration_tiles=used,
        provenance=provenance.tables(run, outcome),
        events=provenance.events(run, thinned),
    )


def imported_content(field: Field, stored: Figures, file_name: str) -> Content:
    aut = antenna(field, None, stored, thinned := Thinned())
    return assemble(
        "antenna.html",
        {"aut": aut.figures} | slider(field.frequencies, aut.figures["band"]["frequency_hz"]),
        assumed=field.assumed,
        simulated=field.simulated,
        title=field.antenna,
        file_name=file_name,
        about=["azimuth is the file's θ, and roll is its φ"],
        tiles=aut.tiles,
        notes=field.findings,
        findings=field.findings,
        partial=is_partial(field),
        thinned=thinned,
        aut=aut,
    )
