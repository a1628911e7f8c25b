"""All that a report or the live view shows of a run: its text as HTML, and its figures' data."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rangectl.analysis.key_results import key_results
from rangectl.model.assumptions import Assumption
from rangectl.model.field import Field
from rangectl.model.figures import Figures
from rangectl.model.findings import Finding
from rangectl.model.flags import DOUBTFUL, Flag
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
        "doubtful": int(DOUBTFUL | Flag.ports_alike),
        "simulated": simulated,
        "partial": partial,
        "assumed": [each.label for each in assumed[:1]],
    }


def _figures(run: Run, results: Results, thinned: list[str]) -> Json:
    three, config = results.three_antennas, run.plan.three_antenna
    frequency_hz = next(iter(run.stages.values())).frequency_hz
    assumed = results.measurement.assumed if results.measurement else results.outcome.assumed
    return {
        "three_antenna": three_antenna_band(three, config, thinned) if three and config else None,
        "calibration": calibration.calibration_figures(run, results, thinned),
        "reference": calibration.reference_charts(results, thinned),
        "delays": delay_figure(results),
        "gaps_hz": gap_ends(frequency_hz, frequency_gaps(frequency_hz)),
    } | page_marks(assumed, simulated=run.is_simulated(), partial=not run.is_finished())


def key_rows(far_field: Field | None) -> list[headline.KeyRow]:
    return [] if far_field is None else [headline.key_row(each) for each in key_results(far_field)]


def content(run: Run, results: Results, stored: Figures, more: Sequence[Finding] = ()) -> Content:
    outcome, thinned = results.outcome, list[str]()
    scan, config = results.measurement, run.plan.measurement
    aut = antenna(scan, config, stored, thinned) if scan and config else None
    figures = _figures(run, results, thinned) | {"aut": aut and aut.figures}
    if shown := (aut and aut.figures["band"]) or figures["three_antenna"] or figures["calibration"]:
        figures["frequency_hz"] = shown["frequency_hz"]
        figures["middle"] = middle(np.array(shown["frequency_hz"]))
    three_rows = [key_rows(each) for each in results.three_antennas]
    events = provenance.events(run, thinned)
    html = render(
        "content.html",
        title=_title(run),
        file_name=Path(run.name()).name,
        begun=local_time(run.created_s),
        labels=sentences.labels_text(run.serial, run.operator),
        judged_again=bool(outcome.judged_again),
        assumed=[each.label for each in outcome.assumed],
        verdict=headline.verdict(run, outcome),
        unsafe=[each for each in events[-4:] if each["kind"] == "unsafe"],
        checks=headline.checks(outcome),
        notes=[*more, *outcome.notes],
        aut=aut,
        aut_rows=key_rows(scan),
        three_antenna_rows=[row for rows in three_rows for row in rows],
        three_antenna_tiles=[
            headline.three_antenna_tile(rows, has_polarization=each.has_polarization)
            for each, rows in zip(results.three_antennas, three_rows, strict=True)
        ],
        uncertainty=sentences.uncertainty_text(outcome),
        flags=sentences.flags_text(outcome),
        calibration_tiles=list(calibration.tiles(outcome.calibration)),
        figures=figures,
        provenance=provenance.tables(run, outcome),
        events=events,
        thinned=list(dict.fromkeys(thinned)),
        conventions=hdf.CONVENTIONS,
    )
    return Content(f"{_title(run)} · {Path(run.name()).name}", html, figures)
