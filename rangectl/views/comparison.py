"""The page that overlays two patterns."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rangectl.analysis.comparison.overlay import Difference, Overlay
from rangectl.analysis.figures.levels import is_circular, peaks
from rangectl.model.arrays import Indices
from rangectl.model.field import Field
from rangectl.model.figures import FigureRows
from rangectl.model.gaps import frequency_gaps
from rangectl.model.units import frequency_text
from rangectl.storage import hdf
from rangectl.views import metrics, wording
from rangectl.views.band import LEVEL_UNITS
from rangectl.views.content import Content, page_marks
from rangectl.views.cuts import cut_figures
from rangectl.views.headline import Tile
from rangectl.views.limit_lines import LimitLines
from rangectl.views.maps import map_figures
from rangectl.views.packing import Json, gap_ends, middle, numbered, pack, spread
from rangectl.views.page import render

_MOST_RESULTS, _MOST_FREQUENCIES = 500_000, 21
_OF_A_CUT = ("copolar_db", "crosspolar_db", "axial_ratio_db", "sense")
_OF_THE_DIFFERENCE = ("gain_db", "flags")


def _tiles(overlay: Overlay, differences: Sequence[Difference], worst: Difference) -> list[Tile]:
    where = f"at θ {worst.theta_deg:g}°, φ {worst.phi_deg:g}°, {frequency_text(worst.frequency_hz)}"
    rms_db = max(each.rms_difference_db for each in differences)
    return [
        Tile("Worst difference", wording.number(worst.difference_db, 1, "dB"), where),
        Tile("Rms difference", wording.number(rms_db, 1, "dB"), "both against A's peak field"),
        Tile("Directions", f"{len(overlay.pairing.own):,}", "in common"),
        Tile("Frequencies", f"{len(differences):,}", "in common"),
    ]


def comparison_content(
    overlay: Overlay,
    differences: Sequence[Difference],
    names: tuple[str, str],
    taken_out: Sequence[str],
    notes: Sequence[str],
    figures_at: Callable[[Field, Indices], FigureRows],
) -> Content:
    """Return the page, with cuts and maps at as many frequencies as it has room for."""
    pairs, thinned = np.array([each.pair for each in differences]), list[str]()
    every_hz = numbered(overlay.frequency_hz)[pairs]
    at = int(np.argmax([each.difference_db for each in differences]))
    room = np.clip(_MOST_RESULTS // max(len(overlay.a), len(overlay.b)), 3, _MOST_FREQUENCIES)
    kept = spread(len(pairs), int(room), [at, middle(every_hz)])
    if len(kept) < len(pairs):
        thinned.append(f"Cuts, maps and figures are at {len(kept)} of {len(pairs):,} frequencies.")
    a, b, apart = (
        replace(each, frequency_hz=every_hz[kept]) for each in overlay.far_fields(pairs[kept])
    )
    cuts, peak = a.positions.cuts, int(peaks(a)[1][middle(a.frequency_hz)])
    drawn = [
        cut_figures(each, LimitLines(None, each), cuts, peak, thinned, names=own, widths=False)[0]
        for each, own in ((a, _OF_A_CUT), (b, _OF_A_CUT), (apart, _OF_THE_DIFFERENCE))
    ]
    sides = [
        figures_at(overlay.a, overlay.of_a[pairs[kept]]),
        figures_at(overlay.b, overlay.of_b[pairs[kept]]),
    ]
    simulated = overlay.a.simulated or overlay.b.simulated
    assumed = overlay.a.assumed + overlay.b.assumed
    comparison: Json = {
        "frequency_hz": every_hz.tolist(),
        "worst_db": pack([each.difference_db for each in differences]),
        "rms_db": pack([each.rms_difference_db for each in differences]),
        "cuts": drawn if drawn[0] else None,
        "maps": map_figures(apart, thinned, _OF_THE_DIFFERENCE),
        "tables": [metrics.tables(each) for each in sides],
        "hands": wording.copolar_names(a.copolar) if overlay.has_phase else ["total"],
        "circular": is_circular(a),
        "unit": LEVEL_UNITS[a.scale],
    }
    figures = page_marks(assumed, simulated=simulated, partial=False) | {
        "comparison": comparison,
        "frequency_hz": every_hz[kept].tolist(),
        "middle": int(np.searchsorted(kept, at)),
        "gaps_hz": gap_ends(every_hz, frequency_gaps(every_hz)),
        "numbered": bool(np.isnan(overlay.frequency_hz[0])),
    }
    title = f"{overlay.a.antenna} against {overlay.b.antenna}"
    html = render(
        "comparison.html",
        title=title,
        names=names,
        tiles=_tiles(overlay, differences, differences[at]),
        taken_out=taken_out,
        notes=notes,
        figures=figures,
        thinned=list(dict.fromkeys(thinned)),
        conventions=hdf.CONVENTIONS,
    )
    return Content(title, html, figures)
