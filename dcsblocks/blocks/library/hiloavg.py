import math
from enum import IntEnum
from typing import Annotated

from dcsblocks.blocks.block import Setup, Source
from dcsblocks.blocks.computed import Computed, mark_connected
from dcsblocks.blocks.measured import Quality
from dcsblocks.blocks.parameters import EU, Count, Input, Option
from dcsblocks.blocks.struct import Row, each

INPUTS = 8


class Selection(IntEnum):
    LOW = 0
    HIGH = 1
    MEAN = 2


class HiLoAvg(Computed):
    """The highest, the lowest or the mean of the good inputs. It is UNCERTN while any is bad."""

    select: Annotated[Selection, Option("Which")]
    x: Annotated[Row[float], Input("Input", EU, count=INPUTS)] = each(math.nan)
    nmin: Annotated[int, Option("With fewer good inputs, PV is bad", low=1, high=INPUTS)] = 1

    connected: Annotated[Row[bool], Count(INPUTS)]

    def value(self) -> float:
        low, high, total, good = math.inf, -math.inf, 0.0, 0
        for index in range(INPUTS):
            x = self.x[index]
            if math.isfinite(x):
                low, high, total, good = min(low, x), max(high, x), total + x, good + 1
            elif self.connected[index]:
                self.input_quality = Quality.UNCERTN
        if good < self.nmin:
            return math.nan
        return (
            total / good if self.select == Selection.MEAN else high if self.select == Selection.HIGH else low
        )

    def range_source(self, setup: Setup) -> Source | None:
        return setup.source("x1")

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        mark_connected(self.connected, setup)
