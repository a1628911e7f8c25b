"""A whole pattern from tables, as chambers export it: a row for each angle and frequency."""

from collections.abc import Sequence

import numpy as np

from rangectl.formats.sweeps.frequency_grid import FrequencyGrid
from rangectl.formats.sweeps.sweep import joins
from rangectl.model.arrays import Indices
from rangectl.model.units import frequency_text
from rangectl.recordings.found_positions import find_positions, position_text, require_both_ports
from rangectl.recordings.recording import PORTS, Recording, blank_sweeps
from rangectl.recordings.table_readings import TableReadings
from rangectl.system.errors import InputError


class PatternTable:
    """Sorts readings into sweeps."""

    def __init__(self, parts: Sequence[TableReadings], advice: str) -> None:
        """`advice` is for rows that seem to be the same position."""
        self._parts, self._advice = parts, advice
        self._part = np.repeat(np.arange(len(parts)), [len(each.line) for each in parts])
        angles_deg, self._port, self._frequency_hz, self._values, self._line = (
            np.concatenate([each[at] for each in parts]) for at in range(5)
        )
        self._positions = find_positions(angles_deg, self._port)
        self._sweep = self._positions.position * len(PORTS) + self._port

    def recording(self, band: FrequencyGrid, *, may_be_copolar: bool) -> Recording:
        positions, origins = self._positions, [each.origin for each in self._parts]
        require_both_ports(positions, self._port, self._refuse, may_be_copolar=may_be_copolar)
        rows = self._by_sweep()
        rows = rows[:, band.choose(self._frequency_hz[rows[0]], origins[0].path)]
        first = rows[:, 0]
        position, port = positions.position[first], self._port[first]
        sweeps = blank_sweeps(len(positions.angles_deg), rows.shape[1], self._place(0))
        origin_at = np.full(sweeps.shape[:2], -1)
        sweeps[position, port], origin_at[position, port] = self._values[rows], self._part[first]
        starts = np.unique(positions.position, return_index=True)[1]
        wheres, parts, lines = (
            [each.where for each in self._parts],
            self._part[starts],
            self._line[starts],
        )
        return Recording(
            positions.angles_deg,
            sweeps,
            origins,
            origin_at,
            lambda at: f"{wheres[parts[at]]}:{lines[at]}",
            doubts=[f"{wheres[0]}: {each}" for each in positions.doubts],
        )

    def _place(self, row: int | np.intp) -> str:
        return f"{self._parts[self._part[row]].where}:{self._line[row]}"

    def _refuse(self, row: int | np.intp, message: str) -> InputError:
        return InputError(f"{self._place(row)}: {message}")

    def _refuse_sweep(self, row: np.intp, message: str) -> InputError:
        where = position_text(self._positions.angles_deg[self._positions.position[row]])
        return self._refuse(row, f"{where}, port {PORTS[self._port[row]]}: {message}")

    def _by_sweep(self) -> Indices:
        """(sweep, frequency). All must have the same frequencies, each once but at a join."""
        order = np.lexsort((self._frequency_hz, self._sweep))
        sweeps, counts = np.unique(self._sweep, return_counts=True)
        if not np.ptp(counts):
            rows = order.reshape(len(sweeps), -1)
            first_hz = self._frequency_hz[rows[0]]
            repeats = np.diff(first_hz) == 0
            are_alike = np.allclose(self._frequency_hz[rows], first_hz, rtol=1e-7)
            if are_alike and (joins(first_hz) == repeats).all():
                return rows[:, np.r_[True, ~repeats]]
        raise self._doubled(order) or self._missing(sweeps)

    def _doubled(self, order: Indices) -> InputError | None:
        again = (np.diff(self._sweep[order]) == 0) & (np.diff(self._frequency_hz[order]) == 0)
        if not again.any():
            return None
        earlier, row = order[again.argmax() :][:2]
        there = f"at {self._place(earlier)}"
        if self._parts[self._part[earlier]].where == self._parts[self._part[row]].where:
            there = f"on line {self._line[earlier]}"
        return self._refuse_sweep(row, f"is given twice, here and {there}{self._advice}")

    def _missing(self, sweeps: Indices) -> InputError:
        every_hz, times = np.unique(self._frequency_hz, return_counts=True)
        rare = self._frequency_hz == every_hz[times.argmin()]
        text, has_it = frequency_text(every_hz[times.argmin()]), np.isin(sweeps, self._sweep[rare])
        if has_it.mean() < 0.5:
            return self._refuse_sweep(rare.argmax(), f"has {text}, which most positions lack")
        lacking = np.argmax(self._sweep == sweeps[has_it.argmin()])
        return self._refuse_sweep(lacking, f"{text} is missing")
