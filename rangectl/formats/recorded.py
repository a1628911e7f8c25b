"""A plan's recorded sweeps, as the stages that a live run would have filled."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.config.calibration import RecordedOrientation, distinct_orientations
from rangectl.config.fields import error_at
from rangectl.config.measurement import Measurement, RecordedPosition
from rangectl.config.plan import LoadedPlan
from rangectl.config.probe import PORT_B_DEG, Probe, ProbeKind
from rangectl.config.sweep import grid_difference
from rangectl.config.three_antenna import ThreeAntenna
from rangectl.errors import InputError
from rangectl.formats.sweep_files import read_sweep
from rangectl.parsing.document import Key
from rangectl.polarization.ellipse import Complex, Real
from rangectl.storage.setup import Setup
from rangectl.storage.stage import NO_READING, Stage, StageName

Ports = list[Complex | None]
"""A position's sweep of port A, and of port B. None where there is no file."""

_ONE_PORT_ADVICE = (
    "With port a alone, give the antenna on boresight at two rolls 90° apart, such as 0 and 90. "
    "If the probe was turned, give its sweep at 90° as port b. For the gain in one polarization, "
    "write `gain_only: true`"
)


class _Reader:
    """Holds every file to one frequency axis: the plan's sweep, or else the first file's."""

    def __init__(self, loaded: LoadedPlan) -> None:
        self._document, self._plan = loaded.document, loaded.plan
        sweep = loaded.plan.sweep
        self._grid: tuple[Real, str] | None = (
            (sweep.frequency_hz(), "the plan's sweep") if sweep else None
        )

    def _sweep(self, path: Path, *key: str | int) -> Complex:
        refuse = error_at(self._document, *key)
        try:
            frequency_hz, values = read_sweep(path, self._plan.parameter)
        except InputError as error:
            raise refuse(error) from None
        self._grid = self._grid or (frequency_hz, path.name)
        if difference := grid_difference(frequency_hz, self._grid[0]):
            raise refuse(f"the frequency grid of {path} has {difference} as in {self._grid[1]}")
        return values

    def _only_sweep(self, path: Path, *key: str | int) -> Complex:
        if not (values := self._sweep(path, *key)).any():
            raise error_at(self._document, *key)(
                f"{path}: {self._plan.parameter} is all zeros; set the plan's `parameter`"
            )
        return values

    def _ports(
        self, entries: Sequence[RecordedOrientation | RecordedPosition], section: str
    ) -> list[Ports]:
        positions = []
        for index, entry in enumerate(entries):
            key: Key = (section, "recorded", index)
            paths = {"a": entry.a, "b": entry.b}
            positions.append(
                [self._sweep(f, *key, port) if f else None for port, f in paths.items()]
            )
        # A port may lie in a null, but not both; nor the only one at every roll.
        one_port = all(each[1] is None for each in positions)
        silent = [not any(each is not None and each.any() for each in ports) for ports in positions]
        if all(silent) or (any(silent) and not one_port):
            entry = entries[index := silent.index(True)]
            names = " and ".join(each.name for each in (entry.a, entry.b) if each)
            raise error_at(self._document, section, "recorded", index)(
                f"{self._plan.parameter} is all zeros in {names}; "
                "set the plan's `parameter` to the one that holds the data"
            )
        return positions

    def _stage(
        self,
        angles_deg: Any,
        positions: list[Ports],
        series: Any = 0,
        kind: ProbeKind | None = None,
    ) -> Stage:
        assert self._grid
        frequency_hz, config = self._grid[0], self._plan.range
        ports = "AB" if any(each[1] is not None for each in positions) else "A"
        probe = Probe(kind or (ProbeKind.RECORDED if ports == "AB" else ProbeKind.FIXED))
        planned = Stage.planned(frequency_hz, probe, ports, np.array(angles_deg, float), series)
        blank = np.full(len(frequency_hz), NO_READING)
        swept = [each[: len(ports)] for each in positions]
        signs = (self._plan.phase_sign, config and config.receiver.phase_sign)
        rolled_deg = [(0, 0, probe.extra_roll_deg(port)) for port in ports]
        return dataclasses.replace(
            planned,
            sweeps=np.array([[blank if each is None else each for each in row] for row in swept]),
            skipped=np.array([[each is None for each in row] for row in swept]),
            read_back_deg=planned.commanded_deg,
            sweep_read_back_deg=planned.commanded_deg[:, None] + rolled_deg,
            done=~planned.done,
            setup=Setup(phase_reversed="reversed" in signs),
        )

    def pairs(self, config: ThreeAntenna) -> Stage:
        entries = sorted(enumerate(config.recorded), key=lambda each: config.pair_of(each[1]) or 0)
        return self._stage(
            [(0, 0, each.roll) for _, each in entries],
            [
                [self._only_sweep(each.file, "three_antenna", "recorded", index, "file"), None]
                for index, each in entries
            ],
            [config.pair_of(each) for _, each in entries],
        )

    def through(self, path: Path) -> Stage:
        sweep = self._only_sweep(path, "three_antenna", "through", "file")
        return self._stage([(0, 0, 0)], [[sweep, None]])

    def calibration(self, entries: Sequence[RecordedOrientation]) -> Stage:
        return self._stage(
            [(0, 0, each.roll) for each in entries], self._ports(entries, "calibration")
        )

    def measurement(self, config: Measurement, *, substitution: bool) -> Stage:
        """With `substitution`, the standard has one co-polar sweep on one port."""
        entries, positions = config.recorded, self._ports(config.recorded, "measurement")
        angles_deg = [each.angles_deg() for each in entries]
        for index, entry in enumerate(entries):
            if entry.a == entry.b:
                raise self._refuse(index, "ports a and b name the same file")
        if entries[0].b or config.gain_only:
            return self._stage(angles_deg, positions)
        partners = _partners(entries)
        if substitution and not partners:
            return self._stage(angles_deg, positions)
        self._require_rolled(entries, partners)
        return self._stage(
            [angles_deg[a] for a in partners],
            [[positions[a][0], positions[b][0]] for a, b in partners.items()],
            kind=ProbeKind.FIXED,
        )

    def _require_rolled(
        self, entries: Sequence[RecordedPosition], partners: dict[int, int]
    ) -> None:
        seen = set()
        for index, entry in enumerate(entries):
            if entry.azimuth or entry.elevation:
                raise self._refuse(
                    index, f"has no port b, and is off boresight. {_ONE_PORT_ADVICE}"
                )
            if entry.roll in seen:
                raise self._refuse(index, f"roll {entry.roll:g}° is given twice")
            seen.add(entry.roll)
        paired_deg = {_turn_deg(entries[index].roll) for pair in partners.items() for index in pair}
        for index, entry in enumerate(entries):
            if index in partners and entry.a == entries[partners[index]].a:
                raise self._refuse(partners[index], "names the same file as the roll 90° before it")
            if _turn_deg(entry.roll) not in paired_deg:
                why = f"has no port b, and no other roll is 90° from {entry.roll:g}°"
                raise self._refuse(index, f"{why}. {_ONE_PORT_ADVICE}")

    def _refuse(self, index: int, message: str) -> InputError:
        return error_at(self._document, "measurement", "recorded", index)(message)


