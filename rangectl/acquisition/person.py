"""The person who mounts antennas and works manual axes and switches, and the rule on `--yes`."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from rangectl.acquisition.steps import Mount
from rangectl.model.axes import PROBE_AXIS, axis_named

_CLOCKWISE = ", clockwise as seen from the antenna"


@dataclass(frozen=True)
class Arrangement:
    """This is all that only a person can set."""

    mount: Mount
    manual_deg: Mapping[str, float]
    port: str | None = None
    """A switch that a person throws is set to this port."""
    zeroed: tuple[str, ...] = ()
    """These axes are to stand where they read, after a lost zero."""
    is_left_over: bool = False
    """An earlier plan has left this mount, so an antenna of the same name is another one."""

    def keeps_mount_of(self, before: "Arrangement | None") -> bool:
        return before is not None and before.mount == self.mount and not before.is_left_over

    def key(self) -> str:
        """Return a key for the run file. It must stay the same from one release to the next."""
        text = repr((self.mount.antenna, self.mount.source, sorted(self.manual_deg.items())))
        text += (self.port or "") + (repr(self.mount.serial) if self.mount.serial else "")
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    def instruction(self, before: "Arrangement | None") -> str:
        parts, standing = [], before.manual_deg if before else {}
        if not self.keeps_mount_of(before):
            # An antenna mounted upright on a turned axis would be wrong by that turn.
            zeros = dict.fromkeys(self.manual_deg, 0.0)
            parts, standing = _turns(standing, zeros), zeros
            if before and before.mount.source and self.mount.antenna and not self.mount.source:
                parts.append("Put the probe back on its cables")
            if before and before.mount.antenna is None and self.mount.antenna:
                parts.append("Disconnect the two cables from each other")
            if before and before.mount.pad_db not in (0, self.mount.pad_db):
                parts.append(f"Take out the {before.mount.pad_db:g} dB pad")
            parts.append(self.mount.instruction())
        return ". ".join(parts + self._settings(standing, before.port if before else None))

    def instruction_in_mid_pass(self) -> str:
        """Ask only for a check, since mounting the antenna again would change its phase."""
        check = f"Check that {self.mount.unit} is still mounted, and has not been moved"
        return ". ".join([check, *self._settings({}, None)])

    def _settings(self, standing: Mapping[str, float], port: str | None) -> list[str]:
        parts = _turns(standing, self.manual_deg)
        if self.port != port and self.port:
            parts.append(f"Set the switch by hand to port {self.port}")
        return parts


def _turns(standing: Mapping[str, float], wanted: Mapping[str, float]) -> list[str]:
    return [
        f"Turn {name} by hand to {axis_named(name).text(goal)}"
        + (_CLOCKWISE if name == PROBE_AXIS.name and goal else "")
        for name, goal in wanted.items()
        if standing.get(name) != goal
    ]


class Instruction(str):
    """A person is asked to do this."""

    rf_is_off = True
    turns_roll = False
    """The roll axis is to be away from zero, and is turned by hand."""


@dataclass
class Person:
    """One person serves all the plans of a command, so `yes` answers only one question."""

    yes: bool = False
    ask: Callable[[str], bool] | None = None
    """This asks the person. It is None where nobody is there."""
    arranged: Arrangement | None = None
    range_name: str = ""
    """That arrangement was the last to be confirmed, on this range."""

    def expect_new_mount(self) -> None:
        """Have the next mount asked for, whatever the antenna on the positioner is called."""
        self.arranged = self.arranged and replace(self.arranged, is_left_over=True)

    def use_yes(self) -> bool:
        yes, self.yes = self.yes, False
        return yes
