"""Alarm detection. Acknowledging and shelving belong to the gateway."""

import math
from enum import IntEnum
from typing import Annotated, ClassVar

from dcsblocks.blocks.maths import INSTANT
from dcsblocks.blocks.parameters import EU, Output, Tuning
from dcsblocks.blocks.struct import Struct


class Priority(IntEnum):
    JOURNAL = 0  # recorded, not annunciated
    LOW = 1
    HIGH = 2
    EMERGNCY = 3


class Enabling(IntEnum):
    ENABLE = 0
    DISABLE = 1  # detected, so that flags work, but not annunciated
    INHIBIT = 2  # not detected


class Alarm(Struct):
    rarely_used: ClassVar[bool] = True

    fl: Annotated[bool, Output("In alarm")] = False
    pr: Annotated[Priority, Tuning("Priority", wire=False)] = Priority.LOW
    changes: int  # of the flag, so that a reader slower than the scan misses none

    def show(self, active: bool) -> None:
        if active != self.fl:
            self.fl = active
            self.changes += 1


class Trip(Alarm):
    tp: Annotated[float, Tuning("Trip point", EU, off=True)] = math.nan
    waited: float

    def watch(self, excess: float, deadband: float, delay: float, dt: float) -> None:
        """`excess` is how far the value is past the trip point: NaN if there is none."""
        if excess > 0:
            if self.waited >= delay - INSTANT:
                self.show(True)
            else:
                self.waited += dt
        else:
            self.waited = 0.0
            if not excess > -deadband:
                self.show(False)
