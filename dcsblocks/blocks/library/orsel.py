import math
from typing import Annotated

from dcsblocks.blocks.block import Setup
from dcsblocks.blocks.computed import Extreme, mark_connected
from dcsblocks.blocks.link import Link
from dcsblocks.blocks.parameters import PERCENT, Count, Input, Option, Output
from dcsblocks.blocks.station import Station
from dcsblocks.blocks.struct import Row, each

INPUTS = 4


class OrSel(Station):
    """Override selector: the highest or the lowest of up to four inputs.

    A controller that is passed over keeps computing, K·error from the selected value, and so takes over at zero
    error. It is not in INITMAN, and its SP does not track.
    """

    select: Annotated[Extreme, Option("Which input wins")]
    x: Annotated[Row[float], Input("Input", PERCENT, count=INPUTS, cascade=True)] = each(math.nan)
    selxinp: Annotated[int, Output("The input selected")] = 1

    links: Annotated[Row[Link], Count(INPUTS)]
    connected: Annotated[Row[bool], Count(INPUTS)]

    def formula(self) -> float:
        way = 1.0 if self.select == Extreme.HIGH else -1.0
        best = self.selxinp - 1
        for index in range(INPUTS):
            if self.connected[index]:
                if not math.isfinite(self.x[index]):
                    return math.nan
                if not self.connected[best] or way * self.x[index] > way * self.x[best]:
                    best = index
        self.selxinp = best + 1
        return self.x[best]

    def offer(self, listening: bool) -> None:
        for index in range(INPUTS):
            self.relay(self.links[index], listening, self.in_use(), 1.0)
            if index + 1 != self.selxinp:
                self.links[index].pass_over(self.select == Extreme.LOW)

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        mark_connected(self.connected, setup)
