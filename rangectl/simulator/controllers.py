"""Simulated positioner controllers: the MI-4190, Maturo NCD, Innco CO3000 and Newport ESP301."""

from rangectl.simulator.mechanics import AxisMechanism
from rangectl.simulator.positioner import PositionerTwin
from rangectl.simulator.twin import Reply


class Mi4190Twin(PositionerTwin):
    position_format = ".4f"
    _ENABLED_AND_INDEXED = 1 << 5 | 1 << 9
    _BITS = {None: 0, "stalled_axis": 1 << 6, "limit_switch": 1 << 3}  # noqa: RUF012

    def do_all_errors(self) -> Reply:
        errors, self.errors = self.errors, []
        return ",".join(errors) or self.do_next_error()

    def do_aim(self, channel: str, angle: str) -> Reply:
        if channel not in self.axes:
            return self.unknown(channel)
        self.settings[f"aim {channel}"] = float(angle)
        return None

    def do_go(self, channel: str) -> None:
        if not self.axes[channel].fault:
            self.start(self.axes[channel], self.settings.get(f"aim {channel}", 0.0))

    def do_status(self, channel: str) -> Reply:
        axis = self.axes[channel]
        moving = bool(self.seen_direction(axis)) << 7
        return str(self._ENABLED_AND_INDEXED | moving | self._BITS[self.fault_of(axis)])


class _SelectingTwin(PositionerTwin):
    """Commands act on whichever device was selected last."""

    @property
    def axis(self) -> AxisMechanism:
        return self.axes[self.selected]

    def do_select(self, channel: str) -> Reply:
        if channel not in self.axes:
            return "E - D"
        self.selected = channel
        return None


class MaturoTwin(_SelectingTwin):
    _STARTS_AFTER_S = 0.2
    _BUSY_FOR_S = 0.5
    _busy_s = (0.0, 0.0)
    _unseen = False

    def answer(self, message: str) -> bytes | None:
        reply = super().answer(message)
        return reply and reply.ljust(5)

    def do_move(self, angle: str) -> Reply:
        if not -200 <= float(angle) <= 400:
            return "E - V"
        # With no time to pass, the move still reads busy once.
        self._unseen = self.world.instant
        delay_s = 0.0 if self.world.instant else self._STARTS_AFTER_S
        if delay_s:
            self._busy_s = (self.now() + delay_s, self.now() + delay_s + self._BUSY_FOR_S)
        self.start(self.axis, float(angle), delay_s)
        return None

    def do_busy(self) -> Reply:
        """Report whether any axis of the controller is busy, not only the selected one."""
        now, unseen, self._unseen = self.now(), self._unseen, False
        moving = any(axis.direction(now) for axis in self.axes.values())
        return str(int(unseen or moving or self._busy_s[0] <= now < self._busy_s[1]))

    def do_stop(self, channel: str = "") -> None:
        super().do_stop(channel)
        self._busy_s, self._unseen = (0.0, 0.0), False


class InncoTwin(_SelectingTwin):
    position_format = ".1f"
    _aim_deg = 0.0

    def do_select(self, channel: str) -> Reply:
        return super().do_select(channel) or channel

    def do_aim(self, angle: str) -> None:
        self._aim_deg = round(float(angle), 1)

    def do_go(self) -> None:
        self.start(self.axis, self._aim_deg)

    def do_own_speed(self, speed: str | None = None) -> Reply:
        if speed:
            self.do_set_speed(self.selected, speed)
        return self.do_speed(self.selected)

    def do_busy(self) -> Reply:
        return str(abs(self.seen_direction(self.axis)))

    def do_status(self, channel: str) -> Reply:
        if (axis := self.axes.get(channel)) is None:
            return "E - D"
        return f"{channel}, {abs(axis.direction(self.now()))}, {axis.reading(self.now()):.1f} DG"


class NewportTwin(PositionerTwin):
    """The ESP301 reports an error only when asked. The codes and texts here are stand-ins."""

    position_format = ".5f"
    _CODES = {"stalled_axis": (3, "FOLLOWING ERROR"), "limit_switch": (4, "HARDWARE LIMIT")}  # noqa: RUF012

    def preset(self) -> None:
        super().preset()
        self._powered: set[str] = set()

    def queue_error(self, entry: str) -> Reply:
        code, _, text = entry.partition(",")
        return super().queue_error(f"{abs(int(code))}, 0, {text.strip(chr(34)).upper()}")

    def do_next_error(self) -> Reply:
        for channel, axis in self.axes.items():
            if fault := self.fault_of(axis):
                code, text = self._CODES[fault]
                self.queue_error(f"{channel}{code:02},{text}")
                self._powered.discard(channel)
                axis.fault = None
        return self.errors.pop(0) if self.errors else "0, 0, NO ERROR DETECTED"

    def do_motor(self, channel: str, state: str) -> None:
        self._powered = self._powered - {channel} | ({channel} if state.upper() == "O" else set())

    def do_move(self, channel: str, angle: str) -> Reply:
        if channel not in self._powered or self.axes[channel].fault:
            return self.queue_error(f"{channel}13,MOTOR NOT ENABLED")
        self.start(self.axes[channel], float(angle))
        return None

    def do_done(self, channel: str) -> Reply:
        return str(int(not self.axes[channel].direction(self.now())))
