"""A 1° sphere: the time to reduce it, and the memory to acquire, reduce and export it.

It needs Linux or macOS, and 25 GB in the temporary folder.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
import yaml

import rangectl
from benchmarks import bare_reduction
from benchmarks.plans import heavy_rotator, served, write_plan

ROUNDS = 5
ROLLS = {"tenth": 36, "sphere": 360}
_OVERRULED = {"overrule": ["efficiency-over-100"]}
"""The instant instruments give the standard's gain in every direction."""


def peak_mb(*words: object) -> tuple[float, float]:
    """Of one command in a process of its own, with the seconds that it took."""
    program, began_s = [sys.executable, "-m", "rangectl", *map(str, words)], time.perf_counter()
    with subprocess.Popen(program, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, program
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return usage.ru_maxrss * unit_bytes / 1e6, time.perf_counter() - began_s


def scan_of(rolls: int) -> dict[str, object]:
    return {
        "azimuth": {"start": 0, "stop": 180, "step": 1},
        "roll": {"start": 0, "stop": 360 - 360 / rolls, "step": 360 / rolls},
    }


def memory(folder: Path, name: str) -> dict[str, tuple[float, float]]:
    run = folder / f"{name}.h5"
    with served(folder, real_time=False) as range_file:
        plan = write_plan(folder / "plan.yaml", range_file, scan_of(ROLLS[name]), **_OVERRULED)
        peaks = {"run": peak_mb("run", plan, "--out", run)}
    peaks["reduce"] = peak_mb("reduce", run)
    for suffix in (".csv", ".cut", ".ffd"):
        out = run.with_suffix(suffix)
        peaks[f"export {suffix}"] = peak_mb("export", run, "--out", out, "--unmarked")
        out.unlink()
    return peaks


def memory_in_motion(folder: Path) -> dict[str, tuple[float, float]]:
    """From the simulator in the same process, whose clock does not wait."""
    run, range_file = folder / "moving.h5", folder / "rotator.yaml"
    range_file.write_text(yaml.safe_dump(heavy_rotator()))
    plan = write_plan(folder / "plan.yaml", range_file, scan_of(360) | {"continuous": True})
    return {"run": peak_mb("run", plan, "--out", run), "reduce": peak_mb("reduce", run)}


def seconds(work: Callable[[], object], out: Path) -> float:
    """No program pays for deleting an earlier file, or for writing another's out."""
    out.unlink(missing_ok=True)
    os.sync()
    began_s = time.perf_counter()
    work()
    return time.perf_counter() - began_s


def require_same_arrays(results: Path, bare: Path) -> None:
    with h5py.File(results) as ours, h5py.File(bare) as theirs:
        made = {
            name: each
            for name, each in ours["measurement"].items()
            if each.ndim == 2 and "polar_" not in name
        }
        assert set(made) == set(theirs)
        for name, each in made.items():
            assert each.dtype == theirs[name].dtype, name
            apart = np.abs(each[::997].astype(float) - theirs[name][::997])
            assert np.quantile(apart, 0.999) < 1e-3, name


def speed(run: Path, moving: Path) -> None:
    results, bare = run.with_suffix(".results.h5"), run.with_name("bare.h5")
    with h5py.File(results) as file:
        response = file["calibration/response"][()]
    programs = {
        "in motion": (lambda: rangectl.reduce(moving), moving.with_suffix(".results.h5")),
        "with uncertainty": (lambda: rangectl.reduce(run, uncertainty=True), results),
        "without uncertainty": (lambda: rangectl.reduce(run, uncertainty=False), results),
        "bare": (lambda: bare_reduction.reduce(run, response, bare), bare),
    }
    times_s: dict[str, list[float]] = {name: [] for name in programs}
    for _ in range(ROUNDS):
        for name, (work, out) in programs.items():
            times_s[name].append(seconds(work, out))
    require_same_arrays(results, bare)
    for name, each in times_s.items():
        ratio = np.median(np.divide(each, times_s["bare"]))
        print(f"reduce, {name}: {statistics.median(each):.1f} s, {ratio:.2f} times bare")
    print("(targets: at most 5 with uncertainty, and 1.5 without)")


def main() -> None:
    with tempfile.TemporaryDirectory() as top:
        # First, while this process is small: a child's peak starts from its parent's size.
        tenth, whole = (memory(Path(top), name) for name in ROLLS)
        for job, (size_mb, time_s) in whole.items():
            tenth_mb = tenth[job][0]
            print(f"{job}: {size_mb:.0f} MB in {time_s:.0f} s; a tenth the size, {tenth_mb:.0f} MB")
        for job, (size_mb, time_s) in memory_in_motion(Path(top)).items():
            print(f"{job} in motion: {size_mb:.0f} MB in {time_s:.0f} s")
        print("(target: under 400 MB, and about the same for both)", flush=True)
        speed(Path(top) / "sphere.h5", Path(top) / "moving.h5")


if __name__ == "__main__":
    main()
