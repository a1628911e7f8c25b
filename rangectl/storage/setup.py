"""How a range was set up: all that must be the same for a calibration to fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from rangectl.plan.range import Range
from rangectl.plan.sweep import Sweep


@dataclass(frozen=True)
class Setup:
    """None is not known, as for recorded sweeps. IF bandwidth and averages need not match."""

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
    """Whether the analyzer's own correction was on, where recorded sweeps all say the same."""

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
        """What is known, as the run file holds it and as messages show it."""
        values = {name: getattr(self, name) for name in _FORMS}
        return {_FORMS[n].key: _FORMS[n].write(v) for n, v in values.items() if v is not None}

    @classmethod
    def from_text(cls, text: Mapping[str, str]) -> Self:
        return cls(
            **{n: form.read(text[form.key]) for n, form in _FORMS.items() if form.key in text}
        )

    def differences(self, other: "Setup") -> list[str]:
        """In what both of them know. A file's word on its correction gives only a warning."""
        own = replace(self, corrected=None).as_text()
        return [
            f"{key} is {own[key]}, not {value}"
            for key, value in other.as_text().items()
            if own.get(key, value) != value
        ]


class _Form(NamedTuple):
    key: str
    write: Callable[[Any], str] = str
    read: Callable[[str], Any] = str


def _either(key: str, false: str, true: str) -> _Form:
    return _Form(
        key, lambda value: true if value else false, {false: False, true: True}.__getitem__
    )


def _quantity(key: str, unit: str) -> _Form:
    return _Form(key, lambda value: f"{value:g}{unit}", lambda text: float(text.removesuffix(unit)))


_FORMS = {
    "simulated": _either("range", "real", "simulated"),
    "power_dbm": _quantity("power", " dBm"),
    "receiver_model": _Form("receiver model"),
    "parameter": _Form("parameter"),
    "source_port": _Form("source port", read=int),
    "phase_reversed": _either("phase sign", "normal", "reversed"),
    "switch": _Form("switch"),
    "roll_reversed": _either("roll direction", "normal", "reversed"),
    "roll_offset_deg": _quantity("roll offset", "°"),
    "probe_reversed": _either("probe direction", "normal", "reversed"),
    "probe_offset_deg": _quantity("probe offset", "°"),
    "receiver_identity": _Form("receiver identity"),
    "switch_identity": _Form("switch identity"),
    "corrected": _either("analyzer correction", "off", "on"),
}
