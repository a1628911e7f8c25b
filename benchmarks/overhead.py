"""The cost of one position, with instruments that answer at once."""

import statistics
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import yaml

import rangectl
from benchmarks import rivals
from benchmarks.plans import served, write_plan

ROUNDS = 9
ANGLES_DEG = [each / 2 for each in range(-300, 300)]


def in_rangectl(range_file: Path, angles_deg: Sequence[float], folder: Path) -> float:
    plan = write_plan(folder / "plan.yaml", range_file, {"azimuth": list(angles_deg)})
    summary = rangectl.run(plan, folder / "run.h5")
    assert summary.state == "complete" and not summary.faults, summary.reason
    with h5py.File(summary.run) as file:
        return float(np.diff(file["measurement/time_s"]).mean())


def main() -> None:
    with tempfile.TemporaryDirectory() as top, served(Path(top), real_time=False) as range_file:
        config = yaml.safe_load(range_file.read_text())
        addresses = {
            each: config[each]["resource"] for each in ("receiver", "switch", "positioner")
        }
        programs = {
            "rangectl": partial(in_rangectl, range_file),
            "bare": partial(rivals.bare, addresses),
            "QCoDeS": partial(rivals.in_qcodes, addresses),
        }
        costs_s: dict[str, list[float]] = {name: [] for name in programs}
        for _ in range(ROUNDS):
            for name, program in programs.items():
                costs_s[name].append(program(ANGLES_DEG, Path(tempfile.mkdtemp(dir=top))))
    for name, each in costs_s.items():
        print(f"{name}: {statistics.median(each) * 1e3:.2f} ms a position")
    for name, target in (("bare", "at most 1.3"), ("QCoDeS", "under 1")):
        ratios = np.divide(costs_s["rangectl"], costs_s[name])
        spread = f"{ratios.min():.2f} to {ratios.max():.2f}"
        print(f"rangectl over {name}: {np.median(ratios):.2f}, rounds {spread} (target: {target})")


if __name__ == "__main__":
    main()
