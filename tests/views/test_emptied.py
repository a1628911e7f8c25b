"""Every output shows what is left empty with its reason, and names what is overruled."""

import csv
import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import h5py
import pytest

import rangectl
from rangectl.model.findings import EVERYTHING, GAIN, POLARIZATION, failure
from rangectl.results import reduce
from tests.plans import command, write_plan
from tests.views.reading import NO_NUMBER, body, show, tiles, traces, words

CODE = "dead-port"
PLAN = {
    "measurement.scan.azimuth": [-40, -20, 0, 20, 40],
    "measurement.limits": [{"gain": {"min": 5}, "region": {"cone": 0}}],
    "sweep.points": 3,
}


def outputs(tmp_path, monkeypatch, finding, *changes):
    """Run a plan in whose reduction this finding arises. Return each output's text by name."""
    monkeypatch.setattr(reduce, "_inputs", lambda *_: iter([finding]))
    monkeypatch.chdir(tmp_path)
    ran = command("run", write_plan(tmp_path, PLAN, *changes), "--out", "r.h5", "--junit", "j.xml")
    rangectl.metrics("r.h5", "metrics.csv")
    rangectl.metrics("r.h5", "units.csv", per_unit=True)
    for name in ("r.csv", "raw.s1p"):
        rangectl.export("r.h5", name)
    files = ("r.log", "j.xml", "metrics.csv", "units.csv", "r.csv", "raw/index.csv")
    with h5py.File("r.results.h5") as results:
        attributes = [results.attrs[key] for key in ("overruled", "emptied_by")]
    return {name: (tmp_path / name).read_text("utf-8") for name in files} | {
        "terminal": ran.out,
        "json": command("status", "r.h5", "--json").out,
        "attributes": " ".join(attributes),
        "xarray": str(rangectl.load("r.h5").to_xarray().attrs),
        "report": words(body(rangectl.write_report("r.h5"))),
        "batch report": words(body(rangectl.write_report(tmp_path))),
    }


@pytest.mark.parametrize(
    ("spoils", "empty"),
    [
        ([GAIN], {"Gain"}),
        ([POLARIZATION], {"Axial ratio", "Sense", "Tilt"}),
        (EVERYTHING, {"Gain", "Axial ratio", "Sense", "Tilt"}),
    ],
)
def test_what_is_empty_has_its_reason_everywhere(spoils, empty, tmp_path, monkeypatch, page):
    texts = outputs(tmp_path, monkeypatch, failure(CODE, "room", "it is off", *spoils))
    assert [name for name, text in texts.items() if CODE not in text] == []
    assert json.loads(texts["json"])["emptied_by"] == [CODE]
    row = re.search(rf"feed +15 GHz .*spoilt \({CODE}\)", texts["terminal"])[0]
    assert row.count("empty") == len(empty)
    shown = tiles(body(tmp_path / "r.html"))
    assert {label for label, tile in shown.items() if tile == ("empty", CODE)} == empty
    show(page, tmp_path / "r.html", left_out=["calibration", "figure charts"])
    assert not re.search(NO_NUMBER, page.inner_text("main"))
    assert (CODE in page.inner_html("#aut-figures-tilt")) == ("Tilt" in empty)
    assert ("limit 1" in traces(page, "aut-figures-gain")) == ("Gain" not in empty)


def test_only_the_rows_that_a_finding_empties_name_it(tmp_path, monkeypatch):
    finding = failure(CODE, "room", "it is off", GAIN)
    confined = replace(finding, bands_hz=((14e9, 14.5e9),))
    rows = csv.DictReader(outputs(tmp_path, monkeypatch, confined)["r.csv"].splitlines())
    found = {(float(e["frequency_hz"]), e["emptied_by"], bool(e["gain_dbi"])) for e in rows}
    assert found == {(14e9, CODE, False), (15e9, "", True), (16e9, "", True)}


def test_what_is_overruled_is_named_everywhere(tmp_path, monkeypatch):
    finding = failure(CODE, "room", "it is off", *EVERYTHING)
    texts = outputs(tmp_path, monkeypatch, finding, {"overrule": [CODE]})
    for name, text in texts.items():
        assert CODE in text and (name == "attributes" or "overruled" in text.lower()), name
    for name in ("terminal", "r.log", "json", "units.csv", "report", "batch report"):
        assert "guarded" in texts[name], name
    suite = ElementTree.fromstring(texts["j.xml"].encode())
    properties = {each.get("name"): each.get("value") for each in suite.iter("property")}
    assert [properties[k] for k in ("verdict", "decision", "overruled")] == [
        "pass",
        "guarded",
        CODE,
    ]
