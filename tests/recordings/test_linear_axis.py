"""A line in the table of axes is enough for recorded files to give that axis, in metres."""

import json
import subprocess
import sys

from tests.formats.saved import plan_of, reading, save, touchstone
from tests.plans import ROOT

# The readers build their tables of titles at import, so the axis is added in a new process.
SCRIPT = """
import sys
from pathlib import Path
from rangectl.model.axes import SCAN_AXES, Axis
SCAN_AXES["x"] = Axis("x", "m")
from rangectl.plan.plan import load_plan
from rangectl.recordings.stages import recorded_stages
stages = (recorded_stages(load_plan(Path(each)))["measurement"] for each in sys.argv[1:])
print([each.positions.values.tolist() for each in stages])
"""
HEAD = "f (GHz),H Re,H Im,V Re,V Im"
ROW = "2.4,0.01,0.002,0.003,-0.004"


def test_columns_labels_variables_and_lists_give_a_linear_axis(tmp_path):
    sweeps = {(x, p): touchstone(reading(x, 0, p == "b")) for x in (0, 20) for p in "ab"}
    tables = [
        f"Theta,X (mm),{HEAD}\n5,0,{ROW}\n5,20,{ROW}\n",
        f"Azimuth: 5\nx = 0 cm\n{HEAD}\n{ROW}\nx = 2 cm\n{ROW}\n",
        "az,x_mm,a,b\n5,0,0a.s2p,0b.s2p\n5,20,20a.s2p,20b.s2p\n",
        "".join(
            f"VAR az = 5\nVAR x_mm = {x}\nVAR port = {p}\nBEGIN ACDATA\n"
            f"%F n11x n11y n21x n21y n12x n12y n22x n22y\n{text}END\n"
            for (x, p), text in sweeps.items()
        ),
    ]
    plans = []
    for at, table in enumerate(tables):
        folder = tmp_path / str(at)
        save(folder, {"all.txt": table} | {f"{x}{p}.s2p": t for (x, p), t in sweeps.items()})
        plans.append(plan_of(folder, "all.txt"))
    out = subprocess.check_output([sys.executable, "-c", SCRIPT, *plans], cwd=ROOT)
    assert json.loads(out) == [[[5, 0, 0, 0], [5, 0, 0, 0.02]]] * len(tables)
