"""CSV results, Touchstone sweeps, and the choice of frequencies."""

import csv
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
import skrf

import rangectl
from rangectl.formats.exports import raw_sweeps
from rangectl.formats.exports.results_csv import write_csv
from rangectl.formats.numbers import lines, number_cells
from rangectl.formats.standards.standard_table import read_standard_table
from rangectl.model.axes import Axis
from rangectl.model.frequencies import Frequencies
from rangectl.model.frequency_choice import choose
from rangectl.storage.runfile import open_run
from tests.plans import (
    CASES,
    FEED,
    HORN,
    NOISY,
    THREE_ANTENNAS,
    against_truth,
    assert_right,
    columns,
    command,
    error_db,
    jones_of,
    run_plan,
    told,
)

SCAN = {"measurement.scan": {"azimuth": [0, 20.5], "roll": [0, -90]}}
AXIS_HZ = np.linspace(14e9, 16e9, 11)


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def exported(run, **options):
    return rows_of(rangectl.export(run, run.with_suffix(".csv"), **options)[0])


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    changes = {"sweep.stop": 16000000012.5, "sweep.order": "ABBA"}
    return run_plan(tmp_path_factory.mktemp("scan"), SCAN, NOISY, changes).run


@pytest.fixture
def partial(run, tmp_path):
    path = shutil.copy(run, tmp_path / "partial.h5")
    with h5py.File(path, "r+") as file:
        file["measurement/done"][3:] = 0
    return path


def test_csv_has_the_published_columns_and_a_row_for_each_position_and_frequency(run):
    rows = exported(run)
    assert ",".join(rows[0]).startswith(
        "antenna,azimuth_deg,elevation_deg,roll_deg,frequency_hz,"
        "axial_ratio_db,tilt_deg,sense,gain_dbi,"
    )
    places = [tuple(row.values())[:4] for row in rows[::11]]
    angles = [("0", "0"), ("20.5", "0"), ("20.5", "-90"), ("0", "-90")]
    assert places == [("feed", azimuth, "0", roll) for azimuth, roll in angles]
    assert {(row["sense"], row["simulated"], row["partial"]) for row in rows} == {
        ("right", "true", "false")
    }
    ellipse = ([float(row[key]) for row in rows] for key in ("axial_ratio_db", "tilt_deg"))
    assert error_db(jones_of(*ellipse, 1), against_truth(run).truth.reshape(-1, 2)).max() < -35


def test_csv_keeps_seven_digits_and_all_of_a_frequency(run):
    rows, stored = exported(run), columns(run)
    assert [float(row["frequency_hz"]) for row in rows[:11]] == list(stored.frequency_hz)
    for name, values in vars(stored).items():
        if values.dtype == np.float32:
            assert [float(row[name]) for row in rows] == pytest.approx(values.ravel(), rel=1e-7)


def test_numbers_are_written_as_printf_writes_them():
    random = np.random.default_rng(1)
    values = random.normal(size=20_000) * 10.0 ** random.integers(-7, 6, 20_000)
    edges = [1, 10, 100, 0.1, 1e-4, 0.99999999999, 998.999999, 999.9999999, -1e-300, 12.5, np.inf]
    values = np.concatenate([values.astype(np.float32), edges, np.negative(edges)])
    written = lines([number_cells(values)], ",").decode().split()
    assert written == [f"{each:.8g}" for each in values]
    assert lines([number_cells([np.nan]), number_cells([-0.0])], ",") == b",0\n"


