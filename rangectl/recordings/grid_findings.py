"""Recorded positions that are missing from an even grid, or stand twice in it."""

from collections.abc import Iterator

import numpy as np

from rangectl.model.findings import Finding, note
from rangectl.model.holes import as_meant, missing_from_grid
from rangectl.model.positions import Positions
from rangectl.model.words import and_more
from rangectl.recordings.recording import distinct_rows


def grid_findings(positions: Positions) -> Iterator[Finding]:
    first, index = distinct_rows([*as_meant(positions).values.T])
    if 0 < len(twice := first[np.bincount(index) > 1]) < len(first) / 2:
        names = and_more((f"({positions.text(each)})" for each in twice), 6, len(twice))
        yield note(
            "position-twice",
            f"measured twice, at nearly the same angles, and both are kept: {names}",
        )
    if len(missing := missing_from_grid(positions)):
        names = and_more((f"({missing.text(at)})" for at in range(len(missing))), 6, len(missing))
        yield note("grid-hole", f"missing from a grid that is otherwise whole: {names}")
