"""All that a report or the live view shows of a run: its text as HTML, and its figures' data."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rangectl.clock import local_time
from rangectl.reduction import sentences
from rangectl.reduction.findings import key_results
from rangectl.report import calibration, headline, pedigree
from rangectl.report.antenna import antenna
from rangectl.report.band import three_antenna_band
from rangectl.report.packing import Json, middle
from rangectl.report.page import render
from rangectl.storage import hdf
from rangectl.storage.results import Flag, Results
from rangectl.storage.run import Run


@dataclass(frozen=True)
class Content:
    title: str
    html: str
    figures: Json


def _title(run: Run) -> str:
    if run.plan.measurement:
        return run.plan.measurement.aut.name
    if run.plan.three_antenna:
        return "Three antennas: " + ", ".join(run.plan.three_antenna.names())
    return "Probe calibration"


def _figures(run: Run, results: Results, thinned: list[str]) -> Json:
    trio, config = results.patterns.get("three_antenna"), run.plan.three_antenna
    return {
        "trio": three_antenna_band(trio, config, thinned) if trio and config else None,
        "calibration": calibration.calibration_figures(run, results, thinned),
        "reference": calibration.reference_charts(results, thinned),
        "flags": {str(each.name).replace("_", " "): int(each) for each in Flag},
        "simulated": run.is_simulated(),
        "partial": not run.is_finished(),
    }


def content(run: Run, results: Results, cautions: Sequence[str] = ()) -> Content:
    findings, thinned = results.findings, list[str]()
    found, config = results.patterns.get("measurement"), run.plan.measurement
    aut = antenna(found, config, thinned) if found and config else None
    figures = _figures(run, results, thinned) | {"aut": aut and aut.figures}
    if shown := (aut and aut.figures["band"]) or figures["trio"] or figures["calibration"]:
        figures["frequency_hz"] = shown["frequency_hz"]
        figures["middle"] = middle(np.array(shown["frequency_hz"]))
    rows = [headline.key_row(each) for each in findings["key_results"]]
    of_trio = 0
    if trio := results.patterns.get("three_antenna"):
        # The findings list the three antennas first, and the one under test may be among them.
        of_trio = 3 * len(key_results(trio, 0))
    events = pedigree.events(run, thinned)
    html = render(
        "content.html",
        title=_title(run),
        file_name=Path(run.name()).name,
        begun=local_time(run.created_s),
        verdict=headline.verdict(run, findings),
        unsafe=[each for each in events[-4:] if each["kind"] == "unsafe"],
        checks=headline.checks(findings),
        notes=[*cautions, *findings["notes"]],
        aut=aut,
        aut_rows=rows[of_trio:],
        trio_rows=rows[:of_trio],
        trio_tiles=headline.trio_tiles(rows[:of_trio]),
        uncertainty=sentences.uncertainty_text(findings),
        flags=sentences.flags_text(findings),
        calibration_tiles=list(calibration.tiles(findings.get("calibration", {}))),
        figures=figures,
        pedigree=pedigree.tables(run, findings),
        events=events,
        thinned=list(dict.fromkeys(thinned)),
        conventions=hdf.CONVENTIONS,
    )
    return Content(f"{_title(run)} · {Path(run.name()).name}", html, figures)
