import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import signal

from dcsblocks.files.plant import read_plant
from dcsblocks.tuning.identify.response import Moves, Transfer
from tests.support import free_port, serving
from tests.tuning.identify.logs import T, answer, first_order, fitted, held, invoke, refused, warned, write


def second_order(lead=0):
    return lambda t: 0.8 * (1 - ((100 - lead) * np.exp(-t / 100) - (40 - lead) * np.exp(-t / 40)) / 60)


def is_the_usual(result):
    numbers = (result["model"], result["gain"], result["lags"], result["delay"])
    return numbers == ("fopdt", approx(0.8, rel=0.03), approx([120], rel=0.03), approx(30, abs=3))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.floats(0.5, 50), min_size=1, max_size=2), st.floats(-20, 20), st.booleans())
def test_the_response_is_that_of_scipy(lags, lead, integrating):
    lags = lags[:1] if integrating else lags
    lead = round(lead, 2) if len(lags) == 2 else 0
    t, u = np.arange(100.0), np.r_[0, np.random.default_rng(0).normal(size=99)]
    poles = np.poly([-1 / lag for lag in lags] + [0] * integrating) * np.prod(lags)
    expected = signal.lsim(([2 * lead, 2] if lead else [2], poles), u, t, interp=False)[1]
    found = Transfer(2, tuple(lags), 3, lead, integrating).response(Moves(t, u), t + 3)
    assert found == approx(expected, abs=2e-3)


def test_a_clean_test_gives_its_model_and_no_warning(tmp_path):
    result = fitted(write(tmp_path, time=T, OP=held(), PV=answer()))
    assert is_the_usual(result)
    assert result["rmse"] == approx(0.05, rel=0.15)
    assert result["warnings"] == []
    assert abs(result["lags"][0] - 120) < 2 * result["uncertainty"]["lags"][0] < 3


@pytest.mark.parametrize("lead", [0, -60, 250])
def test_two_lags_and_a_zero_are_found_when_they_are_there(tmp_path, lead):
    result = fitted(write(tmp_path, time=T, OP=held(), PV=answer(second_order(lead), noise=0.01)))
    assert (result["model"], result["lags"]) == ("sopdt", approx([100, 40], rel=0.05))
    assert result["leads"] == approx([lead] if lead else [], rel=0.05)
    assert (result["gain"], result["delay"]) == (approx(0.8, rel=0.01), approx(30, abs=1.5))


def test_an_integrator_is_written_with_the_input_that_balances_it(tmp_path):
    log = write(tmp_path, time=T, OP=held(), PV=answer(lambda t: -0.002 * t) + 0.004 * T)
    result = fitted(log, "--out", tmp_path / "plant.yaml")
    assert (result["model"], result["gain"], result["lags"]) == ("integrating", approx(-0.002, rel=0.01), [])
    plant = read_plant(tmp_path / "plant.yaml")
    assert (plant.inputs["OP"].value, plant.elements[0].integrator) == (approx(42, abs=0.05), 1)
    assert warned(fitted(log, "--model", "fopdt"), "integrating")


def test_a_long_delay_is_found_behind_a_busy_input(tmp_path):
    t = np.arange(2000.0)
    u = np.repeat(np.random.default_rng(3).choice([-1.0, 1.0], 400), 5)
    y = signal.lfilter([0] * 138 + [1 - np.exp(-1 / 4)], [1, -np.exp(-1 / 4)], u - u[0])
    result = fitted(write(tmp_path, time=t, u=u, y=y))
    assert (result["gain"], *result["lags"], result["delay"]) == approx((1, 4, 137), rel=1e-3)
    assert result["warnings"] == []


def test_a_long_record_with_a_noisy_input(tmp_path):
    t = np.linspace(0, 1300, 26_001)
    u = held(t) + np.random.default_rng(2).normal(0, 0.01, len(t))
    assert is_the_usual(fitted(write(tmp_path, time=t, OP=u, PV=answer(t=t))))


def test_a_changing_interval_and_a_repeated_first_time(tmp_path):
    t = np.r_[0, np.arange(0, 100, 1.0), np.arange(100, 900, 20.0)]
    u = np.r_[40, np.full(len(t) - 1, 50)]
    assert is_the_usual(fitted(write(tmp_path, time=t, OP=u, PV=answer(t=t, moves=[(0, 10)]))))


def test_spikes_are_left_out_and_counted(tmp_path):
    y = answer()
    y[[0, 70, 180]] = 0, 9999, 75
    result = fitted(write(tmp_path, time=T, OP=held(), PV=y))
    assert is_the_usual(result)
    assert warned(result, "3 spikes")


@pytest.mark.parametrize("drift", [lambda t: t / 1500, lambda t: -3 * np.exp(-t / 120)])
def test_drift_before_the_step_does_not_bias_the_model(tmp_path, drift):
    result = fitted(write(tmp_path, time=T, OP=held(), PV=answer(noise=0.02) + drift(T)))
    assert is_the_usual(result)
    assert warned(result, "drift")


def test_hours_of_wandering_before_the_step_are_left_out(tmp_path):
    t = np.arange(-20_000, 1300, 5.0)
    y = answer(t=t) + 4 * np.sin(np.minimum(t + 500, 0) / 3000)
    result = fitted(write(tmp_path, time=t, OP=held(t), PV=y))
    assert is_the_usual(result)
    assert warned(result, "drift")


