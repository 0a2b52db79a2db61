import math
from typing import Annotated

from dcsblocks.blocks.block import Remarks, Setup, Unfit
from dcsblocks.blocks.faceplate import Faceplate
from dcsblocks.blocks.link import Cascade
from dcsblocks.blocks.maths import clamp
from dcsblocks.blocks.measured import Measured
from dcsblocks.blocks.parameters import Input, Option
from dcsblocks.blocks.regulatory import Mode
from dcsblocks.blocks.station import Station


class RatioCtl(Faceplate, Station):
    """Ratio station. SP is the ratio wanted and PV the real one, X1/X2; give their range as PVEULO and PVEUHI.

    OP asks the flow controller for SP·X2, in percent of FLOWLO to FLOWHI. Only a bad X2 stops control.
    """

    x1: Annotated[float, Input("The controlled flow")] = math.nan
    x2: Annotated[float, Input("The wild flow")]
    flowlo: Annotated[float, Option("Bottom of the flow controller's range; by default that of X1")] = 0.0
    flowhi: Annotated[float, Option("Top of that range")] = 100.0

    def ratio_in_use(self) -> float:
        flow = self.flowlo + self.in_use() * (self.flowhi - self.flowlo) / 100
        return flow / self.x2 if self.x2 > 0 else math.nan

    def sense(self, dt: float) -> None:
        link = self.links[0]
        following = link.primary and link.state == Cascade.OPEN and self.mode != Mode.AUTO
        if following and math.isfinite(link.value):
            self.sp = clamp(self.in_units(link.value), self.splolm, self.sphilm)
        good = self.show(self.x1 / self.x2 if self.x2 > 0 else math.nan, dt)
        self.want(100 * (self.sp * self.x2 - self.flowlo) / (self.flowhi - self.flowlo) if good else math.nan)

    def offer(self, listening: bool) -> None:
        # In AUTO the ratio is the operator's; otherwise it is whatever OP amounts to.
        ratio = self.sp if self.mode == Mode.AUTO else self.ratio_in_use()
        listening = listening and (self.seeded or not math.isnan(self.sp))
        self.links[0].offer(
            listening, self.percent(self.sp if math.isnan(ratio) else ratio), self.net_windup()
        )

    def default_mode(self) -> Mode:
        return Mode.MAN

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        source = setup.source("x1")
        if source and isinstance(source.block, Measured):
            self.flowlo = setup.given.get("flowlo", source.block.pveulo)
            self.flowhi = setup.given.get("flowhi", source.block.pveuhi)
        elif "flowhi" not in setup.given:
            raise Unfit("x1", "wire the controlled flow here, or give its range as flowlo and flowhi")
        # A ratio far off scale, as when the wild flow stops, is no fault of a transmitter.
        self.pvclamp = setup.given.get("pvclamp", True)

    def problems(self) -> Remarks:
        yield from super().problems()
        if self.flowhi - self.flowlo < 1e-30:
            yield "flowhi", "FLOWHI must be above FLOWLO"
