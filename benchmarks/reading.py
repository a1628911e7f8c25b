"""Reading recorded files: a 5° sphere of Touchstone files, and tables near the size limit.

It needs Linux or macOS, and 400 MB in the temporary folder.
"""

import csv
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import skrf

import rangectl
from benchmarks.sphere import peak_mb

ROUNDS = 5
FREQUENCY_HZ = np.linspace(2e9, 3e9, 201)
SPHERE = [(azimuth, roll) for azimuth in range(0, 181, 5) for roll in range(0, 360, 5)]
PLAN = "calibration: none\nmeasurement: {{aut: {{name: feed}}, recorded: '{}'}}\n"
WITH_STANDARD = """range: simulated
sweep: {start: 14 GHz, stop: 16 GHz, points: 5}
calibration: {standard: {name: horn, file: horn.csv}}
"""
TABLE_BYTES = 99_000_000


def seconds(work: Callable[[], object]) -> float:
    began_s = time.perf_counter()
    work()
    return time.perf_counter() - began_s


def ratio(own: Callable[[], object], other: Callable[[], object], rounds: int = ROUNDS) -> str:
    pairs = [(seconds(own), seconds(other)) for _ in range(rounds)]
    ratios = [first / second for first, second in pairs]
    own_s = statistics.median(first for first, _ in pairs)
    return (
        f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}; {own_s:.1f} s)"
    )


def levels_and_phases(random: np.random.Generator, traces: int) -> np.ndarray:
    pairs = random.uniform([-60, -180], [-40, 180], (len(FREQUENCY_HZ), traces, 2))
    return pairs.reshape(len(FREQUENCY_HZ), -1)


def touchstone_sphere(folder: Path) -> None:
    random, paths = np.random.default_rng(1), []
    for azimuth, roll in SPHERE:
        for port in "ab":
            paths.append(folder / f"az{azimuth}_roll{roll}_{port}.s2p")
            rows = np.c_[FREQUENCY_HZ, levels_and_phases(random, 4)]
            np.savetxt(paths[-1], rows, "%.10g", header="Hz S DB R 50")
    plan = folder / "files.yaml"
    plan.write_text(PLAN.format("az{azimuth}_roll{roll}_{port}.s2p"))
    assert rangectl.check(plan).positions == len(SPHERE)

    def theirs() -> None:
        for each in paths:
            skrf.io.Touchstone(each).get_sparameter_arrays()

    print(
        f"{len(paths):,} files, over scikit-rf's reader:",
        ratio(lambda: rangectl.check(plan), theirs),
    )


def against_csv(name: str, plan: Path, table: Path) -> None:
    def split() -> None:
        with table.open(newline="") as file:
            for _ in csv.reader(file):
                pass

    peaks_mb = []
    times = ratio(lambda: peaks_mb.append(peak_mb("check", plan)[0]), split, 3)
    size_mb, memory_mb = table.stat().st_size / 1e6, max(peaks_mb)
    print(
        f"{name} of {size_mb:.0f} MB, over csv.reader alone: {times}; {memory_mb:.0f} MB of memory"
    )


def pattern_table(folder: Path) -> None:
    random = np.random.default_rng(2)
    with (folder / "pattern.csv").open("w") as file:
        file.write("Frequency (Hz),Theta (deg),Phi (deg),Probe (deg),Magnitude (dB),Phase (deg)\n")
        for azimuth, roll in SPHERE:
            for probe in (0, 90):
                rows = np.c_[FREQUENCY_HZ, levels_and_phases(random, 1)]
                np.savetxt(file, rows, f"%d,{azimuth},{roll},{probe},%.5f,%.4f")
    plan = folder / "table.yaml"
    plan.write_text(PLAN.format("pattern.csv"))
    against_csv("The same sphere in one table", plan, folder / "pattern.csv")


def standards_table(folder: Path) -> None:
    with (folder / "horn.csv").open("w") as file:
        file.write("Frequency (GHz),Axial ratio (dB),Tilt (deg),Sense,Gain (dBi)\n")
        for n in range(TABLE_BYTES // 36):
            file.write(f"{13.5 + n * 1e-6:.6f},{38 + n * 1e-7:.4f},0.70,left,{15 + n * 1e-7:.4f}\n")
    (folder / "standard.yaml").write_text(WITH_STANDARD)
    against_csv("A standard's table", folder / "standard.yaml", folder / "horn.csv")


def main() -> None:
    # The tables come first: a child's peak memory starts from its parent's.
    for part in (standards_table, pattern_table, touchstone_sphere):
        with tempfile.TemporaryDirectory() as folder:
            part(Path(folder))


if __name__ == "__main__":
    main()
