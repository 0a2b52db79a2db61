"""A plant that moves in fixed steps. It has no clock and no sockets."""

from collections.abc import Mapping

import numpy as np

from dcsblocks.files.errors import BadInput, did_you_mean
from dcsblocks.files.plant import LARGEST
from dcsblocks.files.values import format_duration
from plantsim.kernel import advance
from plantsim.linear import ELEMENT, Transfer, discretise, retune
from plantsim.loading import Model
from plantsim.state import State

MOST_SAMPLES = 2**25  # of history, over all drives: 256 MiB
HEADROOM = 4  # a dead time can grow this many times over and still find the true past
LEAST_DEPTH = 4096


class Simulator:
    """Starts at rest. Signals and parameters go by their names in the plant; times are in seconds."""

    def __init__(self, model: Model, step: float) -> None:
        """Raises BadInput if the model cannot be simulated in such steps."""
        self.plant, self.process, self.values = model.plant, model.process, dict(model.values)
        self.inputs = {name: i for i, name in enumerate(self.plant.inputs)}
        self.outputs = {name: i for i, name in enumerate(self.plant.outputs)}
        self._transfers = self.process.transfers(self.values)
        drives = 1 + max((transfer.drive for transfer in self._transfers), default=0)
        try:
            depth = _depth(self._transfers, step, drives)
            elements = np.array([discretise(transfer, step) for transfer in self._transfers], ELEMENT)
        except ValueError as error:
            raise BadInput(str(error)) from None
        inputs = np.array([signal.value for signal in self.plant.inputs.values()], float)
        outputs = np.array([signal.value for signal in self.plant.outputs.values()], float)
        self.state = State(
            step=float(step),
            taken=np.zeros(1, np.int64),
            commands=inputs.copy(),
            inputs=inputs.copy(),
            outputs=outputs.copy(),
            readings=outputs.copy(),
            rest_inputs=inputs,
            rest_outputs=outputs,
            process=self.process.code,
            constants=np.array(list(self.values.values()), float),
            internals=np.array(self.process.internals(self.values), float),
            drives=np.zeros(drives),
            history=np.zeros((drives, depth)),
            elements=elements,
        )

    @property
    def count(self) -> int:
        return int(self.state.taken[0])

    @property
    def time(self) -> float:
        return self.count * self.state.step

    def advance(self, steps: int = 1) -> None:
        advance(self.state, int(steps))

    def read(self, name: str) -> float:
        """A signal as the wire sees it, or a parameter."""
        if name in self.inputs:
            return float(self.state.commands[self.inputs[name]])
        if name in self.outputs:
            return float(self.state.readings[self.outputs[name]])
        return self.values[name]

    def write(self, changes: Mapping[str, float]) -> None:
        """Change inputs and parameters from now on: all of them, or none and raise ValueError.

        A longer dead time may replace `state`, so fetch it again afterwards.
        """
        for name, value in changes.items():
            try:
                self._check(name, value)
            except ValueError as error:
                raise ValueError(f"{name} {error}") from None
        if parameters := {name: float(value) for name, value in changes.items() if name in self.values}:
            self._retune(self.values | parameters)
        for name in changes.keys() & self.inputs.keys():
            self.state.commands[self.inputs[name]] = changes[name]

    def _check(self, name: str, value: float) -> None:
        if name in self.values:
            self.process.parameters[name].check(value)
        elif name not in self.inputs:
            raise ValueError(f"is not an input or a parameter{did_you_mean(name, self.inputs | self.values)}")
        elif not abs(value) <= LARGEST:
            raise ValueError(f"must be a number within ±{LARGEST:g}")
        elif self.plant.inputs[name].digital and value not in (0, 1):
            raise ValueError("must be 0 or 1")

    def _retune(self, values: dict[str, float]) -> None:
        transfers, step = self.process.transfers(values), self.state.step
        depth = _depth(transfers, step, len(self.state.drives))
        changed = {i: discretise(new, step) for i, new in enumerate(transfers) if new != self._transfers[i]}
        self._deepen(depth)
        for i, element in changed.items():
            retune(self.state.elements[i], element, self.state.history, self.count)
        self.state.constants[:] = list(values.values())
        self.values, self._transfers = values, transfers

    def _deepen(self, depth: int) -> None:
        """Lengthen the history. What is already forgotten is taken to equal the oldest that is remembered."""
        if (more := depth - self.state.history.shape[1]) > 0:
            oldest_first = np.roll(self.state.history, -self.count, axis=1)
            padded = np.pad(oldest_first, ((0, 0), (more, 0)), mode="edge")
            self.state = self.state._replace(history=np.roll(padded, self.count, axis=1))


def _depth(transfers: list[Transfer], step: float, drives: int) -> int:
    """How many steps of each drive to remember: a power of two. Raises ValueError."""
    most = 1 << (MOST_SAMPLES // drives).bit_length() - 1
    steps = max((transfer.delay for transfer in transfers), default=0) / step + 2
    if steps > most:
        longest = format_duration((most - 2) * step)
        raise ValueError(
            f"in steps of {format_duration(step)}, this plant's dead times are limited to {longest}"
        )
    return min(most, 1 << int(max(HEADROOM * steps, LEAST_DEPTH - 1)).bit_length())
