"""Load a range's models, and check them against the range and the sweep. Nothing is connected."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from rangectl.drivers.axes import emcontrol, grbl, hamlib
from rangectl.drivers.axes.table import TableAxis
from rangectl.drivers.receivers import librevna, nanovna_h, nanovna_v2, pna
from rangectl.drivers.receivers.sweeping import SweepingReceiver
from rangectl.drivers.receivers.table import TableReceiver
from rangectl.drivers.switches import mini_circuits, numato, serial_line
from rangectl.drivers.switches.table import SettlingSwitch, TableSwitch
from rangectl.model.axes import axis_named
from rangectl.model.units import frequency_text
from rangectl.plan.addresses import serial_port
from rangectl.plan.model_files import load_model
from rangectl.plan.models import Model, SwitchModel
from rangectl.plan.positioner_models import PositionerModel
from rangectl.plan.range import Range, ReceiverConfig
from rangectl.plan.receiver_models import ReceiverModel
from rangectl.plan.sweep import Sweep
from rangectl.system.errors import InputError

RECEIVERS: dict[str, type[SweepingReceiver]] = {
    "table": TableReceiver,
    "pna": pna.Pna,
    "librevna": librevna.LibreVna,
    "nanovna-h": nanovna_h.NanoVnaH,
    "nanovna-v2": nanovna_v2.NanoVnaV2,
}
SWITCHES: dict[str, type[SettlingSwitch]] = {
    "table": TableSwitch,
    "mini-circuits": mini_circuits.MiniCircuitsSwitch,
    "numato-gpio": numato.NumatoGpioSwitch,
    "serial-line": serial_line.SerialLineSwitch,
}
AXIS_DRIVERS = {
    "table": TableAxis,
    "emcontrol": emcontrol.EmControlAxis,
    "grbl": grbl.GrblAxis,
    "hamlib": hamlib.HamlibAxis,
}
"""These three tables give the driver class for the `driver` key of a model file."""

M = TypeVar("M", bound=Model)
Refuse = Callable[..., InputError]
"""This makes a refusal from a message and the key that it is about."""


@dataclass(frozen=True)
class Models:
    receiver: ReceiverModel
    switch: SwitchModel | None
    axes: dict[str, PositionerModel]
    """An axis that a person turns has no model."""


def receiver_model(name: str) -> ReceiverModel:
    return load_model(name, "receiver", {key: each.schema for key, each in RECEIVERS.items()})


def switch_model(name: str) -> SwitchModel:
    return load_model(name, "switch", {key: each.schema for key, each in SWITCHES.items()})


def positioner_model(name: str) -> PositionerModel:
    return load_model(name, "positioner", dict.fromkeys(AXIS_DRIVERS, PositionerModel))


def load_models(config: Range, refuse: Refuse) -> Models:
    def load(read: Callable[[str], M], name: object, *key: str) -> M:
        try:
            return read(str(name))
        except LookupError as error:
            raise refuse(error.args[0], *key, "model") from None

    def check_channel(channel: object, model: SwitchModel | PositionerModel, *key: str) -> None:
        if not re.fullmatch(model.channels, str(channel)):
            why = f"a {model.title} has no channel {channel}"
            raise refuse(f"{why}; its channels match {model.channels}", *key, "channel")

    receiver = load(receiver_model, config.receiver.model, "receiver")
    _check_receiver(config.receiver, receiver, refuse)
    switch = None
    if config.switch and not config.switch.is_manual:
        switch = load(switch_model, config.switch.model, "switch")
        check_channel(config.switch.channel, switch, "switch")
        _check_switch_link(config, switch, receiver, refuse)

    axes = {}
    owners: dict[str | None, str | None] = {
        each.resource: each.model for each in (config.switch, config.receiver) if each
    }
    for name, axis in config.positioner.axes.items():
        if config.positioner.is_manual(name):
            continue
        key, controller = ("positioner", "axes", name), config.positioner.controller(name)
        axes[name] = load(positioner_model, controller.model, *(key if axis.model else key[:1]))
        check_channel(axis.channel, axes[name], *key)
        owner = owners.setdefault(controller.resource, controller.model)
        if owner != controller.model:
            where = key if axis.resource else key[:1]
            raise refuse(f"the {owner} is already at this address", *where, "resource")
        low, high = axes[name].travel
        if not (axis.wraps or all(low <= axis.to_controller(at) <= high for at in axis.limits)):
            reach = " to ".join(axis_named(name).text(each / axis.scale) for each in (low, high))
            why = f"a {axes[name].title} reaches only {reach}, by its own reading"
            raise refuse(why, *key, "limits")
    return Models(receiver, switch, axes)


def _check_receiver(config: ReceiverConfig, model: ReceiverModel, refuse: Refuse) -> None:
    for parameter in config.parameter:
        if not re.fullmatch(model.parameters, parameter):
            why = f"a {model.title} has no parameter {parameter} (letter case matters)"
            raise refuse(f"{why}; its parameters match {model.parameters}", "receiver", "parameter")
    if len(config.parameter) == 2 and not model.two_channels:
        raise refuse(f"a {model.title} measures one port at a time", "receiver", "parameter")
    if config.source_port != 1 and not model.has("source_port"):
        why = f"rangectl cannot choose the source port of a {model.title}"
        raise refuse(f"{why}; leave this out", "receiver", "source_port")


def _check_switch_link(
    config: Range, model: SwitchModel, receiver: ReceiverModel, refuse: Refuse
) -> None:
    resource = config.switch.resource if config.switch else None
    uses_lines = SWITCHES[model.driver].uses_lines
    if uses_lines and resource and not (serial_port(resource) or config.simulation):
        raise refuse("needs a serial port, such as ASRL3::INSTR", "switch", "resource")
    if config.switch and config.switch.read_back and not uses_lines:
        raise refuse("is only for a serial port's line; leave this out", "switch", "read_back")
    if model.shares_receiver is None:
        if resource in (None, config.receiver.resource):
            raise refuse("the switch needs a resource of its own", "switch", "resource")
    elif resource not in (None, config.receiver.resource):
        raise refuse("this switch is part of the receiver; leave out its resource", "switch")
    elif not re.fullmatch(model.shares_receiver, receiver.like or config.receiver.model):
        raise refuse(f"a {config.receiver.model} has no {model.title}", "switch", "model")


def sweep_for(sweep: Sweep, model: ReceiverModel, refuse: Refuse) -> Sweep:
    """Return the sweep as this receiver takes it. The model supplies what the plan leaves out."""
    _check_frequencies(sweep, model, refuse)
    own: dict[str, float | None] = {k: None for k in ("power", "if_bandwidth") if not model.has(k)}
    for key in sweep.model_fields_set.intersection(sweep.given(*own)):
        what = {"power": "power in dBm", "if_bandwidth": "IF bandwidth to set"}[key]
        raise refuse(f"a {model.title} has no {what}; leave this out", key)
    if model.if_bandwidth and "if_bandwidth" not in sweep.model_fields_set:
        own["if_bandwidth"] = model.if_bandwidth
    sweep = sweep.model_copy(update=own)
    try:
        model.check_if_bandwidth(1 / sweep.point_s())
    except ValueError as error:
        raise refuse(f"a {model.title} {error}", "if_bandwidth") from None
    return sweep


def why_no_point_sweep(config: ReceiverConfig, model: ReceiverModel) -> str:
    if not model.has("point_sweep"):
        return f"rangectl knows no point sweep for a {model.title}"
    if not config.has_two_sources():
        return "a point sweep is for two source ports, as with `parameter: {a: S31, b: S32}`"
    return ""


def _check_frequencies(sweep: Sweep, model: ReceiverModel, refuse: Refuse) -> None:
    frequency_hz, (fewest, most) = sweep.frequency_hz(), model.points
    points = len(frequency_hz)
    if model.band and not model.band[0] <= frequency_hz[0] <= frequency_hz[-1] <= model.band[1]:
        low, high = map(frequency_text, model.band)
        key = "start" if frequency_hz[0] < model.band[0] else "stop"
        raise refuse(f"a {model.title} reaches only {low} to {high}", *sweep.given(key))
    if not fewest <= points <= most:
        raise refuse(
            f"a {model.title} sweeps {fewest} to {most:,} points, not {points:,}", "points"
        )
    if len(sweep.as_segments()) > 1 and not model.has("segments"):
        raise refuse(f"rangectl can give a {model.title} only evenly spaced frequencies")
