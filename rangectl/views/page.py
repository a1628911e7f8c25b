"""Whole pages, with their styles and scripts inside them."""

import functools
import json
from importlib import resources
from typing import Any

import jinja2

from rangectl.views.packing import Json

_SCRIPTS = (
    "charts",
    "polarization",
    "band",
    "scan",
    "metrics",
    "solid",
    "comparison",
    "batch",
    "report",
)


@functools.cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("rangectl.views", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(values)


def _asset(name: str) -> str:
    return (resources.files("rangectl.views") / "assets" / name).read_text("utf-8")


def to_json(data: Json) -> str:
    """With no `<`, so that no name in it can end the script element that holds it."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _page(scripts: tuple[str, ...], **values: Any) -> str:
    from plotly.offline import get_plotlyjs

    own = "\n".join(_asset(f"{name}.js") for name in scripts)
    return render("page.html", style=_asset("report.css"), scripts=[get_plotlyjs(), own], **values)


def report_page(title: str, html: str, figures: Json) -> str:
    return _page(_SCRIPTS, live=False, title=title, html=html, figures=to_json(figures))


def live_page(title: str) -> str:
    """Empty until its script has asked the server for progress and figures."""
    return _page((*_SCRIPTS, "live"), live=True, title=title, html="", figures="null")
