import json
import math
from dataclasses import replace
from pathlib import Path as File

import control
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from dcsblocks.cli import main
from dcsblocks.tuning.linear import Path, Refused, Term
from dcsblocks.tuning.margins import is_stable, margins, ultimate
from dcsblocks.tuning.pid import Pid
from dcsblocks.tuning.reduce import fit, half_rule
from dcsblocks.tuning.rules import RULES, Request, synthesis_unstable
from dcsblocks.tuning.simulate import simulate
from dcsblocks.tuning.tune import tune
from tests.support import run

CONFIGS = File(__file__).parents[2] / "configs"
INVERSE = Path((Term(1, (5, 2), leads=(-3,)),))


def path(*arguments, **options):
    return Path((Term(*arguments, **options),))


def three(pid):
    return pid.k, pid.t1, pid.t2


def cli(example, *arguments):
    return CliRunner().invoke(main, ["tune", str(CONFIGS / example / "plant.yaml"), *map(str, arguments)])


@pytest.mark.parametrize(
    ("rule", "controller", "expected"),
    [
        ("ziegler-nichols", "p", (1, 0, 0)),
        ("ziegler-nichols", "pi", (0.9, 16.65, 0)),
        ("ziegler-nichols", "pid", (1.2, 10, 2.5)),
        ("cohen-coon", "p", (1.1667, 0, 0)),
        ("cohen-coon", "pi", (0.9417, 8.289, 0)),
        ("cohen-coon", "pid", (1.4583, 10.294, 1.6667)),
        ("itae-load", "p", (0.5194, 0, 0)),
        ("itae-load", "pi", (0.8454, 9.261, 0)),
        ("itae-load", "pid", (1.308, 7.121, 1.9116)),
        ("itae-setpoint", "pi", (0.5529, 10.554, 0)),
        ("itae-setpoint", "pid", (0.8727, 13.841, 1.6177)),
        ("direct-synthesis", "pi", (0.5, 10, 0)),
        ("direct-synthesis", "pid", (0.625, 12.5, 2)),
        ("imc", "pi", (0.5882, 10, 0)),
        ("imc", "pid", (0.625, 12.5, 2)),
        ("imc-improved", "pi", (0.7353, 12.5, 0)),
        ("simc", "pi", (0.5, 10, 0)),
    ],
)
def test_a_rule_gives_its_formula(rule, controller, expected):
    assert three(tune(path(2, (10,), 5), rule, controller).pid) == approx(expected, rel=1e-3)


def test_abbas_gives_the_published_settings_and_response():
    column = RULES["abbas"].settings(Request(path(0.57, (20,), 20)))
    assert three(column) == approx((2.0, 30, 6.67), rel=0.01)
    responses = simulate(path(0.57, (8.6, 8.6), 20), replace(column, ratio=math.inf))
    assert (responses.overshoot, responses.rise) == approx((0.41, 13.8), rel=0.02)
    reactors = RULES["abbas"].settings(Request(path(1.02308**-2, (3.55,), 20), overshoot=0))
    assert three(reactors) == approx((0.47, 13.55, 2.62), rel=0.01)


def test_direct_synthesis_covers_inverse_response_and_an_unstable_pole():
    pid = tune(INVERSE, "direct-synthesis", lam=4).pid
    assert (*three(pid), pid.filter) == approx((0.7, 7, 10 / 7, 1.2))
    assert three(synthesis_unstable(Term(-2, (-5,)), 0.5, 0.25)) == approx((15.5, 0.775, 0))


def test_simc_and_chien_cancel_the_second_lag():
    assert tune(path(1, (10, 2), 1), "simc").pid.series() == approx((5, 8, 2))
    assert tune(path(1, (10, 2), 1), "chien").pid.series() == approx((10 / (1 + 2**0.5), 10, 2))


def test_ultimate_gain_and_period_are_exact():
    assert ultimate(path(1, (1, 1, 1))) == approx((8, 2 * math.pi / 3**0.5))
    assert ultimate(path(-1, delay=2, integrators=1)) == approx((-math.pi / 4, 8))
    assert ultimate(INVERSE)[0] == approx(7 / 3)
    assert tune(path(1, (1, 1, 1)), "ziegler-nichols-closed").pid.k == approx(4.8)


