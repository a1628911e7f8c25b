"""A limit cannot pass over a hole in a recorded grid, where the antenna may break it."""

from collections.abc import Iterator, Sequence

import numpy as np

from rangectl.limits.scope import positions_in
from rangectl.model.findings import Finding, failure
from rangectl.model.holes import missing_from_grid
from rangectl.model.words import and_more
from rangectl.plan.limits import Limit
from rangectl.storage.stage import Stage


def missing_positions(limits: Sequence[Limit], scan: Stage) -> Iterator[Finding]:
    """Yield a failure if a position that the scan's files lack is in the region of a limit."""
    if not limits or all(each.code != "grid-hole" for each in scan.findings):
        return
    missing = missing_from_grid(scan.positions)
    rows = np.flatnonzero(np.any([positions_in(each.region, missing) for each in limits], 0))
    if len(rows):
        names = and_more((f"({missing.text(each)})" for each in rows.tolist()), 6, len(rows))
        words = f"the limits cover {names}, which the files lack. Add what is missing"
        yield failure("position-missing", "missing positions", words)
