"""How a range was set up: all that must be the same for a calibration to fit."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from rangectl.plan.plan import Plan
from rangectl.plan.range import Range
from rangectl.plan.sweep import Sweep

_DIRECTIONS = ("normal", "reversed")


def _setting(label: str, form: str | tuple[str, str] = "{}", default: bool | None = None) -> Any:
    """Declare a field with its label, and either a format or the words for false and true."""
    return field(default=default, metadata={"label": label, "form": form})


@dataclass(frozen=True)
class Setup:
    """A field is None where it is not known. IF bandwidth and averages need not match."""

    simulated: bool | None = _setting("range", ("real", "simulated"))
    power_dbm: float | None = _setting("power", "{:g} dBm")
    receiver_model: str | None = _setting("receiver model")
    parameter: str | None = _setting("parameter")
    source_port: int | None = _setting("source port")
    phase_reversed: bool = _setting("phase sign", _DIRECTIONS, default=False)
    switch: str | None = _setting("switch")
    roll_reversed: bool | None = _setting("roll direction", _DIRECTIONS)
    roll_offset_deg: float | None = _setting("roll offset", "{:g}°")
    probe_reversed: bool | None = _setting("probe direction", _DIRECTIONS)
    probe_offset_deg: float | None = _setting("probe offset", "{:g}°")
    receiver_identity: str | None = _setting("receiver identity")
    switch_identity: str | None = _setting("switch identity")
    corrected: bool | None = _setting("analyzer correction", ("off", "on"))
    """This says whether the analyzer's correction was on, where recorded sweeps all agree."""
    distance_m: float | None = _setting("distance", "{:.3g} m")
    port_b_negated: bool | None = _setting("probe sign", _DIRECTIONS)
    """This is the plan's `probe_sign`, for recorded sweeps."""
    from_simulation: bool | None = _setting("recording", ("real", "simulated"))
    """This is true for recorded sweeps whose files say that they are simulated."""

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
            distance_m=config.distance_m(),
        )

    def as_in(self, plan: Plan) -> Self:
        """Return it with what else the plan that took these sweeps says of the set-up."""
        own_m = (plan.measurement and plan.measurement.distance) or plan.near_field_m()
        stated_m = (plan.range and plan.range.distance_m()) or own_m
        negated = None if self.is_live else plan.probe_sign == "reversed"
        return replace(self, distance_m=self.distance_m or stated_m, port_b_negated=negated)

    @property
    def is_simulated(self) -> bool:
        return bool(self.simulated or self.from_simulation)

    @property
    def is_live(self) -> bool:
        return self.simulated is not None

    def as_text(self) -> dict[str, str]:
        """Return what is known, as messages show it."""
        known = ((*each.metadata.values(), getattr(self, each.name)) for each in fields(self))
        return {
            label: form[value] if isinstance(form, tuple) else form.format(value)
            for label, form, value in known
            if value is not None
        }

    @classmethod
    def from_json(cls, text: str) -> Self:
        stored = json.loads(text)
        return cls(**{each.name: stored.get(each.name, each.default) for each in fields(cls)})

    def differences(self, other: "Setup") -> list[str]:
        """Name each setting that both know and that differs, except the analyzer's correction.

        What is simulated never fits what is not, live or recorded.
        """
        if self.is_simulated and not other.is_simulated:
            return ["range is simulated, not real"]
        own = replace(self, corrected=None, from_simulation=None).as_text()
        return [
            f"{key} is {own[key]}, not {value}"
            for key, value in other.as_text().items()
            if own.get(key, value) != value
        ]
