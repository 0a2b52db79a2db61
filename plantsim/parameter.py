"""A number that may change while the plant runs: a figure of the model, or a fault."""

import math
from numbers import Real
from typing import NamedTuple, Self

from dcsblocks.files.plant import LARGEST, LONGEST, SHORTEST
from dcsblocks.files.values import format_duration, parse_choice, parse_duration, parse_number, parse_truth

_FLAG = ("false", "true")


class Parameter(NamedTuple):
    value: float
    description: str
    unit: str = ""
    low: float = -LARGEST
    high: float = LARGEST
    whole: bool = False
    choices: tuple[str, ...] = ()  # the names of 0, 1, 2...
    optional: bool = False  # `none` is allowed, and held as NaN

    @classmethod
    def time(cls, seconds: float, description: str, low: float = SHORTEST) -> Self:
        return cls(seconds, description, "s", low, LONGEST)

    @classmethod
    def choice(cls, choices: tuple[str, ...], description: str) -> Self:
        return cls(0, description, low=0, high=len(choices) - 1, whole=True, choices=choices)

    @classmethod
    def flag(cls, description: str) -> Self:
        return cls.choice(_FLAG, description)

    @property
    def is_time(self) -> bool:
        return self.unit == "s"

    @property
    def is_flag(self) -> bool:
        return self.choices == _FLAG

    def convert(self, given: object) -> float:
        """From a number, with times in seconds, or from text as in a file. Raises ValueError."""
        if self.optional and str(given).lower() in ("none", "nan"):
            return math.nan
        value = float(given) if isinstance(given, Real) else self._parse(given)
        if not self.low <= value <= self.high or (self.whole and not value.is_integer()):
            show = format_duration if self.is_time else "{:.10g}".format
            kind = "a whole number " if self.whole else ""
            raise ValueError(f"must be {kind}from {show(self.low)} to {show(self.high)}")
        return value

    def _parse(self, typed: object) -> float:
        if self.is_flag:
            return float(parse_truth(typed))
        if self.choices:
            return float(self.choices.index(parse_choice(typed, self.choices)))
        return parse_duration(typed) if self.is_time else parse_number(typed)
