"""Limits on a pattern's figures. A figure that the scan cannot support is never a pass."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rangectl.analysis.figures.figure_table import FigureTable
from rangectl.analysis.figures.quadrature import Quadrature
from rangectl.analysis.figures.row import FIGURES, Row
from rangectl.limits.requirements import Requirement
from rangectl.limits.scope import other_side, positions_in
from rangectl.model.arrays import Indices
from rangectl.model.cuts import find_cuts
from rangectl.model.direction_grid import UnsuitableScan
from rangectl.model.field import Field
from rangectl.model.findings import Finding, Severity
from rangectl.model.units import frequency_text
from rangectl.plan.limits import FIGURE_KEYS, Limit, Region
from rangectl.polarization.ellipse import Real
from rangectl.polarization.frames import direction_deg, unit_vectors

OF_CUTS = ("beamwidth", "sidelobe", "axial_ratio_beamwidth")
_OF_THE_PEAK = ("peak_gain_dbi", "directivity_dbi")


def _positions(region: Region, angles_deg: Real, stack: str) -> Indices:
    """The other side of a cut belongs to it."""
    other = other_side(angles_deg)
    inside = positions_in(region, angles_deg, stack)
    return np.flatnonzero(inside | positions_in(region, other, stack) if region.roll else inside)


def why_never(key: str, limit: Limit, angles_deg: Real, stack: str) -> str:
    """Why no antenna could give this figure in this scan; empty if one could."""
    own_deg = angles_deg[_positions(limit.region, angles_deg, stack)]
    if not len(own_deg):
        return "the far field does not hold in this limit's region"
    toward = unit_vectors(*direction_deg(own_deg, stack))[0]
    if key in ("directivity", "efficiency"):
        try:
            Quadrature(toward)
        except UnsuitableScan as error:
            return f"it needs a whole sphere, and no `region`, but {error}"
    needs_cuts = key in OF_CUTS and not find_cuts(own_deg)
    if needs_cuts or (
        key not in ("peak_gain", "axial_ratio_bandwidth") and np.ptp(toward, 0).max() < 1e-6
    ):
        return "it needs a cut through the beam, and the scan has none in this limit's region"
    if key == "front_to_back" and (toward @ toward.mean(0)).min() > 1e-9:
        return "the scan does not look behind the antenna"
    return ""


def _text(value: float, name: str, *, exact: bool = False) -> str:
    _, unit, decimals = FIGURES[name]
    if unit == "Hz":
        return frequency_text(value, 4)
    number = f"{value:.4g}" if exact else f"{value:.{max(decimals, 2)}f}"
    return number + (unit if unit == "°" else f" {unit}")


def _margin(bounds: tuple[float, float], low: float, high: float) -> float:
    """Of a figure that lies between `low` and `high`."""
    above = np.inf if bounds[0] == -np.inf else low - bounds[0]
    return float(min(above, np.inf if bounds[1] == np.inf else bounds[1] - high))


def _place(row: Row) -> str:
    return f"at {frequency_text(row.frequency_hz)}" + (f", {row.cut}" if row.cut else "")


def _check(wanted: Requirement, rows: list[Row], frequency_hz: Real) -> Finding:
    name = FIGURE_KEYS[wanted.key]
    wording = wanted.wording(lambda value: _text(value, name, exact=True))
    parts, margins, missing, broken = [f"must be {wording}"], {}, [], []
    columns = np.searchsorted(frequency_hz, [each.frequency_hz for each in rows])
    for at, row in enumerate(rows):
        bounds = float(wanted.low.at(0, columns[at])), float(wanted.high.at(0, columns[at]))
        low, high = row.ranges.get(name, (np.nan, np.nan))
        if name in row.values:
            margins[at] = _margin(bounds, row.values[name], row.values[name])
            if margins[at] < 0:
                broken.append(row)
            elif name in _OF_THE_PEAK and wanted.high.stated is not None and row.may_be_higher:
                missing.append(row)
        elif _margin(bounds, high, low) < 0:
            broken.append(row)
        elif not (name in row.ranges and _margin(bounds, low, high) >= 0):
            missing.append(row)
    unit, margin = wanted.margin_unit, min(margins.values(), default=None)
    if margin is not None:
        worst = rows[at := min(margins, key=margins.__getitem__)]
        size = _text(margin, name).replace("dBi", "dB") if unit != "Hz" or margin > 0 else ""
        parts.append(f"worst {_text(worst.values[name], name)} {_place(worst)}")
        for each in (wanted.low, wanted.high):
            parts[-1] += f", against {_text(each.at(0, columns[at]), name)}" if each.line else ""
        parts[-1] += f", margin {size or '-' + _text(-margin, name)}"
    for some, state in ((broken, "fail"), (missing, "are missing")):
        if some:
            parts.append(f"{len(some):,} of {len(rows):,} results {state}")
    if unknown := [each for each in (*broken, *missing, *rows) if name not in each.values]:
        why_not = unknown[0].reasons.get(name, "the antenna is not meant to be circular")
        parts.append(f"{_place(unknown[0])}: {why_not}")
    elif missing:
        parts.append(f"{_place(missing[0])}: {missing[0].may_be_higher}")
    passed, undecided = not (broken or missing), bool(missing and not broken)
    return Finding(
        "limit",
        "; ".join(parts),
        Severity.PASSED if passed else Severity.UNDECIDED if undecided else Severity.FAILED,
        name=wanted.name,
        margin=margin,
        unit=unit,
    )


def _against_the_peak(cut: Row) -> Row:
    """A cut's own sidelobe level is against its own peak, which may be a little lower."""
    if "sidelobe_db" not in cut.values:
        return cut
    return replace(cut, values={"sidelobe_db": cut.values["sidelobe_db"] - cut.below_peak_db})


