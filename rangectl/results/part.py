"""What one step of the reduction adds to a run's results."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rangectl.conditioning.gate import TimeGate
from rangectl.model.assumptions import Assumption
from rangectl.model.findings import Finding
from rangectl.polarization.ellipse import Real
from rangectl.polarization.variances import BUDGETED, TERMS, Variances
from rangectl.storage.outcome import BudgetOutcome, GateOutcome
from rangectl.storage.tables import Table


@dataclass(frozen=True)
class Part:
    """Parts are joined with `|`. Where two give the same key, the later one holds."""

    findings: Sequence[Finding] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)
    """These are values for the keys of an `Outcome`. One that is None does not apply."""
    tables: Mapping[str, Table] = field(default_factory=dict)
    """These arrays go into the results file, by group."""

    def __or__(self, other: "Part") -> "Part":
        facts = {k: v for each in (self, other) for k, v in each.facts.items() if v is not None}
        if (first := self.facts.get("uncertainty")) and (later := other.facts.get("uncertainty")):
            # A scan rests on its three antennas, and so on all that was assumed for them.
            facts["uncertainty"] = later.model_copy(
                update={"assumed": later.assumed | first.assumed}
            )
        findings = tuple(dict.fromkeys([*self.findings, *other.findings]))
        return Part(findings, facts, {**self.tables, **other.tables})


def assuming(assumed: Iterable[Assumption]) -> Part:
    return Part([each.finding for each in assumed])


def gated(gate: TimeGate | None) -> Part:
    return Part(facts={"gate": gate and GateOutcome(span_s=gate.span_s, center_s=gate.center_s)})


def _largest_terms(half_widths: Real) -> dict[str, str]:
    """Return, for each quantity, the term that is largest at the most frequencies."""
    largest = {}
    for quantity, terms in zip(BUDGETED, half_widths.swapaxes(0, 1), strict=True):
        if (known := ~np.isnan(terms).all(0)).any():
            largest[quantity] = TERMS[np.bincount(np.nanargmax(terms[:, known], axis=0)).argmax()]
    return largest


def budget_of(variances: Variances | None, missing: list[str]) -> tuple[Real | None, Part]:
    """Return the half-widths at the first of some positions, and what the budget leaves out."""
    largest, half_widths = {}, None
    if variances and variances.known.any():
        half_widths = variances.half_widths(0)
        bounded = (*[variances.bounds_polarization] * 2, variances.bounds_gain)
        largest = _largest_terms(np.where(np.array(bounded)[:, None], half_widths, np.nan))
    assumed = dict(variances.assumed) if variances else {}
    outcome = BudgetOutcome(largest_term=largest, assumed=assumed, not_included=missing)
    return half_widths, Part(facts={"uncertainty": outcome})
