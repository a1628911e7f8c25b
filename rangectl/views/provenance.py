"""Where a run's results come from: instruments, standard, calibration, settings and events."""

from collections.abc import Iterator

from rangectl.model.axes import ROLL
from rangectl.model.units import frequency_text
from rangectl.results.sentences import method_facts, number
from rangectl.storage.outcome import Outcome
from rangectl.storage.run import Event, Run
from rangectl.system.clock import duration_text, local_time
from rangectl.views.packing import Thinned
from rangectl.views.wording import copolar_names

Facts = Iterator[tuple[str, str | None]]
"""Each fact is a label with its words. A label that has none is left out."""

_MOST_EVENTS = 300
_SETUP_SHOWN = (
    *("parameter", "phase sign"),
    *("roll direction", "roll offset", "probe direction", "probe offset"),
)
_SERIOUS, _UNUSUAL = ("unsafe", "rejected", "stopped"), ("fault", "gap", "waiting")
_UNITS = {"axial_ratio": " dB", "ellipticity": "°", "tilt": "°", "gain": " dB"}


def _run(run: Run, outcome: Outcome) -> Facts:
    yield "File", run.name()
    yield "Plan", run.plan_path
    yield "Serial number", run.serial
    yield "Operator", run.operator
    yield "Identifier", run.run_id
    yield "Begun", local_time(run.created_s)
    if last_s := max(each.last_time_s() or 0 for each in run.stages.values()):
        after = f", after {duration_text(last_s - run.created_s)}" if last_s > run.created_s else ""
        yield "Last sweep", local_time(last_s) + after
    if new := outcome.judged_again:
        yield "Judged again", f"{new.time}, against {new.file}"
    yield "State", run.status.state
    yield "Computer", run.status.host
    yield "Software", ", ".join(f"{name} {version}" for name, version in run.versions.items())


def _instruments(run: Run) -> Facts:
    if not (run.plan.live_sections() and (config := run.plan.range)):
        yield "Source", "recorded sweeps; the instruments are not known"
        return
    yield "Range", "simulated" if config.simulation else "real"
    for name in ("receiver", "switch", "positioner"):
        if (link := getattr(config, name)) and link.model:
            yield name.capitalize(), " at ".join(filter(None, [link.model, link.resource]))
    for name, identity in run.identities.items():
        yield f"{name.capitalize()} identity", identity


def _calibration(run: Run, outcome: Outcome) -> Facts:
    if not (used := outcome.calibration):
        return
    yield "Verdict", used.verdict
    yield "Method", used.method
    yield "Taken", used.time
    yield "Reused from", used.source
    yield "Standard", used.standard and f"{used.standard} ({used.standard_origin})"
    # With another run's calibration, what this run's plan says of a standard does not apply.
    if used.source != run.calibration_source or not run.calibration:
        return
    if standard := run.calibration.standard:
        if not run.standard or run.standard.origin == used.standard_origin:
            stated = _amounts(standard, _UNITS | {"gain": " dBi"})
            yield "Stated as", ", ".join(filter(None, [stated, standard.sense]))
        yield "Its uncertainty", _amounts(standard.uncertainty, _UNITS, "±")
    stage = run.stages["calibration"]
    rolls_deg = stage.positions.values[stage.series_rows()[0], ROLL]
    yield "Orientations", ", ".join(map(stage.positions.axes[ROLL].text, rolls_deg))


def _amounts(section: object, units: dict[str, str], sign: str = "") -> str:
    """List those of a plan's keys that have a unit, and are given."""
    given = {key: value for key in units if (value := getattr(section, key, None)) is not None}
    return ", ".join(f"{k.replace('_', ' ')} {sign}{v:g}{units[k]}" for k, v in given.items())


def _settings(run: Run, outcome: Outcome) -> Facts:
    stage = run.stages.get("measurement") or next(iter(run.stages.values()))
    yield "Frequencies", str(stage.frequencies)
    if (sweep := run.plan.sweep) and run.plan.live_sections():
        yield "IF bandwidth", frequency_text(sweep.if_bandwidth) if sweep.if_bandwidth else None
        yield "Power", None if sweep.power is None else number(sweep.power, "dBm", 1)
        yield "Averages", str(sweep.averages)
        yield "Sweeps at a position", stage.ports
    yield "Probe", stage.probe.describe()
    yield from ((key.capitalize(), stage.setup.as_text().get(key)) for key in _SETUP_SHOWN)
    if (config := run.plan.measurement) and config.attenuation:
        yield "The antenna's pad", f"{config.attenuation:g} dB, added to its levels"
    yield from ({"Gate": "none"} | dict(method_facts(outcome))).items()
    if three := run.plan.three_antenna:
        yield "Three-antenna distance", f"{three.distance:g} m" if three.distance else "not given"
    if outcome.copolar is not None:
        yield "Co-polar", copolar_names(outcome.copolar)[0]
    if scan := run.stages.get("measurement"):
        yield "Stack", scan.positions.stack
        yield "Scan", scan.positions.spans_text(with_counts=True)


def tables(run: Run, outcome: Outcome) -> dict[str, dict[str, str]]:
    parts = {
        "Run": _run(run, outcome),
        "Instruments": _instruments(run),
        "Calibration and standard": _calibration(run, outcome),
        "Settings": _settings(run, outcome),
    }
    return {title: {label: text for label, text in facts if text} for title, facts in parts.items()}


def event_row(event: Event) -> dict[str, str]:
    tone = "fail" if event.kind in _SERIOUS else "open" if event.kind in _UNUSUAL else "plain"
    return {"time": local_time(event.time_s), "kind": event.kind, "text": event.text, "tone": tone}


def events(run: Run, thinned: Thinned) -> list[dict[str, str]]:
    """Return the events in order. A long log keeps the most serious, the first and the last."""
    every, count = run.events, len(run.events)
    ranked = sorted(range(count), key=lambda n: (every[n].kind not in _SERIOUS, min(n, count - n)))
    thinned.record("Events", _MOST_EVENTS, count, "(the most serious, the first and the last)")
    return [event_row(every[at]) for at in sorted(ranked[:_MOST_EVENTS])]
