"""A refinery's fuel-gas header: slow LPG, fast natural gas and a flare, against demand and off-gas."""

from collections.abc import Mapping
from typing import Any, ClassVar

from plantsim.jit import inlined
from plantsim.linear import Transfer
from plantsim.parameter import Parameter
from plantsim.processes.base import Process, Values
from plantsim.state import State

CODE = 1
BAR_PER_PERCENT = 6 / 100

LPG, NG, FLARE, DEMAND, OFFGAS, FLARE_OPENING = range(6)  # drives: the inputs, then one not counted from rest
PRESSURE, LPG_FLOW, NG_FLOW, FLARE_FLOW, FLARED = range(5)


class FuelGas(Process):
    code = CODE
    inputs: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "lpg_valve": {"value": 40, "unit": "%"},
        "ng_valve": {"value": 10, "unit": "%"},
        "flare_valve": {"value": 0, "unit": "%"},
        "demand": {"value": 70, "unit": "%", "load": True},
        "offgas": {"value": 20, "unit": "%", "load": True},
    }
    outputs: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "pressure": {"value": 3, "range": (0, 6), "unit": "bar"},
        "lpg_flow": {"unit": "%"},
        "ng_flow": {"unit": "%"},
        "flare_flow": {"unit": "%"},
        "flared": {"range": (0, 10_000), "unit": "%·min"},
    }
    parameters = {  # noqa: RUF012
        "lpg_gain": Parameter(0.3, "Pressure per LPG flow", "%/%", low=0),
        "lpg_lag": Parameter.time(180, "Lag of the vaporiser and header"),
        "lpg_delay": Parameter.time(360, "Dead time of the vaporiser and pipe", low=0),
        "ng_gain": Parameter(0.3, "Pressure per natural-gas flow", "%/%", low=0),
        "ng_lag": Parameter.time(30, "Lag from natural-gas flow to pressure"),
        "flare_gain": Parameter(0.3, "Fall in pressure per flare flow", "%/%", low=0),
        "load_gain": Parameter(0.3, "Pressure per off-gas, and its fall per demand", "%/%", low=0),
        "header_lag": Parameter.time(30, "Lag from the loads and the flare to pressure"),
        "valve_lag": Parameter.time(3, "Lag of each valve"),
        "meter_lag": Parameter.time(2, "Lag of each flow meter"),
    }

    def transfers(self, values: Values) -> list[Transfer]:
        valve, meter, header = values["valve_lag"], values["meter_lag"], values["header_lag"]
        lpg, ng, flare, load = (
            values[f"{of}_gain"] * BAR_PER_PERCENT for of in ("lpg", "ng", "flare", "load")
        )
        return [
            Transfer(LPG, PRESSURE, lpg, (valve, values["lpg_lag"]), values["lpg_delay"]),
            Transfer(NG, PRESSURE, ng, (valve, values["ng_lag"])),
            Transfer(FLARE, PRESSURE, -flare, (valve, header)),
            Transfer(DEMAND, PRESSURE, -load, (header,)),
            Transfer(OFFGAS, PRESSURE, load, (header,)),
            Transfer(LPG, LPG_FLOW, 1, (valve, meter)),
            Transfer(NG, NG_FLOW, 1, (valve, meter)),
            Transfer(FLARE, FLARE_FLOW, 1, (valve, meter)),
            Transfer(FLARE_OPENING, FLARED, 1, (valve,), integrator=60),
        ]

    def at_rest(self, values: Values) -> Values:
        valves = {gas: self.plant.inputs[f"{gas}_valve"].value for gas in ("lpg", "ng", "flare")}
        return {f"{gas}_flow": min(max(valve, 0.0), 100.0) for gas, valve in valves.items()}


@inlined
def _travel(position: float) -> float:
    return min(max(position, 0.0), 100.0)


@inlined
def react(state: State) -> None:
    for valve in range(FLARE + 1):
        state.drives[valve] = _travel(state.inputs[valve]) - _travel(state.rest_inputs[valve])
    for load in range(DEMAND, OFFGAS + 1):
        state.drives[load] = state.inputs[load] - state.rest_inputs[load]
    state.drives[FLARE_OPENING] = _travel(state.inputs[FLARE])
