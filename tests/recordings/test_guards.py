"""Recorded sweeps that cannot mean what the plan says, and sound ones that look like them."""

import json
import re

import numpy as np
import pytest

import rangectl
from rangectl.model.findings import EVERYTHING
from rangectl.plan.plan import load_plan
from rangectl.recordings.stages import recorded_stages
from tests.formats.saved import (
    FREQUENCY_HZ,
    HORN,
    PATH,
    doubts,
    plan_of,
    refusal,
    refused_for,
    save,
    touchstone,
)
from tests.plans import write_plan

FIELDS = {"h0a": 1, "h0b": 0.01j, "h90a": 0.012, "h90b": -0.9, "a": 0.5, "b": -0.4j}
CALIBRATION = [
    {"roll": 0, "a": "h0a.s2p", "b": "h0b.s2p"},
    {"roll": 90, "a": "h90a.s2p", "b": "h90b.s2p"},
]
REFLECTION = 0.2 * np.exp(-0.3j * np.arange(len(PATH)))
FILLER = np.full(len(PATH), 1e-10 * np.exp(0.25j * np.pi))
NOISE = np.random.default_rng(2).normal(size=(6, len(PATH), 2)) @ [1e-6, 1e-6j]


def plan_with(folder, write=touchstone, only=FIELDS, **keys):
    """`write` saves the sweeps that are named in `only`."""
    save(
        folder,
        {f"{n}.s2p": (write if n in only else touchstone)(PATH * z) for n, z in FIELDS.items()},
    )
    calibration = {"standard": HORN, "recorded": CALIBRATION}
    return plan_of(folder, [{"a": "a.s2p", "b": "b.s2p"}], calibration, **keys)


def found(plan):
    """The words of each finding about the recorded files, by its code."""
    stages = recorded_stages(load_plan(plan)).values()
    return {each.code: each.message for stage in stages for each in stage.findings}


@pytest.mark.parametrize(
    ("stated", "true", "advice"),
    [
        ("DB", "RI", "write RI there"),
        ("DB", "MA", "write MA there"),
        ("RI", "DB", "write DB there"),
        ("RI", "MA", "write MA there"),
        ("MA", "RI", "a magnitude is negative; check the format on the # line"),
        ("MA", "DB", "a magnitude is negative; check the format on the # line"),
        ("DB", "radians", "If they are radians"),
    ],
)
def test_numbers_in_another_format_are_refused(stated, true, advice, tmp_path):
    for only in (FIELDS, ["a", "b"]):
        plan = plan_with(tmp_path, lambda z: touchstone(z, form=stated, written_as=true), only)
        assert advice in refusal(plan)


def test_one_file_in_another_format_is_doubted(tmp_path):
    plan = plan_with(tmp_path, lambda z: touchstone(z, form="DB", written_as="RI"), ["b"])
    assert re.match("b.s2p: .* write RI", found(plan)["other-format"])


@pytest.mark.parametrize("form", ["RI", "MA", "DB"])
@pytest.mark.parametrize("scale", [1e-5, 1, 90, 1e3])
def test_sound_sweeps_at_any_level_get_no_note(form, scale, tmp_path):
    plan = plan_with(tmp_path, lambda z: touchstone(z * scale, s11=REFLECTION, form=form))
    assert found(plan) == {}


