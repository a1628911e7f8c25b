"""Made-up recorded ranges, in plain NumPy and apart from both the simulator and the reduction.

The antenna is right-hand, with an axial ratio of 2 dB, a tilt of 30° and a gain of 7 dBi.
"""

import json
from dataclasses import dataclass, field

import h5py
import numpy as np

import rangectl

BAND_HZ = np.linspace(1.8e9, 2.6e9, 401)
RATIO_DB, TILT_DEG, GAIN_DBI = 2.0, 30.0, 7.0
LEVEL = 10 ** (-50 / 20)
"""What an isotropic antenna gives on a matched port."""
PROBE = np.array([[1, 0.05 + 0.04j], [-0.07j, 0.85]])
PORT_DELAYS_S = np.array([[22e-9], [22.7e-9]])
HORN = {"name": "horn", "sense": "linear", "tilt": 0, "gain": 10}


def turned(jones, angle_deg):
    """`jones` is (2, frequency)."""
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return np.array([[cos, -sin], [sin, cos]]) @ jones


def resonance(frequency_hz, center_hz, q):
    return 1 / (1 + 1j * q * (frequency_hz / center_hz - center_hz / frequency_hz))


def delayed(frequency_hz, delay_s):
    return np.exp(-2j * np.pi * frequency_hz * delay_s)


def antenna(frequency_hz=BAND_HZ):
    upright = np.array([[1], [-1j * 10 ** (-RATIO_DB / 20)]]) * np.ones(len(frequency_hz))
    return turned(upright / np.linalg.norm(upright, axis=0), TILT_DEG) * 10 ** (GAIN_DBI / 20)


@dataclass
class Room:
    frequency_hz: np.ndarray = field(default_factory=BAND_HZ.copy)
    signal_to_noise_db: float = 70
    """Of the antenna's readings."""
    echoes: int = 0
    echo_db: float = -38
    echo_delays_s: tuple = (18e-9, 120e-9)
    seed: int = 0

    def __post_init__(self):
        self.random = np.random.default_rng(self.seed)
        self.delays_s = self.random.uniform(*self.echo_delays_s, self.echoes)

    def gaussian(self, *shape):
        return self.random.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)

    def sweeps(self, jones):
        """(port, frequency). The echoes keep their delays, and change with every mount and turn."""
        hz, direct = self.frequency_hz, jones
        for delay_s in self.delays_s:
            mixing = np.linalg.qr(self.gaussian(2, 2)).Q * np.exp(7j * self.random.random())
            jones = jones + 10 ** (self.echo_db / 20) * mixing @ direct * delayed(hz, delay_s)
        noise = 10 ** ((GAIN_DBI - self.signal_to_noise_db) / 20) * self.gaussian(2, len(hz))
        return LEVEL * (PROBE @ jones * delayed(hz, PORT_DELAYS_S) + noise)

    def horn(self, roll_deg):
        along_x = np.array([[10 ** (HORN["gain"] / 20)], [0]]) * np.ones(len(self.frequency_hz))
        return self.sweeps(turned(along_x, -roll_deg))

    def save(self, path, sweep, digits=17):
        rows = np.column_stack([self.frequency_hz, sweep.real, sweep.imag])
        np.savetxt(path, rows, [f"%.{digits}g", "%.12g", "%.12g"], header="Hz S RI R 50")
        return path.name

    def _files(self, folder, name, sweeps, digits):
        paths = (folder / f"{name}_{port}.s1p" for port in "ab")
        return {
            p.stem[-1]: self.save(p, each, digits) for p, each in zip(paths, sweeps, strict=True)
        }

    def plan(
        self, folder, positions, *, horn=None, calibration=(), measurement=(), digits=17, **top
    ):
        """`positions` is one position's sweeps, or a list of (angles, sweeps). `horn` has the
        standard's sweeps by roll."""
        horn = horn or {roll: self.horn(roll) for roll in (0, 90)}
        positions = positions if isinstance(positions, list) else [({}, positions)]
        standard = [{"roll": r} | self._files(folder, f"h{r}", s, digits) for r, s in horn.items()]
        recorded = [
            angles | self._files(folder, f"m{at}", sweeps, digits)
            for at, (angles, sweeps) in enumerate(positions)
        ]
        content = {
            "parameter": "S11",
            "calibration": {"standard": HORN, "recorded": standard} | dict(calibration),
            "measurement": {"aut": {"name": "cp"}, "recorded": recorded} | dict(measurement),
        }
        (folder / "plan.yaml").write_text(json.dumps(content | top, indent=1))
        return folder / "plan.yaml"

    def run(self, folder, positions, **options):
        out = folder / f"run{len(list(folder.glob('run*.log')))}.h5"
        return rangectl.run(self.plan(folder, positions, **options), out)


def at_two_rolls(room, jones, port_b=1.0):
    second = room.sweeps(turned(jones, -45)) * [[1], [port_b]]
    return [({}, room.sweeps(jones)), ({"roll": 45}, second)]


def flagged(run, flag):
    """Return where the results have this flag, by position and frequency."""
    return rangectl.load(run).read("flags") & flag != 0


def held(summary, gain_dbi=GAIN_DBI):
    """The share of the intervals that hold the truth: for axial ratio, tilt and gain."""
    with h5py.File(summary.results) as file:
        found = {name: each[()] for name, each in file["measurement"].items()}
    each = [
        (found["axial_ratio_low_db"] <= RATIO_DB) & (found["axial_ratio_high_db"] >= RATIO_DB),
        np.abs((found["tilt_deg"] - TILT_DEG + 90) % 180 - 90) <= found["tilt_uncertainty_deg"],
        np.abs(found["gain_dbi"] - gain_dbi) <= found["gain_uncertainty_db"],
    ]
    return np.mean(each, axis=(1, 2))
