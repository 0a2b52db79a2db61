import math
from typing import Annotated, Any, ClassVar

from dcsblocks.blocks.channel import Channel
from dcsblocks.blocks.discrete import Discrete, truth
from dcsblocks.blocks.parameters import Input, Option


class DI(Channel, Discrete):
    """Digital input. From a register, any value but zero is on."""

    reads: ClassVar[str] = "pvraw"
    digital: ClassVar[bool] = True

    pvraw: Annotated[float, Input("The field's value", wire=False)] = math.nan
    invert: Annotated[bool, Option("PV is on when the field is off")] = False

    def state(self, starting: bool, dt: float) -> float:
        return 1 - truth(self.pvraw) if self.invert else self.pvraw

    def refusal(self, name: str, value: Any) -> str | None:
        if name == "pvraw" and self.attached:
            return f"comes from the field: set {self.tag}.PVSOURCE to MAN and write the PV"
        return super().refusal(name, value)
