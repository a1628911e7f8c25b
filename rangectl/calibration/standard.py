"""The standard at a calibration's frequencies: as stated, from a table, or from three antennas."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from rangectl.calibration.check_antenna import unexpected
from rangectl.calibration.three_antenna import is_measured, solve_three_antennas
from rangectl.conditioning.gate import GateMisses
from rangectl.conditioning.readings import gate_for
from rangectl.formats.standards.standard_table import (
    StandardTable,
    ellipticity_half_width_deg,
    read_standard_table,
)
from rangectl.formats.standards.stated_twice import disagreements
from rangectl.limits.judge import mirrored_advice
from rangectl.model.assumptions import Assumption
from rangectl.model.findings import EVERYTHING, GAIN, POLARIZATION, Finding, note, warning
from rangectl.model.flags import WEAK, Flag, has_flag
from rangectl.model.frequencies import ROUNDED_RTOL, Frequencies
from rangectl.model.overruling import overruled
from rangectl.model.units import frequency_text
from rangectl.plan.calibration import Standard
from rangectl.plan.fields import suggestion
from rangectl.plan.plan import Gate, Plan
from rangectl.polarization import ellipse
from rangectl.polarization.ellipse import Complex, Real
from rangectl.polarization.uncertainty import K95
from rangectl.storage.integrity import ALTERED, require_intact
from rangectl.storage.paths import RUN_SUFFIXES
from rangectl.storage.recipe import Recipe, last_recipe
from rangectl.storage.run import KnownStandard, Run
from rangectl.storage.runfile import open_run
from rangectl.system.errors import CalibrationError, NoPolarization

_LEAST_CHORD = 0.7
"""Below this, two neighbouring rows are more than 90° apart on the Poincaré sphere."""
_LEAST_SHARE = 0.01
"""A row with less weight than this is a neighbour only because frequencies are rounded."""
_OF_THE_PROBE = frozenset({Assumption.IDEAL_PROBE, Assumption.PURE_PROBE})
"""Under these, a measured polarization is partly the probe's, and so can calibrate no other."""


def standard_with(run: Run, gate: Gate | None) -> KnownStandard:
    """Return the run's standard. `gate` matters only if its own three antennas give it."""
    if run.standard:
        return run.standard
    config = run.calibration and run.calibration.standard
    assert config
    table, frequency_hz = _table_of(run, config.name, gate), run.stages["calibration"].frequency_hz
    return standard_from(config, table, frequency_hz, "this run's three-antenna measurement")


def standard_of(run: Run) -> KnownStandard:
    """Return the standard as planned, which a calibration is judged with and a copy keeps."""
    return run.standard or standard_with(run, _planned_gate(run))


def _planned_gate(run: Run) -> Gate | None:
    """Return the plan's gate, unless it misses the three antennas' signal."""
    try:
        if is_measured(run):
            gate_for(run.stages["three_antenna"], run.plan.gate)
    except GateMisses:
        return None
    return run.plan.gate


def standard_file(path: Path) -> Path:
    """Return the file that a standard is read from. A results file stands for its run."""
    return Path(str(path).replace(".results.h5", ".h5"))


def resolve_standard(config: Standard, frequency_hz: Real) -> KnownStandard:
    """Return a standard that the plan states, or that a table or a three-antenna run gives."""
    if config.file is None:
        ends = frequency_hz[[0, -1]]
        nothing = StandardTable(ends, None, ends * np.nan, np.full((3, 2), np.nan))
        return standard_from(config, nothing, frequency_hz, "stated in the plan")
    if config.file.suffix.lower() not in RUN_SUFFIXES:
        table = read_standard_table(
            config.file,
            config.name,
            gain_only=config.states_polarization(),
            with_gain=config.gain is None,
            column=config.column,
            around_hz=frequency_hz,
        )
        table = replace(table, findings=(*table.findings, *disagreements(config, frequency_hz)))
        return standard_from(config, table, frequency_hz, f"the table {config.file}")
    with open_run(standard_file(config.file)) as run:
        if not run.is_sealed():
            raise CalibrationError(f"{run.name()}: {ALTERED}")
        require_intact(run, "three_antenna", "through")
        reduced = last_recipe(run) or Recipe()
        gate = reduced.gate.chosen() if reduced.gate else _planned_gate(run)
        table = _table_of(run, config.name, gate)
        stages = (run.stages[each] for each in ("three_antenna", "through") if each in run.stages)
        findings = (*table.findings, *(each for stage in stages for each in stage.findings))
        table = replace(table, findings=overruled(findings, reduced.overrule_for(run)))
    origin = f"the {'simulated ' if table.simulated else ''}three-antenna run {config.file}"
    return standard_from(config, table, frequency_hz, f"{origin}, gated" if gate else origin)


