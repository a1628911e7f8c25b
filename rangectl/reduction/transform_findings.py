"""What a transform to the far field showed, as figures, a check and notes."""

from collections.abc import Iterator
from dataclasses import replace

from rangectl.model.findings import EVERYTHING, Finding, check, failure, note
from rangectl.model.flags import Flag
from rangectl.model.frequencies import Frequencies
from rangectl.nearfield.sampling import DOUBTFUL, TOO_COARSE
from rangectl.polarization.ellipse import decibels
from rangectl.reduction.far_field_plan import step_text
from rangectl.reduction.transformed import TransformedScan
from rangectl.storage.outcome import TransformOutcome

NO_INTERVALS = "noise and the other terms, which are not carried through the spherical waves"


def transform_outcome(scan: TransformedScan) -> TransformOutcome:
    return TransformOutcome.of(
        distance_m=scan.plan.distance_m,
        step_deg=180 / scan.plan.intervals,
        degree=int(scan.spectrum.degree.max()),
        top_power_db=decibels(scan.spectrum.top_share.max()),
        probe=str(scan.plan.probe or "dipole") if scan.plan.distance_m else None,
        valid_to_deg=scan.valid_to_deg,
    )


def sampling_check(scan: TransformedScan) -> Finding:
    """Judge whether the step was fine enough, by the power in the top degrees and orders."""
    plan, hz, top_db = scan.plan, scan.frequency_hz, decibels(scan.spectrum.top_share.max())
    margin_db = float(decibels(TOO_COARSE / max(scan.spectrum.top_excess.max(), 1e-15)))
    text = f"the top two degrees and orders hold {top_db:.1f} dB of the power"
    most = f"{decibels(TOO_COARSE):.0f} dB"
    found = check("sampling", "sampling", True, f"{text}, and may hold {most} beyond the noise")
    if scan.is_too_coarse.any():
        advice = "Scan in finer steps; `check` works them out from `aut.radius`"
        advice = f"For comparison, {step_text(plan.radius_m, hz)}" if plan.radius_m else advice
        text = (
            f"steps of {plan.sphere.step_deg:g}° are too coarse at "
            f"{Frequencies(hz).bands_text(scan.is_too_coarse)}: {text}, above the limit of "
            f"{most}. {advice}. Strong echoes, drift or noise look the same"
        )
        found = failure("sampling", "sampling", text, *EVERYTHING).in_band(hz, scan.is_too_coarse)
        found = found.where_flagged(Flag.undersampled)
    return replace(found, margin=margin_db, unit="dB")


def transform_notes(scan: TransformedScan) -> Iterator[Finding]:
    plan, spectrum = scan.plan, scan.spectrum
    for truncated in plan.truncation(scan.valid_to_deg):
        cost_db = decibels(max(scan.cap_cost(scan.valid_to_deg), 1e-12))
        message = (
            f"at the scan's edge the field is {-decibels(scan.edge_share):z.0f} dB below its peak, "
            f"which leaves errors of roughly {cost_db:.0f} dB of the peak; {truncated}"
        )
        yield replace(truncated, message=message)
    if plan.sphere.is_whole and DOUBTFUL < spectrum.top_excess.max() <= TOO_COARSE:
        message = "the step is only just fine enough, so errors may reach -40 dB of the peak"
        yield note("step-just-enough", message)
    if (beyond := spectrum.beyond_radius.max()) > DOUBTFUL:
        message = (
            f"{decibels(beyond):.0f} dB of the power lies in degrees that an antenna of "
            "`aut.radius` does not have. They are kept, so nothing is lost. The radius is from "
            "the axes' crossing, and must take in all that carries current"
        )
        yield note("beyond-radius", message)
    if scan.wild_count:
        message = (
            f"{scan.wild_count:,} readings are wild samples, and were filled in from the "
            "frequencies beside them. Look for interference or a loose connector"
        )
        yield note("wild-samples", message)
    yield from plan.crude_probe(scan.seen_radius_m)