@pytest.mark.parametrize(
    ("write", "only", "cause"),
    [
        (lambda z: touchstone(FILLER, z), ["b"], "b.s2p:1: S21 is -200 dB .* `parameter: S12`"),
        (lambda z: touchstone(0 * z + 1, z), ["b"], "S21 is 0 dB .* `parameter: S12`"),
        (
            lambda z: touchstone(FILLER, s11=REFLECTION, s22=FILLER),
            ["b"],
            "S21 is -200 dB.* Save the transmission",
        ),
        (
            lambda z: touchstone(0 * z),
            ["a", "b"],
            "all zeros in a.s2p, b.s2p, so it was not meas",
        ),
        (lambda z: touchstone(0 * z + 1e-5, s22=1e-5), ["b"], "S21 is -100 dB .* not measured"),
        (
            lambda z: touchstone(REFLECTION + z / 100),
            FIELDS,
            "same at roll 0° and 90°.* a reflection",
        ),
        (lambda z: touchstone(0 * z), ["b"], "all zeros in b.s2p, so it was not measured"),
        (
            lambda z: touchstone(NOISE[0], z),
            ["a", "b"],
            "S12 is 7. dB above S21.* `parameter: S12`",
        ),
        (lambda z: touchstone(abs(z)), ["a", "b"], "no phase in a.s2p, b.s2p"),
        (lambda z: touchstone(20 * np.log10(abs(z)) + 0j), FIELDS, "look like dB and degrees"),
    ],
    ids=[
        "filler",
        "0 dB",
        "S11 alone",
        "both ports",
        "-100 dB",
        "reflection",
        "one port",
        "other way",
        "scalar",
        "dB and a zero",
    ],
)
def test_what_is_certain_is_refused_and_never_blames_the_switch(write, only, cause, tmp_path):
    message = refusal(plan_with(tmp_path, write, only))
    assert re.search(cause, message)
    assert "switch" not in message.replace(str(tmp_path), "")


