"""Any linear plant: each output is its operating point plus the elements that lead to it."""

from collections import Counter
from collections.abc import Iterator, Sequence

from dcsblocks.files.plant import LONGEST, Element, Plant
from plantsim.jit import inlined
from plantsim.linear import Transfer
from plantsim.parameter import Parameter
from plantsim.processes.base import Process, Values
from plantsim.state import State

CODE = 0


def _prefixes(elements: Sequence[Element]) -> Iterator[str]:
    seen: Counter[str] = Counter()
    for element in elements:
        pair = f"{element.target}.{element.source}"
        seen[pair] += 1
        yield pair if seen[pair] == 1 else f"{pair}.{seen[pair]}"


def parameters_of(elements: Sequence[Element]) -> dict[str, Parameter]:
    parameters = {}
    for prefix, element in zip(_prefixes(elements), elements, strict=True):
        parameters[f"{prefix}.gain"] = Parameter(element.gain, "Output units per input unit")
        parameters[f"{prefix}.delay"] = Parameter.time(element.delay, "Dead time", low=0)
        for number, lag in enumerate(element.lags, 1):
            parameters[f"{prefix}.lag{number}"] = Parameter.time(lag, "T of 1/(1 + T·s)")
        for number, lead in enumerate(element.leads, 1):
            parameters[f"{prefix}.lead{number}"] = Parameter.time(lead, "T of 1 + T·s", low=-LONGEST)
        if element.unstable:
            parameters[f"{prefix}.unstable"] = Parameter.time(element.unstable, "T of 1/(T·s − 1)")
        if element.integrator:
            parameters[f"{prefix}.integrator"] = Parameter.time(element.integrator, "T of 1/(T·s)")
    return parameters


class TransferMatrix(Process):
    """The parameters of the element from u to y are y.u.gain, y.u.lag1 and so on; of a second, y.u.2.gain."""

    code = CODE

    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        self.prefixes = list(_prefixes(plant.elements))
        self.parameters = parameters_of(plant.elements)

    def transfers(self, values: Values) -> list[Transfer]:
        position = {
            name: i for side in (self.plant.inputs, self.plant.outputs) for i, name in enumerate(side)
        }
        return [
            Transfer(
                position[element.source],
                position[element.target],
                gain=values[f"{prefix}.gain"],
                lags=tuple(values[f"{prefix}.lag{i + 1}"] for i in range(len(element.lags))),
                delay=values[f"{prefix}.delay"],
                leads=tuple(values[f"{prefix}.lead{i + 1}"] for i in range(len(element.leads))),
                unstable=values.get(f"{prefix}.unstable"),
                integrator=values.get(f"{prefix}.integrator"),
            )
            for prefix, element in zip(self.prefixes, self.plant.elements, strict=True)
        ]


@inlined
def react(state: State) -> None:
    for i in range(len(state.drives)):
        state.drives[i] = state.inputs[i] - state.rest_inputs[i]
