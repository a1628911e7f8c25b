"""A pattern's figures, and a comparison, as text."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rangectl.cli.terminal import say, show_table
from rangectl.parsing.units import frequency_text

if TYPE_CHECKING:
    from rangectl.jobs.compare import Comparison

Rows = Sequence[dict[str, Any]]
_SHOWN_FREQUENCIES = 5


def _frequency_text(row: dict[str, Any]) -> str:
    return frequency_text(row["frequency_hz"]) if row["frequency_hz"] else "not stated"


def _by_frequency(rows: Rows) -> list[Rows]:
    starts = [at for at, row in enumerate(rows) if not row["cut"]]
    return [rows[first:end] for first, end in itertools.pairwise([*starts, len(rows)])]


def _show(titles: Sequence[str], groups: Sequence[Rows]) -> None:
    """A column for each group, which is a whole pattern's row and those of its cuts."""
    from rangectl.pattern.metrics.digest import digest, lacking

    columns = [digest(each) for each in groups]
    lines = [[label, *(each[label] or "-" for each in columns)] for label in columns[0]]
    show_table(["", *titles], [each for each in lines if set(each[1:]) != {"-"}])
    remarks = [lacking(each) for each in groups]
    for text in dict.fromkeys(itertools.chain(*remarks)):
        own = [title for title, each in zip(titles, remarks, strict=True) if text in each]
        where = f" ({', '.join(own)})" if len(own) < len(titles) else ""
        say(f"{text[0].upper()}{text[1:]}{where}.")


def show_figures(rows: Rows) -> None:
    """Of one antenna, at a few frequencies across its band."""
    groups = _by_frequency(rows)
    last, steps = len(groups) - 1, _SHOWN_FREQUENCIES - 1
    groups = [groups[at] for at in sorted({round(last * n / steps) for n in range(steps + 1)})]
    _show([_frequency_text(each[0]) for each in groups], groups)


def show_metrics(rows: Rows) -> None:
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


def show_comparison(found: "Comparison") -> None:
    say(f"A: {found.a}\nB: {found.b}")
    where = f"θ {found.theta_deg:g}°, φ {found.phi_deg:g}°"
    at = frequency_text(found.frequency_hz) if found.frequency_hz else ""
    marks = " SIMULATED" if found.simulated else ""
    say(
        f"The worst difference is {found.difference_db:.1f} dB of A's peak field, at "
        f"{', '.join(filter(None, [where, at]))}.{marks}",
        "bold",
    )
    count = len(found.frequencies)
    band = f"{count:,} frequencies" if count > 1 else "one frequency"
    say(f"Compared in {found.directions:,} directions, at {band}.")
    for text in found.taken_out:
        say(f"Taken out: {text}")
    say(f"\nAt {at}:" if at else "")
    _show(["A", "B"], [found.figures["a"], found.figures["b"]])
    for note in found.notes:
        say(f"Note: {note}", "yellow")
    if found.report:
        say(f"Wrote {found.report}")
