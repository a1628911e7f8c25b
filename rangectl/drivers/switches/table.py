"""What every switch driver shares, and the one that is driven from its model file."""

from abc import abstractmethod

from rangectl.drivers.exchanges import carry_out
from rangectl.drivers.link import Link
from rangectl.drivers.protocols import Switch
from rangectl.plan.models import SwitchModel, TableSwitchModel
from rangectl.plan.range import SwitchConfig


class SettlingSwitch(Switch):
    schema: type[SwitchModel] = SwitchModel
    uses_lines = False
    """This is true if it is driven by a serial port's lines, and not by messages."""

    def __init__(self, link: Link, model: SwitchModel, config: SwitchConfig) -> None:
        self.link, self.model, self.config = link, model, config
        self._clock = link.clock
        self._port: str | None = None
        self._settled_at = 0.0

    def configure(self) -> None:
        self._port = None
        carry_out(self.link, self.model.setup, {"channel": str(self.config.channel)})

    def select(self, port: str) -> None:
        if port != self._port:
            self._port = None
            self.drive(second=(port == "B") != self.config.swapped)
            self._port, self._settled_at = port, self._clock.monotonic() + self.config.settle

    @abstractmethod
    def drive(self, *, second: bool) -> None:
        """Put the switch in the model's first or second state, and confirm that."""

    def settle(self) -> None:
        self._clock.sleep(self._settled_at - self._clock.monotonic())


class TableSwitch(SettlingSwitch):
    schema = TableSwitchModel
    model: TableSwitchModel

    def drive(self, *, second: bool) -> None:
        exchanges = self.model.port_b if second else self.model.port_a
        carry_out(self.link, exchanges, {"channel": str(self.config.channel)})
