"""Plans as people write them, and what they are told when one is wrong."""

import pytest

from rangectl import InputError
from rangectl.model import units
from rangectl.plan.plan import load_plan, load_range
from rangectl.system.text import MAX_YAML_BYTES
from tests.plans import CASES, ROOT, command

PLAN = """\
range: simulated
sweep:
  start: 14 GHz
  stop: 16 GHz
  points: 501
  power: -5 dBm
calibration:
  standard: {name: horn, axial_ratio: 38 dB, tilt: 0.7 deg, sense: left}
  orientations: [0, 45, 90]
measurement:
  aut: {name: feed}
  scan:
    azimuth: {start: -60, stop: 60, step: 5}
    roll: [0, 90]
"""
EXAMPLES = [
    *(
        each
        for each in sorted(ROOT.glob("configs/**/*.yaml"))
        if each.stem not in ("range", "mask")
    ),
    *sorted(CASES.glob("*/plan.yaml")),
]


def write(tmp_path, content, name="plan.yaml"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def load(tmp_path, content):
    return load_plan(write(tmp_path, content)).plan


def refusal(tmp_path, content):
    with pytest.raises(InputError) as refused:
        load(tmp_path, content)
    return str(refused.value).replace(str(tmp_path / "plan.yaml"), "plan.yaml")


@pytest.mark.parametrize(
    ("text", "dimension", "value"),
    [
        *((each, units.FREQUENCY, 14e9) for each in ("14 GHz", "14e9", "14ghz", "1.4E+10 Hz")),
        *((each, units.FREQUENCY, 14e9) for each in ("14 000 MHz", "14_000_000_000", "14.000 GHz")),
        *(
            (each, units.FREQUENCY, 14.2e9)
            for each in ("14,2 GHz", "14.200.000.000", "14.2\xa0GHz")
        ),
        *((each, units.ANGLE, 45) for each in ("045", "45°", "45º", "+45.", "45 Degrees")),
        ("−0,125", units.ANGLE, -0.125),
        ("1.5 h", units.DURATION, 5400),
        ("20 µs", units.DURATION, 2e-5),
        ("10 ft", units.LENGTH, 3.048),
    ],
)
def test_a_quantity_is_read_as_it_is_meant(text, dimension, value):
    assert units.parse_quantity(text, dimension) == value


@pytest.mark.parametrize("text", ["14,000", "nan", "0x10", "1:30", "1.2.3", "--4", "", "4 5"])
def test_what_is_not_one_number_is_refused(text):
    with pytest.raises(ValueError, match=r"is not|could be"):
        units.parse_quantity(text, units.ANGLE)


@pytest.mark.parametrize(
    "content",
    [
        PLAN.replace("14 GHz", "14e9").replace("45, 90", "045, 090"),
        PLAN.encode("utf-8-sig"),
        PLAN.replace("\n", "\r\n").encode("utf-16"),
        f"\ufeff{PLAN}".encode("utf-16-le"),
        PLAN.replace("90]", "90°]").replace("-5", "–5").encode("cp1252"),
        PLAN.upper().replace("HORN", "horn").replace("FEED", "feed"),
        PLAN.replace("axial_ratio", "Axial Ratio").replace("left", "LHCP"),
        PLAN.replace("  ", "\xa0\xa0").replace("feed", "“feed”"),
        f"---\n{PLAN}uncertainty: on\ngate: off\n---\n",
        PLAN.replace("{start: -60, stop: 60,", "{<<: {start: -60, stop: 0}, stop: 60,"),
    ],
    ids=lambda _: "",
)
def test_every_way_of_saving_gives_the_same_plan(tmp_path, content, caplog):
    assert load(tmp_path, content) == load(tmp_path, PLAN)
    assert not caplog.records


def test_letters_in_a_code_page_are_read(tmp_path):
    assert (
        load(tmp_path, PLAN.replace("feed", "föhn").encode("cp1252")).measurement.aut.name == "föhn"
    )


def test_a_number_that_mixed_encodings_have_garbled_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"plan\.yaml:\d+: .*is not an angle"):
        load(tmp_path, PLAN.replace("-60", "−60").encode().replace(b"0.7 deg", b"0.7\xb0"))


