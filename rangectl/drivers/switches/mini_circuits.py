"""Mini-Circuits RC switches, which report all their switches in one bit mask."""

from rangectl.drivers.exchanges import ask_number
from rangectl.drivers.switches.table import TableSwitch

_STATES = "SWPORT?"


class MiniCircuitsSwitch(TableSwitch):
    def drive(self, *, second: bool) -> None:
        super().drive(second=second)
        mask = round(ask_number(self.link, _STATES))
        if bool(mask >> (ord(str(self.config.channel)) - ord("A")) & 1) != second:
            raise self.link.bad_answer(
                f"has switch {self.config.channel} on port {1 if second else 2} after being told "
                f"to change it ({_STATES} gives {mask})"
            )
