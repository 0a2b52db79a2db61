import math
from typing import Annotated, Any

from dcsblocks.blocks.block import Setup, Unfit
from dcsblocks.blocks.link import Link
from dcsblocks.blocks.parameters import PERCENT, Command, Count, Input
from dcsblocks.blocks.station import Station
from dcsblocks.blocks.struct import Row, each

INPUTS = 4


class Switch(Station):
    """Passes one of up to four controllers to OP. The others are in INITMAN and track it."""

    x: Annotated[Row[float], Input("Input", PERCENT, count=INPUTS, cascade=True)] = each(math.nan)
    selxinp: Annotated[int, Command("The input selected", low=1, high=INPUTS, wire=True)] = 1

    links: Annotated[Row[Link], Count(INPUTS)]
    selected: int  # on the last scan

    def formula(self) -> float:
        if self.selxinp != self.selected:
            self.selected = self.selxinp
            self.transfer = True
        return self.x[self.selxinp - 1]

    def offer(self, listening: bool) -> None:
        for index in range(INPUTS):
            self.relay(self.links[index], listening and index + 1 == self.selxinp, self.in_use(), 1.0)

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        name = f"x{self.selxinp}"
        if "selxinp" not in setup.wired and name not in setup.wired and name not in setup.given:
            raise Unfit("selxinp", f"selects {name.upper()}, which is not connected")

    def heeds(self, name: str) -> bool:
        return name == f"x{self.selxinp}" and super().heeds(name)

    def refusal(self, name: str, value: Any) -> str | None:
        if name == "selxinp" and math.isnan(self.x[value - 1]):
            return f"cannot select X{value}: it is bad or not connected"
        return super().refusal(name, value)
