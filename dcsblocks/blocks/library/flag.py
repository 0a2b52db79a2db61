from typing import Annotated, Any

from dcsblocks.blocks.block import Setup
from dcsblocks.blocks.discrete import Discrete
from dcsblocks.blocks.measured import PvSource
from dcsblocks.blocks.parameters import Input, Level


class Flag(Discrete):
    """An on/off value that people or programs write."""

    pv: Annotated[float, Input("The state", digital=True, access=Level.OPERATOR, into="value")] = 0.0

    value: float

    def state(self, starting: bool, dt: float) -> float:
        return self.value

    def configure(self, setup: Setup) -> None:
        self.entered = "pv" not in setup.wired
        self.value = self.pv

    def written(self, name: str, before: Any) -> None:
        super().written(name, before)
        if name == "pv" and self.pvsource == PvSource.AUTO:
            self.value = self.pv
