"""Hearing that Windows closes the console, logs off or shuts down.

A console program that has loaded user32.dll, as this one has, gets no console event for the last
two. Windows tells only its windows, so the program needs one, which is never shown.
"""

import contextlib
import logging
import sys
import threading
from collections.abc import Callable, Iterator

log = logging.getLogger(__name__)

_WM_CLOSE, _WM_QUIT, _WM_ENDSESSION = 0x10, 0x12, 0x16
_CONSOLE_CLOSING = (2, 5, 6)
"""These are the console's close, log-off and shutdown events."""
_WINDOW_PROCEDURE = -4
_FIRST_TO_BE_TOLD = 0x3FF
"""At this level the process is told before its launchers, whose end would kill it."""


def ends_the_program(message: int, is_certain: int) -> bool:
    """Return whether the message ends the program. A shutdown may still be called off."""
    return message == _WM_CLOSE or (message == _WM_ENDSESSION and bool(is_certain))


if sys.platform == "win32":
    import ctypes
    from ctypes import byref, c_void_p, wintypes

    _user, _kernel = ctypes.WinDLL("user32"), ctypes.WinDLL("kernel32")
    _MESSAGE = (wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM)
    _Procedure = ctypes.WINFUNCTYPE(wintypes.LPARAM, *_MESSAGE)
    _user.DefWindowProcW.argtypes, _user.DefWindowProcW.restype = _MESSAGE, wintypes.LPARAM
    _user.CreateWindowExW.restype = wintypes.HWND

    def _listen(on_end: Callable[[str], None], listening: threading.Event) -> None:
        def procedure(window: int, message: int, first: int, second: int) -> int:
            if ends_the_program(message, first):
                on_end("Windows closing the program")
                return 0
            return int(_user.DefWindowProcW(window, message, first, second))

        callback, message = _Procedure(procedure), wintypes.MSG()
        try:
            window = c_void_p(
                _user.CreateWindowExW(0, "STATIC", "rangectl", 0, 0, 0, 0, 0, *[None] * 4)
            )
            if not window:
                log.info("no window could be made, so a log-off or shutdown will not be heard")
                return
            _user.SetWindowLongPtrW(window, _WINDOW_PROCEDURE, callback)
        finally:
            listening.set()
        while _user.GetMessageW(byref(message), None, 0, 0) > 0:
            _user.DispatchMessageW(byref(message))
        _user.DestroyWindow(window)

    @contextlib.contextmanager
    def watching(on_end: Callable[[str], None]) -> Iterator[None]:
        """Call `on_end` with the cause, in another thread. Windows may then end the process."""

        def on_console_event(event: int) -> bool:
            if event in _CONSOLE_CLOSING:
                on_end("the terminal closing")
            return event in _CONSOLE_CLOSING

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(on_console_event)
        _kernel.SetConsoleCtrlHandler(handler, True)
        listening, level, flags = threading.Event(), wintypes.DWORD(), wintypes.DWORD()
        thread = threading.Thread(target=_listen, args=(on_end, listening), daemon=True)
        thread.start()
        listening.wait()
        _kernel.GetProcessShutdownParameters(byref(level), byref(flags))
        _kernel.SetProcessShutdownParameters(_FIRST_TO_BE_TOLD, flags)
        try:
            yield
        finally:
            _kernel.SetProcessShutdownParameters(level, flags)
            if thread.is_alive():
                _user.PostThreadMessageW(thread.ident, _WM_QUIT, None, None)
            _kernel.SetConsoleCtrlHandler(handler, False)

else:

    @contextlib.contextmanager
    def watching(on_end: Callable[[str], None]) -> Iterator[None]:
        """Other systems send SIGTERM."""
        yield
