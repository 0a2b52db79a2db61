"""An absorber in which lean solvent washes H2S out of sour gas: H2S = inlet·exp(−α·R), lagged and delayed."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from plantsim.jit import helper, inlined
from plantsim.linear import Transfer
from plantsim.parameter import Parameter
from plantsim.processes.base import Process, Values
from plantsim.state import State

CODE = 2
MOST_RATIO = 1000.0  # stands for no gas at all
SLICES = 16  # of a step in which the valve is moving

VALVE, GAS, INLET = range(3)  # inputs
H2S, SOLVENT_FLOW, GAS_FLOW, RATIO = range(4)  # outputs, and the drives of the first three
ALPHA, SOLVENT_MAX, VALVE_LAG = range(3)  # parameters


class AdipAbsorber(Process):
    code = CODE
    inputs: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "solvent_valve": {"value": 50, "unit": "%"},
        "gas": {"value": 50, "unit": "t/h", "load": True},
        "inlet_h2s": {"value": 25_000, "range": (0, 100_000), "unit": "ppm", "load": True},
    }
    outputs: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "h2s": {"range": (0, 500), "unit": "ppm"},
        "solvent_flow": {"range": (0, 200), "unit": "t/h"},
        "gas_flow": {"unit": "t/h"},
        "ratio": {"range": (0, 4)},
    }
    parameters = {  # noqa: RUF012
        "alpha": Parameter(math.log(25_000 / 250) / 2, "α of H2S = inlet·exp(−α·ratio)", low=0),
        "solvent_max": Parameter(200, "Solvent flow with the valve wide open", "t/h", low=0),
        "valve_lag": Parameter.time(3, "Lag of the solvent valve"),
        "meter_lag": Parameter.time(2, "Lag of each flow meter"),
        "lag": Parameter.time(900, "Lag of the column"),
        "delay": Parameter.time(300, "Dead time of the column and analyser", low=0),
    }

    def transfers(self, values: Values) -> list[Transfer]:
        return [
            Transfer(H2S, H2S, 1, (values["lag"],), values["delay"]),
            Transfer(SOLVENT_FLOW, SOLVENT_FLOW, 1, (values["valve_lag"], values["meter_lag"])),
            Transfer(GAS_FLOW, GAS_FLOW, 1, (values["meter_lag"],)),
        ]

    def at_rest(self, values: Values) -> Values:
        valve, gas, inlet = (max(signal.value, 0.0) for signal in self.plant.inputs.values())
        solvent = values["solvent_max"] * min(valve, 100) / 100
        ratio = min(solvent / gas, MOST_RATIO) if gas else MOST_RATIO
        h2s = inlet * math.exp(-values["alpha"] * ratio)
        return {"h2s": h2s, "solvent_flow": solvent, "gas_flow": gas, "ratio": ratio}

    def internals(self, values: Values) -> list[float]:
        return [self.at_rest(values)["solvent_flow"]]


@helper
def _ratio(solvent: float, gas: float) -> float:
    return min(solvent / gas, MOST_RATIO) if gas > 0 else MOST_RATIO


@helper
def _slip(alpha: float, solvent: float, gap: float, lags: float, gas: float) -> float:
    """The mean of exp(−α·R) over a step `lags` valve lags long, as the flow closes a gap to `solvent`."""
    settled = math.exp(-alpha * _ratio(solvent, gas))
    if gap == 0:
        return settled
    # With w = exp(−t/lag), the mean excess is ∫ (slip − settled)/w dw / lags, which is smooth at any step.
    width, excess = -math.expm1(-lags) / SLICES, 0.0
    for i in range(SLICES):
        w = 1 - (i + 0.5) * width
        excess += (math.exp(-alpha * _ratio(solvent + gap * w, gas)) - settled) / w
    return settled + excess * width / lags


@inlined
def react(state: State) -> None:
    solvent = state.constants[SOLVENT_MAX] * min(max(state.inputs[VALVE], 0.0), 100.0) / 100
    gas, inlet = max(state.inputs[GAS], 0.0), max(state.inputs[INLET], 0.0)
    gap, lags = state.internals[0] - solvent, state.step / state.constants[VALVE_LAG]
    state.internals[0] = solvent + gap * math.exp(-lags) if abs(gap) > 1e-9 else solvent
    state.drives[H2S] = (
        inlet * _slip(state.constants[ALPHA], solvent, gap, lags, gas) - state.rest_outputs[H2S]
    )
    state.drives[SOLVENT_FLOW] = solvent - state.rest_outputs[SOLVENT_FLOW]
    state.drives[GAS_FLOW] = gas - state.rest_outputs[GAS_FLOW]
    state.outputs[RATIO] = _ratio(state.internals[0], gas)
