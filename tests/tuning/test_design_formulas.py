import math
from dataclasses import replace
from pathlib import Path as File

import numpy as np
import pytest
from pytest import approx

from dcsblocks.files.plant import read_plant
from dcsblocks.tuning import decouple, twodof
from dcsblocks.tuning.equivalent import Decoupled, Smith
from dcsblocks.tuning.linear import Path, Refused, Term, frequencies, step_response
from dcsblocks.tuning.margins import is_stable
from dcsblocks.tuning.pid import Pid
from dcsblocks.tuning.plant import matrix_of
from dcsblocks.tuning.reduce import simplest, step_error
from dcsblocks.tuning.robustness import sensitivities, small_gain
from dcsblocks.tuning.simulate import simulate

UNSTABLE = Term(-1, (-1,), 0.5)
SHELL, FRACTIONATOR, TANK = "shell-column", "fractionator", "blending-tank"


def minutes(gain, lags, delay, *leads):
    return Term(gain, tuple(60 * lag for lag in lags), 60 * delay, tuple(60 * lead for lead in leads))


PAIRING = {SHELL: [[0, 2], [1]], FRACTIONATOR: [[0, 2], [1, 3]], TANK: [[0, 1], [2]]}
MODELS = {
    SHELL: [minutes(2.383, [23.25], 250), minutes(3.365, [59.98], 300), minutes(3.744, [25.747], 250)],
    FRACTIONATOR: [
        minutes(-0.982, [31.642, 31.642], 93.236, -241.3),
        minutes(2.5102, [44.507, 2.034], 63.274, -4.067),
        minutes(-2.3475, [55.045, 19.817], 80.974, 105.673),
        minutes(-0.325, [32.757, 32.757], 10.3, -302.576),
    ],
    TANK: [minutes(1.6, [20], 100), minutes(1.588, [27.412, 27.412], 102, 134.012), minutes(2, [10], 50)],
}


def plant(name):
    return matrix_of(read_plant(File(__file__).parents[2] / "configs" / name / "plant.yaml"))


def design(name, predictor, models=None, filters=None):
    models, pairing = models or dict(enumerate(MODELS[name])), PAIRING[name]
    decoupler = decouple.decouplers(plant(name), pairing)
    if not predictor:
        return Decoupled(pairing, decoupler, {j: decouple.without_predictor(m) for j, m in models.items()})
    closed = {j: 1.25 * m.lags[1] if m.leads else m.delay / 4 for j, m in models.items() if name == TANK}
    controllers = {j: decouple.with_predictor(m, closed.get(j)) for j, m in models.items()}
    return Decoupled(
        pairing, decoupler, controllers, models, filters or decouple.filter_times(models, pairing)
    )


def total_ise(strategy, process):
    time, outputs = step_response(strategy.closed_loop(process), 5000 * 60, 16384)
    return np.trapezoid(((np.eye(2) - outputs) ** 2).sum(axis=1), time / 60, axis=0)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (UNSTABLE, (2.6483, 2.4669, 0.2185)),
        (Term(1, (1,), 0.5), (1.8523, 0.9602, 0.1470)),
        (Term(1, delay=0.5, integrators=1), (2.1997, 1.5068, 0.1831)),
    ],
)
def test_the_load_controller_is_as_published(model, expected):
    pid = twodof.load_controller(model, 0.4)
    assert (pid.k, pid.t1, pid.t2) == approx(expected, abs=1e-4)


@pytest.mark.parametrize(("lam", "ise"), [(0.4, 0.522), (0.34, 0.458)])
def test_load_ise_when_continuous_and_unfiltered(lam, ise):
    pid = replace(twodof.load_controller(UNSTABLE, lam), ratio=math.inf)
    assert simulate(Path((UNSTABLE,)), pid).load_ise == approx(ise, rel=0.005)


@pytest.mark.parametrize("ratio", [16, math.inf])
@pytest.mark.parametrize(
    ("lam", "delay", "stable"), [(0.4, 0.9, True), (0.4, 1.1, True), (0.4, 1.3, False), (0.9, 1.3, True)]
)
def test_a_larger_lambda_bears_more_dead_time(lam, delay, stable, ratio):
    pid = replace(twodof.load_controller(UNSTABLE, lam), ratio=ratio)
    assert is_stable(Path((UNSTABLE,)).varied(delay=delay), pid) == stable


def test_robust_stability_bounds_the_multiplicative_error():
    omega = frequencies([1], 0.5)
    errors = [np.abs(np.exp(-1j * omega * extra) - 1) for extra in (0.05, 0.15)]
    assert [twodof.robustly_stable(UNSTABLE, 0.4, omega, error) for error in errors] == [True, False]


def test_the_designer_can_ask_for_a_rise_time_an_ise_or_a_peak():
    tcs = twodof.tcs_for_rise(2)
    assert tcs * (math.log(0.9) - math.log(0.1)) == approx(2)
    assert twodof.lambda_for_ise(UNSTABLE, 0.522, math.inf) == approx(0.4, rel=0.01)
    pid = twodof.load_controller(UNSTABLE, twodof.lambda_for_peak(UNSTABLE, 1.0))
    assert simulate(Path((UNSTABLE,)), pid).load_peak == approx(1.0, rel=1e-3)
    with pytest.raises(Refused, match="least found"):  # the PV reaches e^0.5 − 1 before any move acts
        twodof.lambda_for_peak(UNSTABLE, 0.6)


