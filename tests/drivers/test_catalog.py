"""Ranges, sweeps and model files that are refused with nothing connected."""

import pytest

from rangectl.drivers.catalog import load_models, receiver_model, sweep_for, switch_model
from rangectl.plan.range import Range
from rangectl.plan.sweep import Sweep
from rangectl.system.errors import InputError
from tests.drivers.benches import RANGE, positioner, receiver, refuse, switch


def load(**sections):
    return load_models(Range.model_validate(RANGE | sections), refuse)


def two_models_at_one_address():
    config = positioner("mi-4190")
    config["axes"]["azimuth"] |= {"model": "newport-esp301", "resource": config["resource"]}
    return config


@pytest.mark.parametrize(
    ("sections", "complaint"),
    [
        ({"receiver": receiver("rs-znv")}, r"receiver\.model: .*did you mean 'rs-z"),
        ({"receiver": receiver("grbl")}, "'grbl' is not a receiver model"),
        ({"receiver": receiver("rs-znb", parameter="A/R1")}, "ZNB has no parameter A/R1"),
        ({"receiver": receiver("keysight-pna", parameter="a/r1")}, "letter case matters"),
        ({"receiver": receiver("copper-mountain", parameter="B/R1")}, "no parameter B/R1"),
        (
            {"receiver": receiver("rs-zna", parameter="B1/A2", source_port=2)},
            r"receiver\.source_port: rangectl cannot choose",
        ),
        (
            {"receiver": receiver("librevna", parameter=["S21", "S12"]), "switch": None},
            "one port at a time",
        ),
        ({"switch": switch("keysight-l4445a", channel="1109")}, "no channel 1109"),
        ({"switch": switch("mini-circuits-rc", resource=None)}, "a resource of its own"),
        ({"switch": switch("pna-handler", resource="GPIB0::3::INSTR")}, "part of the receiver"),
        (
            {"receiver": receiver("rs-znb"), "switch": switch("pna-handler")},
            "a rs-znb has no PNA handler",
        ),
        (
            {"positioner": positioner("maturo-ncd", offset=-20)},
            r"roll\.limits: a Maturo NCD reaches only -200° to 400°",
        ),
        (
            {"positioner": positioner("mi-4190", RANGE["switch"]["resource"])},
            r"positioner\.resource: the keysight-11713 is already at this address",
        ),
        (
            {"positioner": two_models_at_one_address()},
            r"azimuth\.resource: the mi-4190 is already at this address",
        ),
    ],
)
def test_a_range_that_its_models_cannot_serve_is_refused_at_its_key(sections, complaint):
    with pytest.raises(InputError, match=complaint):
        load(**sections)


def test_a_manual_axis_needs_no_model():
    config = positioner("grbl")
    config["axes"]["roll"] = {"model": "manual", "limits": [0, 90]}
    assert list(load(positioner=config).axes) == ["azimuth"]


@pytest.mark.parametrize(
    ("model", "sweep", "complaint"),
    [
        ("copper-mountain", {"start": 1e9, "stop": 1e9, "points": 1}, "2 to 200,001 points, not 1"),
        ("librevna", {"start": 1e9, "stop": 2e9, "points": 65_536}, "65,535 points, not 65,536"),
        ("copper-mountain", {"frequencies": [1e9, 2e9, 4e9]}, "only evenly spaced"),
        ("keysight-ena", {"frequencies": [1e9, 2e9, 4e9]}, "only evenly spaced"),
        ("librevna", {"frequencies": [1e9, 2e9, 4e9]}, "only evenly spaced"),
    ],
)
def test_a_sweep_that_the_model_cannot_do_is_refused(model, sweep, complaint):
    with pytest.raises(InputError, match=complaint):
        sweep_for(Sweep.model_validate(sweep), receiver_model(model), refuse)


def test_a_model_file_like_a_pna_keeps_its_commands_and_its_handler_lines(tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text("role: receiver\ntitle: Mine\nlike: keysight-pna\npoints: [1, 1601]\n")
    models = load(receiver=receiver(str(path)), switch=switch("pna-handler"))
    assert (models.receiver.points, models.receiver.trigger) == ((1, 1601), "SENS1:SWE:MODE SING")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("like: keysight-1171", r"mine\.yaml:3: like: .*did you mean 'keysight-11713'"),
        ("like: grbl", "not a built-in switch model"),
        ("port_a: A\nport_b: 'B {chanel}'", r"mine\.yaml:4: .*did you mean 'channel'"),
        ("port_a: A\nport_b: 'B {angle}'", r"mine\.yaml:4: port_b.*\{angle\} has no value here"),
        ("port_a: A\nport_b: {ask: 'B?', equals: power}", r"\{power\} has no value here"),
        ("port_a: A\nport_b: {ask: 'B?', expect: '('}", "not a regular expression"),
        ("port_a: A\nport_b: {send: B, expect: '1'}", "an `ask` for what is expected"),
        ("port_a: A", "port_b: is missing"),
        ("port_a: A\nport_b: B", r"mine\.yaml:3: port_a: must end in an `ask`"),
    ],
)
def test_a_mistake_in_a_model_file_is_named_with_its_line(tmp_path, text, complaint):
    path = tmp_path / "mine.yaml"
    path.write_text(f"role: switch\ntitle: Mine\n{text}\n")
    with pytest.raises(InputError, match=complaint):
        switch_model(str(path))


@pytest.mark.parametrize("key", ["fetch", "trigger", "complete", "error"])
def test_a_receivers_single_command_may_name_only_what_it_will_be_given(tmp_path, key):
    path = tmp_path / "mine.yaml"
    path.write_text(f"role: receiver\ntitle: Mine\nlike: keysight-pna\n{key}: 'X? {{channel}}'\n")
    with pytest.raises(InputError, match=rf"mine\.yaml:4: {key}: .channel. has no value here"):
        receiver_model(str(path))
