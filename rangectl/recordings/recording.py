"""The sweeps of one section of a plan, read from their files."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rangectl.formats.sweeps.frequency_grid import FrequencyGrid
from rangectl.formats.sweeps.sweep import Origin, choose_trace, is_silent, read_sweep
from rangectl.formats.sweeps.sweep_files import read_trace_sets
from rangectl.formats.sweeps.traces import TraceSet
from rangectl.model.arrays import Mask
from rangectl.plan.plan import Plan
from rangectl.plan.recorded import parameter_of
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.storage.stage import NO_READING
from rangectl.system.errors import InputError, with_notes

MAX_READINGS = 100_000_000
_AT_ONCE = 1000
_SHOWN_FILES = 4
PORTS = "ab"
SweepSource = Path | TraceSet


class PositionSources(NamedTuple):
    """One position, and where each port's sweep is."""

    angles_deg: tuple[float, float, float]
    sources: tuple[SweepSource | None, SweepSource | None]
    place: str
    """The file and line that name it."""


@dataclass(frozen=True, eq=False)
class Recording:
    angles_deg: Real
    """(position, 3)."""
    sweeps: Complex
    """(position, port, frequency). NaN where there is no sweep."""
    origins: list[Origin]
    origin_at: NDArray[np.intp]
    """(position, port): an index into `origins`, or −1. One table is the origin of many."""
    place: Callable[[int], str]
    """The file and line that name a position."""
    understood: Sequence[str] = ()
    doubts: Sequence[str] = ()

    @property
    def swept(self) -> Mask:
        return self.origin_at >= 0

    @property
    def is_by_file(self) -> bool:
        """Each sweep has an origin of its own, unlike those of one table."""
        return len(self.origins) == np.count_nonzero(self.swept)

    def origin(self, position: int | np.integer, port: int | np.integer) -> Origin:
        return self.origins[int(self.origin_at[position, port])]

    def by_sweep(self, figure: Callable[[Complex], NDArray[Any]]) -> NDArray[Any]:
        """A figure of each sweep, worked out in blocks to spare memory."""
        starts = range(0, len(self.sweeps), _AT_ONCE)
        with np.errstate(invalid="ignore"):
            return np.concatenate([figure(self.sweeps[at : at + _AT_ONCE]) for at in starts])

    @cached_property
    def levels(self) -> Real:
        """(position, port): the mean power. Zero where there is no sweep."""
        return np.where(self.swept, self.by_sweep(lambda each: power(each).mean(-1)), 0.0)

    @cached_property
    def heard(self) -> Mask:
        """(position, port): where there is a sweep that is no filler or perfect null."""
        return np.asarray(self.swept & ~self.by_sweep(is_silent))

    def origins_of(self, chosen: Mask) -> list[Origin]:
        return [self.origins[at] for at in np.unique(self.origin_at[chosen]).tolist()]

    def files_of(self, chosen: Mask) -> str:
        return origins_text(self.origins_of(chosen))

    def is_one_sweep(self, one: tuple[int, int], other: tuple[int, int]) -> bool:
        """Whether two sweeps, each a position and a port, are one that was listed twice."""
        first, second = self.origin(*one), self.origin(*other)
        return first is not second and first.identity == second.identity

    def part(self, positions: NDArray[np.intp]) -> "Recording":
        part = replace(
            self,
            angles_deg=self.angles_deg[positions],
            sweeps=self.sweeps[positions],
            place=lambda at: self.place(int(positions[at])),
        )
        return part._with_origins(self.origin_at[positions])

    def port_a(self) -> "Recording":
        origin_at = self.origin_at.copy()
        origin_at[:, 1] = -1
        return self._with_origins(origin_at)

    def _with_origins(self, origin_at: NDArray[np.intp]) -> "Recording":
        kept = np.unique(origin_at[origin_at >= 0])
        origin_at = np.where(origin_at < 0, -1, np.searchsorted(kept, origin_at))
        return replace(self, origins=[self.origins[at] for at in kept], origin_at=origin_at)

    def refuse(self, position: int | np.integer, message: str) -> InputError:
        return InputError(with_notes(f"{self.place(int(position))}: {message}", self.doubts))

    def layouts(self) -> list[str]:
        """A line for each kind of file."""
        paths: dict[str, list[Path]] = {}
        for each in self.origins:
            paths.setdefault(each.layout, []).append(each.path)
        return [f"{files_text(each)}: {layout}" for layout, each in paths.items()]


def files_text(paths: Sequence[Path]) -> str:
    """By name; with their folders only where names repeat."""
    distinct = list(dict.fromkeys(paths))
    names = [each.name for each in distinct]
    if max(Counter(names).values()) > 1:
        root = os.path.commonpath(distinct) if len({each.anchor for each in distinct}) == 1 else ""
        names = [str(each).removeprefix(root).lstrip("/\\") for each in distinct]
    more = f" and {len(names) - _SHOWN_FILES:,} more files" if len(names) > _SHOWN_FILES else ""
    return ", ".join(names[:_SHOWN_FILES]) + more


def origins_text(origins: Sequence[Origin]) -> str:
    return files_text([each.path for each in origins])


def blank_sweeps(positions: int, frequencies: int, place: str) -> Complex:
    if positions * len(PORTS) * frequencies > MAX_READINGS:
        raise InputError(
            f"{place}: {positions:,} positions of {frequencies:,} frequencies are above the limit "
            f"of {MAX_READINGS:,} readings; choose a band with `sweep`"
        )
    return np.full((positions, len(PORTS), frequencies), NO_READING)


def read_entries(entries: Sequence[PositionSources], plan: Plan, band: FrequencyGrid) -> Recording:
    sweeps: Complex | None = None
    origins: list[Origin] = []
    origin_at = np.full((len(entries), len(PORTS)), -1)
    for position, entry in enumerate(entries):
        try:
            by_port = _ports(entry, plan, band)
        except InputError as error:
            raise InputError(f"{entry.place}: {error}") from None
        if sweeps is None:
            sweeps = blank_sweeps(len(entries), len(band.hz), entry.place)
        for port, (values, origin) in by_port.items():
            sweeps[position, port], origin_at[position, port] = values, len(origins)
            origins.append(origin)
    assert sweeps is not None
    angles_deg = np.array([each.angles_deg for each in entries], float)
    return Recording(angles_deg, sweeps, origins, origin_at, lambda at: entries[at].place)


def _ports(
    entry: PositionSources, plan: Plan, band: FrequencyGrid
) -> dict[int, tuple[Complex, Origin]]:
    """A file that holds both is read once."""
    blocks = {
        each: read_trace_sets(each, plan.sweep_columns) if isinstance(each, Path) else [each]
        for each in dict.fromkeys(filter(None, entry.sources))
    }
    a, b = (parameter_of(plan.parameter, each) for each in PORTS)
    # A two-port file has one transmission, whichever of the probe's ports it is of.
    if (
        len(blocks) == 2
        and entry.sources[1]
        and not any(b in each.traces for each in blocks[entry.sources[1]])
    ):
        b = a
    chosen = {
        at: choose_trace(blocks[source], (a, b)[at], port)
        for at, (port, source) in enumerate(zip(PORTS, entry.sources, strict=True))
        if source
    }
    by_port = {at: read_sweep(block, name, band) for at, (block, name) in chosen.items()}
    if len(chosen) == 2 and chosen[0] == chosen[1]:
        raise InputError(
            f"ports a and b name the same file, {chosen[0][0].path.name}, and the same trace in "
            "it. If it holds both ports, say which is which, as in `parameter: {a: S21, b: "
            "S31}`"
        )
    return by_port
