"""Each kind of plant gets a controller that draws no warning and passes its own scenario."""

import re

import pytest
from pytest import approx

from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("no_plots")

SECOND_ORDER = "gain: -2, lags: [40s, 15s], delay: 60s"


def assert_iae_as_predicted(said, result):
    """For plants whose outputs span 100, and which have room for the full step."""
    measured = sum(outcome.measured for outcome in result.outcomes if outcome.kind == "iae")
    assert measured == approx(float(re.search(r"(\S+) +chosen", said.stdout)[1]), rel=0.03)


@pytest.mark.parametrize(
    ("strategy", "block"),
    [
        ("pid", "PID"),
        ("smith", "SMITH"),
        ("robust-smith", "RSMITH"),
        ("two-dof", "TWODOF"),
        ("adaptive-smith", "ASMITH"),
        ("multirate", "MRSMITH"),
    ],
)
def test_the_real_blocks_give_the_predicted_iae(bench, strategy, block):
    said = bench.design(bench.plant(SECOND_ORDER), f"--strategy {strategy}")
    assert [bench.points["Y"][key] for key in ("type", "ctlactn", "mode")] == [block, "DIRECT", "AUTO"]
    assert_iae_as_predicted(said, bench.assert_proven())


def test_multirate_estimates_from_the_output_that_answers_sooner(bench):
    plant = bench.plant(
        ("u", "near", "gain: 2, lags: [90s]"),
        ("u", "y", "gain: 1, lags: [2min, 90s], delay: 10min"),
        outputs={"near": {"value": 100, "range": [0, 400]}, "y": {"value": 50}},
    )
    said = bench.design(plant, "--strategy multirate")
    assert bench.points["Y"]["y2"] == "NEAR_AI.PV"
    assert_iae_as_predicted(said, bench.assert_proven())


@pytest.mark.parametrize(
    ("element", "options"),
    [
        ("gain: 1, lags: [2min, 5min], leads: [-3min]", "--strategy smith"),
        ("gain: -1, integrator: 10min, lags: [10s], delay: 30s", ""),
        ("gain: 1, integrator: 100s", "--strategy pid"),
        ("gain: 1, unstable: 1s, delay: 0.5s", "--strategy two-dof"),
        ("gain: -1, unstable: 10s, lags: [1s], delay: 2s", "--strategy pid --vary gain=1.2"),
        ("gain: 2, lags: [100s]", ""),
        ("gain: 1, delay: 60s", ""),
        ("gain: 1, lags: [20ms], delay: 10ms", "--strategy pid"),
        ("gain: 1, lags: [3d], delay: 2d", "--strategy smith"),
        ("gain: 80, lags: [10s], delay: 10s", "--strategy pid"),
        ("gain: 0.002, lags: [10s], delay: 10s", "--strategy pid"),
        ("gain: 1, lags: [30s], delay: 60s", "--strategy pid --scan 20s"),
    ],
)
def test_awkward_single_loops(bench, element, options):
    bench.design(bench.plant(element), options)
    bench.assert_proven()


def test_three_loops_are_decoupled(bench):
    elements = [
        (u, y, f"gain: {2 if i == j else 0.5}, lags: [20s], delay: {30 + 5 * abs(i - j)}s")
        for i, u in enumerate("abc")
        for j, y in enumerate("pqr")
    ]
    bench.design(bench.plant(*elements), "--strategy decoupled")
    assert [bench.points[f"{u}_AO"]["op"] for u in "ABC"] == ["P.OP", "Q.OP", "R.OP"]
    bench.assert_proven()


def test_a_pairing_is_obeyed(bench):
    bench.design(ROOT / "configs/blending-tank/plant.yaml", "--strategy decoupled --pair LEVEL=u1,u2")
    drives = [bench.points[f"U{n}_AO"]["op"] for n in (1, 2, 3)]
    assert drives == ["LEVEL.OP", "LEVEL.P2_OP", "CONCENTRATION.OP"]
    bench.assert_proven()


def test_the_plant_keeps_its_map_and_its_load_is_not_moved(bench):
    counts = {"datatype": "uint16", "rawlo": 4000, "rawhi": 20000}
    plant = bench.plant(
        ("feed", "y", "gain: 3, lags: [5s]"),
        ("u", "y", "gain: 0.5, lags: [10s], delay: 10s"),
        inputs={
            "feed": {"value": 7, "load": True},
            "u": {"value": 4, "range": [2, 10], "address": "40005", **counts},
        },
        outputs={"y": {"value": 3, "range": [-1, 6], "address": "input:9", "order": "CDAB"}},
    )
    bench.design(plant, "--strategy pid")
    assert list(bench.points) == ["Y_AI", "Y", "U_AO"]
    bench.assert_proven()
    rest = [{"signal": name, "equals": value} for name, value in (("Y.OP", 25), ("Y.PV", 3), ("plant.u", 4))]
    assert bench.scenario(duration="1min", expect=rest).run().passed


def test_the_scenario_fails_for_a_detuned_loop(bench):
    bench.design(bench.plant(SECOND_ORDER), "--strategy pid")
    assert not bench.own_scenario.run(write={"Y.K": 0.6 * bench.points["Y"]["k"]}).passed


@pytest.mark.parametrize(("name", "tag"), [("system", "SYSTEM_2"), ('é "t": #1', "E_T_1"), ("no", "NO")])
def test_any_name_gives_a_working_tag(bench, name, tag):
    bench.design(bench.plant((f"{name}.in", name, SECOND_ORDER)), "--strategy pid")
    assert bench.points[tag]["type"] == "PID"
    bench.assert_proven()


def test_loops_whose_decoupling_reverses_a_sign_survive_a_valve_at_its_limit(bench):
    options = "--strategy decoupled --pair y1=u1,u3 --scan 15s"
    bench.design(ROOT / "configs/fractionator/plant.yaml", options)
    steps = [{"at": "10min", "write": {"U4_AO.OPHILM": 52, "Y1.SP": 53}}]
    expect = [
        {"signal": signal, "from": "7000min", "within": [sp - 0.1, sp + 0.1]}
        for signal, sp in (("Y1.PV", 53), ("Y2.PV", 50))
    ]
    result = bench.scenario(duration="8000min", steps=steps, expect=expect).run()
    assert result.passed, result.failures
