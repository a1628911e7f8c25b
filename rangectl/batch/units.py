"""Many units' runs together: which run of each counts, the yield, and the spread."""

import math
import statistics
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from rangectl.batch.terms import Terms
from rangectl.batch.unit_runs import UnitRun, verdict_cells
from rangectl.limits.worst import margin_of, margin_order, worst_check
from rangectl.model.findings import Finding, Severity, note
from rangectl.model.units import frequency_text
from rangectl.model.words import and_more, counted
from rangectl.results.summary import Summary
from rangectl.system.clock import local_time

_KEY_RESULTS = ("frequency_hz", "axial_ratio_db", "tilt_deg", "sense", "gain_dbi")
_SPREADS = (("axial ratio", "dB", "axial_ratio_db"), ("gain", "dBi", "gain_dbi"))


class Yield(NamedTuple):
    """These count units. One that is unfinished, or has no limits, is only among the `units`."""

    units: int
    passed: int
    failed: int
    undecided: int
    passed_first_time: int

    @property
    def judged(self) -> int:
        """These units have a verdict. Both yields are shares of them."""
        return self.passed + self.failed + self.undecided

    @property
    def percent(self) -> float | None:
        return 100 * self.passed / self.judged if self.judged else None

    @property
    def first_time_percent(self) -> float | None:
        return 100 * self.passed_first_time / self.judged if self.judged else None

    def text(self) -> str:
        units, others = counted(self.units, "unit"), self.units - self.judged
        if self.percent is None:
            return f"{units}, with no verdict"
        text = f"{units}: {self.passed:,} passed, {self.failed:,} failed"
        text += f", {self.undecided:,} undecided" * bool(self.undecided)
        return (
            text + f", {others:,} with no verdict" * bool(others) + f"; yield {self.percent:.1f}%"
        )


class Statistics(NamedTuple):
    """This is the spread of one quantity over the units. A figure that is not known is NaN."""

    name: str
    unit: str
    least: float
    mean: float
    most: float
    deviation: float
    """This is the sample standard deviation."""
    not_passed: tuple[int, ...] = ()
    """For a limit, so many runs failed it, and so many are undecided."""


def _spread(values: Iterable[float | None]) -> tuple[float, float, float, float]:
    known = [each for each in values if each is not None]
    finite = known if all(map(math.isfinite, known)) else []
    mean = statistics.fmean(finite) if finite else math.nan
    deviation = statistics.stdev(finite) if len(finite) > 1 else math.nan
    return min(known, default=math.nan), mean, max(known, default=math.nan), deviation


def _by_verdict(runs: list[UnitRun]) -> tuple[set[Hashable], set[Hashable], set[Hashable]]:
    """Return the units that passed, that failed and that are undecided. A unit's worst counts."""
    passed, failed, undecided = (
        {each.unit for each in runs if each.verdict == verdict and not each.is_open}
        for verdict in ("pass", "fail", "undecided")
    )
    unfinished = {each.unit for each in runs if each.is_open}
    return passed - failed - undecided - unfinished, failed, undecided - failed


def _held_to(tests: Iterable[Terms], run: UnitRun, of_unit: list[UnitRun]) -> UnitRun:
    """Return a run that counts, as undecided if its unit has yet to take one of the tests."""
    if run.is_open or run.verdict == "fail":
        return run
    for test in (each for each in tests if each.antenna == run.antenna):
        is_edited = test.plan == run.terms.plan
        # With no serial number, another plan's run may be of this very unit.
        if (is_edited or run.serial) and all(each.terms.difference(test) for each in of_unit):
            message = (
                f"this run has {run.terms.difference(test)} than the latest of {test.plan}, which "
                "every unit must pass. Make the runs alike with `rangectl reduce`, or measure the "
                "unit with that plan"
            )
            found = Finding("units-differ", message, Severity.UNDECIDED, name="batch")
            outcome = run.outcome.model_copy(update={"findings": [*run.outcome.findings, found]})
            return replace(run, outcome=outcome, verdict="undecided")
    return run


