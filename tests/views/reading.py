"""A report's text and numbers, read from its file or in a browser."""

import base64
import html
import json
import re

import numpy as np

NO_NUMBER = r"\b(NaN|nan|undefined|null|None|inf|Infinity)\b"
_SWAP = """([markup, text, leftOut]) => {
    document.querySelectorAll(".plot").forEach((each) => Plotly.purge(each));
    figures.clear();
    for (const key in view) view[key] = null;
    $("content").outerHTML = markup;
    const data = JSON.parse(text, unpack);
    if (leftOut.includes("calibration")) data.calibration = null;
    if (leftOut.includes("figure charts") && data.aut?.metrics) data.aut.metrics.charts = [];
    show(data);
}"""


def _unpacked(value):
    if "packed" not in value:
        return value
    raw = base64.b64decode(value["base64"])
    if value["packed"] != "hundredths":
        return np.frombuffer(raw, "<" + value["packed"])
    whole = np.frombuffer(raw, "<i2")
    return np.where(whole == -32768, np.nan, whole / 100)


def figures_text(path):
    return re.search(r'id="figures"[^>]*>(.*?)</script>', path.read_text("utf-8"), re.S)[1]


def figures(path):
    return json.loads(figures_text(path), object_hook=_unpacked)


def body(path):
    return re.search(r"<main.*</main>", path.read_text("utf-8").partition("<script")[0], re.S)[0]


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def verdict(markup):
    return words(re.search(r'id="verdict".*?<strong>(.*?)</strong>', markup)[1])


def tiles(markup):
    """Each key figure's value and remark, by its label."""
    pattern = r'class="label">(.*?)</span>\s*<strong[^>]*>(.*?)</strong>\s*<small>(.*?)</small>'
    return {words(a): (words(b), words(c)) for a, b, c in re.findall(pattern, markup)}


def leading_number(text):
    return float(re.match(r"-?[\d.]+", text.replace("−", "-"))[0])


def show(page, report, *, afresh=False, left_out=()):
    """Loading Plotly takes longer than drawing, so a loaded report is given the next's content."""
    if afresh or not page.url.startswith("file:"):
        page.goto(report.as_uri())
    else:
        page.evaluate(_SWAP, [body(report), figures_text(report), list(left_out)])


def traces(page, figure):
    found = page.evaluate("(id) => document.getElementById(id).lastChild.data", figure)
    return {each.get("name"): each for each in found}
