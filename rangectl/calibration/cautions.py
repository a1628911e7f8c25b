"""Doubts about the sweeps of a calibration or of three antennas."""

import numpy as np

from rangectl.conditioning.likeness import NoiseOnly, noise_only
from rangectl.conditioning.readings import first_series
from rangectl.model.findings import Finding, failure
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage, StageName, read_rows
from rangectl.system.clock import duration_text

BEYOND_NOISE = 4.0
"""How many times the noise a residual must be, to be more than noise."""
_LONG_SERIES_S = 600.0


def slow_series(stage: Stage) -> str:
    """Empty unless positions that are compared in phase were taken far apart."""
    spans = [np.ptp(stage.time_s[rows]) for rows in stage.whole_series()]
    longest_s = max((float(each) for each in spans if np.isfinite(each)), default=0.0)
    if longest_s <= _LONG_SERIES_S:
        return ""
    return (
        f"orientations were swept {duration_text(longest_s)} apart, and any drift of phase in that "
        "time is an error that the intervals leave out"
    )


def joined_series(run: Run, name: StageName) -> str:
    """Empty unless sweeps that are compared in phase lie on both sides of a resume."""
    stage = run.stages[name]
    is_ratio = name == "calibration" and run.calibration and run.calibration.method == "ratio"
    if (is_ratio and not stage.probe.reads_apart) or (
        name == "calibration" and run.calibration_source
    ):
        return ""
    for resumed_s in (each.time_s for each in run.events if each.kind == "resumed"):
        for rows in stage.whole_series():
            times_s = np.c_[stage.time_s[rows], read_rows(stage.sweep_time_s, rows)]
            before = times_s < resumed_s
            if before.any() and (times_s >= resumed_s).any():
                return (
                    f"the {name.replace('_', '-')} sweeps were joined across a resume, which "
                    "set the receiver up again. If its gain or phase changed then, the results are "
                    "wrong. To be sure, measure again at a terminal, with no break"
                )
    return ""


def noisy_standard(stage: Stage) -> tuple[Finding, NoiseOnly] | None:
    """If the standard's sweeps look like noise: a failed check, and what was found."""
    if not stage.whole_series():
        return None
    rows, at = first_series(stage), ""
    noise = noise_only(stage, rows)
    # One port may lie in the standard's null, but not both.
    for row in () if noise or stage.skipped.any() else rows:
        if (own := noise_only(stage, [row])) and own.ports == "AB":
            noise, at = own, f" at roll {stage.commanded_deg[row, 2]:g}°"
    if noise is None:
        return None
    ports = "port " + noise.ports if len(noise.ports) == 1 else "both ports"
    are = "are" if noise.certain else "may be"
    message = (
        f"the standard's sweeps on {ports}{at} {noise.why}, so they {are} only noise. Check the "
        "cables, the source and that the standard is mounted"
    )
    return failure("calibration-signal", "calibration signal", message), noise


def past_max_age(run: Run) -> str:
    """Empty unless a long or resumed scan went on past its calibration's `max_age`."""
    limit_s = run.plan.calibration.max_age if run.plan.calibration else None
    if limit_s is None:
        return ""
    taken_s, used_s = (
        run.stages["calibration"].last_time_s(),
        run.stages["measurement"].last_time_s(),
    )
    if taken_s is None or used_s is None or used_s - taken_s <= limit_s:
        return ""
    return (
        f"by the last position the calibration was {duration_text(used_s - taken_s)} old, "
        f"and max_age is {duration_text(limit_s)}"
    )


def input_doubts(run: Run) -> list[str]:
    """About the files that the sweeps and positions were read from."""
    doubts = [str(doubt) for each in run.stages.values() for doubt in each.findings]
    if run.calibration_source and (scan := run.stages.get("measurement")):
        standard, antenna = run.stages["calibration"].setup.corrected, scan.setup.corrected
        if {standard, antenna} == {True, False}:
            doubts.append(
                f"the analyzer's correction was {'on' if standard else 'off'} for the calibration "
                f"in {run.calibration_source}, and {'on' if antenna else 'off'} for the antenna. "
                "The cables are then in one and not in the other, so the gains are wrong"
            )
    return doubts
