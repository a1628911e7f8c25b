"""All that a report or the live view shows of a run: its text as HTML, and its figures' data."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rangectl.analysis.key_results import key_results
from rangectl.limits.verdict import with_limits
from rangectl.model.assumptions import Assumption
from rangectl.model.field import Field
from rangectl.model.flags import Flag
from rangectl.model.gaps import frequency_gaps
from rangectl.results import sentences
from rangectl.storage import hdf
from rangectl.storage.results import Results
from rangectl.storage.run import Run
from rangectl.system.clock import local_time
from rangectl.views import calibration, headline, provenance
from rangectl.views.antenna import antenna
from rangectl.views.band import three_antenna_band
from rangectl.views.delays import delay_figure
from rangectl.views.packing import Json, gap_ends, middle
from rangectl.views.page import render


@dataclass(frozen=True)
class Content:
    title: str
    html: str
    figures: Json


def _title(run: Run) -> str:
    if run.plan.measurement:
        return " · ".join(filter(None, [run.plan.measurement.aut.name, run.serial]))
    if run.plan.three_antenna:
        return "Three antennas: " + ", ".join(run.plan.three_antenna.names())
    return "Probe calibration"


def page_marks(assumed: Sequence[Assumption], *, simulated: bool, partial: bool) -> Json:
    """What every chart of a page is marked with."""
    return {
        "flags": {str(each.name).replace("_", " "): int(each) for each in Flag},
        "simulated": simulated,
        "partial": partial,
        "assumed": [each.label for each in assumed[:1]],
    }


def _figures(run: Run, results: Results, thinned: list[str]) -> Json:
    three, config = results.three_antennas, run.plan.three_antenna
    frequency_hz = next(iter(run.stages.values())).frequency_hz
    assumed = results.measurement.assumed if results.measurement else results.findings.assumed
    return {
        "three_antenna": three_antenna_band(three, config, thinned) if three and config else None,
        "calibration": calibration.calibration_figures(run, results, thinned),
        "reference": calibration.reference_charts(results, thinned),
        "delays": delay_figure(results),
        "gaps_hz": gap_ends(frequency_hz, frequency_gaps(frequency_hz)),
    } | page_marks(assumed, simulated=run.is_simulated(), partial=not run.is_finished())


def key_rows(far_field: Field | None) -> list[headline.KeyRow]:
    return [] if far_field is None else [headline.key_row(each) for each in key_results(far_field)]


def content(run: Run, results: Results, cautions: Sequence[str] = ()) -> Content:
    findings, thinned = results.findings, list[str]()
    run = with_limits(run, findings.judged_again)
    scan, config = results.measurement, run.plan.measurement
    aut = antenna(scan, config, thinned) if scan and config else None
    figures = _figures(run, results, thinned) | {"aut": aut and aut.figures}
    if shown := (aut and aut.figures["band"]) or figures["three_antenna"] or figures["calibration"]:
        figures["frequency_hz"] = shown["frequency_hz"]
        figures["middle"] = middle(np.array(shown["frequency_hz"]))
    three_rows = [key_rows(each) for each in results.three_antennas]
    notes = findings.notes
    if aut and aut.notes:  # The report has looked at more frequencies than the summary.
        notes = [each for each in notes if each != findings.efficiency_note] + aut.notes
    events = provenance.events(run, thinned)
    html = render(
        "content.html",
        title=_title(run),
        file_name=Path(run.name()).name,
        begun=local_time(run.created_s),
        labels=sentences.labels_text(run.serial, run.operator),
        judged_again=bool(findings.judged_again),
        assumed=[each.label for each in findings.assumed],
        verdict=headline.verdict(run, findings),
        unsafe=[each for each in events[-4:] if each["kind"] == "unsafe"],
        checks=headline.checks(findings),
        notes=[*cautions, *notes],
        aut=aut,
        aut_rows=key_rows(scan),
        three_antenna_rows=[row for rows in three_rows for row in rows],
        three_antenna_tiles=[
            headline.three_antenna_tile(rows, has_polarization=each.has_polarization)
            for each, rows in zip(results.three_antennas, three_rows, strict=True)
        ],
        uncertainty=sentences.uncertainty_text(findings),
        flags=sentences.flags_text(findings),
        calibration_tiles=list(calibration.tiles(findings.calibration)),
        figures=figures,
        provenance=provenance.tables(run, findings),
        events=events,
        thinned=list(dict.fromkeys(thinned)),
        conventions=hdf.CONVENTIONS,
    )
    return Content(f"{_title(run)} · {Path(run.name()).name}", html, figures)
