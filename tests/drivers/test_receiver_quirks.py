"""What other users leave in a receiver, and what its firmware gets wrong."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rangectl.drivers.receivers import pieces
from rangectl.plan.simulation import InjectedFault
from rangectl.plan.sweep import Sweep
from rangectl.system.errors import DataFault, Fault
from tests.drivers.benches import (
    LOW_SWEEP,
    friis,
    ideal,
    make_ready,
    read_port,
    read_ports,
    receiver,
    station_on_bench,
)


def with_quirks(model, *quirks):
    station, bench = station_on_bench(receiver=receiver(model), simulation=ideal(quirks=quirks))
    return station, bench, next(iter(bench.twins.values()))


@pytest.mark.parametrize("model", ["rs-znb", "rs-zva"])
def test_a_users_preset_is_passed_over_and_is_theirs_again_at_once(model):
    station, _, twin = with_quirks(model, "saved_settings")
    before = twin.settings["user_preset"], twin.settings["preset_cal"]
    assert twin.settings["correction"] == "1"
    make_ready(station)
    assert twin.settings["correction"] == "0"
    assert (twin.settings["user_preset"], twin.settings["preset_cal"]) == before


def test_the_pnas_unlevel_report_is_on_for_the_run_and_is_then_put_back():
    station, _, twin = with_quirks("keysight-pna")
    for _ in range(2):
        make_ready(station)
        assert twin.settings["unlevel_report"] == "1"
    assert station.make_safe() == []
    assert twin.settings["unlevel_report"] == "0"


def test_a_setting_that_cannot_be_put_back_is_a_warning_and_no_danger(caplog):
    station, bench, twin = with_quirks("keysight-pna")
    make_ready(station)
    store = twin.store
    twin.store = lambda setting, value: None if "kept" in setting else store(setting, value)
    assert (station.make_safe(), bench.world.rf_on) == ([], False)
    assert [record.finding.code for record in caplog.records] == ["settings-not-restored"]


def test_a_pna_with_no_point_sweep_says_so(caplog):
    two_sources = receiver("keysight-pna", parameter=["S31", "S32"])
    old = ideal(quirks=["old_firmware"])
    station, _ = station_on_bench(receiver=two_sources, switch=None, simulation=old)
    make_ready(station, LOW_SWEEP.model_copy(update={"point_sweep": True}))
    assert [record.finding.code for record in caplog.records] == ["no-point-sweep"]


def test_a_global_source_that_ignores_power_off_is_not_called_off():
    station, bench, _ = with_quirks("keysight-pna", "global_source")
    station.restore(LOW_SWEEP)
    assert bench.world.rf_on
    assert "source 3 is global" in station.receiver.rf_stays_on


def test_a_global_source_that_should_be_sweeping_is_refused():
    station, _, twin = with_quirks("keysight-pna")
    twin.global_source = "1"
    with pytest.raises(Fault, match="source 1 set as global"):
        station.restore(LOW_SWEEP)


@pytest.mark.parametrize("model", ["keysight-pna", "nanovna-v2"])
@pytest.mark.parametrize("start_hz", [2e9, 2e8])
def test_older_firmware_gives_the_same_traces(model, start_hz):
    """From 200 MHz there is no room for a V2 to begin one step early."""
    station, _, _ = with_quirks(model, "old_firmware")
    make_ready(station, LOW_SWEEP.model_copy(update={"start": start_hz, "stop": 3.001e9}))
    frequency_hz = station.receiver.frequency_hz
    assert_allclose(frequency_hz, np.linspace(start_hz, 3.001e9, 11), rtol=1e-7)
    assert_allclose(read_ports(station), friis(frequency_hz), rtol=1e-6)


@pytest.mark.parametrize(
    ("model", "advice"), [("librevna", r"GUI 1\.6\.0 or later"), ("nanovna-h", r"-D 1\.2 or later")]
)
def test_software_that_is_too_old_is_named_and_is_told_nothing(model, advice):
    station, _, _ = with_quirks(model, "old_firmware")
    with pytest.raises(Fault, match=advice):
        make_ready(station)
    assert station.make_safe() == []
    assert station.identities() == {}


def test_a_librevnas_overload_on_the_first_port_is_not_lost_to_the_second():
    station, bench, _ = with_quirks("librevna")
    make_ready(station)
    bench.world.faults.add(InjectedFault(kind="overload"))
    with pytest.raises(DataFault, match="ADCOVER"):
        read_ports(station)


def test_records_that_a_v2s_full_queue_has_dropped_are_waited_for():
    station, bench, _ = with_quirks("nanovna-v2")
    make_ready(station, LOW_SWEEP.model_copy(update={"points": 501}))
    delays_s = [0.6]
    station.receiver._sleep = lambda _: bench.world.clock.sleep(delays_s.pop() if delays_s else 0)
    began_s = bench.world.clock.monotonic()
    assert_allclose(read_port(station, "B"), friis(np.linspace(2e9, 4e9, 501))[1], rtol=1e-6)
    assert bench.world.clock.monotonic() - began_s > 1.5 * 501 / 400


@pytest.mark.parametrize(
    ("points", "size"), [(3, 3), (50, 11), (501, 201), (801, 801), (2001, 401)]
)
def test_pieces_have_one_allowed_size_and_cover_each_frequency_once(points, size):
    sweep, sizes = Sweep(start=1e9, stop=2e9, points=points), [3, 11, 51, 101, 201, 401, 801, 1601]
    cut = pieces.cut(sweep, lambda each: pieces.quickest_size(len(each), sizes))
    assert {len(each.frequency_hz) for each in cut} == {size}
    joined = np.concatenate([each.frequency_hz[each.skipped :] for each in cut])
    assert joined.tolist() == sweep.frequency_hz().tolist()
