"""What all pages share: their layout, and the styles and scripts inside them."""

import functools
import json
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any, NamedTuple

import jinja2

from rangectl.model.assumptions import Assumption
from rangectl.model.findings import Finding, binding_codes, overruled_codes
from rangectl.model.flags import DOUBTFUL, Flag
from rangectl.model.frequencies import Frequencies
from rangectl.storage.hdf import CONVENTIONS
from rangectl.views.packing import Json, gap_ends, numbered
from rangectl.views.wording import with_minus_signs

_SCRIPTS = ("charts", "polarization", "band", "scan", "solid", "comparison", "batch", "report")


@dataclass(frozen=True)
class Content:
    """A report or the live view shows this content: its text as HTML, and its charts' data."""

    title: str
    html: str
    figures: Json


class Headline(NamedTuple):
    tone: str
    """It is `pass`, `fail`, `open` or `plain`."""
    word: str
    detail: str


@functools.cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("rangectl.views", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["signs"] = with_minus_signs
    return templates


def render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(values)


def slider(every: Frequencies, shown_hz: Sequence[float], first: int | None = None) -> Json:
    """Return the data of the slider. It starts at mid-band, or at the `first` of `every`."""
    axis = Frequencies(numbered(every))
    return {
        "frequency_hz": shown_hz,
        "first_hz": float(axis.hz[axis.mid_band if first is None else first]),
        "gaps_hz": gap_ends(axis.hz, axis.gaps),
        "numbered": not every.are_stated,
    }


def assemble(
    template: str,
    figures: Json,
    *,
    assumed: Sequence[Assumption],
    simulated: bool,
    partial: bool = False,
    findings: Sequence[Finding] = (),
    **values: Any,
) -> Content:
    """Fill a template that extends layout.html, which lists the `values` that all pages have."""
    figures = figures | {
        "flags": {str(each.name).replace("_", " "): int(each) for each in Flag},
        "doubtful": int(DOUBTFUL | Flag.ports_alike),
        "simulated": simulated,
        "partial": partial,
        "overruled": overruled_codes(findings),
        "emptied_by": binding_codes(findings),
        "assumed": list(dict.fromkeys(each.label for each in assumed)),
    }
    html = render(template, figures=figures, conventions=CONVENTIONS, **values)
    title = " · ".join(filter(None, [values["title"], values.get("file_name")]))
    return Content(title, html, figures)


def to_json(data: Json) -> str:
    """Return JSON with no `<`, so that no name in it can end the script element that holds it."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _page(scripts: tuple[str, ...], **values: Any) -> str:
    from plotly.offline import get_plotlyjs

    folder = resources.files("rangectl.views") / "assets"
    style = (folder / "report.css").read_text("utf-8")
    own = ((folder / f"{name}.js").read_text("utf-8") for name in scripts)
    return render("page.html", style=style, scripts=[get_plotlyjs(), "\n".join(own)], **values)


def report_page(title: str, html: str, figures: Json) -> str:
    return _page(_SCRIPTS, live=False, title=title, html=html, figures=to_json(figures))


def live_page(title: str) -> str:
    """Return a page that is empty until its script has asked the server for progress and data."""
    return _page((*_SCRIPTS, "live"), live=True, title=title, html="", figures="null")
