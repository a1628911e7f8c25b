"""Simulated receivers whose traces and triggers work otherwise than the PNA's."""

import numpy as np

from rangectl.simulator.receiver import ReceiverTwin
from rangectl.simulator.twin import Reply


class RohdeSchwarzTwin(ReceiverTwin):
    def changed(self, name: str) -> None:
        super().changed(name)
        self.holding = self.settings["continuous"] == "0"

    def do_delete_traces(self) -> Reply:
        self.traces, self.selected = {}, None
        return None

    def do_define(self, name: str, parameter: str) -> Reply:
        self.selected = name
        return super().do_define(name, parameter)

    def do_catalog(self) -> Reply:
        return "'" + ",".join(f"{name},{each}" for name, each in self.traces.items()) + "'"

    def do_initiate(self) -> Reply:
        if not self.holding:
            return self.queue_error('-213,"Init ignored"')
        return self.do_single()

    def do_add_segment(self, number: str) -> Reply:
        super().do_add_segment(number)
        return self.do_set_segment(number, "STAT", "ON")


class NumberedTracesTwin(ReceiverTwin):
    """The ENA and the Copper Mountain: a channel is armed, and then the bus triggers it."""

    def preset(self) -> None:
        super().preset()
        self.traces = {"1": "S11"}
        self._displays: dict[str, str] = {}

    def changed(self, name: str) -> None:
        super().changed(name)
        self._armed = False
        self.holding = self.settings["trigger"] != "INT" or self.settings["continuous"] == "0"

    def do_define(self, name: str, parameter: str) -> Reply:
        if not 1 <= int(name) <= self.settings["traces"]:
            return self.queue_error('-114,"Header suffix out of range"')
        return super().do_define(name, parameter)

    def do_parameter(self, number: str) -> Reply:
        return self.traces[number]

    def do_set_display(self, number: str, display: str) -> Reply:
        self._displays[number] = display.upper()
        return None

    def do_display(self, number: str) -> Reply:
        return self._displays.get(number, "MLOG")

    def do_displayed_data(self, number: str) -> Reply:
        values = self.trace(self.traces[number])
        if self.do_display(number) != "POL":
            values = 20 * np.log10(np.maximum(np.abs(values), 1e-30)) + 0j
        return self.encode(values.view(np.float64))

    def do_arm(self) -> Reply:
        self._armed = True
        return None

    def do_trigger(self) -> Reply:
        armed = self._armed or self.settings["continuous"] == "1"
        if self.settings["trigger"] != "BUS" or not armed:
            return self.queue_error('-211,"Trigger ignored"')
        self._armed = False
        return self.do_single()


class LibreVnaTwin(ReceiverTwin):
    """It has no switch for RF: the source runs whenever a sweep does."""

    def preset(self) -> None:
        self._single = False
        super().preset()

    def changed(self, name: str) -> None:
        super().changed(name)
        self.holding = False
        if self._single:
            super().do_single()

    def _running(self) -> bool:
        return not self.holding or self.now() < self.sweep_ends_s()

    def do_single(self) -> Reply:
        if self._single and self._running():
            return None
        self._single = self.world.rf_on = True
        return super().do_single()

    def do_complete(self) -> Reply:
        self.world.rf_on = not self.holding
        return super().do_complete()

    def do_stop(self) -> Reply:
        self.world.rf_on = False
        return self.do_hold()

    def do_is_single(self) -> Reply:
        return str(self._single).upper()

    def do_is_running(self) -> Reply:
        return str(self._running()).upper()

    def do_event_status(self) -> Reply:
        status = 32 if self.errors else 0
        self.errors.clear()
        return str(status)

    def do_parameter(self, name: str) -> Reply:
        return name.upper()

    def do_data(self, name: str | None = None) -> Reply:
        values = self.trace(str(name).upper())
        if self.last_sweep is None:
            return "EMPTY"
        points = zip(self.last_sweep.stimulus.frequency_hz.tolist(), values.tolist(), strict=True)
        # Points not yet measured are left out, and the rest have six significant digits.
        text = ",".join(f"[{hz:.0f},{z.real:g},{z.imag:g}]" for hz, z in points if z != 0)
        return text.replace("nan", "NaN") or "EMPTY"
