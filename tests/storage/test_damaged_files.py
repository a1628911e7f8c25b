"""An HDF5 file that is damaged, foreign or too new gets a plain message from every command."""

import csv
import shutil

import h5py
import pytest

import rangectl
from tests.plans import CASES, FEED, command, run_plan, spawn, write_plan

SECTOR = 512


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return run_plan(tmp_path_factory.mktemp("sound"), {"measurement.scan.azimuth": [0, 10]}).run


def edited(change):
    def damage(path):
        with h5py.File(path, "r+") as file:
            change(file)

    return damage


def cut_to(fraction):
    return lambda path: path.write_bytes(path.read_bytes()[: int(path.stat().st_size * fraction)])


def zero_a_sector_of_text(path):
    content = bytearray(path.read_bytes())
    at = content.index(b"GCOL") + 16
    content[at : at + SECTOR] = bytes(SECTOR)
    path.write_bytes(content)


def foreign(path):
    with h5py.File(path, "w") as file:
        file["temperature"] = [20.5, 21]


def shorten_the_frequencies(file):
    kept = file["measurement/frequency_hz"][:-1]
    del file["measurement/frequency_hz"]
    file["measurement/frequency_hz"] = kept


DAMAGE = {
    "empty": (cut_to(0), "is not an HDF5 file"),
    "text": (lambda path: path.write_text("frequency,gain\n"), "is not an HDF5 file"),
    "half": (cut_to(0.5), "truncated file"),
    "nearly whole": (cut_to(0.999), "truncated file"),
    "foreign": (foreign, "is HDF5, but not a rangectl run file"),
    "newer": (edited(lambda file: file.attrs.modify("format_version", 4)), "upgrade rangectl"),
    "no version": (edited(lambda file: file.attrs.pop("format_version")), "is damaged"),
    "array lost": (edited(lambda file: file.pop("measurement/roll_deg", 0)), None),
    "sweeps lost": (edited(lambda file: file.pop("measurement/sweeps", 0)), "is damaged"),
    "array short": (edited(shorten_the_frequencies), "is damaged"),
    "plan cut": (edited(lambda file: file.attrs.modify("plan", '{"sweep": {')), "is damaged"),
}
FOR_RUNS = [name for name, (_, message) in DAMAGE.items() if message]
FOR_RESULTS = [name for name in DAMAGE if name not in ("sweeps lost", "plan cut")]


def readers(path, sound):
    """Every way in which a command comes to read a run file."""
    folder = path.parent
    using = write_plan(folder, {"calibration": {"use": path.name}}, name="using")
    standard = {"calibration.standard": {"name": "horn", "file": path.name}}
    return [
        *([name, path] for name in ("status", "reduce", "resume", "report")),
        ["watch", path, "--no-open"],
        *(["export", path, "--out", folder / f"out{end}"] for end in (".csv", ".cut", ".s2p")),
        ["reduce", sound, "--calibration", path],
        ["run", using, "--out", folder / "new.h5"],
        ["check", write_plan(folder, standard, name="standard")],
    ]


@pytest.mark.parametrize("name", FOR_RUNS)
def test_every_command_refuses_a_bad_run_in_one_line(sound, tmp_path, name):
    damage, message = DAMAGE[name]
    damage(path := shutil.copy(sound, tmp_path / "bad.h5"))
    before = path.read_bytes()
    for words in readers(path, sound):
        refused = command(*words)
        (line,) = refused.err.splitlines()
        assert (refused.status, f"{path}: " in line, message in line) == (2, True, True), words
    assert path.read_bytes() == before
    assert not [*tmp_path.glob("out*"), *tmp_path.glob("new.h5")]


def test_a_zeroed_sector_of_text_is_refused_and_does_not_hang(sound, tmp_path):
    zero_a_sector_of_text(path := shutil.copy(sound, tmp_path / "bad.h5"))
    with spawn("status", path) as child:
        try:
            _, said = child.communicate(timeout=120)
        finally:
            child.kill()
    assert (child.returncode, "bad.h5: is damaged" in said) == (2, True)


@pytest.mark.parametrize("name", FOR_RESULTS)
def test_bad_results_are_made_again(sound, tmp_path, name):
    run = shutil.copy(sound, tmp_path / "run.h5")
    DAMAGE[name][0](shutil.copy(sound.with_suffix(".results.h5"), tmp_path / "run.results.h5"))
    assert command("status", run).status == 0
    with rangectl.export(run, tmp_path / "out.csv")[0].open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), float(rows[0]["tilt_deg"])) == (22, pytest.approx(FEED["tilt"], abs=1e-3))


def test_the_results_in_place_of_the_run_get_advice(sound):
    refused = command("status", sound.with_suffix(".results.h5"))
    assert (refused.status, "give the run file beside it" in refused.err) == (2, True)


def test_a_bad_file_in_the_library_is_named_and_passed_over(tmp_path):
    library = {"range.calibrations": "library"}
    run_plan(tmp_path, library, {"measurement": None}, name="first")
    (filed,) = (tmp_path / "library").glob("*.h5")
    cut_to(0.5)(shutil.copy(filed, filed.with_name("later.h5")))
    listed = command("calibrations", tmp_path / "library")
    assert (listed.status, "later.h5: is damaged" in listed.err) == (0, True)
    assert run_plan(tmp_path, library, {"calibration": {"use": "latest"}}).exit_status == 0


def test_what_a_user_adds_to_a_run_is_no_damage(tmp_path):
    run = rangectl.run(CASES / "helix" / "plan.yaml", tmp_path / "run.h5").run
    with h5py.File(run, "r+") as file:
        file.attrs["operator"] = "Ada"
        file["measurement/temperature"] = [20.5, 21]
        file["notes/photo"] = [[1, 2], [3, 4]]
        file["notes/again"] = file["notes"]
        file["elsewhere"] = h5py.ExternalLink("gone.h5", "/data")
    assert rangectl.reduce(run).exit_status == 0