def rough_tilt_deg(plan: Plan, standard: KnownStandard | None) -> float:
    """Return the standard's mean tilt, or what the plan expects if it is yet to be measured."""
    if standard:
        s1, s2, _ = ellipse.stokes(standard.jones).sum(0)
        return float(np.degrees(np.arctan2(s2, s1)) / 2)
    if not (plan.calibration and (config := plan.calibration.standard) and plan.three_antenna):
        return 0.0
    antenna = plan.three_antenna.antennas[plan.three_antenna.names().index(config.name)]
    return (antenna.nominal_tilt if config.tilt is None else config.tilt) or 0.0


def _polarization(
    config: Standard, table: StandardTable, frequency_hz: Real, origin: str
) -> Complex:
    known_hz, jones = table.frequency_hz, table.jones
    if config.states_polarization():
        axial_ratio_db = math.inf if config.axial_ratio is None else config.axial_ratio
        sense = ellipse.SENSE_CODES[config.sense or "linear"]
        stated = ellipse.from_ellipse(axial_ratio_db, config.tilt or 0.0, sense)
        known_hz, jones = frequency_hz[[0, -1]], np.array([stated] * 2)
    if jones is None:
        raise NoPolarization(
            f"{origin} gives only the gain of {config.name}; state its polarization too, "
            "as in `sense: linear, tilt: 0`"
        )
    jones, chord = ellipse.interpolate(frequency_hz, known_hz, jones)
    if chord.min() < _LEAST_CHORD:
        raise CalibrationError(
            f"in {origin}, the polarization changes too much to interpolate around "
            f"{frequency_text(frequency_hz[chord.argmin()])}; add rows there"
        )
    return jones


def _table_of(run: Run, name: str, gate: Gate | None) -> StandardTable:
    """Return one antenna of a three-antenna run, as a table of its solved frequencies."""
    result = solve_three_antennas(run, gate, mend=True)
    assert run.plan.three_antenna
    for antenna, each in zip(run.plan.three_antenna.antennas, result.jones, strict=True):
        if antenna.expect and (what := unexpected(antenna.expect, each)):
            advice = mirrored_advice(is_live=run.stages["three_antenna"].setup.is_live)
            raise CalibrationError(
                f"{run.name()}: cannot give a standard, since its check antenna {antenna.name} "
                f"does not have the expected {what}{advice if what == 'sense' else ''}"
            )
    if name not in result.names:
        raise CalibrationError(
            f"{run.name()}: has no antenna {name!r}; {suggestion(name, result.names)}"
        )
    index = result.names.index(name)
    solved = np.isfinite(result.jones[index]).all(-1)
    jones, latitude = result.jones[index, solved], result.variances().latitude[index, solved]
    north, east, log_power = K95 * np.sqrt(result.variances().total()[:, index, solved])
    half_width = [
        np.degrees(north / 2),
        np.degrees(east / 2 / np.cos(latitude)),
        log_power * 10 / np.log(10),
    ]
    gain_dbi = ellipse.decibels(ellipse.power(jones).sum(-1)) * (1 if result.has_gain else np.nan)
    frequency_hz = run.stages["three_antenna"].frequency_hz[solved]
    is_weak = ~solved | has_flag(result.flags, WEAK & ~Flag.wild_sample)
    weak_hz = tuple(run.stages["three_antenna"].frequency_hz[is_weak].tolist())
    gated = "the standard's values are gated, and "
    findings = tuple(
        replace(each, code="standard-gate-cut", message=gated + each.message)
        if each.code == "gate"
        else each
        for each in result.findings
    )
    simulated = run.stages["three_antenna"].setup.is_simulated
    table = StandardTable(frequency_hz, jones, gain_dbi, np.array(half_width), simulated, weak_hz)
    if not result.has_polarization:
        table = replace(table, jones=None, assumed=(Assumption.POLARIZATION_MATCHED,))
    return replace(table, findings=findings)


