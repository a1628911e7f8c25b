"""The sweeps of one section of a plan. Every form of `recorded` becomes a listing, then this."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rangectl.formats.sweeps.sweep import Origin, is_silent
from rangectl.model.arrays import Indices, Mask, blocks
from rangectl.model.axes import AZIMUTH, ELEVATION, POINTING, ROLL, SCAN_AXES
from rangectl.model.findings import Finding, note, with_findings
from rangectl.model.positions import Positions
from rangectl.model.words import and_more
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.storage.stage import NO_READING
from rangectl.system.errors import InputError

MAX_READINGS = 100_000_000
PORTS = "ab"


class Listing(NamedTuple):
    """A listing says where each sweep was taken, and on which port. Its arrays are by sweep."""

    coordinates: Mapping[str, Real]
    """These are by the axis's name. An axis that is left out stays at 0."""
    port: Indices
    place: Callable[[int], str]
    """This gives the file and line that name a sweep."""
    readings: Iterable[tuple[Indices | int, Complex, Origin]]
    """This reads the files, and gives the numbers and values of the sweeps of each origin."""
    position: Indices | None = None
    """Only a plan's list numbers the positions itself, and so may have one twice."""


@dataclass(frozen=True, eq=False)
class Recording:
    positions: Positions
    sweeps: Complex
    """These are (position, port, frequency), and NaN where there is no sweep."""
    origins: list[Origin]
    origin_at: Indices
    """Each (position, port) has an index into `origins`, or −1. A table is the origin of many."""
    place: Callable[[int], str]
    findings: list[Finding]
    understood: list[str] = field(default_factory=list)
    """These lines tell `check` how the files were read."""

    @property
    def ports(self) -> str:
        return "AB" if self.swept[:, 1].any() else "A"

    @property
    def off_boresight(self) -> Mask:
        return np.asarray(self.positions.values[:, [AZIMUTH, ELEVATION]].any(1))

    @property
    def rolls_deg(self) -> Real:
        return self.positions.values[:, ROLL]

    @property
    def swept(self) -> Mask:
        return self.origin_at >= 0

    @cached_property
    def heard(self) -> Mask:
        """This marks each sweep that is no filler and no perfect null."""
        return np.asarray(self.swept & ~self.by_sweep(is_silent))

    @cached_property
    def levels(self) -> Real:
        """Each (position, port) has its mean power here, or zero where there is no sweep."""
        return np.where(self.swept, self.by_sweep(lambda each: power(each).mean(-1)), 0.0)

    @cached_property
    def is_by_file(self) -> bool:
        """Tell whether each sweep has an origin of its own, unlike the sweeps of one table."""
        return bool(len(self.origins_of(self.swept)) == self.swept.sum())

    def by_sweep(self, figure: Callable[[Complex], NDArray[Any]]) -> NDArray[Any]:
        """Return a figure of each sweep, worked out in blocks to spare memory."""
        parts = blocks(len(self.sweeps), self.sweeps.shape[-1])
        with np.errstate(invalid="ignore"):
            return np.concatenate([figure(self.sweeps[each]) for each in parts])

    def origin(self, position: Any, port: Any) -> Origin:
        return self.origins[int(self.origin_at[position, port])]

    def origins_of(self, chosen: Mask) -> list[Origin]:
        return [self.origins[at] for at in np.unique(self.origin_at[chosen]).tolist()]

    def files_of(self, chosen: Mask) -> str:
        return files_text(self.origins_of(chosen))

    def part(self, rows: Indices) -> Self:
        return replace(
            self,
            positions=self.positions[rows],
            sweeps=self.sweeps[rows],
            origin_at=self.origin_at[rows],
            place=lambda at: self.place(rows[at]),
        )

    def refuse(self, position: Any, message: object) -> InputError:
        return InputError(with_findings(f"{self.place(int(position))}: {message}", self.findings))


def files_text(origins: Iterable[Origin]) -> str:
    """Name the first few files, with their folders only where names repeat."""
    paths = list(dict.fromkeys(each.path for each in origins))
    if len({each.name for each in paths}) == len(paths):
        return and_more((each.name for each in paths), 4)
    root = os.path.commonpath(paths) if len({each.anchor for each in paths}) == 1 else ""
    return and_more((str(each).removeprefix(root).lstrip("/\\") for each in paths), 4)


def distinct_rows(columns: Sequence[Any]) -> tuple[Indices, Indices]:
    """Return the first row of each kind, in the order met, and each row's index into those."""
    order = np.lexsort(columns)
    is_new = np.r_[True, np.any([np.diff(each[order]) != 0 for each in columns], axis=0)]
    first, index = np.sort(order[is_new]), np.empty_like(order)
    index[order] = np.searchsorted(first, order[is_new])[np.cumsum(is_new) - 1]
    return first, index


def positions_of(coordinates: Mapping[str, Real], channel: Indices, stack: str) -> Positions:
    """Return a snapped position for each row, on the pointing axes and any others it names."""
    axes = tuple(each for key, each in SCAN_AXES.items() if each in POINTING or key in coordinates)
    columns = [coordinates.get(each.name, np.zeros(len(channel))) for each in axes]
    return Positions.imported(np.stack(columns, 1), stack, axes, channel)


def assemble(listing: Listing, stack: str, findings: list[Finding]) -> Recording:
    """Pair the sweeps of the two ports into positions, and read them."""
    by_sweep, port = positions_of(listing.coordinates, listing.port, stack), listing.port
    keys = [*by_sweep.values.T] if listing.position is None else [listing.position]
    first, position = distinct_rows(keys)
    read = listing.coordinates.values()
    if apart := max((np.abs(each - each[first[position]]).max() for each in read), default=0):
        words = f"the two ports' angles differ by up to {apart:.2g}°, and were paired"
        findings.append(note("angles-merged", words).about(listing.place(0)))
    earliest, index = distinct_rows([position, port])
    for again in np.flatnonzero(earliest[index] != np.arange(len(port)))[:1].tolist():
        why = (
            f"{listing.place(again)}: port {PORTS[port[again]]} at {by_sweep.text(again)} is given "
            f"twice, here and at {listing.place(earliest[index[again]])}"
        )
        raise InputError(with_findings(why, findings))
    origins: list[Origin] = []
    origin_at = np.full((len(first), len(PORTS)), -1)
    for own, values, origin in listing.readings:
        if not origins:
            sweeps = _blank_sweeps(len(first), values.shape[-1], listing.place(0))
        sweeps[position[own], port[own]], origin_at[position[own], port[own]] = values, len(origins)
        origins.append(origin)
    return Recording(
        by_sweep[first], sweeps, origins, origin_at, lambda at: listing.place(first[at]), findings
    )


def _blank_sweeps(positions: int, frequencies: int, place: str) -> Complex:
    if positions * len(PORTS) * frequencies > MAX_READINGS:
        raise InputError(
            f"{place}: {positions:,} positions of {frequencies:,} frequencies are above the limit "
            f"of {MAX_READINGS:,} readings; choose a band with `sweep`"
        )
    return np.full((positions, len(PORTS), frequencies), NO_READING)
