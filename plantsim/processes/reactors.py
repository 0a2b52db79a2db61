"""Two reactors in series and an analyser: e^(−delay·s)/(T·s + 1.02308)², with T inverse to the flow."""

from collections.abc import Mapping
from typing import Any, ClassVar

from plantsim.linear import Transfer
from plantsim.parameter import Parameter
from plantsim.processes import transfer_matrix
from plantsim.processes.base import Process, Values
from plantsim.processes.studies import LOAD, MID_RANGE

NOMINAL_T = 1.604  # seconds
POLE = 1.02308


class Reactors(Process):
    code = transfer_matrix.CODE
    inputs: ClassVar[Mapping[str, Mapping[str, Any]]] = {"u": MID_RANGE, "load": LOAD}
    outputs: ClassVar[Mapping[str, Mapping[str, Any]]] = {"y": MID_RANGE}
    parameters = {  # noqa: RUF012
        "flow": Parameter(100, "Flow through the reactors, in percent of nominal", "%", 0.01, 1e6),
        "delay": Parameter.time(20, "Dead time of the analyser", low=0),
    }

    def transfers(self, values: Values) -> list[Transfer]:
        lag = NOMINAL_T * 100 / values["flow"] / POLE
        return [Transfer(drive, 0, POLE**-2, (lag, lag), values["delay"]) for drive in (0, 1)]
