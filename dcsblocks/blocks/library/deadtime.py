from typing import Annotated

from dcsblocks.blocks.block import Remarks, Setup, Source
from dcsblocks.blocks.dynamics import Delay
from dcsblocks.blocks.measured import Measured, Quality
from dcsblocks.blocks.parameters import MINUTES, Fixed, Input, Tuning


class Deadtime(Measured):
    """`PV = INPUT(t − TD)`, interpolated between scans.

    A bad input makes PV bad at once. Its last good value fills the gap, and PV is UNCERTN while that passes.
    """

    input: Annotated[float, Input("Signal")]
    td: Annotated[float, Tuning("Dead time", MINUTES, low=0)] = 0.0
    tdmax: Annotated[float, Fixed("Longest TD; by default 4·TD or 60 periods", MINUTES, low=0)] = 0.0
    track: Annotated[float, Input("While true or bad, the line refills with INPUT", digital=True)] = 0.0

    delay: Delay

    def delayed(self, refill: bool, dt: float) -> float:
        self.td = min(self.td, self.tdmax)
        value = self.delay.carry(self.input, self.td, refill, dt)
        if self.delay.patched:
            self.input_quality = Quality.UNCERTN
        return value

    def start(self, dt: float) -> None:
        self.start_at(self.delayed(True, dt), dt)

    def scan(self, dt: float) -> None:
        self.publish(self.delayed(self.track != 0, dt), dt)

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        self.tdmax = self.delay.line.reserve_for(setup, self.td)

    def range_source(self, setup: Setup) -> Source | None:
        return setup.source("input")

    def bounds(self, name: str) -> tuple[float, float]:
        return (0.0, self.tdmax) if name == "td" else super().bounds(name)

    def advice(self, setup: Setup) -> Remarks:
        yield from super().advice(setup)
        if 0 < self.td < setup.dt:
            yield "td", "is shorter than the point's period, so it is only interpolated"
