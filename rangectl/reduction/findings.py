"""The few figures that stand for a run's results, as plain data."""

import math
from typing import Any

import numpy as np

from rangectl.config.fields import AXES
from rangectl.polarization.ellipse import SENSE_NAMES, Real
from rangectl.storage.results import BUDGETED, TERMS, Pattern, flag_names

_KEY_FREQUENCIES = 5
_KEY_COLUMNS = (
    "axial_ratio_db",
    "axial_ratio_low_db",
    "axial_ratio_high_db",
    "tilt_deg",
    "tilt_uncertainty_deg",
    "gain_dbi",
    "gain_uncertainty_db",
    "xpd_db",
)


def plain(value: Any) -> Any:
    """As strict JSON takes it: NaN becomes null, and infinity the string "inf"."""
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, np.generic):
        value = float(str(value)) if isinstance(value, np.floating) else value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def key_result(found: Pattern, position: int, at: int) -> dict[str, Any]:
    """One position at one frequency."""
    angles = dict(zip((f"{name}_deg" for name in AXES), found.angles_deg[position], strict=True))
    return (
        {"antenna": found.antenna(position), **angles, "frequency_hz": found.frequency_hz[at]}
        | {name: found.read(name, position, at) for name in _KEY_COLUMNS if name in found.columns}
        | {
            "sense": SENSE_NAMES.get(int(found.read("sense", position, at))),
            "flags": flag_names(int(found.read("flags", position, at))),
        }
    )


def key_results(found: Pattern, position: int) -> list[dict[str, Any]]:
    """One position, at a few frequencies across the band."""
    spread = np.linspace(0, len(found.frequency_hz) - 1, _KEY_FREQUENCIES)
    return [key_result(found, position, at) for at in sorted({round(each) for each in spread})]


def largest_terms(half_widths: Real) -> dict[str, str]:
    """For each quantity, the term of the budget that is largest at the most frequencies."""
    found = {}
    for index, quantity in enumerate(BUDGETED):
        terms = half_widths[:, index]
        if (known := ~np.isnan(terms).all(0)).any():
            winners = np.nanargmax(terms[:, known], axis=0)
            found[quantity] = TERMS[np.bincount(winners).argmax()]
    return found
