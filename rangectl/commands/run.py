"""Running plans in turn, and resuming a run."""

import itertools
import logging
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from os import PathLike
from pathlib import Path

from rangectl.acquisition import acquire
from rangectl.acquisition.journal import Progress
from rangectl.acquisition.notify import command_in, notify
from rangectl.acquisition.person import Person
from rangectl.acquisition.prepare import Recorded, prepare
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

log = logging.getLogger(__name__)


def fresh_path(folder: Path, stem: str, serial: str, now_s: float) -> Path:
    """Only a serial number's letters, digits and hyphens go into a name. The file holds it all."""
    unit = re.sub(r"[^\w-]", "_", serial[:_SERIAL_IN_NAME])
    name = "-".join(filter(None, [stem, unit, f"{datetime.fromtimestamp(now_s):%Y%m%d-%H%M%S}"]))
    numbered = (folder / (f"{name}-{n}.h5" if n > 1 else f"{name}.h5") for n in itertools.count(1))
    return next(each for each in numbered if not os.path.lexists(each))


def _is_folder(out: AnyPath, plans: int) -> bool:
    """In a folder each run gets a name of its own."""
    bare = plans > 1 and not Path(out).suffix
    return bare or os.path.isdir(out) or str(out).endswith(("/", "\\"))  # noqa: PTH112 (never raises)


def _check_out(path: Path, plans: int) -> None:
    if plans > 1:
        raise InputError(f"{path}: with several plans, --out names a folder")
    if path.name.lower().endswith(".results.h5"):
        raise InputError(f"{path}: names that end in .results.h5 are kept for results")
    if path.suffix.lower() not in RUN_SUFFIXES:
        raise InputError(f"{path}: a run file's name ends in .h5; for a folder, end it with /")
    files.require_new(path)


def require_valid_names(run_path: Path) -> None:
    for each in (run_path, results_path(run_path)):
        files.require_valid_name(each)


def _serials_for(plans: int, serial: str | Sequence[str] | None) -> Sequence[str | None]:
    if isinstance(serial, str) or not isinstance(serial, Sequence):
        return [serial] * plans
    if len(serial) not in (1, plans):
        raise InputError(
            "--serial: give it once, or once for each plan. `rangectl batch` runs one plan on "
            "many units"
        )
    return list(serial) * (plans // len(serial))


def _warn_of_one_mount(checked: Sequence[LoadedPlan | str]) -> None:
    """Only the operator knows whether two plans are for one unit."""
    asking = [each for each in checked if isinstance(each, LoadedPlan) and _asks(each)]
    for before, then in itertools.pairwise(asking):
        first, second = before.plan.measurement, then.plan.measurement
        is_alike = first and second and first.aut.name == second.aut.name
        stays_mounted = second and is_alike and then.plan.live_sections() == ["measurement"]
        if stays_mounted and not (before.serial or then.serial):
            log.warning(
                "%s and %s name the same antenna, so it is taken to be one unit that stays "
                "mounted. For two units, give --serial once for each plan",
                *(each.document.path for each in (before, then)),
            )


def _check_all(
    paths: Sequence[Path],
    serials: Sequence[str | None],
    operator: str | None,
    named: Path | None,
    folder: Path,
    now_s: float,
) -> tuple[list[LoadedPlan | str], Recorded | None]:
    """Each plan, or what is wrong with it. Also the first's recorded sweeps: those of all the
    plans together might not fit in memory."""
    first = None
    checked: list[LoadedPlan | str] = []
    filled: set[Path | None] = set()
    for path, serial in zip(paths, serials, strict=True):
        try:
            if named:
                require_valid_names(named)
                _check_out(named, len(paths))
            loaded = load_plan(path).for_unit(serial, operator)
            require_valid_names(named or fresh_path(folder, path.stem, loaded.serial, now_s))
            library = loaded.plan.library()
            library = library.resolve() if library else None
            prepared = prepare(loaded, now_s, latest_comes_later=library in filled)
        except InputError as error:
            checked.append(str(error))
            continue
        first = first if checked else prepared.recorded
        checked.append(loaded)
        if "calibration" in loaded.plan.live_sections():
            filled.add(library)
    return checked, first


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
    plans = [plans] if isinstance(plans, str | PathLike) else plans
    paths, clock = [Path(each) for each in plans], clock or SystemClock()
    named = None if out is None or _is_folder(out, len(paths)) else Path(out)
    folder = Path(out or ".")
    serials, summaries = _serials_for(len(paths), serial), []
    checked, recorded = _check_all(paths, serials, operator, named, folder, clock.now())
    _warn_of_one_mount(checked)
    skip_reason = (
        "another plan was refused" if any(isinstance(each, str) for each in checked) else ""
    )
    with Interrupts() as interrupts:
        context = acquire.CommandContext(clock, interrupts, Person(yes, ask), progress)
        for path, given, loaded in zip(paths, serials, checked, strict=True):
            if isinstance(loaded, str) or skip_reason:
                unit = loaded.serial if isinstance(loaded, LoadedPlan) else str(given or "")
                summary = Summary(
                    path, "skipped", skip_reason, serial=unit, operator=operator or ""
                )
                if isinstance(loaded, str):
                    summary = replace(summary, state="refused", reason=loaded)
                notify(command_in(path), summary)
            else:
                run_path = named or fresh_path(folder, path.stem, loaded.serial, clock.now())
                summary, recorded = acquire.start(loaded, run_path, context, recorded), None
                # The yes was for this plan's first mount, even if it stopped before asking.
                if _asks(loaded):
                    context.person.use_yes()
                if context.halted or (summary.exit_status and not keep_going):
                    waits = summary.state == "waiting"
                    skip_reason = f"{path} {'waits for a person' if waits else 'did not end well'}"
            summaries.append(summary)
    return summaries


def _asks(loaded: LoadedPlan) -> bool:
    config = loaded.plan.range if loaded.plan.live_sections() else None
    return config is not None and (config.simulation is None or config.simulation.mounts == "ask")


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
    """Acquire, reduce and summarize. Raises InputError if it is refused before anything moves."""
    (summary,) = run_all(
        [plan],
        out,
        yes=yes,
        serial=serial,
        operator=operator,
        ask=ask,
        progress=progress,
        clock=clock,
    )
    return _raise_if_refused(summary)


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
        context = acquire.CommandContext(
            clock or SystemClock(), interrupts, Person(yes, ask), progress
        )
        return _raise_if_refused(resume_run(Path(run), other, context))


def _raise_if_refused(summary: Summary) -> Summary:
    if summary.state == "refused":
        raise InputError(summary.reason)
    return summary
