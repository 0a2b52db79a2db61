"""What a process model declares."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from dcsblocks.files.plant import Plant
from plantsim.linear import Transfer
from plantsim.parameter import Parameter

Values = Mapping[str, float]


class Process(ABC):
    """A nonlinear part, in `processes.react`, that turns inputs into drives; then linear elements."""

    code: ClassVar[int]  # its branch of `processes.react`
    inputs: ClassVar[Mapping[str, Mapping[str, Any]]] = {}  # as a plant file would give them
    outputs: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    counters: ClassVar[Mapping[str, str]] = {}  # for an output, a later one that counts its samples
    parameters: Mapping[str, Parameter] = {}

    def __init__(self, plant: Plant) -> None:
        self.plant = plant

    @abstractmethod
    def transfers(self, values: Values) -> list[Transfer]:
        """The linear part. Their number, ends and orders must not depend on the values."""

    def at_rest(self, values: Values) -> Values:
        """The outputs whose operating point follows from that of the inputs."""
        return {}

    def internals(self, values: Values) -> list[float]:
        """The starting states of the nonlinear part."""
        return []
