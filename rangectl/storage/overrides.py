"""What `reduce` was given in place of the plan, so that results that are made again keep it.

The results file holds it, and so does a small file beside the run, which outlives those results.
"""

import contextlib
import json
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from rangectl.model.units import delay_text
from rangectl.plan.plan import Gate
from rangectl.storage import hdf
from rangectl.storage.findings import Findings, NewLimits, Record
from rangectl.storage.paths import recipe_path, results_path
from rangectl.storage.run import Run
from rangectl.system import files
from rangectl.system.errors import InputError

_ORIGIN = re.compile(r"the table (.+)|the (?:simulated )?three-antenna run (.+?)(?:, gated)?")


class Source(Record):
    """Another file that the results rest on."""

    path: str
    relative: str | None = None
    """From the run's folder, in case both are moved."""
    identity: str | None = None
    """A run's identifier, or a table's checksum."""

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
    """None for no gate."""
    center_s: float | None = None

    def chosen(self) -> Gate | None:
        return None if self.span_s is None else Gate(span=self.span_s, center=self.center_s)


class Overrides(Record):
    """None is as the plan has it."""

    calibration: Source | None = None
    standard: Source | None = None
    gate: GateChoice | None = None
    uncertainty: bool | None = None
    limits: NewLimits | None = None

    def text(self) -> str:
        """As the command line has them. Empty if there are none."""
        words = [f"--{n} {s.path}" for n in ("calibration", "standard") if (s := getattr(self, n))]
        if self.gate:
            span_s, center_s = self.gate.span_s, self.gate.center_s
            words.append(f"--gate {'off' if span_s is None else _compact(span_s)}")
            words += [] if center_s is None else [f"--gate-center {_compact(center_s)}"]
        if self.uncertainty is not None:
            words.append("--uncertainty" if self.uncertainty else "--no-uncertainty")
        if self.limits:
            words.append(f"--limits {self.limits.file}")
        return " ".join(words)


def _compact(delay_s: float) -> str:
    return delay_text(delay_s).replace(" ", "")


def _checksum(content: Any) -> int:
    return zlib.crc32(json.dumps(content, sort_keys=True).encode())


def keep_overrides(run: Run, overrides: Overrides) -> None:
    assert run.path
    path, content = recipe_path(run.path), {"run_id": run.run_id} | overrides.model_dump()
    if not overrides.text():
        files.remove(path)
        return
    with files.atomic_write(path, replace=True) as temporary:
        temporary.write_text(json.dumps(content | {"checksum": _checksum(content)}, indent=1))


@contextlib.contextmanager
def overrides_restored_if_in_use(run_path: Path) -> Iterator[None]:
    """The file is written just before the results, which may then prove to be open elsewhere."""
    path, before = recipe_path(run_path), None
    existed = os.path.lexists(path)
    with contextlib.suppress(OSError):
        before = path.read_bytes()
    try:
        yield
    except files.FileInUse:
        with contextlib.suppress(InputError):
            if before is not None:
                with files.atomic_write(path, replace=True) as temporary:
                    temporary.write_bytes(before)
            elif not existed:
                files.remove(path)
        raise


def last_overrides(run: Run) -> Overrides | None:
    """Of the run's latest reduction. None where nothing records one.

    Raises InputError if there were some, and all record of them is damaged.
    """
    assert run.path
    results = results_path(run.path)
    with (
        contextlib.suppress(InputError),
        hdf.open_file(results, "results") as file,
        hdf.reading(results),
    ):
        if file.attrs["run_id"] == run.run_id and hdf.is_sealed(file):
            if "overrides" in file.attrs:
                return Overrides.model_validate_json(file.attrs["overrides"])
            return _inferred(run, Findings.model_validate(json.loads(file.attrs["findings"])))
    if not (path := recipe_path(run.path)).exists():
        return None
    with contextlib.suppress(OSError, ValueError, KeyError, AttributeError, TypeError):
        content = json.loads(path.read_bytes())
        if content.pop("checksum") == _checksum(content):
            return Overrides.model_validate(content) if content["run_id"] == run.run_id else None
    raise InputError(
        f"{path}: is damaged, so the options that the results were made with are not known. Run "
        "`rangectl reduce` with the options that you want; the run's log has the earlier ones"
    )


def _inferred(run: Run, findings: Findings) -> Overrides:
    """Earlier releases recorded no options, but their findings say what was used."""
    overrides, planned = Overrides(), run.plan.gate
    if used := findings.calibration:
        if used.source and used.source != run.calibration_source:
            overrides.calibration = Source(path=used.source)
        origin = _ORIGIN.fullmatch(used.standard_origin or "")
        own = run.standard.origin if run.standard else None
        if origin and (overrides.calibration or used.standard_origin != own):
            overrides.standard = Source(path=origin[1] or origin[2])
    if gate := findings.gate:
        frequency_hz = next(iter(run.stages.values())).frequency_hz
        fits = (gate.center_s + gate.span_s) * (frequency_hz[1] - frequency_hz[0]) <= 1
        overrides.gate = GateChoice(span_s=gate.span_s, center_s=gate.center_s if fits else None)
    elif planned and findings.result_count and all(c.name != "gate" for c in findings.checks):
        overrides.gate = GateChoice(span_s=None)
    if findings.result_count and bool(findings.uncertainty) != run.plan.uncertainty.enabled:
        overrides.uncertainty = bool(findings.uncertainty)
    return overrides
