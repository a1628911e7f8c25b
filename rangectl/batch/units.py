"""Many units' runs together: which run of each counts, the yield, and the spread."""

import math
import statistics
import zlib
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from rangectl.limits.worst import margin_of, margin_order, with_limits, worst_check
from rangectl.model.findings import Finding, warning
from rangectl.model.units import frequency_text
from rangectl.model.words import counted
from rangectl.plan.limits import Limit
from rangectl.results.summary import Summary
from rangectl.storage.outcome import KeyResult, Outcome
from rangectl.storage.run import Run
from rangectl.system.clock import local_time

_KEY_RESULTS = ("frequency_hz", "axial_ratio_db", "tilt_deg", "sense", "gain_dbi")
_SPREADS = (("axial ratio", "dB", "axial_ratio_db"), ("gain", "dBi", "gain_dbi"))


class Coverage(NamedTuple):
    """One run repeats another only if these are the same. Otherwise it is a further test."""

    sampling: int
    """This is a checksum of the frequencies and the positions."""
    judged: frozenset[Hashable]
    """This says what has a limit, and where; but not the limits' values."""


def coverage_of(run: Run) -> Coverage:
    stage, sweep, config = run.stages["measurement"], run.plan.sweep, run.plan.measurement
    assert config
    frequency_hz = sweep.frequency_hz() if sweep and not config.recorded else stage.frequency_hz
    judged = set()
    for limit in (*config.limits, *([config.aut.expect.as_limit()] if config.aut.expect else ())):
        for key, bounds in limit.bounds().items():
            lines = tuple((each.over, each.ends) for each in bounds.lines().values())
            judged.add((key, tuple(bounds.given("min", "max")), lines, limit.band, limit.region))
    sampling = zlib.crc32(frequency_hz.tobytes() + stage.positions.values.tobytes())
    return Coverage(sampling, frozenset(judged))


