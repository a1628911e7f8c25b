"""The report of a batch: its units laid over their limits, with yield and spread."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rangectl.analysis.figures.levels import usable
from rangectl.batch.unit_runs import UnitRun
from rangectl.batch.units import Batch, Statistics
from rangectl.limits.curves import Envelope, envelopes
from rangectl.limits.worst import margin_of
from rangectl.model.cuts import principal_cuts
from rangectl.model.field import Field
from rangectl.model.figures import Figures
from rangectl.model.findings import Finding
from rangectl.model.gaps import angle_gaps, frequency_gaps, with_breaks
from rangectl.model.units import frequency_text
from rangectl.model.words import and_more
from rangectl.plan.measurement import Measurement
from rangectl.polarization.ellipse import Real
from rangectl.results.sentences import Tile, margin_text, number, unit_remarks
from rangectl.system.clock import local_time
from rangectl.views.packing import Json, Thinned, every_nth, pack
from rangectl.views.page import Content, Headline, assemble
from rangectl.views.wording import LEVEL_UNITS, place

_MOST_POINTS_IN_A_CHART, _MOST_CUTS, _MOST_NAMED = 60_000, 2, 10


class Curve(NamedTuple):
    """A curve is one unit's part of one chart."""

    title: str
    remark: str
    unit: str
    over: str
    places: Real
    values: list[Real]
    limit: Hashable = None
    """Units share a chart only if they share this too, so that each is drawn on its own limit."""
    bounds: Sequence[tuple[Real, Real]] = ()
    left_out: int = 0
    """So many points were thinned away."""

    def thinned(self, most: int) -> "Curve":
        """Return about `most` points, with the extremes, and with a break in each gap."""
        gaps = (frequency_gaps if self.over == "frequency" else angle_gaps)(self.places)
        places, *values = (with_breaks(each, gaps) for each in (self.places, *self.values))
        keep = np.flatnonzero(np.isnan(places)).tolist()
        for each in (v for v in values if not np.isnan(v).all()):
            keep += [int(np.nanargmin(each)), int(np.nanargmax(each))]
        kept = every_nth(len(places), most, keep)
        values, left_out = [each[kept] for each in values], len(places) - len(kept)
        return self._replace(places=places[kept], values=values, left_out=left_out)


def _on_a_limit(found: Envelope) -> Curve:
    wanted, among = found.requirement, "region" if found.over == "frequency" else "band"
    sides = {"lowest": (wanted.low, found.lowest), "highest": (wanted.high, found.highest)}
    shown = {name: values for name, (bound, values) in sides.items() if bound.stated is not None}
    among = "cuts" if wanted.quantity.is_figure else among
    remarks = [] if found.is_single else [f"the {' and the '.join(shown)} in the {among}"]
    remarks += ["relative to the co-polar peak"] * wanted.is_against_peak
    values = list(shown.values())[: 1 if found.is_single else 2]
    about = wanted.name, "; ".join(remarks), wanted.unit, found.over
    return Curve(*about, found.places, values, wanted.limit, list(found.bounds()))


def _plain_curves(field: Field) -> Iterator[Curve]:
    """Yield what is worth comparing whatever the limits are."""
    ahead, at, positions = field.boresight(), field.frequencies.mid_band, field.positions
    level, where, axes = LEVEL_UNITS[field.scale], place(positions, ahead), positions.axes
    columns = {"axial_ratio_db": ("Axial ratio", "dB"), field.scale.column: ("Gain", level)}
    for column, (title, unit) in columns.items():
        if column in field.columns:
            values = usable(field.read(column, ahead), field.read("flags", ahead))
            yield Curve(title, where, unit, "frequency", field.frequency_hz, [values])
    for cut in principal_cuts(positions.cuts, positions.angles_deg[ahead])[:_MOST_CUTS]:
        found = field.gather(("copolar_db", "flags"), cut.rows, np.array([at]))
        values = usable(found["copolar_db"], found["flags"])[:, 0]
        remark, axis = f"{cut.label}; {frequency_text(field.frequency_hz[at])}", axes[cut.axis]
        yield Curve("Co-polar", remark, level, axis.name, cut.angle_deg, [values])


