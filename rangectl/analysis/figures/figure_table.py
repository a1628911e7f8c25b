"""Every figure of a far field: for each frequency, a row for the whole and one for each cut."""

from collections.abc import Iterable, Iterator

import numpy as np

from rangectl.analysis.figures import beam, levels, of_cuts, reasons
from rangectl.analysis.figures.phase_center import add_phase_centers
from rangectl.analysis.figures.quadrature import Quadrature
from rangectl.analysis.figures.rings import Rings
from rangectl.analysis.figures.whole_sphere import add_sphere_figures
from rangectl.analysis.widths import axial_ratio_bandwidth
from rangectl.model.arrays import READ_VALUES, Indices, blocks
from rangectl.model.field import Field, Surface, highest
from rangectl.model.figures import FigureRequest, FigureRow, Figures
from rangectl.model.findings import SHAPE, note
from rangectl.model.quantities import FIGURES, HANDS, PHASE_CENTER
from rangectl.model.snapping import SLACK_DEG
from rangectl.model.units import frequency_text
from rangectl.model.withholding import spoilt_keys
from rangectl.polarization.ellipse import Real

_NEEDED = ("copolar_db", "axial_ratio_db", "sense", "flags", *HANDS)
_NEAR_FIELD = note("near-field", "these results are the field at the probe")
_NO_BACK = note("no-back", "the scan does not look behind")
_NO_FREQUENCY = note("no-frequency", "the file states no frequency")
_BESIDE = note("cut-off-peak", "the limit's region leaves out the beam")


def analyse(
    field: Field, requests: Iterable[FigureRequest], known: Figures | None = None
) -> Figures:
    """Return the figures that are already `known`, with those requested that are not."""
    figures = dict(known or {})
    for request in (each for each in requests if each not in figures):
        rows = [np.arange(*each) for each in request.positions] or [np.arange(len(field))]
        part = field.at_positions(np.concatenate(rows))
        chosen = np.array(request.frequencies)
        figures[request] = [*figure_rows(part, chosen, request.cone_deg, all_cuts=request.all_cuts)]
        if request.positions:
            peaks_db = highest(field, field.scale.column)[chosen]
            for own, peak_db in zip(figures[request], peaks_db, strict=True):
                is_beside = own[0].values.get("peak_level_db", np.inf) < peak_db - beam.OFF_BEAM_DB
                for row in own * bool(is_beside):
                    beam.misses_the_beam(row, _BESIDE)
    return figures


