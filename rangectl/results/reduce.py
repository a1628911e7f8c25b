"""The one reduction: from a run to its fields, figures and findings. It writes nothing itself."""

import io
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rangectl.analysis.figures.figure_table import analyse
from rangectl.analysis.key_results import key_figures, key_results, overview
from rangectl.analysis.power_balance import over_100
from rangectl.calibration.cautions import input_findings
from rangectl.conditioning.gate import GateMisses
from rangectl.conditioning.motion.on_grid import on_grid
from rangectl.conditioning.readings import require_phase
from rangectl.limits.judge import check_antenna
from rangectl.model.arrays import READ_VALUES, blocks
from rangectl.model.assumptions import Assumption
from rangectl.model.field import Field, Keep, keep_in_memory
from rangectl.model.figures import Figures
from rangectl.model.findings import EVERYTHING, Finding, failure, note, warning
from rangectl.model.flags import Flag, flag_names
from rangectl.model.overruling import settled
from rangectl.model.withholding import withhold
from rangectl.plan.measurement import Expectation
from rangectl.plan.plan import Gate
from rangectl.reduction.budget import scale_half_width_db
from rangectl.reduction.delay_analysis import DelayAnalysis, echoes_warning
from rangectl.reduction.transformed import Scratch
from rangectl.results.calibration_results import Calibrated, reduce_calibration
from rangectl.results.judging import is_far_field, judge_outcome
from rangectl.results.part import Part
from rangectl.results.scan_results import reduce_scan
from rangectl.results.three_antenna_results import reduce_three_antennas
from rangectl.storage.integrity import ALTERED, damage_text, verified
from rangectl.storage.outcome import Outcome
from rangectl.storage.recipe import Recipe
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage
from rangectl.storage.tables import Table
from rangectl.system.errors import CalibrationError


class Reduced(NamedTuple):
    outcome: Outcome
    three_antennas: list[Field]
    measurement: Field | None
    figures: Figures
    tables: Mapping[str, Table]


def _inputs(run: Run) -> Iterator[Finding]:
    """Yield the inputs' findings. Raise if they cannot calibrate, which spares older results."""
    if run.damaged:
        text, stage = damage_text(run, run.damaged), run.stages.get("calibration")
        if {"three_antenna", "through"} & set(run.damaged) and not (stage and run.standard):
            raise CalibrationError(f"{run.name()}: {text}")
        if stage and "calibration" in run.damaged and not stage.whole_series():
            raise CalibrationError(f"{run.name()}: {text}. Reduce it with another --calibration")
        message = f"{text}. They are left out, and the rest is used"
        yield failure("stored-sweeps", "stored sweeps", message)
    if not run.is_sealed():
        yield failure("file-altered", "run file", ALTERED, *EVERYTHING)
    yield from input_findings(run)


def _before_the_scan(
    run: Run, gate: Gate | None, with_uncertainty: bool
) -> tuple[list[Field], Part, Calibrated]:
    """Return the three antennas' fields and their part of the results, and the calibration."""
    three, own_gate, part = reduce_three_antennas(run, gate, with_uncertainty=with_uncertainty)
    found = reduce_calibration(run, gate, has_three_antennas=bool(three))
    return three, part, found._replace(gate=found.gate or own_gate)


def _check_antennas(run: Run, three: list[Field], scan: Field | None) -> tuple[Part, bool]:
    """Check each antenna that the plan knows. Also return whether one confirms the sense."""
    known: list[tuple[Expectation | None, Field, Stage]] = []
    if three and run.plan.three_antenna:
        pairs = zip(run.plan.three_antenna.antennas, three, strict=True)
        known += [(each.expect, field, run.stages["three_antenna"]) for each, field in pairs]
    if scan is not None and run.plan.measurement:
        rolled = run.stages.get("calibration", run.stages["measurement"])
        known.append((run.plan.measurement.aut.expect, scan, rolled))
    findings, is_confirmed = list[Finding](), False
    for expect, field, rolled in known:
        if expect:
            findings += (checks := [*check_antenna(expect, field, is_live=rolled.setup.is_live)])
            is_confirmed |= bool(expect.sense) and all(each.passed for each in checks)
    return Part(findings), is_confirmed


def _flag_counts(fields: list[Field]) -> dict[str, int]:
    counts = {str(each.name): 0 for each in Flag}
    for field in fields:
        for rows in blocks(len(field), len(field.frequency_hz), READ_VALUES):
            flags = field.read("flags", rows)
            by_bits = np.bincount(flags[flags != 0])
            for bits in np.flatnonzero(by_bits):
                for name in flag_names(int(bits)):
                    counts[name] += int(by_bits[bits])
    return counts


