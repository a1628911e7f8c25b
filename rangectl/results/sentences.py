"""The findings in words, as both the terminal and the report give them."""

from pathlib import PurePath

from rangectl.model.units import frequency_text
from rangectl.storage.outcome import (
    GateOutcome,
    MotionOutcome,
    Outcome,
    PassOutcome,
    TransformOutcome,
)
from rangectl.system.clock import duration_text

_QUANTITIES = {"axial_ratio_db": "axial ratio", "tilt_deg": "tilt", "gain_db": "gain"}


def decimals(half_width: float) -> int:
    """Return enough decimals that a small uncertainty does not read as none."""
    return next((places for places in range(2, 5) if not half_width < 10**-places), 5)


def labels_text(serial: str, operator: str) -> str:
    labels = (("serial number", serial), ("operator", operator))
    return ", ".join(f"{name} {value}" for name, value in labels if value)


def margin_text(margin: float | None, unit: str) -> str:
    """Return a margin with its sign, and enough digits that a small one is not zero."""
    if margin is None:
        return ""
    if unit == "Hz":
        return ("-" if margin < 0 else "+") + frequency_text(abs(margin), 3)
    return f"{margin:+.{decimals(abs(margin)) if margin else 2}f} {unit}"


def uncertainty_text(outcome: Outcome) -> str:
    if not (budget := outcome.uncertainty):
        return "Uncertainty was not worked out, so no result has an interval."
    has_gain = any(row.gain_uncertainty_db is not None for row in outcome.key_results)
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


def flags_text(outcome: Outcome) -> str:
    counts = [f"{name.replace('_', ' ')} {n:,}" for name, n in outcome.flags.items() if n]
    return f"Flags on {outcome.result_count:,} results: {', '.join(counts) or 'none'}."


def gate_text(gate: GateOutcome) -> str:
    return f"{gate.span_s * 1e9:.4g} ns wide, at {gate.center_s * 1e9:.4g} ns"


def motion_text(motion: MotionOutcome) -> str:
    if motion.lag_s is None or motion.lag_uncertainty_s is None:
        return "no row; every position was stepped"
    rows = "1 row" if motion.rows == 1 else f"{motion.rows:,} rows"
    text = f"{rows} of {motion.axis} at {motion.speed_deg_per_s:.3g}°/s"
    if motion.stepped_positions:
        text += f", with {motion.stepped_positions:,} of the positions stepped"
    lag = f"{motion.lag_s * 1e3:z.0f} ± {motion.lag_uncertainty_s * 1e3:.0f} ms"
    known = f"±{motion.angle_uncertainty_deg:.2g}°"
    return f"{text}; the readings lag by {lag}, and angles are known to {known}"


def transform_text(far: TransformOutcome) -> str:
    text = "resampled"
    if far.distance_m:
        probe = "a dipole" if far.probe == "dipole" else PurePath(far.probe or "").name
        text = f"transformed from {far.distance_m:g} m, with the probe as {probe},"
    return f"{text} in steps of {far.step_deg:g}°, from spherical waves to degree {far.degree}"


def passes_text(passes: PassOutcome) -> str:
    text = f"up to {duration_text(passes.longest_gap_s)} apart"
    if passes.phase_drift_deg is None or passes.gain_drift_db is None:
        return f"{text}; drift between them not measured: it takes two returns to a `reference`"
    drift = f"{passes.phase_drift_deg:.2f}° and {passes.gain_drift_db:.3f} dB"
    return f"{text}; drift between them {drift}, at worst"