def _parts(field: Field, frequencies: Indices) -> Iterator[tuple[Field, Real]]:
    """Yield a few frequencies at a time, and the gain in the middle of those read with them.

    More are read at once than are worked on, which takes several times the memory.
    """
    for block in blocks(len(frequencies), len(field), READ_VALUES):
        read = field.loaded(frequencies[block], (field.scale.column, *_NEEDED))
        middle = read.loaded(np.array([read.frequencies.mid_band]))
        middle_db = levels.read_usable(middle, field.scale.column)[:, 0]
        for some in blocks(len(read.frequencies), len(field), READ_VALUES // 5):
            yield read.loaded(np.arange(some.start, some.stop)), middle_db


def figure_rows(
    field: Field, frequencies: Indices, cone_deg: float | None = None, *, all_cuts: bool = True
) -> Iterator[list[FigureRow]]:
    if field.surface is not Surface.FAR:
        for frequency_hz in field.frequency_hz[frequencies].tolist():
            yield [FigureRow(frequency_hz, reasons=dict.fromkeys(FIGURES, _NEAR_FIELD))]
        return
    bandwidth, cuts = _bandwidth(field), None
    quadrature = Quadrature.of_sphere(field.positions)
    rings = quadrature if isinstance(quadrature, Quadrature) else Rings.of(field.positions)
    if isinstance(quadrature, Quadrature) and not field.has_polarization:
        quadrature = reasons.ONE_POLARIZATION
    for part, middle_db in _parts(field, frequencies):
        gain_db = levels.read_usable(part, part.scale.column)
        wholes = _rows(part, np.arange(len(part)), gain_db, cone_deg)
        if cuts is None:
            cuts = of_cuts.choose(field.positions, middle_db, every=all_cuts)
        by_cut = {c: _rows(part, np.sort(c.rows), gain_db, cone_deg, c.label) for c in cuts}
        found = beam.beam_rows(wholes, by_cut, rings, part, gain_db)
        add_sphere_figures(wholes, quadrature, part, gain_db, cone_deg)
        for whole, *others in found:
            whole.values |= bandwidth.values
            whole.reasons |= bandwidth.reasons
            whole.ranges |= bandwidth.ranges
            whole.edges |= bandwidth.edges
            yield [_without_spoilt(row, field) for row in (whole, *others)]


def _without_spoilt(row: FigureRow, field: Field) -> FigureRow:
    """Withhold the figures that a finding spoils, although it leaves the levels."""
    for each in (each for each in field.findings if each.binds and SHAPE in each.spoils):
        for key in spoilt_keys(each, field.copolar) & {*row.values, *row.ranges}:
            row.lacks(note(each.code, f"`{each.code}` spoils it"), key)
            row.ranges.pop(key, None)
            row.edges.pop(key, None)
    return row


def _rows(
    part: Field, rows: Indices, gain_db: Real, cone_deg: float | None, cut: str = ""
) -> list[FigureRow]:
    """Return the figures that the whole pattern and a cut both have. `rows` ascend."""
    (theta_deg, phi_deg), toward = part.positions.direction_deg, part.positions.toward
    found, own_db = [FigureRow(each, cut) for each in part.frequency_hz.tolist()], gain_db[rows]
    # Of peaks that differ only by rounding, the one nearest boresight is taken.
    peaks = rows[(np.fmax(own_db, -np.inf) - 1e-7 * theta_deg[rows, None]).argmax(0)]
    no_gain, flags = reasons.NO_GAIN.get(part.scale), part.read("flags")
    unfit = None if cut or part.positions.is_one_place else reasons.SEVERAL_PLACES
    for peak in np.unique(peaks):
        own = np.flatnonzero(peaks == peak)
        behind = rows[toward[rows] @ -toward[peak] > beam.OPPOSITE]
        power = 10 ** (gain_db[behind[:, None], own] / 10)
        with np.errstate(divide="ignore", invalid="ignore"):
            backs_db = 10 * np.log10(np.nansum(power, 0) / (power >= 0).sum(0))
        theta, phi = (round(float(each[peak]), 6) for each in (theta_deg, phi_deg))
        phi = phi % 360 if SLACK_DEG < theta < 180 - SLACK_DEG else 0.0
        for at, back_db in zip(own.tolist(), backs_db.tolist(), strict=True):
            row, peak_db = found[at], float(gain_db[peak, at])
            if not peak_db > -np.inf:
                why_not = reasons.why_missing(flags[rows, at])
                row.lacks(why_not, "peak_gain_dbi", "front_to_back_db", *PHASE_CENTER)
                continue
            row.values.update(peak_level_db=peak_db, peak_theta_deg=theta, peak_phi_deg=phi)
            row.give("peak_gain_dbi", np.nan if no_gain else peak_db, no_gain)
            if unfit or not behind.size:
                row.lacks(unfit or _NO_BACK, "front_to_back_db")
            elif np.isnan(back_db):
                row.lacks(reasons.why_missing(flags[behind, at]), "front_to_back_db")
            else:
                row.values["front_to_back_db"] = peak_db - back_db
    unfit = unfit if part.frequencies.are_stated else _NO_FREQUENCY
    if unfit := unfit if part.has_polarization else reasons.ONE_POLARIZATION:
        for row in found:
            row.lacks(unfit, *PHASE_CENTER)
    else:
        add_phase_centers(found, part, rows, own_db, cone_deg)
    return found


def _bandwidth(field: Field) -> FigureRow:
    """Return a row with the axial-ratio bandwidth alone, which is of the whole sweep."""
    row, key = FigureRow(np.nan), "axial_ratio_bandwidth_hz"
    if not levels.is_circular(field):
        return row
    ratio_db = levels.own_hand_axial_ratio_db(field, field.boresight())
    if len(field.frequencies) < 2 or not field.frequencies.are_stated:
        row.lacks(note("no-sweep", "it needs a sweep of frequencies"), key)
    elif span := axial_ratio_bandwidth(field.frequency_hz, ratio_db):
        text = f"it is at least {frequency_text(span.extent, 4)}, and runs on beyond the sweep"
        if_few = note("coarse-step", "only one frequency lies in the band")
        of_cuts.give_span(row, key, span, note("band-not-reached", text), if_few)
    elif np.isnan(ratio_db).all():
        row.lacks(reasons.MISSING, key)
    else:
        text = "the axial ratio is nowhere within 3 dB in the intended hand"
        row.lacks(note("not-circular", text), key)
        row.ranges |= {} if np.isnan(ratio_db).any() else {key: (0.0, 0.0)}
    return row
