"""A run as a finite sequence of frozen steps. Steps already carried out are left out."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from rangectl.acquisition.order import Route
from rangectl.acquisition.rows import row_visits
from rangectl.conditioning.motion.row import FEWEST_POSITIONS
from rangectl.model.axes import RANGE_AXES
from rangectl.plan.three_antenna import PAIRS
from rangectl.storage.run import Run
from rangectl.storage.stage import StageName, Visit


@dataclass(frozen=True, slots=True)
class Mount:
    antenna: str | None = None
    """On the positioner."""
    source: str | None = None
    """On port A's cable, in place of the probe."""
    through_loss_db: float | None = None
    matched: bool = False
    """The two antennas' polarizations must be lined up."""
    pad_db: float = 0.0
    """At the port of the antenna on the positioner."""
    serial: str = ""
    """Of the antenna on the positioner. Another serial number is another mount."""

    @property
    def unit(self) -> str:
        return (
            f"{self.antenna} with serial number {self.serial}" if self.serial else str(self.antenna)
        )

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
    angles_deg: Mapping[str, float]
    """Of every axis, the probe's too."""
    ports: str
    """Of each sweep to take."""
    number: int
    """Counted from 1 among its stage's visits."""


@dataclass(frozen=True, slots=True)
class MeasureSeries:
    """Positions whose phases are compared, so that all must be taken in one go."""

    stage: StageName
    number: int
    rows: slice
    visits: tuple[MeasurePosition, ...]
    stored: int
    """How many of them the run file already holds."""


@dataclass(frozen=True, slots=True)
class MeasureRow:
    """Positions of the scan that the fastest axis is to run through."""

    number: int
    positions: slice
    visits: tuple[MeasurePosition, ...]
    """To those of them that are still to take."""


@dataclass(frozen=True, slots=True)
class ValidateStage:
    """No time is spent on what depends on this stage unless it can be used."""

    stage: StageName


Step = Mount | MeasurePosition | MeasureSeries | MeasureRow | ValidateStage


def route(run: Run, name: StageName) -> Route:
    return Route.of(name, run.stages[name], run.stages.get("reference"))


def _visits(name: StageName, route: Route, chosen: Iterable[int]) -> Iterator[MeasurePosition]:
    order, angles_deg, ports = route.order, route.angles_deg(), route.ports()
    groups = {
        name: route.stage.visits(),
        "reference": route.reference.visits() if route.reference else [],
    }
    numbers = np.cumsum(~order.is_reference)
    for at in chosen:
        stage: StageName = "reference" if order.is_reference[at] else name
        sweeps = groups[stage][order.group[at]]
        visit = Visit(
            stage, int(order.row[at]), sweeps, bool(order.is_first[at]), bool(order.is_last[at])
        )
        angles: dict[str, float] = dict(zip(RANGE_AXES, angles_deg[at].tolist(), strict=True))
        yield MeasurePosition(visit, angles, ports[at], int(numbers[at]))


def _pending(run: Run, name: StageName) -> Iterator[MeasurePosition]:
    visits = route(run, name)
    return _visits(name, visits, np.flatnonzero(visits.pending()))


def _scan(run: Run) -> Iterator[MeasurePosition | MeasureRow]:
    whole = route(run, "measurement")
    pending, rows = whole.pending(), {}
    if motion := run.motion:
        moved, places = motion.moved(whole.stage), enumerate(motion.places())
        for (number, place), visits in zip(places, row_visits(motion, whole), strict=True):
            count = int(np.append(pending[visits][::-1], False).argmin())
            if count >= FEWEST_POSITIONS and not moved[place].any():
                rows[visits.stop - count] = number, place[0], count
    chosen = np.flatnonzero(pending)
    numbered = zip(chosen.tolist(), _visits("measurement", whole, chosen), strict=True)
    for at, step in numbered:
        if at in rows:
            number, positions, count = rows[at]
            others = (each for _, each in itertools.islice(numbered, count - 1))
            yield MeasureRow(number, positions, (step, *others))
        else:
            yield step


def _series(run: Run, name: StageName) -> list[MeasureSeries]:
    stage, whole = run.stages[name], route(run, name)
    visits, pending = tuple(_visits(name, whole, range(len(whole.order)))), whole.pending()
    series = []
    for number, rows in enumerate(stage.series_rows()):
        own = slice(*np.searchsorted(whole.order.row, [rows.start, rows.stop]))
        if pending[own].any():
            series.append(
                MeasureSeries(name, number, rows, visits[own], int((~pending[own]).sum()))
            )
    return series


def steps(run: Run) -> Iterator[Step]:
    plan, live = run.plan, run.plan.live_sections()
    if plan.three_antenna and "three_antenna" in live:
        if plan.three_antenna.through and run.stages["through"].pending().any():
            yield Mount(through_loss_db=plan.three_antenna.through.attenuation)
            yield from _pending(run, "through")
        names = plan.three_antenna.names()
        for series in _series(run, "three_antenna"):
            source, receiving = PAIRS[series.number]
            yield Mount(names[receiving], names[source], matched=plan.three_antenna.is_gain_only())
            yield series
        yield ValidateStage("three_antenna")
    if plan.calibration and plan.calibration.standard and "calibration" in live:
        if repeats := _series(run, "calibration"):
            stage = run.stages["calibration"]
            is_substitute = plan.calibration.method == "copolar" and not stage.has_both_ports
            matched = is_substitute and not stage.commanded_deg.any()
            yield Mount(plan.calibration.standard.name, matched=matched)
            yield from repeats
        yield ValidateStage("calibration")
    if plan.measurement and "measurement" in live:
        for count, step in enumerate(_scan(run)):
            if count == 0:
                yield Mount(
                    plan.measurement.aut.name,
                    pad_db=plan.measurement.attenuation,
                    serial=run.serial,
                )
            yield step
