"""A 1° sphere from near to far: the time against ducc0's on one core, and the memory.

It needs Linux or macOS, and 8 GB in the temporary folder.
"""

import os

# Before NumPy is imported.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1")

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import ducc0
import numpy as np
import yaml
from scipy.special import spherical_jn, spherical_yn

from benchmarks.plans import HORN, range_with, write_plan
from benchmarks.sphere import peak_mb
from rangectl.model.positions import Positions
from rangectl.nearfield.expansion import frequencies_at_once
from rangectl.nearfield.sampling import wavenumber
from rangectl.nearfield.sphere import Sphere, sphere_angles_deg
from rangectl.nearfield.transform import Transform
from rangectl.plan.simulation import Dipole
from rangectl.simulator import dipoles

ROUNDS, FREQUENCIES, DEGREE = 5, 101, 179
DISTANCE_M = 1.0
FREQUENCY_HZ = np.linspace(14e9, 16e9, FREQUENCIES)
DIPOLES = [
    {"position": [0.4, 0.1, 0.0], "direction": [0, 1, 0]},
    {"position": [-0.1, 0.2, 0.35], "direction": [1, 0, 1], "phase": 70, "magnetic": True},
]
ANGLES_DEG = sphere_angles_deg(181, 360)
THETA, PHI = np.radians(ANGLES_DEG[:, ::2].T)


def components(frequency_hz: np.ndarray, distance_m: float) -> np.ndarray:
    """(position, 2, frequency): Eθ and Eφ, from the simulator."""
    toward = np.c_[np.sin(THETA) * np.cos(PHI), np.sin(THETA) * np.sin(PHI), np.cos(THETA)]
    along_phi = np.c_[-np.sin(PHI), np.cos(PHI), 0 * PHI]
    antenna, k = tuple(Dipole(**each) for each in DIPOLES), wavenumber(frequency_hz)
    field = dipoles.field(antenna, np.zeros(3), toward[:, None], k, distance_m)
    return np.stack([np.cross(along_phi, toward), along_phi], 1) @ field.swapaxes(1, 2)


def as_hands(parts: np.ndarray) -> np.ndarray:
    turn = np.exp(1j * PHI)[:, None] / 2**0.5
    theta, phi = parts[:, 0], parts[:, 1]
    return np.stack([(theta + 1j * phi) * turn, (theta - 1j * phi) * turn.conj()], 1)


def as_maps(parts: np.ndarray, dtype: str) -> np.ndarray:
    """(frequency, real or imaginary, 2, θ, φ)."""
    maps = parts.reshape(360, 181, 2, -1).transpose(3, 2, 1, 0)
    return np.ascontiguousarray(np.stack([maps.real, maps.imag], 1), dtype)


def by_rangectl(batches: list[tuple[slice, np.ndarray]], dtype: str) -> Iterator[np.ndarray]:
    """With its tables, its grid of positions and the power in the top degrees."""
    sphere = Sphere.of(Positions(ANGLES_DEG))
    transform = Transform(sphere, 180, DISTANCE_M, dtype=dtype)
    for batch, hands in batches:
        yield transform(hands, FREQUENCY_HZ[batch])[0]


def by_ducc0(maps: np.ndarray) -> Iterator[np.ndarray]:
    options = {"spin": 1, "lmax": DEGREE, "geometry": "CC", "nthreads": 1}
    n = np.arange(DEGREE + 1)
    degrees = np.concatenate([n[m:] for m in n])
    for x, both in zip(wavenumber(FREQUENCY_HZ) * DISTANCE_M, maps, strict=True):
        h, slope = (spherical_jn(n, x, d) - 1j * spherical_yn(n, x, d) for d in (False, True))
        factors = np.array([1j**n / (h + x * slope), 1j ** (n + 1) / (x * h)]) * np.exp(-1j * x)
        real, imaginary = (ducc0.sht.analysis_2d(map=each, **options) for each in both)
        a, b = (each[:, degrees].astype(maps.dtype) for each in (factors.real, factors.imag))
        far = (a * real - b * imaginary, a * imaginary + b * real)
        yield np.array(
            [ducc0.sht.synthesis_2d(alm=f, ntheta=181, nphi=360, **options) for f in far]
        )


def speed() -> None:
    step = frequencies_at_once(len(ANGLES_DEG))
    slices = [slice(at, at + step) for at in range(0, FREQUENCIES, step)]
    near = np.concatenate([components(FREQUENCY_HZ[each], DISTANCE_M) for each in slices], -1)
    truth = components(FREQUENCY_HZ[-1:], np.inf)
    for name, real, kind in (("single", "f4", "c8"), ("double", "f8", "c16")):
        batches = [(each, as_hands(near[..., each]).astype(kind)) for each in slices]
        maps, times_s, last = as_maps(near, real), {"rangectl": [], "ducc0": []}, {}
        for _ in range(ROUNDS):
            for program, work in (
                ("rangectl", by_rangectl(batches, real)),
                ("ducc0", by_ducc0(maps)),
            ):
                began_s = time.perf_counter()
                for result in work:
                    last[program] = result
                times_s[program].append(time.perf_counter() - began_s)
        errors = (
            np.abs(last["rangectl"][..., -1:] - as_hands(truth)).max(),
            np.abs(last["ducc0"] - as_maps(truth, real)[0]).max(),
        )
        ratios = np.divide(times_s["rangectl"], times_s["ducc0"])
        spread = f"{ratios.min():.2f} to {ratios.max():.2f}"
        print(f"{name} precision: {np.median(ratios):.2f} times ducc0 ({spread})")
        for (program, each), error in zip(times_s.items(), errors, strict=True):
            error_db = 20 * np.log10(error / np.abs(truth).max())
            print(f"  {program}: {statistics.median(each):.2f} s, worst error {error_db:.0f} dB")
    print("(target: at most 1.5)")


def memory(folder: Path) -> None:
    config = range_with(settle_s=0.001)
    config["simulation"] = {
        "distance": DISTANCE_M,
        "antennas": [HORN, {"name": "feed", "dipoles": DIPOLES}],
    }
    (range_file := folder / "range.yaml").write_text(yaml.safe_dump(config))
    measurement = {
        "aut": {"name": "feed"},
        "scan": {"sphere": 1},
        "far_field": {"distance": DISTANCE_M},
    }
    for points in (FREQUENCIES, 501):
        sweep = {"start": 14e9, "stop": 16e9, "points": points, "if_bandwidth": 1e4, "power": 0}
        plan = write_plan(
            folder / "plan.yaml", range_file, {}, sweep=sweep, measurement=measurement
        )
        peak_mb("run", plan, "--out", run := folder / f"{points}.h5")
        size_mb, time_s = peak_mb("reduce", run)
        status = subprocess.run(
            [sys.executable, "-m", "rangectl", "status", run, "--json"], capture_output=True
        )
        wholes = [each for each in json.loads(status.stdout)["figures"] if not each["cut"]]
        assert all(abs(each["efficiency_db"]) < 0.01 for each in wholes), wholes
        print(f"reduce, at {points} frequencies: {size_mb:.0f} MB in {time_s:.0f} s", flush=True)
    print("(target: under 600 MB, and about the same for both)", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as top:
        # First, while this process is small: a child's peak starts from its parent's size.
        memory(Path(top))
    speed()


if __name__ == "__main__":
    main()
