import math
from typing import Annotated

from dcsblocks.blocks.block import Setup, Source
from dcsblocks.blocks.computed import Computed
from dcsblocks.blocks.maths import clamp
from dcsblocks.blocks.measured import Quality
from dcsblocks.blocks.parameters import EU, Input
from dcsblocks.blocks.struct import Row


class MidOf3(Computed):
    """The median of three transmitters. With one or two bad it is the mean of the rest, and UNCERTN."""

    x: Annotated[Row[float], Input("Input", EU, count=3)]

    def value(self) -> float:
        total, good = 0.0, 0
        for index in range(3):
            if math.isfinite(self.x[index]):
                total, good = total + self.x[index], good + 1
        if good == 3:
            return clamp(self.x[2], min(self.x[0], self.x[1]), max(self.x[0], self.x[1]))
        self.input_quality = Quality.UNCERTN
        return total / good if good else math.nan

    def range_source(self, setup: Setup) -> Source | None:
        return setup.source("x1")
