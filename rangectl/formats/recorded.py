"""A plan's recorded sweeps, as the stages that a live run would have filled."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.config.fields import error_at
from rangectl.config.plan import LoadedPlan
from rangectl.config.sweep import grid_difference
from rangectl.errors import InputError
from rangectl.formats.touchstone import read_sweep
from rangectl.parsing.document import Key
from rangectl.polarization.ellipse import Complex, Real
from rangectl.storage.run import Stage


class _Reader:
    """Holds every file to one frequency axis: the plan's sweep, or else the first file's."""

    def __init__(self, loaded: LoadedPlan) -> None:
        self._document, self._plan = loaded.document, loaded.plan
        sweep = loaded.plan.sweep
        self._grid: tuple[Real, str] | None = (
            (sweep.frequency_hz(), "the plan's sweep") if sweep else None
        )

    def sweep(self, path: Path, *key: str | int) -> Complex:
        refuse = error_at(self._document, *key)
        try:
            frequency_hz, values = read_sweep(path, self._plan.parameter)
        except InputError as error:
            raise refuse(error) from None
        self._grid = self._grid or (frequency_hz, path.name)
        if difference := grid_difference(frequency_hz, self._grid[0]):
            raise refuse(f"the frequency grid of {path} has {difference} as in {self._grid[1]}")
        if key[0] != "calibration" and not values.any() and key[-1] == "file":
            raise refuse(f"{path}: {self._plan.parameter} is all zeros; set the plan's `parameter`")
        return values

    def both_ports(self, entries: Sequence[Any], section: str) -> list[list[Complex]]:
        found = []
        for index, entry in enumerate(entries):
            key: Key = (section, "recorded", index)
            a, b = self.sweep(entry.a, *key, "a"), self.sweep(entry.b, *key, "b")
            if not (a.any() or b.any()):
                raise error_at(self._document, *key)(
                    f"{self._plan.parameter} is all zeros in {entry.a.name} and {entry.b.name}; "
                    "set the plan's `parameter` to the one that holds the data"
                )
            if section == "measurement" and entry.a == entry.b:
                raise error_at(self._document, *key)("ports a and b name the same file")
            found.append([a, b])
        return found

    def stage(self, ports: str, angles_deg: Any, sweeps: Any, series: Any = 0) -> Stage:
        assert self._grid
        planned = Stage.planned(self._grid[0], ports, np.array(angles_deg, float), series)
        config = self._plan.range
        return dataclasses.replace(
            planned,
            sweeps=np.array(sweeps),
            read_back_deg=planned.commanded_deg,
            done=~planned.done,
            setup={"phase sign": config.receiver.phase_sign} if config else {},
        )


def recorded_stages(loaded: LoadedPlan) -> dict[str, Stage]:
    reader, stages = _Reader(loaded), {}
    trio, calibration = loaded.plan.three_antenna, loaded.plan.calibration
    measurement = loaded.plan.measurement
    if trio and trio.recorded:
        entries = sorted(enumerate(trio.recorded), key=lambda each: trio.pair_of(each[1]) or 0)
        stages["three_antenna"] = reader.stage(
            "A",
            [(0, 0, each.roll) for _, each in entries],
            [[reader.sweep(e.file, "three_antenna", "recorded", i, "file")] for i, e in entries],
            [trio.pair_of(each) for _, each in entries],
        )
        if trio.through and trio.through.file:
            through = reader.sweep(trio.through.file, "three_antenna", "through", "file")
            stages["through"] = reader.stage("A", [(0, 0, 0)], [[through]])
    if calibration and calibration.recorded:
        sweeps = reader.both_ports(calibration.recorded, "calibration")
        angles = [(0.0, 0.0, roll) for roll in calibration.rolls_deg()]
        stages["calibration"] = reader.stage("AB", angles, sweeps)
    if measurement and measurement.recorded:
        sweeps = reader.both_ports(measurement.recorded, "measurement")
        angles = [each.angles_deg() for each in measurement.recorded]
        stages["measurement"] = reader.stage("AB", angles, sweeps)
    return stages
