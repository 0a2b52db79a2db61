"""Two stirred tanks in series, in which an additive is mixed into a feed. With F the feed flow, in minutes:

x1' = (F + u)(x2 − x1)/volume2    x2' = [F(x3 − x2) + u(additive − x2)]/volume1    x3' = (feed − x3)/feed_lag
"""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from plantsim.chance import PROCESS, normal
from plantsim.jit import helper, inlined
from plantsim.linear import Transfer
from plantsim.parameter import Parameter
from plantsim.processes.base import Process, Values
from plantsim.state import SLACK, Floats, State

CODE = 3
TICK = 30.0  # seconds: the study's Euler step, and how often the feed is disturbed

U, FEED = range(2)  # inputs
Y1, Y2, Y1_COUNT, X1, X3 = range(5)  # outputs
FLOW, ADDITIVE, VOLUME1, VOLUME2, FEED_LAG, VARIANCE, EULER = range(7)  # parameters
_CONCENTRATION = {"range": (0, 200), "unit": "kg/m³"}


class MixingTanks(Process):
    code = CODE
    inputs: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "u": {"value": 1 / 7, "range": (0, 0.5), "unit": "m³/min"},
        "feed": {"value": 50, "load": True, **_CONCENTRATION},
    }
    outputs: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "y1": _CONCENTRATION,
        "y2": _CONCENTRATION,
        "y1_count": {"range": (0, 32767)},
        "x1": _CONCENTRATION,
        "x3": _CONCENTRATION,
    }
    counters: ClassVar[Mapping[str, str]] = {"y1": "y1_count"}
    parameters = {  # noqa: RUF012
        "feed_flow": Parameter(2, "Flow of the feed", "m³/min", low=1e-6),
        "additive": Parameter(800, "Concentration of the additive", "kg/m³", low=0),
        "volume1": Parameter(3, "Volume of the first tank", "m³", low=1e-6),
        "volume2": Parameter(4, "Volume of the second tank", "m³", low=1e-6),
        "feed_lag": Parameter.time(1200, "Lag with which x3 returns to `feed`"),
        "feed_variance": Parameter(0, "Variance of the noise added to x3 every 30 s", low=0),
        "euler": Parameter.flag("Move in Euler steps of 30 s"),
        "delay": Parameter.time(600, "Dead time of the analyser", low=0),
    }

    def transfers(self, values: Values) -> list[Transfer]:
        return [Transfer(0, Y1, 1, delay=values["delay"], sampled=True)]

    def at_rest(self, values: Values) -> Values:
        u, feed, flow = (
            max(self.plant.inputs["u"].value, 0),
            self.plant.inputs["feed"].value,
            values["feed_flow"],
        )
        mixed = (flow * feed + u * values["additive"]) / (flow + u)
        return {"y1": mixed, "y2": mixed, "y1_count": 0, "x1": mixed, "x3": feed}

    def internals(self, values: Values) -> list[float]:
        rest = self.at_rest(values)
        return [rest["x1"], rest["y2"], rest["x3"]]


@helper
def _two_decays(p: float, q: float, t: float) -> float:
    """The convolution of exp(−p·t) and exp(−q·t)."""
    apart = abs(p - q)
    return math.exp(-min(p, q) * t) * (-math.expm1(-apart * t) / apart if apart * t > 1e-12 else t)


@helper
def _three_decays(p: float, q: float, r: float, t: float) -> float:
    slow, middle, fast = min(p, q, r), max(min(p, q), min(max(p, q), r)), max(p, q, r)
    if (fast - slow) * t < 1e-5:
        return t * t / 2 * math.exp(-(p + q + r) / 3 * t)
    return (_two_decays(slow, middle, t) - _two_decays(middle, fast, t)) / (fast - slow)


@helper
def _mix(x: Floats, constants: Floats, u: float, feed: float, minutes: float) -> None:
    """With u held, the distances from the steady state are a chain of three decays, solved exactly."""
    flow = constants[FLOW]
    mixed = (flow * feed + u * constants[ADDITIVE]) / (flow + u)
    a, b, c = (flow + u) / constants[VOLUME2], (flow + u) / constants[VOLUME1], 60 / constants[FEED_LAG]
    d1, d2, d3 = x[0] - mixed, x[1] - mixed, x[2] - feed
    inflow = flow / constants[VOLUME1] * d3
    if constants[EULER]:
        x[0] += minutes * a * (d2 - d1)
        x[1] += minutes * (inflow - b * d2)
        x[2] -= minutes * c * d3
    else:
        carried = d2 * _two_decays(a, b, minutes) + inflow * _three_decays(a, b, c, minutes)
        x[0] = mixed + d1 * math.exp(-a * minutes) + a * carried
        x[1] = mixed + d2 * math.exp(-b * minutes) + inflow * _two_decays(b, c, minutes)
        x[2] = feed + d3 * math.exp(-c * minutes)


@helper
def _run(x: Floats, constants: Floats, u: float, feed: float, seed: int, taken: int, step: float) -> None:
    done = 0.0  # seconds of this step
    if constants[EULER] or constants[VARIANCE]:
        for tick in range(int((taken + SLACK) * step / TICK), int((taken + 1 + SLACK) * step / TICK)):
            reached = min((tick + 1) * TICK - taken * step, step)
            _mix(x, constants, u, feed, (TICK if constants[EULER] else reached - done) / 60)
            x[2] += math.sqrt(constants[VARIANCE]) * normal(seed, PROCESS, tick)
            done = reached
    if not constants[EULER]:
        _mix(x, constants, u, feed, (step - done) / 60)


@inlined
def react(state: State) -> None:
    u, seed = max(state.inputs[U], 0.0), int(state.general[0]["seed"])
    _run(state.internals, state.constants, u, state.inputs[FEED], seed, state.taken[0], state.step)
    state.outputs[X1] = state.internals[0]
    state.outputs[Y2] = state.internals[1]
    state.outputs[X3] = state.internals[2]
    state.drives[0] = state.internals[0] - state.rest_outputs[Y1]
