import math
from enum import IntEnum
from typing import Annotated, Any

from dcsblocks.blocks.block import Remarks, Setup, Unfit
from dcsblocks.blocks.feedback import Feedback
from dcsblocks.blocks.hints import rare
from dcsblocks.blocks.parameters import PERCENT, Input, Option, Part, Tuning
from dcsblocks.blocks.pid_law import PidLaw

LEAST_FACTOR = 1e-6


class Feedforward(IntEnum):
    ADD = 0
    MULTIPLY = 1


class PID(Feedback):
    """PID controller. IDEAL: `OP = K·(1 + 1/(T1·s) + T2·s/(1 + T2·s/16))·error`, in percent of span.

    INTERACT: `OP = K·(1 + 1/(T1·s))·(1 + T2·s)/(1 + T2·s/10)·error`.
    """

    law: Annotated[PidLaw, Part(prefix="")]
    ff: Annotated[float, Input("Feedforward signal; while bad, its last value stands")] = 0.0
    ffopt: Annotated[Feedforward, Option("Whether KFF·FF + BFF is added to OP or multiplies it")] = (
        Feedforward.ADD
    )
    kff: Annotated[float, Tuning("Feedforward gain", wire=False)] = 1.0
    bff: Annotated[float, Tuning("Feedforward bias", wire=False)] = 0.0
    rfb: Annotated[float, Input("External reset feedback: the integral lags towards it", PERCENT)] = math.nan

    # OP = factor·law + bias
    factor: float = 1.0
    bias: float
    ff_jumps: bool  # the next feedforward is no change to act on

    def feed_forward(self) -> None:
        value = self.kff * self.ff + self.bff
        if rare(not math.isfinite(value)):
            self.ff_jumps = True
            return
        factor, bias = self.factor, self.bias
        if rare(self.ffopt == Feedforward.MULTIPLY):
            self.factor, self.bias = max(value, LEAST_FACTOR), 0.0
        else:
            self.factor, self.bias = 1.0, value
        if rare(self.ff_jumps):
            self.law.total = self.to_law(factor * self.law.total + bias)
            self.ff_jumps = False

    def to_law(self, op: float) -> float:
        return (op - self.bias) / self.factor if rare(self.factor != 1) else op - self.bias

    def rest(self, dt: float) -> None:
        self.feed_forward()
        self.law.rest(self.to_law(self.op), self.signed(self.sp))

    def resume(self, dt: float) -> None:
        self.feed_forward()
        sp, pv = self.signed(self.sp), self.signed(self.pv)
        self.law.resume(self.to_law(self.op), sp, pv, self.sp_is_new(), self.at_limit())

    def compute(self, low: float, high: float, dt: float) -> float:
        law, outlet = self.law, self.outlet
        drift = self.to_law(self.rfb) - law.total if rare(math.isfinite(self.rfb)) else 0.0
        if rare(outlet.passed_over()):
            law.shadow(outlet, self.to_law(outlet.value))
            drift = 0.0
        self.feed_forward()
        sp, pv = self.signed(self.sp), self.signed(self.pv)
        total = law.update(sp, pv, self.to_law(low), self.to_law(high), self.blocked(), drift, dt)
        return self.factor * total + self.bias

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        if self.ffopt == Feedforward.MULTIPLY and "ff" not in setup.wired and "ff" not in setup.given:
            raise Unfit("ffopt", "MULTIPLY needs a signal on FF")

    def problems(self) -> Remarks:
        yield from super().problems()
        yield from self.law.problems()

    def advice(self, setup: Setup) -> Remarks:
        yield from super().advice(setup)
        if 0 < self.law.t1 < setup.dt:
            yield "t1", "is shorter than the point's period"

    def rebalance(self) -> None:
        super().rebalance()
        self.ff_jumps = True

    def written(self, name: str, before: Any) -> None:
        super().written(name, before)
        self.ff_jumps |= name in ("kff", "bff")
