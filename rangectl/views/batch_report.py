"""The report of a batch: its units laid over their limits, with yield and spread."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rangectl.analysis.figures.levels import usable
from rangectl.batch.units import Batch, Statistics, UnitRun
from rangectl.limits.curves import Envelope, envelopes
from rangectl.limits.worst import margin_of
from rangectl.model.axes import AXES
from rangectl.model.cuts import principal_cuts
from rangectl.model.field import Field
from rangectl.model.figures import Figures
from rangectl.model.gaps import angle_gaps, frequency_gaps, with_breaks
from rangectl.model.units import frequency_text
from rangectl.plan.measurement import Measurement
from rangectl.polarization.ellipse import Real
from rangectl.results.sentences import margin_text
from rangectl.storage import hdf
from rangectl.system.clock import local_time
from rangectl.views import wording
from rangectl.views.band import LEVEL_UNITS
from rangectl.views.content import Content, page_marks
from rangectl.views.headline import Headline, Tile
from rangectl.views.packing import Json, middle, pack, spread
from rangectl.views.page import render

_MOST_POINTS_IN_A_CHART = 60_000
_MOST_CUTS, _MOST_NAMED = 2, 10


@dataclass(frozen=True, eq=False)
class Curve:
    """One unit's part of one chart."""

    key: Hashable
    """Units share a chart only if this is the same, so each is drawn on its own limit."""
    title: str
    remark: str
    unit: str
    over: str
    places: Real
    values: list[Real]
    check: str = ""
    """Empty for a chart with no limit."""
    bounds: Sequence[tuple[Real, Real]] = ()
    is_thinned: bool = False

    def thinned(self, most: int) -> "Curve":
        """With a break in each gap. Every curve keeps its two extremes."""
        gaps = (frequency_gaps if self.over == "frequency" else angle_gaps)(self.places)
        places, *values = (with_breaks(each, gaps) for each in (self.places, *self.values))
        keep = np.flatnonzero(np.isnan(places)).tolist()
        for each in (v for v in values if not np.isnan(v).all()):
            keep += [int(np.nanargmin(each)), int(np.nanargmax(each))]
        kept = spread(len(places), most, keep)
        is_thinned = self.is_thinned or len(kept) < len(places)
        return replace(
            self, places=places[kept], values=[v[kept] for v in values], is_thinned=is_thinned
        )


def _on_a_limit(found: Envelope) -> Curve:
    wanted = found.requirement
    sides = {"lowest": (wanted.low, found.lowest), "highest": (wanted.high, found.highest)}
    shown = {name: values for name, (bound, values) in sides.items() if bound.stated is not None}
    is_figure = wanted.quantity.is_figure
    among = "the cuts" if is_figure else "the region" if found.over == "frequency" else "the band"
    remarks = [] if found.is_single else [f"the {' and the '.join(shown)} in {among}"]
    if wanted.is_against_peak:
        remarks.append("relative to the co-polar peak")
    return Curve(
        (wanted.name, wanted.limit, wanted.in_dbic, found.over),
        wanted.name,
        "; ".join(remarks),
        wanted.unit,
        found.over,
        found.places,
        list(shown.values())[: 1 if found.is_single else 2],
        wanted.name,
        list(found.bounds()),
    )


def _plain_curves(far_field: Field) -> Iterator[Curve]:
    """What is worth comparing whatever the limits are."""
    ahead, frequency_hz = far_field.boresight(), far_field.frequency_hz
    unit, where = LEVEL_UNITS[far_field.scale], wording.place(far_field.angles_deg[ahead])
    columns = {"axial_ratio_db": ("Axial ratio", "dB"), far_field.scale.column: ("Gain", unit)}
    for column, (title, own_unit) in columns.items():
        if column in far_field.columns:
            values = usable(far_field.read(column, ahead), far_field.read("flags", ahead))
            key = title, own_unit, where
            yield Curve(key, title, where, own_unit, "frequency", frequency_hz, [values])
    at, cuts = middle(frequency_hz), far_field.positions.cuts
    for cut in principal_cuts(cuts, far_field.angles_deg[ahead])[:_MOST_CUTS]:
        found = far_field.gather(("copolar_db", "flags"), cut.rows, np.array([at]))
        values = usable(found["copolar_db"], found["flags"])[:, 0]
        remark, axis = f"{cut.label}; {frequency_text(frequency_hz[at])}", AXES[cut.axis]
        yield Curve((remark, unit), "Co-polar", remark, unit, axis, cut.angle_deg, [values])


