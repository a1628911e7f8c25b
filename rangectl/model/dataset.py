"""A far field as an xarray dataset."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from rangectl.model.cuts import fill_grid
from rangectl.model.positions import Layout
from rangectl.model.quantities import COLUMNS
from rangectl.model.withholding import emptied_by
from rangectl.polarization.ellipse import rotate
from rangectl.system.errors import RangectlError

if TYPE_CHECKING:
    from rangectl.model.field import Field


def to_dataset(far_field: "Field") -> Any:
    """Return it by θ, φ and frequency where azimuth and roll fill a grid; otherwise by position."""
    try:
        import xarray
    except ImportError:
        raise RangectlError("to_xarray needs xarray: pip install xarray") from None

    positions, order = far_field.positions, np.arange(len(far_field))
    theta, elevation, phi = positions.angles_deg.T
    coordinates: dict[str, Any] = {"theta_deg": np.unique(theta), "phi_deg": np.unique(phi)}
    is_raster = positions.layout is Layout.RASTER and not elevation.any()
    if is_raster and len(order) == math.prod(map(len, coordinates.values())):
        dimensions, order = [*coordinates], fill_grid(order, [*coordinates.values()], (theta, phi))
    else:
        dimensions, (theta, phi) = ["position"], positions.direction_deg
        named = positions.columns() | {"theta_deg": theta, "phi_deg": phi}
        coordinates = {name: ("position", values) for name, values in named.items()}
    coordinates["frequency_hz"] = far_field.frequency_hz
    dimensions.append("frequency_hz")
    variables = {}
    for name in (each for each in COLUMNS if each in far_field.columns):
        about = {"long_name": COLUMNS[name].label, "units": far_field.unit_of(name)}
        if codes := emptied_by(far_field, name):
            about["emptied_by"] = " ".join(codes)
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
        "overruled": " ".join(far_field.overruled),
        "emptied_by": " ".join(far_field.emptied_by),
        "notes": "\n".join(far_field.notes),
    }
    return xarray.Dataset(variables, coordinates, attributes)
