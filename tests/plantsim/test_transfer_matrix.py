import math
import os
import shutil
import subprocess
import sys
from functools import reduce

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from dcsblocks.files.errors import BadInput
from plantsim.kernel import advance
from tests.support import ROOT


def respond(plant, moves):
    """y − 3 at the end of each step, with u − 40 held over it."""
    trace = []
    for move in moves:
        plant.write({"u": 40 + move})
        plant.advance()
        trace.append(plant.read("y") - 3)
    return np.array(trace)


@pytest.mark.parametrize(
    ("element", "delay", "exact"),
    [
        ("gain: 2, lags: [5s]", 2.37, lambda t: 2 * (1 - math.exp(-t / 5))),
        ("gain: 0.57, lags: [8.6s, 8.6s]", 20, lambda t: 0.57 * (1 - (1 + t / 8.6) * math.exp(-t / 8.6))),
        ("gain: 1, unstable: 10s", 0.5, lambda t: math.exp(t / 10) - 1),
        ("gain: 3, integrator: 10s", 0.01, lambda t: 0.3 * t),
        ("gain: 1, leads: [8s], lags: [2s]", 1.2, lambda t: 1 + 3 * math.exp(-t / 2)),
        (
            "gain: 1, leads: [-3s], lags: [2s, 5s]",
            0,
            lambda t: 1 + (5 * math.exp(-t / 2) - 8 * math.exp(-t / 5)) / 3,
        ),
        ("gain: 1, lags: [0.001ms, 5s]", 0, lambda t: 1 - 5 / (5 - 1e-6) * math.exp(-t / 5)),
        ("gain: -4", 3, lambda t: -4),
        ("gain: -4, lags: [0]", 0, lambda t: -4),
    ],
)
@pytest.mark.parametrize("step", [0.1, 1, 7])
def test_step_response_is_the_analytic_one(single, element, delay, exact, step):
    times = [round(step * n, 9) for n in range(1, int(40 / step))]
    expected = [exact(t - delay) if t >= delay else 0 for t in times]
    plant = single(f"{element}, delay: {delay}s", step)
    assert respond(plant, [1] * len(times)) == pytest.approx(expected, abs=1e-8)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    lags=st.lists(st.integers(1, 30), min_size=1, max_size=4),
    leads=st.lists(st.integers(-20, 20).filter(bool), max_size=4),
    quarters=st.integers(1, 30),
    integrates=st.booleans(),
    moves=st.lists(st.integers(-10, 10), min_size=20, max_size=20),
)
def test_any_element_follows_scipy_for_held_inputs(single, lags, leads, quarters, integrates, moves):
    leads = leads[: len(lags) + integrates]
    text = f"gain: 1.5, delay: {quarters / 4}s, lags: {[f'{t}s' for t in lags]}"
    text += f", leads: {[f'{t}s' for t in leads]}"
    numerator = reduce(np.polymul, ([t, 1] for t in leads), [1.5])
    denominator = reduce(np.polymul, ([t, 1] for t in lags), [9, 0] if integrates else [1])
    fine = np.concatenate([np.zeros(quarters), np.repeat(moves, 4)])[:81]
    _, expected, _ = signal.lsim((numerator, denominator), fine, np.arange(81) / 4, interp=False)
    plant = single(text + ", integrator: 9s" * integrates)
    assert respond(plant, moves) == pytest.approx(expected[4::4], rel=1e-7, abs=1e-7)


def test_elements_add_up_and_each_has_its_own_parameters(simulate):
    plant = simulate("""
model: transfer_matrix
inputs: {a: {value: 1}, b: {value: 2}}
outputs: {y: {value: 10}, z: {value: 20}}
elements:
  - {from: a, to: y, gain: 2}
  - {from: a, to: y, gain: 3}
  - {from: B, to: Y, gain: 7}
  - {from: b, to: z, gain: -1}
""")
    plant.write({"a": 2, "b": 4})
    plant.advance()
    assert (plant.read("y"), plant.read("z"), plant.read("y.a.2.gain")) == (10 + 2 + 3 + 14, 18, 3)


