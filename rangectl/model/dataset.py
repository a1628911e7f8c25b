"""A far field as an xarray dataset."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rangectl.model.quantities import COLUMNS
from rangectl.polarization.ellipse import rotate
from rangectl.system.errors import RangectlError

if TYPE_CHECKING:
    from rangectl.model.field import Field


def to_dataset(far_field: "Field") -> Any:
    """By θ, φ and frequency where azimuth and roll fill a grid; otherwise by position."""
    try:
        import xarray
    except ImportError:
        raise RangectlError("to_xarray needs xarray: pip install xarray") from None

    azimuth, elevation, roll = far_field.positions.angles_deg.T
    (thetas, row), (phis, column) = (np.unique(a, return_inverse=True) for a in (azimuth, roll))
    cells = row * len(phis) + column
    coordinates: dict[str, Any] = {"frequency_hz": far_field.frequency_hz}
    theta, phi = azimuth, roll
    order: Any
    if not elevation.any() and len(thetas) * len(phis) == len(cells) == len(np.unique(cells)):
        dimensions, order = ["theta_deg", "phi_deg"], np.argsort(cells).reshape(-1, len(phis))
        coordinates |= {"theta_deg": thetas, "phi_deg": phis}
    else:
        dimensions, order = ["position"], np.arange(len(far_field))
        theta, phi = far_field.positions.direction_deg
        named = far_field.positions.columns() | {"theta_deg": theta, "phi_deg": phi}
        coordinates |= {name: ("position", values) for name, values in named.items()}
    dimensions.append("frequency_hz")
    variables = {}
    for name in (each for each in COLUMNS if each in far_field.columns):
        about = {"long_name": COLUMNS[name].label, "units": far_field.unit_of(name)}
        variables[name] = dimensions, far_field.read(name)[order], about
    if far_field.has_polarization:
        with np.errstate(invalid="ignore"):
            parts = np.moveaxis(rotate(far_field.jones(), -phi[:, None]), -1, 0)
        about = {"long_name": "complex field under exp(+jωt); the two powers sum to the level"}
        for name, values in zip(("e_theta", "e_phi"), parts, strict=True):
            variables[name] = dimensions, values[order], about
    attributes = {
        "antenna": far_field.antenna,
        "copolar": far_field.copolar,
        "scale": str(far_field.scale),
        "simulated": int(far_field.simulated),
        "notes": "\n".join(far_field.notes),
    }
    return xarray.Dataset(variables, coordinates, attributes)
