import math
from typing import Annotated

from dcsblocks.blocks.block import Setup
from dcsblocks.blocks.dynamics import Delay
from dcsblocks.blocks.library.leadlag import LeadLag
from dcsblocks.blocks.maths import clamp
from dcsblocks.blocks.measured import Quality
from dcsblocks.blocks.parameters import MINUTES, Fixed, Input, Output, Tuning


class VdtLdLag(LeadLag):
    """LEADLAG after a dead time that depends on a flow: `TD = C1/(C2·P2 + D2) + D1`.

    With no flow TD is TDMAX. While P2 is bad the last TD stands, and PV is UNCERTN.
    """

    p2: Annotated[float, Input("Flow")] = 1.0
    c1: Annotated[float, Tuning("The dead time when C2·P2 + D2 is 1", MINUTES, low=0)] = 0.0
    c2: Annotated[float, Tuning("Gain on the flow")] = 1.0
    d2: Annotated[float, Tuning("Bias on the flow")] = 0.0
    d1: Annotated[float, Tuning("Fixed part of the dead time", MINUTES, low=0)] = 0.0
    tdmax: Annotated[float, Fixed("Longest dead time", MINUTES, low=0)]
    td: Annotated[float, Output("Dead time in use", MINUTES)] = 0.0

    delay: Delay

    def signal(self, starting: bool, dt: float) -> float:
        flow = self.c2 * self.p2 + self.d2
        if math.isfinite(flow):
            self.td = clamp(self.c1 / flow + self.d1, 0.0, self.tdmax) if flow > 0 else self.tdmax
        value = self.delay.carry(self.input, self.td, starting or self.track != 0, dt)
        if self.delay.patched or not math.isfinite(flow):
            self.input_quality = Quality.UNCERTN
        return value

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        self.delay.line.reserve("tdmax", self.tdmax, setup.dt)
