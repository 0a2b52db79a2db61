"""What blocks with an on/off PV share."""

import math
from typing import Annotated, Any

from dcsblocks.blocks.alarm import Alarm, Enabling
from dcsblocks.blocks.block import Block
from dcsblocks.blocks.measured import PvSource, Quality
from dcsblocks.blocks.parameters import Level, Option, Output, Part, Tuning


def truth(value: float) -> float:
    """1 for any number but zero, and NaN for a bad one."""
    return math.nan if math.isnan(value) else float(value != 0)


class Discrete(Block):
    """A subclass supplies `state`."""

    pv: Annotated[float, Output("On, off or bad", digital=True, access=Level.OPERATOR)] = math.nan
    pvsts: Annotated[Quality, Output("Quality of the PV")] = Quality.BAD
    pvsource: Annotated[PvSource, Tuning("AUTO: measured; MAN or SUB: written", wire=False)] = PvSource.AUTO
    pvnormal: Annotated[float, Option("The state that raises no alarm", digital=True, off=True)] = math.nan
    alenbst: Annotated[Enabling, Tuning("Alarm enabling")] = Enabling.ENABLE
    badpv: Annotated[Alarm, Part("Bad PV")]
    offnrm: Annotated[Alarm, Part("PV is not PVNORMAL")]

    input_quality: Quality
    entered: bool  # the PV is written, not measured or wired

    def state(self, starting: bool, dt: float) -> float:
        return math.nan

    def measure(self, value: float) -> None:
        sure = self.pvsource == PvSource.AUTO and self.input_quality == Quality.NORMAL
        self.input_quality = Quality.NORMAL
        if self.pvsource == PvSource.AUTO:
            self.pv = truth(value)
        self.pvsts = Quality.BAD if math.isnan(self.pv) else Quality.NORMAL if sure else Quality.UNCERTN

    def start(self, dt: float) -> None:
        self.measure(self.state(True, dt))
        self.badpv.fl = self.pvsts == Quality.BAD

    def ready(self, dt: float) -> None:
        self.start(dt)

    def scan(self, dt: float) -> None:
        self.measure(self.state(False, dt))
        self.badpv.show(self.pvsts == Quality.BAD)
        if self.alenbst == Enabling.INHIBIT or math.isnan(self.pvnormal):
            self.offnrm.show(False)
        elif self.pvsts != Quality.BAD:
            self.offnrm.show(self.pv != self.pvnormal)

    def fail(self) -> None:
        self.pv = math.nan
        self.pvsts = Quality.BAD
        self.badpv.show(True)

    def refusal(self, name: str, value: Any) -> str | None:
        if name == "pv" and self.pvsource == PvSource.AUTO and not self.entered:
            return f"is measured: set {self.tag}.PVSOURCE to MAN first"
        return super().refusal(name, value)

    def written(self, name: str, before: Any) -> None:
        if name == "pv":
            self.measure(self.pv)
