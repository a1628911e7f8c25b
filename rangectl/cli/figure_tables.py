"""A pattern's figures, and a comparison, as text."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rangectl.cli.terminal import say, show_table
from rangectl.model.units import frequency_text

if TYPE_CHECKING:
    from rangectl.analysis.figures.digest import Rows
    from rangectl.commands.compare import Comparison

_SHOWN_FREQUENCIES = 5


def _frequency_text(row: dict[str, Any]) -> str:
    return frequency_text(row["frequency_hz"]) if row["frequency_hz"] else "not stated"


def _show(titles: Sequence[str], groups: Sequence["Rows"]) -> None:
    """A column for each group, which is a whole pattern's row and those of its cuts."""
    from rangectl.analysis.figures.digest import digest, lacking

    columns = [digest(each) for each in groups]
    lines = [[label, *(each[label] or "-" for each in columns)] for label in columns[0]]
    show_table(["", *titles], [each for each in lines if set(each[1:]) != {"-"}])
    remarks = [lacking(each) for each in groups]
    for text in dict.fromkeys(itertools.chain(*remarks)):
        own = [title for title, each in zip(titles, remarks, strict=True) if text in each]
        where = f" ({', '.join(own)})" if len(own) < len(titles) else ""
        say(f"{text[0].upper()}{text[1:]}{where}.")


def show_figures(rows: "Rows") -> None:
    """Of one antenna, at a few frequencies across its band."""
    from rangectl.analysis.figures.digest import by_frequency

    groups = by_frequency(rows)
    last, steps = len(groups) - 1, _SHOWN_FREQUENCIES - 1
    groups = [groups[at] for at in sorted({round(last * n / steps) for n in range(steps + 1)})]
    _show([_frequency_text(each[0]) for each in groups], groups)


def show_metrics(rows: "Rows") -> None:
    for (file, antenna), own in itertools.groupby(rows, lambda r: (r["file"], r["antenna"])):
        first = (listed := list(own))[0]
        marks = [
            antenna,
            first["serial"],
            first["verdict"].upper(),
            "SIMULATED" if first["simulated"] else "",
        ]
        say(f"{file}: {', '.join(filter(None, marks))}", "bold")
        show_figures(listed)
        say("")


def show_comparison(comparison: "Comparison") -> None:
    say(f"A: {comparison.a}\nB: {comparison.b}")
    where = f"θ {comparison.theta_deg:g}°, φ {comparison.phi_deg:g}°"
    at = frequency_text(comparison.frequency_hz) if comparison.frequency_hz else ""
    marks = " SIMULATED" if comparison.simulated else ""
    say(
        f"The worst difference is {comparison.difference_db:.1f} dB of A's peak field, at "
        f"{', '.join(filter(None, [where, at]))}.{marks}",
        "bold",
    )
    count = len(comparison.frequencies)
    band = f"{count:,} frequencies" if count > 1 else "one frequency"
    say(f"Compared in {comparison.directions:,} directions, at {band}.")
    for text in comparison.taken_out:
        say(f"Taken out: {text}")
    say(f"\nAt {at}:" if at else "")
    _show(["A", "B"], [comparison.figures["a"], comparison.figures["b"]])
    for note in comparison.notes:
        say(f"Note: {note}", "yellow")
    if comparison.report:
        say(f"Wrote {comparison.report}")
