"""What a result takes for granted because it was not measured. Every output names these."""

from enum import StrEnum

from rangectl.model.findings import GAIN, Finding, note, warning


class Assumption(StrEnum):
    """Results may rest on these assumptions. Those that matter most come first."""

    NEAR_FIELD = "near_field"
    IDEAL_PROBE = "ideal_probe"
    POLARIZATION_MATCHED = "polarization_matched"
    PURE_PROBE = "pure_probe"
    PORT_B_IS_A_TURNED = "port_b_is_a_turned"
    ANTENNA_ROLLED = "antenna_rolled"

    @property
    def label(self) -> str:
        """Return a few words of ASCII, for a chart or a header line."""
        return _LABELS[self]

    @property
    def finding(self) -> Finding:
        return _FINDINGS[self]


_LABELS = {
    Assumption.NEAR_FIELD: "near field, not transformed",
    Assumption.IDEAL_PROBE: "uncalibrated, ideal probe assumed",
    Assumption.POLARIZATION_MATCHED: "gain only, matched polarization assumed",
    Assumption.PURE_PROBE: "cross terms assumed zero",
    Assumption.PORT_B_IS_A_TURNED: "port B assumed to be A turned",
    Assumption.ANTENNA_ROLLED: "antenna rolled for port B",
}
_FINDINGS = {
    Assumption.NEAR_FIELD: warning(
        "near-field",
        "these results are the field at the probe, and not the far field: the transform needs "
        "every position of the scan",
        GAIN,
    ),
    Assumption.IDEAL_PROBE: note(
        "ideal-probe",
        "the results are uncalibrated, and levels are not gains. The probe is taken as ideal, with "
        "port A along x and port B along +y",
    ),
    Assumption.POLARIZATION_MATCHED: note(
        "polarization-matched", "the gain is only that in the one polarization that is read"
    ),
    Assumption.PURE_PROBE: note(
        "pure-probe", "the probe's cross terms are not measured, and are taken as zero"
    ),
    Assumption.PORT_B_IS_A_TURNED: note(
        "port-b-is-a-turned", "port B is taken as port A turned by 90°, from x toward +y"
    ),
    Assumption.ANTENNA_ROLLED: note(
        "antenna-rolled", "the antenna is rolled 90° for port B, and must stay on the roll axis"
    ),
}
