"""The terms on which a unit was measured and judged. A pass holds only on the batch's terms."""

import contextlib
import zlib
from collections.abc import Hashable
from dataclasses import dataclass
from datetime import datetime
from pathlib import PureWindowsPath
from typing import NamedTuple, Self

import numpy as np

from rangectl.limits.worst import with_limits
from rangectl.polarization.ellipse import Complex
from rangectl.results.remake import as_last_reduced
from rangectl.storage.outcome import NewLimits
from rangectl.storage.recipe import Recipe
from rangectl.storage.run import Run
from rangectl.system.errors import InputError


class Coverage(NamedTuple):
    """One run repeats another only if these are the same. Otherwise it is a further test."""

    sampling: int
    """This is a checksum of the frequencies and the positions."""
    judged: frozenset[Hashable]
    """This says what has a limit, and where; but not the limits' values."""


def _coverage(run: Run) -> Coverage:
    stage, sweep, config = run.stages["measurement"], run.plan.sweep, run.plan.measurement
    assert config
    frequency_hz = sweep.frequency_hz() if sweep and not config.recorded else stage.frequency_hz
    judged = set()
    for limit in (*config.limits, *([config.aut.expect.as_limit()] if config.aut.expect else ())):
        for key, bounds in limit.bounds().items():
            lines = tuple((each.over, each.ends) for each in bounds.lines().values())
            judged.add((key, tuple(bounds.given("min", "max")), lines, limit.band, limit.region))
    sampling = zlib.crc32(frequency_hz.tobytes() + stage.positions.values.tobytes())
    return Coverage(sampling, frozenset(judged))


def _extent(run: Run) -> Hashable:
    """Return the ends of a recorded scan, whose samples are seldom just the same for each unit."""
    stage = run.stages["measurement"]
    band = (f"{each:.3g}" for each in stage.frequency_hz[[0, -1]])
    angles_deg = stage.positions.angles_deg
    return *band, *np.round([angles_deg.min(0), angles_deg.max(0)]).flat


def _stated_standard(run: Run, recipe: Recipe) -> Complex:
    """Return the standard's values. Those that the range measures differ from time to time."""
    parts = [np.empty(0, complex)]
    if run.standard and run.calibration and (config := run.calibration.standard):
        is_from_file = config.file or recipe.standard
        if is_from_file or config.states_polarization():
            parts.append(run.standard.jones.ravel())
        if (is_from_file or config.gain is not None) and run.standard.gain_dbi is not None:
            parts.append(run.standard.gain_dbi.astype(complex))
    return np.concatenate(parts)


@dataclass(frozen=True, eq=False)
class Terms:
    antenna: str
    plan: str
    """This is the name of the plan's file. A plan's latest terms replace its earlier ones."""
    set_s: float
    """The run was begun at this time, or judged again."""
    coverage: Coverage
    settings: dict[str, object]
    """Each key says how a run differs that has another value."""
    standard: str
    standard_values: Complex

    @classmethod
    def of(cls, run: Run, new: NewLimits | None = None) -> Self:
        """Return those of a stored run as it was last reduced, or of a run that is only planned."""
        recipe = Recipe()
        with contextlib.suppress(InputError):
            run, recipe = as_last_reduced(run) if run.path else (run, recipe)
        config = (run := with_limits(run, new)).plan.measurement
        assert config
        coverage, aut = _coverage(run), config.aut
        settings = {
            "other frequencies or positions": _extent(run)
            if config.recorded
            else coverage.sampling,
            "other limits": (set(config.limits), aut.expect, aut.copolar),
            "another decision rule": (recipe.decision_for(run), recipe.wants_uncertainty(run)),
            "another gate": recipe.gate_for(run),
            "another kind of calibration": run.calibration is None,
        }
        set_s = datetime.fromisoformat(new.time).timestamp() if new else run.created_s
        about = aut.name, PureWindowsPath(run.plan_path).name, set_s, coverage, settings
        return cls(*about, run.standard.name if run.standard else "", _stated_standard(run, recipe))

    def difference(self, wanted: "Terms") -> str:
        """Say how these differ from the wanted terms, or return nothing."""
        for words, value in wanted.settings.items():
            if self.settings[words] != value:
                return words
        own, other = self.standard_values, wanted.standard_values
        is_same_standard = self.standard == wanted.standard and own.shape == other.shape
        is_restated = is_same_standard and not np.allclose(own, other, atol=1e-3)
        return "other values of the standard" if is_restated else ""
