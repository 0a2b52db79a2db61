"""Designs against published figures, run through the real blocks and plantsim."""

import itertools
import re

import numpy as np
import pytest
from pytest import approx

from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("no_plots")


def test_the_design_for_a_wide_box_beats_the_published_settings_on_all_27_plants(bench):
    plant = bench.plant(
        "gain: 0.018, lags: [3min], delay: 6min",
        inputs={"u": {"value": 40}},
        outputs={"y": {"value": 3, "range": [0, 6]}},
    )
    said = bench.design(plant, "--vary gain=3,lag=2,delay=2")
    bench.assert_proven()
    scenario = bench.scenario(
        duration="600min",
        steps=[{"at": 0, "write": {"Y.SP": 3.3}}, {"at": "300min", "plant": {"u_load": -5}}],
        record=["Y.PV", "Y.OP"],
    )
    iaes = []
    for gain, lag, delay in itertools.product((0.1, 0.3, 0.9), (1.5, 3, 6), (3, 6, 12)):
        each = {"gain": 0.06 * gain, "lag1": f"{lag}min", "delay": f"{delay}min"}
        result = scenario.run(plant={f"y.{u}.{key}": each[key] for u in ("u", "u_load") for key in each})
        error = np.abs(result["Y.PV"] - 3.3) / 0.06
        assert error[result.time > 570 * 60].max() < 0.1
        assert result["Y.OP"].min() > 0 and result["Y.OP"].max() < 100
        iaes.append(np.trapezoid(error, result.time / 60))
    assert max(iaes) <= 430  # the published settings give 573
    assert float(re.search(r"(\S+) +chosen", said.stdout)[1]) == approx(max(iaes), rel=0.03)
    assert float(re.search(r"^pid +(\S+)", said.stdout, re.M)[1]) <= 1.03 * 411
    assert "Designing robust-smith" in said.stderr


@pytest.mark.parametrize("options", ["", "--strategy decoupled --pair y1=u1,u3 --scan 15s"])
def test_the_shell_column_is_within_3_percent_of_the_published_ise(bench, options):
    said = bench.design(ROOT / "configs/shell-column/plant.yaml", options)
    assert "u1 and u3 (block relative gain 1.595)" in said.stdout
    bench.assert_proven()
    scenario = bench.scenario(duration="5000min", record=["Y1.PV", "Y1.SP", "Y2.PV", "Y2.SP"])
    for tag, published in (("Y1", 399.45), ("Y2", 388.54)):
        result = scenario.run(write={f"{tag}.SP": 51})
        squares = sum((result[f"{y}.PV"] - result[f"{y}.SP"]) ** 2 for y in ("Y1", "Y2"))
        assert np.trapezoid(squares, result.time / 60) <= 1.03 * published


def test_a_decoupled_loop_carries_on_while_the_other_is_in_man(bench):
    bench.design(ROOT / "configs/shell-column/plant.yaml", "--strategy decoupled")
    steps = [{"at": "10min", "write": {"Y2.MODE": "MAN"}}, {"at": "20min", "write": {"Y1.SP": 52}}]
    expect = [
        {"signal": "Y1.MODE", "equals": "AUTO"},
        {"signal": "plant.y1", "from": "3000min", "within": [51.98, 52.02]},
    ]
    assert bench.scenario(duration="4000min", steps=steps, expect=expect).run().passed


def test_robust_smith_follows_its_published_procedure(bench):
    bench.design(bench.plant("gain: 1, lags: [3min], delay: 6min"), "--strategy robust-smith")
    loop = bench.points["Y"]
    # The study gives 0.7, 6 min and 2 min for the error PID at this gain.
    assert (loop["ek"], loop["et1"], loop["et2"]) == (approx(0.7, abs=0.01), "5.94min", "2.28min")
    assert loop["k"] == approx(0.586 * 3**0.916, rel=0.005)
