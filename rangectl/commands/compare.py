"""`compare`: two patterns overlaid, and how far apart they are."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.analysis.comparison.overlay import Overlay
from rangectl.analysis.figures.figure_table import figure_rows
from rangectl.commands.load import OpenFile, chosen_frequencies, one_field, opened
from rangectl.commands.report import require_page_name, write_page
from rangectl.formats.patterns.marks import is_partial
from rangectl.model.arrays import Indices
from rangectl.model.direction_grid import UnsuitableScan
from rangectl.model.field import Field
from rangectl.model.figures import FigureRows
from rangectl.model.findings import Finding
from rangectl.model.frequency_choice import Wanted
from rangectl.storage.findings import plain
from rangectl.system.errors import InputError
from rangectl.system.files import AnyPath
from rangectl.views.comparison import comparison_content


@dataclass(frozen=True)
class Comparison:
    a: str
    b: str
    difference_db: float
    """This is the worst vector difference over A's peak field, at the worst frequency."""
    frequency_hz: float | None
    theta_deg: float
    phi_deg: float
    """These three say where the worst difference is."""
    directions: int
    turn_deg: float | None
    """B was turned by this about boresight, from x toward y. It is None unless it was fitted."""
    shift_m: tuple[float, ...] | None
    """B was shifted by this along x, y and z, after the turn."""
    taken_out: tuple[str, ...]
    notes: tuple[str, ...]
    """These are the words of the findings."""
    findings: tuple[Finding, ...]
    frequencies: tuple[dict[str, Any], ...]
    """Each frequency has its difference, and the phase and the level that B was given."""
    figures: dict[str, list[dict[str, Any]]]
    """The keys `a` and `b` have each pattern's rows of `metrics`, at the worst frequency."""
    simulated: bool
    """Either of the two is simulated."""
    marks: dict[str, dict[str, Any]]
    """The keys `a` and `b` say what each pattern is: simulated, partial, and so on."""
    report: Path | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as `--json` prints it."""
        report = self.report and str(self.report.absolute())
        findings = [each.to_dict() for each in self.findings]
        return {"exit_status": 0, **plain(asdict(self) | {"findings": findings}), "report": report}


def _at(file: OpenFile, frequency: Wanted) -> Field:
    field, chosen = chosen_frequencies(file, one_field(file), frequency)
    return field if len(chosen) == len(field.frequency_hz) else field.loaded(chosen)


def _marks(field: Field) -> dict[str, Any]:
    return {
        "simulated": field.simulated,
        "partial": is_partial(field),
        "assumed": [*map(str, field.assumed)],
        "overruled": [*field.overruled],
        "emptied_by": [*field.emptied_by],
    }


def figures_at(field: Field, frequencies: Indices) -> FigureRows:
    return list(figure_rows(field, frequencies, all_cuts=False))


def compare(
    a: AnyPath | Field,
    b: AnyPath | Field,
    out: AnyPath | None = None,
    *,
    frequency: Wanted = None,
    fit_shift: bool = False,
    fit_turn: bool = False,
) -> Comparison:
    """Lay B on A, on common directions and frequencies. `out` is an HTML page that shows them.

    A constant phase is taken out at each frequency, and a level too if they are not on one scale.
    """
    path = None if out is None else require_page_name(out)
    with opened(a, path) as first, opened(b, path) as second:
        names = first.name, second.name
        both = [_at(each, frequency) for each in (first, second)]
        try:
            overlay = Overlay(*both, shifts=fit_shift, turns=fit_turn)
            if not (differences := list(overlay.differences())):
                raise UnsuitableScan("they have no results in common that can be used")
        except UnsuitableScan as error:
            raise InputError(f"{names[0]} and {names[1]} cannot be compared: {error}") from None
        worst = max(differences, key=lambda each: each.difference_db)
        findings = tuple(overlay.findings())
        chosen = (each[[worst.pair]] for each in (overlay.of_a, overlay.of_b))
        rows = (figures_at(f, at)[0] for f, at in zip(both, chosen, strict=True))
        marks = dict(zip("ab", map(_marks, both), strict=True))
        found = Comparison(
            *names,
            worst.difference_db,
            None if np.isnan(worst.frequency_hz) else worst.frequency_hz,
            worst.theta_deg,
            worst.phi_deg,
            directions=len(overlay.pairing.own),
            turn_deg=overlay.turn_deg if fit_turn else None,
            shift_m=tuple(overlay.shift_m.tolist()) if fit_shift else None,
            taken_out=tuple(overlay.taken_out(differences)),
            notes=tuple(map(str, findings)),
            findings=findings,
            frequencies=tuple(plain(each.to_dict()) for each in differences),
            figures={
                name: [row.to_dict() | marks[name] for row in own]
                for name, own in zip("ab", rows, strict=True)
            },
            marks=marks,
            simulated=any(each.simulated for each in both),
        )
        if path is None:
            return found
        shown = comparison_content(
            overlay, differences, names, found.taken_out, findings, figures_at
        )
    return replace(found, report=write_page(shown, path))
