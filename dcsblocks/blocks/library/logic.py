import math
from enum import IntEnum
from typing import Annotated

from dcsblocks.blocks.block import Setup, Unfit
from dcsblocks.blocks.computed import mark_connected
from dcsblocks.blocks.discrete import Discrete, truth
from dcsblocks.blocks.parameters import Count, Fixed, Input, Option
from dcsblocks.blocks.struct import Row, each

INPUTS = 4


class Function(IntEnum):
    AND = 0
    OR = 1
    XOR = 2
    SR = 3
    RS = 4
    RISE = 5
    FALL = 6
    CHANGE = 7


class Logic(Discrete):
    """A gate, a latch or an edge detector.

    AND, OR and XOR take the connected inputs. A latch is set by X1 and reset by X2: in SR setting wins, and in
    RS resetting. RISE, FALL and CHANGE are on for one period after an edge of X1; start-up is no edge.
    A bad input makes PV bad unless the others decide it, and a latch remembers its state meanwhile.
    """

    function: Annotated[Function, Fixed("What it does")]
    x: Annotated[Row[float], Input("Input", count=INPUTS, digital=True)] = each(math.nan)
    invert: Annotated[bool, Option("Negate the result")] = False

    connected: Annotated[Row[bool], Count(INPUTS)]
    latched: bool
    last: float = math.nan

    def gate(self) -> float:
        on = off = bad = 0
        for index in range(INPUTS):
            if self.connected[index]:
                state = truth(self.x[index])
                on, off, bad = on + (state == 1), off + (state == 0), bad + math.isnan(state)
        if self.function == Function.AND:
            return 0.0 if off else math.nan if bad else 1.0
        if self.function == Function.OR:
            return 1.0 if on else math.nan if bad else 0.0
        return math.nan if bad else float(on % 2)

    def latch(self) -> float:
        sets = self.function == Function.SR
        winner, loser = truth(self.x[0 if sets else 1]), truth(self.x[1 if sets else 0])
        if winner == 1:
            self.latched = sets
        elif math.isnan(winner + loser):
            return math.nan
        elif loser == 1:
            self.latched = not sets
        return float(self.latched)

    def edge(self, starting: bool) -> float:
        state = truth(self.x[0])
        if math.isnan(state):
            return state
        change, self.last = 0.0 if starting else state - self.last, state
        return float(
            (change > 0 and self.function != Function.FALL) or (change < 0 and self.function != Function.RISE)
        )

    def state(self, starting: bool, dt: float) -> float:
        if self.function <= Function.XOR:
            result = self.gate()
        elif self.function <= Function.RS:
            # Flags such as NOTCTL pass through true while blocks start, and must not set a latch.
            before = self.latched
            result = self.latch()
            self.latched = before if starting else self.latched
        else:
            result = self.edge(starting)
        return 1 - result if self.invert else result

    def configure(self, setup: Setup) -> None:
        mark_connected(self.connected, setup)
        if self.function > Function.XOR and not self.connected[0]:
            raise Unfit("x1", "is required")
        if self.function in (Function.SR, Function.RS) and not self.connected[1]:
            raise Unfit("x2", "is required: it resets the latch")
