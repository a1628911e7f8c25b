"""`use: latest` with 300 calibrations in the library, against the same with 3."""

import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml

import rangectl
from benchmarks.plans import range_with, write_plan

ROUNDS = 9
SIZES = (3, 300)


def plans_with(folder: Path, count: int) -> dict[str, Path]:
    """One whose library is as it was filed; and one with a copy, whose file times say nothing."""
    plans, range_file = {}, folder / "range.yaml"
    range_file.write_text(yaml.safe_dump(range_with(0.001) | {"calibrations": "as filed"}))
    night = write_plan(folder / "night.yaml", range_file, {}, measurement=None)
    for number in range(count):
        assert rangectl.run(night, folder / f"{number}.h5").state == "complete"
    shutil.copytree(folder / "as filed", folder / "copied", copy_function=shutil.copy)
    for name in ("as filed", "copied"):
        own = folder / f"range {name}.yaml"
        own.write_text(yaml.safe_dump(range_with(0.001) | {"calibrations": name}))
        plans[name] = write_plan(folder / f"{name}.yaml", own, {}, calibration={"use": "latest"})
    return plans


def seconds(plan: Path) -> float:
    began_s = time.perf_counter()
    rangectl.check(plan)
    return time.perf_counter() - began_s


def main() -> None:
    with tempfile.TemporaryDirectory() as top:
        few, many = (plans_with(Path(tempfile.mkdtemp(dir=top)), each) for each in SIZES)
        for name in few:
            times_s = np.array([(seconds(few[name]), seconds(many[name])) for _ in range(ROUNDS)])
            ratios, (few_s, many_s) = times_s[:, 1] / times_s[:, 0], np.median(times_s, axis=0)
            print(
                f"{name}: {many_s:.2f} s against {few_s:.2f} s, {np.median(ratios):.2f} times, "
                f"rounds {ratios.min():.2f} to {ratios.max():.2f} (target: at most 1.5)"
            )


if __name__ == "__main__":
    main()
