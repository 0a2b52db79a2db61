"""Sensor and valve faults and load shapes, on a plant whose output copies its input a step later."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from dcsblocks.files.errors import BadInput

COPY = """model: transfer_matrix
inputs: {u: {value: 40}, pump: {address: "coil:0"}}
outputs: {y: {value: 40, range: [20, 100]}, z: {value: 40}, sum: {}}
elements:
  - {from: u, to: y, gain: 1}
  - {from: u, to: z, gain: 1}
  - {from: u, to: sum, gain: 1, integrator: 1s}
"""


@pytest.fixture
def plant(simulate):
    return simulate(COPY)


def series(plant, look, steps):
    """From now on, one a step."""
    values = []
    for _ in range(steps):
        values.append(look())
        plant.advance()
    return np.array(values)


def positions(plant, commands):
    found = []
    for command in commands:
        plant.command({"u": command})
        plant.advance()
        found.append(plant.read("u"))
    return found


@pytest.mark.parametrize(
    ("fault", "readings"),
    [
        ({"y.bias": "-2"}, [38, 39, 40, 41, 42]),
        ({"Y": {"Drift": "30"}}, [40, 41.5, 43, 44.5, 46]),
        ({"y.frozen": "true"}, [40] * 5),
        ({"y.sample": "2s"}, [40, 40, 42, 42, 44]),
        ({"y.sample": "1.5s"}, [40, 40, 42, 43, 43]),
        ({"y.out_of_range": "high"}, [120] * 5),
        ({"y.out_of_range": "low"}, [0] * 5),
        ({"y.bad": "true"}, [math.nan] * 5),
    ],
)
def test_a_sensor_fault_changes_one_reading_at_once_and_not_the_truth(plant, fault, readings):
    plant.advance(7)
    plant.write(fault)
    for k, reading in enumerate(readings):
        assert plant.reading("y") == pytest.approx(reading, nan_ok=True)
        assert plant.read("y") == plant.reading("z") == 40 + k
        positions(plant, [41 + k])
    plant.write({"y": dict.fromkeys(("bias", "drift", "frozen", "sample", "out_of_range", "bad"), 0)})
    assert plant.reading("y") == 45


def test_noise_is_normal_white_and_independent_between_sensors(plant):
    plant.write({"y.noise": 0.5, "z.noise": 0.5})
    y, z = (series(plant, lambda: (plant.reading("y"), plant.reading("z")), 20_000) - 40).T
    assert stats.kstest(y, "norm", (0, 0.5)).pvalue > 0.001
    assert np.abs(np.corrcoef([y[1:], y[:-1], z[1:]]) - np.eye(3)).max() < 4 / math.sqrt(len(y))


@pytest.mark.parametrize(
    ("fault", "commands", "expected"),
    [
        ({"u.rate_limit": 120}, [45, 45, 45, 40], [42, 44, 45, 43]),
        ({"u.stiction": 2}, [41, 42, 42.5, 41, 40], [40, 40, 42.5, 42.5, 40]),
        ({"u.backlash": 2}, [40.5, 45, 44, 43, 41], [40, 44, 44, 44, 42]),
        ({"u.stuck": "yes"}, [0, 100], [40, 40]),
        ({"u.lag": "2s"}, [50] * 3, [50 - 10 * math.exp(-t / 2) for t in (1, 2, 3)]),
    ],
)
def test_a_faulty_valve_parts_from_its_command_which_still_reads_back(plant, fault, commands, expected):
    plant.write(fault)
    assert positions(plant, commands) == pytest.approx(expected)
    assert plant.reading("u") == commands[-1]


@pytest.mark.parametrize(
    ("fault", "area"), [({"u.lag": "2s"}, 100 + 20 * math.expm1(-5)), ({"u.rate_limit": 180}, 100 - 50 / 3)]
)
def test_the_process_gets_exactly_the_flow_that_a_slow_valve_passes(plant, fault, area):
    plant.write(fault | {"u": 50})
    plant.advance(10)
    assert plant.read("sum") == pytest.approx(area)


def test_a_valve_sticks_in_mid_travel_and_goes_on_from_there(plant):
    plant.write({"u.rate_limit": 60})
    positions(plant, [50, 50])
    plant.write({"u.stuck": True})
    assert positions(plant, [50, 50]) == [42, 42]
    plant.write({"u.stuck": False})
    assert positions(plant, [50, 50]) == [43, 44]


def test_a_valve_goes_to_its_fail_position_only_while_the_controller_is_silent(plant):
    plant.write({"u.fail": "5", "watchdog": "3s"})
    assert positions(plant, [60] * 10) == [60] * 10
    assert list(series(plant, lambda: plant.reading("u"), 5)) == [60, 60, 60, 5, 5]
    assert positions(plant, [61]) == [61]
    plant.write({"u.fail": "none"})
    plant.advance(10)
    assert plant.read("y") == 61


@pytest.mark.parametrize(
    ("shape", "values"),
    [
        ({"ramp": "46", "over": "3s"}, [40, 42, 44, 46, 46]),
        ({"ramp": "46", "over": "0"}, [46, 46]),
        ({"sine": "2", "period": "4s"}, [40, 42, 40, 38, 40]),
        ({"replay": [["1s", "1"], ["3s", "5"], ["3s", "9"]]}, [1, 1, 3, 9, 9]),
        ({"replay": "log.csv"}, [10, 15, 20, 20]),
        ({"replay": "log.csv", "column": "Other"}, [0, 1, 2, 2]),
    ],
)
def test_a_shape_starts_when_set_and_a_number_ends_it(plant, tmp_path, shape, values):
    (tmp_path / "log.csv").write_text("Time,other,u\r\n0,0,10\r\n\r\n2,2,20\r\n")
    plant.advance(3)
    plant.write({"u": shape}, tmp_path)
    assert series(plant, lambda: plant.read("u"), len(values)) == pytest.approx(values)
    assert plant.read("y") == pytest.approx(values[-1])
    plant.write({"u": 7})
    assert list(series(plant, lambda: plant.read("u"), 3)) == [7, 7, 7]


def test_one_ramp_does_not_disturb_another(simulate):
    plant = simulate("model: fuel-gas")
    plant.write({"offgas": {"ramp": 30, "over": "10s"}})
    plant.advance(2)
    plant.write({"demand": {"ramp": 80, "over": "5s"}})
    plant.advance(2)
    assert (plant.read("offgas"), plant.read("demand")) == pytest.approx((24, 74))


def test_a_prbs_has_the_autocorrelation_of_a_maximal_sequence(plant):
    plant.write({"u": {"prbs": 1, "hold": "2s"}})
    values = series(plant, lambda: plant.reading("u"), 2 * 32767) - 40
    assert (values[::2] == values[1::2]).all()
    correlation = np.fft.ifft(abs(np.fft.fft(values[::2])) ** 2).real
    assert np.allclose(correlation, [32767] + [-1] * 32766)


def test_filtered_noise_has_its_size_and_time_constant(plant):
    plant.write({"u": {"noise": 2, "filter": "4s"}})
    values = series(plant, lambda: plant.reading("u"), 40_000)
    assert (values.mean(), values.std()) == pytest.approx((40, 2), abs=0.1)
    assert np.corrcoef(values[4:], values[:-4])[0, 1] == pytest.approx(1 / math.e, abs=0.03)


EVERYTHING = {
    "y1": {"noise": "0.1", "sample": "2min", "drift": "0.01"},
    "y2.noise": "1",
    "u": {"prbs": "0.02", "hold": "1min"},
    "u.lag": "30s",
    "feed": {"noise": "3", "filter": "5min"},
    "feed_variance": "0.02",
    "delay": "2min",
}


def end_of(plant, chunks):
    for steps in chunks:
        plant.advance(steps)
        plant.write({"link": "up"})
    return [plant.reading(name) for name in plant.plant.signals]


@settings(max_examples=20, deadline=None, derandomize=True)
@given(chunks=st.lists(st.integers(1, 40), min_size=1, max_size=6), seed=st.integers(1, 2**32 - 1))
def test_a_run_depends_on_its_seed_and_not_on_how_steps_are_grouped(simulate, chunks, seed):
    plants = [simulate("model: mixing-tanks", 7) for _ in range(3)]
    for plant, its in zip(plants, (seed, seed, seed - 1), strict=True):
        plant.write(EVERYTHING | {"seed": its})
    assert end_of(plants[0], chunks) == end_of(plants[1], [sum(chunks)]) != end_of(plants[2], chunks)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"y.bais": 1}, "y has no such fault: did you mean bias?"),
        ({"summ.bias": 1}, "did you mean sum.bias?"),
        ({"y.stiction": 1}, "y has no such fault"),
        ({"lnk": "down"}, "did you mean link?"),
        ({"link": "dwn"}, "did you mean down?"),
        ({"y": 1}, "y: is an output"),
        ({"y.noise": -1}, "y.noise: must be from 0"),
        ({"seed": 1.5}, "whole number"),
        ({"u.lag": "5"}, "5 needs a unit"),
        ({"u": None}, "an empty value is not a number"),
        ({"u": {"ramp": 5}}, "ramp needs `over`"),
        ({"u": {"sine": 5, "perod": "1s"}}, "did you mean period?"),
        ({"u": {"sine": 5, "period": "0"}}, "must be from"),
        ({"u": {"sine": 5, "prbs": 5}}, "exactly one of"),
        ({"u": {"replay": "none.csv"}}, "none.csv"),
        (
            {"u": {"replay": "log.csv", "column": "flw"}},
            "log.csv:1: the column flw is not known: did you mean flow?",
        ),
        ({"u": {"replay": "log.csv", "column": "flow"}}, "log.csv:3: goes back in time"),
        ({"pump": {"sine": 5, "period": "1s"}}, "on/off input"),
        ({"pump.fail": 5}, "must be 0 or 1"),
        ({"y.u.delay": "900d"}, "y.u.delay: in steps of 1s"),
    ],
)
def test_a_bad_step_is_explained_and_changes_nothing(plant, tmp_path, step, message):
    (tmp_path / "log.csv").write_text("time,flow\n5,1\n4,1\n")
    for attempt in (plant.check, plant.write):
        with pytest.raises(ValueError, match=re.escape(message)):
            attempt({"z.bias": 1} | step, tmp_path)
    assert plant.reading("z") == 40


def test_a_bad_fault_in_a_plant_file_has_its_line(simulate):
    with pytest.raises(BadInput, match=r"plant.yaml:4: faults: y.nois: .* did you mean noise\?"):
        simulate("model: unstable\nfaults:\n  y.nois: 1")
