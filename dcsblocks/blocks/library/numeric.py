from typing import Annotated

from dcsblocks.blocks.block import Setup
from dcsblocks.blocks.measured import Measured
from dcsblocks.blocks.parameters import EU, Input, Level


class Numeric(Measured):
    """A number that people or programs write. Writing NaN marks it bad."""

    pv: Annotated[float, Input("The value", EU, access=Level.OPERATOR, into="value")] = 0.0

    value: float

    def start(self, dt: float) -> None:
        self.start_at(self.value, dt)

    def scan(self, dt: float) -> None:
        self.publish(self.value, dt)

    def configure(self, setup: Setup) -> None:
        self.take_range(setup, setup.source("pv"), bounded=False)
        self.entered = "pv" not in setup.wired
        self.value = self.pv

    def enter(self, value: float) -> None:
        self.value = value
