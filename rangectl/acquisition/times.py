"""A plan's time with its scan stepped and in motion, and advice on the choice."""

from dataclasses import dataclass, replace
from typing import Self

from rangectl.acquisition.estimate import stage_seconds, too_fast
from rangectl.acquisition.prepare import Prepared
from rangectl.acquisition.rows import planned_rows
from rangectl.model.findings import Finding, note
from rangectl.system.clock import duration_text

_WORTH_SHARE, _WORTH_S = 0.7, 20.0
"""Motion is suggested where it takes at most this share of the time, and saves this much."""


@dataclass(frozen=True)
class Times:
    stepped_s: float = 0.0
    continuous_s: float | None = None
    findings: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, prepared: Prepared) -> Self:
        run, models = prepared.run, prepared.models
        if models is None:
            return cls()
        stepped_s = sum(stage_seconds(replace(run, motion=None), models).values())
        is_live = "measurement" in run.plan.live_sections()
        if not (is_live and (motion := run.motion or planned_rows(run.plan, models, run.stages))):
            return cls(stepped_s)
        moving = replace(run, motion=motion)
        # An axis that cannot be slowed from here is taken to have been slowed at its controller.
        why_not = too_fast(moving, models)
        moving_s = sum(stage_seconds(moving, models).values())
        saving = f"about {duration_text(moving_s)} in place of {duration_text(stepped_s)}"
        pays = moving_s <= min(_WORTH_SHARE * stepped_s, stepped_s - _WORTH_S)
        advice = ""
        if run.motion and why_not:
            advice = f"the scan will be stepped if, as the range file says, {why_not}"
        elif run.motion and moving_s > stepped_s:
            advice = f"in motion this takes longer than stepped: {saving}"
        elif pays and not run.motion:
            advice = f"with `continuous: true` in the scan, this would take {saving}"
            advice += f". But {why_not}" if why_not else ""
        return cls(
            stepped_s,
            None if why_not else moving_s,
            (note("motion-advice", advice),) if advice else (),
        )
