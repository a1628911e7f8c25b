"""A simulated GRBL 1.1 board.

A real one cannot sense a stalled stepper. Here a stall cancels the jog, as a stepper driver's
fault output does when it is wired to the feed-hold pin.
"""

import re

from rangectl.simulator.positioner import PositionerTwin
from rangectl.simulator.twin import Reply

_AT_ONCE = re.compile(rb"[?\x85]")


class GrblTwin(PositionerTwin):
    _unasked: tuple[str, ...] = ()
    _starting = _alarm = False
    _free_at_s = 0.0

    def greeting(self, kind: str) -> bytes:
        """Opening a serial port restarts the board; connecting to a network bridge does not."""
        if kind.startswith("ASRL") and not self.has_quirk("no_auto_reset"):
            self.restart()
            self._starting = True
        return b""

    def restart(self) -> None:
        super().restart()
        for axis in self.axes.values():
            axis.zero_here(self.now())
        self._unasked, self._alarm, self._free_at_s = ("", self.definition["banner"]), False, 0.0

    def lose_zero(self) -> None:
        super().lose_zero()
        self._unasked = ()

    def split(self, received: bytes, end: bytes) -> tuple[list[bytes], bytes]:
        """Some bytes act as they arrive, and either of CR and LF ends a line."""
        *lines, rest = re.split(rb"[\r\n]", _AT_ONCE.sub(b"", received))
        return [*_AT_ONCE.findall(received), *lines], rest

    def answer(self, message: str) -> bytes | None:
        if not self._alarm and "limit_switch" in map(self.fault_of, self.axes.values()):
            self._alarm = True
            self._unasked += ("ALARM:1",)
        # What is sent while the board starts is lost.
        reply = None if self._starting else super().answer(message)
        lines = [each.encode() for each in self._unasked] + ([reply] if reply else [])
        self._unasked, self._starting = (), False
        return b"\r\n".join(lines) if lines else None

    def _state(self) -> str:
        if self._alarm:
            return "Alarm"
        return "Jog" if self.now() < self._free_at_s else "Idle"

    def do_report(self) -> Reply:
        angles = (self.axes[n].reading(self.now()) if n in self.axes else 0.0 for n in "XYZ")
        return f"<{self._state()}|MPos:{','.join(f'{each:.3f}' for each in angles)}|FS:0,0>"

    def do_build_info(self) -> Reply:
        if self._state() == "Jog":
            return "error:8"
        return "[VER:1.1h.20190825:]\r\n[OPT:V,15,128]\r\nok"

    def do_jog(self, channel: str, angle: str, feed: str | None) -> Reply:
        if self._alarm or feed is None:
            return "error:9" if self._alarm else "error:22"
        if axis := self.axes.get(channel.upper()):
            # The board caps a feed at its own limit, and says nothing.
            axis.set_speed(min(max(float(feed), 1) / 60, axis.usual_speed))
            self.start(axis, float(angle), max(self._free_at_s - self.now(), 0.0))
            self._free_at_s = max(self._free_at_s, axis.rests_at_s)
        return "ok"

    def do_cancel_jog(self) -> None:
        self.do_stop_all()
        self._free_at_s = 0.0