@pytest.mark.parametrize(
    ("written", "meant"), [("06:00", "06:00"), ("6:30", "06:30"), ("12:15 AM", "00:15")]
)
def test_a_time_of_day_is_not_a_number_in_base_sixty(tmp_path, written, meant):
    plan = PLAN.replace(
        "measurement:", f"  repeat:\n    every: 1 h\n    until: {written}\nmeasurement:"
    )
    assert load(tmp_path, plan).calibration.repeat.until == meant


@pytest.mark.parametrize("name", ["no", "007", "1e3", "آنتن\u200cها"])
def test_a_name_stays_as_written(tmp_path, name):
    assert load(tmp_path, PLAN.replace("feed", name)).measurement.aut.name == name


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("points", "ponits", "5: sweep.ponits: unknown key; did you mean 'points'?"),
        ("tilt: 0.7", "tilt: 0,7", "8: calibration.standard.7_deg: unknown key; inside braces"),
        ("step: 5", "step:5", "13: measurement.scan.azimuth.step:5: unknown key; put a space"),
        ("power", "Start", "6: 'Start' is repeated; it was first given on line 3. Keep one"),
        ("16 GHz", "16 dBm", "4: sweep.stop: 'dBm' is not a unit for a frequency; write it like"),
        (
            "14 GHz",
            "14",
            "3: sweep.start: 14 is impossible: it must be from 1000 to 1e+13 Hz, such",
        ),
        ("14 GHz", "14,000 MHz", "3: sweep.start: '14,000' could be 14.000 or 14000"),
        ("16 GHz", "13 GHz", "4: sweep.stop: must be above start, 14 GHz"),
        ("501", "50.1", "5: sweep.points: 50.1 must be a whole number from 1 to 100,001"),
        ("38 dB", "-38 dB", "8: calibration.standard.axial_ratio: -38 dB is impossible"),
        (
            "left",
            "Lefft",
            "8: calibration.standard.sense: 'Lefft' is not known; did you mean 'left'",
        ),
        (", sense: left", "", "8: calibration.standard.sense: is missing; give right or left"),
        ("0, 45, 90", "0, 180", "9: calibration.orientations: the direct method needs 2 or more"),
        ("step: 5", "step: 7", "13: measurement.scan.azimuth.stop: steps of 7° do not land on 60°"),
        ("step: 5", "step: 0", "13: measurement.scan.azimuth.step: cannot be 0"),
        ("[0, 90]", "0,90", "14: measurement.scan.roll: '0,90' could be one angle or several"),
        ("[0, 90]", "\n      - 0\n      - up", "16: measurement.scan.roll.angles: 'up' is not an"),
        ("{name: feed}", "feed", "11: measurement.aut: needs keys and values, such as name"),
        ("  points", "\tpoints", "indent with spaces, not tabs"),
        ("feed", "fe\x1bed", "11: holds the control character"),
        ("simulated", "lab.yaml", "1: the range file"),
        ("simulated", "x" * 400, "1: the range file"),
        ("simulated", "~nobody-at-all/lab.yaml", "1: the range file"),
        ("simulated", '"ranges\\new.yaml"', "1: in double quotes a backslash starts an escape"),
        ("simulated", '"ranges\\old.yaml"', "put a Windows path in single quotes"),
        ("range: simulated\n", "", "6: calibration: is measured live, so the plan needs a range"),
        (PLAN, f"```yaml\n{PLAN}```\n", "take out the ``` lines"),
        (PLAN, "# nothing yet\n", "1: the file is empty"),
    ],
    ids=lambda _: "",
)
def test_a_mistake_gets_its_file_its_line_and_advice(tmp_path, old, new, message):
    found = refusal(tmp_path, PLAN.replace(old, new))
    assert found.startswith(f"plan.yaml:{message if message[0].isdigit() else ''}")
    assert message in found


def test_a_position_gives_its_coordinates_by_axis(tmp_path):
    plan = load(tmp_path, f"{PLAN}  reference: {{roll: 90, every: 5}}\n")
    assert plan.measurement.reference.coordinates() == {"azimuth": 0, "elevation": 0, "roll": 90}


