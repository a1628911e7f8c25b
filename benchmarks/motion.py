"""Two rows in motion on a heavy rotator, against the same plan stepped and against the truth."""

import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np

import rangectl
from benchmarks.pace import sweep_time_s
from benchmarks.plans import heavy_rotator, served, write_plan
from rangectl.plan.plan import load_range
from rangectl.simulator import fields

ROUNDS = 3
SCAN = {"azimuth": {"start": -60, "stop": 60, "step": 1}, "roll": [0, 90]}


def scan_times_s(run: Path) -> np.ndarray:
    """Until the range is safe again: from the scan's first sweep, and from the mount."""
    with h5py.File(run) as file:
        kinds, times_s = file["events/kind"][()], file["events/time_s"][()]
        first_s = file["measurement/time_s"][0]
        if "motion" in file:
            first_s = file["motion/time_s"][0, 0]  # The axis is at rest, before its run-up.
    return np.nanmax(times_s) - np.array([first_s, times_s[kinds == b"mount"][-1]])


def sweeping_share(run: Path, sweep_s: float) -> float:
    """Of the worse row, from rest to rest."""
    with h5py.File(run) as file:
        read_s = file["motion/time_s"][()]
        sweeps = np.isfinite(file["motion/sweep_duration_s"][()]).sum((1, 2))
    return float((sweeps * sweep_s / (np.nanmax(read_s, 1) - read_s[:, 0])).min())


def errors_db(run: Path, range_file: Path) -> tuple[float, float]:
    """The worst polarization error, and the worst error of level."""
    simulation = load_range(range_file)[0].simulation
    with h5py.File(run.with_suffix(".results.h5")) as file:
        results = {name: each[()] for name, each in file["measurement"].items()}
    angles = zip(results["azimuth_deg"], results["elevation_deg"], results["roll_deg"], strict=True)
    poses = [fields.attitude(*each, "azimuth-over-elevation") for each in angles]
    feed = simulation.antenna("feed")
    x, y = np.moveaxis(
        [fields.ludwig3(feed, results["frequency_hz"], each) for each in poses], -1, 0
    )
    co, cross = (
        10 ** (results[f"{name}_db"] / 20.0) * np.exp(1j * np.radians(results[f"{name}_phase_deg"]))
        for name in ("co", "cross")
    )
    true, measured = np.hypot(abs(x), abs(y)), np.hypot(abs(co), abs(cross))
    polarization = np.abs(co * y - cross * x) / (true * measured)
    return 20 * np.log10(polarization.max()), np.abs(20 * np.log10(measured / true)).max()


def one_round(folder: Path) -> dict[str, float]:
    runs, misses = {}, {}
    config = heavy_rotator(noise_floor="off")
    for continuous in (False, True):
        with served(folder, real_time=True, config=config) as range_file:
            plan = write_plan(folder / "plan.yaml", range_file, SCAN | {"continuous": continuous})
            summary = rangectl.run(plan, folder / f"{continuous}.h5")
            assert summary.state == "complete", summary.reason
            runs[continuous], sweep_s = summary.run, sweep_time_s(range_file)
            with h5py.File(summary.run) as file:
                whole_s = np.nanmax(file["events/time_s"]) - file["events/time_s"][0]
                retakes = int((file["events/kind"][()] == b"retake").sum())
            misses[continuous] = rangectl.check(plan).duration_s / whole_s - 1
    stepped_s, moving_s = scan_times_s(runs[False]), scan_times_s(runs[True])
    print(f"stepped {stepped_s[0]:.1f} s, in motion {moving_s[0]:.1f} s, {retakes} retakes")
    polarization_db, level_db = errors_db(runs[True], range_file)
    return {
        "times as fast (target: at least 4.5)": stepped_s[0] / moving_s[0],
        "the same, with the way to the first row": stepped_s[1] / moving_s[1],
        "% of a row spent sweeping (target: at least 90)": 100
        * sweeping_share(runs[True], sweep_s),
        "polarization error, dB (target: under -50)": polarization_db,
        "error of level, dB (target: within 0.1)": level_db,
        "% error of the predicted time, stepped": 100 * misses[False],
        "% error of the predicted time, in motion": 100 * misses[True],
    }


def main() -> None:
    rounds = []
    for _ in range(int(sys.argv[1]) if sys.argv[1:] else ROUNDS):
        with tempfile.TemporaryDirectory() as folder:
            rounds.append(one_round(Path(folder)))
    for name in rounds[0]:
        each = [one[name] for one in rounds]
        print(f"{name}: {np.median(each):.3g}, rounds {min(each):.3g} to {max(each):.3g}")


if __name__ == "__main__":
    main()
