"""Telling whether anybody could answer at a Windows console. A scheduled task has one, too."""

import os
import sys
from dataclasses import dataclass

_PSEUDO_CONSOLE = "PseudoConsoleWindow"
"""The stand-in window under Windows Terminal, an editor's terminal or SSH has this class."""
_STATION_FLAGS, _STATION_IS_VISIBLE = 1, 0x1


@dataclass(frozen=True)
class WindowsConsole:
    is_input: bool
    """This is false where standard input is NUL, which Python takes for a terminal."""
    window_class: str | None
    """This is None where the console has no window."""
    on_a_screen: bool
    """This is false for a service, and for a task that runs with or without its user logged on."""

    def can_be_answered(self) -> bool:
        """Return whether a person could answer. A hidden window counts: some terminals use one."""
        if not self.is_input:
            return False
        if self.window_class == _PSEUDO_CONSOLE or "SSH_TTY" in os.environ:
            return True
        return self.window_class is not None and self.on_a_screen


def find() -> WindowsConsole | None:
    """Return this process's console, or None on other systems."""
    if sys.platform == "win32":
        import ctypes
        import msvcrt
        from ctypes import byref, wintypes

        kernel, user = ctypes.WinDLL("kernel32"), ctypes.WinDLL("user32")
        kernel.GetConsoleWindow.restype = user.GetProcessWindowStation.restype = wintypes.HANDLE

        stdin = wintypes.HANDLE(msvcrt.get_osfhandle(sys.stdin.fileno()))
        is_input = kernel.GetConsoleMode(stdin, byref(wintypes.DWORD()))

        window, name = kernel.GetConsoleWindow(), ctypes.create_unicode_buffer(256)
        user.GetClassNameW(wintypes.HANDLE(window), name, len(name))

        station, flags = wintypes.HANDLE(user.GetProcessWindowStation()), (wintypes.DWORD * 3)()
        known = user.GetUserObjectInformationW(
            station, _STATION_FLAGS, flags, ctypes.sizeof(flags), None
        )
        on_a_screen = not known or flags[2] & _STATION_IS_VISIBLE
        return WindowsConsole(bool(is_input), name.value if window else None, bool(on_a_screen))
    return None
