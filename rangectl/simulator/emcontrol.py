"""A simulated ETS-Lindgren EMCenter with an EMControl card."""

from rangectl.simulator.mechanics import AxisMechanism
from rangectl.simulator.positioner import PositionerTwin
from rangectl.simulator.twin import Reply

_BITS = {None: 0, "stalled_axis": 1 << 2, "limit_switch": 1 << 5}


class EmControlTwin(PositionerTwin):
    suffers = ("garbled_move", "split_reply")
    _reply_end = "\r"

    def line_ends(self, kind: str) -> tuple[str, str]:
        query, self._reply_end = super().line_ends(kind)
        if self.has_quirk("colon_dialect"):
            query, self._reply_end = "\r", "\n\0" if kind == "TCPIP INSTR" else "\n"
        return query, self._reply_end

    def do_axis(self, channel: str, colon: str, command: str, argument: str | None) -> Reply:
        if bool(colon) != self.has_quirk("colon_dialect"):
            return self.unknown(command)
        axis, now = self.axes.get(channel.upper()), self.now()
        if axis is None:
            return "ERROR 305" if colon else "ERROR 20"
        match command.upper(), argument:
            case "*IDN?", None:
                return "ETS-Lindgren, EMControl 7006-001, 1.5.0"
            case "TYP?", None if not self.has_quirk("old_firmware"):
                return f"TT NRM {'CONT' if axis.wraps else 'NONCONT'}"
            case "CP?", None:
                reply = f"{axis.reading(now):.2f} DEGREES"
                is_split = self.world.faults.inject(self.role, "split_reply")
                return f"{reply[0]}{self._reply_end}{reply[1:]}" if is_split else reply
            case "DIR?", None:
                direction = self.seen_direction(axis)
                return f"{direction:+}" if direction else "0"
            case "ERR?", None:
                fault = self.fault_of(axis)
                axis.fault = None if fault else axis.fault
                return str(_BITS[fault])
            case "ST", None:
                axis.stop(now)
                return "OK"
            case "SKP" | "SKN" as seek, str(angle):
                return self._seek(axis, seek, round(float(angle), 1))
        return self.unknown(command)

    def _seek(self, axis: AxisMechanism, seek: str, target_deg: float) -> Reply:
        if self.world.faults.inject(self.role, "garbled_move"):
            return "ERROR 1"
        if axis.fault:
            return "ERROR 8"
        here_deg = axis.position(self.now())
        travel = round(target_deg - here_deg, 9)
        if axis.wraps:
            # It keeps the direction, even if that takes almost a whole turn.
            self.set_off(axis, round(here_deg + travel % (360 if seek == "SKP" else -360), 9))
        elif (travel > 0) == (seek == "SKP"):
            self.set_off(axis, target_deg)
        return "OK"
