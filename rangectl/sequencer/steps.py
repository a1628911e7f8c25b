"""A run as a finite sequence of inert steps. Steps already carried out are left out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rangectl.config.calibration import PAIRS
from rangectl.storage.run import Run, Stage


@dataclass(frozen=True, slots=True)
class Mount:
    antenna: str | None = None
    """On the positioner."""
    source: str | None = None
    """On port A's cable, in place of the probe."""
    through_loss_db: float | None = None

    def instruction(self) -> str:
        if self.antenna is None:
            pad = f", through the {self.through_loss_db:g} dB pad" if self.through_loss_db else ""
            return f"Join port A's cable to the antenna's cable{pad}"
        if self.source:
            return (
                f"Put {self.source} in the probe's place, upright and on port A's cable, "
                f"and mount {self.antenna} on the positioner"
            )
        return f"Mount {self.antenna} on the positioner, facing the probe"


@dataclass(frozen=True, slots=True)
class MeasurePosition:
    stage: str
    row: int
    angles_deg: tuple[float, ...]
    ports: str


@dataclass(frozen=True, slots=True)
class Series:
    """Positions whose phases are compared, so that all must be taken in one go."""

    stage: str
    number: int
    takes: tuple[MeasurePosition, ...]

    def rows(self) -> slice:
        return slice(self.takes[0].row, self.takes[-1].row + 1)


@dataclass(frozen=True, slots=True)
class ValidateStage:
    """No time is spent on what depends on this stage unless it can be used."""

    stage: str


Step = Mount | MeasurePosition | Series | ValidateStage


def _take(name: str, stage: Stage, row: int) -> MeasurePosition:
    return MeasurePosition(name, row, tuple(stage.commanded_deg[row].tolist()), stage.ports)


def _series(name: str, stage: Stage) -> list[Series]:
    return [
        Series(name, number, tuple(_take(name, stage, row) for row in range(rows.start, rows.stop)))
        for number, rows in enumerate(stage.series_rows())
        if stage.pending()[rows].any()
    ]


def steps(run: Run) -> Iterator[Step]:
    plan, stages, live = run.plan, run.stages, run.plan.live_sections()
    if plan.three_antenna and "three_antenna" in live:
        if plan.three_antenna.through and stages["through"].pending().any():
            yield Mount(through_loss_db=plan.three_antenna.through.attenuation)
            yield _take("through", stages["through"], 0)
        names = plan.three_antenna.names()
        for series in _series("three_antenna", stages["three_antenna"]):
            source, receiving = PAIRS[series.number]
            yield Mount(names[receiving], names[source])
            yield series
        yield ValidateStage("three_antenna")
    if plan.calibration and plan.calibration.standard and "calibration" in live:
        if repeats := _series("calibration", stages["calibration"]):
            yield Mount(plan.calibration.standard.name)
            yield from repeats
        yield ValidateStage("calibration")
    if plan.measurement and "measurement" in live:
        for count, take in enumerate(_scan(stages["measurement"], stages.get("reference"))):
            if count == 0:
                yield Mount(plan.measurement.aut.name)
            yield take


def _scan(scan: Stage, reference: Stage | None) -> Iterator[MeasurePosition]:
    due = list(np.flatnonzero(reference.pending())[::-1]) if reference else []
    for row in np.flatnonzero(scan.pending()):
        while reference and due and reference.series[due[-1]] <= row:
            yield _take("reference", reference, int(due.pop()))
        yield _take("measurement", scan, int(row))
    while reference and due:
        yield _take("reference", reference, int(due.pop()))