def test_margins_cope_with_conditional_stability():
    process = path(-2, (2, -4), leads=(-1,))
    assert [is_stable(process, Pid(k)) for k in (0.49, 0.51, 0.99, 1.01)] == [False, True, True, False]
    found = margins(process, Pid(0.8))
    assert (found.gain_down, found.gain) == approx((0.5 / 0.8, 1 / 0.8))


def test_margins_and_response_agree_with_python_control():
    s = control.tf("s")
    loop = 1.5 * (1 + 1 / (3 * s)) / (s + 1) ** 3
    gain, phase, nearest, _, crossover, _ = control.stability_margins(loop)
    process, pid = path(1, (1, 1, 1)), Pid(1.5, 3)
    expected = (gain, 0, phase, math.radians(phase) / crossover, 1 / nearest, crossover)
    assert margins(process, pid) == approx(expected, rel=1e-4)
    ours = simulate(process, pid)
    assert ours.setpoint == approx(control.step_response(control.feedback(loop), ours.time).outputs, abs=1e-4)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.floats(0.05, 30), st.floats(0.2, 20), st.floats(0.1, 10), st.sampled_from([-1, 1]), st.booleans())
def test_nyquist_agrees_with_the_roots_of_the_characteristic_polynomial(k, t1, lag, sign, integrates):
    poles = np.polymul(np.polymul([sign * lag, 1], [0.3, 1]), [t1, 0, 0] if integrates else [t1, 0])
    worst = np.roots(np.polyadd(poles, sign * k * np.polymul([t1, 1], [-0.05, 1]))).real.max()
    process = path(sign, (sign * lag, 0.3), leads=(-0.05,), integrators=int(integrates))
    assert abs(worst) < 1e-6 or is_stable(process, Pid(k, t1)) == (worst < 0)


def test_unusable_results_are_refused_and_ranges_warned_of():
    with pytest.raises(Refused, match="negative"):
        tune(path(1, (1,), 8), "itae-setpoint")
    with pytest.raises(Refused, match="unstable"):
        tune(path(-1, (-1,), 0.5), "zhang", lam=0.02)
    assert "outside the range" in tune(path(1, (1,), 2), "itae-setpoint").request.warnings[0]


def test_models_reduce_by_the_half_rule_and_by_fitting():
    assert half_rule(Term(1, (8, 4, 1), 2, (-3,))) == Term(1, (10,), 8)
    fitted = fit(path(2, (10,), 5))
    assert (*fitted.lags, fitted.delay) == approx((10, 5), rel=1e-3)
    time, values = path(2, (10,), 5).step(50)
    assert values == approx(2 * (1 - np.exp(-np.maximum(time - 5, 0) / 10)), abs=2e-3)


def test_the_command_gives_percent_gain_and_action(tmp_path):
    (plant := tmp_path / "plant.yaml").write_text(
        "format: 1\nmodel: transfer_matrix\ninputs: {u: {}}\noutputs: {y: {range: [0, 6]}}\n"
        "elements: [{from: u, to: y, gain: -0.018, lags: [3min], delay: 6min}]"
    )
    result = json.loads(run("dcsblocks", "tune", plant, "--rule", "simc", "--json").stdout)
    assert [result[key] for key in ("k", "action", "t1", "t2")] == [approx(5 / 6), "DIRECT", 180, 0]


@pytest.mark.parametrize("example", ["vacuum-column", "unstable", "inverse-response"])
def test_every_rule_is_shown_or_refused(example, tmp_path):
    result = cli(example, "--report", tmp_path / "report.html")
    assert result.exit_code == 0
    assert all(rule in result.stdout for rule in RULES)
    assert "<svg" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["reactors"], 2, "dcsblocks identify"),
        (["shell-column"], 2, "--output"),
        (["shell-column", "--output", "Y2", "--input", "u2"], 0, "y2 by u2"),
        (["unstable", "--lambda", "2"], 2, "needs a unit"),
        (["unstable", "--rule", "imc"], 1, "stable process"),
    ],
)
def test_the_command_says_what_it_needs(arguments, status, words):
    result = cli(*arguments)
    assert (result.exit_code, words in result.output) == (status, True)
