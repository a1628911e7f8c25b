"""Findings and small records of figures, as the JSON that files and summaries hold."""

import json
import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, TypeAdapter

from rangectl.model.findings import Finding

_FINDINGS = TypeAdapter(tuple[Finding, ...], config=ConfigDict(defer_build=True))


def plain(value: Any) -> Any:
    """Return a value as strict JSON takes it: NaN becomes null, and infinity the string "inf"."""
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, np.generic):
        value = float(str(value)) if isinstance(value, np.floating) else value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return str(value) if isinstance(value, str) else value


def findings_json(findings: Iterable[Finding]) -> str:
    return json.dumps(plain([asdict(each) for each in findings]))


def findings_from(text: str) -> tuple[Finding, ...]:
    return _FINDINGS.validate_python(json.loads(text))


class Record(BaseModel):
    """None is a figure that is not known. A field that was never set is left out of the JSON."""

    model_config = ConfigDict(defer_build=True)

    @classmethod
    def of(cls, **values: Any) -> Self:
        """Make one from values that may be NumPy's numbers, or NaN."""
        return cls.model_validate(plain(values))

    def to_dict(self) -> dict[str, Any]:
        return dict(plain(self.model_dump(exclude_unset=True)))


class CalibrationFigures(Record):
    """Each figure is the worst over the band."""

    repeats: int | None = None
    planned_repeats: int = 1
    signal_to_noise_db: float | None = None
    condition: float | None = None
    residual_db: float | None = None
    drift_db: float | None = None
    repeatability_db: float | None = None
    change_db: float | None = None


class FiledVerdict(Record):
    """A calibration was filed in the library with this verdict."""

    figures: CalibrationFigures
    findings: tuple[Finding, ...]
    recipe: dict[str, Any] | None = None
    """This has the `gate` and `overrule` that `reduce` has since given its run."""
