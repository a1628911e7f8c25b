"""The delay profile, with the gate that was used or the one that would serve."""

import numpy as np

from rangectl.model.units import delay_text
from rangectl.results.sentences import gate_text
from rangectl.storage.results import Results
from rangectl.views.packing import Json, pack


def delay_figure(results: Results) -> Json | None:
    if (level_db := results.array("delay_profile", "level_db")) is None:
        return None
    delay_s, outcome = results.array("delay_profile", "delay_s"), results.outcome
    names = [each.decode(errors="replace") for each in results.array("delay_profile", "trace")]
    period_s = delay_s[1] * len(delay_s)
    remark, gate_ns = f"before any gate; delays repeat every {delay_text(period_s, 3)}", None
    if gate := outcome.gate:
        remark += f"; the gate is {gate_text(gate)}"
        gate_ns = [(gate.center_s + side * gate.span_s / 2) * 1e9 for side in (-1, 1)]
    elif outcome.echoes and (span_s := outcome.echoes.suggested_gate_s):
        remark += f"; suggested gate {delay_text(span_s)}"
        center_s = delay_s[level_db[0].argmax()]
        gate_ns = [(center_s + side * span_s / 2) * 1e9 for side in (-1, 1)]
    top_db = float(np.nan_to_num(level_db, nan=-300, neginf=-300).max())
    return {
        "delay_ns": pack(delay_s * 1e9),
        "traces": {name: pack(each) for name, each in zip(names, level_db, strict=True)},
        "range": [top_db - 100, top_db + 5],
        "remark": remark,
        "gate_ns": gate_ns,
    }
