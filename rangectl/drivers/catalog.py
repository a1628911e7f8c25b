"""A range's models and drivers, checked against the range and the sweep with nothing connected."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from rangectl.config.fields import AxisName, suggestion
from rangectl.config.models import Model, PositionerModel, ReceiverModel, SwitchModel, load_model
from rangectl.config.range import Range
from rangectl.config.sweep import Sweep
from rangectl.drivers.axis import TableAxis
from rangectl.drivers.grbl import GrblAxis
from rangectl.drivers.librevna import LibreVna
from rangectl.drivers.mini_circuits import MiniCircuitsSwitch
from rangectl.drivers.receiver import TableReceiver
from rangectl.drivers.switch import TableSwitch
from rangectl.errors import InputError

RECEIVERS: dict[str, type[TableReceiver]] = {"table": TableReceiver, "librevna": LibreVna}
SWITCHES: dict[str, type[TableSwitch]] = {"table": TableSwitch, "mini-circuits": MiniCircuitsSwitch}
AXES: dict[str, type[TableAxis]] = {"table": TableAxis, "grbl": GrblAxis}

M = TypeVar("M", bound=Model)
Refuse = Callable[..., InputError]
"""Takes a message, then the key that it is about."""


@dataclass(frozen=True)
class Models:
    receiver: ReceiverModel
    switch: SwitchModel | None
    axes: dict[AxisName, PositionerModel]
    """Without the manual ones."""


def load_models(config: Range, refuse: Refuse) -> Models:
    def load(name: object, kind: type[M], drivers: list[str], *key: str) -> M:
        try:
            model = load_model(str(name), kind)
        except LookupError as error:
            raise refuse(error.args[0], *key, "model") from None
        if model.driver not in drivers:
            advice = suggestion(model.driver, drivers)
            raise refuse(f"{name} names the driver {model.driver!r}; {advice}", *key, "model")
        return model

    def check_channel(channel: object, model: SwitchModel | PositionerModel, *key: str) -> None:
        if not re.fullmatch(model.channels, str(channel)):
            raise refuse(
                f"a {model.title} has no channel {channel}; its channels match {model.channels}",
                *key,
                "channel",
            )

    receiver = load(config.receiver.model, ReceiverModel, list(RECEIVERS), "receiver")
    for parameter in config.receiver.parameter:
        if not re.fullmatch(receiver.parameters, parameter):
            raise refuse(
                f"a {receiver.title} has no parameter {parameter} (letter case matters); "
                f"its parameters match {receiver.parameters}",
                *("receiver", "parameter"),
            )
    if len(config.receiver.parameter) == 2 and not receiver.two_channels:
        raise refuse(f"a {receiver.title} measures one port at a time", "receiver", "parameter")
    names_source = any("{source_port}" in (each.send or "") for each in receiver.define_ratio)
    if config.receiver.source_port != 1 and not names_source:
        raise refuse(
            f"rangectl cannot choose the source port of a {receiver.title}; leave this out",
            *("receiver", "source_port"),
        )

    switch = None
    if config.switch:
        switch = load(config.switch.model, SwitchModel, list(SWITCHES), "switch")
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
            axes[name] = load(
                controller.model, PositionerModel, list(AXES), *(key if axis.model else key[:1])
            )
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
    if len(sweep.as_segments()) > 1 and not model.segment:
        raise refuse(f"rangectl can give a {model.title} only evenly spaced frequencies")
