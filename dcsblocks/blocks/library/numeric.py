from typing import Annotated

from dcsblocks.blocks.block import Setup, Source
from dcsblocks.blocks.computed import Computed
from dcsblocks.blocks.parameters import EU, Input, Level


class Numeric(Computed):
    """A number that people or programs write. Writing NaN marks it bad."""

    pv: Annotated[float, Input("The value", EU, access=Level.OPERATOR, into="number")] = 0.0

    number: float

    def value(self) -> float:
        return self.number

    def range_source(self, setup: Setup) -> Source | None:
        return setup.source("pv")

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        self.entered = "pv" not in setup.wired
        self.number = self.pv

    def enter(self, value: float) -> None:
        self.number = value
