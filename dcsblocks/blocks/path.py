"""One path of the decoupled predictor: a model, a PI and an output to the plant."""

import math
from typing import Annotated

from dcsblocks.blocks.block import Remarks
from dcsblocks.blocks.dynamics import DelayLine, Lags
from dcsblocks.blocks.link import Cascade, Link, Windup, either, windup
from dcsblocks.blocks.maths import clamp, towards
from dcsblocks.blocks.parameters import MINUTES, PERCENT, Command, Fixed, Input, Output, Part, Tuning
from dcsblocks.blocks.pid_law import PidLaw
from dcsblocks.blocks.regulatory import OP_HIGH, OP_LOW
from dcsblocks.blocks.struct import Struct
from dcsblocks.files.schema import Model, Number, Seconds, SignedSeconds


class Design(Struct):
    mgain: Annotated[float, Tuning("Model gain, with its sign", "%/%", low=-1e6, high=1e6)] = 1.0
    tlg1: Annotated[float, Tuning("Model's first lag", MINUTES, low=0)] = 0.0
    tlg2: Annotated[float, Tuning("Model's second lag", MINUTES, low=0)] = 0.0
    tld: Annotated[float, Tuning("Model's lead", MINUTES)] = 0.0
    td: Annotated[float, Tuning("Model dead time", MINUTES, low=0)] = 0.0
    k: Annotated[float, Tuning("Gain; it acts with the sign of the model's", "%/%", low=0, high=1e6)] = 1.0
    t1: Annotated[float, Tuning("Integral time; 0 is off", MINUTES, low=0)] = 0.0

    def problems(self) -> Remarks:
        if self.mgain == 0:
            yield "mgain", "a path with no gain cannot control"
        if self.k < 0:
            yield "k", "K must not be negative: MGAIN gives the sign"
        if self.tld != 0 and self.tlg1 == self.tlg2 == 0:
            yield "tld", "a lead needs a lag: give TLG1"


class DesignEntry(Model):
    """A Design as a file gives it."""

    mgain: Number
    tlg1: Seconds = 0.0
    tlg2: Seconds = 0.0
    tld: SignedSeconds = 0.0
    td: Seconds = 0.0
    k: Number
    t1: Seconds = 0.0

    def fill(self, design: Design) -> None:
        for name, value in self:
            setattr(design, name, value / 60 if name.startswith("t") else value)


class Path(Struct):
    design: Annotated[Design, Part(prefix="")]
    tdmax: Annotated[float, Fixed("Longest TD; by default 4·TD or 60 periods", MINUTES, low=0)] = 0.0
    ff: Annotated[float, Input("Decoupler term; OP follows its changes", PERCENT)] = 0.0
    op: Annotated[float, Command("Output", PERCENT, low=OP_LOW, high=OP_HIGH)] = 0.0
    v: Annotated[float, Output("Its own moves since the start, for the decouplers", PERCENT)] = 0.0

    outlet: Link
    law: PidLaw
    lags: Lags
    line: DelayLine
    gain: float
    direction: float = 1.0
    periods: float
    last_ff: float = math.nan
    sent: float  # OP on the last scan
    wanted: float
    owed: float  # changes in FF that the rate limit has yet to let through
    decouples: bool  # FF is wired
    initialising: bool
    limited: Windup
    slewing: Windup

    def use(self, design: Design, dt: float) -> None:
        direction = 1.0 if design.mgain >= 0 else -1.0
        if direction != self.direction:
            self.law.last_sp, self.law.last_pv = -self.law.last_sp, -self.law.last_pv
        self.gain, self.direction, self.periods = design.mgain, direction, min(design.td, self.tdmax) / dt
        self.law.k, self.law.t1 = design.k, design.t1
        self.lags.design(design.tld, design.tlg1, design.tlg2, dt)

    def initialise(self) -> None:
        """Follow a destination that is not listening, or has only now begun to."""
        follows = self.initialising or self.outlet.state <= Cascade.CLOSING
        if follows and math.isfinite(self.outlet.value):
            self.op = self.law.total = clamp(self.outlet.value, OP_LOW, OP_HIGH)
        self.initialising = self.outlet.state == Cascade.OPEN

    def settle(self, op: float) -> None:
        self.op = self.sent = op
        self.lags.settle(self.v)
        self.line.fill(0.0)

    def advance(self) -> float:
        """Run the model on what was really applied, and return the change in its delayed output."""
        cut = self.outlet.value - self.sent if self.outlet.state > Cascade.CLOSING else 0.0
        return self.line.step(
            self.gain * self.lags.change(self.v + (cut if math.isfinite(cut) else 0.0)), self.periods
        )

    def ff_change(self) -> float:
        change, self.last_ff = self.ff - self.last_ff, self.ff
        return change if math.isfinite(change) else 0.0

    def send(self, op: float, decoupling: float) -> None:
        self.v += op - self.sent - decoupling
        self.op = self.sent = op

    def rest(self, op: float, sp: float) -> None:
        self.ff_change()
        self.owed = 0.0
        self.send(op, 0.0)
        self.law.rest(op, self.direction * sp)
        self.limited = self.slewing = Windup.NORMAL

    def resume(self, sp: float, feedback: float, ignore_sp: bool) -> None:
        self.ff_change()
        self.owed = 0.0
        self.law.resume(self.op, self.direction * sp, self.direction * feedback, ignore_sp, Windup.NORMAL)

    def control(
        self, sp: float, feedback: float, low: float, high: float, most_move: float, dt: float
    ) -> None:
        if self.initialising:
            self.rest(self.op, sp)
            self.resume(sp, feedback, True)
            self.limited = Windup.HILO
            return
        law, decoupling = self.law, self.ff_change()
        law.shadow(self.outlet, self.outlet.value)
        law.total += decoupling
        stop = either(self.slewing, self.outlet.windup)
        self.wanted = law.update(self.direction * sp, self.direction * feedback, low, high, stop, 0.0, dt)
        if math.isfinite(self.wanted):
            within = clamp(self.wanted, low, high)
            op = towards(self.op, within, most_move)
            self.slewing = windup(within > op, within < op)
            self.limited = either(windup(op >= high, op <= low), stop)
            # V must not make up for FF that a limit holds back: that closes a loop through the decouplers.
            # So FF beyond a limit is dropped, and a slowed move is shared between the two in proportion.
            pending, owed = within - self.op, self.owed + decoupling
            if not low < within < high:
                owed = clamp(owed, min(pending, 0.0), max(pending, 0.0))
            paid = owed if op == within else owed * (op - self.op) / pending
            self.owed = owed - paid
            self.send(op, paid)
