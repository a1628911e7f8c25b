"""Simulated switch drivers. One channel of each works the probe's switch."""

from rangectl.plan.range import Range
from rangectl.simulator.analyzers import PnaTwin
from rangectl.simulator.twin import Reply, Twin


class _Lines(Twin):
    def wire(self, config: Range, resource: str) -> None:
        super().wire(config, resource)
        self.wired_line = config.switch.channel if config.switch else None
        self.closed: set[str] = set()

    def drive(self, channel: str, closed: bool) -> None:
        self.closed = self.closed | {channel} if closed else self.closed - {channel}
        if channel == self.wired_line:
            self.world.switch.drive(closed, self.now())

    def restart(self) -> None:
        super().restart()
        self.do_open_all()

    def do_open_all(self) -> Reply:
        for channel in self.closed:
            self.drive(channel, False)
        return None

    def do_is_closed(self, channel: str) -> Reply:
        return str(int(channel in self.closed))


class SwitchTwin(_Lines):
    role = "switch"

    def do_close(self, channel: str) -> Reply:
        self.drive(channel, True)
        return None

    def do_open(self, channel: str) -> Reply:
        self.drive(channel, False)
        return None


class MiniCircuitsTwin(SwitchTwin):
    def do_set(self, channel: str, state: str) -> Reply:
        self.drive(channel.upper(), state == "1")
        return "1"

    def do_mask(self) -> Reply:
        return str(sum(1 << "ABCDEFGH".index(channel) for channel in self.closed))


class NumatoTwin(SwitchTwin):
    """It echoes each command, and says nothing of one that it does not know."""

    def answer(self, message: str) -> bytes:
        lines = [message.encode("latin-1"), super().answer(message)]
        return b"".join(each + b"\n\r" for each in lines if each is not None)

    def do_relay(self, channel: str) -> Reply:
        return "on" if channel in self.closed else "off"

    def do_read_pin(self, channel: str) -> Reply:
        """That makes the pin an input, which lets go of the switch."""
        reply = self.do_is_closed(channel)
        self.drive(channel, False)
        return reply

    def do_mask(self) -> Reply:
        return f"{sum(1 << int(channel, 16) for channel in self.closed):04X}"


class SerialLinesTwin(SwitchTwin):
    def wire(self, config: Range, resource: str) -> None:
        super().wire(config, resource)
        self._wired_input = config.switch.read_back if config.switch else None

    def do_set_line(self, line: str, level: str) -> Reply:
        self.drive(line, level == "1")
        return "OK"

    def do_input(self, line: str) -> Reply:
        return self.do_is_closed(str(self.wired_line)) if line == self._wired_input else "0"


class PnaHandlerTwin(_Lines, PnaTwin):
    """The lines outlast a preset, but not a restart."""

    def do_set_line(self, line: str, level: str) -> Reply:
        self.drive(line, level == "1")
        return None

    def do_line(self, line: str) -> Reply:
        return self.do_is_closed(line)
