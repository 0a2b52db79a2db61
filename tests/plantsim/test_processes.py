"""The named processes, against closed forms and SciPy."""

import math

import numpy as np
import pytest
from scipy import signal
from scipy.integrate import solve_ivp

from dcsblocks.files.plant import read_plant
from plantsim.loading import load
from plantsim.processes import PROCESSES
from plantsim.simulator import Simulator
from tests.support import ROOT

NAMED = [name for name in PROCESSES if name != "transfer_matrix"]
TIGHT = {"rtol": 1e-10, "atol": 1e-10, "dense_output": True}


def trace(plant, name, steps, every=1):
    values = []
    for _ in range(steps):
        plant.advance(every)
        values.append(plant.read(name))
    return np.array(values)


@pytest.mark.parametrize("name", NAMED)
def test_a_name_alone_and_the_shipped_file_are_one_plant_at_rest(simulate, name):
    plants = simulate(f"model: {name}"), Simulator(load(ROOT / "configs" / name / "plant.yaml"), 1)
    assert plants[0].plant.signals == plants[1].plant.signals or name == "fuel-gas"
    assert plants[0].plant.elements == plants[1].plant.elements
    assert plants[0].values == plants[1].values
    read_plant(ROOT / "configs" / name / "plant.yaml")
    for plant in plants:
        plant.advance(2000)
        for output, declared in plant.plant.outputs.items():
            assert plant.read(output) == pytest.approx(declared.value, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "output", "row"),
    [
        ("shell-column", "y1", "4.05 50 250, 1.77 60 300, 5.88 50 250"),
        ("shell-column", "y2", "5.39 50 250, 5.72 60 300, 6.9 40 200"),
        ("fractionator", "y1", "4.05 50 81, 1.77 60 84, 5.88 50 81, 1.44 40 81"),
        ("fractionator", "y2", "4.38 33 60, 4.42 44 66, 7.2 19 0, 1.26 32 0"),
        ("blending-tank", "level", "4 20 100, 4 20 100, 4 20 100"),
        ("blending-tank", "concentration", "3 10 50, -3 10 100, 5 10 50"),
    ],
)
def test_each_path_of_a_matrix_has_its_published_step_response(simulate, name, output, row):
    minutes = 7 * np.arange(1, 80)
    for number, entry in enumerate(row.split(","), 1):
        gain, lag, delay = map(float, entry.split())
        plant = simulate(f"model: {name}", 420)
        plant.write({f"u{number}": 51})
        expected = 50 - gain * np.expm1(-np.maximum(minutes - delay, 0) / lag)
        assert trace(plant, output, len(minutes)) == pytest.approx(expected)


@pytest.mark.parametrize("source", ["u", "load"])
@pytest.mark.parametrize(
    ("name", "change", "step", "above", "below", "delay"),
    [
        ("vacuum-column", {}, 1, [0.57], np.polymul([8.6, 1], [8.6, 1]), 20),
        ("reactors", {}, 1, [1], np.polymul([1.604, 1.02308], [1.604, 1.02308]), 20),
        (
            "reactors",
            {"flow": 200, "delay": "30s"},
            1,
            [1],
            np.polymul([0.802, 1.02308], [0.802, 1.02308]),
            30,
        ),
        ("unstable", {}, 0.05, [1], [1, -1], 10),
        ("inverse-response", {}, 20, [-180, 1], np.polymul([120, 1], [300, 1]), 0),
    ],
)
def test_single_loops_match_scipy(simulate, source, name, change, step, above, below, delay):
    plant = simulate(f"model: {name}", step)
    plant.write(change | {source: plant.read(source) + 1})
    response = signal.step((above, below), T=step * np.arange(61))[1][1:]
    assert trace(plant, "y", delay + 60) - 50 == pytest.approx([0] * delay + list(response), abs=1e-7)


def test_a_named_matrix_takes_parameters_in_its_file(simulate):
    plant = simulate("model: vacuum-column\nparameters: {y.u.delay: 30s}")
    plant.write({"u": 51})
    assert np.flatnonzero(trace(plant, "y", 40) != 50)[0] == 30


