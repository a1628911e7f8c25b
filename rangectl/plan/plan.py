"""A whole plan, and loading one from its file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator

from rangectl.model.overruling import OVERRULABLE
from rangectl.model.probe import ProbeKind
from rangectl.plan.calibration import LATEST, Calibration
from rangectl.plan.document import Document, Text, fold, key_in, read_document, value_in
from rangectl.plan.fields import (
    Delay,
    Name,
    OrOff,
    Problem,
    Section,
    Stack,
    Word,
    existing_file,
    printable_name,
    scalar,
    suggestion,
    validate,
)
from rangectl.plan.limits import DecisionRule
from rangectl.plan.mask import include_masks
from rangectl.plan.measurement import Measurement
from rangectl.plan.range import Range
from rangectl.plan.recorded import Parameters
from rangectl.plan.simulation import PhaseSign
from rangectl.plan.sweep import Sweep
from rangectl.plan.three_antenna import ThreeAntenna
from rangectl.plan.uncertainty import Uncertainty
from rangectl.system import bundled
from rangectl.system.errors import InputError

BUILT_IN_RANGE = "simulated"
LiveSection = Literal["three_antenna", "calibration", "measurement"]


def _overrulable(value: Any) -> str:
    """Return the code of a finding that can be overruled, in its own spelling."""
    if (code := fold(scalar(value)).replace("_", "-")) not in OVERRULABLE:
        advice = suggestion(code, OVERRULABLE)
        advice = advice if advice.startswith("did") else "the message of one that can says so"
        raise ValueError(f"{value} is not a finding that can be overruled; {advice}")
    return code


Overruled = Annotated[str, BeforeValidator(_overrulable)]


class Gate(Section):
    span: Delay
    """The span lies between the points where the gate is 6 dB down."""
    center: Delay | None = None
    """The default is the strongest arrival in the calibration."""


class Plan(Section):
    misplaced = dict.fromkeys(
        ("aut", "scan", "limits", "gain_only", "attenuation", "far_field"),
        "it belongs under `measurement`",
    ) | {"receiver": "it belongs under `range`. If this is a range file, give a plan that names it"}

    range: Range | None = None
    """Give the range's keys, the path of a range file, or `simulated`."""
    sweep: Sweep | None = None
    three_antenna: ThreeAntenna | None = None
    calibration: Calibration | None = None
    measurement: Measurement | None = None
    parameter: Parameters = "S21"
    """Name the trace to read from recorded sweeps; or one for each port, as {a: S21, b: S31}."""
    sweep_columns: tuple[Name, ...] = ()
    """Give titles for the columns of recorded sweeps that have none, or none that say enough."""
    phase_sign: PhaseSign | None = None
    """Write `reversed` if the phase of recorded sweeps rises with delay. Unless it is stated, it
    is taken as `normal`, and checked against the sweeps."""
    roll_sign: PhaseSign = "normal"
    """Write `reversed` if recorded rolls count counter-clockwise, seen from the probe."""
    probe_sign: PhaseSign = "normal"
    """Write `reversed` if port b of recorded sweeps points along -y."""
    gate: OrOff[Gate] = None
    uncertainty: Uncertainty = Uncertainty()
    decision: DecisionRule = "guarded"
    """This says what becomes of a limit that a result's 95% interval crosses."""
    overrule: tuple[Overruled, ...] = ()
    """List the codes of findings that you answer for. Every output shows them."""
    notify: tuple[Word, ...] = ()
    """List a program and its arguments. It gets the summary, as JSON, on standard input."""

    def check(self) -> None:
        calibration, three = self.calibration, self.three_antenna
        if not (three or calibration or self.measurement):
            raise Problem("a plan needs a three_antenna, calibration or measurement section")
        if self.measurement and not calibration:
            raise Problem(
                "needs a calibration section, which may `use` an earlier one; "
                "or `calibration: none` to take the probe as ideal",
                "measurement",
            )
        if calibration and not (calibration.standard or self.measurement):
            raise Problem("there is no measurement to use it for", "calibration")
        if calibration and calibration.use == LATEST and not self.library():
            raise Problem(
                "`latest` needs a `calibrations` folder in the range", "calibration", "use"
            )
        standard = calibration.standard if calibration else None
        if standard and not (standard.states_polarization() or standard.file):
            advice = "give its axial_ratio, tilt and sense, or a file"
            if not (three and standard.name in three.names()):
                raise Problem(f"{advice}; or name it in three_antenna", "calibration", "standard")
            if three.is_gain_only():
                why = "three_antenna gives only its gain"
                raise Problem(f"{why}; {advice}", "calibration", "standard")
        sections = (three, calibration, self.measurement)
        for key in ("phase_sign", "roll_sign", "probe_sign"):
            if getattr(self, key) == "reversed" and not any(s and s.recorded for s in sections):
                live = "`phase_sign` under `receiver`, and `reversed` under each axis"
                raise Problem(f"is for recorded sweeps; a live range has {live}", key)
        if self.uncertainty.distance and self.uncertainty.distance.length and not self.distance_m():
            advice = "give the range's or the measurement's `distance`; or write it in dB of gain"
            raise Problem(f"is a length, so {advice}", "uncertainty", "distance")
        self._check_live()

    def _check_live(self) -> None:
        live = self.live_sections()
        for key in ("range", "sweep"):
            if live and getattr(self, key) is None:
                raise Problem(f"is measured live, so the plan needs a {key}", live[0])
        if live and self.sweep and (missing := self.sweep.missing_key()):
            raise Problem("is missing", "sweep", missing)
        if not (self.range and set(live) - {"three_antenna"}):
            return
        is_fixed = self.range.probe().kind is ProbeKind.FIXED
        measured = self.measurement if "measurement" in live else None
        needs_roll = is_fixed and measured and not measured.gain_only
        if needs_roll and "roll" not in self.range.positioner.axes:
            raise Problem(
                "needs a switch, a receiver parameter for each port, a `probe` axis that turns "
                "the probe, or a `roll` axis that turns the antenna in its place. With none of "
                "these, `gain_only: true` in the measurement gives the gain in one polarization",
                "range",
            )
        method = self.calibration.method if self.calibration and "calibration" in live else None
        if is_fixed and method == "ratio":
            why = "the ratio method needs two ports or a `probe` axis, and this range has neither"
            raise Problem(why, "calibration", "method")
        if measured and measured.stack not in (None, self.range.positioner.stack):
            raise Problem("differs from the positioner's stack", "measurement", "stack")

    def live_sections(self) -> list[LiveSection]:
        """Return the sections that are swept on the range."""
        three, calibration, measurement = self.three_antenna, self.calibration, self.measurement
        live: dict[LiveSection, object] = {
            "three_antenna": three and not three.recorded,
            "calibration": calibration and calibration.standard and not calibration.recorded,
            "measurement": measurement and not measurement.recorded,
        }
        return [name for name, is_live in live.items() if is_live]

    def is_continuous(self) -> bool:
        return bool(self.measurement and self.measurement.scan.continuous)

    def has_ideal_probe(self) -> bool:
        return bool(self.calibration and self.calibration.ideal)

    def measures_its_standard(self) -> bool:
        """Tell whether the plan's three antennas give the standard's polarization, or its gain."""
        standard = self.calibration.standard if self.calibration else None
        three = self.three_antenna
        if not (standard and three and standard.name in three.names()) or standard.file:
            return False
        return standard.gain is None if three.is_gain_only() else not standard.states_polarization()

    def near_field_m(self) -> float | None:
        """Return the distance from which the scan is transformed to the far field, if it is."""
        far = self.measurement and self.measurement.far_field
        return far.distance if far else None

    def distance_m(self) -> float | None:
        """Return the length of the range, if any section states it."""
        scan, config, three = self.measurement, self.range, self.three_antenna
        own_m = self.near_field_m() or (scan and scan.distance)
        return own_m or (config and config.distance_m()) or (three and three.distance) or None

    def rolls_by_hand(self) -> bool:
        return bool(self.range and self.range.positioner.is_manual("roll"))

    def library(self) -> Path | None:
        return self.range.calibrations if self.range else None

    def stack(self) -> Stack:
        if self.measurement and self.measurement.stack:
            return self.measurement.stack
        return self.range.positioner.stack if self.range else "azimuth-over-elevation"


