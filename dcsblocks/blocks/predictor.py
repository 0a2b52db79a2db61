"""What the dead-time strategies share.

Signals are in percent, signed so that the process gain is positive. A model gives only changes, which are added
up. So it needs no operating point, aligning it is one assignment, and a new gain or lag makes nothing jump.
"""

import math
from typing import Annotated

from dcsblocks.blocks.block import Remarks, Setup
from dcsblocks.blocks.dynamics import DelayLine, Lags
from dcsblocks.blocks.feedback import Feedback
from dcsblocks.blocks.parameters import EU, EU_STEP, MINUTES, Fixed, Output, Tuning

BLIND_SCANS = 5  # enough for a chain of cascades to initialise once the field answers


class Predicting(Feedback):
    pred: Annotated[float, Output("The PV that the controller expects after the dead time", EU)] = math.nan
    moderr: Annotated[float, Output("PV less the model's PV, since they were aligned", EU_STEP)] = math.nan

    sent: float  # OP on the last scan
    blind: int

    def display(self, prediction: float, error: float) -> None:
        self.pred = math.nan if self.bad else self.in_units(self.sign() * prediction)
        self.moderr = math.nan if self.bad else self.sign() * error * (self.pveuhi - self.pveulo) / 100

    def deliver(self, dt: float) -> None:
        self.close_scan()
        self.sent = self.op

    def acted(self) -> float:
        """The OP that acted over the last period, after any limit or override downstream."""
        return self.outlet.value if math.isfinite(self.outlet.value) else self.sent

    def unseen(self) -> bool:
        """The process has been out of sight, so a change in OP is news of where it rests, and no move."""
        if self.bad and self.initman:
            self.blind = BLIND_SCANS
        elif self.blind > 0:
            self.blind = self.blind - 1 if self.initman or self.interrupted else 0
        return self.starting or self.blind > 0


class Delayed(Predicting):
    td: Annotated[float, Tuning("Model dead time", MINUTES, low=0)]
    tdmax: Annotated[float, Fixed("Longest TD; by default 4·TD or 60 periods", MINUTES, low=0)] = 0.0

    line: DelayLine

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        self.tdmax = self.line.reserve_for(setup, self.td)

    def bounds(self, name: str) -> tuple[float, float]:
        return (0.0, self.tdmax) if name == "td" else super().bounds(name)

    def advice(self, setup: Setup) -> Remarks:
        yield from super().advice(setup)
        if 0 < self.td < setup.dt:
            yield "td", "is shorter than the point's period: a plain PID would do"


class Predictor(Delayed):
    """Runs a model beside the process, in every mode. A subclass supplies `settle` and `respond`."""

    level: float  # the model's output after the dead time
    ahead: float  # how far its output before the dead time is from that
    jump: float  # in `ahead` on this scan, owed to a new dead time and not to the process

    def settle(self, op: float) -> None:
        """Put the model at rest."""

    def respond(self, op: float) -> float:
        """Advance the model without its dead time, and return the change in its output."""
        return 0.0

    def periods(self, dt: float) -> float:
        return self.td / dt

    def observe(self, dt: float) -> None:
        self.run_model(dt)

    def run_model(self, dt: float) -> None:
        periods = self.periods(dt)
        if self.unseen() or not math.isfinite(self.level + self.ahead):
            self.settle(self.op)
            self.line.fill(0.0)
            self.level = self.jump = 0.0
            self.align()
        else:
            self.jump = self.line.ahead(periods) - self.ahead
            self.level += self.line.step(self.respond(self.acted()), periods)
        self.ahead = self.line.ahead(periods)

    def align(self) -> None:
        self.jump = 0.0
        if not math.isnan(self.pv):
            self.level = self.signed(self.pv)


class LagPredictor(Predictor):
    mgain: Annotated[float, Tuning("Model gain; CTLACTN gives its sign", "%/%", low=1e-6, high=1e6)]
    tlg1: Annotated[float, Tuning("Model's first lag", MINUTES, low=0)]
    tlg2: Annotated[float, Tuning("Model's second lag", MINUTES, low=0)] = 0.0
    tld: Annotated[float, Tuning("Model's lead; negative for inverse response", MINUTES)] = 0.0

    lags: Lags

    def derive(self, dt: float) -> None:
        self.lags.design(self.tld, self.tlg1, self.tlg2, dt)

    def problems(self) -> Remarks:
        yield from super().problems()
        if self.tld != 0 and self.tlg1 == self.tlg2 == 0:
            yield "tld", "a lead needs a lag: give TLG1"
