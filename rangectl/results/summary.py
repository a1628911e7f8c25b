"""How a run stands, for people and for machines."""

import os
import shlex
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from rangectl.model.verdict import Conclusion, conclude
from rangectl.results.judging import NO_RESULTS, has_limits
from rangectl.storage.outcome import Outcome
from rangectl.storage.paths import log_path, results_path
from rangectl.storage.run import Run
from rangectl.system.errors import CalibrationError

_OWN = ("outcome", "has_limits")
"""These fields of a summary are not in its JSON."""


def command_text(*arguments: str) -> str:
    """Return a command, quoted for this computer's shell."""
    words = ["rangectl", *arguments]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


@dataclass(frozen=True)
class Summary:
    """`state` is complete, rejected, running, waiting, stopped, refused or skipped."""

    plan: Path | None
    state: str
    reason: str = ""
    run: Path | None = None
    results: Path | None = None
    log: Path | None = None
    report: Path | None = None
    simulated: bool = False
    positions_done: int = 0
    positions_total: int = 0
    faults: int = 0
    """So many link, data and disk faults were met with a retry."""
    unsafe: tuple[str, ...] = ()
    """These things could not be confirmed when the range was made safe."""
    outcome: Outcome | None = None
    """It is None where there are no results."""
    positions_half_done: int = 0
    """These are read on one port, in a scan that takes the two ports in separate passes."""
    rf_stays_on: str = ""
    """This says why RF was left on, where the receiver cannot turn it off. That is no failure."""
    serial: str = ""
    operator: str = ""
    has_limits: bool = False

    @property
    def findings(self) -> dict[str, Any]:
        """Return the findings, flags and key results as plain data; with no results, nothing."""
        return self.outcome.to_dict() if self.outcome else {}

    @property
    def failed_checks(self) -> list[dict[str, Any]]:
        return [each for each in self.findings.get("checks", ()) if not each["passed"]]

    @property
    def _conclusion(self) -> Conclusion:
        if self.outcome:
            return self.outcome.conclude(self.state)
        return conclude(self.state, [NO_RESULTS] if self.has_limits and self.resume_command else ())

    @property
    def verdict(self) -> str:
        """Return `pass`, `fail`, `undecided` or `none`."""
        return self._conclusion.verdict.value

    @property
    def exit_status(self) -> int:
        return self._conclusion.exit_status

    @property
    def resume_command(self) -> str | None:
        if self.run is None or self.state not in ("stopped", "waiting"):
            return None
        return command_text("resume", str(self.run.absolute()))

    def to_dict(self) -> dict[str, Any]:
        """Return it as `--json` prints it, with absolute paths."""
        own = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in _OWN}
        return (
            {"verdict": self.verdict, "exit_status": self.exit_status}
            | {"resume_command": self.resume_command}
            | {k: str(v.absolute()) if isinstance(v, Path) else v for k, v in own.items()}
            | self.findings
        )


def summary_of(run: Run, outcome: Outcome | None) -> Summary:
    assert run.path
    log = log_path(run.path)
    done, total = run.progress()
    return Summary(
        plan=Path(run.plan_path),
        state=run.status.state,
        reason=run.status.reason,
        run=run.path,
        results=results_path(run.path) if outcome else None,
        log=log if log.exists() else None,
        simulated=run.is_simulated(),
        positions_done=done,
        positions_total=total,
        positions_half_done=run.half_done(),
        faults=sum(each.kind == "fault" for each in run.events),
        unsafe=run.dangers(),
        serial=run.serial,
        operator=run.operator,
        outcome=outcome,
        has_limits=has_limits(run.plan.measurement),
    )


def without_results(summary: Summary, error: Exception) -> Summary:
    """Return the summary of a finished run that could not be reduced."""
    failed = isinstance(error, CalibrationError) or summary.state == "rejected"
    reason = summary.reason or f"the sweeps are all stored, but have no results: {error}"
    return replace(summary, state="rejected" if failed else "stopped", reason=reason)


def overall_exit_status(summaries: Sequence[Summary]) -> int:
    return max(each.exit_status for each in summaries if each.state != "skipped")
