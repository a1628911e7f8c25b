"""A range's models and drivers, checked against the range and the sweep with nothing connected."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from rangectl.clock import Clock
from rangectl.config.fields import RangeAxisName
from rangectl.config.models import (
    Model,
    PositionerModel,
    ReceiverModel,
    SwitchModel,
    TableReceiverModel,
    load_model,
)
from rangectl.config.range import AxisConfig, Range, ReceiverConfig, SwitchConfig
from rangectl.config.sweep import Sweep
from rangectl.drivers.axis import TableAxis
from rangectl.drivers.grbl import GrblAxis
from rangectl.drivers.librevna import LibreVna
from rangectl.drivers.link import Link
from rangectl.drivers.mini_circuits import MiniCircuitsSwitch
from rangectl.drivers.protocols import Axis, Receiver, Switch
from rangectl.drivers.receiver import TableReceiver
from rangectl.drivers.switch import TableSwitch
from rangectl.errors import InputError


@dataclass(frozen=True)
class ReceiverDriver:
    schema: type[ReceiverModel]
    """The keys of its model files."""
    build: Callable[[Link, Any, ReceiverConfig, Callable[[float], None]], Receiver]


RECEIVERS = {
    "table": ReceiverDriver(TableReceiverModel, TableReceiver),
    "librevna": ReceiverDriver(TableReceiverModel, LibreVna),
}
SWITCHES: dict[str, Callable[[Link, SwitchModel, SwitchConfig, Clock], Switch]] = {
    "table": TableSwitch,
    "mini-circuits": MiniCircuitsSwitch,
}
AXES: dict[str, Callable[[Link, PositionerModel, Sequence[AxisConfig]], Sequence[Axis]]] = {
    "table": TableAxis.on_controller,
    "grbl": GrblAxis.on_controller,
}
"""Each of these tables is by the `driver` key of a model file."""

M = TypeVar("M", bound=Model)
Refuse = Callable[..., InputError]
"""Takes a message, then the key that it is about."""


@dataclass(frozen=True)
class Models:
    receiver: ReceiverModel
    switch: SwitchModel | None
    axes: dict[RangeAxisName, PositionerModel]
    """Without the manual ones."""


def receiver_model(name: str) -> ReceiverModel:
    return load_model(name, "receiver", {key: each.schema for key, each in RECEIVERS.items()})


def switch_model(name: str) -> SwitchModel:
    return load_model(name, "switch", dict.fromkeys(SWITCHES, SwitchModel))


def positioner_model(name: str) -> PositionerModel:
    return load_model(name, "positioner", dict.fromkeys(AXES, PositionerModel))


def load_models(config: Range, refuse: Refuse) -> Models:
    def load(read: Callable[[str], M], name: object, *key: str) -> M:
        try:
            return read(str(name))
        except LookupError as error:
            raise refuse(error.args[0], *key, "model") from None

    def check_channel(channel: object, model: SwitchModel | PositionerModel, *key: str) -> None:
        if not re.fullmatch(model.channels, str(channel)):
            raise refuse(
                f"a {model.title} has no channel {channel}; its channels match {model.channels}",
                *key,
                "channel",
            )

    receiver = load(receiver_model, config.receiver.model, "receiver")
    for parameter in config.receiver.parameter:
        if not re.fullmatch(receiver.parameters, parameter):
            raise refuse(
                f"a {receiver.title} has no parameter {parameter} (letter case matters); "
                f"its parameters match {receiver.parameters}",
                *("receiver", "parameter"),
            )
    if len(config.receiver.parameter) == 2 and not receiver.two_channels:
        raise refuse(f"a {receiver.title} measures one port at a time", "receiver", "parameter")
    if config.receiver.source_port != 1 and not receiver.takes_source_port():
        raise refuse(
            f"rangectl cannot choose the source port of a {receiver.title}; leave this out",
            *("receiver", "source_port"),
        )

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
        if not config.positioner.is_manual(name):
            key = ("positioner", "axes", name)
            controller = config.positioner.controller(name)
            axes[name] = load(positioner_model, controller.model, *(key if axis.model else key[:1]))
            check_channel(axis.channel, axes[name], *key)
            owner = owners.setdefault(controller.resource, controller.model)
            if owner != controller.model:
                where = key if axis.resource else key[:1]
                raise refuse(f"the {owner} is already at this address", *where, "resource")
            low, high = axes[name].travel
            if not all(low <= axis.to_controller(limit) <= high for limit in axis.limits):
                raise refuse(
                    f"a {axes[name].title} reaches only {low:g}° to {high:g}°, by its own reading",
                    *(*key, "limits"),
                )
    return Models(receiver, switch, axes)


def _check_switch_link(
    config: Range, model: SwitchModel, receiver: ReceiverModel, refuse: Refuse
) -> None:
    resource = config.switch.resource if config.switch else None
    if model.shares_receiver is None:
        if resource in (None, config.receiver.resource):
            raise refuse("the switch needs a resource of its own", "switch", "resource")
    elif resource not in (None, config.receiver.resource):
        raise refuse("this switch is part of the receiver; leave out its resource", "switch")
    elif not re.fullmatch(model.shares_receiver, receiver.like or config.receiver.model):
        raise refuse(f"a {config.receiver.model} has no {model.title}", "switch", "model")


def check_sweep(sweep: Sweep, model: ReceiverModel, refuse: Refuse) -> None:
    points, (fewest, most) = len(sweep.frequency_hz()), model.points
    if not fewest <= points <= most:
        raise refuse(
            f"a {model.title} sweeps {fewest} to {most:,} points, not {points:,}", "points"
        )
    if len(sweep.as_segments()) > 1 and not model.takes_segments():
        raise refuse(f"rangectl can give a {model.title} only evenly spaced frequencies")