@pytest.mark.parametrize("change", [{"gain": 5}, {"lag1": 40}, {"lead1": -9}, {"delay": 0}, {"delay": 500}])
def test_a_change_of_parameter_makes_no_jump_and_reaches_the_new_steady_state(single, change):
    plant = single("gain: 2, lags: [10s], leads: [5s], delay: 20s", step=0.01)
    respond(plant, [1])
    plant.advance(1500 if change == {"delay": 0} else 2500)
    before = plant.read("y")
    plant.write({f"y.u.{name}": value for name, value in change.items()})
    plant.advance()
    assert plant.read("y") == pytest.approx(before, abs=0.01)
    plant.advance(150_000)
    assert plant.read("y") == pytest.approx(3 + change.get("gain", 2))


@pytest.mark.parametrize("delay", [3.5, 12, 9000.25])
def test_a_new_dead_time_applies_to_the_next_move(single, delay):
    plant = single("gain: 1, lags: [2s], delay: 6s")
    respond(plant, [1])
    plant.advance(5000)
    plant.write({"y.u.delay": delay, "u": 42})
    plant.advance(int(delay) + 2)
    assert plant.read("y") == pytest.approx(5 - math.exp(-(int(delay) + 2 - delay) / 2))


def test_a_move_in_the_pipe_survives_a_much_longer_dead_time(single):
    plant = single("gain: 1, delay: 6s")
    plant.advance(5000)
    respond(plant, [1, 2, 3])
    plant.write({"y.u.delay": 20_000})
    plant.advance(20_000 - 5)
    assert list(respond(plant, [3] * 5)) == [0, 1, 2, 3, 3]


@pytest.mark.parametrize(
    "bad",
    [
        {"y": 1},
        {"y.u.lag1": 0},
        {"y.u.delay": -1},
        {"y.u.delay": 9e7},
        {"y.u.gain": math.nan},
        {"u": math.inf},
    ],
)
def test_a_refused_write_changes_nothing(single, bad):
    plant = single("gain: 1, lags: [1s]")
    with pytest.raises(ValueError):
        plant.write({"u": 50, "y.u.gain": 2} | bad)
    assert (plant.read("u"), plant.read("y.u.gain")) == (40, 1)


def test_a_dead_time_too_long_for_the_step_is_refused(single):
    with pytest.raises(BadInput, match="in steps of 1ms, this plant's dead times are limited to"):
        single("gain: 1, delay: 100h", step=0.001)


def test_a_compiled_loop_can_close_around_the_plant(single):
    @numba.njit
    def control(state, scans):
        for _ in range(scans):
            state.commands[0] = 40 + 2 * (4 - state.readings[0])
            advance(state, 1)

    plant = single("gain: 1, integrator: 10s")
    control(plant.state, 10)
    assert plant.read("y") == pytest.approx(4 - 0.8**10)


@pytest.mark.parametrize("jit_off", ["0", "1"])
def test_it_runs_with_nowhere_to_cache_and_without_the_compiler(tmp_path, jit_off):
    shutil.copytree(ROOT / "plantsim", tmp_path / "plantsim", ignore=shutil.ignore_patterns("__pycache__"))
    blocked = tmp_path / "plantsim" / "__pycache__"
    blocked.touch()  # a file in the folder's place stops even root
    script = f"""
from pathlib import Path
from plantsim.loading import load
from plantsim.simulator import Simulator
plant = Simulator(load(Path({str(ROOT / "configs/fuel-gas/plant.yaml")!r})), 1)
plant.write({{"offgas": 30}})
plant.advance(30)
print(plant.read("pressure"))
"""
    settings = {"NUMBA_DISABLE_JIT": jit_off, "NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(blocked)}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | settings)
    assert float(printed) == pytest.approx(3 + 0.18 * (1 - math.exp(-1)))
