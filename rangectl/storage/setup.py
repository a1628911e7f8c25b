"""How a range was set up: all that must be the same for a calibration to fit."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from rangectl.plan.range import Range
from rangectl.plan.sweep import Sweep

_DIRECTIONS = ("normal", "reversed")
_LABELS: dict[str, tuple[str, str | tuple[str, str]]] = {
    "simulated": ("range", ("real", "simulated")),
    "power_dbm": ("power", "{:g} dBm"),
    "receiver_model": ("receiver model", "{}"),
    "parameter": ("parameter", "{}"),
    "source_port": ("source port", "{}"),
    "phase_reversed": ("phase sign", _DIRECTIONS),
    "switch": ("switch", "{}"),
    "roll_reversed": ("roll direction", _DIRECTIONS),
    "roll_offset_deg": ("roll offset", "{:g}°"),
    "probe_reversed": ("probe direction", _DIRECTIONS),
    "probe_offset_deg": ("probe offset", "{:g}°"),
    "receiver_identity": ("receiver identity", "{}"),
    "switch_identity": ("switch identity", "{}"),
    "corrected": ("analyzer correction", ("off", "on")),
}
"""Each field has a label, and either a format or the words for false and true."""


@dataclass(frozen=True)
class Setup:
    """A field is None where it is not known. IF bandwidth and averages need not match."""

    simulated: bool | None = None
    power_dbm: float | None = None
    receiver_model: str | None = None
    parameter: str | None = None
    source_port: int | None = None
    phase_reversed: bool = False
    switch: str | None = None
    roll_reversed: bool | None = None
    roll_offset_deg: float | None = None
    probe_reversed: bool | None = None
    probe_offset_deg: float | None = None
    receiver_identity: str | None = None
    switch_identity: str | None = None
    corrected: bool | None = None
    """This says whether the analyzer's correction was on, where recorded sweeps all agree."""

    @classmethod
    def of(cls, config: Range, sweep: Sweep, identities: Mapping[str, str]) -> Self:
        roll, probe = config.positioner.axes.get("roll"), config.positioner.axes.get("probe")
        return cls(
            simulated=config.simulation is not None,
            power_dbm=sweep.power,
            receiver_model=config.receiver.model,
            parameter=", ".join(config.receiver.parameter),
            source_port=config.receiver.source_port,
            phase_reversed=config.receiver.phase_sign == "reversed",
            switch=config.switch.wiring() if config.switch else "none",
            roll_reversed=roll.reversed if roll else None,
            roll_offset_deg=roll.offset if roll else None,
            probe_reversed=probe.reversed if probe else None,
            probe_offset_deg=probe.offset if probe else None,
            receiver_identity=identities.get("receiver"),
            switch_identity=identities.get("switch"),
        )

    @property
    def is_live(self) -> bool:
        return self.simulated is not None

    def as_text(self) -> dict[str, str]:
        """Return what is known, as messages show it."""
        known = ((*_LABELS[name], each) for name, each in vars(self).items() if each is not None)
        return {
            label: form[value] if isinstance(form, tuple) else form.format(value)
            for label, form, value in known
        }

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls(**{name: each for name, each in json.loads(text).items() if name in _LABELS})

    def differences(self, other: "Setup") -> list[str]:
        """Name each setting that both know and that differs, except the analyzer's correction."""
        own = replace(self, corrected=None).as_text()
        return [
            f"{key} is {own[key]}, not {value}"
            for key, value in other.as_text().items()
            if own.get(key, value) != value
        ]
