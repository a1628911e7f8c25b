"""Where a run's results come from: instruments, standard, calibration, settings and events."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rangectl.model.axes import AXES
from rangectl.model.units import frequency_text
from rangectl.results.sentences import gate_text, motion_text, passes_text, transform_text
from rangectl.storage.outcome import Outcome
from rangectl.storage.run import Event, Run
from rangectl.system.clock import duration_text, local_time
from rangectl.views.wording import copolar_names, degrees, number

Facts = Iterator[tuple[str, str]]

_MOST_EVENTS = 300
_SETUP_SHOWN = (
    "parameter",
    "phase sign",
    "roll direction",
    "roll offset",
    "probe direction",
    "probe offset",
)
_TONES = {
    "unsafe": "fail",
    "rejected": "fail",
    "stopped": "fail",
    "fault": "open",
    "gap": "open",
    "waiting": "open",
}


def _run(run: Run, outcome: Outcome) -> Facts:
    yield "File", run.name()
    yield "Plan", run.plan_path
    yield "Serial number", run.serial
    yield "Operator", run.operator
    yield "Identifier", run.run_id
    yield "Begun", local_time(run.created_s)
    if times := [at for each in run.stages.values() if (at := each.last_time_s())]:
        last_s = max(times)
        after = f", after {duration_text(last_s - run.created_s)}" if last_s > run.created_s else ""
        yield "Last sweep", local_time(last_s) + after
    if new := outcome.judged_again:
        yield "Judged again", f"{new.time}, against {new.file}"
    yield "State", run.status.state
    yield "Computer", run.status.host
    yield "Software", ", ".join(f"{name} {version}" for name, version in run.versions.items())


def _instruments(run: Run) -> Facts:
    config = run.plan.range if run.plan.live_sections() else None
    if config is None:
        yield "Source", "recorded sweeps; the instruments are not known"
        return
    yield "Range", "simulated" if config.simulation else "real"
    for name in ("receiver", "switch", "positioner"):
        if (link := getattr(config, name)) and link.model:
            yield (
                name.capitalize(),
                f"{link.model} at {link.resource}" if link.resource else link.model,
            )
    for name, identity in run.identities.items():
        yield f"{name.capitalize()} identity", identity


def _calibration(run: Run, outcome: Outcome) -> Facts:
    if not (used := outcome.calibration):
        return
    yield "Verdict", used.verdict
    yield "Method", used.method
    yield "Taken", used.time or ""
    yield "Reused from", used.source or ""
    if used.standard:
        yield "Standard", f"{used.standard} ({used.standard_origin})"
    # With another run's calibration, what this run's plan says of a standard does not apply.
    if used.source != run.calibration_source or not run.calibration:
        return
    if standard := run.calibration.standard:
        stated = [
            f"axial ratio {standard.axial_ratio:g} dB" if standard.axial_ratio is not None else "",
            f"tilt {degrees(standard.tilt)}" if standard.tilt is not None else "",
            standard.sense or "",
            f"gain {standard.gain:g} dBi" if standard.gain is not None else "",
        ]
        if not run.standard or run.standard.origin == used.standard_origin:
            yield "Stated as", ", ".join(filter(None, stated))
        spreads = standard.uncertainty.model_dump(exclude_none=True).items()
        units = {"axial_ratio": " dB", "gain": " dB"}
        known = (f"{k.replace('_', ' ')} ±{v:g}{units.get(k, '°')}" for k, v in spreads)
        yield "Its uncertainty", ", ".join(known)
    stage = run.stages["calibration"]
    yield "Orientations", ", ".join(map(degrees, stage.commanded_deg[stage.series_rows()[0], 2]))


def _settings(run: Run, outcome: Outcome) -> Facts:
    stage = run.stages.get("measurement") or next(iter(run.stages.values()))
    yield "Frequencies", str(stage.frequencies)
    if (sweep := run.plan.sweep) and run.plan.live_sections():
        yield "IF bandwidth", frequency_text(sweep.if_bandwidth) if sweep.if_bandwidth else ""
        yield "Power", "" if sweep.power is None else number(sweep.power, 1, "dBm")
        yield "Averages", str(sweep.averages)
        yield "Sweeps at a position", stage.ports
    yield "Probe", stage.probe.describe()
    setup = stage.setup.as_text()
    for key in _SETUP_SHOWN:
        yield key.capitalize(), setup.get(key, "")
    if (config := run.plan.measurement) and config.attenuation:
        yield "The antenna's pad", f"{config.attenuation:g} dB, added to its levels"
    gate = outcome.gate
    yield "Time gate", gate_text(gate) if gate else "none"
    if three := run.plan.three_antenna:
        yield "Three-antenna distance", f"{three.distance:g} m" if three.distance else "not given"
    if outcome.copolar is not None:
        yield "Co-polar", copolar_names(outcome.copolar)[0]
    if outcome.motion:
        yield "In motion", motion_text(outcome.motion)
    if outcome.far_field:
        yield "Far field", transform_text(outcome.far_field)
    if outcome.passes:
        yield "Ports A and B", passes_text(outcome.passes)
    if scan := run.stages.get("measurement"):
        yield "Stack", run.plan.stack()
        for name, column in zip(AXES, scan.commanded_deg.T, strict=True):
            if len(angles := np.unique(column)) > 1:
                ends = f"{degrees(angles[0])} to {degrees(angles[-1])}"
                yield name.capitalize(), f"{len(angles):,} angles, {ends}"
            elif angles[0]:
                yield name.capitalize(), degrees(angles[0])


def tables(run: Run, outcome: Outcome) -> dict[str, list[tuple[str, str]]]:
    parts = {
        "Run": _run(run, outcome),
        "Instruments": _instruments(run),
        "Calibration and standard": _calibration(run, outcome),
        "Settings": _settings(run, outcome),
    }
    filled = {title: [each for each in rows if each[1]] for title, rows in parts.items()}
    return {title: rows for title, rows in filled.items() if rows}


def event_row(event: Event) -> dict[str, Any]:
    tone = _TONES.get(event.kind, "plain")
    return {"time": local_time(event.time_s), "kind": event.kind, "text": event.text, "tone": tone}


def events(run: Run, thinned: list[str]) -> list[dict[str, Any]]:
    """In order. Of a long log: the most serious, then those nearest to either end."""
    count = len(run.events)

    def rank(at: int) -> tuple[bool, int]:
        return _TONES.get(run.events[at].kind) != "fail", min(at, count - 1 - at)

    if count > _MOST_EVENTS:
        thinned.append(
            f"{_MOST_EVENTS} of {count:,} events are listed: the most serious, first and last."
        )
    return [
        event_row(run.events[at]) for at in sorted(sorted(range(count), key=rank)[:_MOST_EVENTS])
    ]
