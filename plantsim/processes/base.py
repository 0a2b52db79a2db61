"""What a process model declares."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

from dcsblocks.files.plant import LARGEST, LONGEST, SHORTEST, Plant
from dcsblocks.files.values import format_duration, parse_duration, parse_number
from plantsim.linear import Transfer

Values = Mapping[str, float]


class Parameter(NamedTuple):
    """A number that may change while the plant runs."""

    value: float
    description: str
    unit: str = ""
    low: float = -LARGEST
    high: float = LARGEST

    @classmethod
    def time(cls, seconds: float, description: str, low: float = SHORTEST) -> Self:
        return cls(seconds, description, "s", low, LONGEST)

    @property
    def is_time(self) -> bool:
        return self.unit == "s"

    def check(self, value: float) -> float:
        """Raises ValueError."""
        if not self.low <= value <= self.high:
            show = format_duration if self.is_time else "{:g}".format
            raise ValueError(f"must be from {show(self.low)} to {show(self.high)}")
        return value

    def parse(self, typed: object) -> float:
        """The value that text in a file gives. Raises ValueError."""
        return self.check(parse_duration(typed) if self.is_time else parse_number(typed))


class Process(ABC):
    """A nonlinear part, in `processes.react`, that turns inputs into drives; then linear elements."""

    code: ClassVar[int]  # its branch of `processes.react`
    inputs: ClassVar[Mapping[str, Mapping[str, Any]]] = {}  # as a plant file would give them
    outputs: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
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
