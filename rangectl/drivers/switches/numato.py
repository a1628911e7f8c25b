"""A pin of a Numato GPIO board."""

import re

from rangectl.drivers.switches.table import TableSwitch

_STATES = "gpio readall"
"""Reading one pin may turn it into an input, which would let go of the switch."""


class NumatoGpioSwitch(TableSwitch):
    def drive(self, *, second: bool) -> None:
        super().drive(second=second)
        mask, pin = self.link.query(_STATES), int(str(self.config.channel), 32)
        if not re.fullmatch("[0-9A-Fa-f]+", mask) or 4 * len(mask) <= pin:
            raise self.link.wrong_answer(_STATES, mask)
        if bool(int(mask, 16) >> pin & 1) != second:
            raise self.link.bad_answer(
                f"has pin {self.config.channel} {'low' if second else 'high'} after being told to "
                f"change it ({_STATES} gives {mask})"
            )
