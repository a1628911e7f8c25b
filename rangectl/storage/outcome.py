"""The findings and the few figures that stand for a run's results. docs/files.md has the JSON."""

from collections.abc import Sequence
from typing import Any, Literal

from rangectl.model.assumptions import Assumption
from rangectl.model.axes import SCAN_AXES, Axis
from rangectl.model.findings import Finding, binding_codes, overruled_codes
from rangectl.model.verdict import Conclusion, Decision, conclude
from rangectl.plan.measurement import Aut
from rangectl.plan.stored import restore
from rangectl.storage.findings import CalibrationFigures, Record, plain


class KeyResult(Record, extra="allow"):
    """This is one position at one frequency. It also has each axis's column, as `azimuth_deg`."""

    antenna: str
    frequency_hz: float | None
    """It is None for another program's file that states none."""
    axial_ratio_db: float | None = None
    axial_ratio_low_db: float | None = None
    axial_ratio_high_db: float | None = None
    tilt_deg: float | None = None
    tilt_uncertainty_deg: float | None = None
    gain_dbi: float | None = None
    relative_gain_db: float | None = None
    """This is set only where there is neither polarization nor gain in dBi."""
    gain_uncertainty_db: float | None = None
    xpd_db: float | None = None
    sense: str | None = None
    flags: list[str]

    def position(self) -> dict[Axis, float]:
        return {axis: getattr(self, axis.column, 0.0) for axis in SCAN_AXES.values()}


class CalibrationOutcome(CalibrationFigures):
    verdict: Literal["accepted", "doubtful", "rejected", "unfinished", "none"]
    method: str
    source: str | None
    """The calibration was copied from this run."""
    standard: str | None = None
    standard_origin: str | None = None
    time: str | None = None


class GateOutcome(Record):
    span_s: float
    center_s: float


class EchoOutcome(Record):
    level_db: float
    """All echoes together, ungated, have this level against the direct wave in the worst sweep."""
    suggested_gate_s: float | None


class BudgetOutcome(Record):
    largest_term: dict[str, str]
    """Each quantity has the name of its largest term here."""
    assumed: dict[str, str] = {}  # noqa: RUF012
    """Each error that nobody stated has here the size that it was given, such as "±0.6 dB"."""
    not_included: list[str]


class ReferenceOutcome(Record):
    returns: int
    polarization_error_db: float | None
    gain_db: float | None


class PassOutcome(Record):
    """This has the time and drift between a position's two readings, where they are apart."""

    longest_gap_s: float
    gain_drift_db: float | None
    phase_drift_deg: float | None
    """Each drift is the worst between two readings, or None if it was not measured."""


class MotionOutcome(Record):
    """This says how a scan that was planned in motion was taken."""

    axis: str
    rows: int
    stepped_positions: int
    speed_deg_per_s: float | None = None
    lag_s: float | None = None
    lag_uncertainty_s: float | None = None
    """This is a 95% half-width."""
    angle_uncertainty_deg: float | None = None
    """So is this, for a usual position. These four are None if no row was taken in motion."""


class TransformOutcome(Record):
    """This says how results came by way of spherical waves."""

    distance_m: float | None
    """It is None where the scan was only resampled."""
    step_deg: float
    degree: int
    """No higher degree was kept."""
    top_power_db: float | None
    """The top two degrees and orders hold this share of the power, at the worst frequency."""
    probe: str | None
    """The probe is `dipole`, or the file of its pattern."""
    valid_to_deg: float


class NewLimits(Record):
    """This records what `reduce --limits` put in the place of the plan's limits, and when."""

    file: str
    time: str
    limits: list[dict[str, Any]]
    """The limits are copied here, since the file may change."""
    aut: dict[str, Any] | None = None
    """A corrected plan gave this `copolar`, `expect` and `radius`, which differ from the run's."""

    def corrected(self, aut: Aut) -> Aut:
        return restore(Aut, aut.model_dump(mode="json") | self.aut) if self.aut else aut


class Outcome(Record):
    """A key that does not apply to the run is never set, and so is left out of the JSON."""

    partial: bool
    has_scan: bool
    findings: list[Finding]
    key_results: list[KeyResult]
    result_count: int
    flags: dict[str, int]
    """So many results carry each flag."""
    assumed: Sequence[Assumption] = ()
    copolar: float | str | None = None
    matched_polarization: float | str | None = None
    """Where only gain was measured, this is the polarization whose gain that is."""
    calibration: CalibrationOutcome | None = None
    gate: GateOutcome | None = None
    echoes: EchoOutcome | None = None
    uncertainty: BudgetOutcome | None = None
    reference_drift: ReferenceOutcome | None = None
    passes: PassOutcome | None = None
    motion: MotionOutcome | None = None
    far_field: TransformOutcome | None = None
    figures: Sequence[dict[str, Any]] = ()
    """These rows are as `metrics` gives them, for the key frequencies and the principal cuts."""
    judged_again: NewLimits | None = None
    decision: Decision | None = None
    """The antenna was judged by this rule."""

    @property
    def overruled(self) -> tuple[str, ...]:
        """Return the codes of the findings that the user answers for."""
        return overruled_codes(self.findings)

    @property
    def emptied_by(self) -> tuple[str, ...]:
        """Return the codes of the findings for which results are left empty."""
        return binding_codes(self.findings)

    @property
    def checks(self) -> list[Finding]:
        return [each for each in self.findings if each.is_check]

    @property
    def notes(self) -> list[Finding]:
        """Return the notes, the warnings and what was overruled."""
        return [each for each in self.findings if not each.is_check]

    def is_open(self, check: Finding) -> bool:
        """Return whether a check only waits for the rest of the run."""
        return self.partial and check.undecided

    @property
    def failures(self) -> list[Finding]:
        """Return the checks that have not passed, and that no further sweep can change."""
        return [each for each in self.checks if not (each.passed or self.is_open(each))]

    def conclude(self, state: str) -> Conclusion:
        return conclude(state, self.findings, partial=self.partial, has_scan=self.has_scan)

    def to_dict(self) -> dict[str, Any]:
        listed = {
            "findings": [each.to_dict() for each in self.findings],
            "checks": [each.to_dict() for each in self.checks],
            "notes": [each.message for each in self.notes],
            "overruled": self.overruled,
            "emptied_by": self.emptied_by,
        }
        return super().to_dict() | dict(plain(listed))
