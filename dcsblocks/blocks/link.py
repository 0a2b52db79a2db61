"""What a cascade input tells the OP that feeds it."""

import math
from enum import IntEnum

from dcsblocks.blocks.struct import Struct


class Windup(IntEnum):
    """Which way a value cannot act."""

    NORMAL = 0
    HI = 1
    LO = 2
    HILO = 3


# The states by their two bits. Sums on bits compile to code without branches.
_STATES = (Windup.NORMAL, Windup.HI, Windup.LO, Windup.HILO)


def windup(high: bool, low: bool) -> Windup:
    return _STATES[int(high) + 2 * int(low)]


def stops_up(state: Windup) -> bool:
    return state.value & 1 != 0


def stops_down(state: Windup) -> bool:
    return state.value & 2 != 0


def either(first: Windup, second: Windup) -> Windup:
    return _STATES[(first.value | second.value) & 3]


def through(state: Windup, gain: float) -> Windup:
    """The windup of an input, from that of the output it moves with this gain."""
    if gain == 0:
        return Windup.HILO
    return state if gain > 0 else windup(stops_down(state), stops_up(state))


class Cascade(IntEnum):
    """An OP with several destinations heeds the first of those that stand highest here."""

    OPEN = 0  # not listening: the primary is in INITMAN and follows the link's value
    CLOSING = 1  # listening from this scan: the primary takes that value once more, then controls
    ABOVE = 2  # passed over by a low selector
    BELOW = 3  # passed over by a high selector
    CLOSED = 4


class Link(Struct):
    state: Cascade = Cascade.CLOSED
    windup: Windup
    returning: bool  # OPEN only because initialisation has just moved it: it will listen after its next scan
    primary: bool  # it joins a regulatory OP to a cascade input
    value: float = math.nan  # the OP that matches what the destination really does; NaN: hold

    def offer(self, listening: bool, value: float, windup: Windup) -> None:
        if not listening:
            self.state = Cascade.OPEN
        else:
            self.state = Cascade.CLOSING if self.state == Cascade.OPEN else Cascade.CLOSED
        self.value = value
        self.windup = windup if listening else Windup.NORMAL

    def passed_over(self) -> bool:
        return self.state == Cascade.ABOVE or self.state == Cascade.BELOW

    def pass_over(self, above: bool) -> None:
        if self.state == Cascade.CLOSED and math.isfinite(self.value):
            self.state = Cascade.ABOVE if above else Cascade.BELOW
            self.windup = windup(above, not above)

    def reopen(self) -> None:
        """Have the primary initialise once, even if no scan saw the cascade open."""
        self.state = Cascade.OPEN