@pytest.mark.parametrize(
    ("name", "gains"), [(SHELL, (1.595, 1.573)), (FRACTIONATOR, (1.605, 1.623)), (TANK, (0.827, 0.481))]
)
def test_block_relative_gains_are_as_published(name, gains):
    assert decouple.block_relative_gains(plant(name), PAIRING[name]) == approx(gains, abs=1e-3)


@pytest.mark.parametrize("name", PAIRING)
def test_delaying_the_other_inputs_decouples_exactly(name):
    process = plant(name)
    pairing = decouple.suggest_pairing(process)
    product = (process @ decouple.decouplers(process, pairing, True))(1j * np.geomspace(1e-6, 1e-2, 50))
    assert np.abs(product[:, 0, pairing[1]]).max() < 1e-9
    assert np.abs(product[:, 1, pairing[0]]).max() < 1e-9


# The true gains, such as K11 − K14·K21/K24. Three published models have other gains.
@pytest.mark.parametrize(
    ("name", "gains"),
    [
        (SHELL, (2.382, 3.364, 3.745)),
        (FRACTIONATOR, (-0.9557, 2.506, -2.349, -0.2973)),
        (TANK, (1.6, 6.4, 2)),
    ],
)
def test_reduced_paths_have_the_true_gains_and_fit_as_well_as_the_published_shapes(name, gains):
    paths = decouple.decoupled_paths(plant(name), design(name, False).decoupler, PAIRING[name])
    for j, published in enumerate(MODELS[name]):
        model, rival = simplest(paths[j]), replace(published, gain=gains[j])
        assert model.gain == approx(gains[j], rel=1e-3)
        assert step_error(model, paths[j]) <= max(step_error(rival, paths[j]), 0.02)


@pytest.mark.parametrize(
    ("name", "predictor", "error", "filters", "expected"),
    [
        (SHELL, True, 0, None, (400.6, 375.1)),
        (SHELL, False, 0, None, (465.7, 505.8)),
        (SHELL, True, 0.5, (750 * 60, 900 * 60), (1040, 735)),
        (SHELL, False, 0.5, None, (1944, 820)),
        (FRACTIONATOR, True, 0, None, (99.1, 113.1)),
        (FRACTIONATOR, False, 0, None, (177.1, 178.1)),
        (FRACTIONATOR, True, 0.3, None, (111.5, 122.7)),
        (FRACTIONATOR, False, 0.3, None, (195, 881)),
        (TANK, True, 0, (0, 0), (122.2, 56.3)),  # the reference has no filter on the prediction error
        (TANK, False, 0, None, (450.6, 84.3)),
    ],
)
def test_the_controller_table_gives_the_recomputed_ise(name, predictor, error, filters, expected):
    process = plant(name).varied(1 + error, 1 - error, 1 + error)
    assert total_ise(design(name, predictor, filters=filters), process) == approx(expected, rel=0.03)


def test_the_column_designed_from_its_matrix_is_as_good_as_published():
    paths = decouple.decoupled_paths(plant(SHELL), design(SHELL, False).decoupler, PAIRING[SHELL])
    strategy = design(SHELL, True, {j: simplest(path) for j, path in paths.items()})
    assert (total_ise(strategy, plant(SHELL)) <= 1.03 * np.array([399.45, 388.54])).all()


def test_the_tank_is_stable_with_every_dead_time_a_fifth_longer():
    process = plant(TANK)
    assert design(TANK, True).is_stable(process.varied(delay=1.2), frequencies(process.times, 12000))


def test_the_tank_passes_the_small_gain_test_with_its_outputs_20_minutes_late():
    process, omega = plant(TANK), frequencies(plant(TANK).times, 12000)
    tests = small_gain(
        process, design(TANK, True), lambda s: process(s) * np.exp(-1200 * s)[:, None, None], omega
    )
    assert tests["output"].error == approx(2 * np.abs(np.sin(600 * omega)), abs=1e-9)
    assert tests["output"].passes


def test_the_three_small_gain_tests_agree_for_one_loop():
    # T = 1/(s + 1) peaks at 1, so each test gives the relative error in gain.
    tests = small_gain(Term(1, (1,)), Pid(1, 1), Term(1.4, (1,)), frequencies([1]))
    assert [test.peak for test in tests.values()] == approx([0.4] * 3)


def test_a_smith_predictor_with_a_true_model_has_the_delay_outside_its_loop():
    model, omega = Term(0.3, (3,), 6), frequencies([3], 6)
    smith = Smith(Pid(5, 3), model, filter=6)
    sensitivity, complementary = sensitivities(model, smith, omega)
    expected = Term(1, (2, 6), 6)(1j * omega)
    assert complementary.largest == approx(np.abs(expected))
    assert sensitivity.smallest == approx(np.abs(1 - expected))
    assert smith.is_stable(Path((model,)), omega)
    assert not Smith(Pid(5, 3), model).is_stable(Path((replace(model, gain=1),)), omega)


def test_the_inverse_response_term_lifts_the_limit_on_gain():
    model, omega = Term(1, (5, 2), leads=(-3,)), frequencies([2, 5])
    cases = [(2.3, 0), (2.4, 0), (50, 6)]
    stable = [Smith(Pid(k), model, lam=lam).is_stable(Path((model,)), omega) for k, lam in cases]
    assert stable == [True, False, True]
