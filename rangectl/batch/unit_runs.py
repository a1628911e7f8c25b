"""One unit's run, as a batch keeps it and a table shows it."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rangectl.batch.terms import Terms
from rangectl.limits.worst import margin_of, worst_check
from rangectl.model.findings import Finding
from rangectl.model.words import and_more
from rangectl.results.summary import Summary
from rangectl.storage.outcome import KeyResult, Outcome
from rangectl.storage.run import Run
from rangectl.system.errors import InputError


@dataclass(frozen=True, eq=False)
class UnitRun:
    """This is what is kept of a unit's run once its files are closed."""

    file: str
    antenna: str
    serial: str
    operator: str
    begun_s: float
    terms: Terms
    simulated: bool
    outcome: Outcome
    verdict: str
    """It is `pass`, `fail` or `undecided`; or empty, with nothing to judge by."""

    @property
    def is_open(self) -> bool:
        """It is unfinished, and has not failed yet."""
        return self.outcome.partial and self.verdict != "fail"

    @property
    def unit(self) -> Hashable:
        """With no serial number, each run is taken for another unit."""
        return (self.antenna, self.serial, self.simulated) if self.serial else self.file

    @property
    def label(self) -> str:
        return self.serial or Path(self.file).name

    def mid_band(self) -> KeyResult | None:
        """Return the result at mid-band, at the position nearest boresight."""
        own = [each for each in self.outcome.key_results if each.antenna == self.antenna]
        return own[len(own) // 2] if own else None

    def limit_checks(self) -> dict[str, Finding]:
        """Return the checks of the antenna by name; of those that share one, the worst."""
        worst: dict[str, Finding] = {}
        for each in (check for check in self.outcome.checks if check.of_antenna):
            worst[each.name] = min(worst.get(each.name, each), each, key=_room_left)
        return worst


def _room_left(check: Finding) -> tuple[bool, float]:
    return check.passed, math.inf if check.margin is None else check.margin


def unit_run(file: str, run: Run, outcome: Outcome | None) -> UnitRun | None:
    """Return a run as a unit's, or None if it has no results or has measured no antenna."""
    if not (outcome and (scan := run.stages.get("measurement")) and scan.done.any()):
        return None
    terms, verdict = Terms.of(run, outcome.judged_again), outcome.conclude(run.status.state).verdict
    about = file, terms.antenna, run.serial, run.operator, run.created_s
    shown = "" if verdict == "none" else verdict.value
    return UnitRun(*about, terms, run.is_simulated(), outcome, shown)


def require_one_kind(is_simulated: dict[str, bool]) -> None:
    """Refuse a batch of which a part is simulated. The keys name its runs, and any plan."""
    if len(set(is_simulated.values())) > 1:
        simulated, real = (
            and_more((name for name, kind in is_simulated.items() if kind == wanted), 3)
            for wanted in (True, False)
        )
        raise InputError(
            "simulated and real runs cannot be in one batch; keep them in separate folders.\n"
            f"Simulated: {simulated}\nReal: {real}"
        )


def verdict_cells(run: UnitRun | Summary, *, superseded: bool = False) -> dict[str, Any]:
    """Return what every row of a table says of its run."""
    outcome = run.outcome
    worst = worst_check(outcome) if outcome else None
    margin = margin_of(worst) if worst else None
    return {
        "serial": run.serial,
        "operator": run.operator,
        "verdict": "" if run.verdict == "none" else run.verdict,
        "worst_margin": margin,
        "worst_margin_unit": worst.unit if worst and margin is not None else "",
        "worst_check": worst.name if worst else "",
        "judged_again": outcome.judged_again.time if outcome and outcome.judged_again else "",
        "superseded": superseded,
        "decision": str(outcome.decision or "") if outcome else "",
        "overruled": list(outcome.overruled if outcome else ()),
        "emptied_by": list(outcome.emptied_by if outcome else ()),
    }