def _turn_deg(roll_deg: float) -> float:
    return round(roll_deg % 360, 6) % 360


def _partners(entries: Sequence[RecordedPosition]) -> dict[int, int]:
    """For each entry that has one, the entry in the same direction with 90° more roll."""
    places: dict[tuple[float, float, float], int] = {}
    for index, each in enumerate(entries):
        places.setdefault((each.azimuth, each.elevation, _turn_deg(each.roll)), index)
    wanted = ((e.azimuth, e.elevation, _turn_deg(e.roll + PORT_B_DEG)) for e in entries)
    return {index: places[place] for index, place in enumerate(wanted) if place in places}


def recorded_stages(loaded: LoadedPlan) -> dict[StageName, Stage]:
    plan, reader = loaded.plan, _Reader(loaded)
    stages: dict[StageName, Stage] = {}
    if plan.three_antenna and plan.three_antenna.recorded:
        stages["three_antenna"] = reader.pairs(plan.three_antenna)
        if plan.three_antenna.through and plan.three_antenna.through.file:
            stages["through"] = reader.through(plan.three_antenna.through.file)
    substitution = False
    if plan.calibration and plan.calibration.recorded:
        stage = stages["calibration"] = reader.calibration(plan.calibration.recorded)
        substitution = stage.ports == "A" and distinct_orientations(stage.commanded_deg[:, 2]) == 1
    if plan.measurement and plan.measurement.recorded:
        stages["measurement"] = reader.measurement(plan.measurement, substitution=substitution)
    return stages
