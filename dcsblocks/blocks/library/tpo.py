import math
from typing import Annotated, ClassVar

from dcsblocks.blocks.block import Remarks, Setup
from dcsblocks.blocks.channel import Channel
from dcsblocks.blocks.link import Windup
from dcsblocks.blocks.maths import INSTANT, clamp
from dcsblocks.blocks.parameters import MINUTES, PERCENT, Command, Output, Tuning
from dcsblocks.blocks.regulatory import OP_HIGH, OP_LOW
from dcsblocks.blocks.station import Station


class TPO(Channel, Station):
    """Time-proportioned output: on for OP percent of each CYCLE. Give it a coil, or wire STATE to a DO.

    What a cycle cannot deliver, because of the period or MINPULSE, is carried over, so the mean is exact.
    A clean stop turns it off.
    """

    reads: ClassVar[str] = "field_value"
    writes: ClassVar[str] = "to_field"
    digital: ClassVar[bool] = True

    op: Annotated[
        float, Command("Duty", PERCENT, low=OP_LOW, high=OP_HIGH, wire=True, into="op_input", cascade=True)
    ] = 0.0
    cycle: Annotated[float, Tuning("Length of a cycle", MINUTES, low=1e-6)]
    minpulse: Annotated[float, Tuning("Shortest time on or off", MINUTES, low=0)] = 0.0
    state: Annotated[bool, Output("On or off")] = False

    op_input: float = math.nan
    field_value: float = math.nan
    to_field: float = math.nan
    phase: float = math.inf  # time into the cycle
    owed: float  # time on that earlier cycles owe
    asked: float  # by this cycle so far
    given: float

    def formula(self) -> float:
        return self.op_input if self.has_wire else self.op

    def watch_outlet(self) -> None:
        # One bit says nothing of the duty, so OP holds while the device is down.
        up = not self.attached or math.isfinite(self.field_value)
        self.outlet.offer(up, math.nan, Windup.NORMAL)
        if not up:
            self.to_field = math.nan

    def offer(self, listening: bool) -> None:
        self.links[0].offer(listening, self.in_use(), self.arwop)

    def deliver(self, dt: float) -> None:
        self.arwnet = self.arwop
        if dt == 0:
            return
        duty = clamp(self.op, 0.0, 100.0) / 100
        first = self.phase > self.cycle - dt / 2
        if first:
            self.owed = clamp(self.owed + self.asked - self.given, -self.minpulse - dt, self.minpulse + dt)
            self.phase = self.asked = self.given = 0.0
        length = duty * self.cycle + self.owed
        if length < self.minpulse - INSTANT:
            length = 0.0 if first else self.minpulse
        elif length > self.cycle - self.minpulse + INSTANT:
            length = self.cycle
        self.state = duty >= 1 or (duty > 0 and (first or self.state) and self.phase + dt / 2 < length)
        self.phase += dt
        self.asked += duty * dt
        self.given += dt if self.state else 0.0
        self.to_field = math.nan if self.initman else float(self.state)

    def stop(self) -> bool:
        """A duty cannot be held, and on for ever is seldom safe."""
        if not self.initman:
            self.to_field = 0.0
        return True

    def problems(self) -> Remarks:
        yield from super().problems()
        if 2 * self.minpulse > self.cycle:
            yield "minpulse", "MINPULSE must be at most half of CYCLE"

    def advice(self, setup: Setup) -> Remarks:
        if self.cycle < 10 * setup.dt:
            yield "cycle", "is under ten periods, so each pulse is coarse"
