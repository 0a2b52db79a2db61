import math
from typing import Annotated, Any

from dcsblocks.blocks.link import Link, through
from dcsblocks.blocks.parameters import PERCENT, Count, Input, Tuning
from dcsblocks.blocks.station import Station
from dcsblocks.blocks.struct import Row, each

INPUTS = 8


class Summer(Station):
    """`OP = K·(K1·X1 + K2·X2 + ...) + B`. It initialises the block on X1, while the other primaries hold."""

    x: Annotated[Row[float], Input("Input", count=INPUTS, cascade=True)] = each(0.0)
    gains: Annotated[Row[float], Tuning("Gain of the input", count=INPUTS, stem="k")] = each(1.0)
    k: Annotated[float, Tuning("Overall gain")] = 1.0
    b: Annotated[float, Tuning("Bias", PERCENT)] = 0.0

    links: Annotated[Row[Link], Count(INPUTS)]

    def others(self) -> float:
        total = 0.0
        for index in range(1, INPUTS):
            total += self.gains[index] * self.x[index]
        return total

    def formula(self) -> float:
        return self.k * (self.gains[0] * self.x[0] + self.others()) + self.b

    def offer(self, listening: bool) -> None:
        gain = self.k * self.gains[0]
        solved = (self.in_use() - self.b - self.k * self.others()) / gain if gain != 0 else math.nan
        for index in range(INPUTS):
            self.relay(
                self.links[index], listening, solved if index == 0 else math.nan, self.k * self.gains[index]
            )

    def deliver(self, dt: float) -> None:
        self.arwnet = through(self.arwop, self.k * self.gains[0])

    def written(self, name: str, before: Any) -> None:
        super().written(name, before)
        if name[0] == "k" or name == "b":
            self.rebalance()
