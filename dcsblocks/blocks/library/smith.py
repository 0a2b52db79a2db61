import math
from typing import Annotated

from dcsblocks.blocks.block import Remarks
from dcsblocks.blocks.maths import lag_step
from dcsblocks.blocks.parameters import MINUTES, Part, Tuning
from dcsblocks.blocks.pid_law import PidLaw
from dcsblocks.blocks.predictor import LagPredictor


class Smith(LagPredictor):
    """Smith predictor: a PID on `Gm·OP + F·(PV − Gm·e^(−TD·s)·OP)`, with `F = 1/(1 + TFE·s)` and
    `Gm = MGAIN·(1 + TLD·s)/((1 + TLG1·s)(1 + TLG2·s))`. Tune it as if there were no dead time.

    Set TFE near TD for small model errors, and to 2·TD or more for large ones. Wire TD for a dead time that
    varies. A negative TLD turns on the inverse-response compensator, which adds `TINV·s` to the lead that the
    PID sees.
    """

    law: Annotated[PidLaw, Part(prefix="")]
    tfe: Annotated[float, Tuning("Filter on the model's error", MINUTES, low=0)] = 0.0
    tinv: Annotated[
        float, Tuning("Compensation: at least −TLD; by default twice", MINUTES, low=0, off=True)
    ] = math.nan

    filtered: float
    compensation: float

    def settle(self, op: float) -> None:
        self.lags.settle(op)

    def respond(self, op: float) -> float:
        return self.mgain * self.lags.change(op)

    def compensated(self) -> float:
        if self.tld >= 0 or self.tlg1 + self.tlg2 == 0:
            return 0.0
        rate = (self.lags.first - self.lags.second) / max(self.tlg1, self.tlg2)
        return self.mgain * rate * (-2 * self.tld if math.isnan(self.tinv) else self.tinv)

    def observe(self, dt: float) -> None:
        retuned = self.compensated() - self.compensation
        self.run_model(dt)
        self.jump += retuned
        self.compensation = self.compensated()

    def feedback(self) -> float:
        self.display(self.level + self.ahead + self.filtered, self.signed(self.pv) - self.level)
        return self.level + self.ahead + self.filtered + self.compensation

    def rest(self, dt: float) -> None:
        self.align()
        self.filtered = 0.0
        self.feedback()
        self.law.rest(self.op, self.signed(self.sp))

    def resume(self, dt: float) -> None:
        self.align()
        self.filtered = 0.0
        self.law.resume(self.op, self.signed(self.sp), self.feedback(), self.sp_is_new(), self.at_limit())

    def compute(self, low: float, high: float, dt: float) -> float:
        self.filtered += lag_step(self.tfe, dt) * (self.signed(self.pv) - self.level - self.filtered)
        self.law.last_pv += self.jump
        self.law.shadow(self.outlet, self.outlet.value)
        return self.law.update(self.signed(self.sp), self.feedback(), low, high, self.blocked(), 0.0, dt)

    def problems(self) -> Remarks:
        yield from super().problems()
        yield from self.law.problems()
        if self.tinv < -self.tld:
            yield "tinv", "TINV must be at least −TLD, or the PID still sees an inverse response"
