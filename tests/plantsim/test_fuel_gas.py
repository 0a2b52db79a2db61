import numpy as np
import pytest
from scipy.integrate import solve_ivp

from plantsim.loading import load
from plantsim.simulator import Simulator
from tests.support import ROOT

SHIPPED = ROOT / "configs/fuel-gas/plant.yaml"
AT_REST = {"lpg_valve": 40, "ng_valve": 10, "flare_valve": 0, "demand": 70, "offgas": 20}
AT_REST |= {"pressure": 3, "lpg_flow": 40, "ng_flow": 10, "flare_flow": 0, "flared": 0}


def test_the_shipped_header_rests_at_its_operating_point():
    plant = Simulator(load(SHIPPED), 1)
    plant.advance(5000)
    assert [(name, plant.read(name)) for name in plant.plant.signals] == list(AT_REST.items())
    addresses = [f"{table}:{n}" for table in ("holding", "input") for n in range(0, 10, 2)]
    assert list(map(str, plant.plant.registers.values())) == addresses


def test_the_shipped_file_spells_out_the_defaults(simulate):
    bare, shipped = simulate("model: Fuel-Gas"), load(SHIPPED)
    assert bare.values == shipped.values
    assert [vars(s) for s in bare.plant.signals.values()] == [vars(s) for s in shipped.plant.signals.values()]


def test_it_follows_its_differential_equations():
    moves = np.array([10, -4, 20])

    def slopes(t, x):
        flows, meters, (lpg, ng, header, _) = x[:3], x[3:6], x[6:]
        arrived = 10 * (1 - np.exp(-max(t - 360, 0) / 3))
        pressures = [(arrived - lpg) / 180, (flows[1] - ng) / 30, (-5 + 2 - flows[2] - header) / 30]
        return [*(moves - flows) / 3, *(flows - meters) / 2, *pressures, flows[2] / 60]

    x = solve_ivp(slopes, (0, 900), np.zeros(10), t_eval=np.arange(5, 901, 5), rtol=1e-9, atol=1e-10).y
    expected = np.array([3 + 0.3 * 0.06 * x[6:9].sum(axis=0), 40 + x[3], 10 + x[4], x[5], x[9]]).T
    plant = Simulator(load(SHIPPED), 5)
    plant.write({"lpg_valve": 50, "ng_valve": 6, "flare_valve": 20, "demand": 75, "offgas": 22})
    for row in expected:
        plant.advance()
        assert [plant.read(name) for name in plant.outputs] == pytest.approx(row, abs=1e-6)


def test_valves_stop_at_the_ends_of_their_travel(simulate):
    plant = simulate("model: fuel-gas")
    plant.write({"lpg_valve": 106.9, "flare_valve": -6.9})
    plant.advance(200)
    assert [plant.read(name) for name in ("lpg_flow", "flare_flow", "flared")] == pytest.approx([100, 0, 0])


def test_the_file_can_move_the_parameters_and_the_operating_point(simulate):
    plant = simulate("""
model: fuel-gas
parameters: {LPG_GAIN: 0.9}
inputs: {lpg_valve: {value: 55}}
outputs: {pressure: {value: 2.5}}
""")
    plant.write({"lpg_valve": 65})
    plant.advance(5000)
    assert (plant.read("lpg_flow"), plant.read("pressure")) == pytest.approx((65, 2.5 + 0.9 * 0.6))
