"""A few facts of a filed calibration, in a hundredth of the time that opening its run takes.

Nothing here is checked. Each gives None for a file that lacks them; `open_run` then says why.
"""

from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from rangectl.polarization.ellipse import Real
from rangectl.storage import damage, hdf
from rangectl.storage.setup import Setup
from rangectl.storage.upgrade.run import current_setup, is_old


class FiledTimes(NamedTuple):
    calibrated_s: float
    """Its last sweep was taken at this time."""
    finished_s: float
    """This is the same time, or the start of a simulated run, whose clock runs ahead."""


def times(path: Path) -> FiledTimes | None:
    if not path.is_file():
        return None
    try:
        with hdf.open_unchecked(path) as file:
            # Only numbers are read, since damaged text can hold HDF5 in a loop.
            created_s, simulated = np.zeros((2, 1))
            h5py.h5a.open(file.id, b"created_s").read(created_s)
            h5py.h5a.open(file.id, b"simulated").read(simulated)
            dataset = h5py.h5d.open(file.id, b"calibration/time_s")
            dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, taken_s := np.empty(dataset.shape))
    except hdf.FROM_DAMAGE:
        return None
    calibrated_s = float(np.nanmax(taken_s) if np.isfinite(taken_s).any() else created_s[0])
    finished_s = float(created_s[0]) if simulated[0] else calibrated_s
    return FiledTimes(calibrated_s, finished_s) if np.isfinite(finished_s) else None


def sweep_and_setup(path: Path) -> tuple[Real, Setup] | None:
    try:
        with damage.HeapChecking(path) as stream, h5py.File(stream, "r") as file:
            group = file["calibration"]
            if group.attrs.get_id("setup").get_type().get_class() != h5py.h5t.STRING:
                return None
            stored = group.attrs["setup"]
            setup = Setup.from_json(current_setup(stored) if is_old(file) else stored)
            return hdf.whole(group["frequency_hz"]), setup
    except hdf.FROM_DAMAGE:
        return None
