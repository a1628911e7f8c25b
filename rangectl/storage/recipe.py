"""What `reduce` was given in place of the plan, so that results that are made again keep it.

The results file holds it, and so does a small file beside the run, which outlives those results.
"""

import contextlib
import json
import os
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from rangectl.model.units import delay_text
from rangectl.model.verdict import Decision
from rangectl.plan.plan import Gate
from rangectl.storage import hdf
from rangectl.storage.findings import Record
from rangectl.storage.outcome import NewLimits
from rangectl.storage.paths import recipe_path, results_path
from rangectl.storage.run import Run
from rangectl.storage.upgrade import results as upgrade
from rangectl.system import files
from rangectl.system.errors import InputError


class Source(Record):
    """A source is another file that the results rest on."""

    path: str
    relative: str | None = None
    """The path from the run's folder serves if both are moved."""
    identity: str | None = None
    """The identity is a run's identifier, or a table's checksum."""

    @classmethod
    def at(cls, path: Path, run: Run, identity: str) -> Self:
        assert run.path
        relative = None
        with contextlib.suppress(ValueError):  # On another Windows drive.
            relative = Path(os.path.relpath(path, run.path.absolute().parent)).as_posix()
        return cls(path=str(path), relative=relative, identity=identity)

    def find(self, run: Run) -> Path:
        assert run.path
        moved = Path(os.path.normpath(run.path.absolute().parent / (self.relative or self.path)))
        return moved if moved.exists() else Path(self.path)


class GateChoice(Record):
    span_s: float | None
    """It is None for no gate."""
    center_s: float | None = None

    def chosen(self) -> Gate | None:
        return None if self.span_s is None else Gate(span=self.span_s, center=self.center_s)


class Recipe(Record):
    """A recipe holds what `reduce` was told. Whatever is None is as the plan has it."""

    calibration: Source | None = None
    standard: Source | None = None
    gate: GateChoice | None = None
    distance_m: float | None = None
    uncertainty: bool | None = None
    limits: NewLimits | None = None
    decision: Decision | None = None
    overrule: list[str] | None = None
    """These codes are overruled besides the plan's."""

    def decision_for(self, run: Run) -> Decision:
        return Decision(self.decision or run.plan.decision)

    def overrule_for(self, run: Run) -> set[str]:
        return {*run.plan.overrule, *(self.overrule or ())}

    def gate_for(self, run: Run) -> Gate | None:
        return self.gate.chosen() if self.gate else run.plan.gate

    def applied_to(self, run: Run) -> Run:
        """Return the run as if its plan had this gate, antenna, distance and `overrule`."""
        update: dict[str, Any] = {"gate": self.gate_for(run)}
        update["overrule"] = tuple(sorted(self.overrule_for(run)))
        distance = {"distance": self.distance_m} if self.distance_m else {}
        if config := run.plan.measurement:
            aut = self.limits.corrected(config.aut) if self.limits else config.aut
            update["measurement"] = config.model_copy(update={"aut": aut} | distance)
        update["range"] = run.plan.range and run.plan.range.model_copy(update=distance)
        return replace(run, plan=run.plan.model_copy(update=update))

    def wants_uncertainty(self, run: Run) -> bool:
        return run.plan.uncertainty.enabled if self.uncertainty is None else self.uncertainty

    def text(self) -> str:
        """Return the options as the command line has them, or nothing if there are none."""
        words = [f"--{n} {s.path}" for n in ("calibration", "standard") if (s := getattr(self, n))]
        if self.gate:
            span_s, center_s = self.gate.span_s, self.gate.center_s
            words.append(f"--gate {'off' if span_s is None else _compact(span_s)}")
            words += [] if center_s is None else [f"--gate-center {_compact(center_s)}"]
        words += [f"--distance {self.distance_m:g}m"] if self.distance_m else []
        if self.uncertainty is not None:
            words.append("--uncertainty" if self.uncertainty else "--no-uncertainty")
        if self.limits:
            words.append(f"--limits {self.limits.file}")
        if self.decision:
            words.append(f"--decision {self.decision}")
        return " ".join([*words, *(f"--overrule {each}" for each in self.overrule or ())])


def _compact(delay_s: float) -> str:
    return delay_text(delay_s).replace(" ", "")


def _checksum(content: Any) -> int:
    return zlib.crc32(json.dumps(content, sort_keys=True).encode())


def keep_recipe(run: Run, recipe: Recipe) -> None:
    assert run.path
    path, content = recipe_path(run.path), {"run_id": run.run_id} | recipe.model_dump()
    if not recipe.text():
        files.remove(path)
        return
    with files.atomic_write(path, replace=True) as temporary:
        temporary.write_text(json.dumps(content | {"checksum": _checksum(content)}, indent=1))


def last_recipe(run: Run) -> Recipe | None:
    """Return the recipe of the run's latest reduction, or None if nothing records one.

    Raises InputError if there was one, and it cannot be known.
    """
    assert run.path
    results, stored = results_path(run.path), None
    with (
        contextlib.suppress(InputError),
        hdf.open_file(results, "results") as file,
        hdf.reading(results),
    ):
        if file.attrs["run_id"] == run.run_id and hdf.is_sealed(file):
            stored = upgrade.root_attributes(file)
    if stored:
        return Recipe.model_validate(upgrade.recipe(stored, run))
    if not (path := recipe_path(run.path)).exists():
        filed = run.verdict and run.verdict.recipe
        return Recipe.model_validate(filed) if filed else None
    with contextlib.suppress(OSError, ValueError, KeyError, AttributeError, TypeError):
        content = json.loads(path.read_bytes())
        if content.pop("checksum") == _checksum(content):
            return Recipe.model_validate(content) if content["run_id"] == run.run_id else None
    raise InputError(
        f"{path}: is damaged, so the options that the results were made with are not known. Run "
        "`rangectl reduce` with the options that you want; the run's log has the earlier ones"
    )
