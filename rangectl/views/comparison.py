"""The page that overlays two patterns."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rangectl.analysis.comparison.overlay import Difference, Overlay
from rangectl.analysis.figures.levels import is_circular
from rangectl.formats.patterns.marks import is_partial
from rangectl.model.arrays import Indices
from rangectl.model.field import Field
from rangectl.model.figures import FigureRows
from rangectl.model.findings import Finding
from rangectl.model.frequencies import Frequencies
from rangectl.model.units import frequency_text
from rangectl.results.sentences import Tile, number
from rangectl.views import metrics
from rangectl.views.cuts import cut_figures
from rangectl.views.maps import map_figures
from rangectl.views.packing import Thinned, numbered, pack
from rangectl.views.page import Content, assemble, slider
from rangectl.views.wording import LEVEL_UNITS, copolar_names

_MOST_RESULTS, _MOST_FREQUENCIES = 500_000, 21
_OF_A_CUT = ("copolar_db", "crosspolar_db", "axial_ratio_db", "sense")
_OF_THE_DIFFERENCE = ("gain_db", "flags")


def comparison_content(
    overlay: Overlay,
    differences: Sequence[Difference],
    names: tuple[str, str],
    taken_out: Sequence[str],
    findings: Sequence[Finding],
    figures_at: Callable[[Field, Indices], FigureRows],
) -> Content:
    """Return the page, with cuts and maps at as many frequencies as it has room for."""
    pairs, thinned = np.array([each.pair for each in differences]), Thinned()
    every = Frequencies(overlay.frequency_hz[pairs])
    worst = differences[at := int(np.argmax([each.difference_db for each in differences]))]
    room = min(_MOST_RESULTS // max(len(overlay.a), len(overlay.b)), _MOST_FREQUENCIES)
    kept = thinned.frequencies("Cuts, maps and figures", every, room, at)
    shown_hz, chosen = numbered(every)[kept], pairs[kept]
    a, b, apart = (replace(each, frequency_hz=shown_hz) for each in overlay.far_fields(chosen))
    sides = figures_at(overlay.a, overlay.of_a[chosen]), figures_at(overlay.b, overlay.of_b[chosen])
    peak = metrics.peak_position(a, sides[0][a.frequencies.mid_band][0])
    parts = (a, _OF_A_CUT), (b, _OF_A_CUT), (apart, _OF_THE_DIFFERENCE)
    drawn = [cut_figures(each, peak, thinned, names=columns) for each, columns in parts]
    rms_db = [each.rms_difference_db for each in differences]
    comparison = {
        "frequency_hz": numbered(every).tolist(),
        "traces": {"worst": pack([e.difference_db for e in differences]), "rms": pack(rms_db)},
        "cuts": drawn if drawn[0] else None,
        "maps": map_figures(apart, thinned, _OF_THE_DIFFERENCE),
        "tables": [metrics.tables(each) for each in sides],
        "hands": copolar_names(a.copolar) if overlay.has_phase else ["total"],
        "circular": is_circular(a),
        "unit": LEVEL_UNITS[a.scale],
    }
    where = f"at θ {worst.theta_deg:g}°, φ {worst.phi_deg:g}°, {frequency_text(worst.frequency_hz)}"
    return assemble(
        "comparison.html",
        {"comparison": comparison} | slider(every, shown_hz.tolist(), at),
        assumed=overlay.a.assumed + overlay.b.assumed,
        simulated=overlay.a.simulated or overlay.b.simulated,
        partial=is_partial(overlay.a) or is_partial(overlay.b),
        findings=findings,
        title=f"{overlay.a.antenna} against {overlay.b.antenna}",
        about=[f"A: {names[0]}", f"B: {names[1]}"],
        tiles=[
            Tile("Worst difference", number(worst.difference_db, "dB", 1), where),
            Tile("Rms difference", number(max(rms_db), "dB", 1), "both against A's peak field"),
            Tile("Directions", f"{len(overlay.pairing.own):,}", "in common"),
            Tile("Frequencies", f"{len(differences):,}", "in common"),
        ],
        notes=findings,
        thinned=thinned,
        taken_out=taken_out,
    )
