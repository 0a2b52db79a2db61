"""What the PID and every predictor share: a wired PV that they control."""

import math
from enum import IntEnum
from typing import Annotated, ClassVar

from dcsblocks.blocks.block import Remarks, Setup, Source
from dcsblocks.blocks.faceplate import Faceplate
from dcsblocks.blocks.measured import Quality
from dcsblocks.blocks.parameters import EU, Input, Level, Option


class Action(IntEnum):
    DIRECT = 0
    REVERSE = 1


class Feedback(Faceplate):
    bounded: ClassVar[bool] = True

    pv: Annotated[float, Input("Process value", EU, access=Level.OPERATOR, into="pv_input")] = math.nan
    ctlactn: Annotated[Action, Option("REVERSE raises OP when PV is below SP")]

    pv_input: float = math.nan

    def sign(self) -> float:
        """Of the process gain: errors times this say which way OP must go."""
        return 1.0 if self.ctlactn == Action.REVERSE else -1.0

    def signed(self, value: float) -> float:
        """In percent, with the sign that makes the process gain positive."""
        return (value - self.pveulo) * (self.sign() * 100 / (self.pveuhi - self.pveulo))

    def sense(self, dt: float) -> None:
        self.bad = not self.show(self.pv_input, dt) or self.pvsts == Quality.BAD
        self.observe(dt)

    def observe(self, dt: float) -> None:
        """Follow the process, whether controlling or not."""

    def range_source(self, setup: Setup) -> Source | None:
        return setup.source("pv")

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        self.entered = "pv" not in setup.wired
        self.pv_input = self.pv

    def enter(self, value: float) -> None:
        self.pv_input = value

    def advice(self, setup: Setup) -> Remarks:
        yield from super().advice(setup)
        if self.entered and "pv" not in setup.given:
            yield "pv", "is not wired, so it is bad until it is written"