def _counted(fields: list[Field]) -> Part:
    flags, total = _flag_counts(fields), sum(len(e) * len(e.frequency_hz) for e in fields)
    keys = [result for each in fields for result in key_results(each)]
    return Part(facts={"flags": flags, "result_count": total, "key_results": keys})


def _wild_samples(counted: Part, *, is_mended: bool) -> Iterator[Finding]:
    if not (count := counted.facts["flags"]["wild_sample"]):
        return
    message = (
        f"{count:,} of {counted.facts['result_count']:,} results rest on wild samples, far from "
        "those at the frequencies beside them. Look for interference or a loose connector"
    )
    if is_mended:
        yield note("wild-samples", f"{message}. They were filled in, and have no interval")
    else:
        yield warning("wild-samples", message, *EVERYTHING).where_flagged(Flag.wild_sample)


def _checked_again(part: Part, again: Part) -> Part:
    """Replace each check that had passed, perhaps on values that are now withheld."""
    by_name = {each.name: each for each in again.findings}
    return replace(
        part, findings=[by_name.get(e.name, e) if e.passed else e for e in part.findings]
    )


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def reduce_run(
    run: Run,
    recipe: Recipe,
    keep: Keep = keep_in_memory,
    scratch: Scratch = io.BytesIO,
    *,
    is_preview: bool = False,
) -> Reduced:
    """Reduce a run, which already has the calibration and the standard that `recipe` names.

    The scan's field goes to `keep`, a block at a time. A transform parks its fields in files
    from `scratch`. A preview has only some of the scan's positions.
    """
    run, with_uncertainty = on_grid(verified(recipe.applied_to(run))), recipe.wants_uncertainty(run)
    if recipe.gate_for(run):
        require_phase(run.stages)
    part = Part(before := [*_inputs(run)])
    try:
        three, of_three, calibrated = _before_the_scan(run, recipe.gate_for(run), with_uncertainty)
    except GateMisses as error:
        if recipe.gate:
            raise
        # A planned gate that misses must not cost the scan its results.
        part |= Part([failure("gate", "gate", f"{error}. These results are not gated")])
        three, of_three, calibrated = _before_the_scan(run, None, with_uncertainty)
    delays = DelayAnalysis(run, calibrated.gate, calibrated.ungated_leakage)
    part, scan = part | of_three | calibrated.part, None
    if correction := calibrated.correction:
        options = {"with_uncertainty": with_uncertainty, "is_preview": is_preview}
        scan, own = reduce_scan(run, correction, delays, keep, scratch, **options)
        of_scale_db = scale_half_width_db(run.stages["measurement"], correction, run.plan)
        part |= own | Part([*over_100(scan, of_scale_db)])
        if (first := of_three.facts.get("uncertainty")) and (last := own.facts.get("uncertainty")):
            last.assumed = {**first.assumed, **last.assumed}
    far = scan if is_far_field(part.findings) else None
    checks, sense_is_confirmed = _check_antennas(run, three, far)
    echoes, motion = delays.echoes(), part.facts.get("motion")
    of_signs = [*checks.findings, *(() if sense_is_confirmed else delays.rising_phase())]
    part |= Part(
        [*of_signs, *([echoes_warning(echoes)] if echoes and not calibrated.gate else ())],
        {
            "echoes": echoes,
            "assumed": [e for e in Assumption if e.finding in part.findings] or None,
        },
        delays.profiles(),
    )
    counted = _counted(three if scan is None else [*three, scan])
    wild = [*_wild_samples(counted, is_mended=bool(calibrated.gate or (motion and motion.rows)))]
    part, overrule = part | counted | Part(wild), recipe.overrule_for(run)
    # What spoils the three antennas reaches the scan only by way of its standard.
    apart = set(of_three.findings) - set(calibrated.part.findings)
    of_scan = settled((each for each in part.findings if each not in apart), overrule)
    part = replace(part, findings=settled(part.findings, overrule))
    of_pairs = settled([*before, *of_three.findings, *of_signs, *wild], overrule)
    three = [withhold(each, of_pairs) for each in three]
    scan = scan and withhold(scan, of_scan, keep)
    figures = analyse(replace(scan, findings=tuple(of_scan)), overview(scan)) if scan else Figures()
    if any(each.binds for each in part.findings):
        part = _checked_again(part, _check_antennas(run, three, far and scan)[0])
    if scan:
        part |= Part(facts={"figures": [e.to_dict() for e in key_figures(scan, figures)] or None})
    if any(each.spoils for each in part.findings):
        part |= _counted(three if scan is None else [*three, scan])
    outcome = Outcome(
        partial=run.is_partial(),
        has_scan="measurement" in run.stages,
        findings=list(part.findings),
        **part.facts,
    )
    outcome, figures = judge_outcome(run, outcome, scan, figures, recipe)
    return Reduced(outcome, three, scan, figures, part.tables)
