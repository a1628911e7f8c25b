"""The findings in words, as both the terminal and the report give them."""

from typing import Any


def decimals(half_width: float) -> int:
    """Enough that a small uncertainty does not read as none."""
    return next((places for places in range(2, 5) if not half_width < 10**-places), 5)


def uncertainty_text(findings: dict[str, Any]) -> str:
    if not (budget := findings.get("uncertainty")):
        return "Uncertainty was not worked out, so no result has an interval."
    missing = "; ".join(budget["not_included"])
    largest = ", ".join(
        f"{term} in {name.rsplit('_', 1)[0].replace('_', ' ')}"
        for name, term in budget["largest_term"].items()
        if name != "gain_db" or any("gain_uncertainty_db" in row for row in findings["key_results"])
    )
    known = f"Intervals are 95%. The largest term is {largest}."
    lead = known if largest else "The uncertainty is unknown, so no result has an interval."
    return lead + f" Not included: {missing}." * bool(missing)


def flags_text(findings: dict[str, Any]) -> str:
    counts = [f"{name.replace('_', ' ')} {n:,}" for name, n in findings["flags"].items() if n]
    return f"Flags on {findings['result_count']:,} results: {', '.join(counts) or 'none'}."


def gate_text(gate: dict[str, float]) -> str:
    return f"{gate['span_s'] * 1e9:.4g} ns wide, at {gate['center_s'] * 1e9:.4g} ns"