def test_an_unmeasured_position_is_empty_and_the_run_marked(partial, caplog):
    done = command("export", partial, "--out", partial.with_suffix(".csv"))
    assert (done.status, "partial-run" in told(caplog)) == (0, True)
    rows = rows_of(partial.with_suffix(".csv"))
    assert {row["partial"] for row in rows} == {"true"}
    assert all(row["gain_dbi"] for row in rows[:33])
    filled = {name for row in rows[33:] for name, cell in list(row.items())[5:] if cell}
    assert filled == {"flags", "simulated", "partial"}
    assert {row["flags"] for row in rows[33:]} == {"not_measured"}


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("@sum(a1)", "'@sum(a1)"),
        ('-45°, "nan"', '\'-45°, "nan"'),
        ("a;=b;c", "a;'=b;c"),
        ("'+1", "''+1"),
    ],
)
def test_a_name_never_becomes_a_formula(tmp_path, name, cell):
    antennas = {"range.simulation.antennas": [HORN, FEED | {"name": name}]}
    run = run_plan(tmp_path, antennas, {"measurement.aut.name": name}).run
    assert {row["antenna"] for row in exported(run)} == {cell}
    assert len(read_standard_table(run.with_suffix(".csv"), name).frequency_hz) == 11
    assert rows_of(rangectl.export(run, tmp_path / "raw.s1p")[-1])[-1]["antenna"] == cell


def test_a_three_antenna_csv_serves_as_a_standard(tmp_path):
    three = {
        "three_antenna": THREE_ANTENNAS | {"distance": 3, "through": True},
        "calibration": None,
    }
    rows = exported(run_plan(tmp_path, three, {"measurement": None}, name="three").run)
    assert [row["antenna"] for row in rows[::11]] == ["horn", "second", "third"]
    standard = {"calibration.standard": {"name": "horn", "file": "three.csv"}}
    assert_right(run_plan(tmp_path, standard).run)


@pytest.mark.parametrize(
    ("wanted", "chosen"),
    [
        (None, list(range(11))),
        ([], list(range(11))),
        (15e9, [5]),
        ("14,2 GHz", [1]),
        (["16GHz", "14000 MHz", "16e9"], [0, 10]),
        ("14GHz,15GHz", [0, 5]),
        ("15.5GHz:20GHz", [8, 9, 10]),
        (AXIS_HZ[2:4].astype(np.float32), [2, 3]),
    ],
)
def test_frequencies_are_chosen_singly_or_by_band(wanted, chosen, caplog):
    assert list(choose(Frequencies(AXIS_HZ), wanted)) == chosen
    assert not caplog.records


def test_a_frequency_between_points_gives_the_nearest_and_says_so(caplog):
    assert list(choose(Frequencies(AXIS_HZ), "15.05GHz")) == [5]
    assert "15 GHz" in told(caplog)["nearest-frequency"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["a.csv", "--frequency", "15"], "needs a unit"),
        (["a.cut", "--frequency", "14:15GHz"], "needs a unit"),
        (["a.s2p", "--frequency", "17GHz"], "outside the run's 11 points"),
        (["a.csv", "--frequency", "14.05GHz:14.1GHz"], "none of the run's"),
        (["a.ffd", "--frequency", "15 dB"], "not a unit for a frequency"),
        (["a.xlsx"], "one of .csv, .cut, .ffd, .s1p, .s2p"),
        (["a.html"], "rangectl report"),
    ],
)
def test_a_bad_option_is_refused_and_nothing_written(run, tmp_path, words, message):
    refused = command("export", run, "--out", tmp_path / words[0], *words[1:])
    assert (refused.status, message in refused.err) == (2, True)
    assert not list(tmp_path.iterdir())


def test_the_command_takes_several_frequencies(run, tmp_path):
    out = tmp_path / "new" / "A.CSV"
    command("export", run, "--out", out, "--frequency", "14GHz", "--frequency", "15.8GHz:16GHz")
    assert rows_of(out) == [row for n, row in enumerate(exported(run)) if n % 11 in (0, 9, 10)]


