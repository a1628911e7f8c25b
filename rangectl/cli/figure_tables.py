"""A pattern's figures, and a comparison, as text."""

import itertools
from collections.abc import Mapping

import numpy as np

import rangectl
from rangectl.analysis.figures.digest import Rows, by_frequency, digest, lacking
from rangectl.cli.terminal import say, show_table
from rangectl.model.frequencies import Frequencies
from rangectl.model.units import frequency_text

_SHOWN_FREQUENCIES = 5
_CHIEF = ("peak gain", "directivity", "beamwidth")


def _show(groups: Mapping[str, Rows]) -> None:
    """Print a column under each title, from a whole pattern's row and those of its cuts."""
    columns = {title: digest(rows) for title, rows in groups.items()}
    labels = dict.fromkeys(itertools.chain(*columns.values()))
    shown = (label for label in labels if any(each[label] for each in columns.values()))
    show_table([{"": n} | {title: c[n] or "-" for title, c in columns.items()} for n in shown])
    remarks = {title: lacking(rows) for title, rows in groups.items()}
    for text in dict.fromkeys(itertools.chain(*remarks.values())):
        own = [title for title, each in remarks.items() if text in each]
        where = f" ({', '.join(own)})" if len(own) < len(groups) else ""
        say(f"{text[0].upper()}{text[1:]}{where}.")


def show_figures(rows: Rows) -> None:
    """Print one antenna's figures at a few frequencies across its band."""
    groups = by_frequency(rows)
    every = Frequencies(np.array([each[0]["frequency_hz"] for each in groups], float))
    titles = [frequency_text(f) if f > 0 else f"pattern {n}" for n, f in enumerate(every.hz, 1)]
    _show({titles[at]: groups[at] for at in every.spread(_SHOWN_FREQUENCIES)})
    say("")


def pattern_text(rows: Rows) -> str:
    """Return one line with the chief figures of a pattern at mid-band, or nothing."""
    own = (groups := by_frequency(rows))[len(groups) // 2]
    parts = []
    for heading, text in digest(own).items():
        label, _, unit = heading.partition(", ")
        if text and label in _CHIEF:
            parts.append(f"{label} {text}{' ' * (unit != '°')}{unit}")
    if parts and own[0]["peak_theta_deg"]:
        parts.insert(0, f"peak at θ, φ {digest(own)['peak at θ, φ']}")
    return f"At {frequency_text(own[0]['frequency_hz'])}: {'; '.join(parts)}" if parts else ""


def show_metrics(rows: Rows) -> None:
    for (file, antenna), own in itertools.groupby(rows, lambda r: (r["file"], r["antenna"])):
        first = (listed := list(own))[0]
        marks = antenna, first["serial"], first["verdict"].upper(), "SIMULATED" * first["simulated"]
        rule = first["decision"] and f"decision rule {first['decision']}"
        others = (f"overruled {each}" for each in first["overruled"])
        say(f"{file}: {', '.join(filter(None, [*marks, rule, *others]))}", "bold")
        show_figures(listed)


def show_comparison(comparison: "rangectl.Comparison") -> None:
    say(f"A: {comparison.a}\nB: {comparison.b}")
    at, count = frequency_text(comparison.frequency_hz), len(comparison.frequencies)
    worst = f"The worst difference is {comparison.difference_db:.1f} dB of A's peak field"
    where = f"θ {comparison.theta_deg:g}°, φ {comparison.phi_deg:g}°, {at}"
    say(f"{worst}, at {where}.{' SIMULATED' * comparison.simulated}", "bold")
    band = f"{count:,} frequencies" if count > 1 else "one frequency"
    say(f"Compared in {comparison.directions:,} directions, at {band}.")
    for text in comparison.taken_out:
        say(f"Taken out: {text}")
    say(f"\nAt {at}:")
    _show({"A": comparison.figures["a"], "B": comparison.figures["b"]})
    for finding in comparison.findings:
        say(finding.line, "yellow")
    if comparison.report:
        say(f"Wrote {comparison.report}")