def unit_curves(config: Measurement, far_field: Field, figures: Figures, units: int) -> list[Curve]:
    """`units` share the room in a chart."""
    on_limits = map(_on_a_limit, envelopes(config, far_field, figures))
    most = max(_MOST_POINTS_IN_A_CHART // units, 50)
    return [each.thinned(most) for each in (*on_limits, *_plain_curves(far_field))]


def _label(run: UnitRun) -> str:
    return run.serial or Path(run.file).name


def _charts(batch: Batch, curves: Mapping[UnitRun, list[Curve]]) -> list[Json]:
    charts: dict[Hashable, Json] = {}
    for run in batch.counted:
        checks = run.limit_checks()
        for curve in curves[run]:
            about = {key: getattr(curve, key) for key in ("title", "remark", "unit", "over")}
            bounds = [[pack(each) for each in bound] for bound in curve.bounds]
            chart = charts.setdefault(curve.key, about | {"bounds": bounds, "curves": []})
            check = checks.get(curve.check)
            fails = check in run.outcome.failures if check else run.verdict == "fail"
            own = {"name": _label(run), "fails": fails}
            chart["curves"] += [own | {"x": pack(curve.places), "y": pack(v)} for v in curve.values]
    return list(charts.values())


def _listed(runs: Sequence[UnitRun]) -> str:
    labels = list(dict.fromkeys(map(_label, runs)))
    more = f", and {len(labels) - _MOST_NAMED:,} more" if len(labels) > _MOST_NAMED else ""
    return ", ".join(labels[:_MOST_NAMED]) + more


def _headline(batch: Batch) -> Headline:
    counts = batch.yield_()
    if counts.failed:
        failed = _listed([each for each in batch.counted if each.outcome.failures])
        return Headline("fail", f"{counts.failed:,} of {counts.units:,} failed", failed)
    if counts.passed == counts.units:
        return Headline("pass", f"{counts.passed:,} of {counts.units:,} passed", "")
    detail = f"{counts.units - counts.passed:,} have no limits, or are unfinished."
    if not counts.passed:
        return Headline("plain", "No verdict", detail)
    return Headline("open", f"{counts.passed:,} of {counts.units:,} passed", detail)


def _tiles(batch: Batch) -> Iterator[Tile]:
    counts = batch.yield_()
    yield Tile("Units", f"{counts.units:,}", f"in {len(batch.runs):,} runs")
    if counts.percent is not None and counts.first_time_percent is not None:
        yield Tile(
            "Yield", f"{counts.percent:.1f}%", f"{counts.passed:,} of {counts.judged:,} judged"
        )
        first = f"{counts.passed_first_time:,} passed when first measured"
        yield Tile("First-pass yield", f"{counts.first_time_percent:.1f}%", first)
    if worst := batch.worst():
        run, check = worst
        yield Tile(
            "Worst margin", _margin(check.margin, check.unit), f"{_label(run)}, {check.name}"
        )


def _margin(margin: float | None, unit: str) -> str:
    return margin_text(margin, unit).replace("-", "−")


def _spread_row(found: Statistics) -> list[str]:
    """`unit` is written once, in the name."""
    scale, unit = {"Hz": (1e-6, "MHz"), "m": (1e3, "mm")}.get(found.unit, (1, found.unit))
    figures = (found.least, found.mean, found.most, found.deviation)
    cells = ["" if np.isnan(each) else wording.number(each * scale) for each in figures]
    failed = [] if found.failed is None else [f"{found.failed:,}"]
    return [", ".join(filter(None, [found.name, unit])), *cells, *failed]


def _unit_rows(batch: Batch, names: Sequence[str]) -> Iterator[Json]:
    for run in batch.runs:
        checks, cells = run.limit_checks(), []
        for check in map(checks.get, names):
            fails = check in run.outcome.failures
            word = "fail" if fails else "pass" if check and check.passed else ""
            text = _margin(margin_of(check), check.unit) if check else ""
            cells.append({"text": text or word, "fails": fails, "about": check and check.message})
        remarks = {
            "superseded": batch.is_superseded(run),
            "unfinished": run.outcome.partial,
            "judged again": run.outcome.judged_again,
        }
        yield {
            "label": _label(run),
            "file": Path(run.file).name,
            "verdict": run.verdict,
            "superseded": remarks["superseded"],
            "remarks": ", ".join(name for name, holds in remarks.items() if holds),
            "cells": cells,
            "operator": run.operator,
            "begun": local_time(run.begun_s)[:16],
        }


def _notes(batch: Batch) -> list[str]:
    """Each once, with the units that have it. A failed check of the range has no column."""
    having: dict[str, list[UnitRun]] = {}
    for run in batch.counted:
        failed = (each for each in run.outcome.failures if not each.of_antenna)
        for note in (
            *(f"failed {each.name}: {each.message}" for each in failed),
            *map(str, run.outcome.notes),
        ):
            having.setdefault(note, []).append(run)
    return [
        f"{'All' if len(runs) == len(batch.counted) > 1 else _listed(runs)}: {note}"
        for note, runs in having.items()
    ]


def batch_content(batch: Batch, curves: Mapping[UnitRun, list[Curve]]) -> Content:
    runs, charts = batch.counted, _charts(batch, curves)
    assumed = list(dict.fromkeys(each for run in runs for each in run.outcome.assumed))
    marks = page_marks(
        assumed,
        simulated=any(each.simulated for each in runs),
        partial=any(each.outcome.partial for each in runs),
    )
    labels = list(dict.fromkeys(map(_label, runs)))
    figures = marks | {"batch": {"charts": charts, "units": labels}}
    names = list(dict.fromkeys(name for run in batch.runs for name in run.limit_checks()))
    thinned = dict.fromkeys(c.title for run in runs for c in curves[run] if c.is_thinned)
    title = ", ".join(dict.fromkeys(each.antenna for each in runs)) + " · batch"
    days = dict.fromkeys(local_time(batch.runs[at].begun_s)[:10] for at in (0, -1))
    html = render(
        "batch.html",
        title=title,
        days=" to ".join(days),
        assumed=[each.label for each in assumed],
        verdict=_headline(batch),
        tiles=list(_tiles(batch)),
        cautions=list(batch.findings()),
        has_limits=any(each["bounds"] for each in charts),
        margins=[_spread_row(each) for each in batch.margin_spreads()],
        results=[_spread_row(each) for each in batch.result_spreads()],
        checks=names,
        units=list(_unit_rows(batch, names)),
        notes=_notes(batch),
        figures=figures,
        thinned=[f"The curves of {each} show only some of the points." for each in thinned],
        conventions=hdf.CONVENTIONS,
    )
    return Content(title, html, figures)
