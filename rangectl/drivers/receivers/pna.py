"""The Keysight PNA, on which a source that was made global outlasts a preset."""

from rangectl.drivers.exchanges import ask_if_known
from rangectl.drivers.receivers.table import TableReceiver
from rangectl.plan.sweep import Sweep
from rangectl.system.errors import Fault

_PORTS = range(1, 5)
_WHERE = "Sweep > Source Control > Global Source"


class Pna(TableReceiver):
    def configure(self, sweep: Sweep) -> None:
        self.rf_stays_on = self.model.why_rf_stays_on()
        for port in _PORTS:
            if not self._is_on(port, ""):
                continue
            if self._is_on(port, ":OUTP") and self._is_on(port, ":POFF:IGN"):
                self.rf_stays_on = f"the receiver's source {port} is global, and ignores power off"
            if port in self.config.source_ports():
                raise Fault(
                    f"{self.link} has source {port} set as global, so it would not sweep",
                    f"Turn that off under {_WHERE}",
                )
        super().configure(sweep)

    def _is_on(self, port: int, setting: str) -> bool:
        return ask_if_known(self.link, f"SYST:PREF:SOUR{port}:GLOB{setting}?") in ("1", "+1")
