"""The manual's examples work as printed, and so do the plans in configs/."""

import io
import re
import shlex
import shutil
import sys

import pytest

import rangectl
from rangectl.commands.setups import STARTERS
from tests.cli.test_tables import assert_fits_one_screen
from tests.plans import ROOT, against_truth, command, stored

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
WALKED = [
    "first-measurement",
    "hand-turned",
    "probes",
    "scans",
    "motion",
    "hardware",
    "metrology",
    "chamber",
    "overnight",
    "limits",
    "batch",
    "figures",
    "patterns",
    "near-field",
    "python",
]
STARTED_BY_A_PAGE = {
    "first-measurement": ("dual-polarized", "first.h5"),
    "hand-turned": ("hand-turned", "patch.h5"),
    "probes": ("motor-turned", "turned.h5"),
    "batch": ("batch", "feeds/plan-001-*[0-9].h5"),
}
WITHOUT_GAIN = {"no-standard"}
WITHOUT_POLARIZATION = {"gain-substitution", "three-antenna-gain"}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def carry_out(line):
    expected = re.search(r"# exit (\d)$", line)
    program, *words = shlex.split(line, comments=True)
    assert program == "rangectl"
    ended = command(*words)
    assert ended.status == (int(expected[1]) if expected else 0), f"{line}\n{ended.out}{ended.err}"


def assert_finds_its_antennas(summary, setup):
    antennas = {each.name: each for each in stored(summary.run).plan.range.simulation.antennas}
    rows = summary.findings["key_results"]
    assert rows
    for row in rows:
        true = antennas[row["antenna"]]
        gain_dbi = None if setup in WITHOUT_GAIN else true.gain
        assert row.get("gain_dbi") == pytest.approx(gain_dbi, abs=0.1)
        ratio_db = None if setup in WITHOUT_POLARIZATION else true.axial_ratio
        assert row.get("axial_ratio_db") == pytest.approx(ratio_db, abs=0.35)
        assert row["sense"] == (None if setup in WITHOUT_POLARIZATION else true.sense)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Work in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", WALKED)
def test_a_page_can_be_followed_in_an_empty_folder(name, folder, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("001\n002\n003\n"))
    steps = 0
    for language, text in blocks(DOCS / f"{name}.md"):
        if language == "yaml" and (named := re.match(r"# (\S+\.yaml)\n", text)):
            (folder / named[1]).write_text(text, "utf-8")
        elif language == "sh":
            for line in text.splitlines():
                carry_out(line)
        elif language == "python":
            exec(text, {})
        steps += language in ("sh", "python")
    assert steps
    if name in STARTED_BY_A_PAGE:
        setup, run = STARTED_BY_A_PAGE[name]
        assert_finds_its_antennas(rangectl.status(*folder.glob(run)), setup)


def test_the_schedulers_commands_run(folder):
    rangectl.init(setup="overnight")
    recipes = (DOCS / "overnight.md").read_text("utf-8").partition("## Scheduling")[2]
    lines = re.findall(r'rangectl run [^"<\n]*', recipes)
    assert len(lines) == 4
    assert re.search(r'^schtasks .* <NUL"$', recipes, re.MULTILINE)
    walked = [text for language, text in blocks(DOCS / "overnight.md") if language == "sh"]
    for line in sorted(set(map(str.strip, lines)) - set("".join(walked).splitlines())):
        carry_out(line)


@pytest.mark.parametrize(("name", "worst_db"), [("sphere", -45), ("three-antenna", -50)])
def test_an_example_plan_finds_its_antenna(name, worst_db, folder):
    rangectl.check(plan := ROOT / "configs" / f"{name}.yaml")
    # A coarser sphere has the same steps in a seventh of the time.
    text = plan.read_text("utf-8").replace("sphere: 10 deg", "sphere: 30 deg")
    (folder / plan.name).write_text(text.replace("every: 100", "every: 20"), "utf-8")
    summary = rangectl.run(plan.name)
    assert summary.exit_status == 0
    errors = against_truth(summary.run)
    in_beam = (abs(errors.truth) ** 2).sum(-1) > 5
    assert errors.polarization_db[in_beam].max() < worst_db


@pytest.mark.parametrize("setup", sorted(set(STARTERS) - {"recorded"}))
def test_each_starter_fits_one_screen_and_finds_its_antenna(setup, folder):
    assert command("init", "--setup", setup).status == 0
    assert_fits_one_screen(command("run", "night.yaml" if setup == "overnight" else "plan.yaml"))
    if setup != "overnight":
        assert_finds_its_antennas(rangectl.status(*folder.glob("plan-*[0-9].h5")), setup)


def test_the_starter_for_recorded_sweeps_runs_once_the_files_are_there(folder):
    assert [each.name for each in rangectl.init(setup="recorded")] == [
        "plan.yaml",
        "plan.schema.json",
    ]
    assert "horizontal.s2p: no such file" in command("check", "plan.yaml").err
    for name, port in (("horizontal", "a"), ("vertical", "b")):
        shutil.copy(ROOT / f"tests/data/setups/no-standard/cp_{port}.s2p", f"{name}.s2p")
    assert rangectl.run("plan.yaml").findings["key_results"][0]["sense"] == "right"


def test_init_lists_the_other_starters_and_names_a_misspelt_one(folder):
    assert "did you mean 'hand-turned'" in command("init", "--setup", "handturn").err
    assert not any(folder.iterdir())
    assert "three-antenna-gain" in command("init").out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_every_public_name_is_documented():
    page = (DOCS / "python.md").read_text("utf-8")
    assert [name for name in rangectl.__all__ if not re.search(rf"`{name}[`(]", page)] == []
    assert all(callable(getattr(rangectl, name)) for name in rangectl.__all__)
