"""Findings about when and how the sweeps of a calibration, or of three antennas, were taken."""

from collections.abc import Iterator

import numpy as np

from rangectl.conditioning.likeness import noise_only
from rangectl.conditioning.readings import first_series
from rangectl.formats.doubts import doubt
from rangectl.formats.sweeps.traces import is_reflection
from rangectl.model.arrays import stretches
from rangectl.model.axes import ROLL
from rangectl.model.findings import EVERYTHING, Finding, failure, note
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage, read_rows
from rangectl.system.clock import duration_text, local_time
from rangectl.system.errors import CalibrationError

BEYOND_NOISE = 4.0
"""A residual is more than noise if it has this many times the noise's power."""


def when(time_s: float) -> str:
    return local_time(time_s) if np.isfinite(time_s) else "an unrecorded time"


def lost_repeats(run: Run) -> Iterator[Finding]:
    """Note each stretch of a calibration's repeats that was given up."""
    stage = run.stages["calibration"]
    series = stage.series_rows()
    given_up = stage.abandoned & ~run.damaged.get("calibration", np.False_)
    for gap in stretches(np.array([given_up[rows].any() for rows in series])):
        first, last = gap.start + 1, gap.stop
        which = f"repeat {last} was" if first == last else f"repeats {first} to {last} were"
        beside = " and".join(
            f" {side} {when(stage.time_s[series[index].start])}"
            for side, index in (("after", gap.start - 1), ("before", gap.stop))
            if 0 <= index < len(series)
        )
        yield note("repeats-lost", f"there is a gap{beside}: {which} lost; the event log says why")


def noisy_standard(stage: Stage) -> tuple[Finding | None, bool]:
    """Return a finding if the standard's sweeps look like noise, and whether both ports' do.

    Only `standard-may-be-noise`, where that is not certain, can be overruled.
    """
    if not stage.whole_series():
        return None, False
    rows, at = first_series(stage), ""
    noise = noise_only(stage, rows)
    # One port may lie in the standard's null, but not both.
    for row in () if noise or stage.skipped.any() else rows:
        if (own := noise_only(stage, [row])) and own.ports == "AB":
            noise, at = own, f" at roll {stage.commanded_deg[row, ROLL]:g}°"
    if noise is None:
        return None, False
    ports = "port " + noise.ports if len(noise.ports) == 1 else "both ports"
    message = (
        f"the standard's sweeps on {ports}{at} {noise.why}, so they "
        f"{'are' if noise.certain else 'may be'} only noise. Check the cables, the source and that "
        "the standard is mounted"
    )
    found = failure("calibration-signal", "calibration signal", message, *EVERYTHING)
    if not noise.certain:
        found = failure("standard-may-be-noise", found.name, message, *EVERYTHING)
    return found, noise.ports == "AB"


def _too_old(age_s: float, max_age_s: float, verb: str) -> Finding:
    message = (
        f"by the last position the calibration {verb} {duration_text(age_s)} old, and max_age is "
        f"{duration_text(max_age_s)}. Calibrate again, or shorten the scan"
    )
    return failure("calibration-too-old", "calibration max_age", message, *EVERYTHING)


def will_be_too_old(run: Run, max_age_s: float, scan_s: float) -> Iterator[Finding]:
    """Fail a run that starts now, if its scan of this many seconds will end past `max_age`."""
    taken_s = run.stages["calibration"].last_time_s()
    if taken_s is not None and (age_s := run.created_s + scan_s - taken_s) > max_age_s:
        yield _too_old(age_s, max_age_s, "would be about")


def past_max_age(run: Run) -> Iterator[Finding]:
    """Fail the positions that a slow or resumed scan took past its calibration's `max_age`."""
    limit_s = run.plan.calibration.max_age if run.plan.calibration else None
    if limit_s is None or (taken_s := run.stages["calibration"].last_time_s()) is None:
        return
    scan = run.stages["measurement"]
    age_s = np.fmax.reduce(np.c_[scan.time_s, read_rows(scan.sweep_time_s, slice(None))], 1)
    age_s = np.where(scan.done, age_s - taken_s, np.nan)
    if (is_late := age_s > limit_s).any():
        found = _too_old(np.nanmax(age_s), limit_s, "was")
        is_transformed = run.plan.measurement and run.plan.measurement.far_field
        yield found if is_transformed else found.at_positions(is_late)


def require_real_sources(run: Run) -> None:
    """Refuse real sweeps that simulated data would calibrate."""
    is_marked = run.standard and any(e.code == "standard-simulated" for e in run.standard.findings)
    source = f"the standard, from {run.standard.origin}," if run.standard and is_marked else ""
    for name in ("through", "three_antenna", "calibration", "measurement"):
        if (stage := run.stages.get(name)) is None:
            continue
        section = name.replace("_", "-")
        if stage.setup.is_simulated:
            source = source or f"the {section}"
        elif source and not (is_marked and name in ("through", "three_antenna")):
            raise CalibrationError(
                f"{source} is simulated, and the {section} sweeps are real. Simulated data never "
                "calibrates real data: use values that were measured"
            )


def input_findings(run: Run) -> Iterator[Finding]:
    """Yield the findings about the files that a run's sweeps and positions were read from."""
    for stage in run.stages.values():
        yield from stage.findings
        for name in filter(is_reflection, (each.parameter.upper() for each in stage.channels)):
            words = f"the receiver's `parameter`, {name}, is a reflection. Name the transmission"
            yield doubt("reflection-parameter", words)
    if not {"calibration", "measurement"} <= set(run.stages):
        return
    setups = [run.stages[name].setup for name in ("calibration", "measurement")]
    # A live run starts from the analyzer's preset, with no correction.
    standard, antenna = (False if each.is_live else each.corrected for each in setups)
    is_one_recording = not (run.calibration_source or any(each.is_live for each in setups))
    if {standard, antenna} == {True, False} and not is_one_recording:
        message = (
            f"the analyzer's correction was {'on' if standard else 'off'} for the calibration, and "
            f"{'on' if antenna else 'off'} for the antenna. The cables are then in one and not in "
            "the other. Take both with the same correction"
        )
        yield failure("calibration-correction-differs", "calibration set-up", message, *EVERYTHING)
