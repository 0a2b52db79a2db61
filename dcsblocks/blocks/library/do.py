import math
from typing import Annotated, Any, ClassVar

from dcsblocks.blocks.block import Remarks, Setup
from dcsblocks.blocks.channel import Channel
from dcsblocks.blocks.discrete import truth
from dcsblocks.blocks.parameters import Command, Fixed, Option, Output, Tuning
from dcsblocks.blocks.regulatory import Mode


class DO(Channel):
    """Digital output. At a start and after every reconnect it takes OP from the field before it writes.

    In CAS it then follows its wire, and holds while that is bad.
    """

    reads: ClassVar[str] = "field_value"
    writes: ClassVar[str] = "to_field"
    digital: ClassVar[bool] = True

    op: Annotated[float, Command("Output", digital=True, wire=True, into="op_input")] = 0.0
    mode: Annotated[Mode, Command("MAN: OP is written; CAS: it follows its wire")] = Mode.MAN
    redtag: Annotated[bool, Tuning("Out of service: locked in MAN, with OP held", wire=False)] = False
    invert: Annotated[bool, Fixed("The field is on when OP is off")] = False
    stopop: Annotated[float, Option("OP at a clean stop; off holds", digital=True, off=True)] = math.nan
    readback: Annotated[float, Output("The field's state, as OP; bad while it is down", digital=True)] = (
        math.nan
    )
    initman: Annotated[bool, Output("The device is down")] = True

    op_input: float = math.nan
    field_value: float = math.nan
    to_field: float = math.nan
    has_wire: bool

    def directed(self, state: float) -> float:
        return 1 - state if self.invert else state

    def start(self, dt: float) -> None:
        self.initman = True
        self.scan(dt)

    def scan(self, dt: float) -> None:
        readback = self.directed(truth(self.field_value))
        if self.initman and not math.isnan(readback):
            self.op = readback
        self.initman = self.attached and math.isnan(readback)
        if self.mode == Mode.CAS and not self.initman and not math.isnan(self.op_input):
            self.op = truth(self.op_input)
        self.readback = readback if self.attached else self.op
        self.to_field = math.nan if self.initman else self.directed(self.op)

    def configure(self, setup: Setup) -> None:
        self.has_wire = "op" in setup.wired
        usual = Mode.CAS if self.has_wire else Mode.MAN
        self.mode = Mode.MAN if self.redtag else setup.given.get("mode", usual)

    def restarted(self) -> None:
        self.initman = True

    def reconfigured(self) -> None:
        self.initman = True
        if self.redtag or not self.has_wire:
            self.mode = Mode.MAN

    def stop(self) -> bool:
        if not math.isnan(self.stopop) and not self.initman:
            self.to_field = self.directed(self.stopop)
        return not math.isnan(self.stopop)

    def problems(self) -> Remarks:
        if self.mode == Mode.AUTO or (self.mode == Mode.CAS and not self.has_wire):
            yield "mode", "a DO is in MAN, or in CAS if its OP is wired"

    def refusal(self, name: str, value: Any) -> str | None:
        if self.redtag and name in ("op", "mode"):
            return f"is locked: {self.tag} is red-tagged"
        if name == "op" and self.mode != Mode.MAN:
            return f"cannot be written in CAS: put {self.tag} in MAN first"
        return "cannot be written while its device is down" if name == "op" and self.initman else None

    def written(self, name: str, before: Any) -> None:
        if self.redtag:
            self.mode = Mode.MAN