def _judged(key: str, rows: list[Row]) -> list[Row]:
    """At a frequency with no cut through the beam, the whole pattern's row says so."""
    wholes = [each for each in rows if not each.cut]
    if key not in OF_CUTS:
        return wholes[:1] if key == "axial_ratio_bandwidth" else wholes
    cuts = [each for each in rows if each.cut and each.is_in_beam]
    # A fan beam has no edge in its wide plane, where the cut is all beam and no sidelobe.
    if key == "sidelobe":
        cuts = [c for c in cuts if c.ranges.get("beamwidth_deg", (0,))[0] < 360] or cuts
        cuts = [_against_the_peak(each) for each in cuts]
    return cuts + [each for each in wholes if "beamwidth_deg" in each.reasons]


def judged_rows(
    on_figures: Sequence[Requirement], far_field: Field, among: Indices | None = None
) -> Iterator[list[Row]]:
    """For each requirement of one limit: the figures of the positions in that limit's region.

    Empty until all those are measured. `among` leaves out the other frequencies.
    """
    if not on_figures:
        return
    region, every = on_figures[0].limit.region, np.arange(len(far_field.frequency_hz))
    own = _positions(region, far_field.angles_deg, far_field.stack)
    frequencies = np.unique(np.concatenate([every[each.scope.frequencies] for each in on_figures]))
    frequencies = frequencies if among is None else np.intersect1d(frequencies, among)
    rows: list[Row] = []
    if frequencies.size and own.size and far_field.measured[own].all():
        table = FigureTable(
            far_field.at_positions(own),
            cone_deg=region.cone or None,
            cuts="all" if any(each.key in OF_CUTS for each in on_figures) else "principal",
        )
        rows = list(table.rows(frequencies))
    for wanted in on_figures:
        band_hz = set(far_field.frequency_hz[wanted.scope.frequencies].tolist())
        yield _judged(wanted.key, [each for each in rows if each.frequency_hz in band_hz])


def check_figures(on_figures: Sequence[Requirement], far_field: Field) -> Iterator[Finding]:
    """One for each requirement, which are all of one limit."""
    for wanted, rows in zip(on_figures, judged_rows(on_figures, far_field), strict=True):
        if rows:
            yield _check(wanted, rows, far_field.frequency_hz)
        else:
            message = "there is no result to judge"
            yield Finding("limit", message, Severity.UNDECIDED, name=wanted.name)