def label_text(text: object, what: str) -> str:
    """Return a serial number or an operator's name, with no spaces around it."""
    try:
        return printable_name(text)
    except ValueError:
        raise InputError(f"{what}: {text!r:.60} is not 1 to 100 printable characters") from None


@dataclass(frozen=True)
class LoadedPlan:
    plan: Plan
    document: Document
    serial: str = ""
    operator: str = ""

    def for_unit(self, serial: str | None, operator: str | None) -> Self:
        """Return the plan for one unit. With no `serial`, it keeps its own serial number."""
        plan, config = self.plan, self.plan.measurement
        own = config.aut.serial if config else None
        serial = own if serial is None else label_text(serial, "--serial")
        if config:
            aut = config.aut.model_copy(update={"serial": serial})
            plan = plan.model_copy(update={"measurement": config.model_copy(update={"aut": aut})})
        operator = label_text(operator, "--operator") if operator else ""
        return replace(self, plan=plan, serial=serial or "", operator=operator)


def load_plan(path: Path) -> LoadedPlan:
    document = read_document(path)
    if isinstance(name := value_in(document.data, "range"), Text):
        document.data[key_in(document.data, "range")] = _named_range(name).data
    include_masks(document)
    return LoadedPlan(validate(Plan, document), document).for_unit(None, None)


def _named_range(name: Text) -> Document:
    if fold(name) == BUILT_IN_RANGE:
        return _range_document(Path(BUILT_IN_RANGE))
    return _range_document(existing_file(name, "the range file"))


def _range_document(path: Path) -> Document:
    if path == Path(BUILT_IN_RANGE):
        path = bundled.folder("sim") / "ranges" / "simulated.yaml"
    document = read_document(path)
    inner = value_in(document.data, "range")
    return Document(path, inner) if isinstance(inner, dict) else document


def load_range(path: Path) -> tuple[Range, Document]:
    """Read a range file, the range of a plan, or the built-in `simulated`."""
    document = _range_document(path)
    if isinstance(name := value_in(document.data, "range"), Text):
        document = _named_range(name)
    return validate(Range, document), document
