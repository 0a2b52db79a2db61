import math
from enum import IntEnum
from typing import Annotated, ClassVar

from dcsblocks.blocks.block import Remarks
from dcsblocks.blocks.channel import Channel
from dcsblocks.blocks.link import Cascade, windup
from dcsblocks.blocks.maths import clamp
from dcsblocks.blocks.parameters import PERCENT, Command, Fixed, Option, Output
from dcsblocks.blocks.regulatory import OP_HIGH, OP_LOW
from dcsblocks.blocks.station import Station


class Direction(IntEnum):
    DIRECT = 0
    REVERSE = 1


class AO(Channel, Station):
    """Analog output. At a start and after every reconnect it takes OP from the field before it writes."""

    reads: ClassVar[str] = "field_value"
    writes: ClassVar[str] = "to_field"

    op: Annotated[
        float, Command("Output", PERCENT, low=OP_LOW, high=OP_HIGH, wire=True, into="op_input", cascade=True)
    ] = 0.0
    # These three are fixed because changing one would move the valve.
    optdir: Annotated[Direction, Fixed("REVERSE sends 100 − OP")] = Direction.DIRECT
    rawlo: Annotated[float, Fixed("The field's value for 0%")] = 0.0
    rawhi: Annotated[float, Fixed("The field's value for 100%")] = 100.0
    stopop: Annotated[float, Option("OP at a clean stop; off holds", PERCENT, low=0, high=100, off=True)] = (
        math.nan
    )
    opfinal: Annotated[float, Output("What the field is given: OP after OPTDIR and scaling")] = 0.0
    readback: Annotated[float, Output("The field's value, as OP; bad while the device is down", PERCENT)] = (
        math.nan
    )

    op_input: float = math.nan
    field_value: float = math.nan
    to_field: float = math.nan
    released: bool  # until every block has started, the whole chain upstream follows the field

    def formula(self) -> float:
        return self.op_input if self.has_wire else self.op

    def directed(self, percent: float) -> float:
        return 100 - percent if self.optdir == Direction.REVERSE else percent

    def watch_outlet(self) -> None:
        sent, limited = clamp(self.op, 0.0, 100.0), windup(self.op >= 100, self.op <= 0)
        if not self.attached:
            self.outlet.offer(True, sent, limited)
            return
        self.readback = self.directed(100 * (self.field_value - self.rawlo) / (self.rawhi - self.rawlo))
        up = math.isfinite(self.readback)
        if not up:
            self.to_field = math.nan
        driving = up and self.outlet.state != Cascade.OPEN
        self.outlet.offer(up and self.released, sent if driving and self.released else self.readback, limited)

    def offer(self, listening: bool) -> None:
        self.links[0].offer(listening, self.in_use(), self.arwop)

    def deliver(self, dt: float) -> None:
        self.released = True
        self.arwnet = self.arwop
        sent = clamp(self.op, 0.0, 100.0)
        self.opfinal = self.rawlo + self.directed(sent) * (self.rawhi - self.rawlo) / 100
        self.to_field = math.nan if self.initman else self.opfinal
        if not self.attached:
            self.readback = sent

    def restarted(self) -> None:
        super().restarted()
        self.outlet.reopen()

    def reconfigured(self) -> None:
        super().reconfigured()
        self.outlet.reopen()  # its address or scaling may be new

    def stop(self) -> bool:
        if not math.isnan(self.stopop):
            self.op = self.stopop
            self.deliver(0.0)
        return not math.isnan(self.stopop)

    def problems(self) -> Remarks:
        yield from super().problems()
        if self.rawlo == self.rawhi:
            yield "rawhi", "RAWLO and RAWHI must differ"
