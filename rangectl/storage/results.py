"""The results file as a whole. docs/files.md describes its layout."""

import contextlib
import json
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py

from rangectl.model.field import Field
from rangectl.model.figures import Figures
from rangectl.storage import hdf
from rangectl.storage.field_group import read_fields, verify_columns
from rangectl.storage.figures import read_figures
from rangectl.storage.outcome import Outcome
from rangectl.storage.recipe import Recipe
from rangectl.storage.run import Run
from rangectl.storage.upgrade import results as upgrade
from rangectl.system import files


def finish_results(
    file: Any, run: Run, made_from: dict[str, Any], recipe: Recipe, outcome: Outcome
) -> None:
    """Write the attributes of the root, once all the groups are there."""
    file.attrs.update(
        run_id=run.run_id,
        simulated=int(run.is_simulated()),
        partial=int(outcome.partial),
        overruled=" ".join(outcome.overruled),
        emptied_by=" ".join(outcome.emptied_by),
        decision=str(outcome.decision or ""),
        made_from=json.dumps(made_from),
        overrides=json.dumps(recipe.model_dump()),
        findings=json.dumps(outcome.to_dict()),
        versions=json.dumps(hdf.software_versions()),
        serial=run.serial,
        operator=run.operator,
    )
    hdf.seal(file)


@contextlib.contextmanager
def changed_copy(source: Path, path: Path) -> Iterator[Any]:
    """Yield a new copy of a results file, open for writing."""
    with files.ShelteredFile(path) as stream, source.open("rb") as original:
        shutil.copyfileobj(original, stream)
        stream.raise_failure()
        try:
            with h5py.File(stream, "r+") as file:
                yield file
        finally:
            stream.raise_failure()


class Results:
    """This is an open results file. Its arrays are read when they are asked for."""

    def __init__(self, file: Any, path: Path, outcome: Outcome | None) -> None:
        self.path, self._file, stored = path, file, upgrade.root_attributes(file)
        self.made_from: dict[str, Any] = stored["made_from"]
        self.outcome = outcome or Outcome.model_validate(stored["findings"])
        three, scan = file.get("three_antenna"), file.get("measurement")
        self.three_antennas = [] if three is None else read_fields(three, path)
        self.measurement = None if scan is None else read_fields(scan, path)[0]

    def fields(self) -> list[Field]:
        return self.three_antennas + ([] if self.measurement is None else [self.measurement])

    def figures(self) -> Figures:
        with hdf.reading(self.path):
            return read_figures(self._file)

    def array(self, group: str, name: str) -> Any:
        """Return an array of one of the other groups, or None if the run has no such array."""
        with hdf.reading(self.path):
            dataset = self._file.get(f"{group}/{name}")
            return None if dataset is None else hdf.whole(dataset)

    def verify(self) -> None:
        """Hold the whole file to its checksums. Raise InputError, which names any damage."""
        with hdf.reading(self.path):
            if not hdf.is_sealed(self._file):
                raise ValueError("its findings do not match their checksum")
            for group in (each for each in self._file.values() if isinstance(each, h5py.Group)):
                for dataset in map(group.get, group):
                    if isinstance(dataset, h5py.Dataset) and "checksum" in dataset.attrs:
                        hdf.whole(dataset)
                if (table := self._file.get(f"{group.name}_checksums")) is not None:
                    verify_columns(group, table, self.path)


@contextlib.contextmanager
def open_results(path: Path, outcome: Outcome | None = None) -> Iterator[Results]:
    """Open a results file. `outcome` is its outcome, if that has been read already."""
    with hdf.open_file(path, "results") as file:
        with hdf.reading(path):
            results = Results(file, path, outcome)
        yield results
