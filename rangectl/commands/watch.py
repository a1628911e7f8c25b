"""The live view of a run. It only reads, and works only while a browser is asking."""

import contextlib
import os
import secrets
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from rangectl.commands.report import run_content, with_current_status
from rangectl.results.remake import as_last_reduced, current_results
from rangectl.results.results_file import fingerprint, passing_results, results_status
from rangectl.storage.run import Run
from rangectl.storage.runfile import open_run
from rangectl.system import locks
from rangectl.system.errors import InputError
from rangectl.system.files import AnyPath
from rangectl.views.content import Content
from rangectl.views.packing import Json
from rangectl.views.page import live_page, to_json
from rangectl.views.preview import preview
from rangectl.views.progress import progress_html
from rangectl.views.server import HTML, JSON, LiveServer, Routes

PROGRESS_EVERY_S = 0.5
FIGURES_EVERY_S = 2.0
PAUSE_PER_WORK = 20
"""Seconds of pause after each second of work."""
_LONGEST_PAUSE_S = 120.0
"""At low priority, work on a busy computer takes long without costing much."""
_WINDOWS_IDLE_PRIORITY = 0x40


class Throttled:
    """An answer that is made again only after a pause, however many browsers ask."""

    def __init__(
        self, make: Callable[[], Json], pause_s: float, now: Callable[[], float] = time.monotonic
    ) -> None:
        self._make, self._pause_s, self._now = make, pause_s, now
        self._due_s, self._answer = now(), ""
        self._working = threading.Lock()

    def __call__(self) -> str:
        with self._working:
            if (start_s := self._now()) >= self._due_s:
                try:
                    self._answer = to_json(self._make())
                except InputError as error:
                    self._answer = to_json({"problem": str(error)})
                finally:
                    end_s = self._now()
                    scaled_s = min(PAUSE_PER_WORK * (end_s - start_s), _LONGEST_PAUSE_S)
                    self._due_s = end_s + max(self._pause_s, scaled_s)
            return self._answer

    def finish(self) -> None:
        """Waits for a running update, so that its temporary files are removed."""
        with self._working:
            self._due_s = float("inf")


def _stamp(run: Run) -> Any:
    return fingerprint(run), run.status, run.events[-1:]


def _content(run: Run) -> Content:
    assert run.path
    if run.is_finished():
        with current_results(run, results_status(run), keep=False) as results:
            return run_content(run, results)
    used, given = as_last_reduced(run)
    part, cautions = preview(used)
    with passing_results(part, given, is_preview=part is not used) as results:
        return run_content(run, results, cautions)


class _Watched:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._drawn: Any = None
        self._killed: Any = None
        self._edition = ""
        self.figures = "{}"

    @contextlib.contextmanager
    def _run(self) -> Iterator[Run]:
        with open_run(self._path) as run:
            # Testing a free lock takes it for an instant, so a dead run's is tested only once.
            if self._killed and self._killed[0] == _stamp(run):
                yield replace(run, status=self._killed[1])
                return
            now = with_current_status(run)
            if now.status.state != run.status.state:
                self._killed = _stamp(run), now.status
            yield now

    def progress(self) -> Json:
        with self._run() as run:
            return {"html": progress_html(run)}

    def edition(self) -> Json:
        """Brings `figures` up to date, and names them, so that a browser fetches them once."""
        with self._run() as run:
            if _stamp(run) != self._drawn and not self._is_reducing(run):
                shown, self._edition = _content(run), secrets.token_hex(8)
                self.figures = to_json(vars(shown) | {"edition": self._edition})
                self._drawn = _stamp(run)
        return {"edition": self._edition}

    def _is_reducing(self, run: Run) -> bool:
        """The run is making its own results, which will soon be there to show."""
        return run.is_finished() and locks.is_held(locks.run_key(self._path))


@contextlib.contextmanager
def watching(run: AnyPath, port: int = 0) -> Iterator[LiveServer]:
    """A server that has yet to be started. Port 0 takes a free one."""
    path = Path(run)
    with open_run(path):
        page = live_page(path.name)
    watched = _Watched(path)
    edition = Throttled(watched.edition, FIGURES_EVERY_S)
    routes: Routes = {
        "/": (HTML, lambda: page),
        "/progress": (JSON, Throttled(watched.progress, PROGRESS_EVERY_S)),
        "/edition": (JSON, edition),
        "/figures": (JSON, lambda: watched.figures),
    }
    try:
        with LiveServer(routes, port) as server:
            yield server
    finally:
        edition.finish()


def lower_priority() -> None:
    """Lower this process's priority permanently. On Linux: this thread's, and its new threads'."""
    if sys.platform == "win32":
        import ctypes

        this_process = ctypes.c_void_p(-1)
        ctypes.windll.kernel32.SetPriorityClass(this_process, _WINDOWS_IDLE_PRIORITY)
    else:
        with contextlib.suppress(OSError):
            os.nice(19)
