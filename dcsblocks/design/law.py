"""What a strategy provides: settings, a linear law for the search, and points for the file."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from dcsblocks.design.tags import Tags
from dcsblocks.design.task import Task
from dcsblocks.tuning.linear import Array
from dcsblocks.tuning.pid import Pid

Settings = list[dict[str, float]]  # for each loop; none is negative, and a name with a t in it is a time
Point = dict[str, object]


class Law(NamedTuple):
    """u = forward·r − feedback·y, each by input, by output and by value of s."""

    forward: Array
    feedback: Array
    inner: Array  # 1 + the gain of the loop inside a predictor, which must be stable with the rest


class Blocks(NamedTuple):
    loops: list[Point]
    drives: dict[str, str]  # the wire to each input that is moved
    others: dict[str, Point]


def hold(s: Array, scan: float) -> Array:
    """An output that stands for a scan."""
    return np.asarray(-np.expm1(-s * scan) / (s * scan))


@dataclass(frozen=True)
class Scanned(Pid):
    """A PID as a block runs it: by backward differences, with its output held."""

    scan: float = 1.0

    def on_setpoint(self, s: Array) -> Array:
        held = hold(s, self.scan)
        return np.asarray(Pid(self.k, self.t1).on_setpoint(s * held) * held)

    def __call__(self, s: Array) -> Array:
        held = hold(s, self.scan)
        return np.asarray(Pid(self.k, self.t1, self.t2, ratio=self.ratio)(s * held) * held)


class Strategy(ABC):
    """Making one raises Refused if it does not apply to the task."""

    name: ClassVar[str]
    title: ClassVar[str]
    procedure: ClassVar[str]  # how `published` finds its settings

    def __init__(self, task: Task) -> None:
        self.task = task
        self.measured = task.outputs  # and after them, any other output that it reads

    @abstractmethod
    def published(self) -> Settings:
        """Raises Refused if the procedure does not cover the plant."""

    def guess(self) -> Settings:
        """Where a search starts: every setting, above zero."""
        return self.published()

    @abstractmethod
    def law(self, settings: Settings, s: Array) -> Law: ...

    @abstractmethod
    def blocks(self, settings: Settings, tags: Tags, pvs: dict[str, str]) -> Blocks:
        """`pvs` has the wire from each measured output."""
