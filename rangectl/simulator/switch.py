"""Simulated switch drivers. One channel of each works the probe's switch."""

from rangectl.simulator.analyzers import PnaTwin
from rangectl.simulator.twin import Reply, Twin


class SwitchTwin(Twin):
    role = "switch"
    closed: frozenset[str] = frozenset()

    def drive(self, channel: str, closed: bool) -> None:
        self.closed = self.closed | {channel} if closed else self.closed - {channel}
        if self.config.switch and channel == self.config.switch.channel:
            self.world.switch.drive(closed, self.now())

    def restart(self) -> None:
        super().restart()
        self.do_open_all()

    def do_set(self, channel: str, state: str = "1") -> None:
        self.drive(channel.upper(), state == "1")

    def do_open(self, channel: str) -> None:
        self.drive(channel, False)

    def do_open_all(self) -> None:
        for channel in self.closed:
            self.drive(channel, False)

    def do_is_closed(self, channel: str) -> Reply:
        return str(int(channel in self.closed))


class MiniCircuitsTwin(SwitchTwin):
    def do_mask(self) -> Reply:
        return str(sum(1 << "ABCDEFGH".index(channel) for channel in self.closed))


class NumatoTwin(SwitchTwin):
    def do_relay(self, channel: str) -> Reply:
        return "on" if channel in self.closed else "off"

    def do_mask(self) -> Reply:
        return f"{sum(1 << int(channel, 16) for channel in self.closed):04X}"


class SerialLinesTwin(SwitchTwin):
    def do_input(self, line: str) -> Reply:
        switch = self.config.switch
        return str(int(bool(switch and line == switch.read_back and switch.channel in self.closed)))


class PnaHandlerTwin(PnaTwin, SwitchTwin):
    """The lines outlast a preset, but not a restart."""
