"""Blocks whose PV depends only on their present inputs."""

import math
from enum import IntEnum

from dcsblocks.blocks.block import Setup, Unfit
from dcsblocks.blocks.measured import Measured
from dcsblocks.blocks.struct import Row


class Computed(Measured):
    def value(self) -> float:
        return math.nan

    def start(self, dt: float) -> None:
        self.start_at(self.value(), dt)

    def ready(self, dt: float) -> None:
        self.start(dt)

    def scan(self, dt: float) -> None:
        self.publish(self.value(), dt)


class Extreme(IntEnum):
    LOW = 0
    HIGH = 1


def mark_connected(connected: Row[bool], setup: Setup) -> None:
    """Note which of X1, X2, ... the file wires or gives, so that an absent input is not taken for a bad one."""
    for index in range(len(connected)):
        connected[index] = f"x{index + 1}" in setup.wired or f"x{index + 1}" in setup.given
    if not any(connected[index] for index in range(len(connected))):
        raise Unfit("x1", "is required")
