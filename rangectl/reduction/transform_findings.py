"""What a transform to the far field showed, as figures, a check and notes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rangectl.model.findings import EVERYTHING, Finding, Severity, failure, warning
from rangectl.model.frequencies import Frequencies
from rangectl.nearfield.sampling import DOUBTFUL, TOO_COARSE
from rangectl.polarization.ellipse import Real, decibels
from rangectl.reduction.far_field_plan import step_text
from rangectl.reduction.transformed import TransformedScan
from rangectl.storage.outcome import TransformOutcome

NO_INTERVALS = "noise and the other terms, which are not carried through the spherical waves"


def transform_outcome(scan: TransformedScan) -> TransformOutcome:
    wanted = scan.plan.measurement.far_field
    assert wanted
    return TransformOutcome.of(
        distance_m=wanted.distance,
        step_deg=180 / scan.plan.intervals,
        degree=int(scan.spectrum.degree.max()),
        top_power_db=decibels(scan.spectrum.top_share.max()),
        probe=str(wanted.probe or "dipole") if wanted.distance else None,
        valid_to_deg=scan.valid_to_deg,
    )


def sampling_check(scan: TransformedScan, frequency_hz: Real) -> Finding:
    plan, top_db = scan.plan, decibels(scan.spectrum.top_share.max())
    margin_db = float(decibels(TOO_COARSE / max(scan.spectrum.top_excess.max(), 1e-15)))
    text = f"the top two degrees and orders hold {top_db:.1f} dB of the power"
    most = f"{decibels(TOO_COARSE):.0f} dB"
    if not scan.is_too_coarse.any():
        text += f", and may hold {most} beyond the noise"
        return Finding(
            "sampling", text, Severity.PASSED, name="sampling", margin=margin_db, unit="dB"
        )
    advice = "Scan in finer steps; `check` works them out from `aut.radius`"
    if plan.radius_m:
        advice = f"For comparison, {step_text(plan.radius_m, frequency_hz)}"
    text = (
        f"steps of {plan.sphere.step_deg:g}° are too coarse at "
        f"{Frequencies(frequency_hz).bands_text(scan.is_too_coarse)}: "
        f"{text}, above the limit of {most}. "
        f"{advice}. Strong echoes, drift or noise look the same"
    )
    failed = replace(
        failure("sampling", "sampling", text, *EVERYTHING), margin=margin_db, unit="dB"
    )
    return failed.in_band(frequency_hz, scan.is_too_coarse)


def transform_notes(scan: TransformedScan) -> Iterator[Finding]:
    plan, spectrum = scan.plan, scan.spectrum
    seen_m = float(np.median(spectrum.radius_m))
    for truncated in plan.truncation(seen_m):
        reaches_deg = scan.valid_to_deg, scan.valid_to_deg / 2
        outer_db, inner_db = (decibels(max(scan.cap_cost(each), 1e-12)) for each in reaches_deg)
        outer = f"{outer_db:.0f} dB out to where the far field holds"
        if not plan.radius_m:
            outer = "up to that level farther out. With `aut.radius` they are smaller"
        message = (
            f"{truncated}. At the scan's edge the field is {-decibels(scan.edge_share):z.0f} dB "
            f"below its peak. Errors are roughly {inner_db:.0f} dB of the peak within "
            f"θ {max(reaches_deg[1], 0):.0f}°, and {outer}"
        )
        yield replace(truncated, message=message)
    if plan.sphere.is_whole and DOUBTFUL < spectrum.top_excess.max() <= TOO_COARSE:
        message = "the step is only just fine enough, so errors may reach -40 dB of the peak"
        yield warning("step-just-enough", message)
    if (beyond := spectrum.beyond_radius.max()) > DOUBTFUL:
        message = (
            f"{decibels(beyond):.0f} dB of the power lies in degrees that an antenna of "
            "`aut.radius` does not have, and they are kept. The radius is from the axes' crossing: "
            "check it, and look for echoes"
        )
        yield warning("beyond-radius", message, *EVERYTHING)
    if scan.wild_count:
        message = (
            f"{scan.wild_count:,} readings are wild samples, and were filled in from the "
            "frequencies beside them. Look for interference or a loose connector"
        )
        yield warning("wild-samples", message)
    yield from plan.crude_probe(seen_m)