def unit_curves(config: Measurement, field: Field, figures: Figures, units: int) -> list[Curve]:
    """Return one unit's curves. This many `units` share the room in a chart."""
    curves = [*map(_on_a_limit, envelopes(config, field, figures)), *_plain_curves(field)]
    return [each.thinned(max(_MOST_POINTS_IN_A_CHART // units, 50)) for each in curves]


def _listed(runs: Sequence[UnitRun]) -> str:
    return and_more(dict.fromkeys(each.label for each in runs), _MOST_NAMED)


def _tone(check: Finding | None, run: UnitRun) -> str:
    """Return `fail` or `undecided` for a check that has not passed for good, or else nothing."""
    if check is None or check not in run.outcome.failures:
        return ""
    return "undecided" if check.undecided else "fail"


def _charts(batch: Batch, curves: Mapping[str, list[Curve]], thinned: Thinned) -> list[Json]:
    charts: dict[Hashable, Json] = {}
    for run in batch.counted:
        checks = run.limit_checks()
        for curve in curves.get(run.file, ()):
            about = {key: getattr(curve, key) for key in ("title", "remark", "unit", "over")}
            key = curve.title, curve.limit or curve.remark, curve.unit, curve.over
            if key not in charts:
                bounds = [[pack(each) for each in bound] for bound in curve.bounds]
                charts[key], kept = about | {"bounds": bounds, "curves": []}, len(curve.places)
                thinned.record(curve.title, kept, kept + curve.left_out, "points of each curve")
            check = checks.get(curve.title) if curve.limit else None
            of_run = "" if run.is_open else run.verdict
            tone = _tone(check, run) if check else of_run
            own = {"name": run.label, "tone": tone, "x": pack(curve.places)}
            charts[key]["curves"] += [own | {"y": pack(each)} for each in curve.values]
    return list(charts.values())


def _headline(batch: Batch) -> Headline:
    units, passed, failed, undecided, _ = batch.yield_()
    if failed or undecided:
        verdict, count, word = (
            ("fail", failed, "failed") if failed else ("undecided", undecided, "")
        )
        which = _listed([each for each in batch.counted if each.verdict == verdict])
        which += f". {undecided:,} more undecided" * bool(failed and undecided)
        return Headline("fail", f"{count:,} of {units:,} {word or verdict}", which)
    word = f"{passed:,} of {units:,} passed"
    rest = f"{units - passed:,} have no limits, or are unfinished."
    if passed == units:
        return Headline("pass", word, "")
    return Headline("open", word, rest) if passed else Headline("plain", "No verdict", rest)


def _tiles(batch: Batch) -> Iterator[Tile]:
    counts = batch.yield_()
    yield Tile("Units", f"{counts.units:,}", f"in {len(batch.runs):,} runs")
    if counts.judged:
        judged = f"{counts.passed:,} of {counts.judged:,} judged"
        yield Tile("Yield", f"{counts.percent:.1f}%", judged)
        first = f"{counts.passed_first_time:,} passed when first measured"
        yield Tile("First-pass yield", f"{counts.first_time_percent:.1f}%", first)
    if worst := batch.worst():
        run, check = worst
        text = margin_text(check.margin, check.unit)
        yield Tile("Worst margin", text, f"{run.label}, {check.name}")


def _spread_row(found: Statistics) -> list[str]:
    scale, unit = {"Hz": (1e-6, "MHz"), "m": (1e3, "mm")}.get(found.unit, (1, found.unit))
    figures = (found.least, found.mean, found.most, found.deviation)
    cells = ["" if np.isnan(each) else number(each * scale) for each in figures]
    counts = (f"{each:,}" for each in found.not_passed)
    return [", ".join(filter(None, [found.name, unit])), *cells, *counts]


def _unit_rows(batch: Batch, names: Sequence[str]) -> Iterator[Json]:
    for run, row in zip(batch.runs, batch.rows(), strict=True):
        cells = []
        for check in map(run.limit_checks().get, names):
            text = margin_text(margin_of(check), check.unit) if check else ""
            if check and (not text or check.undecided or check.conditional):
                text = f"{text} {check.label.lower()}".strip()
            cells.append(
                {"text": text, "tone": _tone(check, run), "about": check and check.message}
            )
        yield row | {"label": run.label, "remarks": unit_remarks(row), "cells": cells}


def _notes(batch: Batch) -> Iterator[str]:
    """Yield each note once, with its units. A failed check of the range has no column."""
    having: dict[str, list[UnitRun]] = {}
    for run in batch.counted:
        failed = (e for e in run.outcome.failures if not (e.of_antenna or e.code == "units-differ"))
        for each in (*failed, *run.outcome.notes):
            having.setdefault(each.line, []).append(run)
    for note, runs in having.items():
        yield f"{'All' if len(runs) == len(batch.counted) > 1 else _listed(runs)}: {note}"


def batch_content(batch: Batch, curves: Mapping[str, list[Curve]]) -> Content:
    runs, charts = batch.counted, _charts(batch, curves, thinned := Thinned())
    names = list(dict.fromkeys(name for run in batch.runs for name in run.limit_checks()))
    days = dict.fromkeys(local_time(batch.runs[at].begun_s)[:10] for at in (0, -1))
    rules = dict.fromkeys(filter(None, (each.outcome.decision for each in runs)))
    return assemble(
        "batch.html",
        {"batch": {"charts": charts, "units": list(dict.fromkeys(each.label for each in runs))}},
        assumed=[each for run in runs for each in run.outcome.assumed],
        findings=[each for run in runs for each in run.outcome.findings],
        simulated=any(each.simulated for each in runs),
        partial=any(each.outcome.partial for each in runs),
        title=", ".join(dict.fromkeys(each.antenna for each in runs)) + " · batch",
        about=[f"Measured {' to '.join(days)}", *(f"decision rule: {each}" for each in rules)],
        verdict=_headline(batch),
        tiles=_tiles(batch),
        notes=batch.findings(),
        thinned=thinned,
        margins=[_spread_row(each) for each in batch.margin_spreads()],
        results=[_spread_row(each) for each in batch.result_spreads()],
        checks=names,
        units=_unit_rows(batch, names),
        unit_notes=list(_notes(batch)),
    )
