"""Running plans in turn, and resuming a run."""

import itertools
import os
import re
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path

from rangectl.acquisition.acquire import CommandContext, disk_bytes, start
from rangectl.acquisition.journal import Progress
from rangectl.acquisition.notify import command_in, notify
from rangectl.acquisition.person import Person
from rangectl.acquisition.prepare import prepare
from rangectl.acquisition.resume import resume_run
from rangectl.plan.plan import LoadedPlan, load_plan, load_range
from rangectl.results.summary import Summary
from rangectl.storage.paths import RUN_SUFFIXES, results_path
from rangectl.system import files
from rangectl.system.clock import Clock, SystemClock
from rangectl.system.errors import InputError
from rangectl.system.files import AnyPath
from rangectl.system.interrupts import Interrupts

Ask = Callable[[str], bool]
Report = Callable[[Progress], None]
_SERIAL_IN_NAME = 40


def fresh_path(folder: Path, loaded: LoadedPlan, now_s: float) -> Path:
    """Name a new run. Only the letters, digits and hyphens of a serial number go into the name."""
    stem, unit = loaded.document.path.stem, re.sub(r"[^\w-]", "_", loaded.serial[:_SERIAL_IN_NAME])
    name = "-".join(filter(None, [stem, unit, f"{datetime.fromtimestamp(now_s):%Y%m%d-%H%M%S}"]))
    numbered = (folder / (f"{name}-{n}.h5" if n > 1 else f"{name}.h5") for n in itertools.count(1))
    return _valid(next(each for each in numbered if not os.path.lexists(each)))


def _valid(run_path: Path) -> Path:
    for each in (run_path, results_path(run_path)):
        files.require_valid_name(each)
    return run_path


def _run_path(out: AnyPath | None, loaded: LoadedPlan, plans: int, now_s: float) -> Path:
    """Return the file that `out` names; or, if it is a folder, a new name in it."""
    path = Path(out or ".")
    if os.path.isdir(path) or str(out).endswith(("/", "\\")) or (plans > 1 and not path.suffix):  # noqa: PTH112 (never raises)
        return fresh_path(path, loaded, now_s)
    if plans > 1:
        raise InputError(f"{path}: with several plans, --out names a folder")
    if path.name.lower().endswith(".results.h5"):
        raise InputError(f"{path}: names that end in .results.h5 are kept for results")
    if _valid(path).suffix.lower() not in RUN_SUFFIXES:
        raise InputError(f"{path}: a run file's name ends in .h5; for a folder, end it with /")
    return path


def _serials_for(plans: int, serial: str | Sequence[str] | None) -> Sequence[str | None]:
    given = serial if isinstance(serial, Sequence) and not isinstance(serial, str) else [serial]
    if len(given) not in (1, plans):
        advice = "`rangectl batch` runs one plan on many units"
        raise InputError(f"--serial: give it once, or once for each plan. {advice}")
    return list(given) * (plans // len(given))


def _asks(loaded: LoadedPlan) -> bool:
    config = loaded.plan.range if loaded.plan.live_sections() else None
    return config is not None and (config.simulation is None or config.simulation.mounts == "ask")


def _stays_mounted(before: LoadedPlan, then: LoadedPlan) -> bool:
    """Return whether a plan may begin with the antenna that the plan before it has left."""
    if (before.plan.live_sections()[-1], then.plan.live_sections()[0]) == ("calibration",) * 2:
        assert before.plan.calibration and then.plan.calibration
        return before.plan.calibration.standard == then.plan.calibration.standard
    return before.serial == then.serial != ""


def _not_run(path: Path, state: str, why: str, serial: str | None, operator: str | None) -> Summary:
    summary = Summary(path, state, why, serial=str(serial or ""), operator=operator or "")
    notify(command_in(path), summary)
    return summary


def run_all(
    plans: Sequence[AnyPath] | AnyPath,
    out: AnyPath | None = None,
    *,
    yes: bool = False,
    keep_going: bool = False,
    serial: str | Sequence[str] | None = None,
    operator: str | None = None,
    ask: Ask | None = None,
    progress: Report | None = None,
    clock: Clock | None = None,
) -> list[Summary]:
    """Check every plan, then run them in turn. There is one summary for each, however it ends.

    `ask` gets an instruction, and returns True once a person has carried it out. `serial` is
    one for all the plans, or a list with one for each.
    """
    paths = [Path(each) for each in ([plans] if isinstance(plans, str | os.PathLike) else plans)]
    serials, clock = _serials_for(len(paths), serial), clock or SystemClock()
    checked: list[LoadedPlan | str] = []
    filled, first = set[Path | None](), None
    for path, given in zip(paths, serials, strict=True):
        try:
            loaded = load_plan(path).for_unit(given, operator)
            files.require_new(run_path := _run_path(out, loaded, len(paths), clock.now()))
            library = (folder := loaded.plan.library()) and folder.resolve()
            prepared = prepare(loaded, clock.now(), latest_comes_later=library in filled)
            files.require_space(run_path, disk_bytes(prepared.run))
        except InputError as error:
            checked.append(str(error))
            continue
        # Only the first is kept, since the recorded sweeps of all might not fit in memory.
        first = first if checked else prepared
        checked.append(loaded)
        if "calibration" in loaded.plan.live_sections():
            filled.add(library)
    why_skipped = "another plan was refused" if any(isinstance(e, str) for e in checked) else ""
    summaries, last_live = [], None
    with Interrupts() as interrupts:
        context = CommandContext(clock, interrupts, Person(yes, ask), progress)
        for path, given, each in zip(paths, serials, checked, strict=True):
            if isinstance(each, str):
                summaries.append(_not_run(path, "refused", each, given, operator))
            elif why_skipped:
                summaries.append(_not_run(path, "skipped", why_skipped, each.serial, operator))
            else:
                if each.plan.live_sections():
                    if last_live and not _stays_mounted(last_live, each):
                        context.person.expect_new_mount()
                    last_live = each
                run_path = _run_path(out, each, len(paths), clock.now())
                summary, first = start(each, run_path, context, first), None
                summaries.append(summary)
                if _asks(each):  # The yes was for its first mount, even if it stopped before that.
                    context.person.use_yes()
                if context.halted or (summary.exit_status and not keep_going):
                    waits = summary.state == "waiting"
                    why_skipped = f"{path} {'waits for a person' if waits else 'did not end well'}"
    return summaries


def run(
    plan: AnyPath,
    out: AnyPath | None = None,
    *,
    yes: bool = False,
    serial: str | None = None,
    operator: str | None = None,
    ask: Ask | None = None,
    progress: Report | None = None,
    clock: Clock | None = None,
) -> Summary:
    """Acquire, reduce and summarize. Raise InputError if it is refused before anything moves."""
    summaries = run_all(
        plan,
        out,
        yes=yes,
        serial=serial,
        operator=operator,
        ask=ask,
        progress=progress,
        clock=clock,
    )
    return _unless_refused(summaries[0])


def resume(
    run: AnyPath,
    *,
    yes: bool = False,
    range_file: AnyPath | None = None,
    ask: Ask | None = None,
    progress: Report | None = None,
    clock: Clock | None = None,
) -> Summary:
    """Go on from the last stored position. `range_file` may bring new addresses or tolerances."""
    other = None if range_file is None else load_range(Path(range_file))[0]
    with Interrupts() as interrupts:
        context = CommandContext(clock or SystemClock(), interrupts, Person(yes, ask), progress)
        return _unless_refused(resume_run(Path(run), other, context))


def _unless_refused(summary: Summary) -> Summary:
    if summary.state == "refused":
        raise InputError(summary.reason)
    return summary