@pytest.mark.parametrize(("suffix", "port"), [(".s1p", 0), (".s2p", 1)])
def test_scikit_rf_reads_every_raw_sweep_exactly(run, tmp_path, suffix, port):
    written = rangectl.export(run, tmp_path / f"raw{suffix}", frequency="14.4GHz:16.1GHz")
    assert sorted(written) == sorted((tmp_path / "raw").iterdir())
    index = rows_of(tmp_path / "raw" / "index.csv")
    assert [row["file"] for row in index[12:16]] == [
        f"measurement_0_{label}{suffix}" for label in ("a1", "b1", "b2", "a2")
    ]
    with h5py.File(run) as file:
        for number, row in enumerate(index):
            stage, network = file[row["stage"]], skrf.Network(tmp_path / "raw" / row["file"])
            position = int(row["position"])
            assert np.array_equal(network.s[:, port, 0], stage["sweeps"][position, number % 4, 2:])
            assert np.array_equal(network.f, stage["frequency_hz"][2:])
            assert float(row["roll_deg"]) == stage["commanded_deg"][position, 2]
            assert "SIMULATED" in network.comments
    assert len(index) == 28


def test_recorded_sweeps_come_back_out_as_they_went_in(tmp_path):
    run = rangectl.run(CASES / "three-antenna" / "plan.yaml", tmp_path / "three.h5").run
    row = rows_of(rangectl.export(run, tmp_path / "raw.s2p")[-1])[3]
    assert (row["antenna"], row["roll_deg"], row["time_utc"]) == ("horn to third", "90", "")
    original = skrf.Network(CASES / "three-antenna" / "horn_third_roll90.s2p")
    assert skrf.Network(tmp_path / "raw" / row["file"]).s21 == original.s21


def test_an_unmeasured_position_has_no_touchstone_file(partial, tmp_path):
    written = rangectl.export(partial, tmp_path / "raw.s1p")
    assert len(written) == 25
    assert all("PARTIAL RUN" in each.read_text() for each in written[:-1])
    assert {(row["file"], row["measured"]) for row in rows_of(written[-1])[-4:]} == {("", "false")}


def test_a_linear_axis_gets_its_columns_in_both_exports(run, tmp_path):
    def with_x(positions):
        x_m = 0.25 * np.arange(len(positions))
        return replace(positions, values=np.c_[positions.values, x_m], axes=(*positions.axes, x))

    x, field = Axis("x", "m"), rangectl.load(run)
    scan = replace(field, positions=with_x(field.positions))
    write_csv([field, scan], np.array([0]), tmp_path / "both.csv", partial=False)
    x_m = [row["x_m"] for row in rows_of(tmp_path / "both.csv")]
    assert x_m == ["0"] * 5 + ["0.25", "0.5", "0.75"]
    with open_run(run) as stored:
        stage = stored.stages["measurement"]
        read = {x: np.full((len(stage), len(stage.channels)), 0.251)}
        stored.stages["measurement"] = replace(
            stage, positions=with_x(stage.positions), further_read_back=read
        )
        *_, last, index = raw_sweeps.write_sweeps(
            stored, None, np.array([0]), tmp_path / "raw", ".s1p"
        )
    ends = [(row["x_m"], row["x_read_m"]) for row in rows_of(index)]
    assert (ends[0], ends[-1]) == (("", ""), ("0.75", "0.251"))
    assert "roll -90 deg, x 0.75 m" in last.read_text()


def test_a_folder_in_use_is_left_alone(run, tmp_path):
    (tmp_path / "raw").mkdir()
    assert command("export", run, "--out", tmp_path / "raw.s2p").out.startswith("Wrote 28 sweeps")
    with pytest.raises(rangectl.InputError, match="already exists"):
        rangectl.export(run, tmp_path / "raw.s1p")
    assert len(list((tmp_path / "raw").iterdir())) == 29


def test_an_interrupted_export_leaves_nothing(run, tmp_path, monkeypatch):
    def interrupt(_, name, position):
        if (name, position) == ("measurement", 2):
            raise KeyboardInterrupt
        return "feed"

    monkeypatch.setattr(raw_sweeps, "_antenna", interrupt)
    with pytest.raises(KeyboardInterrupt):
        rangectl.export(run, tmp_path / "raw.s2p")
    assert not list(tmp_path.iterdir())
