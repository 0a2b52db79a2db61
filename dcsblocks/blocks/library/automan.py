import math
from typing import Annotated, Any

from dcsblocks.blocks.link import through
from dcsblocks.blocks.parameters import PERCENT, Command, Input, Tuning
from dcsblocks.blocks.station import Station


class AutoMan(Station):
    """Hand station with a bias: in CAS, `OP = K·X1 + B`. Writing B moves OP, as writing an SP would."""

    x1: Annotated[float, Input("Input", PERCENT, cascade=True)]
    k: Annotated[float, Tuning("Gain")] = 1.0
    b: Annotated[float, Command("Bias", PERCENT, low=-200, high=200, wire=True)] = 0.0

    def formula(self) -> float:
        return self.k * self.x1 + self.b

    def offer(self, listening: bool) -> None:
        self.relay(
            self.links[0], listening, (self.in_use() - self.b) / self.k if self.k else math.nan, self.k
        )

    def deliver(self, dt: float) -> None:
        self.arwnet = through(self.arwop, self.k)

    def written(self, name: str, before: Any) -> None:
        super().written(name, before)
        if name == "k":
            self.rebalance()
