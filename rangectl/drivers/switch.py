"""The switch between the probe's ports, driven from its model file."""

from rangectl.clock import Clock
from rangectl.config.models import SwitchModel
from rangectl.config.range import SwitchConfig
from rangectl.drivers.link import Link
from rangectl.drivers.table import carry_out


class TableSwitch:
    def __init__(self, link: Link, model: SwitchModel, config: SwitchConfig, clock: Clock) -> None:
        self.link = link
        self.model = model
        self.config = config
        self._clock = clock
        self._port: str | None = None
        self._settled_at = 0.0

    def connect(self) -> None:
        self.link.connect()

    def configure(self) -> None:
        self._port = None
        carry_out(self.link, self.model.setup, {"channel": str(self.config.channel)})

    def select(self, port: str) -> None:
        if port != self._port:
            self._port = None
            self.drive(second=(port == "B") != self.config.swapped)
            self._port, self._settled_at = port, self._clock.monotonic() + self.config.settle

    def drive(self, *, second: bool) -> None:
        exchanges = self.model.port_b if second else self.model.port_a
        carry_out(self.link, exchanges, {"channel": str(self.config.channel)})

    def settle(self) -> None:
        self._clock.sleep(self._settled_at - self._clock.monotonic())