def _assumed(config: Standard, assumed: tuple[str, ...]) -> Finding:
    """Return a finding that spoils whatever the table gives that its assumptions leave unknown."""
    message = f"the standard's values rest on assumptions: {', '.join(assumed)}"
    if Assumption.NEAR_FIELD in assumed:
        return warning("standard-assumed", f"{message}. Use its far field", *EVERYTHING)
    if not config.states_polarization() and _OF_THE_PROBE.intersection(assumed):
        advice = "Measure it with a whole calibration, or state its polarization"
        return warning("standard-assumed", f"{message}. {advice}", POLARIZATION)
    return note("standard-assumed", message)


def _weak(table: StandardTable, frequency_hz: Real) -> Iterator[Finding]:
    """Spoil the frequencies that are interpolated from a weak row, or across a missing one."""
    rows_hz = np.union1d(table.frequency_hz, table.weak_hz)
    share = np.interp(frequency_hz, rows_hz, np.isin(rows_hz, table.weak_hz))
    if (is_weak := share > _LEAST_SHARE).any():
        message = (
            "the standard's own measurement is weak, poorly conditioned or missing at "
            f"{Frequencies(frequency_hz).bands_text(is_weak)}. Measure it again there"
        )
        found = warning("standard-weak", message, *EVERYTHING)
        yield found if is_weak.all() else found.in_band(frequency_hz, is_weak)


def standard_from(
    config: Standard, table: StandardTable, frequency_hz: Real, origin: str
) -> KnownStandard:
    """Interpolate a table to the sweep. What the plan states takes the place of what it says."""
    known_hz, slack = table.frequency_hz, 1 + ROUNDED_RTOL
    inside = (known_hz[0] <= frequency_hz * slack) & (frequency_hz <= known_hz[-1] * slack)
    if not inside.all():
        advice = "Check the unit of its frequencies, and any marks of thousands"
        if inside.any():
            start, stop = (frequency_text(each, 12) for each in frequency_hz[inside][[0, -1]])
            advice = f"A plan can keep within it by `sweep: {{start: {start}, stop: {stop}}}`"
        raise CalibrationError(
            f"{origin} has {config.name} at {Frequencies(known_hz)}, which does not cover the "
            f"sweep's {Frequencies(frequency_hz)}. A standard is never extrapolated. {advice}"
        )
    jones = _polarization(config, table, frequency_hz, origin)
    gain_dbi, *half_width = (
        np.interp(frequency_hz, known_hz, each) for each in (table.gain_dbi, *table.half_width)
    )
    stated, ones = config.uncertainty, np.ones(len(frequency_hz))
    if config.states_polarization():
        half_width[:2] = np.nan * ones, np.nan * ones
    if config.gain is not None:
        gain_dbi, half_width[2] = config.gain * ones, np.nan * ones
    if stated.axial_ratio is not None:
        db = ellipse.describe(jones).axial_ratio_db
        if np.isinf(db).any():
            raise CalibrationError(
                "dB of axial ratio mean nothing for a linear standard; "
                "state its uncertainty as an ellipticity, in degrees"
            )
        low_db, high_db = np.maximum(db - stated.axial_ratio, 0), db + stated.axial_ratio
        half_width[0] = ellipticity_half_width_deg(db, low_db, high_db)
    for index, value in enumerate((stated.ellipticity, stated.tilt, stated.gain)):
        if value is not None:
            half_width[index] = value * ones
    gain = None if np.isnan(gain_dbi).any() else gain_dbi
    replaced = [(GAIN,)] * (config.gain is not None)
    replaced += [(POLARIZATION,)] * config.states_polarization()
    findings = [each for each in table.findings if each.spoils not in replaced]
    if table.simulated:
        findings.append(note("standard-simulated", "the standard's values are simulated"))
    findings += _weak(table, frequency_hz)
    if table.assumed:
        findings.append(_assumed(config, table.assumed))
    sigma = np.array(half_width) / K95
    return KnownStandard(config.name, origin, jones, gain, sigma, tuple(findings), table.understood)
