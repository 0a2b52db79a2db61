import math
from enum import IntEnum
from typing import Annotated

from dcsblocks.blocks.block import Remarks, Setup
from dcsblocks.blocks.link import Cascade, Windup, stops_down, stops_up
from dcsblocks.blocks.maths import clamp, lag_step, towards
from dcsblocks.blocks.parameters import MINUTES, Option, Part, Tuning
from dcsblocks.blocks.pid_law import Equation, PidLaw
from dcsblocks.blocks.predictor import Delayed


class Process(IntEnum):
    STABLE = 0
    INTEGRATING = 1
    UNSTABLE = 2


class TwoDof(Delayed):
    """Two degrees of freedom, for unstable and integrating processes too. The reference `m = SP/(1 + TCS·s)` is
    fed forward through the model's inverse, and a PID acts on `m(t − TD) − PV`. The model itself is never run.

    The model is `MGAIN·e^(−TD·s)` over `1 + TLG1·s`, `TLG1·s` or `TLG1·s − 1`. At a limit m slows down to what
    OP can deliver. While OP is not applied m follows PV, and then eases towards SP.
    """

    process: Annotated[Process, Option("The kind of model")]
    mgain: Annotated[float, Tuning("Model gain; CTLACTN gives its sign", "%/%", low=1e-6, high=1e6)]
    tlg1: Annotated[float, Tuning("Model's time constant", MINUTES, low=1e-6)]
    tcs: Annotated[float, Tuning("Time constant of the set-point response", MINUTES, low=1e-6)]
    law: Annotated[PidLaw, Part(prefix="", only=("k", "t1", "t2", "dratio", "pterm", "iterm", "dterm"))]

    # The exact discrete model: y(k+1) − y(k) = growth·y(k) + effect·u(k).
    growth: float
    effect: float
    approach: float
    reference: float  # m
    last_reference: float
    last_target: float
    withheld: float  # the part of SP that a transfer has yet to release
    forward: float

    def derive(self, dt: float) -> None:
        periods = min(dt / self.tlg1, 50.0)
        if self.process == Process.INTEGRATING:
            self.growth, self.effect = 0.0, self.mgain * periods
        else:
            self.growth = math.expm1(periods if self.process == Process.UNSTABLE else -periods)
            self.effect = self.mgain * abs(self.growth)
        self.approach = lag_step(self.tcs, dt)
        # The PID's total takes up whatever the new model changes in the feedforward.
        forward = self.inverse(self.last_reference, self.approach * (self.last_target - self.last_reference))
        self.law.total += self.forward - forward
        self.forward = forward

    def inverse(self, reference: float, move: float) -> float:
        return (move - self.growth * reference) / self.effect

    def follow_pv(self, op: float) -> None:
        pv = self.signed(self.pv)
        self.reference = self.last_reference = self.last_target = pv
        self.line.fill(pv)
        self.forward = self.inverse(pv, 0.0)
        self.law.resume(op - self.forward, pv, pv, True, Windup.NORMAL)
        self.display(pv, 0.0)

    def rest(self, dt: float) -> None:
        self.display(self.signed(self.pv), 0.0)

    def resume(self, dt: float) -> None:
        self.follow_pv(self.op)
        self.withheld = self.signed(self.sp) - self.reference

    def compute(self, low: float, high: float, dt: float) -> float:
        law, outlet, sp, pv = self.law, self.outlet, self.signed(self.sp), self.signed(self.pv)
        if outlet.passed_over():
            self.follow_pv(outlet.value)
            self.withheld = sp - pv
            if (sp > pv) == (outlet.state == Cascade.ABOVE):
                return outlet.value + law.push(sp - pv)
        self.withheld *= 1 - self.approach
        m, self.last_target = self.reference, sp - self.withheld
        law.last_sp = self.line.read(self.td / dt)  # with the present TD, so that a new one is no step
        self.line.push(m)
        expected, holding = self.line.read(self.td / dt), self.inverse(m, 0.0)
        self.display(m, pv - expected)
        feedback = law.update(expected, pv, low - holding, high - holding, self.blocked(), 0.0, dt)

        move = self.approach * (self.last_target - m)
        self.last_reference, self.forward = m, self.inverse(m, move)
        wanted = feedback + self.forward
        possible = towards(self.op, clamp(wanted, low, high), self.oproclm * dt)
        if stops_up(outlet.windup) if move > 0 else stops_down(outlet.windup):
            possible = min(possible, self.acted()) if move > 0 else max(possible, self.acted())
        made = clamp(move + self.effect * (possible - wanted), min(move, 0.0), max(move, 0.0))
        self.reference = m + made
        if made == move or not low < possible < high:
            return wanted
        self.last_target, self.forward = m + made / self.approach, self.inverse(m, made)
        return feedback + self.forward

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        self.law.ctleqn = Equation.EQA

    def problems(self) -> Remarks:
        yield from super().problems()
        if self.process == Process.UNSTABLE and self.td >= self.tlg1 > 0:
            yield "td", "an unstable process needs TD shorter than TLG1: this method cannot hold it"
