"""The results' arrays in bare NumPy + h5py, given the calibration. It checks nothing."""

from pathlib import Path

import h5py
import numpy as np

_ROWS = 64


def _columns(readings: np.ndarray, inverse: np.ndarray, roll_deg: np.ndarray) -> dict:
    a, b = readings[:, 0], readings[:, 1]
    x, y = (inverse[:, row, 0] * a + inverse[:, row, 1] * b for row in (0, 1))
    cos, sin = np.cos(np.radians(roll_deg))[:, None], np.sin(np.radians(roll_deg))[:, None]
    co, cross = cos * x - sin * y, sin * x + cos * y
    right, left = (co + 1j * cross) * 0.5**0.5, (co - 1j * cross) * 0.5**0.5
    r, l = np.abs(right), np.abs(left)  # noqa: E741
    columns = {
        "axial_ratio_db": (20 * np.log10((r + l) / np.abs(r - l))).astype("f4"),
        "tilt_deg": (np.angle(right * left.conj(), deg=True) / 2).astype("f4"),
        "sense": np.sign(r - l).astype("i1"),
        "gain_dbi": 10 * np.log10((r**2 + l**2).astype("f4")),
        "flags": np.zeros(r.shape, "u2"),
    }
    for name, field in {"right": right, "left": left, "co": co, "cross": cross}.items():
        single = field.astype("c8")
        columns[f"{name}_db"] = 20 * np.log10(np.abs(single))
        columns[f"{name}_phase_deg"] = np.angle(single, deg=True)
    return columns | {"xpd_db": columns["right_db"] - columns["left_db"]}


def reduce(run: Path, response: np.ndarray, out: Path) -> None:
    """For roll over azimuth, and a right-hand antenna."""
    inverse = np.linalg.inv(response)
    with h5py.File(run) as source, h5py.File(out, "w") as results:
        sweeps = source["measurement/sweeps"]
        roll_deg, datasets = source["measurement/read_back_deg"][:, 2], {}
        for first in range(0, len(sweeps), _ROWS):
            rows = slice(first, first + _ROWS)
            for name, values in _columns(sweeps[rows], inverse, roll_deg[rows]).items():
                if name not in datasets:
                    shape = (len(sweeps), sweeps.shape[2])
                    datasets[name] = results.create_dataset(name, shape, values.dtype)
                datasets[name][rows] = values
