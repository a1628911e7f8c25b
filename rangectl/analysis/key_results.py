"""The results that a summary shows."""

import numpy as np

from rangectl.analysis.figures.figure_table import FigureTable
from rangectl.analysis.figures.row import Row
from rangectl.model.arrays import Indices
from rangectl.model.axes import AXES
from rangectl.model.field import Field
from rangectl.model.flags import flag_names
from rangectl.polarization.ellipse import NO_SENSE, SENSE_NAMES, Real
from rangectl.polarization.frames import unit_vectors
from rangectl.polarization.variances import BUDGETED, TERMS
from rangectl.storage.findings import KeyResult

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


def key_result(far_field: Field, position: int, at: int) -> KeyResult:
    names = [each for each in (*_KEY_COLUMNS, "sense") if each in far_field.columns]
    if not far_field.has_polarization and "relative_gain_db" in far_field.columns:
        names.append("relative_gain_db")
    values = {name: far_field.read(name, position, at) for name in names}
    angles = zip(AXES, far_field.angles_deg[position], strict=True)
    return KeyResult.of(
        antenna=far_field.antenna,
        **{f"{name}_deg": angle for name, angle in angles},
        frequency_hz=far_field.frequency_hz[at],
        **values | {"sense": SENSE_NAMES.get(int(values.get("sense", NO_SENSE)))},
        flags=flag_names(int(far_field.read("flags", position, at))),
    )


def key_results(far_field: Field) -> list[KeyResult]:
    """The position nearest boresight, at a few frequencies across the band."""
    position = far_field.boresight()
    return [key_result(far_field, position, int(at)) for at in _key_frequencies(far_field)]


def key_figures(far_field: Field) -> list[Row]:
    """At the same frequencies. Empty for a scan of one direction."""
    if np.ptp(unit_vectors(far_field.theta_deg, far_field.phi_deg)[0], axis=0).max() < 1e-6:
        return []
    return list(FigureTable(far_field, cuts="principal").rows(_key_frequencies(far_field)))


def _key_frequencies(far_field: Field) -> Indices:
    spread = np.linspace(0, len(far_field.frequency_hz) - 1, _KEY_FREQUENCIES)
    return np.unique(spread.round().astype(np.intp))


def largest_terms(half_widths: Real) -> dict[str, str]:
    """For each quantity, the term of the budget that is largest at the most frequencies."""
    largest = {}
    for index, quantity in enumerate(BUDGETED):
        terms = half_widths[:, index]
        if (known := ~np.isnan(terms).all(0)).any():
            winners = np.nanargmax(terms[:, known], axis=0)
            largest[quantity] = TERMS[np.bincount(winners).argmax()]
    return largest
