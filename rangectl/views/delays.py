"""The delay profile, with the gate that was used or the one that would serve."""

import numpy as np

from rangectl.model.units import delay_text
from rangectl.results.sentences import method_facts
from rangectl.storage.results import Results
from rangectl.views.packing import Json, chart, pack


def delay_chart(results: Results) -> Json | None:
    if (level_db := results.array("delay_profile", "level_db")) is None:
        return None
    delay_s, outcome = results.array("delay_profile", "delay_s"), results.outcome
    names = [each.decode(errors="replace") for each in results.array("delay_profile", "trace")]
    remark = f"before any gate; delays repeat every {delay_text(delay_s[1] * len(delay_s), 3)}"
    center_s, span_s = delay_s[level_db[0].argmax()], None
    if gate := outcome.gate:
        center_s, span_s = gate.center_s, gate.span_s
        remark += f"; the gate is {dict(method_facts(outcome))['Gate']}"
    elif outcome.echoes and (span_s := outcome.echoes.suggested_gate_s):
        remark += f"; suggested gate {delay_text(span_s)}"
    top_db = float(np.nan_to_num(level_db, nan=-300, neginf=-300).max())
    traces = dict(zip(names, level_db, strict=True))
    return chart("profile", "Delay profile", "dB, as received", traces, legend=True) | {
        "x": {"values": pack(delay_s * 1e9), "title": "delay, ns"},
        "range": [top_db - 100, top_db + 5],
        "remark": remark,
        "shaded": span_s and [(center_s + side * span_s / 2) * 1e9 for side in (-1, 1)],
    }
