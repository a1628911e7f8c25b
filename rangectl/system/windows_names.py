"""File names that Windows cannot take, or would take for something else."""

import re
import sys
from pathlib import Path, PureWindowsPath

from rangectl.system.errors import InputError

APPLIES = sys.platform == "win32"
_LONGEST_PATH = 259
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')
"""A colon gives no error on NTFS: it names a hidden stream inside another file."""
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|(COM|LPT)[1-9¹²³]) *(\..*)?", re.IGNORECASE)


def require_valid(path: Path, longer_by: int = 0) -> None:
    """`longer_by` is the room, in characters, for longer names that are made from this one."""
    if not APPLIES:
        return
    given = PureWindowsPath(path)
    for name in given.parts[1:] if given.anchor else given.parts:
        if problem := _problem(name):
            raise InputError(f"{path}: on Windows, {problem}; give another name")
    whole = str(path.absolute())
    excess = len(whole) + longer_by - _LONGEST_PATH
    if excess > 0 and not whole.startswith("\\\\?\\") and not _has_long_paths():
        raise InputError(
            f"{path}: the whole path is too long for Windows; make it shorter by {excess} "
            "or more characters"
        )


def _problem(name: str) -> str | None:
    if found := _FORBIDDEN.search(name):
        return f"a name cannot hold {found[0]!r}"
    if device := _DEVICE.fullmatch(name):
        return f"{device[1]} is a device"
    if name != ".." and name.endswith((".", " ")):
        return "a name cannot end in a dot or a space"
    return None


def _has_long_paths() -> bool:
    if sys.platform == "win32":
        import ctypes

        if enabled := getattr(ctypes.WinDLL("ntdll"), "RtlAreLongPathsEnabled", None):
            enabled.restype = ctypes.c_bool
            return bool(enabled())
    return False
