"""The report of another program's pattern, which has no run behind it."""

import numpy as np

from rangectl.analysis.figures.whole_sphere import over_100
from rangectl.model.field import Field
from rangectl.model.figures import Figures
from rangectl.model.gaps import frequency_gaps
from rangectl.storage import hdf
from rangectl.views.antenna import antenna
from rangectl.views.content import Content, key_rows, page_marks
from rangectl.views.packing import gap_ends, middle, numbered
from rangectl.views.page import render


def imported_content(far_field: Field, stored: Figures, file_name: str) -> Content:
    thinned: list[str] = []
    aut = antenna(far_field, None, stored, thinned)
    frequency_hz = np.array(aut.figures["band"]["frequency_hz"])
    every_hz = numbered(far_field.frequency_hz)
    figures = page_marks(far_field.assumed, simulated=far_field.simulated, partial=False) | {
        "aut": aut.figures,
        "frequency_hz": frequency_hz.tolist(),
        "middle": middle(frequency_hz),
        "gaps_hz": gap_ends(every_hz, frequency_gaps(every_hz)),
        "numbered": not far_field.has_frequencies,
    }
    html = render(
        "imported.html",
        title=far_field.antenna,
        file_name=file_name,
        notes=[*far_field.findings, *(each for rows in stored.values() for each in over_100(rows))],
        aut=aut,
        aut_rows=key_rows(far_field),
        figures=figures,
        thinned=list(dict.fromkeys(thinned)),
        conventions=hdf.CONVENTIONS,
    )
    return Content(f"{far_field.antenna} · {file_name}", html, figures)