def test_the_command_lists_every_mistake_and_exits_2(tmp_path):
    refused = command("check", write(tmp_path, PLAN.replace("501", "0").replace("aut:", "auto:")))
    assert refused.status == 2
    assert [each.split("plan.yaml:")[1][:3] for each in refused.err.splitlines()] == ["5: ", "11:"]


def test_a_range_file_is_found_by_a_windows_path_and_blamed_for_its_own_mistakes(tmp_path):
    (tmp_path / "Ranges").mkdir()
    text = (ROOT / "configs" / "overnight" / "range.yaml").read_text("utf-8")
    typed = text.replace("1A", "1a").replace('SOCKET"', 'SOCKET", parameter: s21')
    lab = write(tmp_path, typed.replace("keysight", "Keysight"), "Ranges/Lab.yaml")
    plan = PLAN.replace("simulated", r".\ranges\lab.YAML")
    found = load(tmp_path, plan).range
    assert found.calibrations.parent.samefile(lab.parent)
    assert (found.receiver.parameter, found.positioner.axes["roll"].channel) == (("S21",), "1A")
    assert load_range(tmp_path / "plan.yaml")[0] == found
    write(tmp_path, text.replace("[-180, 180]", "[180, -180]"), "Ranges/Lab.yaml")
    assert "lab.yaml:8: range.positioner.axes.roll.limits" in refusal(tmp_path, plan).lower()
    write(tmp_path, text.replace('"TCPIP::pna.example::5025::SOCKET"', ""), "Ranges/Lab.yaml")
    assert ":2: range.receiver.resource: has no value" in refusal(tmp_path, plan)


def chain(links, body):
    return "k0: &k0 [1]\n" + "".join(
        f"k{n + 1}: &k{n + 1} [{', '.join([f'*k{n}'] * body)}]\n" for n in range(links)
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAN.replace("step: 5", "step: 1e-9"), "more than the limit of 2,000,000 positions"),
        (PLAN.replace("step: 5", "step: 1e-320"), "more than the limit of 2,000,000 positions"),
        (
            PLAN.replace("step: 5", "step: 0.01").replace(
                "[0, 90]", "{start: 0, stop: 180, step: 1}"
            ),
            "2,172,181 positions is above the limit",
        ),
        (PLAN.replace("501", "1e12"), "from 1 to 100,001"),
        (PLAN.replace("501", "1" * 100_000 + "_"), "it is far too long"),
        ("a: " + "[" * 100_000, "nested deeper than the limit of 20 levels"),
        (chain(30, 1), "plan.yaml:20: nested deeper than the limit of 20 levels"),
        (chain(10, 9), "more values, with aliases expanded, than the limit of 500,000"),
        (chain(1, 1001), "more aliases than the limit of 1000"),
        ("a: &a [*a]", "the alias *a has no anchor before it"),
    ],
    ids=lambda _: "",
)
def test_what_is_beyond_the_limits_is_refused(tmp_path, content, message):
    assert message in refusal(tmp_path, content)


def test_a_huge_file_or_a_folder_is_refused(tmp_path):
    assert "larger than the limit of 8 MB" in refusal(tmp_path, b"#" * (MAX_YAML_BYTES + 1))
    with pytest.raises(InputError, match="is not a file"):
        load_plan(tmp_path)


def keys_in(value):
    if isinstance(value, dict):
        return {f"{key}.{each}" for key in value for each in ("", *keys_in(value[key]))}
    return set().union(*map(keys_in, value)) if isinstance(value, list | tuple) else set()


def test_every_example_loads_and_every_key_in_them_reads_back_the_same(tmp_path):
    tried = set()
    for path in EXAMPLES:
        plan = load_plan(path).plan
        if not (keys := keys_in(plan.model_dump(exclude_defaults=True))) <= tried:
            assert load(tmp_path, plan.model_dump_json()) == plan, path
            tried |= keys


def test_short_forms_and_infinity_survive_being_resolved(tmp_path):
    text = (
        PLAN.replace("38 dB", "inf").replace("left", "linear").replace("feed}", "feed, copolar: y}")
    )
    text = text.replace("measurement:", "  accept: {drift: off}\nmeasurement:")
    plan = load(tmp_path, f"{text}uncertainty: off\n")
    assert (plan.calibration.accept.drift, plan.uncertainty.enabled) == (None, False)
    assert load(tmp_path, plan.model_dump_json()) == plan
