"""Many units' runs together: which run of each counts, the yield, and the spread."""

import math
import statistics
import zlib
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from rangectl.limits.worst import margin_of, margin_order, with_limits, worst_check
from rangectl.model.findings import Finding, warning
from rangectl.model.units import frequency_text
from rangectl.model.verdict import Verdict
from rangectl.plan.limits import Limit
from rangectl.plan.measurement import Measurement
from rangectl.storage.outcome import KeyResult, Outcome
from rangectl.storage.run import Run
from rangectl.system.clock import local_time

_KEY_RESULTS = ("frequency_hz", "axial_ratio_db", "tilt_deg", "sense", "gain_dbi")


def _judged(config: Measurement) -> Iterator[Hashable]:
    """What has a limit, and where; not the limits' values."""
    for limit in (*config.limits, *([config.aut.expect.as_limit()] if config.aut.expect else ())):
        for key, bounds in limit.bounds().items():
            lines = tuple((each.over, each.ends) for each in bounds.lines().values())
            yield key, tuple(bounds.given("min", "max")), lines, limit.band, limit.region


class Coverage(NamedTuple):
    """One run repeats another only if these are the same. Otherwise it is a further test."""

    sampling: int
    """A checksum of the frequencies and the positions."""
    judged: frozenset[Hashable]

    @classmethod
    def of(cls, run: Run) -> Self:
        stage, sweep, config = run.stages["measurement"], run.plan.sweep, run.plan.measurement
        assert config
        is_live = "measurement" in run.plan.live_sections()
        frequency_hz = sweep.frequency_hz() if sweep and is_live else stage.frequency_hz
        sampling = zlib.crc32(frequency_hz.tobytes() + stage.commanded_deg.tobytes())
        return cls(sampling, frozenset(_judged(config)))


def verdict_cells(run: Run | None, outcome: Outcome | None) -> dict[str, Any]:
    """What every row of a run says of it. Another program's pattern has neither."""
    worst = worst_check(outcome) if outcome else None
    margin = margin_of(worst) if worst else None
    verdict = outcome.conclude(run.status.state).verdict if run and outcome else Verdict.NONE
    return {
        "serial": run.serial if run else "",
        "operator": run.operator if run else "",
        "verdict": "" if verdict is Verdict.NONE else verdict.value,
        "worst_margin": margin,
        "worst_margin_unit": worst.unit if worst and margin is not None else "",
        "worst_check": worst.name if worst else "",
        "judged_again": outcome.judged_again.time if outcome and outcome.judged_again else "",
    }


