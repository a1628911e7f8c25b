"""`watch`: the live view of a run. It only reads, and works only while a browser is asking."""

import contextlib
import os
import secrets
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from rangectl.commands.report import run_content, with_current_status
from rangectl.results.remake import as_last_reduced, current_results, results_status
from rangectl.results.results_file import fingerprint, passing_results
from rangectl.storage.run import Run, Status
from rangectl.storage.runfile import open_run
from rangectl.system import locks
from rangectl.system.errors import InputError
from rangectl.system.files import AnyPath
from rangectl.views.packing import Json
from rangectl.views.page import Content, live_page, to_json
from rangectl.views.preview import preview, undecided
from rangectl.views.progress import progress_html
from rangectl.views.server import HTML, JSON, LiveServer, Routes

PROGRESS_EVERY_S = 0.5
FIGURES_EVERY_S = 2.0
PAUSE_PER_WORK = 20
"""Each second of work is followed by a pause of this many seconds."""
_LONGEST_PAUSE_S = 120.0
"""At low priority, work on a busy computer takes long without costing much."""
_WINDOWS_IDLE_PRIORITY = 0x40


class Throttled:
    """This answer is made again only after a pause, however many browsers ask."""

    def __init__(
        self, make: Callable[[], Json], pause_s: float, now: Callable[[], float] = time.monotonic
    ) -> None:
        self._make, self._pause_s, self._now = make, pause_s, now
        self._due_s, self._answer, self._working = now(), "", threading.Lock()

    def __call__(self) -> str:
        with self._working:
            if (start_s := self._now()) >= self._due_s:
                try:
                    self._answer = to_json(self._make())
                except InputError as error:
                    self._answer = to_json({"problem": str(error)})
                finally:
                    scaled_s = min(PAUSE_PER_WORK * (self._now() - start_s), _LONGEST_PAUSE_S)
                    self._due_s = self._now() + max(self._pause_s, scaled_s)
            return self._answer

    def finish(self) -> None:
        """Wait for a running update, so that its temporary files are removed."""
        with self._working:
            self._due_s = float("inf")


def _stamp(run: Run) -> str:
    return repr((fingerprint(run), run.status, run.events[-1:]))


def _content(run: Run) -> Content:
    if run.is_finished():
        with current_results(run, results_status(run), keep=False) as results:
            return run_content(run, results)
    used, recipe = as_last_reduced(run)
    part, cautions = preview(used)
    with passing_results(part, recipe, is_preview=part is not used) as results:
        if cautions:
            results.outcome = undecided(results.outcome)
        return run_content(run, results, cautions)


@contextlib.contextmanager
def watching(run: AnyPath, port: int = 0) -> Iterator[LiveServer]:
    """Yield a server that has yet to be started. Port 0 takes a free one."""
    with open_run(path := Path(run)):
        page, key = live_page(path.name), locks.run_key(path)
    killed, drawn = dict[str, Status](), {"stamp": "", "edition": "", "figures": "{}"}

    def as_it_stands(stored: Run) -> Run:
        # Testing a free lock takes it for an instant, so a dead run's is tested only once.
        status = killed.get(_stamp(stored)) or with_current_status(stored).status
        if status.state != stored.status.state:
            killed[_stamp(stored)] = status
        return replace(stored, status=status)

    def progress() -> Json:
        with open_run(path) as stored:
            return {"html": progress_html(as_it_stands(stored))}

    def draw() -> Json:
        """Bring the figures up to date, and name them, so that a browser fetches them once."""
        with open_run(path) as stored:
            stamp = _stamp(now := as_it_stands(stored))
            # A finished run that still holds its lock is making the results that will be shown.
            if stamp != drawn["stamp"] and not (now.is_finished() and locks.is_held(key)):
                name = {"edition": secrets.token_hex(8)}
                drawn.update(name, stamp=stamp, figures=to_json(vars(_content(now)) | name))
        return {"edition": drawn["edition"]}

    edition = Throttled(draw, FIGURES_EVERY_S)
    routes: Routes = {
        "/": (HTML, lambda: page),
        "/progress": (JSON, Throttled(progress, PROGRESS_EVERY_S)),
        "/edition": (JSON, edition),
        "/figures": (JSON, lambda: drawn["figures"]),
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