class Batch:
    """Of a unit's runs with the same coverage, the latest that finished or failed counts.

    Each plan with limits is a test for every unit, on its latest terms or on those now `planned`.
    Each of the `unread` runs counts as an undecided unit.
    """

    def __init__(
        self, runs: Iterable[UnitRun | None], planned: Terms | None = None, unread: int = 0
    ) -> None:
        given, self._unread = sorted(filter(None, runs), key=lambda each: each.begun_s), unread
        repeats, by_unit = defaultdict(list), defaultdict(list)
        for run in given:
            repeats[run.unit, run.terms.coverage].append(run)
        finished = [[r for r in each if not r.is_open] or each for each in repeats.values()]
        self._first, last = [each[0] for each in finished], [each[-1] for each in finished]
        for run in last:
            by_unit[run.unit].append(run)
        in_order = [*sorted((each.terms for each in last), key=lambda each: each.set_s), planned]
        latest = {(each.antenna, each.plan): each for each in in_order if each}
        tests = [each for each in latest.values() if each.coverage.judged]
        held = {each: _held_to(tests, each, by_unit[each.unit]) for each in last}
        self.runs = [held.get(each, each) for each in given]
        self.counted = [held[each] for each in given if each in held]
        self._counted = set(self.counted)

    @property
    def is_mixed(self) -> bool:
        """Return whether only some runs are simulated. There is then no yield."""
        return len({each.simulated for each in self.runs}) > 1

    def is_superseded(self, run: UnitRun) -> bool:
        return run not in self._counted

    def with_verdicts(self, summaries: Iterable[Summary]) -> list[Summary]:
        """Return runs' summaries with the verdicts that they have in this batch."""
        held = {Path(each.file): each.outcome for each in self.counted}
        return [replace(e, outcome=held[e.run]) if e.run in held else e for e in summaries]

    def yield_(self) -> Yield:
        passed, failed, undecided = _by_verdict(self.counted)
        units, at_once = {each.unit for each in self.runs}, passed & _by_verdict(self._first)[0]
        counts = len(passed), len(failed), len(undecided) + self._unread, len(at_once)
        return Yield(len(units) + self._unread, *counts)

    def worst(self) -> tuple[UnitRun, Finding] | None:
        """Return the run that counts and has the worst margin, and that check."""
        checks = ((run, worst_check(run.outcome)) for run in self.counted)
        known = [(run, check) for run, check in checks if check and margin_of(check) is not None]
        return min(known, key=lambda each: margin_order(each[1]), default=None)

    def margin_spreads(self) -> Iterator[Statistics]:
        """Yield the spread of each limit's margin, over the finished runs that count."""
        checks = defaultdict(list)
        for run in (each for each in self.counted if not each.outcome.partial):
            for name, check in run.limit_checks().items():
                checks[name, check.unit].append(check)
        for title, own in checks.items():
            failed = sum(each.severity is Severity.FAILED for each in own)
            undecided = sum(each.undecided for each in own)
            yield Statistics(*title, *_spread(map(margin_of, own)), (failed, undecided))

    def result_spreads(self) -> Iterator[Statistics]:
        """Yield the spreads of axial ratio and gain at mid-band, nearest boresight."""
        results = list(filter(None, map(UnitRun.mid_band, self.counted)))
        for at_hz in dict.fromkeys(each.frequency_hz for each in results):
            for name, unit, key in _SPREADS:
                spread = _spread(getattr(e, key) for e in results if e.frequency_hz == at_hz)
                if not math.isnan(spread[0]):
                    yield Statistics(f"{name} at {frequency_text(at_hz)}", unit, *spread)

    def findings(self) -> Iterator[Finding]:
        """Yield why units are undecided for the batch's sake, and how else their runs differ."""
        runs, having = self.counted, defaultdict(list)
        for run in runs:
            for found in (each for each in run.outcome.findings if each.code == "units-differ"):
                having[found].append(run.label)
        for found, labels in having.items():
            yield replace(found, name=and_more(dict.fromkeys(labels), 10))
        if self.is_mixed:
            yield note("batch-makeup", "only some runs are simulated, so they have no yield")
        if len({each.antenna for each in runs}) > 1:
            yield note("batch-makeup", "these runs are of antennas with different names")
        if count := sum(not each.serial for each in runs):
            text = "have no serial number, so each counts as a unit"
            yield note("batch-makeup", f"{count:,} of {len(runs):,} runs {text}")

    def rows(self) -> list[dict[str, Any]]:
        """Return a row for each run, in the order measured."""
        return [_row(each, superseded=self.is_superseded(each)) for each in self.runs]


def _row(run: UnitRun, *, superseded: bool) -> dict[str, Any]:
    checks = [each for each in run.limit_checks().values() if each.unit]
    return {
        "file": run.file,
        "antenna": run.antenna,
        **verdict_cells(run, superseded=superseded),
        "begun": local_time(run.begun_s),
        **{key: getattr(run.mid_band(), key, None) for key in _KEY_RESULTS},
        "margins": {f"{each.name}, margin in {each.unit}": margin_of(each) for each in checks},
        "failed_checks": list(dict.fromkeys(each.name for each in run.outcome.failures)),
        "partial": run.outcome.partial,
        "simulated": run.simulated,
        "notes": [each.message for each in run.outcome.notes],
    }
