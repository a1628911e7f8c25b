"""The plan reference and the published schema say what the program takes."""

import json
import re

import pytest
import yaml
from jsonschema import Draft202012Validator

import rangectl
from rangectl.plan.plan import load_plan, load_range
from rangectl.plan.schema import schema_text
from tests.plans import CASES, PLAN, ROOT, changed

PAGE = (ROOT / "docs" / "plans.md").read_text("utf-8")
BLOCKS = {name: text for text, name in re.findall(r"```yaml\n(# (\w+\.yaml).*?)```", PAGE, re.S)}
PUBLISHED = json.loads((ROOT / "docs" / "plan.schema.json").read_text("utf-8"))
FILES = sorted(
    [*ROOT.glob("configs/**/*.yaml"), *ROOT.glob("sim/ranges/*.yaml"), *CASES.glob("*/plan.yaml")]
)


def keys_of(schema, node, above=""):
    """Each dotted key, and its own schema. `*` stands for the name of an axis."""
    if "$ref" in node:
        node = schema["$defs"][node["$ref"].split("/")[-1]]
    for each in [*node.get("anyOf", []), *filter(None, [node.get("items")])]:
        yield from keys_of(schema, each, above)
    if isinstance(node.get("additionalProperties"), dict):
        yield from keys_of(schema, node["additionalProperties"], f"{above}*.")
    for key, each in node.get("properties", {}).items():
        yield above + key, each
        yield from keys_of(schema, each, f"{above}{key}.")


def documented():
    """The keys in the tables' first columns, each under the keys that its heading names."""
    for line in PAGE.splitlines():
        if line.startswith("##"):
            sections = [f"{each}." for each in re.findall("`(.*?)`", line)] or [""]
        elif line.startswith("|"):
            keys = re.findall("`(.*?)`", line.split("|")[1])
            yield from (section + key for section in sections for key in keys)


def test_the_reference_has_every_key_and_no_other():
    schema = json.loads(schema_text())
    keys = dict(keys_of(schema, schema))
    covered = {
        written: set(filter(re.compile(re.escape(written).replace(r"\*", "[^.]+")).fullmatch, keys))
        for written in documented()
    }
    assert "range.simulation.axes.*.backlash" in keys
    assert sorted(set(keys).difference(*covered.values())) == []
    assert [written for written, found in covered.items() if not found] == []


def test_the_examples_in_the_reference_load(tmp_path):
    assert len(BLOCKS) == PAGE.count("```yaml")
    for name, text in BLOCKS.items():
        (tmp_path / name).write_text(text, "utf-8")
    for name, text in BLOCKS.items():
        content = yaml.safe_load(text)
        assert problems(content) == []
        if "receiver" in content:
            load_range(tmp_path / name)
        elif "range" in content:
            assert rangectl.check(tmp_path / name).duration_s > 0
        else:
            load_plan(tmp_path / name)


def outline(schema):
    """Without the details that differ between versions of pydantic."""
    return {
        key: (each.get("default"), each.get("description"), each.get("enum"))
        for key, each in keys_of(schema, schema)
    }


def test_the_published_schema_is_current():
    Draft202012Validator.check_schema(PUBLISHED)
    assert outline(PUBLISHED) == outline(json.loads(schema_text())), (
        "run `rangectl init` in an empty folder, and copy its plan.schema.json to docs"
    )


def test_the_schema_describes_a_key_with_its_docstring_also_where_it_is_inherited():
    keys = outline(json.loads(schema_text()))
    assert "VISA address" in keys["range.receiver.resource"][1]
    assert "full sphere" in keys["measurement.scan.sphere"][1]


def problems(content):
    if isinstance(content, list):
        content = {"measurement": {"aut": {"name": "feed"}, "limits": content}}
    plan = {"range": content} if "receiver" in content else content
    return [each.message for each in Draft202012Validator(PUBLISHED).iter_errors(plan)]


def test_the_schema_accepts_every_example():
    found = {path: problems(yaml.safe_load(path.read_text("utf-8"))) for path in FILES}
    assert {path: each for path, each in found.items() if each} == {}


@pytest.mark.parametrize(
    "change",
    [
        {"gate": False, "uncertainty": False, "calibration.accept.drift": "off"},
        {"measurement.scan": {"azimuth": 10, "elevation": "5 deg", "roll": [0, "90°"]}},
        {"range.receiver.parameter": {"a": "A/R1", "b": "B/R1"}, "range.switch": None},
        {"notify": ["tell-me", "--retries", 3]},
        {"measurement.limits": "mask.yaml"},
        {
            "measurement.limits": [
                "mask.yaml",
                {"gain": {"max": {"theta": [[1, "29 dBi"], [9, 4]]}}},
            ]
        },
    ],
)
def test_the_schema_accepts_the_short_forms(change):
    assert problems(changed(PLAN, change)) == []


@pytest.mark.parametrize(
    "key",
    [
        "mesurement",
        "sweep.ponits",
        "measurement.scan.roll.setp",
        "range.positioner.axes.roll.tolerence",
        "range.positioner.axes.azimut.limits",
        "range.simulation.probe.gian",
    ],
)
def test_the_schema_rejects_a_misspelt_key(key):
    assert problems(PLAN) == []
    assert problems(changed(PLAN, {key: [1, 2]}))
