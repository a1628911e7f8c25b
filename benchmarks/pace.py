"""Wall time over the instruments' own time, and over the time that `check` predicts."""

import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
import pyvisa
import yaml

import rangectl
from benchmarks.plans import SPEED_DEG_PER_S, served, write_plan

ROUNDS = 5
SCAN = {"azimuth": {"start": -90, "stop": 90, "step": 5}, "roll": [0, 5, 10, 15]}


def sweep_time_s(range_file: Path) -> float:
    """As the receiver reports it."""
    address = yaml.safe_load(range_file.read_text())["receiver"]["resource"]
    ends = {"read_termination": "\n", "write_termination": "\n"}
    with pyvisa.ResourceManager("@py").open_resource(address, **ends) as receiver:
        return float(receiver.query("SENS1:SWE:TIME?"))


def own_time_s(run: Path, sweep_s: float, settle_s: float) -> float:
    """The least that the run could take: axes move together, and the switch meanwhile."""
    total_s = 0.0
    with h5py.File(run) as file:
        for stage in ("calibration", "measurement"):
            positions, sweeps, _ = file[f"{stage}/sweeps"].shape
            total_s += positions * (sweeps * sweep_s + (sweeps - 1) * settle_s)
        # The positioner starts at zero, and returns there for the second mount.
        zero = np.zeros((1, 3))
        path = [zero, file["calibration/commanded_deg"], zero, file["measurement/commanded_deg"]]
        travel_deg = np.abs(np.diff(np.concatenate(path), axis=0)).max(1).sum()
    return total_s + travel_deg / SPEED_DEG_PER_S


def one_round(folder: Path) -> dict[str, float]:
    with served(folder, real_time=True) as range_file:
        plan = write_plan(folder / "plan.yaml", range_file, SCAN)
        predicted_s, began_s = rangectl.check(plan).duration_s, time.time()
        summary = rangectl.run(plan, folder / "run.h5")
        whole_s = time.time() - began_s
        assert summary.state == "complete", summary.reason
        own_s = own_time_s(summary.run, sweep_time_s(range_file), 0.001)
    with h5py.File(summary.run) as file:
        # The last event is logged once the range has been made safe.
        on_range_s = np.nanmax(file["events/time_s"]) - began_s
    print(f"instruments {own_s:.2f} s, on the range {on_range_s:.2f} s, whole {whole_s:.2f} s")
    return {
        "rangectl adds to the instruments' time (target: at most 2%)": on_range_s / own_s - 1,
        "the same, with the reduction that follows": whole_s / own_s - 1,
        "the error of the predicted time (target: within 10%)": predicted_s / whole_s - 1,
    }


def main() -> None:
    rounds = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as folder:
            rounds.append(one_round(Path(folder)))
    for name in rounds[0]:
        shares = [each[name] for each in rounds]
        print(f"{name}: {np.median(shares):.1%}, rounds {min(shares):.1%} to {max(shares):.1%}")


if __name__ == "__main__":
    main()