@pytest.mark.parametrize(("step", "tolerance"), [(1, 2e-5), (30, 2e-3)])
def test_the_absorber_matches_scipy(simulate, step, tolerance):
    def slopes(_, x):
        valve, meter, h2s = x
        return [(70 - valve) / 3, (valve - meter) / 2, (40_000 * 10 ** (-valve / 55) - h2s) / 900]

    exact = solve_ivp(slopes, (0, 3600), [100, 100, 250], **TIGHT).sol
    plant = simulate("model: adip-absorber", step)
    plant.write({"solvent_valve": 35, "gas": 55, "inlet_h2s": 40_000})
    for time in range(30, 3600, 30):
        plant.advance(30 // step)
        assert plant.read("h2s") == pytest.approx(exact(max(time - 300, 0))[2], rel=tolerance)
        assert plant.read("solvent_flow") == pytest.approx(exact(time)[1])
    assert (plant.read("gas_flow"), plant.read("ratio")) == pytest.approx((55, 70 / 55))


@pytest.mark.parametrize(
    ("change", "h2s"),
    [
        ({"inlet_h2s": 75_000}, 750),
        ({"solvent_valve": -5}, 25_000),
        ({"solvent_valve": 130}, 2.5),
        ({"gas": 0}, 0),
        ({"alpha": math.log(10) / 2}, 2500),
        ({"solvent_max": 300, "delay": "20min"}, 25),
    ],
)
def test_the_absorber_settles_on_its_curve_even_off_scale(simulate, change, h2s):
    plant = simulate("model: adip-absorber", 10)
    plant.advance(10)
    plant.write(change)
    plant.advance(4000)
    assert plant.reading("h2s") == pytest.approx(h2s, abs=1e-6)


def tanks(x, u, feed=50, first=3, second=4, rate=0.05):
    x1, x2, x3 = x
    return np.array(
        [(2 + u) * (x2 - x1) / second, (2 * (x3 - x2) + u * (800 - x2)) / first, rate * (feed - x3)]
    )


@pytest.mark.parametrize("step", [0.01, 30, 300])
@pytest.mark.parametrize(("first", "second", "rate"), [(3, 4, 0.05), (4, 4, 0.05), (4.5, 4.5, 0.5)])
def test_the_tanks_match_scipy_at_any_step(simulate, step, first, second, rate):
    exact = solve_ivp(
        lambda _, x: tanks(x, 0.25, 60, first, second, rate), (0, 60), [100, 100, 50], **TIGHT
    ).sol
    plant = simulate("model: mixing-tanks", step)
    plant.write({"u": 0.25, "feed": 60, "volume1": first, "volume2": second, "feed_lag": 60 / rate})
    for minute in range(5, 45, 5):
        plant.advance(round(300 / step))
        assert [plant.read(name) for name in ("x1", "y2", "x3")] == pytest.approx(exact(minute))
        assert plant.read("y1") == pytest.approx(exact(max(minute - 10, 0))[0])


def test_the_analysers_dead_time_changes_to_any_length_while_running(simulate):
    exact = solve_ivp(lambda _, x: tanks(x, 0.25), (0, 20), [100, 100, 50], **TIGHT).sol
    plant = simulate("model: mixing-tanks")
    plant.write({"u": 0.25})
    plant.advance(599)
    plant.write({"delay": "400.3s"})
    plant.advance()
    assert plant.read("y1") == pytest.approx(exact(199.7 / 60)[0], abs=1e-4)


@pytest.mark.parametrize("step", [0.1, 30, 60])
def test_the_tanks_can_take_the_studys_euler_steps(simulate, step):
    plant = simulate("model: mixing-tanks\nparameters: {euler: true}", step)
    x = np.array([100.0, 100, 50])
    for minute in range(30):
        plant.write({"u": (u := 0.15 + 0.1 * math.sin(minute)), "feed": 55})
        plant.advance(round(60 / step))
        for _ in range(2):
            x += 0.5 * tanks(x, u, 55)
        assert [plant.read(name) for name in ("x1", "y2", "x3")] == pytest.approx(x)


@pytest.mark.parametrize(("euler", "kept"), [(True, 0.975), (False, math.exp(-0.025))])
def test_the_feed_gains_the_studys_noise_every_half_minute(simulate, euler, kept):
    plant = simulate("model: mixing-tanks", 10)
    plant.write({"euler": euler, "feed_variance": 0.02})
    x3 = trace(plant, "x3", 10_000, every=3) - 50
    assert np.var(x3[1:] - kept * x3[:-1]) == pytest.approx(0.02, rel=0.05)


def test_a_count_tells_of_each_new_sample_though_its_value_is_the_same(simulate):
    plant = simulate("model: mixing-tanks\nfaults: {y1.sample: 10min}", 30)
    assert plant.reading("y1_count") == 1
    assert list(trace(plant, "y1_count", 40)) == [1] * 19 + [2] * 20 + [3]
    plant.write({"y1.frozen": True})
    plant.advance(40)
    assert plant.reading("y1_count") == 3
