"""What every simulated instrument has in common: a pyvisa-sim file, with Python behind it.

pyvisa-sim's YAML cannot compute. So a file in sim/ also lists `actions` (a pattern, and the
method that answers it) and `settings` (a command that stores a value, which `command?` reads).
A setting that is `kept` outlasts a preset. Any other command is looked up in the `dialogues`.
`twin` names the class, and `like` a file to build on. `acknowledge` is the answer to an action
that has none of its own, `echo` ends each line of a unit that repeats what it is sent, and
`newer` lists the commands that old firmware does not know.
"""

import re
from functools import cache
from pathlib import Path
from typing import Any

from pyvisa_sim import parser

from rangectl.plan.range import Range
from rangectl.simulator.world import World

Reply = str | bytes | None


@cache
def read_definition(path: Path) -> dict[str, Any]:
    definition: dict[str, Any] = parser.parse_file(path)["devices"][path.stem]
    if "like" not in definition:
        return definition
    base = read_definition(path.with_stem(definition["like"]))
    joined = {key: base.get(key, {}) | definition.get(key, {}) for key in ("actions", "settings")}
    return base | definition | joined


class Twin:
    role = ""
    suffers: tuple[str, ...] = ()
    lacks: tuple[str, ...] = ()
    """Random faults of the kinds in `suffers` strike only this unit; those in `lacks` never do."""

    def __init__(
        self, definition: dict[str, Any], world: World, config: Range, resource: str
    ) -> None:
        self.world, self.config, self.resource = world, config, resource
        self.definition = definition
        self.settings: dict[str, Any] = {}
        self.errors: list[str] = []
        self.reply_at_s = 0.0
        """An action sets this to hold its reply back."""
        newer = definition.get("newer", ()) if self.has_quirk("old_firmware") else ()
        actions = definition.get("actions", {}) | dict.fromkeys(newer, "not_known")
        self._actions = [
            (re.compile(pattern, re.IGNORECASE), getattr(self, f"do_{name}"))
            for pattern, name in actions.items()
        ]
        self.preset()

    def now(self) -> float:
        return self.world.clock.monotonic()

    def has_quirk(self, quirk: str) -> bool:
        return quirk in self.world.spec.quirks

    def line_ends(self, kind: str) -> tuple[str, str]:
        """Return the terminators of commands and of replies, on a connection of this kind."""
        ends = self.definition["eom"].get(kind) or next(iter(self.definition["eom"].values()))
        return ends["q"], ends["r"]

    def ended(self, reply: bytes, end: bytes) -> bytes:
        return reply + end

    def greeting(self, kind: str) -> bytes:
        """Return what the unit sends, unasked, on a new connection of this kind."""
        return str(self.definition.get("greeting", "")).encode()

    def split(self, received: bytes, end: bytes) -> tuple[list[bytes], bytes]:
        """Return the complete messages in what has arrived, and the rest."""
        *messages, rest = received.split(end)
        return messages, rest

    def preset(self) -> None:
        self.errors.clear()
        for setting in self.definition.get("settings", {}).values():
            if "kept" not in setting or setting["name"] not in self.settings:
                self.settings[setting["name"]] = _typed(setting, setting["preset"])

    def restart(self) -> None:
        """Start again, as after a power cut."""
        self.preset()

    def answer(self, message: str) -> bytes | None:
        replies = [self._carry_out(command) for command in self._commands(message)]
        parts = [r.encode("latin-1") if isinstance(r, str) else r for r in replies if r is not None]
        if end := self.definition.get("echo"):
            return b"".join(each + end.encode() for each in (message.encode("latin-1"), *parts))
        between: bytes = self.definition.get("between_replies", ";").encode()
        return between.join(parts) if parts else None

    def _carry_out(self, command: str) -> Reply:
        try:
            return self._act_on(command)
        except (ValueError, LookupError):  # A bad number, or no such channel, trace or segment.
            return self._refuse('-224,"Illegal parameter value"')

    def _commands(self, message: str) -> list[str]:
        if self.definition.get("dialect") != "scpi":
            return [message.strip(" \t\r\n")]
        # After ';' a command carries on from the last one's path, unless it starts with : or *.
        commands, path = [], ""
        for part in filter(None, (each.strip() for each in message.split(";"))):
            if part[0] != "*":
                part = part[1:] if part[0] == ":" else path + part
                path = part[: part.partition(" ")[0].rfind(":") + 1]
            commands.append(part)
        return commands

    def _act_on(self, command: str) -> Reply:
        for pattern, action in self._actions:
            if match := pattern.fullmatch(command):
                reply: Reply = action(*match.groups()) or self.definition.get("acknowledge")
                return reply
        header, _, argument = command.partition(" ")
        setting = self.definition.get("settings", {}).get(header.upper().removesuffix("?"))
        if setting is None:
            said = {each["q"]: each.get("r") for each in self.definition.get("dialogues", ())}
            return said[command] if command in said else self.unknown(command)
        if header.endswith("?"):
            return _shown(setting, self.settings[setting["name"]])
        return self.store(setting, argument.strip())

    def unknown(self, command: str) -> Reply:
        return self._refuse('-113,"Undefined header"')

    def _refuse(self, error: str) -> Reply:
        """Return the unit's `refusal` if it has one, or else keep the error until it is asked."""
        return self.definition.get("refusal") or self.queue_error(error)

    def queue_error(self, entry: str) -> Reply:
        self.errors.append(entry)
        return None

    def store(self, setting: dict[str, Any], argument: str) -> Reply:
        """Store a setting. A value outside `range` is an error; the other keys only alter it."""
        value = _typed(setting, argument)
        if limits := setting.get("range") or setting.get("clamp"):
            low, high = map(float, limits)
            if "range" in setting and not low <= value <= high:
                self.queue_error('-222,"Data out of range"')
            value = min(max(value, low), high)
        if "steps" in setting:
            steps = [float(step) * 10**n for n in range(9) for step in setting["steps"]]
            value = min(step for step in steps if step >= value * (1 - 1e-9))
        if "values" in setting:
            value = min(map(float, setting["values"]), key=lambda each: abs(each - value))
        self.settings[setting["name"]] = value
        self.changed(setting["name"])
        return None

    def changed(self, name: str) -> None:
        """React to a setting's new value."""

    def do_nothing(self, *_: str) -> None:
        pass

    def do_not_known(self, *_: str) -> Reply:
        return self.unknown("")

    def do_clear_errors(self) -> None:
        self.errors.clear()

    def do_next_error(self) -> Reply:
        empty = self.definition.get("no_error", '+0,"No error"')
        return self.errors.pop(0) if self.errors else str(empty)


def _typed(setting: dict[str, Any], text: str) -> Any:
    """Return the value to store. `words` maps each argument to the way that it reads back."""
    return setting["words"][text.upper()] if "words" in setting else float(text)


def _shown(setting: dict[str, Any], value: Any) -> str:
    return value if isinstance(value, str) else format(value, setting.get("format", "+.11E"))