@dataclass(frozen=True, eq=False)
class UnitRun:
    """What is kept of a run once its files are closed."""

    file: str
    antenna: str
    begun_s: float
    coverage: Coverage
    limits: tuple[Limit, ...]
    simulated: bool
    outcome: Outcome
    cells: dict[str, Any]

    @classmethod
    def of(cls, file: str, run: Run, outcome: Outcome) -> Self | None:
        """None for a run in which no antenna was measured."""
        if "measurement" not in run.stages or not run.stages["measurement"].done.any():
            return None
        judged = with_limits(run, outcome.judged_again)
        config = judged.plan.measurement
        assert config
        return cls(
            file,
            config.aut.name,
            run.created_s,
            Coverage.of(judged),
            config.limits,
            run.is_simulated(),
            outcome,
            verdict_cells(run, outcome),
        )

    @property
    def serial(self) -> str:
        return str(self.cells["serial"])

    @property
    def verdict(self) -> str:
        return str(self.cells["verdict"])

    @property
    def is_open(self) -> bool:
        """It is unfinished, and has not failed yet."""
        return self.outcome.partial and self.verdict != "fail"

    @property
    def unit(self) -> Hashable:
        """With no serial number, each run is taken for another unit."""
        return (self.antenna, self.serial) if self.serial else self.file

    def mid_band(self) -> KeyResult | None:
        """At the position nearest boresight."""
        own = [each for each in self.outcome.key_results if each.antenna == self.antenna]
        return own[len(own) // 2] if own else None

    def limit_checks(self) -> dict[str, Finding]:
        """By name; of those that share one, the worst."""
        ordered = sorted(
            (each for each in self.outcome.checks if each.of_antenna),
            key=lambda each: (each.passed, math.inf if each.margin is None else each.margin),
        )
        names = dict.fromkeys(each.name for each in self.outcome.checks if each.of_antenna)
        return {name: next(each for each in ordered if each.name == name) for name in names}


class Yield(NamedTuple):
    """Counts of units."""

    units: int
    passed: int
    failed: int
    passed_first_time: int

    @property
    def judged(self) -> int:
        """The units that have a verdict. Both yields are shares of these."""
        return self.passed + self.failed

    @property
    def percent(self) -> float | None:
        return 100 * self.passed / self.judged if self.judged else None

    @property
    def first_time_percent(self) -> float | None:
        return 100 * self.passed_first_time / self.judged if self.judged else None

    def text(self) -> str:
        text = f"{self.units:,} {'unit' if self.units == 1 else 'units'}"
        if self.percent is None:
            return f"{text}, with no verdict"
        text += f": {self.passed:,} passed, {self.failed:,} failed"
        if others := self.units - self.judged:
            text += f", {others:,} with no verdict"
        return f"{text}; yield {self.percent:.1f}%"


class Statistics(NamedTuple):
    """Of one quantity over the units. A figure that is not known is NaN."""

    name: str
    unit: str
    known: int
    """How many units have a value."""
    least: float
    mean: float
    most: float
    deviation: float
    """The sample standard deviation."""
    failed: int | None = None

    @classmethod
    def of(
        cls, name: str, unit: str, values: Iterable[float | None], failed: int | None = None
    ) -> Self:
        known = [each for each in values if each is not None]
        is_finite = all(map(math.isfinite, known))
        mean = statistics.fmean(known) if known and is_finite else math.nan
        deviation = statistics.stdev(known) if len(known) > 1 and is_finite else math.nan
        least, most = min(known, default=math.nan), max(known, default=math.nan)
        return cls(name, unit, len(known), least, mean, most, deviation, failed)


def _unit_verdict(runs: list[UnitRun]) -> str:
    """A finished run that is undecided has not passed, and so counts against the yield."""
    verdicts = {each.verdict for each in runs if not each.is_open}
    if verdicts & {"fail", "undecided"}:
        return "fail"
    return "pass" if "pass" in verdicts and not any(each.is_open for each in runs) else ""


class Batch:
    """Of a unit's runs with the same coverage, the latest that finished or failed counts."""

    def __init__(self, runs: Iterable[UnitRun]) -> None:
        self.runs = sorted(runs, key=lambda each: each.begun_s)
        repeats: dict[Hashable, list[UnitRun]] = {}
        for run in self.runs:
            repeats.setdefault((run.unit, run.coverage), []).append(run)
        finished = [[r for r in each if not r.is_open] or each for each in repeats.values()]
        self._first = [each[0] for each in finished]
        self._counted = {each[-1] for each in finished}
        self.counted = [each for each in self.runs if each in self._counted]

    def is_superseded(self, run: UnitRun) -> bool:
        return run not in self._counted

    @staticmethod
    def _verdicts(runs: list[UnitRun]) -> dict[Hashable, str]:
        by_unit: dict[Hashable, list[UnitRun]] = {}
        for run in runs:
            by_unit.setdefault(run.unit, []).append(run)
        return {unit: _unit_verdict(own) for unit, own in by_unit.items()}

    def yield_(self) -> Yield:
        last, first = self._verdicts(self.counted), self._verdicts(self._first)
        passed = [unit for unit, verdict in last.items() if verdict == "pass"]
        at_once = sum(first[each] == "pass" for each in passed)
        return Yield(len(last), len(passed), list(last.values()).count("fail"), at_once)

    def worst(self) -> UnitRun | None:
        """The run that counts and has the worst margin, if any has a margin."""
        checks = {run: worst_check(run.outcome) for run in self.counted}
        known = {run: c for run, c in checks.items() if c and margin_of(c) is not None}
        return min(known, key=lambda run: margin_order(known[run]), default=None)

    def margin_spreads(self) -> list[Statistics]:
        """One for each limit, over the finished runs that count."""
        checks: dict[tuple[str, str], list[Finding]] = {}
        for run in (each for each in self.counted if not each.outcome.partial):
            for name, check in run.limit_checks().items():
                checks.setdefault((name, check.unit), []).append(check)
        return [
            Statistics.of(name, unit, map(margin_of, own), sum(not each.passed for each in own))
            for (name, unit), own in checks.items()
        ]

    def result_spreads(self) -> list[Statistics]:
        """Of axial ratio and gain at mid-band, at the position nearest boresight."""
        results: dict[float | None, list[KeyResult]] = {}
        for result in filter(None, map(UnitRun.mid_band, self.counted)):
            results.setdefault(result.frequency_hz, []).append(result)
        spreads = (
            Statistics.of(f"{name} at {frequency_text(at)}", unit, (getattr(e, key) for e in own))
            for at, own in results.items()
            for name, unit, key in (
                ("axial ratio", "dB", "axial_ratio_db"),
                ("gain", "dBi", "gain_dbi"),
            )
        )
        return [each for each in spreads if each.known]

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
        for count, text in (
            (sum(each.outcome.partial for each in runs), "unfinished"),
            (sum(not each.serial for each in runs), "no serial number, so each counts as a unit"),
            (
                sum(bool(each.outcome.judged_again) for each in runs),
                "judged again, by `reduce --limits`",
            ),
        ):
            if count:
                yield warning("units-differ", f"{count:,} of {len(runs):,} runs: {text}")

    def rows(self) -> list[dict[str, Any]]:
        """One for each run, in the order measured. `margins` are by check, with the unit."""
        return [
            {"file": run.file, "antenna": run.antenna}
            | run.cells
            | {"superseded": self.is_superseded(run), "begun": local_time(run.begun_s)}
            | {key: getattr(run.mid_band(), key, None) for key in _KEY_RESULTS}
            | {
                "margins": {
                    f"{name}, margin in {check.unit}": margin_of(check)
                    for name, check in run.limit_checks().items()
                    if check.unit
                },
                "failed_checks": list(dict.fromkeys(each.name for each in run.outcome.failures)),
                "partial": run.outcome.partial,
                "simulated": run.simulated,
                "notes": [each.message for each in run.outcome.notes],
            }
            for run in self.runs
        ]