@dataclass(frozen=True, eq=False)
class UnitRun:
    """This is what is kept of a unit's run once its files are closed."""

    file: str
    antenna: str
    serial: str
    operator: str
    begun_s: float
    coverage: Coverage
    limits: tuple[Limit, ...]
    simulated: bool
    outcome: Outcome
    verdict: str
    """It is `pass`, `fail` or `undecided`; or empty, with nothing to judge by."""

    @property
    def is_open(self) -> bool:
        """It is unfinished, and has not failed yet."""
        return self.outcome.partial and self.verdict != "fail"

    @property
    def unit(self) -> Hashable:
        """With no serial number, each run is taken for another unit."""
        return (self.antenna, self.serial) if self.serial else self.file

    def mid_band(self) -> KeyResult | None:
        """Return the result at mid-band, at the position nearest boresight."""
        own = [each for each in self.outcome.key_results if each.antenna == self.antenna]
        return own[len(own) // 2] if own else None

    def limit_checks(self) -> dict[str, Finding]:
        """Return the checks of the antenna by name; of those that share one, the worst."""
        worst: dict[str, Finding] = {}
        for each in (check for check in self.outcome.checks if check.of_antenna):
            worst[each.name] = min(worst.get(each.name, each), each, key=_room_left)
        return worst


def _room_left(check: Finding) -> tuple[bool, float]:
    return check.passed, math.inf if check.margin is None else check.margin


def unit_run(file: str, run: Run, outcome: Outcome | None) -> UnitRun | None:
    """Return a run as a unit's, or None if it has no results or has measured no antenna."""
    if not (outcome and (scan := run.stages.get("measurement")) and scan.done.any()):
        return None
    run = with_limits(run, outcome.judged_again)
    config, verdict = run.plan.measurement, outcome.conclude(run.status.state).verdict
    assert config
    about = file, config.aut.name, run.serial, run.operator, run.created_s
    shown = "" if verdict == "none" else verdict.value
    return UnitRun(*about, coverage_of(run), config.limits, run.is_simulated(), outcome, shown)


def verdict_cells(run: UnitRun | Summary, *, superseded: bool = False) -> dict[str, Any]:
    """Return what every row of a table says of its run."""
    outcome = run.outcome
    worst = worst_check(outcome) if outcome else None
    margin = margin_of(worst) if worst else None
    return {
        "serial": run.serial,
        "operator": run.operator,
        "verdict": "" if run.verdict == "none" else run.verdict,
        "worst_margin": margin,
        "worst_margin_unit": worst.unit if worst and margin is not None else "",
        "worst_check": worst.name if worst else "",
        "judged_again": outcome.judged_again.time if outcome and outcome.judged_again else "",
        "superseded": superseded,
    }


class Yield(NamedTuple):
    """These count units. One that is finished but undecided counts as failed."""

    units: int
    passed: int
    failed: int
    passed_first_time: int

    @property
    def judged(self) -> int:
        """These units have a verdict. Both yields are shares of them."""
        return self.passed + self.failed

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
        rest = f", {others:,} with no verdict" * bool(others) + f"; yield {self.percent:.1f}%"
        return f"{units}: {self.passed:,} passed, {self.failed:,} failed{rest}"


class Statistics(NamedTuple):
    """This is the spread of one quantity over the units. A figure that is not known is NaN."""

    name: str
    unit: str
    least: float
    mean: float
    most: float
    deviation: float
    """This is the sample standard deviation."""
    failed: int | None = None


def _spread(values: Iterable[float | None]) -> tuple[float, float, float, float]:
    known = [each for each in values if each is not None]
    finite = known if all(map(math.isfinite, known)) else []
    mean = statistics.fmean(finite) if finite else math.nan
    deviation = statistics.stdev(finite) if len(finite) > 1 else math.nan
    return min(known, default=math.nan), mean, max(known, default=math.nan), deviation


def _passed_and_failed(runs: list[UnitRun]) -> tuple[set[Hashable], set[Hashable]]:
    """Sort the units. One passes only if all of its runs are finished, and none falls short."""
    failed = {e.unit for e in runs if e.verdict in ("fail", "undecided") and not e.is_open}
    passed = {each.unit for each in runs if each.verdict == "pass"}
    return passed - failed - {each.unit for each in runs if each.is_open}, failed


class Batch:
    """Of a unit's runs with the same coverage, the latest that finished or failed counts."""

    def __init__(self, runs: Iterable[UnitRun | None]) -> None:
        self.runs = sorted(filter(None, runs), key=lambda each: each.begun_s)
        repeats = defaultdict(list)
        for run in self.runs:
            repeats[run.unit, run.coverage].append(run)
        finished = [[r for r in each if not r.is_open] or each for each in repeats.values()]
        self._first = [each[0] for each in finished]
        self._counted = {each[-1] for each in finished}
        self.counted = [each for each in self.runs if each in self._counted]

    def is_superseded(self, run: UnitRun) -> bool:
        return run not in self._counted

    def yield_(self) -> Yield:
        passed, failed = _passed_and_failed(self.counted)
        at_once = passed & _passed_and_failed(self._first)[0]
        return Yield(len({each.unit for each in self.runs}), len(passed), len(failed), len(at_once))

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
            yield Statistics(*title, *_spread(map(margin_of, own)), sum(not e.passed for e in own))

    def result_spreads(self) -> Iterator[Statistics]:
        """Yield the spreads of axial ratio and gain at mid-band, nearest boresight."""
        results = list(filter(None, map(UnitRun.mid_band, self.counted)))
        for at_hz in dict.fromkeys(each.frequency_hz for each in results):
            for name, unit, key in _SPREADS:
                spread = _spread(getattr(e, key) for e in results if e.frequency_hz == at_hz)
                if not math.isnan(spread[0]):
                    yield Statistics(f"{name} at {frequency_text(at_hz)}", unit, *spread)

    def findings(self) -> Iterator[Finding]:
        """Yield why the units may not be comparable."""
        runs = self.counted
        for differing, text in (
            ({each.antenna for each in runs}, "are of antennas with different names"),
            ({each.limits for each in self.runs}, "were judged against different limits"),
            ({each.coverage.sampling for each in runs}, "have different frequencies or positions"),
            ({each.simulated for each in runs}, "are partly simulated and partly real"),
        ):
            if len(differing) > 1:
                yield warning("units-differ", f"these runs {text}")
        for holds, text in (
            ([each.outcome.partial for each in runs], "unfinished"),
            ([not each.serial for each in runs], "no serial number, so each counts as a unit"),
            ([each.outcome.judged_again for each in runs], "judged again, by `reduce --limits`"),
        ):
            if count := sum(map(bool, holds)):
                yield warning("units-differ", f"{count:,} of {len(runs):,} runs: {text}")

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
