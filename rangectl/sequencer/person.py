"""The person who mounts antennas and turns manual axes, and the rule on `--yes`."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from rangectl.sequencer.steps import Mount


@dataclass(frozen=True)
class Arrangement:
    """All that only a person can set."""

    mount: Mount
    manual_deg: Mapping[str, float]

    def key(self) -> str:
        text = repr((self.mount.antenna, self.mount.source, sorted(self.manual_deg.items())))
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    def instruction(self, before: "Arrangement | None") -> str:
        parts, standing = [], before.manual_deg if before else {}
        if before is None or before.mount != self.mount:
            # An antenna mounted upright on a turned axis would be wrong by that turn.
            zeros = dict.fromkeys(self.manual_deg, 0.0)
            parts, standing = _turns(standing, zeros), zeros
            if before and before.mount.source and self.mount.antenna and not self.mount.source:
                parts.append("Put the probe back on its cables")
            if before and before.mount.antenna is None and self.mount.antenna:
                parts.append("Part the cables")
            parts.append(self.mount.instruction())
        return ". ".join(parts + _turns(standing, self.manual_deg))


def _turns(standing: Mapping[str, float], wanted: Mapping[str, float]) -> list[str]:
    return [
        f"Turn {name} by hand to {angle:g}°"
        for name, angle in wanted.items()
        if standing.get(name) != angle
    ]


@dataclass
class Person:
    """One serves all the plans of a command, so `yes` is spent only once."""

    yes: bool = False
    ask: Callable[[str], bool] | None = None
    """None where nobody is there."""
    arranged: Arrangement | None = None
    """What was last confirmed..."""
    range_name: str = ""
    """...and on which range."""

    def spend_yes(self) -> bool:
        yes, self.yes = self.yes, False
        return yes
