"""A run as a finite sequence of frozen steps. Steps already carried out are left out."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from rangectl.acquisition.order import Route, route_of
from rangectl.acquisition.rows import row_visits
from rangectl.conditioning.motion.row import FEWEST_POSITIONS
from rangectl.model.channel import Channel
from rangectl.plan.three_antenna import PAIRS
from rangectl.storage.run import Run
from rangectl.storage.stage import StageName, Visit


@dataclass(frozen=True, slots=True)
class Mount:
    antenna: str | None = None
    """This antenna is on the positioner."""
    source: str | None = None
    """This antenna is on port A's cable, in place of the probe."""
    through_loss_db: float | None = None
    matched: bool = False
    """The two antennas' polarizations must be lined up."""
    pad_db: float = 0.0
    """This pad is at the port of the antenna on the positioner."""
    serial: str = ""
    """The antenna has this serial number. Another number is another mount."""

    @property
    def unit(self) -> str:
        return f"{self.antenna}" + (f" with serial number {self.serial}" if self.serial else "")

    def instruction(self) -> str:
        if self.antenna is None:
            pad = f", through the {self.through_loss_db:g} dB pad" if self.through_loss_db else ""
            return f"Join port A's cable to the antenna's cable{pad}"
        if self.source:
            text = (
                f"Put {self.source} in the probe's place, upright and on port A's cable, "
                f"and mount {self.antenna} on the positioner"
            )
            return f"{text}, co-polar with it" if self.matched else text
        text = f"Mount {self.unit} on the positioner, facing the probe"
        text = f"{text} and co-polar with it" if self.matched else text
        return f"{text}, with the {self.pad_db:g} dB pad at its port" if self.pad_db else text


@dataclass(frozen=True, slots=True)
class MeasurePosition:
    visit: Visit
    goals: Mapping[str, float]
    """Each of the visit's axes goes here, in its own unit."""
    channels: tuple[Channel, ...]
    number: int
    """This counts the stage's visits from 1."""

    @property
    def ports(self) -> str:
        return "".join(each.port for each in self.channels)


@dataclass(frozen=True, slots=True)
class MeasureSeries:
    """These positions are compared in phase, so all must be taken in one go."""

    stage: StageName
    number: int
    rows: slice
    visits: tuple[MeasurePosition, ...]
    stored: int
    """The run file already holds so many of the visits."""


@dataclass(frozen=True, slots=True)
class MeasureRow:
    """The fastest axis is to run through this row of `Run.motion`."""

    number: int
    visits: tuple[MeasurePosition, ...]
    """These are the visits that are still to make."""


@dataclass(frozen=True, slots=True)
class ValidateStage:
    """No time is spent on what depends on this stage unless it can be used."""

    stage: StageName


Step = Mount | MeasurePosition | MeasureSeries | MeasureRow | ValidateStage


def route(run: Run, name: StageName) -> Route:
    return route_of(name, run.stages[name], run.stages.get("reference"))


def _visits(
    run: Run, name: StageName, route: Route, chosen: Iterable[int]
) -> Iterator[MeasurePosition]:
    groups = {key: [(e, s.channels[e]) for e in s.visits()] for key, s in run.stages.items()}
    numbers, names = np.cumsum(~route.is_reference), [each.name for each in route.axes]
    for at in chosen:
        stage: StageName = "reference" if route.is_reference[at] else name
        sweeps, channels = groups[stage][route.group[at]]
        ends = bool(route.is_first[at]), bool(route.is_last[at])
        visit = Visit(stage, int(route.row[at]), sweeps, route.axes, *ends)
        goals = dict(zip(names, route.goals[at].tolist(), strict=True))
        yield MeasurePosition(visit, goals, channels, int(numbers[at]))


def _scan(run: Run) -> Iterator[MeasurePosition | MeasureRow]:
    whole, scan, rows = route(run, "measurement"), run.stages["measurement"], {}
    if motion := run.motion:
        moved, places = motion.moved(scan), enumerate(motion.places())
        for (number, place), visits in zip(places, row_visits(motion, scan, whole), strict=True):
            count = int(np.append(whole.is_pending[visits][::-1], False).argmin())
            if count >= FEWEST_POSITIONS and not moved[place].any():
                rows[visits.stop - count] = number, count
    chosen = np.flatnonzero(whole.is_pending)
    numbered = zip(chosen.tolist(), _visits(run, "measurement", whole, chosen), strict=True)
    for at, step in numbered:
        if at in rows:
            number, count = rows[at]
            others = (each for _, each in itertools.islice(numbered, count - 1))
            yield MeasureRow(number, (step, *others))
        else:
            yield step


def _series(run: Run, name: StageName) -> Iterator[MeasureSeries]:
    whole = route(run, name)
    visits = tuple(_visits(run, name, whole, range(len(whole.row))))
    for number, rows in enumerate(run.stages[name].series_rows()):
        own = slice(*np.searchsorted(whole.row, [rows.start, rows.stop]))
        if (pending := whole.is_pending[own]).any():
            yield MeasureSeries(name, number, rows, visits[own], int((~pending).sum()))


def steps(run: Run) -> Iterator[Step]:
    plan, live = run.plan, run.plan.live_sections()
    if plan.three_antenna and "three_antenna" in live:
        if plan.three_antenna.through and run.stages["through"].pending().any():
            yield Mount(through_loss_db=plan.three_antenna.through.attenuation)
            yield from next(_series(run, "through")).visits
        names = plan.three_antenna.names()
        for series in _series(run, "three_antenna"):
            source, receiving = PAIRS[series.number]
            yield Mount(names[receiving], names[source], matched=plan.three_antenna.is_gain_only())
            yield series
        yield ValidateStage("three_antenna")
    if plan.calibration and plan.calibration.standard and "calibration" in live:
        if repeats := list(_series(run, "calibration")):
            stage = run.stages["calibration"]
            is_substitute = plan.calibration.method == "copolar" and not stage.has_both_ports
            matched = is_substitute and not stage.commanded_deg[0].any()
            yield Mount(plan.calibration.standard.name, matched=matched)
            yield from repeats
        yield ValidateStage("calibration")
    scan = _scan(run) if "measurement" in live else iter(())
    if (config := plan.measurement) and (first := next(scan, None)):
        yield Mount(config.aut.name, pad_db=config.attenuation, serial=run.serial)
        yield first
        yield from scan


def next_visit(run: Run) -> tuple[Visit, Mapping[str, float]] | None:
    """Return the first visit that is not stored, and where it sends each axis."""
    for step in steps(run):
        if isinstance(step, MeasureSeries):
            step = step.visits[step.stored]
        if isinstance(step, MeasurePosition):
            return step.visit, step.goals
    return None
