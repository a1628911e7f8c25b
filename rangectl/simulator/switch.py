"""A simulated switch driver. One of its channels works the probe's switch."""

from rangectl.config.range import Range
from rangectl.simulator.twin import Reply, Twin


class SwitchTwin(Twin):
    role = "switch"

    def wire(self, config: Range, resource: str) -> None:
        self.wired = config.switch.channel if config.switch else None
        self.closed: set[str] = set()

    def drive(self, channel: str, closed: bool) -> None:
        self.closed = self.closed | {channel} if closed else self.closed - {channel}
        if channel == self.wired:
            self.world.switch.drive(closed, self.now())

    def do_close(self, channel: str) -> Reply:
        self.drive(channel, True)
        return None

    def do_open(self, channel: str) -> Reply:
        self.drive(channel, False)
        return None

    def do_is_closed(self, channel: str) -> Reply:
        return str(int(channel in self.closed))
