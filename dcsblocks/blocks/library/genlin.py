import math
from typing import Annotated

from pydantic import Field

from dcsblocks.blocks.block import Setup, Unfit
from dcsblocks.blocks.computed import Computed
from dcsblocks.blocks.maths import clamp
from dcsblocks.blocks.parameters import Fixed, Input
from dcsblocks.blocks.struct import Row
from dcsblocks.files.schema import Number


class GenLin(Computed):
    """Characteriser: straight lines through the points of TABLE, level beyond its ends."""

    input: Annotated[float, Input("Signal")]
    table: Annotated[
        list[tuple[Number, Number]],
        Field(min_length=2, max_length=1000),
        Fixed("Pairs [INPUT, PV], with INPUT rising"),
    ]

    inputs: Row[float]
    outputs: Row[float]

    def value(self) -> float:
        if not math.isfinite(self.input):
            return math.nan
        index = 1
        while index < len(self.inputs) - 1 and self.input > self.inputs[index]:
            index += 1
        left, right = self.inputs[index - 1], self.inputs[index]
        part = clamp((self.input - left) / (right - left), 0.0, 1.0)
        return (1 - part) * self.outputs[index - 1] + part * self.outputs[index]

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        self.inputs.allocate(len(self.table))
        self.outputs.allocate(len(self.table))
        for index, (x, y) in enumerate(self.table):
            if index and x <= self.inputs[index - 1]:
                raise Unfit("table", f"its inputs must rise, but {x:g} follows {self.inputs[index - 1]:g}")
            self.inputs[index], self.outputs[index] = x, y
