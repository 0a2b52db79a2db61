import math
from typing import Annotated

from dcsblocks.blocks.block import Remarks, Setup, Source, Unfit
from dcsblocks.blocks.dynamics import DelayLine
from dcsblocks.blocks.measured import Measured, Quality
from dcsblocks.blocks.parameters import MINUTES, Fixed, Input, Tuning

ROOM, LEAST_PERIODS = 4, 60


class Deadtime(Measured):
    """`PV = INPUT(t − TD)`, interpolated between scans.

    A bad input makes PV bad at once. Its last good value fills the gap, and PV is UNCERTN while that passes.
    """

    input: Annotated[float, Input("Signal")]
    td: Annotated[float, Tuning("Dead time", MINUTES, low=0)] = 0.0
    tdmax: Annotated[float, Fixed("Longest TD; by default 4·TD or 60 periods", MINUTES, low=0)] = 0.0
    track: Annotated[float, Input("While true or bad, the line refills with INPUT", digital=True)] = 0.0

    line: DelayLine
    filled: bool
    since_bad: float = 1e30  # minutes

    def delayed(self, dt: float) -> float:
        if not math.isfinite(self.input):
            self.line.push(self.line.sample(0))
            self.since_bad = 0.0
            return math.nan
        if self.track != 0 or not self.filled:
            self.line.fill(self.input)
            self.filled = True
            self.since_bad = 1e30
        self.line.push(self.input)
        self.since_bad += dt
        self.td = min(self.td, self.tdmax)
        if self.since_bad < self.td + dt / 2:
            self.input_quality = Quality.UNCERTN
        return self.line.read(self.td / dt)

    def start(self, dt: float) -> None:
        self.filled = False
        self.start_at(self.delayed(dt), dt)

    def scan(self, dt: float) -> None:
        self.publish(self.delayed(dt), dt)

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        if "tdmax" not in setup.given:
            if "td" in setup.wired:
                raise Unfit("td", "is wired, so give its longest value as tdmax")
            self.tdmax = max(ROOM * self.td, LEAST_PERIODS * setup.dt)
        self.line.reserve("tdmax" if "tdmax" in setup.given else "td", self.tdmax, setup.dt)

    def range_source(self, setup: Setup) -> Source | None:
        return setup.source("input")

    def bounds(self, name: str) -> tuple[float, float]:
        return (0.0, self.tdmax) if name == "td" else super().bounds(name)

    def advice(self, setup: Setup) -> Remarks:
        yield from super().advice(setup)
        if 0 < self.td < setup.dt:
            yield "td", "is shorter than the point's period, so it is only interpolated"
