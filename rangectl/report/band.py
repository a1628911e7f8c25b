"""An antenna's results against frequency, for the page's scripts."""

import numpy as np

from rangectl.config.calibration import ThreeAntenna
from rangectl.config.measurement import Measurement
from rangectl.report import limit_lines, wording
from rangectl.report.packing import Indices, Json, middle, pack, spread
from rangectl.report.sampling import sample
from rangectl.storage.results import BUDGETED, TERMS, Pattern

MOST_FREQUENCIES = 2001
_MOST_VALUES = 52_000
_MOST_POSITIONS = 500
_COLUMNS = (
    "axial_ratio_db",
    "axial_ratio_low_db",
    "axial_ratio_high_db",
    "tilt_deg",
    "tilt_uncertainty_deg",
    "gain_db",
    "gain_uncertainty_db",
    "sense",
    "flags",
)


def level_unit(found: Pattern) -> str:
    return "dBi" if "gain_dbi" in found.columns else "dB re standard"


def _band(found: Pattern, rows: Indices, names: tuple[str, ...], thinned: list[str]) -> Json:
    count = len(found.frequency_hz)
    kept = spread(count, MOST_FREQUENCIES, [middle(found.frequency_hz)])
    if len(kept) < count:
        thinned.append(f"Figures against frequency show {len(kept):,} of {count:,} frequencies.")
    budget = {}
    if found.budget is not None:
        for quantity, terms in zip(BUDGETED, found.budget[..., kept].swapaxes(0, 1), strict=True):
            known = {n: v for n, v in zip(TERMS, terms, strict=True) if not np.isnan(v).all()}
            budget[quantity] = {name: pack(values) for name, values in known.items()}
    return {
        "frequency_hz": found.frequency_hz[kept].tolist(),
        "columns": {name: pack(v) for name, v in sample(found, names, rows, kept).items()},
        "unit": level_unit(found),
        "budget": budget,
    }


def three_antenna_band(found: Pattern, config: ThreeAntenna, thinned: list[str]) -> Json:
    expectations = [each.expect for each in config.antennas]
    return _band(found, np.arange(3), _COLUMNS, thinned) | {
        "names": found.antennas,
        "limits": limit_lines.three_antenna_lines(expectations, found.antennas),
    }


def measurement_band(
    found: Pattern, config: Measurement, wanted: list[int], thinned: list[str]
) -> Json:
    """The positions in `wanted` are always kept, and the first of them is shown first."""
    measured = np.flatnonzero(found.measured)
    measured = measured[np.lexsort(found.angles_deg[measured].T)]
    room = min(_MOST_VALUES // min(len(found.frequency_hz), MOST_FREQUENCIES), _MOST_POSITIONS)
    rows = measured[spread(len(measured), room, np.flatnonzero(np.isin(measured, wanted)))]
    if len(rows) < len(measured):
        thinned.append(
            f"Figures against frequency offer {len(rows):,} of {len(measured):,} positions: "
            "the one nearest boresight, the peak, and others evenly spaced."
        )
    return _band(found, rows, (*_COLUMNS, "xpd_db"), thinned) | {
        "names": [wording.place(each) for each in found.angles_deg[rows]],
        "first": int(np.flatnonzero(rows == wanted[0])[0]),
        "limits": limit_lines.measurement_lines(config, found, rows),
    }
