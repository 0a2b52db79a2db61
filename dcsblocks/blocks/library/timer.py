import math
from enum import IntEnum
from typing import Annotated

from dcsblocks.blocks.discrete import Discrete
from dcsblocks.blocks.maths import INSTANT
from dcsblocks.blocks.parameters import MINUTES, Fixed, Input, Output, Tuning


class Function(IntEnum):
    ON = 0
    OFF = 1
    PULSE = 2


class Timer(Discrete):
    """ON and OFF delay that edge of INPUT by TIME. PULSE is on for TIME after a rising edge.

    While INPUT is bad, PV is bad and the timer waits.
    """

    function: Annotated[Function, Fixed("What it does")]
    input: Annotated[float, Input("Signal", digital=True)]
    time: Annotated[float, Tuning("Delay, or length of the pulse", MINUTES, low=0)]
    elapsed: Annotated[float, Output("Time since the edge, up to TIME", MINUTES)] = 0.0

    running: bool
    last: bool  # INPUT on the last scan
    known: bool

    def state(self, starting: bool, dt: float) -> float:
        if math.isnan(self.input):
            return math.nan
        on = self.input != 0
        if starting or not self.known:
            # An input that is on at start-up has yet to prove itself to ON, and is no edge for the others.
            self.known, self.running = True, False
            self.last = on and self.function != Function.ON
            if starting:
                return float(on and self.function == Function.OFF)
        timed = on != (self.function == Function.OFF)  # the level that the timer acts on
        if self.running:
            self.elapsed = min(self.elapsed + dt, self.time)
        elif timed and on != self.last:
            self.running, self.elapsed = True, 0.0
        if not timed and (self.function != Function.PULSE or not self.running):
            self.running, self.elapsed = False, 0.0
        self.running = self.running and self.elapsed < self.time - INSTANT
        self.last = on
        if self.function == Function.ON:
            return float(on and not self.running)
        return float(self.running or (on and self.function == Function.OFF))
