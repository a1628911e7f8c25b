"""What sets each family of simulated SCPI receiver apart."""

from functools import cached_property
from typing import Any

import numpy as np

from rangectl.simulator.fields import Complex
from rangectl.simulator.receiver import ReceiverTwin
from rangectl.simulator.twin import Reply


class PnaTwin(ReceiverTwin):
    @cached_property
    def global_source(self) -> str | None:
        """Return the source, if any, that is always on and ignores power off."""
        return "3" if self.has_quirk("global_source") else None

    def changed(self, name: str) -> None:
        super().changed(name)
        self.world.rf_on |= self.global_source is not None

    def do_is_global(self, port: str) -> Reply:
        return str(int(port == self.global_source))


class _InitiatedTwin(ReceiverTwin):
    """Such an analyzer sweeps without end, or once for each INIT."""

    def changed(self, name: str) -> None:
        super().changed(name)
        self.holding = self.settings["continuous"] == "0"

    def do_initiate(self) -> Reply:
        if not self.holding:
            return self.queue_error('-213,"Init ignored"')
        return self.do_single()


class FieldFoxTwin(_InitiatedTwin):
    first_trace = "1"
    keeps_calibration = True

    def do_define(self, name: str, parameter: str) -> Reply:
        if self.settings["mode"] != '"NA"':
            return self.do_not_known()
        return super().do_define(name, parameter)


class RohdeSchwarzTwin(_InitiatedTwin):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if self.has_quirk("saved_settings"):
            self.settings["user_preset"] = self.settings["correction"] = "1"
            if r"SYST:PRES:USER:CAL\?" not in self.definition["actions"]:
                self.settings["preset_cal"] = "'Lab.cal'"

    def presets_with_correction(self) -> bool:
        return bool(self.settings["user_preset"] == "1" or self.settings["preset_cal"] != "''")

    def do_delete_traces(self) -> None:
        self.traces, self.selected = {}, None

    def do_define(self, name: str, parameter: str) -> Reply:
        self.selected = name
        return super().do_define(name, parameter)

    def do_catalog(self) -> Reply:
        return "'" + ",".join(f"{name},{each}" for name, each in self.traces.items()) + "'"

    def do_add_segment(self, number: str) -> None:
        super().do_add_segment(number)
        self.do_set_segment(number, "STAT", "ON")


class NumberedTracesTwin(ReceiverTwin):
    """On the ENA and the Copper Mountain, a channel is armed, and then the bus triggers it."""

    first_trace = "1"

    def changed(self, name: str) -> None:
        super().changed(name)
        self._armed = False
        self.holding = self.settings["trigger"] != "INT" or self.settings["continuous"] == "0"

    def do_define(self, name: str, parameter: str) -> Reply:
        if not 1 <= int(name) <= self.settings["traces"]:
            return self.queue_error('-114,"Header suffix out of range"')
        return super().do_define(name, parameter)

    def do_displayed_data(self, number: str) -> Reply:
        values = self.trace(self.traces[number])
        if self.settings[f"display {number}"] != "POL":
            values = 20 * np.log10(np.maximum(np.abs(values), 1e-30)) + 0j
        return self.encode(values.view(np.float64))

    def do_arm(self) -> None:
        self._armed = True

    def do_trigger(self) -> Reply:
        armed = self._armed or self.settings["continuous"] == "1"
        if self.settings["trigger"] != "BUS" or not armed:
            return self.queue_error('-211,"Trigger ignored"')
        self._armed = False
        return self.do_single()


class LibreVnaTwin(ReceiverTwin):
    """The LibreVNA has no switch for RF: its source runs whenever a sweep does."""

    suffers = ("overload",)
    keeps_calibration = True

    def preset(self) -> None:
        self._single = self._overloaded = False
        super().preset()

    def trace(self, parameter: str) -> Complex:
        return super().trace(parameter) * (0.7 if self._overloaded else 1)

    def do_identity(self) -> Reply:
        version = "1.5.1" if self.has_quirk("old_firmware") else "0.0.0"
        return f"LibreVNA,LibreVNA-GUI,SIMULATED,{version}"

    def do_drop_calibration(self) -> None:
        self.settings["correction"] = "0"

    def do_calibration(self) -> Reply:
        return "SOLT_12" if self.settings["correction"] == "1" else "None"

    def do_is_overloaded(self) -> Reply:
        """Report an overload in the last sweep, until the idle unit has sent its next status."""
        is_fresh = self.world.instant or self.now() < self.sweep_ends_s() + 0.5
        return str(self._overloaded and is_fresh).upper()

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
        self._overloaded = bool(self.world.faults.inject(self.role, "overload"))
        return super().do_single()

    def do_complete(self) -> Reply:
        self.world.rf_on = not self.holding
        return super().do_complete()

    def do_stop(self) -> None:
        self.world.rf_on = False
        self.do_hold()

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
