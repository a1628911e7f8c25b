"""The few figures that stand for a run's results. docs/files.md gives their JSON form."""

import json
import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, field_validator

from rangectl.model.assumptions import Assumption
from rangectl.model.findings import Finding


def plain(value: Any) -> Any:
    """As strict JSON takes it: NaN becomes null, and infinity the string "inf"."""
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
    return tuple(_Listed.model_validate({"findings": json.loads(text)}).findings)


class _Listed(BaseModel, defer_build=True):
    findings: list[Finding]


class Record(BaseModel):
    """None is a figure that is not known. A field that was never set is left out of the JSON."""

    model_config = ConfigDict(defer_build=True)

    @field_validator("checks", mode="before", check_fields=False)
    @classmethod
    def _coded(cls, checks: Any) -> Any:
        def coded(old: dict[str, Any]) -> dict[str, Any]:
            severity = "undecided" if old.get("undecided") else "failed"
            code = "limit" if old.get("of_antenna") else "earlier-check"
            return {"code": code, "severity": "passed" if old["passed"] else severity} | old

        return [coded(each) if isinstance(each, dict) else each for each in checks]

    @classmethod
    def of(cls, **values: Any) -> Self:
        """Takes NumPy's numbers, and NaN."""
        return cls.model_validate(plain(values))

    def to_dict(self) -> dict[str, Any]:
        data: dict[str, Any] = plain(self.model_dump(exclude_unset=True))
        for each, check in zip(data.get("checks", ()), getattr(self, "checks", ()), strict=True):
            each |= {key: getattr(check, key) for key in ("passed", "undecided", "of_antenna")}
        return data


class KeyResult(Record):
    """One position at one frequency."""

    antenna: str
    azimuth_deg: float
    elevation_deg: float
    roll_deg: float
    frequency_hz: float | None
    """None for another program's file that states none."""
    axial_ratio_db: float | None = None
    axial_ratio_low_db: float | None = None
    axial_ratio_high_db: float | None = None
    tilt_deg: float | None = None
    tilt_uncertainty_deg: float | None = None
    gain_dbi: float | None = None
    relative_gain_db: float | None = None
    """Only where there is no other result: neither polarization nor gain in dBi."""
    gain_uncertainty_db: float | None = None
    xpd_db: float | None = None
    sense: str | None = None
    flags: list[str]

    def angles_deg(self) -> list[float]:
        return [self.azimuth_deg, self.elevation_deg, self.roll_deg]


class CalibrationFigures(Record):
    """Each is the worst over the band."""

    repeats: int | None = None
    planned_repeats: int = 1
    signal_to_noise_db: float | None = None
    condition: float | None = None
    residual_db: float | None = None
    drift_db: float | None = None
    repeatability_db: float | None = None
    change_db: float | None = None


class CalibrationFindings(CalibrationFigures):
    verdict: Literal["accepted", "doubtful", "rejected", "unfinished", "none"]
    method: str
    source: str | None
    """The run that it was copied from."""
    standard: str | None = None
    standard_origin: str | None = None
    time: str | None = None


class FiledVerdict(Record):
    """What a calibration was filed in the library with."""

    figures: CalibrationFigures
    findings: tuple[Finding, ...]


class GateFindings(Record):
    span_s: float
    center_s: float


class EchoFindings(Record):
    level_db: float
    """All of them together, ungated, against the direct wave: in the worst of the sweeps shown."""
    suggested_gate_s: float | None


class BudgetFindings(Record):
    largest_term: dict[str, str]
    """By quantity."""
    not_included: list[str]


class ReferenceFindings(Record):
    returns: int
    polarization_error_db: float | None
    gain_db: float | None


class PassFindings(Record):
    """For a probe whose two readings of a position are taken at different times."""

    longest_gap_s: float
    gain_drift_db: float | None
    phase_drift_deg: float | None
    """The worst between the two readings. None where it was not measured."""


class MotionFindings(Record):
    """For a scan that was planned in motion."""

    axis: str
    rows: int
    stepped_positions: int
    speed_deg_per_s: float | None = None
    lag_s: float | None = None
    lag_uncertainty_s: float | None = None
    """A 95% half-width."""
    angle_uncertainty_deg: float | None = None
    """The same, for a usual position. Each of these four is None if no row was taken in motion."""


class TransformFindings(Record):
    """For results that came by way of spherical waves."""

    distance_m: float | None
    """None where the scan was only resampled."""
    step_deg: float
    degree: int
    """The highest that was kept."""
    top_power_db: float | None
    """The share of the top two degrees and orders, at the worst frequency."""
    probe: str | None
    """`dipole`, or the file of its pattern."""
    valid_to_deg: float


class NewLimits(Record):
    """What `reduce --limits` put in the place of the plan's limits, and when."""

    file: str
    time: str
    limits: list[dict[str, Any]]
    """A copy, since the file may change."""


class Findings(Record):
    partial: bool
    checks: list[Finding]
    notes: list[str]
    key_results: list[KeyResult]
    result_count: int
    flags: dict[str, int]
    """How many results carry each."""
    assumed: list[Assumption] = []
    copolar: float | str | None = None
    calibration: CalibrationFindings | None = None
    gate: GateFindings | None = None
    echoes: EchoFindings | None = None
    uncertainty: BudgetFindings | None = None
    reference_drift: ReferenceFindings | None = None
    passes: PassFindings | None = None
    motion: MotionFindings | None = None
    far_field: TransformFindings | None = None
    figures: list[dict[str, Any]] = []
    """Rows as `metrics` gives them: the key frequencies, and the principal cuts."""
    efficiency_note: str = ""
    """That one of `notes` which says that an efficiency in `figures` is over 100%."""
    judged_again: NewLimits | None = None

    def is_open(self, check: Finding) -> bool:
        """In a partial run, a check that only lacks results has not failed yet."""
        return self.partial and check.undecided

    def has_failed(self, check: Finding) -> bool:
        return not (check.passed or self.is_open(check))

    def failed_checks(self) -> list[Finding]:
        return [each for each in self.checks if not each.passed]
