"""The PID equation, shared by the PID block and the predictors."""

import math
from enum import IntEnum
from typing import Annotated

from dcsblocks.blocks.block import Remarks
from dcsblocks.blocks.hints import rare
from dcsblocks.blocks.link import Cascade, Link, Windup, stops_down, stops_up
from dcsblocks.blocks.maths import clamp
from dcsblocks.blocks.parameters import MINUTES, PERCENT, Option, Output, Tuning
from dcsblocks.blocks.struct import Struct

IDEAL_RATIO, INTERACT_RATIO = 16.0, 10.0


class Form(IntEnum):
    IDEAL = 0
    INTERACT = 1


class Equation(IntEnum):
    EQA = 0  # all terms on error
    EQB = 1  # derivative on PV
    EQC = 2  # only the integral on error
    EQD = 3  # integral only, without K


class GainOption(IntEnum):
    LIN = 0
    GAP = 1
    NONLIN = 2
    EXT = 3


class PidLaw(Struct):
    """SP and PV are in percent, signed so that a positive error raises the output.

    `total` moves by the change in each term, with the present tuning at both ends, so retuning cannot step
    it. It is not clamped, so a large proportional term is not forgotten at a limit.
    """

    k: Annotated[float, Tuning("Gain", "%/%", low=0, high=1e6)] = 1.0
    t1: Annotated[float, Tuning("Integral time; 0 is off", MINUTES, low=0)] = 0.0
    t2: Annotated[float, Tuning("Derivative time; 0 is off", MINUTES, low=0, high=1e6)] = 0.0
    pterm: Annotated[float, Output("Proportional contribution", PERCENT)] = 0.0
    iterm: Annotated[float, Output("Integral contribution, or the bias", PERCENT)] = 0.0
    dterm: Annotated[float, Output("Derivative contribution", PERCENT)] = 0.0
    total: float
    last_sp: float = math.nan
    last_pv: float
    pidform: Annotated[Form, Option("IDEAL, or INTERACT (series)")] = Form.IDEAL
    ctleqn: Annotated[
        Equation, Option("On error: EQA all terms, EQB not D, EQC only I; EQD is integral only")
    ] = Equation.EQB
    gainopt: Annotated[GainOption, Option("How the gain varies")] = GainOption.LIN
    dratio: Annotated[
        float, Tuning("T2 over its filter time; by default 16, or 10 for INTERACT", low=1, off=True)
    ] = math.nan
    gap: Annotated[
        float, Tuning("GAP: the error within which KGAP applies", PERCENT, low=0, rarely_used=True)
    ] = 0.0
    kgap: Annotated[float, Tuning("GAP: factor on K inside the gap", low=0, high=1e6, rarely_used=True)] = 0.0
    nlfm: Annotated[float, Tuning("NONLIN: factor on K at zero error", low=0, high=1e6, rarely_used=True)] = (
        1.0
    )
    nlgain: Annotated[
        float, Tuning("NONLIN: what 100% of error adds to that", low=0, high=1e6, rarely_used=True)
    ] = 1.0
    kext: Annotated[float, Tuning("EXT: factor on K, usually wired", low=0, high=1e6, rarely_used=True)] = 1.0

    def gain(self, error: float) -> float:
        """K at this error. Gain times error is continuous, so crossing the edge of a gap moves nothing."""
        if not rare(self.gainopt != GainOption.LIN or self.ctleqn == Equation.EQD):
            return self.k
        if self.ctleqn == Equation.EQD:
            return 1.0
        if self.gainopt == GainOption.EXT:
            return self.k * self.kext
        if self.gainopt == GainOption.NONLIN:
            return self.k * (self.nlfm + self.nlgain * abs(error) / 100)
        inside = 1.0 if abs(error) <= self.gap else self.gap / abs(error)
        return self.k * (1 + (self.kgap - 1) * inside)

    def push(self, error: float) -> float:
        return self.gain(error) * error

    def rest(self, output: float, sp: float) -> None:
        self.pterm = self.dterm = 0.0
        self.total = self.iterm = output
        self.last_sp = sp

    def resume(self, output: float, sp: float, pv: float, ignore_sp: bool, limited: Windup) -> None:
        """Continue from this output. An SP written since the last scan still counts as a step."""
        self.rest(output, sp if ignore_sp or math.isnan(self.last_sp) else self.last_sp)
        self.last_pv = pv
        # At a limit with the error holding it there, start saturated: a relief valve then stays shut until PV
        # reaches SP, rather than opening on any move towards it.
        push = self.push(self.last_sp - pv)
        if self.ctleqn != Equation.EQD and (stops_up(limited) if push > 0 else stops_down(limited)):
            self.total += push

    def shadow(self, outlet: Link, selected: float) -> None:
        """If a selector passes OP over, stay K·error from the selected value, to take over at zero error."""
        if outlet.passed_over():
            margin = self.push(self.last_sp - self.last_pv)
            self.total = selected + (max(margin, 0.0) if outlet.state == Cascade.ABOVE else min(margin, 0.0))

    def update(
        self, sp: float, pv: float, low: float, high: float, stop: Windup, drift: float, dt: float
    ) -> float:
        """One scan. `drift` is added to what is integrated, for external reset."""
        error = sp - pv
        integrand = self.push(error)
        if self.ctleqn != Equation.EQD:
            self.pterm = integrand
            moved = self.push(self.last_sp - pv) if rare(self.ctleqn == Equation.EQC) else integrand
            self.total += moved - self.push(self.last_sp - self.last_pv)
            self.differentiate(sp, pv, dt)
            if rare(self.pidform == Form.INTERACT):
                integrand += self.dterm
        self.last_sp, self.last_pv = sp, pv
        if self.t1 > 0:
            self.integrate((integrand + drift) * (dt / self.t1), low, high, stop)
        self.iterm = self.total - self.pterm - self.dterm
        return self.total

    def differentiate(self, sp: float, pv: float, dt: float) -> None:
        if not self.t2 > 0:
            self.dterm = 0.0
            return
        # The filter's time is T2/ratio, and (1 + T2·s)/(1 + lag·s) is 1 + (T2 − lag)·s/(1 + lag·s).
        # `lead` is that numerator, or T2, in filter times.
        ratio = lead = self.dratio if self.dratio > 0 else IDEAL_RATIO
        if rare(self.pidform == Form.INTERACT):
            ratio = self.dratio if self.dratio > 0 else INTERACT_RATIO
            lead = ratio - 1
        change = self.last_pv - pv
        if rare(self.ctleqn == Equation.EQA):
            change += sp - self.last_sp
        keep = self.t2 / (self.t2 + ratio * dt)
        term = keep * self.dterm + self.gain(sp - pv) * (keep * lead) * change
        self.total += term - self.dterm
        self.dterm = term

    def integrate(self, step: float, low: float, high: float, stop: Windup) -> None:
        if step > 0 and not stops_up(stop):
            self.total = max(self.total, min(self.total + step, high))
        elif step < 0 and not stops_down(stop):
            self.total = min(self.total, max(self.total + step, low))
        # Only P and D may carry the total past a limit, so it comes back as soon as they reverse.
        beyond = self.pterm + self.dterm
        self.total = clamp(self.total, low + min(beyond, 0.0), high + max(beyond, 0.0))

    def problems(self) -> Remarks:
        if self.ctleqn == Equation.EQD and self.t1 == 0:
            yield "t1", "EQD is integral only, so it needs T1 above zero"
