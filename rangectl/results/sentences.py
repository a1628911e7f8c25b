"""The findings in words, as both the terminal and the report give them."""

from pathlib import PurePath
from typing import TYPE_CHECKING

from rangectl.model.units import delay_text, frequency_text
from rangectl.system.clock import duration_text

if TYPE_CHECKING:
    from rangectl.storage.findings import (
        EchoFindings,
        Findings,
        GateFindings,
        MotionFindings,
        PassFindings,
        TransformFindings,
    )

_QUANTITIES = {"axial_ratio_db": "axial ratio", "tilt_deg": "tilt", "gain_db": "gain"}


def decimals(half_width: float) -> int:
    """Enough that a small uncertainty does not read as none."""
    return next((places for places in range(2, 5) if not half_width < 10**-places), 5)


def labels_text(serial: str, operator: str) -> str:
    labels = (("serial number", serial), ("operator", operator))
    return ", ".join(f"{name} {value}" for name, value in labels if value)


def margin_text(margin: float | None, unit: str) -> str:
    """Signed, and with enough digits that a small one does not read as none."""
    if margin is None:
        return ""
    if unit == "Hz":
        return ("-" if margin < 0 else "+") + frequency_text(abs(margin), 3)
    return f"{margin:+.{decimals(abs(margin)) if margin else 2}f} {unit}"


def uncertainty_text(findings: "Findings") -> str:
    if not (budget := findings.uncertainty):
        return "Uncertainty was not worked out, so no result has an interval."
    has_gain = any(row.gain_uncertainty_db is not None for row in findings.key_results)
    largest = ", ".join(
        f"{term} in {_QUANTITIES[name]}"
        for name, term in budget.largest_term.items()
        if name != "gain_db" or has_gain
    )
    text = "The uncertainty is unknown, so no result has an interval."
    if largest:
        text = f"Intervals are 95%. The largest term is {largest}."
    if budget.not_included:
        text += f" Not included: {'; '.join(budget.not_included)}."
    return text


def flags_text(findings: "Findings") -> str:
    flags = dict(findings.flags)
    # The low bit that comes with these would point at the calibration.
    if count := flags.get("undersampled", 0) + flags.get("truncated", 0):
        flags["poor_conditioning"] = max(flags["poor_conditioning"] - count, 0)
    counts = [f"{name.replace('_', ' ')} {n:,}" for name, n in flags.items() if n]
    return f"Flags on {findings.result_count:,} results: {', '.join(counts) or 'none'}."


def gate_text(gate: "GateFindings") -> str:
    return f"{gate.span_s * 1e9:.4g} ns wide, at {gate.center_s * 1e9:.4g} ns"


def echoes_note(echoes: "EchoFindings") -> str:
    """For results that are not gated."""
    side = "below" if echoes.level_db < 0 else "above"
    text = f"the sweeps hold echoes, {abs(echoes.level_db):.0f} dB {side} the direct wave"
    if echoes.suggested_gate_s is None:
        return f"{text}, and no gate that this sweep allows would part them from it"
    span = delay_text(echoes.suggested_gate_s)
    return f"{text}. A gate of {span} takes out most: reduce with --gate {span.replace(' ', '')}"


def motion_text(motion: "MotionFindings") -> str:
    if motion.lag_s is None or motion.lag_uncertainty_s is None:
        return "no row; every position was stepped"
    rows = "1 row" if motion.rows == 1 else f"{motion.rows:,} rows"
    text = f"{rows} of {motion.axis} at {motion.speed_deg_per_s:.3g}°/s"
    if motion.stepped_positions:
        text += f", with {motion.stepped_positions:,} of the positions stepped"
    lag = f"{motion.lag_s * 1e3:z.0f} ± {motion.lag_uncertainty_s * 1e3:.0f} ms"
    known = f"±{motion.angle_uncertainty_deg:.2g}°"
    return f"{text}; the readings lag by {lag}, and angles are known to {known}"


def transform_text(far: "TransformFindings") -> str:
    text = "resampled"
    if far.distance_m:
        probe = "a dipole" if far.probe == "dipole" else PurePath(far.probe or "").name
        text = f"transformed from {far.distance_m:g} m, with the probe as {probe},"
    return f"{text} in steps of {far.step_deg:g}°, from spherical waves to degree {far.degree}"


def passes_text(passes: "PassFindings") -> str:
    text = f"up to {duration_text(passes.longest_gap_s)} apart"
    if passes.phase_drift_deg is None or passes.gain_drift_db is None:
        return f"{text}; drift between them not measured: it takes two returns to a `reference`"
    drift = f"{passes.phase_drift_deg:.2f}° and {passes.gain_drift_db:.3f} dB"
    return f"{text}; drift between them {drift}, at worst"
