"""A reduction's options, and its findings while they are being gathered."""

from dataclasses import dataclass

import numpy as np

from rangectl.analysis.key_results import largest_terms
from rangectl.limits import judge as limits
from rangectl.model.assumptions import Assumption
from rangectl.model.columns import Columns
from rangectl.model.field import Field
from rangectl.model.findings import Finding
from rangectl.model.flags import Flag, flag_names
from rangectl.plan.measurement import Expectation
from rangectl.plan.plan import Gate
from rangectl.polarization.variances import Variances
from rangectl.storage.findings import (
    BudgetFindings,
    Findings,
    NewLimits,
)
from rangectl.storage.overrides import Overrides
from rangectl.storage.results import (
    FarFieldWriter,
)
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage


@dataclass(frozen=True)
class Options:
    gate: Gate | None
    uncertainty: bool
    limits: NewLimits | None = None
    is_preview: bool = False
    """The scan has been thinned, for the live view."""

    @classmethod
    def of(cls, run: Run, given: Overrides) -> "Options":
        return cls(
            given.gate.chosen() if given.gate else run.plan.gate,
            run.plan.uncertainty.enabled if given.uncertainty is None else given.uncertainty,
            given.limits,
        )


class Draft:
    def __init__(self, run: Run, checks: list[Finding]) -> None:
        """`checks` are those already known."""
        self.sense_is_confirmed = False
        self.findings = Findings(
            partial=run.is_partial(),
            checks=checks,
            notes=[],
            key_results=[],
            result_count=0,
            flags={str(each.name): 0 for each in Flag},
        )

    def assume(self, *assumed: Assumption) -> None:
        for each in assumed:
            if each not in self.findings.assumed:
                self.findings.assumed = [*self.findings.assumed, each]
                self.note(each.note)

    def note(self, *notes: str) -> None:
        for note in notes:
            if note and note not in self.findings.notes:
                self.findings.notes.append(note)

    def write(self, writer: FarFieldWriter, rows: slice, columns: Columns) -> None:
        writer.write(rows, columns)
        counts = np.bincount(columns["flags"].ravel())
        self.findings.result_count += int(counts.sum())
        for bits in np.flatnonzero(counts):
            for name in flag_names(int(bits)):
                self.findings.flags[name] += int(counts[bits])

    def finish(
        self, writer: FarFieldWriter, variances: Variances | None, missing: list[str] | None
    ) -> None:
        """`variances` begin with the position that the budget is to be shown for.

        `missing` is what the budget leaves out, or None if there is to be no budget.
        """
        largest, half_widths = {}, None
        if variances and variances.known.any():
            half_widths = variances.half_widths(0)
            bounded = (*[variances.bounds_polarization] * 2, variances.bounds_gain)
            largest = largest_terms(np.where(np.array(bounded)[:, None], half_widths, np.nan))
        writer.finish(half_widths)
        if missing is not None:
            self.findings.uncertainty = BudgetFindings(largest_term=largest, not_included=missing)

    def check_antenna(self, expect: Expectation, far_field: Field, rolled: Stage) -> None:
        """The rolls of `rolled` decide the sense."""
        checks = list(limits.check_antenna(expect, far_field, is_live=rolled.setup.is_live))
        self.findings.checks += checks
        self.sense_is_confirmed |= bool(expect.sense) and all(each.passed for each in checks)
