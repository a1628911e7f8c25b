"""An antenna's results against frequency, for the page's scripts."""

import numpy as np

from rangectl.model.arrays import Indices
from rangectl.model.field import Field, GainScale
from rangectl.plan.three_antenna import ThreeAntenna
from rangectl.polarization.variances import BUDGETED, TERMS
from rangectl.views import limit_lines, wording
from rangectl.views.packing import Json, middle, pack, spread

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


LEVEL_UNITS = {
    GainScale.ISOTROPIC: "dBi",
    GainScale.STANDARD: "dB re standard",
    GainScale.RECEIVER: "dB, uncalibrated",
    GainScale.DIRECTIVITY: "dBi of directivity",
    GainScale.UNKNOWN: "dB, no known scale",
}


def kept_frequencies(far_field: Field) -> Indices:
    return spread(len(far_field.frequency_hz), MOST_FREQUENCIES, [middle(far_field.frequency_hz)])


def _band(
    far_fields: list[Field], rows: Indices, names: tuple[str, ...], thinned: list[str]
) -> Json:
    """The same rows of each far field, one after another."""
    far_field = far_fields[0]
    count, kept = len(far_field.frequency_hz), kept_frequencies(far_field)
    if len(kept) < count:
        thinned.append(f"Figures against frequency show {len(kept):,} of {count:,} frequencies.")
    budget = {}
    if far_field.budget is not None:
        for quantity, terms in zip(
            BUDGETED, far_field.budget[..., kept].swapaxes(0, 1), strict=True
        ):
            known = {n: v for n, v in zip(TERMS, terms, strict=False) if not np.isnan(v).all()}
            budget[quantity] = {name: pack(values) for name, values in known.items()}
    each = [one.gather(names, rows, kept) for one in far_fields]
    return {
        "frequency_hz": far_field.frequency_hz[kept].tolist(),
        "columns": {name: pack(np.concatenate([one[name] for one in each])) for name in each[0]},
        "unit": LEVEL_UNITS[far_field.scale],
        "budget": budget,
    }


def three_antenna_band(far_fields: list[Field], config: ThreeAntenna, thinned: list[str]) -> Json:
    expectations, kept = [each.expect for each in config.antennas], kept_frequencies(far_fields[0])
    return _band(far_fields, np.arange(1), _COLUMNS, thinned) | {
        "names": config.names(),
        "limits": limit_lines.three_antenna_lines(expectations, far_fields, kept),
    }


def measurement_band(
    far_field: Field, limits: limit_lines.LimitLines, wanted: list[int], thinned: list[str]
) -> Json:
    """The positions in `wanted` are always kept, and the first of them is shown first."""
    measured = np.flatnonzero(far_field.measured)
    measured = measured[np.lexsort(far_field.angles_deg[measured].T)]
    room = min(_MOST_VALUES // min(len(far_field.frequency_hz), MOST_FREQUENCIES), _MOST_POSITIONS)
    rows = measured[spread(len(measured), room, np.flatnonzero(np.isin(measured, wanted)))]
    if len(rows) < len(measured):
        thinned.append(
            f"Figures against frequency offer {len(rows):,} of {len(measured):,} positions: "
            "the one nearest boresight, the peak, and others evenly spaced."
        )
    return _band([far_field], rows, (*_COLUMNS, "xpd_db", *limits.hands()), thinned) | {
        "names": [wording.place(each) for each in far_field.angles_deg[rows]],
        "first": int(np.flatnonzero(rows == wanted[0])[0]),
        "limits": limits.at(rows, kept_frequencies(far_field)),
    }
