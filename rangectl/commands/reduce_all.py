"""`reduce` on many runs, as when a whole batch is judged again."""

import logging
from collections.abc import Callable, Iterable
from pathlib import Path

from rangectl.batch.units import Batch, UnitRun
from rangectl.results.summary import Summary
from rangectl.storage.paths import each_file
from rangectl.storage.runfile import open_run
from rangectl.system.errors import InputError
from rangectl.system.files import AnyPath

log = logging.getLogger(__name__)


def reduce_all(
    paths: Iterable[AnyPath], reduce: Callable[[Path], Summary]
) -> tuple[list[Summary], Batch]:
    """A run that is refused does not stop the others. Calibrations alone are left as they are."""
    summaries, units = list[Summary](), list[UnitRun | None]()
    for path in each_file(paths):
        try:
            with open_run(path) as run:
                if not {"measurement", "three_antenna"} & set(run.stages):
                    log.warning("%s: holds only a calibration, so it is left out", path)
                    continue
                summaries.append(reduce(path))
                if outcome := summaries[-1].outcome:
                    units.append(UnitRun.of(str(path), run, outcome))
        except InputError as error:
            log.warning("%s: is not reduced again, and keeps its earlier verdict", path)
            summaries.append(Summary(None, "refused", str(error), run=path))
    if not summaries:
        raise InputError("none of these runs measured an antenna")
    return summaries, Batch(filter(None, units))