@pytest.mark.parametrize("end", ["170s", "230s", "400s"])
def test_a_short_record_is_called_short(tmp_path, end):
    assert warned(fitted(write(tmp_path, time=T, OP=held(), PV=answer()), "--to", end), "too short")


def test_a_window_leaves_out_an_upset(tmp_path):
    log = write(tmp_path, time=T, OP=held(), PV=answer() + 5 * (T < 40) + 5 * (T > 1000))
    assert is_the_usual(fitted(log, "--from", "50s", "--to", "1000s"))


@pytest.mark.parametrize(("noise", "step", "load"), [(0.05, 5, 0), (0, 5, 0), (0.05, 0, 5)])
def test_closed_loop_data_is_never_passed_in_silence(tmp_path, noise, step, load):
    random, x, integral, u, y = np.random.default_rng(4), 0.0, 0.0, [0.0] * 6, []
    for t in T:
        y.append(x + random.normal(0, noise))
        error = step * (t >= 100) - y[-1]
        integral += error * 5 / 120
        u.append(2 * (error + integral))
        x += (0.8 * (u[-7] + load * (t >= 300)) - x) * (1 - np.exp(-5 / 120))
    assert "closed-loop" in invoke(write(tmp_path, time=T, OP=u[6:], PV=y)).output


def test_no_step_and_no_response_are_refused(tmp_path):
    assert "OP never moves" in refused(write(tmp_path, time=T, OP=0 * T, PV=answer()))
    assert "no clear response" in refused(write(tmp_path, time=T, OP=held(), PV=answer(first_order(0))))


def test_two_inputs_and_two_outputs(tmp_path):
    other = ((400, 8), (900, -8))
    a = answer() + answer(first_order(-0.5, 60), moves=other, delay=50, noise=0)
    b = answer(first_order(0.3, 200)) + answer(first_order(1, 40), moves=other, delay=10, noise=0)
    log = write(tmp_path, time=T, steam=held(), reflux=held(moves=other), top=a, bottom=b)
    assert "give --input and --output" in refused(log)
    assert warned(fitted(log, "--input", "steam", "--output", "top"), "reflux also moves")
    paths = fitted(log, "--input", "steam", "--input", "reflux", "--output", "top", "--output", "bottom")[
        "paths"
    ]
    expected = [(0.8, 120, 30), (-0.5, 60, 50), (0.3, 200, 30), (1, 40, 10)]
    assert [(p["gain"], *p["lags"], p["delay"]) for p in paths] == [approx(e, rel=0.08) for e in expected]


def test_inputs_that_move_together_cannot_be_told_apart(tmp_path):
    log = write(tmp_path, time=T, a=held(), b=2 * held(), PV=answer())
    assert warned(fitted(log, "--input", "a", "--input", "b"), "uncertain")


def test_the_two_point_method(tmp_path):
    log = write(tmp_path, time=T, OP=held(moves=[(100, 10)]), PV=answer(moves=[(100, 10)]))
    assert is_the_usual(fitted(log, "--method", "two-point"))
    assert warned(fitted(log, "--method", "two-point", "--to", "350s"), "not settled")


def test_the_estimator_is_printed_in_the_units_of_the_block(tmp_path):
    u, y2 = np.random.default_rng(5).normal(size=(2, 2000))
    z = signal.lfilter([0, 2, 1], [1, -1.5, 0.56], u) + signal.lfilter([0, 0.3, -0.1], [1, -1.5, 0.56], y2)
    y1 = np.repeat(np.r_[np.zeros(4), z[:-4]][::10], 10)
    log = write(tmp_path, time=30 * np.arange(2000), u=u, y2=y2, y1=y1)
    options = "--method multirate --input u --secondary y2 --output y1 --delay 2min --range u=0,50"
    assert "--range 'y1=" in refused(log, *options.split())
    result = fitted(log, *options.split(), "--range", "y1=0,200", "--report", tmp_path / "page.html")
    found = [result[key] for key in ("b1", "b2", "c1", "c2", "f1", "f2", "period")]
    assert found == approx([0.5, 0.25, 0.3, -0.1, -1.5, 0.56, 30], abs=1e-3)


def test_the_plant_file_runs_and_the_report_keeps_text_as_text(tmp_path):
    log = write(tmp_path, **{"time": T, "FIC 1.OP (%)": held(), "<b>TI 2.PV (degC)": answer()})
    fitted(log, "--out", tmp_path / "plant.yaml", "--report", tmp_path / "page.html", "--range", "3=0,150")
    plant = read_plant(tmp_path / "plant.yaml")
    u, y = plant.inputs["FIC_1_OP"], plant.outputs["b_TI_2_PV"]
    assert (u.value, u.range, y.value, y.range, y.unit) == (
        40,
        (0, 100),
        approx(65, abs=0.03),
        (0, 150),
        "degC",
    )
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "<svg" in page and "<b>TI" not in page
    ports = ["--modbus", f"127.0.0.1:{free_port()}", "--opcua", f"127.0.0.1:{free_port()}"]
    with serving("plantsim", "run", tmp_path / "plant.yaml", *ports) as process:
        assert process.poll() is None


def test_the_log_is_never_overwritten(tmp_path):
    log = write(tmp_path, time=T, OP=held(), PV=answer())
    assert "different files" in refused(log, "--out", log)
