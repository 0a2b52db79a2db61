from typing import Annotated

from dcsblocks.blocks.block import Remarks, Setup
from dcsblocks.blocks.link import Windup, through
from dcsblocks.blocks.maths import clamp
from dcsblocks.blocks.parameters import PERCENT, Output, Part
from dcsblocks.blocks.pid_law import Equation, PidLaw
from dcsblocks.blocks.predictor import LagPredictor

MOST_CORRECTION = 1000.0


class RSmith(LagPredictor):
    """Robust Smith predictor: `OP = m1 − M2`. A PI (K, T1) makes m1 and controls the model alone, without its
    dead time. A PID (EK, ET1, ET2) makes M2 from the error between PV and the delayed model.

    The model receives the OP really applied plus M2, so at a limit M2 settles on the load and cannot wind up.
    Tune K and T1 for the model with a short dead time, and the E terms for loads at the highest process gain.
    """

    law: Annotated[PidLaw, Part(prefix="", only=("k", "t1", "pterm", "iterm"))]
    e: Annotated[PidLaw, Part("Error controller", only=("k", "t1", "t2", "dratio"))]
    m2: Annotated[float, Output("The error controller's output", PERCENT)] = 0.0

    def settle(self, op: float) -> None:
        self.m2 = 0.0
        self.lags.settle(op)

    def respond(self, op: float) -> float:
        return self.mgain * self.lags.change(op + self.m2)

    def rest(self, dt: float) -> None:
        self.align()
        self.display(self.level + self.ahead, 0.0)
        self.law.rest(self.op + self.m2, self.signed(self.sp))

    def resume(self, dt: float) -> None:
        self.align()
        self.display(self.level + self.ahead, 0.0)
        self.e.resume(self.m2, self.level, self.level, True, Windup.NORMAL)
        sp, model = self.signed(self.sp), self.level + self.ahead
        self.law.resume(self.op + self.m2, sp, model, self.sp_is_new(), self.at_limit())

    def compute(self, low: float, high: float, dt: float) -> float:
        pv, model = self.signed(self.pv), self.level + self.ahead
        self.display(model, pv - self.level)
        self.law.last_pv += self.jump
        self.law.shadow(self.outlet, self.outlet.value + self.m2)
        # A saturated secondary still takes a new SP, so there the model cannot see the limit.
        stop = Windup.NORMAL if self.outlet.passed_over() else through(self.outlet.windup, -1.0)
        m2 = self.e.update(pv, self.level, -MOST_CORRECTION, MOST_CORRECTION, stop, 0.0, dt)
        self.m2 = clamp(m2, -MOST_CORRECTION, MOST_CORRECTION)
        m1 = self.law.update(
            self.signed(self.sp), model, low + self.m2, high + self.m2, self.blocked(), 0.0, dt
        )
        # Rounding must not leave OP a hair inside a limit that m1 is at.
        return high if m1 >= high + self.m2 else low if m1 <= low + self.m2 else m1 - self.m2

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        self.e.ctleqn = Equation.EQA

    def advice(self, setup: Setup) -> Remarks:
        yield from super().advice(setup)
        for name in ("t1", "et1"):
            if not setup.given.get(name) and name not in setup.wired:
                yield name, "is zero: without integral action in both controllers PV will not reach SP"
