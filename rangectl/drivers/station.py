"""All of a range's instruments together: connecting, restoring, and making safe."""

import contextlib
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import pyvisa

from rangectl.drivers import catalog
from rangectl.drivers.axes.table import Controller
from rangectl.drivers.link import Link
from rangectl.drivers.positioner import Positioner
from rangectl.drivers.protocols import AxisDriver, Instrument, Receiver, Switch
from rangectl.drivers.switches.serial_line import SerialLines, open_port
from rangectl.plan.models import Model
from rangectl.plan.positioner_models import PositionerModel
from rangectl.plan.range import Connection, Range
from rangectl.plan.sweep import Sweep
from rangectl.system.clock import Clock
from rangectl.system.errors import DataFault, Fault


class Station:
    def __init__(
        self,
        config: Range,
        models: catalog.Models,
        manager: pyvisa.ResourceManager,
        clock: Clock,
        sleep: Callable[[float], None],
        open_lines: Callable[[str, float], Any] = open_port,
    ) -> None:
        """`sleep` is for long waits, and may raise to end one. `open_lines` opens a serial port."""
        self.links: dict[str, Link] = {}
        self._clock = clock

        def link(name: str, connection: Connection, model: Model) -> Link:
            address = connection.resource or config.receiver.resource
            if address not in self.links:
                self.links[address] = Link(name, connection, model, manager, clock)
            return self.links[address]

        own = link("receiver", config.receiver, models.receiver)
        self.receiver: Receiver = catalog.RECEIVERS[models.receiver.driver](
            own, models.receiver, config.receiver, sleep
        )
        self.switch: Switch | None = None
        if config.switch and models.switch:
            driver = catalog.SWITCHES[models.switch.driver]
            if driver.uses_lines:
                lines = SerialLines("switch", config.switch, models.switch, open_lines, clock)
                self.links[lines.address] = lines
            own = link("switch", config.switch, models.switch)
            self.switch = driver(own, models.switch, config.switch)
        axes: dict[str, AxisDriver] = {}
        controllers: dict[Link, Controller] = defaultdict(Controller)
        for name, model in models.axes.items():
            connection, axis = config.positioner.controller(name), config.positioner.axes[name]
            label = "positioner" if connection is config.positioner else f"{name} controller"
            own = link(label, connection, model)
            axes[name] = catalog.AXIS_DRIVERS[model.driver](own, model, axis, controllers[own])
        self.positioner = Positioner(axes, clock, sleep)

    def instruments(self) -> list[Instrument]:
        """Return one instrument for each link."""
        by_link: dict[Link, Instrument] = {}
        for each in (self.receiver, self.switch, *self.positioner.axes.values()):
            if each:
                by_link.setdefault(each.link, each)
        return list(by_link.values())

    def axis_models(self) -> dict[str, PositionerModel]:
        """Return the axes' models, with what the controllers said of themselves on connecting."""
        return {name: axis.model for name, axis in self.positioner.axes.items()}

    def identities(self) -> dict[str, str]:
        return {link.name: link.identity for link in self.links.values() if link.identity}

    @staticmethod
    def ensure_connected(instrument: Instrument) -> None:
        if not instrument.link.healthy:
            instrument.connect()

    def restore(self, sweep: Sweep) -> None:
        """Reach a known state from any other: connected, set up, RF off, and the axes at rest."""
        self.ensure_connected(self.receiver)
        self.receiver.configure(sweep)
        if self.switch:
            self.ensure_connected(self.switch)
            self.switch.configure()
        for name in self.positioner.axes:
            self._stop(name)
        for name, axis in self.positioner.axes.items():
            self.positioner.tracked[name].wait_until_still()
            self.positioner.require_no_fault(name)
            try:
                self.positioner.speeds[name].put_back()
            except DataFault:  # A controller that refuses the command must not end the run.
                self.ensure_connected(axis)
            axis.configure()
            self.positioner.read(name)

    def _stop(self, name: str) -> None:
        self.ensure_connected(self.positioner.axes[name])
        self.positioner.stop(name)

    def _halt_receiver(self) -> None:
        try:
            self.ensure_connected(self.receiver)
            self.receiver.halt()
        except Fault:
            if not self.receiver.model.rf_stays_on:  # Otherwise there is nothing to confirm.
                raise

    def make_safe(self, rounds: int = 3) -> list[str]:
        """Stop every axis and turn RF off, trying each even if another fails.

        Return what could not be confirmed. An instrument that was never reached is left alone.
        """
        axes = [name for name, axis in self.positioner.axes.items() if axis.link.identity]
        tasks: dict[str, list[Callable[[], None]]] = {
            f"the {name} axis may still be moving": [
                partial(self._stop, name),
                self.positioner.tracked[name].wait_until_still,
            ]
            for name in axes
        }
        if self.receiver.link.identity:
            tasks["RF may still be on"] = [self._halt_receiver, lambda: None]
        failures: dict[str, str] = {}
        for round_ in range(rounds):
            self._clock.sleep(0.2 * round_)
            failures = {}
            # Every order goes out before any wait for an axis to come to rest.
            for stage in (0, 1):
                for danger, steps in tasks.items():
                    try:
                        if danger not in failures:
                            steps[stage]()
                    except Exception as error:
                        failures[danger] = str(error)
            tasks = {danger: tasks[danger] for danger in failures}
            if not tasks:
                break
        for name in axes:
            with contextlib.suppress(Fault):
                self.positioner.speeds[name].put_back()
        return [f"{danger}: {cause}" for danger, cause in failures.items()]

    def close(self) -> None:
        for link in self.links.values():
            link.close()
