"""Which fault strikes next, and which instruments are down."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from rangectl.plan.simulation import InjectedFault, Simulation
from rangectl.system.clock import Clock

LINK_FAULTS = ("timeout", "late_reply", "link_dropped", "link_refused")
TRACE_FAULTS = ("nan_trace", "overflow_trace", "zero_trace")
_RECEIVER_FAULTS = ("cut_block", "reboot", "preset", "error_queue", *TRACE_FAULTS)
_OWNERS = dict.fromkeys(
    ("stalled_axis", "limit_switch", "garbled_move", "split_reply", "zero_lost"), "positioner"
) | {"disk_write": "disk"}


@dataclass
class _Armed:
    fault: InjectedFault
    chances_to_pass: int = 0


class FaultInjector:
    def __init__(self, spec: Simulation, clock: Clock) -> None:
        self.injected: Counter[str] = Counter()
        self.sweeps = 0
        self._clock = clock
        self._origin_s = clock.monotonic()
        self._rate = spec.fault_rate
        self._roles: dict[str, list[str]] = {}
        """Each kind of random fault can strike the instruments in these roles."""
        self._random = np.random.default_rng([spec.seed, 2])
        self._waiting = [_Armed(each) for each in spec.faults]
        self._down_until_s: dict[str, float] = {}

    def include(self, role: str, suffers: tuple[str, ...], lacks: tuple[str, ...]) -> None:
        """Add an instrument to those that random faults strike."""
        for kind in (*LINK_FAULTS, *(_RECEIVER_FAULTS if role == "receiver" else ()), *suffers):
            if kind not in lacks:
                self._roles.setdefault(kind, []).append(role)

    def add(self, fault: InjectedFault) -> None:
        self._waiting.append(_Armed(fault))

    def count_sweep(self) -> None:
        self.sweeps += 1
        if self._rate and self._random.random() < self._rate:
            kind = str(self._random.choice(list(self._roles)))
            role = str(self._random.choice(self._roles[kind]))
            fault = InjectedFault.model_validate({"kind": kind, "instrument": role})
            self._waiting.append(_Armed(fault, int(self._random.integers(4))))

    def inject(self, role: str, *kinds: str) -> str | None:
        """Return the first of these kinds that is due on this instrument. Each strikes once."""
        for armed in self._waiting:
            fault = armed.fault
            if (
                fault.kind in kinds
                and _OWNERS.get(fault.kind, fault.instrument) == role
                and self.sweeps >= fault.sweep
                and self._clock.monotonic() - self._origin_s >= fault.after
            ):
                if armed.chances_to_pass:
                    armed.chances_to_pass -= 1
                    continue
                self._waiting.remove(armed)
                self.injected[fault.kind] += 1
                # An outage at a set time runs from then, whenever it is first noticed.
                began_s = self._origin_s + fault.after if fault.after else self._clock.monotonic()
                until_s = self._down_until_s.get(role, -np.inf)
                self._down_until_s[role] = max(until_s, began_s + fault.lasting)
                return fault.kind
        return None

    def is_down(self, role: str) -> bool:
        return self._clock.monotonic() < self._down_until_s.get(role, -np.inf)

    def before_disk_write(self) -> None:
        if self.is_down("disk") or self.inject("disk", "disk_write"):
            raise OSError(28, "No space left on device (simulated)")