@pytest.mark.parametrize(
    ("write", "only", "code", "file"),
    [
        (lambda z: touchstone(z / 30, z), FIELDS, "other-direction", "a.s2p"),
        (lambda z: touchstone(z / 1e3, z), ["b"], "other-direction", "b.s2p"),
        (lambda z: touchstone(1 / z.conj(), form="DB"), FIELDS, "levels-like-losses", "a.s2p"),
        (lambda z: touchstone(abs(z)), ["b"], "phase-zero", "b.s2p"),
        (lambda z: touchstone(REFLECTION + z / 100), ["a", "b"], "ports-like-reflection", "a.s2p"),
        (lambda z: touchstone(z).replace("# Hz", "# kHz"), FIELDS, "unusual-band", ""),
        (lambda z: touchstone(z) + "2.45e9 0 0 1 0 1 0 0 0\n", ["a"], "join-differs", "a.s2p"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_is_only_suspected_is_a_finding_that_names_its_file(write, only, code, file, tmp_path):
    plan = plan_with(tmp_path, write, only)
    assert found(plan)[code].startswith(file)
    assert code in doubts(plan)


@pytest.mark.parametrize(
    ("titles", "levels", "code"),
    [
        (("S21 (dBm)", "S21 (dB)"), (-40, -43), "absolute-levels"),
        (("S21 Mag", "S21 Mag"), (0.01, -43), "magnitude-unit-mixed"),
    ],
)
def test_a_standard_and_an_antenna_on_different_scales(titles, levels, code, tmp_path):
    for name, title, level in zip(("h.csv", "a.csv"), titles, levels, strict=True):
        save(tmp_path, {name: f"f,{title}\n2.4e9,{level}\n2.5e9,{level * 1.1}\n"})
    calibration = {"standard": HORN, "recorded": [{"roll": 0, "a": "h.csv"}]}
    assert [*found(plan_of(tmp_path, [{"a": "a.csv"}], calibration))] == [code]


def test_a_finding_about_the_standard_spoils_every_position(tmp_path):
    plan = plan_with(tmp_path, lambda z: touchstone(0 * z), ["h0b", "h90b"])
    (finding,) = recorded_stages(load_plan(plan))["calibration"].findings
    assert (finding.code, finding.spoils, finding.positions) == ("sweep-of-zeros", EVERYTHING, ())


def test_an_amplifier_that_runs_the_plans_way_is_sound(tmp_path):
    assert found(plan_with(tmp_path, lambda z: touchstone(z * 100, NOISE[0]))) == {}


def test_a_reflection_as_the_parameter_or_in_a_header_is_doubted(tmp_path):
    plan = plan_with(tmp_path, lambda z: touchstone(0 * z, s11=z), parameter="S11")
    assert "reflection-parameter" in found(plan)
    one_port = "! Measurement: S11\n# Hz S RI\n1e9 0.01 {}\n"
    save(tmp_path, {"a.s1p": one_port.format(0.01), "b.s1p": one_port.format(-0.02)})
    assert "reflection-saved" in found(plan_of(tmp_path, [{"a": "a.s1p", "b": "b.s1p"}]))


def test_normalized_sweeps_with_no_standard_are_only_doubted(tmp_path):
    save(
        tmp_path,
        {f"{n}.s2p": touchstone(1 + 1e3 * NOISE[at], form="DB") for at, n in enumerate("ab")},
    )
    assert "other-format" in found(plan_of(tmp_path, [{"a": "a.s2p", "b": "b.s2p"}]))


def test_a_flat_sweep_beside_a_noisy_other_direction_is_sound(tmp_path):
    assert found(plan_with(tmp_path, lambda z: touchstone(z / PATH / 100, NOISE[0]))) == {}


def test_three_antennas_that_read_the_same_at_each_roll_hold_reflections(tmp_path):
    recorded = []
    for at, (source, receive) in enumerate(["AB", "AC", "BC"]):
        for roll in (0, 90):
            save(
                tmp_path, {f"{at}_{roll}.s2p": touchstone(REFLECTION / (1 + at) + NOISE[roll % 4])}
            )
            recorded.append(
                {"source": source, "receive": receive, "roll": roll, "file": f"{at}_{roll}.s2p"}
            )
    antennas = [{"name": "A", "nominal_tilt": 0}, {"name": "B"}, {"name": "C"}]
    save(
        tmp_path,
        {"plan.yaml": json.dumps({"three_antenna": {"antennas": antennas, "recorded": recorded}})},
    )
    assert "They hold a reflection" in refusal(tmp_path / "plan.yaml")
    save(tmp_path, {"2_90.s2p": touchstone(0 * PATH)})
    assert "S21 is all zeros in 2_90.s2p, so it was not measured" in refusal(tmp_path / "plan.yaml")


def test_sweeps_that_are_computed_for_an_ideal_probe_get_no_note(tmp_path):
    rolls = range(-135, 181, 45)
    for roll in rolls:
        x, y = np.round([np.cos(np.radians(roll)), -np.sin(np.radians(roll))], 9)
        save(
            tmp_path,
            {f"h{roll}_a.s2p": touchstone(PATH * x), f"h{roll}_b.s2p": touchstone(PATH * y)},
        )
    save(tmp_path, {"a.s2p": touchstone(PATH), "b.s2p": touchstone(0 * PATH, 0.1, 0.1, 0.1)})
    calibration = {"standard": HORN, "recorded": "h{roll}_{port}.s2p"}
    entries = [{"a": "a.s2p", "b": "b.s2p"}]
    assert found(plan_of(tmp_path, entries, calibration)) == {}
    assert found(plan_of(tmp_path, entries))["sweep-of-zeros"].startswith("b.s2p: ")


def test_a_high_level_is_a_reflection_only_with_another_delay(tmp_path):
    plan_with(tmp_path)
    plan = plan_of(
        tmp_path, [{"a": "a.s1p", "b": "b.s1p"}], {"standard": HORN, "recorded": CALIBRATION}
    )
    save(tmp_path, {"a.s1p": one_port(30 * PATH), "b.s1p": one_port(20j * PATH)})
    assert found(plan) == {}
    save(tmp_path, {"a.s1p": one_port(REFLECTION)})
    assert found(plan)["level-like-reflection"].startswith("a.s1p: ")


def test_a_refusal_carries_the_doubt_that_may_be_its_cause(tmp_path):
    plan = plan_with(tmp_path, lambda z: touchstone(0 * z), ["h0b", "h90b"])
    assert re.search(r"dead port.*\n.*h0b.s2p, h90b.s2p: S21 is all", refusal(plan))


def test_a_table_with_no_phase_gives_gain_alone_unless_it_is_gated(tmp_path):
    save(
        tmp_path,
        {
            "h.csv": "f,S21 (dB)\n2.4e9,-40\n2.5e9,-41\n",
            "a.csv": "f,S21 (dB)\n2.4e9,-43\n2.5e9,-45\n",
        },
    )
    calibration = {"standard": HORN, "recorded": [{"roll": 0, "a": "h.csv"}]}
    summary = rangectl.run(plan_of(tmp_path, [{"a": "a.csv"}], calibration), tmp_path / "run.h5")
    assert [each["gain_dbi"] for each in summary.findings["key_results"]] == pytest.approx([7, 6])
    gated = plan_of(tmp_path, [{"a": "a.csv"}], calibration, gate={"span": "20 ns"})
    assert "a gate needs phase" in refusal(gated)
    assert "a.csv:1: there is no phase column" in refusal(
        plan_of(tmp_path, [{"a": "a.csv", "b": "h.csv"}])
    )


def gain_plan(folder, horn, antenna, suffix="s2p", **keys):
    save(folder, {f"h.{suffix}": horn, f"a.{suffix}": antenna})
    calibration = {"standard": HORN, "recorded": [{"roll": 0, "a": f"h.{suffix}"}]}
    return plan_of(folder, [{"a": f"a.{suffix}"}], calibration, {"gain_only": True}, **keys)


def test_a_reflection_gives_no_gain(tmp_path):
    """The case reflection-as-gain."""
    horn, antenna = touchstone(PATH, s11=REFLECTION / 3), touchstone(PATH / 2, s11=REFLECTION)
    plan = gain_plan(tmp_path, horn, antenna, parameter="S11")
    assert refused_for(plan) == {"reflection-parameter"}
    assert doubts(gain_plan(tmp_path, horn, antenna)) == set()
    unnamed = one_port(REFLECTION / 3), one_port(REFLECTION)
    assert doubts(gain_plan(tmp_path, *unnamed, "s1p", parameter="S11")) == {"reflection-parameter"}


def test_one_file_in_another_format_gives_no_gain(tmp_path):
    """The case format-misread."""
    misread = touchstone(PATH / 2, form="DB", written_as="MA")
    assert refused_for(gain_plan(tmp_path, touchstone(PATH), misread)) == {"other-format"}


@pytest.mark.parametrize(
    ("horn", "antenna", "codes"),
    [
        ("DB\n2.4e9 -40 10", "DB\n2.4e9 0.005 144", {"other-format"}),
        ("DB\n2.4e9 -0.008 0.006", "DB\n2.4e9 -46 144", {"other-format"}),
        ("DB\n2.4e9 -40 10", "RI\n2.4e9 -46 144", {"other-format"}),
        ("DB\n2.4e9 0 0", "DB\n2.4e9 -46 144", set()),
        ("RI\n2.4e9 -120 900", "RI\n2.4e9 -46 144", set()),
    ],
)
def test_so_at_one_frequency(horn, antenna, codes, tmp_path):
    plan = gain_plan(tmp_path, f"# Hz S {horn}\n", f"# Hz S {antenna}\n", "s1p")
    assert doubts(plan) - {"level-like-reflection"} == codes


def one_port(values, head=""):
    rows = zip(FREQUENCY_HZ.tolist(), values.tolist(), strict=True)
    return f"{head}# Hz S RI\n" + "".join(f"{f} {z.real} {z.imag}\n" for f, z in rows)


@pytest.mark.parametrize(("scale", "codes"), [(1, set()), (10, {"reflection-in-header"})])
def test_a_program_that_writes_s11_over_a_weak_trace_does_so_over_any(scale, codes, tmp_path):
    horn, antenna = (one_port(each, "! freq ReS11 ImS11\n") for each in (8 * PATH, scale * PATH))
    assert doubts(gain_plan(tmp_path, horn, antenna, "s1p")) == codes


def test_a_strong_trace_that_lacks_the_ranges_delay_is_a_reflection(tmp_path):
    match = one_port(0.2 * np.exp(-2j * np.pi * FREQUENCY_HZ * 1e-9))
    normalized = one_port(np.exp(-2j * np.pi * FREQUENCY_HZ * 1e-12))
    for pair in ((match, one_port(8 * PATH)), (one_port(8 * PATH), match)):
        assert doubts(gain_plan(tmp_path, *pair, "s1p")) == {"level-like-reflection"}
    assert doubts(gain_plan(tmp_path, normalized, one_port(50 * PATH), "s1p")) == set()


@pytest.mark.parametrize(("cable_s", "is_empty"), [(0, False), (3e-9, True)])
def test_ports_that_differ_in_delay_need_a_calibration(cable_s, is_empty, tmp_path):
    """A patch with two detuned modes is circular at mid-band, and turns the phase either side."""
    detuned = np.linspace(-3, 3, len(PATH)) * (not cable_s)
    a, b = (PATH / (1 + 1j * (detuned + each)) for each in (-1, 1))
    b = b * np.exp(-2j * np.pi * FREQUENCY_HZ * cable_s)
    save(tmp_path, {"a.s1p": one_port(a), "b.s1p": one_port(b)})
    rangectl.run(plan_of(tmp_path, [{"a": "a.s1p", "b": "b.s1p"}]), tmp_path / "run.h5")
    found = rangectl.load(tmp_path / "run.h5")
    assert ("ports-uncalibrated" in found.emptied_by) == is_empty
    expected = pytest.approx(np.nan if is_empty else 0, abs=1e-3, nan_ok=True)
    assert found.read("axial_ratio_db")[0, 4] == expected


@pytest.mark.parametrize("axis", ["z", "x"])
def test_a_computed_dipole_keeps_its_figures_though_it_has_perfect_nulls(axis, tmp_path):
    angles_deg = np.mgrid[0:361:30, 0:181:15].reshape(2, -1)
    phi, theta = np.radians(angles_deg)
    fields = {"z": (np.sin(theta), 0 * phi), "x": (np.cos(theta) * np.cos(phi), -np.sin(phi))}
    rows = np.c_[angles_deg.T, 0.01 * 0.15**0.5 * np.transpose(fields[axis])].tolist()
    lines = (f"2e9,{p},{t},a,0,{a}\n2e9,{p},{t},b,0,{b}\n" for p, t, a, b in rows)
    save(tmp_path, {"all.csv": "f,phi,theta,port,re,im\n" + "".join(lines)})
    assert doubts(plan_of(tmp_path, "all.csv")) == set()
    horn = {"h0_a": 0.01, "h0_b": 0, "h90_a": 0, "h90_b": -0.01}
    save(tmp_path, {f"{name}.s1p": f"# Hz S RI\n2e9 0 {z}\n" for name, z in horn.items()})
    plan = plan_of(tmp_path, "all.csv", {"standard": HORN, "recorded": "h{roll}_{port}.s1p"})
    whole = rangectl.metrics(rangectl.run(plan, tmp_path / "run.h5").run)[0]
    assert [whole["peak_gain_dbi"], whole["directivity_dbi"]] == pytest.approx([1.76] * 2, abs=0.01)


def test_a_header_that_names_another_parameter_than_the_plan_is_doubted(tmp_path):
    horn, antenna = one_port(PATH), one_port(PATH / 2, "! Measurement: S31\n")
    assert doubts(gain_plan(tmp_path, horn, antenna, "s1p")) == set()
    assert doubts(gain_plan(tmp_path, horn, antenna, "s1p", parameter="S21")) == {"title-differs"}


def test_a_strong_linear_antenna_at_45_degrees_is_no_reflection(tmp_path):
    plan = plan_with(tmp_path, lambda _: touchstone(10 * PATH), ["a", "b"])
    assert doubts(plan) == doubts(plan_of(tmp_path, [{"a": "a.s2p", "b": "b.s2p"}])) == set()


def test_gains_are_not_calibrated_again_by_an_earlier_run(tmp_path):
    save(tmp_path, {"a.csv": "f,Gain (dBi)\n2.4e9,7\n2.5e9,8\n"})
    entries, alone = [{"a": "a.csv"}], {"gain_only": True}
    assert doubts(plan_of(tmp_path, entries, {"use": "cal.h5"}, alone)) == {"absolute-levels"}
    assert doubts(plan_of(tmp_path, entries, "none", alone)) == set()


def test_a_live_range_measures_no_reflection_either(tmp_path):
    plan = write_plan(tmp_path, {"range.receiver.parameter": "s11"})
    assert refused_for(plan) == {"reflection-parameter"}
