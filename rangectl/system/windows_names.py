"""File names that Windows cannot take, or would take for something else."""

import sys
from pathlib import Path, PureWindowsPath

from rangectl.system.errors import InputError

APPLIES = sys.platform == "win32"
_LONGEST_PATH = 259
_RULE = (
    'a name cannot hold any of < > : " | ? *, end in a dot or a space, or be that of a device '
    "such as AUX or COM3"
)


def require_valid(path: Path, longer_by: int = 0) -> None:
    """On Windows, refuse an invalid path, or one with no room for `longer_by` more characters."""
    if not APPLIES:
        return
    from pathvalidate import is_valid_filename  # The import takes 40 ms, which only Windows needs.

    given = PureWindowsPath(path)
    for name in given.parts[1:] if given.anchor else given.parts:
        if not is_valid_filename(name.lstrip(" "), "windows"):
            raise InputError(f"{path}: on Windows, {_RULE}; give another name than {name!r}")
    whole = str(path.absolute())
    excess = len(whole) + longer_by - _LONGEST_PATH
    if excess > 0 and not whole.startswith("\\\\?\\") and not _has_long_paths():
        advice = f"make it shorter by {excess} or more characters"
        raise InputError(f"{path}: the whole path is too long for Windows; {advice}")


def _has_long_paths() -> bool:
    if sys.platform == "win32":
        import ctypes

        if enabled := getattr(ctypes.WinDLL("ntdll"), "RtlAreLongPathsEnabled", None):
            enabled.restype = ctypes.c_bool
            return bool(enabled())
    return False
