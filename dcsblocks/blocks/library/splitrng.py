import math
from typing import Annotated, Any

from dcsblocks.blocks.block import Remarks, Setup
from dcsblocks.blocks.link import Cascade, Link, stops_down, stops_up, through, windup
from dcsblocks.blocks.maths import clamp
from dcsblocks.blocks.parameters import PERCENT, Count, Input, Output, Tuning
from dcsblocks.blocks.station import Station
from dcsblocks.blocks.struct import Row, each

LEGS = 4
AT_END = 1e-3  # percent: a read-back is rounded


class SplitRng(Station):
    """Split range and fan-out. OP follows X1, and each of OP1 to OP4 goes from 0 to 100 as OP goes from its
    FROM to its TO. By default OP1 takes the lower half, OP2 the upper, and the others the whole.

    The primary initialises only when no destination listens, and stops integrating only when none can act.
    Changing a FROM or a TO moves OP to match the destinations, the first above all. Any that then differ ramp at
    100% in BALTIME.
    """

    x1: Annotated[float, Input("Input", PERCENT, cascade=True)]
    starts: Annotated[
        Row[float], Tuning("OP at which it is 0", PERCENT, count=LEGS, stem="from", wire=False)
    ] = each(0.0)
    ends: Annotated[
        Row[float], Tuning("OP at which it is 100", PERCENT, count=LEGS, stem="to", wire=False)
    ] = each(100.0)
    outputs: Annotated[Row[float], Output("Output", PERCENT, count=LEGS, stem="op")] = each(0.0)

    legs: Annotated[Row[Link], Count(LEGS)]  # the outlets of OP1 to OP4
    gaps: Annotated[Row[float], Count(LEGS)]  # left by moving a FROM or a TO
    regap: bool

    def formula(self) -> float:
        return self.x1

    def share(self, index: int) -> float:
        return clamp(
            100 * (self.op - self.starts[index]) / (self.ends[index] - self.starts[index]), 0.0, 100.0
        )

    def matching(self, listening_only: bool) -> float:
        """The OP nearest the present one that gives the destinations what they have; the first counts most."""
        value, known = self.op, False
        for index in range(LEGS - 1, -1, -1):
            leg = self.legs[index]
            if (
                leg.primary
                and math.isfinite(leg.value)
                and not (listening_only and leg.state == Cascade.OPEN and not leg.returning)
            ):
                known, start, span = True, self.starts[index], self.ends[index] - self.starts[index]
                part = (value - start) / span
                if not (leg.value < AT_END and part <= 0) and not (leg.value > 100 - AT_END and part >= 1):
                    value = start + span * clamp(leg.value, 0.0, 100.0) / 100
        return value if known else math.nan

    def watch_outlet(self) -> None:
        used = listening = returning = can_rise = can_fall = False
        for index in range(LEGS):
            leg, start, end = self.legs[index], self.starts[index], self.ends[index]
            used, returning = used or leg.primary, returning or leg.returning
            if leg.primary and leg.state != Cascade.OPEN:
                listening, stops = True, through(leg.windup, end - start)
                can_rise = can_rise or (self.op < max(start, end) and not stops_up(stops))
                can_fall = can_fall or (self.op > min(start, end) and not stops_down(stops))
        if used:
            driving = listening and self.outlet.state != Cascade.OPEN
            value = self.op if driving else self.matching(listening)
            self.outlet.offer(listening, value, windup(not can_rise, not can_fall))
            self.outlet.returning = returning

    def offer(self, listening: bool) -> None:
        self.relay(self.links[0], listening, self.in_use(), 1.0)

    def deliver(self, dt: float) -> None:
        self.arwnet = self.arwop
        for index in range(LEGS):
            if self.regap:
                self.gaps[index] = self.outputs[index] - self.share(index)
            else:
                step = 100 * dt / self.baltime if self.baltime > 0 else math.inf
                self.gaps[index] -= clamp(self.gaps[index], -step, step)
            self.outputs[index] = clamp(self.share(index) + self.gaps[index], 0.0, 100.0)
        self.regap = False

    def outlet_of(self, name: str) -> Link | None:
        return (
            self.legs[int(name[2]) - 1]
            if name[:2] == "op" and name[2:].isdigit()
            else super().outlet_of(name)
        )

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        if not {"from1", "to1"} & set(setup.given):
            self.ends[0] = 50.0
        if not {"from2", "to2"} & set(setup.given):
            self.starts[1] = 50.0

    def problems(self) -> Remarks:
        yield from super().problems()
        for index in range(LEGS):
            if abs(self.ends[index] - self.starts[index]) < AT_END:
                yield f"to{index + 1}", f"FROM{index + 1} and TO{index + 1} must differ"

    def reconfigured(self) -> None:
        super().reconfigured()
        self.remap()

    def written(self, name: str, before: Any) -> None:
        super().written(name, before)
        if name.startswith(("from", "to")):
            self.remap()

    def remap(self) -> None:
        """OP initialises to where the destinations are, as far as one value can match them all."""
        self.regap = True
        if any(self.legs[index].primary for index in range(LEGS)):
            self.outlet.reopen()
