"""What a receiver must do. What its model file decides is tested for every model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rangectl.plan.sweep import Sweep
from rangectl.system.errors import DataFault, LinkFault
from tests.drivers.benches import (
    LOW_SWEEP,
    NANOVNAS,
    RECEIVER_PATHS,
    RECEIVERS,
    RF_STAYS_ON,
    TABLE_PATHS,
    friis,
    ideal,
    make_ready,
    move,
    read_port,
    read_ports,
    receiver,
    station_on_bench,
    station_on_sockets,
)

every_receiver = pytest.mark.parametrize("model", RECEIVERS)
every_table_receiver = pytest.mark.parametrize("model", sorted({*RECEIVERS} - {*NANOVNAS}))
each_path = pytest.mark.parametrize("model", RECEIVER_PATHS)
each_table_path = pytest.mark.parametrize("model", TABLE_PATHS)
GRID_HZ = 2e9 + 2e8 * np.arange(11)


def digits(model):
    """The LibreVNA writes six significant digits, a NanoVNA nine decimals, the others twelve."""
    return 1e-5 if model == "librevna" else 1e-6 if model in NANOVNAS else 1e-9


def start_sweep(station):
    """The question shows that the trigger has arrived."""
    model = station.receiver.model
    station.receiver.link.write(model.trigger.removeprefix("OPC?;"))
    station.receiver.link.query(model.identity.ask)


def changed(**settings):
    return LOW_SWEEP.model_copy(update=settings)


@every_receiver
def test_each_position_gives_fresh_uncorrected_traces_and_the_end_is_safe(open_range, model):
    """An earlier user has left a calibration in the unit."""
    saved = ideal(quirks=["saved_settings"])
    station, bench = open_range(receiver=receiver(model), simulation=saved, sockets=True)
    make_ready(station)
    assert_allclose(station.receiver.frequency_hz, GRID_HZ, rtol=1e-12)
    assert station.receiver.present_band_hz() == (None if model in NANOVNAS else (2e9, 4e9))
    for roll in (0, 50):
        move(station, roll=roll)
        assert_allclose(read_ports(station), friis(GRID_HZ, roll), rtol=digits(model))
    assert station.make_safe() == []
    assert bool(station.receiver.rf_stays_on) == bench.world.rf_on == (model in RF_STAYS_ON)


@pytest.mark.parametrize("model", sorted({*RECEIVERS} - {*RF_STAYS_ON}))
def test_rf_is_off_once_configured_and_after_a_halt_in_mid_sweep(open_range, model):
    station, bench = open_range(receiver=receiver(model))
    assert bench.world.rf_on
    station.restore(LOW_SWEEP)
    assert not bench.world.rf_on
    station.receiver.rf(True)
    start_sweep(station)
    assert bench.world.rf_on
    station.receiver.halt()
    assert not bench.world.rf_on
    station.receiver.check()


@each_path
@pytest.mark.parametrize("points", [3, 1777])
def test_any_number_of_points_is_joined_into_one_trace(model, points):
    station, _ = station_on_bench(receiver=receiver(model), simulation=ideal())
    make_ready(station, changed(stop=2.5e9, points=points))
    frequency_hz = station.receiver.frequency_hz
    assert_allclose(frequency_hz, np.linspace(2e9, 2.5e9, points), rtol=1e-7)
    # A NanoVNA-H rounds each frequency to 1 Hz.
    assert_allclose(read_ports(station), friis(frequency_hz), rtol=digits(model))


@pytest.mark.parametrize("model", [*TABLE_PATHS, "rs-znb"])
def test_a_trace_read_before_its_sweep_ends_is_refused(open_range, model):
    station, bench = open_range(receiver=receiver(model))
    make_ready(station)
    start_sweep(station)
    bench.world.clock.sleep(0.005)
    with pytest.raises(DataFault, match=r"zeros|9\.91E37|a trace of 4 points"):
        station.receiver.fetch()


@every_table_receiver
def test_a_change_at_the_front_panel_or_a_queued_error_is_noticed(open_range, model):
    station, bench = open_range(receiver=receiver(model))
    twin = next(iter(bench.twins.values()))
    for change, named in [
        (lambda: twin.settings.update(power=-20.0), "has power at"),
        (lambda: twin.settings.update(averaging="1", averages=4.0), "AVER|AVG"),
        (lambda: station.receiver.link.write("SENS1:NONSENSE 1"), "reports the error (-113|32)"),
    ]:
        make_ready(station)
        change()
        with pytest.raises(DataFault, match=named):
            station.receiver.check()


@each_table_path
def test_a_setting_that_the_unit_cannot_do_is_refused(open_range, model):
    station, bench = open_range(receiver=receiver(model))
    with pytest.raises(DataFault, match=r"has power at .*not the 35 that was set"):
        station.restore(changed(power=35.0))
    assert station.make_safe() == []
    assert bench.world.rf_on == (model in RF_STAYS_ON)


@every_receiver
def test_another_model_at_the_address_is_refused(model):
    """One that speaks another language gives no answer."""
    other = "keysight-ena" if model == "copper-mountain" else "copper-mountain"
    station, bench = station_on_bench(receiver=receiver(model))
    bench.twins |= station_on_bench(receiver=receiver(other))[1].twins
    is_asked_alike = getattr(station.receiver.model.identity, "ask", "") == "*IDN?"
    with pytest.raises(LinkFault, match="which is not a" if is_asked_alike else "no answer"):
        make_ready(station)


@each_path
def test_sixteen_averages_cut_the_noise_to_a_quarter(model):
    station, bench = station_on_bench(receiver=receiver(model), simulation=ideal(noise_floor=-105))
    make_ready(station, changed(points=401, averages=16))
    began_s = bench.world.clock.monotonic()
    noise = read_ports(station) - friis(np.linspace(2e9, 4e9, 401))
    # A simulated NanoVNA has a source of −10 dBm, and a V2 takes 400 points a second.
    bandwidth_hz = 400 if model in ("nanovna-v2", "litevna") else 1000
    level_db = -105 + 10 * np.log10(bandwidth_hz) + (10 if model in NANOVNAS else 5)
    assert np.sqrt(np.mean(np.abs(noise) ** 2)) == pytest.approx(
        10 ** (level_db / 20) / 4, rel=0.06
    )
    took_s = bench.world.clock.monotonic() - began_s
    assert took_s == pytest.approx(2 * 16 * 401 / bandwidth_hz, rel=0.07)


@each_path
def test_a_sweep_far_longer_than_the_timeout_is_waited_for(model):
    station, _ = station_on_bench(receiver=receiver(model), simulation=ideal())
    make_ready(station, changed(points=1001, if_bandwidth=10.0))
    expected = friis(np.linspace(2e9, 4e9, 1001))[1]
    assert_allclose(read_port(station, "B"), expected, rtol=digits(model))


@each_path
def test_ctrl_c_is_heard_during_a_long_sweep(model):
    station, bench = station_on_bench(receiver=receiver(model))
    make_ready(station, changed(points=1001, if_bandwidth=10.0))

    def interrupt(seconds):
        raise KeyboardInterrupt

    station.receiver._sleep = interrupt
    with pytest.raises(KeyboardInterrupt):
        station.receiver.sweep()
    assert station.make_safe() == []
    assert bench.world.rf_on == (model in RF_STAYS_ON)


@pytest.mark.parametrize(
    ("model", "points"),
    [
        ("keysight-pna", 100_001),
        ("keysight-ena", 20_001),
        ("librevna", 4_501),
        ("keysight-fieldfox", 20_001),
        ("hp-8753e", 1_601),
        ("litevna", 4_001),
    ],
)
def test_the_longest_trace_crosses_a_socket_whole(model, points):
    with station_on_sockets(receiver=receiver(model), simulation=ideal()) as (station, _):
        make_ready(station, changed(points=points))
        expected = friis(np.linspace(2e9, 4e9, points))[0]
        assert_allclose(read_port(station, "A"), expected, rtol=digits(model))


@pytest.mark.parametrize("model", ["keysight-ena", "librevna"])
def test_points_cut_down_by_the_unit_are_refused(model):
    station, _ = station_on_bench(receiver=receiver(model))
    with pytest.raises(DataFault, match="not the 30001 that was set"):
        station.restore(changed(points=30_001))


@pytest.mark.parametrize("model", ["keysight-pna", "rs-znb", "nanovna-h", "nanovna-v2"])
@pytest.mark.parametrize(
    ("sweep", "expected_hz"),
    [
        ({"start": 3e9, "stop": 3e9, "points": 1}, [3e9]),
        ({"frequencies": [2e9, 2.1e9, 2.2e9, 3.7e9]}, [2e9, 2.1e9, 2.2e9, 3.7e9]),
        (
            {
                "segments": [
                    {"start": 5e9, "stop": 6e9, "points": 2},
                    {"start": 1e9, "stop": 2e9, "points": 3},
                ]
            },
            [1e9, 1.5e9, 2e9, 5e9, 6e9],
        ),
    ],
    ids=["one point", "list", "segments"],
)
def test_uneven_sweeps_measure_the_frequencies_asked_for(open_range, model, sweep, expected_hz):
    station, _ = open_range(receiver=receiver(model))
    make_ready(station, Sweep.model_validate(sweep))
    assert station.receiver.frequency_hz.tolist() == expected_hz
    assert_allclose(read_ports(station), friis(expected_hz), rtol=digits(model))


@pytest.mark.parametrize(
    ("model", "a", "b"),
    [
        ("keysight-pna", "A/R1", "B/R1"),
        ("keysight-pna", "b2/a1", "b3/a1"),
        ("rs-zna", "B2/A1", "B3/A1"),
        ("rs-znb", "S21", "S31"),
        ("rs-zva", "B2/A1", "B4/A1"),
        ("copper-mountain", "S31", "S21"),
        ("keysight-ena", "S21", "S41"),
    ],
)
def test_two_channels_take_both_ports_in_one_sweep(open_range, model, a, b):
    station, bench = open_range(receiver=receiver(model, parameter={"a": a, "b": b}), switch=None)
    make_ready(station)
    station.receiver.sweep()
    assert_allclose(station.receiver.fetch(), friis(GRID_HZ), rtol=1e-9)
    station.receiver.check()
    assert bench.world.faults.sweeps == 1
