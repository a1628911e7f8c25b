"""The widths of a beam in planes through its own axis, where the scan's cuts will not do."""

import numpy as np

from rangectl.analysis.figures import of_cuts, reasons
from rangectl.analysis.figures.peaks import Top
from rangectl.analysis.figures.rings import Rings
from rangectl.analysis.figures.whole_lobes import is_ring
from rangectl.analysis.widths import Span, circular_spans, half_power_spans
from rangectl.model.arrays import Indices
from rangectl.model.figures import FigureRow
from rangectl.polarization.ellipse import Real
from rangectl.polarization.frames import unit_vectors

STEERING, ACROSS = "plane of steering", "across the plane of steering"
NARROWEST, WIDEST = "narrowest plane", "widest plane"
_TURNS = np.radians(np.arange(0, 180, 5))
_GROWTH = 1.12
_ON_BORESIGHT_DEG = 2.0


def _axes(rings: Rings, peaks: Indices, top: Top) -> Real:
    """Return each beam's axis, to a quarter of a step, so that many frequencies share one."""
    near = rings.lines[0][[2, 1, 3]][..., peaks]
    angles_deg = np.append(rings.theta_deg[rings.ring], 0)[near], np.append(rings.phi_deg, 0)[near]
    middle, before, after = unit_vectors(*angles_deg)[0]
    shares = np.clip(4 * top.offset_deg / np.maximum(top.step_deg, 1e-9), -2, 2).round() / 8
    axes = middle[0] + (shares[..., None] * (after - before)).sum(0)
    return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True) @ rings.frame.T)


def _fan(axis: Real, angle_deg: Real) -> Real:
    """Return (plane × angle, 3). The first plane holds boresight, or else the x axis."""
    theta, phi = np.arccos(np.clip(axis[2], -1, 1)), np.arctan2(axis[1], axis[0])
    across = np.array([-np.sin(phi), np.cos(phi), 0]) if np.sin(theta) > 1e-6 else np.eye(3)[1]
    ways = np.outer(np.cos(_TURNS), np.cross(across, axis)) + np.outer(np.sin(_TURNS), across)
    angle = np.radians(angle_deg)[:, None]
    return np.reshape(np.cos(angle) * axis + np.sin(angle) * ways[:, None], (-1, 3))


def _chosen(spans: list[Span | None], label: str) -> Span | None:
    """Return one plane's span, or the extreme one. A plane with none is the narrowest."""
    if label in (STEERING, ACROSS):
        return spans[len(spans) // 2 * (label == ACROSS)]
    known = sorted(filter(None, spans), key=lambda each: each.extent)
    if len(known) < len(spans):
        return None
    if label == NARROWEST:
        return known[0]
    return known[-1]._replace(is_open=any(each.is_open for each in known))


@np.errstate(divide="ignore", invalid="ignore")
def plane_rows(
    rings: Rings, frequency_hz: Real, level_db: Real, ratio_db: Real | None, top: Top
) -> list[list[FigureRow]]:
    """Return each frequency's rows. The level and the axial ratio are (direction, frequency)."""
    peaks, rows = np.nanargmax(level_db, 0), [list[FigureRow]() for _ in frequency_hz]
    amplitude = 10 ** ((level_db - np.nanmax(level_db, 0)) / 20)
    # The other hand's share is smooth where the axial ratio is not.
    share = None if ratio_db is None else np.tanh(ratio_db * (np.log(10) / 40))
    first_deg = np.diff(rings.theta_deg).min() / 4
    outward_deg = np.geomspace(first_deg, 180, round(np.log(180 / first_deg) / np.log(_GROWTH)))
    angle_deg = np.r_[-outward_deg[::-1], 0, outward_deg]
    axes, which = np.unique(_axes(rings, peaks, top), axis=0, return_inverse=True)
    for number, axis in enumerate(axes):
        own, toward = np.flatnonzero(which.ravel() == number), _fan(axis, angle_deg)
        values = amplitude[:, own] if share is None else np.c_[amplitude[:, own], share[:, own]]
        seen = rings.between(values, toward).T.reshape(-1, len(own) * len(_TURNS), len(angle_deg))
        # No other lobe may be taken for the beam.
        on_axis = seen[0][:, [len(outward_deg)]]
        seen_db = 20 * np.log10(np.clip(seen[0], 1e-9, on_axis) + 1e-9 * (angle_deg == 0))
        beams, circles = half_power_spans(angle_deg, seen_db), None
        if share is not None:
            seen_ratio_db = np.arctanh(np.clip(seen[1], 0, 1)) * (40 / np.log(10))
            circles = circular_spans(angle_deg, seen_db, seen_ratio_db)
        theta_deg = np.degrees(np.arccos(np.clip(axis[2], -1, 1)))
        cone = unit_vectors(np.r_[0, np.full(len(_TURNS), theta_deg)], 2 * np.degrees([0, *_TURNS]))
        inside, *round_it = rings.between(amplitude[:, own], cone[0])
        for place, at in enumerate(own.tolist()):
            labels = [STEERING, ACROSS, NARROWEST, WIDEST]
            if theta_deg < _ON_BORESIGHT_DEG or inside[place] > 0.9:
                labels = [NARROWEST, WIDEST]
            elif is_ring(np.array(round_it)[:, place], inside[place]):
                labels = [NARROWEST]
            planes = slice(place * len(_TURNS), (place + 1) * len(_TURNS))
            for label in labels:
                rows[at].append(row := FigureRow(float(frequency_hz[at]), label))
                beam = _chosen(beams[planes], label)
                if beam is None or top.is_coarse[:, at].any():
                    row.lacks(
                        reasons.FEW_IN_BEAM if beam else reasons.MISSING,
                        *of_cuts.WIDTHS[: 1 + bool(circles)],
                    )
                    continue
                of_cuts.give_beam(row, beam)
                if circles:
                    is_known = not np.isnan(seen[1][planes.start, len(outward_deg)])
                    of_cuts.give_circle(row, _chosen(circles[planes], label), is_known=is_known)
    return rows
